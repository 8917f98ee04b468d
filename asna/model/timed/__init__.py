"""Expressions that read `time`, computed on arrays of times and of states.

`factors` parts such an expression into a weight that reads the state and a factor that reads the time. The factor is a
`Signal`: one function of time for each distinct value of what it reads of the state. `Signals` gives their values, and
finds from the expressions alone where they jump, where they may hide a peak, and when they begin to repeat.
"""
