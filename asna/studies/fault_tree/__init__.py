"""The picture of the fault tree that a model was read from."""
