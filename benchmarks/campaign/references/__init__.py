"""The mathematics that the true values come from. Nothing here imports asna."""
