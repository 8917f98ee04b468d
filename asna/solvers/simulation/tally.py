"""Confidence intervals from independent runs.

The interval of a ratio of means is Student's, by the delta method. It knows only what the runs showed, so it is widened
by what they may have missed: an outcome that none of n runs showed has a probability below UNSEEN / n, and moves the
mean by that times what is at stake. See Asmussen and Glynn, Stochastic Simulation, chapter III.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from asna.matrices.arrays import Floats, Numbers
from asna.solvers.estimate import Estimate

CONFIDENCE = 0.99
NORMAL_SCORE = 2.58  # the standard errors in half an interval, for many runs
UNSEEN = 5.3  # -ln(0.005): an outcome that no run showed is no likelier than this over the number of runs
LEAST_RUNS = 10  # fewer tell nothing of their own spread
_SECTIONS = 50  # of the durations, for a quantile; a rough choice
_DURATION_ROUNDING = 1e-9  # relative, of a difference between two late times
_SUM_ROUNDING = 1e-13  # relative, of the mean of many squares


def _student(count: int) -> float:
    """The standard errors in half an interval, for the mean of so many numbers."""
    return float(special.stdtrit(count - 1, (1 + CONFIDENCE) / 2))


@dataclass(frozen=True)
class Tally:
    """The means, extremes and centred products of a few numbers from each run. The last is a weight or a count."""

    runs: int
    means: Floats
    products: Floats
    lowest: Floats
    highest: Floats

    @classmethod
    def of(cls, *numbers: Numbers) -> Tally:
        """Each argument holds one number for every run."""
        table = np.array(numbers, dtype=float)
        means = table.mean(axis=1)
        centred = table - means[:, None]
        products = np.einsum("ik,jk", centred, centred)
        return cls(table.shape[1], means, products, table.min(axis=1), table.max(axis=1))

    def __add__(self, other: Tally) -> Tally:
        """The runs of both, by the update of Chan, Golub and LeVeque (1983), which does not cancel."""
        runs = self.runs + other.runs
        gap = other.means - self.means
        return Tally(
            runs,
            self.means + gap * (other.runs / runs),
            self.products + other.products + np.outer(gap, gap) * (self.runs * other.runs / runs),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
        )

    def only(self, number: int) -> Tally:
        """One of the numbers, with the weight."""
        kept = [number, -1]
        products = self.products[np.ix_(kept, kept)]
        return Tally(self.runs, self.means[kept], products, self.lowest[kept], self.highest[kept])

    def after_zeros(self, count: int) -> Tally:
        """With so many first numbers that were 0 in every run."""
        pad = partial(np.pad, pad_width=(count, 0))
        return Tally(self.runs, pad(self.means), pad(self.products), pad(self.lowest), pad(self.highest))

    @property
    def greatest(self) -> float:
        """The greatest size of the first number."""
        return float(max(-self.lowest[0], self.highest[0]))

    @property
    def greatest_deviation(self) -> float:
        return float(max(self.means[0] - self.lowest[0], self.highest[0] - self.means[0]))

    @property
    def weight(self) -> float:
        """Of all runs together."""
        return float(self.runs * self.means[-1])

    @property
    def value(self) -> float:
        """The first number over the last."""
        return float(self.means[0] / self.means[-1])

    @property
    def standard_error(self) -> float:
        gradient = np.zeros(len(self.means))
        gradient[0] = 1
        gradient[-1] = -self.value
        return self._standard_error(gradient / self.means[-1])

    def _standard_error(self, gradient: Floats) -> float:
        if self.runs < LEAST_RUNS:
            return math.inf
        sum_of_squares = max(float(gradient @ self.products @ gradient), 0.0)
        return math.sqrt(sum_of_squares / (self.runs - 1) / self.runs)

    def _margin(self, standard_error: float, stake: float) -> float:
        if self.runs < LEAST_RUNS:
            return math.inf
        return math.hypot(_student(self.runs) * standard_error, UNSEEN * stake / self.weight)

    def ratio(self, stake: float) -> Estimate:
        """`stake` is the most by which one unseen run might move the sum of the first number."""
        return Estimate.scalar(self.value, self._margin(self.standard_error, stake))

    def variance(self, stake: float) -> Estimate:
        """From the sum of squares, the sum and the count of the durations in each run."""
        square, mean = self.means[:2] / self.means[2]
        gradient = np.array([1, -2 * mean, 2 * mean * mean - square]) / self.means[2]
        error = self._margin(self._standard_error(gradient), stake) + _SUM_ROUNDING * square
        return Estimate.scalar(max(square - mean * mean, 0.0), error)


def quantile_of(samples: Floats, level: float) -> Estimate:
    """Between two order statistics, which holds on atoms and plateaus too (Woodruff, JASA 47, 1952).

    Durations from one run are not independent, so the spread of the level is also measured between sections.
    """
    count = len(samples)
    value = np.quantile(samples, level, method="inverted_cdf")
    if count < _SECTIONS:
        return Estimate.scalar(value, np.inf)
    variance = level * (1 - level)
    for is_below in (samples < value, samples <= value):
        shares = [section.mean() for section in np.array_split(is_below, _SECTIONS)]
        variance = max(variance, float(np.var(shares, ddof=1)) * count / _SECTIONS)
    margin = math.hypot(_student(_SECTIONS) * math.sqrt(variance * count), UNSEEN)
    low_rank = math.floor(level * count - margin) - 1
    high_rank = math.ceil(level * count + margin)
    if low_rank < 0 or high_rank >= count:
        return Estimate.scalar(value, np.inf)
    ranks = [low_rank, high_rank]
    low, high = np.partition(samples, ranks)[ranks]
    if low == np.inf:
        return Estimate.exact(np.inf, note="the duration may never end")
    error = np.inf if high == np.inf else max(value - low, high - value) + _DURATION_ROUNDING * value
    return Estimate.scalar(value, error)
