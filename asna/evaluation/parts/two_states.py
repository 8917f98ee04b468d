"""Closed forms for the commonest parts: those with two states. A plant has hundreds of them.

With the rate a out of the initial state and b back, the other state has the probability a (1 - e^-(a + b)t) / (a + b).
A part that leaves its initial state for good follows the law of the race in that state.
"""

from __future__ import annotations

import numpy as np

from asna.matrices.arrays import Floats, row_sums
from asna.matrices.doubles import ROUNDING
from asna.solvers.axes import CDF, PDF, SURVIVAL
from asna.solvers.estimate import Estimate
from asna.solvers.method import FORMULA
from asna.solvers.process import Process
from asna.solvers.solver import Solver

_ROUNDINGS = 16  # of the rates, and of the few operations on them
_LAST_EXPONENT = 750.0  # e^-x has underflowed past this


def activity_of(process: Process, solver: Solver, times: Floats) -> Estimate | None:
    """At increasing times, the long run included: shape (times, activities). None if there is no closed form."""
    if process.size != 2 or process.start[0] != 1:
        return None
    if not process.clocks:
        away, back = row_sums(process.renewing)
        return _of_two_rates(away, back, times)
    flows = process.flows.toarray()
    is_one_firing = process.firings == 1 and flows[0].tolist() == [0, 1] and not flows[1:].any()
    return _of_one_life(solver, times) if is_one_firing and np.isfinite(times).all() else None


def _of_two_rates(away: float, back: float, times: Floats) -> Estimate | None:
    if not away:
        return None
    pace = away + back
    exponents = np.minimum(pace * times, _LAST_EXPONENT)
    unsettled = away / pace * np.exp(-exponents)
    value = np.column_stack([back / pace + unsettled, -away / pace * np.expm1(-exponents)])
    error = _ROUNDINGS * ROUNDING * value * (times > 0)[:, None]
    error[:, 0] += _ROUNDINGS * ROUNDING * exponents * unsettled
    is_possible = np.column_stack([(times < np.inf) | (back > 0), times > 0])
    return Estimate(value, error, FORMULA).known_positive(is_possible)


def _of_one_life(solver: Solver, times: Floats) -> Estimate:
    has_ended = np.array([False, True])
    curves = solver.curves(times, ~has_ended, has_ended, np.ones(3, dtype=bool))
    return curves[:, [PDF, SURVIVAL, CDF]]
