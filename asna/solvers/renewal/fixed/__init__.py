"""Curves of models whose general clocks all have fixed times. They jump, so they are solved in the time domain."""
