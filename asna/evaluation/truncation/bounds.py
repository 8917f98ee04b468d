"""A lower and an upper bound on a measure, and how they are shown as a value with an error."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from asna.matrices.arrays import Floats
from asna.solvers.estimate import Estimate
from asna.solvers.method import Method, joined

TRUNCATION = Method("truncation", "bound")

_ROUNDING_MARGIN = 1e-12  # relative: sums of millions of terms, and rates with more than the usual rounding


@dataclass(frozen=True)
class Bounds:
    """At each of some times. An `obstacle` says why holding more states would not help."""

    low: Floats
    high: Floats
    method: str = ""
    obstacle: str = ""
    note: str = ""  # why a value is infinite
    gross: float = 0.0  # of a difference, the least that its first term is: beside that it may be taken for 0

    @classmethod
    def between(cls, low: ArrayLike, high: ArrayLike, method: str = "", obstacle: str = "") -> Bounds:
        return cls(np.asarray(low, dtype=float), np.asarray(high, dtype=float), method, obstacle)

    @classmethod
    def unknown(cls, obstacle: str) -> Bounds:
        return cls.between(-np.inf, np.inf, obstacle=obstacle)

    @classmethod
    def around(cls, estimate: Estimate) -> Bounds:
        is_known = np.isfinite(estimate.error) & ~np.isnan(estimate.value)
        low = np.where(is_known, estimate.value - estimate.error, -np.inf)
        return cls(low, np.where(is_known, estimate.value + estimate.error, np.inf), estimate.method)

    def __sub__(self, other: Bounds) -> Bounds:
        difference = self._with(other, self.low - other.high, self.high - other.low)
        return replace(difference, gross=float(self.low.min()))

    def over(self, divisor: Bounds) -> Bounds:
        """Of two quantities that are not negative."""
        low = np.maximum(self.low, 0) / divisor.high
        return self._with(divisor, low, np.where(divisor.low > 0, self.high / divisor.low, np.inf))

    def up_to(self, other: Bounds) -> Bounds:
        """For what lies between this quantity and the other."""
        return self._with(other, self.low, other.high)

    def within(self, least: float, most: float) -> Bounds:
        return replace(self, low=np.clip(self.low, least, most), high=np.clip(self.high, least, most))

    def _with(self, other: Bounds, low: Floats, high: Floats) -> Bounds:
        return Bounds(low, high, joined(self.method, other.method), self.obstacle or other.obstacle)

    def estimate(self, count: int) -> Estimate:
        """At so many times: the middle, with half the width. With no upper bound it is the lower one, if not 0."""
        low = np.broadcast_to(self.low, count)
        high = np.broadcast_to(self.high, count)
        is_bounded = np.isfinite(low) & np.isfinite(high)
        is_endless = np.isinf(low) & (low == high)
        middle = (low + high) / 2
        value = np.where(is_bounded | (low > 0) | is_endless, np.where(is_bounded, middle, low), np.nan)
        error = np.where(is_bounded, (high - low) / 2 + _ROUNDING_MARGIN * np.maximum(abs(low), abs(high)), np.inf)
        error[is_endless | (is_bounded & (low == high) & np.isin(low, (0, 1)))] = 0
        return Estimate(value, error, joined(TRUNCATION, self.method), self.note)
