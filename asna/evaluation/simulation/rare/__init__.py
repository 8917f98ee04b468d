"""Rare events, by splitting.

`rescue` takes over the questions that plain runs cannot answer within the budget, and `targets` says what each of them
asks of a run. `distance` and `structure` guess how near a state is to a target, and `experiment` does the rest.
"""
