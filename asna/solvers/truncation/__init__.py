"""Bounds for a Markov chain of which only some states are known."""
