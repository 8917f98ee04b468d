"""Families of synthetic models. Each module has `draw(random)`, which gives one case with its true values."""
