"""Fault trees as ordinary models.

`galileo` and `open_psa` read a file into a `structure.Tree`, and `translation` writes that as declarations.
"""
