"""The quantile of a duration: the least time t with F(t) ≥ p.

The answer is always held between a time that is clearly below the level p and one that is clearly above it, and that
bracket is its error. Newton's steps and the kinks of the laws only choose where to look. scipy's root finders do not
serve: F is known only within an error, may jump or stay on the level, and costs little more at many times than at one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats
from asna.matrices.doubles import ROUNDING, TINY
from asna.solvers.axes import CDF, PDF, SURVIVAL
from asna.solvers.estimate import Estimate
from asna.solvers.kinks import SAME_TIME, sums_of
from asna.solvers.method import joined

# Where to look. These are rough choices, which decide the speed and not the result.
_FIRST_TIMES = np.array([0.11, 0.31, 0.53, 0.71, 0.87, 1.01, 1.31, 1.73, 2.33, 3.11])  # in means, off the round kinks
_LATER_TIMES = np.array([2.0, 4.0, 8.0])  # times the lower end, while there is no upper one
_EARLIER_TIMES = np.append(0.53 ** np.arange(1, 4), 0.1**2.0 ** np.arange(8))  # times the upper end; down to 1e-128
_INNER_TIMES = 5  # between the two ends
_AROUND_GUESS = np.array([-30, -1, 1, 30])  # in units of its uncertainty
_GUESS_SAFETY = 3  # times the shift that the error of F causes in a guess
_CLEAR_SLOPE = 4  # times its error: a density that Newton's step may divide by
_WIDENING = 1000.0  # of the times around the guess, after each pass that has not narrowed the bracket
_FEW_KINKS = 4  # in the bracket, so that each can be looked at

_MOST_PASSES = 60
_MOST_IDLE_PASSES = 2  # in a row; the errors of F then hide the crossing
_JUST_BEFORE = 1 - 100 * SAME_TIME  # times a kink: clear of the times that are taken as the same
_SAME_LEVEL = 1e-8  # relative: a plateau that cannot be told from the level, and is known this well, is on it
_LONGEST = 1e290  # the search gives up here, before its times overflow


class Stage(NamedTuple):
    """One stage of the search narrows the bracket to its tolerance. Rough ones are cheap, and come first."""

    curves: Callable[[Floats], Estimate]  # the distribution, survival and density at some times
    tolerance: float


def outer_quantile(level: Fraction, at_once: Estimate, outcomes: Estimate) -> Estimate | None:
    """0 or infinity, if the distribution and the survival at the time 0, or their limits, decide it."""
    ends, never = outcomes.value
    if float(level) <= at_once.value[CDF] or not at_once.value[SURVIVAL]:
        return Estimate.exact(0.0, at_once.method)
    if never and never >= 1 - level:
        return Estimate.exact(np.inf, outcomes.method, f"the duration ends with probability {ends:.6g} only")
    return None


def find_quantile(stages: Sequence[Stage], level: Fraction, scale: float, kinks: Sequence[float]) -> Estimate:
    """`scale` is about the mean, and `kinks` are those of the laws."""
    search = _Search(level, kinks)
    for number, stage in enumerate(stages):
        times = search.next_times(stage.tolerance) if number else scale * _FIRST_TIMES
        _narrow(search, stage, times, is_last=number == len(stages) - 1)
    return search.result()


def _narrow(search: _Search, stage: Stage, times: Floats, is_last: bool) -> None:
    idle_passes = 0
    for _ in range(_MOST_PASSES):
        if search.is_done(stage.tolerance) or idle_passes == _MOST_IDLE_PASSES:
            return
        before = (search.low, search.high)
        search.look_at(times, stage.curves(times))
        idle_passes = idle_passes + 1 if (search.low, search.high) == before else 0
        if search.suspects_plateau and not is_last:
            return
        times = search.next_times(stage.tolerance, idle_passes)


class _Search:
    """The bracket from `low` to `high`, and what is known of the curve within it."""

    def __init__(self, level: Fraction, kinks: Sequence[float]) -> None:
        self._level = float(level)
        self._target = float(min(level, 1 - level))  # the smaller of F and 1 - F has the digits
        self._kinks = kinks
        self._method = ""
        self._guess = np.nan
        self._uncertainty = np.inf  # of the guess
        self._plateau = np.nan  # the time at which one begins on the level
        self._suspects = np.zeros(0)  # times that may be on it, and were not computed well enough to tell
        self.low = 0.0
        self.high = np.inf

    def look_at(self, times: Floats, curves: Estimate) -> None:
        self._method = joined(self._method, curves.method)
        excess = self._excess(curves)
        self.low = times[excess.value < -excess.error].max(initial=self.low)
        self.high = times[excess.value > excess.error].min(initial=self.high)
        self._look_for_plateau(times, excess, curves[:, PDF])
        self._aim(times, excess, curves[:, PDF])

    def _excess(self, curves: Estimate) -> Estimate:
        """F - p."""
        if self._level > 0.5:
            chance = curves[:, SURVIVAL]
            excess = self._target - chance.value
        else:
            chance = curves[:, CDF]
            excess = chance.value - self._target
        return Estimate(excess, chance.error + 2 * ROUNDING * self._target)

    def _look_for_plateau(self, times: Floats, excess: Estimate, density: Estimate) -> None:
        is_flat = (density.value == 0) & (density.error == 0)
        may_be_on_it = is_flat & (abs(excess.value) <= excess.error)
        is_on_it = may_be_on_it & (excess.error <= _SAME_LEVEL * self._target)
        if self.suspects_plateau:  # this was the second look
            self._suspects = np.zeros(0)
        else:
            self._suspects = times[may_be_on_it & ~is_on_it][:1]
        if is_on_it.any():
            time = times[is_on_it][0]
            self._plateau = self._kinks_within(0.0, time).max(initial=0.0) or np.nan
            self.high = min(self.high, time, self._plateau)

    def _aim(self, times: Floats, excess: Estimate, density: Estimate) -> None:
        """Guesses by Newton's step from the nearest time."""
        is_sloped = np.isfinite(density.value) & (density.value > _CLEAR_SLOPE * density.error)
        is_inside = (self.low <= times) & (times <= self.high)
        steps = np.where(is_sloped & is_inside, excess.value / density.value, np.inf)
        nearest = int(abs(steps).argmin())
        step = steps[nearest]
        if np.isfinite(step):
            self._guess = times[nearest] - step
            from_curvature = abs(step) * min(1, abs(step) / times[nearest])
            self._uncertainty = from_curvature + _GUESS_SAFETY * excess.error[nearest] / density.value[nearest]

    def _kinks_within(self, low: float, high: float) -> Floats:
        sums = sums_of(self._kinks, high * (1 + SAME_TIME)) if self._kinks else None
        return np.zeros(0) if sums is None else sums[sums > low]

    @property
    def suspects_plateau(self) -> bool:
        return bool(len(self._suspects))

    @property
    def _is_at_plateau(self) -> bool:
        """Between two kinks a curve is analytic, so one that rises there is flat nowhere."""
        return self.high == self._plateau and len(self._kinks_within(self.low, self.high)) <= 1

    def is_done(self, tolerance: float) -> bool:
        if self.high == np.inf:
            return self.low > _LONGEST
        return self.high - self.low <= tolerance * self.high or self._is_at_plateau

    def next_times(self, tolerance: float, idle_passes: int = 0) -> Floats:
        if self.suspects_plateau:
            return self._suspects
        if self.high == np.inf:
            return max(self.low, np.nan_to_num(self._guess), TINY) * _LATER_TIMES
        if self.high == self._plateau and not idle_passes:  # does the curve rise just before it?
            edges = np.append(self.low, self._kinks_within(self.low, self.high))
            return edges[-2:].mean(keepdims=True)
        times = np.concatenate([self._spread_out(), self._around_guess(tolerance, idle_passes), self._around_kinks()])
        return np.unique(times[(self.low < times) & (times <= self.high)])

    def _spread_out(self) -> Floats:
        if self.low == 0:
            return self.high * _EARLIER_TIMES
        return np.geomspace(self.low, self.high, _INNER_TIMES + 2)[1:-1]

    def _around_guess(self, tolerance: float, idle_passes: int) -> Floats:
        if not self.low < self._guess < self.high:
            return np.zeros(0)
        width = max(_WIDENING**idle_passes * self._uncertainty, tolerance * self._guess / 4)
        return self._guess + width * _AROUND_GUESS

    def _around_kinks(self) -> Floats:
        """Both sides of each possible jump, and a time between each two."""
        kinks = self._kinks_within(self.low, self.high)
        if not 0 < len(kinks) <= _FEW_KINKS:
            return np.zeros(0)
        middles = (np.append(self.low, kinks) + np.append(kinks, self.high)) / 2
        return np.concatenate([middles, kinks, kinks * _JUST_BEFORE])

    def result(self) -> Estimate:
        if self.high == np.inf:
            return Estimate.scalar(self.low, np.inf, self._method)
        if self._is_at_plateau:
            note = f"the distribution function stays at {self._level:g} for a while, and this is where that begins"
            return Estimate(np.asarray(self.high), np.asarray(SAME_TIME * self.high), self._method, note, excused=True)
        value = self._guess if self.low < self._guess < self.high else self.high
        return Estimate.scalar(value, max(value - self.low, self.high - value), self._method)
