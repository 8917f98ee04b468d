"""Confidence intervals from runs that are split.

A run with all its copies is one independent observation, so the interval is Student's. Such observations are skewed:
the next run may well bring more than any so far. So the interval is widened by several times the greatest deviation
that was seen, and none is given while one run weighs much in the sum.

If a rare failure comes at the settled hazard h, the survival is S(t) = S(m) exp(-h (t - m)) from some time m on. With
the density f(m) = h S(m), the mean life is the integral of S up to m, plus S(m)² / f(m). See Keilson, Markov Chain
Models: Rarity and Exponentiality (1979), chapter 8.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from asna.evaluation.simulation.estimators.base import tally_of
from asna.matrices.arrays import Floats
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.splitting.hazards import TABLE_ERROR
from asna.solvers.simulation.tally import Tally

LEAST_RUNS = 40  # fewer tell too little of their own skew
_HEAVIEST = 0.05  # the share of the sum by which one run may deviate; as the rule of MCNP on the variance of a variance
_DRIFT_SLACK = 1.5  # on the interval of a drift, so that it is practically never exceeded by chance
_TAPER_BIAS = 0.1  # times the square of the chance to have failed: the window's mean of f against f(m), with a margin


@dataclass(frozen=True)
class Readings:
    """Only runs for the long run give more than the first."""

    main: Tally
    drift: Tally | None = None  # how far `main` exceeds that of a run half as long
    so_far: Tally | None = None  # what is earned up to the middle of the time that counts

    @classmethod
    def of(cls, sums: Floats) -> Readings:
        """From a row for each window."""
        if len(sums) == 1:
            return cls(tally_of(sums[0]))
        late, early, so_far = sums
        return cls(tally_of(late), tally_of(late - early), tally_of(so_far))

    def __add__(self, other: Readings) -> Readings:
        drift = self.drift + other.drift if self.drift and other.drift else None
        so_far = self.so_far + other.so_far if self.so_far and other.so_far else None
        return Readings(self.main + other.main, drift, so_far)

    @property
    def is_skewed(self) -> bool:
        """Whether the runs are too few or too uneven to tell their own spread."""
        main = self.main
        return main.runs < LEAST_RUNS or not main.greatest_deviation < _HEAVIEST * abs(main.value) * main.runs

    def mean(self) -> Estimate:
        """Even if `is_skewed`."""
        return _interval(self.main).widened(TABLE_ERROR)

    def sure_drift(self, is_passage: bool) -> float:
        """The size of the drift if it is beyond chance, and else 0. A density falls as the runs fail."""
        if self.drift is None or self.so_far is None:
            return 0.0
        expected = self.so_far.value * self.main.value if is_passage else 0.0
        drift = _interval(self.drift)
        size = abs(float(drift.value)) - expected
        return size if size > _DRIFT_SLACK * drift.error else 0.0

    def mean_life(self, density: Estimate, middle: float) -> Estimate:
        assert self.so_far is not None
        failed = _interval(self.so_far)
        survival = Estimate.exact(1.0) - failed
        chance = float(failed.value + failed.error)
        before = Estimate.scalar(middle * (1 - failed.value / 2), middle * chance / 2)
        life = before + survival * survival / density
        return life.widened(_TAPER_BIAS * chance**2 if chance < 1 else math.inf)


def _interval(tally: Tally) -> Estimate:
    return tally.ratio(tally.greatest_deviation)
