"""The clocks whose ages matter to a rare event, and the ages at which runs are split for them.

The state may stand still while a rare event comes nearer. A time limit that nearly always loses its race wins only
after a long stay. And where a law's tail is heavier than an exponential one, it is during one very long duration that
many unlikely things happen together (Asmussen and Glynn, Stochastic Simulation, section VI.3).
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from asna.matrices.arrays import Floats
from asna.model.bisection import least_times
from asna.model.distributions import Distribution
from asna.solvers.simulation.splitting.layout import PROGRESSES, Watch

_THIN_HEAD = 1e-4  # the chance to end within the first step, of a clock whose hazard is of no use so early
_SURVIVAL_RATIO = 6.0  # from one step of a tail to the next, so that they reach to 2e-12
_FAR = 4  # steps, after which a law is in its tail
_HEAVY = 2.2  # the ratio of the ages after twice as many steps and after those. It is 2 for an exponential law
_LIGHT = 1.35  # the same ratio, below which a tail ends abruptly. A Weibull law has it at a shape of 2.3
_PREFERENCE = 1000  # a loser goes before a heavy tail unless it is so many times slower
_KEPT_LAWS = 1024

_STEPS: Floats = np.arange(1.0, PROGRESSES)


def watch_of(laws: Sequence[Distribution], losers: Collection[int]) -> Watch:
    """`losers` are the clocks that seldom win. A quick clock takes precedence, since a slow one would hide it."""
    ages = np.full((len(laws), PROGRESSES), np.inf)
    precedences = np.full(len(laws), np.inf)
    for clock, law in enumerate(laws):
        if clock in losers and (steps := _steps_of_head(law)) is not None:
            ages[clock, :-1] = steps
            precedences[clock] = law.mean / _PREFERENCE
        elif (steps := _steps_of_tail(law)) is not None:
            ages[clock, :-1] = steps
            precedences[clock] = law.mean
    return Watch(ages, precedences)


def is_time_limit(law: Distribution) -> bool:
    """Whether it hardly ever ends early, so that forcing it by its hazard is of no use."""
    return _steps_of_head(law) is not None


def has_steep_side(law: Distribution) -> bool:
    """Whether its chance to be short, or long, falls so fast that a sum of such durations can hide a rare event."""
    steps = _ages_in_tail(law)
    return is_time_limit(law) or bool(steps[2 * _FAR - 1] < _LIGHT * steps[_FAR - 1])


@lru_cache(maxsize=_KEPT_LAWS)
def _steps_of_head(law: Distribution) -> Floats | None:
    """Evenly up to the median, from where the clock wins its races by itself. None unless it is a time limit."""
    steps = law.quantile(0.5) / PROGRESSES * _STEPS
    return steps if steps[0] > 0 and law.cdf(steps[:1]) < _THIN_HEAD else None


@lru_cache(maxsize=_KEPT_LAWS)
def _ages_in_tail(law: Distribution) -> Floats:
    return least_times(lambda ages: law.survival(ages) <= _SURVIVAL_RATIO**-_STEPS, len(_STEPS))


def _steps_of_tail(law: Distribution) -> Floats | None:
    """None unless the tail is heavy."""
    steps = _ages_in_tail(law)
    return steps if steps[2 * _FAR - 1] > _HEAVY * steps[_FAR - 1] else None
