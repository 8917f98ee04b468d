"""A lower and an upper bound on the expected times in the states of a chain that leaks.

The times solve x A = b, where A = D - R has an inverse without negative entries. So if a trial solution leaves the
residual r, and y A >= |r|, it is within y of the truth (Berman and Plemmons, Nonnegative Matrices in the Mathematical
Sciences, chapter 6). This turns the estimate of an iteration into a bound, at the cost of one more solution.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, row_lengths
from asna.matrices.doubles import LEAST_NORMAL, ROUNDING
from asna.solvers.estimate import Estimate, Options
from asna.solvers.markov.balance import Balance
from asna.solvers.markov.chain import Chain
from asna.solvers.method import Method

_LEAST_RESIDUAL = 1e-280  # above the floor of an iteration, which does not follow what underflows
_SAFETY = 2  # times the solution for the residual, so that its own error cannot undo the inequality
_SPARE_ROUNDINGS = 8  # of a residual, beside one for each of its terms


class Enclosure(NamedTuple):
    """Of values that are not negative."""

    low: Floats
    high: Floats
    method: str

    @classmethod
    def of(cls, estimate: Estimate) -> Enclosure:
        error = np.where(np.isnan(estimate.value + estimate.error), np.inf, estimate.error)
        error += LEAST_NORMAL * np.nanmax(estimate.value, initial=0.0)  # what underflows may have a huge weight
        value = np.nan_to_num(estimate.value)
        return cls(np.maximum(value - error, 0), value + error, estimate.method)

    def least(self, weights: Floats) -> float:
        return float(self.low @ weights)

    def most(self, weights: Floats) -> float:
        """An infinite time or weight counts only where the other is not 0."""
        counts = (weights > 0) & (self.high != 0)
        return float(self.high[counts] @ weights[counts])


class Sojourns:
    """Every state of the chain must lead to a leak."""

    def __init__(self, chain: Chain, options: Options) -> None:
        self._chain = chain
        self._balance = Balance(chain, options)

    def estimate(self, inflow: Floats) -> Estimate:
        return self._balance.sojourn(inflow)

    def enclosure(self, inflow: Floats, estimate: Estimate) -> Enclosure:
        """Where the residual proves nothing, the error stays that of the estimate, and so does its kind."""
        if estimate.kind == "bound" or not np.isfinite(estimate.error).all():
            return Enclosure.of(estimate)
        balance, rounding = self._balance_of(estimate.value)
        residual = abs(balance - inflow) + rounding + _LEAST_RESIDUAL * self._chain.outflow
        error = _SAFETY * self._balance.sojourn(residual).value
        balance, rounding = self._balance_of(error)
        if (balance - rounding >= residual).all():
            return Enclosure.of(Estimate(estimate.value, error, Method(estimate.method, "bound")))
        return Enclosure.of(estimate)

    def _balance_of(self, times: Floats) -> tuple[Floats, Floats]:
        """x A, and the most that rounding may have changed it."""
        rates = self._chain.rates
        leaving = times * self._chain.outflow
        entering = times @ rates
        terms = row_lengths(rates) + np.bincount(rates.indices, minlength=len(times)) + _SPARE_ROUNDINGS
        return leaving - entering, terms * ROUNDING * (leaving + entering)
