"""The curves of a law as functions of an argument that changes with time."""

from __future__ import annotations

from functools import cached_property, lru_cache

import numpy as np

from asna.matrices.arrays import Floats
from asna.model.distributions import Distribution, Mixture
from asna.model.laws import LawFunction

_TAILS = (1e-100, 1e-30, 1e-12, 1e-4, 0.02, 0.25)  # of a law, on both sides: between them its curves are plain
_SAMPLES = 24  # between two of those, in the search for the peaks and dips of a density or a hazard
_ZOOMS = 10  # each narrows a peak twelvefold, and its height is off by the square of that
_NOISE = 1e-9  # relative: a smaller dip is rounding
_BESIDE = 1e-15  # relative: just before a kink
_EARLIEST = 1e-305  # a density may come out as 0 / 0 at a subnormal time
_LATEST = 1e300


class LawCurve:
    def __init__(self, law: Distribution, function: str) -> None:
        self._law = law
        self._function = function

    def at(self, arguments: Floats) -> Floats:
        """nan where the argument or the curve has no value."""
        inside = np.where(arguments > 0, np.clip(arguments, _EARLIEST, _LATEST), 0.0)
        values = np.reshape(getattr(self._law, self._function)(np.ravel(inside)), np.shape(inside))
        values = np.where(arguments < 0, float(self._function == "survival"), values)
        return np.where(np.isnan(arguments), np.nan, values)

    @property
    def kinks(self) -> Floats:
        return np.array([0.0, *self._law.kinks])

    @cached_property
    def marks(self) -> Floats:
        """Quantiles, of each branch of a mixture too. Between two of them no peak can hide."""
        return np.unique([mark for mark in _marks_of(self._law) if 0 < mark < _LATEST])

    def between(self, low: Floats, high: Floats) -> tuple[Floats, Floats]:
        """Its least and greatest value."""
        first = self.at(low)
        last = self.at(high)
        # An end with no value, as that of a hazard whose law has ended, bounds nothing.
        has_ended = np.isnan(first) & np.isnan(last) & ~(low < self.marks[-1])
        is_lacking = (np.isnan(first) | np.isnan(last)) & ~has_ended
        least = np.where(is_lacking & np.isnan(first), 0.0, np.fmin(first, last))
        greatest = np.where(is_lacking, np.inf, np.fmax(first, last))
        for turn, value in zip(self._turns, self._at_turns, strict=True):
            is_inside = (low < turn) & (turn < high)
            least = np.where(is_inside, np.fmin(least, value), least)
            greatest = np.where(is_inside, np.fmax(greatest, value), greatest)
        return least, greatest

    @cached_property
    def _at_turns(self) -> Floats:
        return self.at(self._turns)

    @cached_property
    def _turns(self) -> Floats:
        """Between these it is monotone."""
        if self._function in ("cdf", "survival"):
            return np.zeros(0)
        edges = np.union1d(self.marks, self.kinks[1:])
        grid = np.unique(np.geomspace(edges[:-1], edges[1:], _SAMPLES))
        values = self.at(grid)
        rises = np.diff(values)
        sloped = np.flatnonzero(abs(rises) > _NOISE * values[1:])
        turning = np.flatnonzero(np.diff(np.sign(rises[sloped])))
        turns = [self._turn(grid[sloped[k]], grid[sloped[k + 1] + 1], np.sign(rises[sloped[k]])) for k in turning]
        return np.concatenate([turns, self.kinks, self.kinks * (1 - _BESIDE)])

    def _turn(self, low: float, high: float, sign: float) -> float:
        """The peak between the two, or with a negative sign the dip."""
        for _ in range(_ZOOMS):
            grid = np.linspace(low, high, _SAMPLES + 1)
            best = int(np.clip(np.nan_to_num(sign * self.at(grid)).argmax(), 1, _SAMPLES - 1))
            low = grid[best - 1]
            high = grid[best + 1]
        return (low + high) / 2


def _marks_of(law: Distribution) -> list[float]:
    if isinstance(law, Mixture):
        return [mark for part in law.parts for mark in _marks_of(part)]
    return [find(tail) for tail in _TAILS for find in (law.quantile, law.upper_quantile)]


def curve_of(node: LawFunction) -> LawCurve:
    return _curve(node.law.distribution, node.function)


@lru_cache(maxsize=256)
def _curve(law: Distribution, function: str) -> LawCurve:
    return LawCurve(law, function)
