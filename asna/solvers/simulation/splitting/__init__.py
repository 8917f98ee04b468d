"""Splitting for rare events.

`replications` makes a batch of runs, each with all its copies, by the compiled `loop`, whose arrays `layout` describes.
In each state `branching` and `survival` find the copies to be made, and these wait on the `stack`. `cells` and `watch`
say which states are alike, and `tuning` sets their importances from pilot runs. `ages` draws the clocks of a copy from
the tables of `hazards`.
"""
