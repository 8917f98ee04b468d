"""Splitting for rare events.

`replications` makes a batch of runs, each with all its copies, by the compiled `loop`, whose arrays `layout` describes.
In each state `branching` and `survival` find the copies to be made, and these wait on the `stack`. `cells`, `watch` and
`luck` say which states are alike. `tuning` and `lucky_cells` set their importances from pilot runs, the latter by the
`trail` of what was earned. Luck is that of `rows` of durations. `ages` draws the clocks of a copy from the tables of
`hazards`.
"""
