"""A Markov chain whose rates change with time, and which may jump by a calendar: dP/dt = P Q(t).

Each rate is a weight times one of some functions of time (`flow`). Time is cut at the breaks of those functions, and
then into `panels` on which each is a polynomial; the `timeline` holds these and the scheduled times. `stepping` carries
a distribution across them, by a `series`, by `implicit` steps, or by squaring. `course` leaps over whole periods, and
the `endings` tell what becomes of the chain in the long run.
"""
