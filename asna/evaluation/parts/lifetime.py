"""The time T until a system of independent parts ends, where the end is never undone.

Then P(T ≤ t) is the probability that the end holds at t, and E T^k = ∫ k t^(k-1) P(T > t) dt (Barlow and Proschan,
Statistical Theory of Reliability and Life Testing, chapter 4). If T is finite, it is over once every part has entered a
closed class, at the times τ_i. So what lies beyond a horizon h is bounded by the Cauchy–Schwarz inequality:

    E (T^k; T > h) ≤ √(P(T > h) Σ E τ_i^2k)
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from asna.evaluation.exact.rewards import at_times
from asna.evaluation.parts import circuits
from asna.evaluation.parts.accumulation import first_edges
from asna.evaluation.parts.calendars import values_at
from asna.evaluation.parts.system import System
from asna.matrices.arrays import Floats
from asna.model.laws import number
from asna.model.measures import CURVES, Statistic
from asna.solvers.axes import CDF, SURVIVAL
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side, stacked
from asna.solvers.method import CLOSED_CLASSES
from asna.solvers.quantile import Stage, find_quantile, outer_quantile
from asna.solvers.structure.quadrature import PANEL_RATIO, integrate

_TIMES_AT_ONCE = 3  # in the search for a horizon; later times may be costly
_LATEST = 1e200  # that a request accepts
_EARLY_PANELS = 2  # before the first time that is looked at
_NO_FINAL_HAZARD = "the limit of a hazard is not found from independent parts"


class Lifetime:
    """`tolerance` is the relative error to aim at."""

    def __init__(self, system: System, tolerance: float) -> None:
        self._diagram = system.diagram
        self._ended = system.ended
        self._tolerance = tolerance
        self._outcomes = circuits.probabilities(system.diagram, [system.ended, ~system.ended])

    def statistic(self, measure: Statistic, times: Floats) -> Estimate:
        is_exact = all(classes.solved for classes in self._diagram.levels)
        if not is_exact and measure.function not in ("cdf", "survival"):
            raise NotApplicable("a part has no exact solution")
        if measure.function in CURVES:
            return self._curve(measure.function, times)
        argument = Fraction(measure.argument.value or 0) if measure.argument else Fraction(1)
        summaries: dict[str, Callable[[], Estimate]] = {
            "mean": lambda: self._moment(1),
            "moment": lambda: self._moment(int(argument)),
            "variance": self._variance,
            "std": lambda: self._variance().root(),
            "quantile": lambda: self._quantile(argument),
        }
        if measure.argument:
            number(measure.argument)  # refuses one that lacks digits
        if measure.function not in summaries:
            raise NotApplicable(f"{measure.function} is not found from independent parts")
        return stacked([summaries[measure.function]()] * len(times))

    def _curve(self, function: str, times: Floats) -> Estimate:
        if function in ("cdf", "survival"):
            return values_at(self._outcomes, times, self._tolerance)[:, CDF if function == "cdf" else SURVIVAL]
        finite = times[np.isfinite(times)]
        curve = self._density(finite) if len(finite) else None
        limit = Estimate.exact(0.0, CLOSED_CLASSES)
        if function == "hazard" and curve:
            curve = curve / self._outcomes.at(finite)[:, SURVIVAL]
        if function == "hazard" and len(finite) < len(times) and not self._limit.value[SURVIVAL]:
            limit = Estimate.exact(np.nan, note=_NO_FINAL_HAZARD)
        return at_times(times, finite, curve, limit)

    def _density(self, times: Floats) -> Estimate:
        return circuits.entries(self._diagram, self._ended, [self._ended]).at(times)[:, 0]

    @cached_property
    def _limit(self) -> Estimate:
        """The probabilities that it ends, and that it never does."""
        return values_at(self._outcomes, np.array([math.inf]), self._tolerance)[0]

    def _settling_moment(self, order: int) -> float:
        return sum(classes.marginal.settling_moment(order) for classes in self._outcomes.levels.values())

    @cached_property
    def _first_time(self) -> float:
        """About when the first part has settled, rounded so that like measures ask for the same times."""
        means = [classes.marginal.settling_moment(1) for classes in self._outcomes.levels.values()]
        pace = sum(1 / mean for mean in means if 0 < mean < math.inf)
        return float(PANEL_RATIO ** math.floor(-math.log(pace or 1.0, PANEL_RATIO)))

    def edges_until(self, is_late_enough: Callable[[Floats, Estimate], bool]) -> tuple[Floats, Estimate]:
        """Times in a constant ratio, up to the first that satisfies a test of them and the survival at each."""
        times = np.zeros(0)
        survival = Estimate.zeros(0)
        while not len(times) or times[-1] < _LATEST:
            more = self._first_time * PANEL_RATIO ** (len(times) + np.arange(_TIMES_AT_ONCE, dtype=float))
            times = np.append(times, more)
            survival = side_by_side([survival, self._outcomes.at(more)[:, SURVIVAL]])
            for count in range(len(times) - _TIMES_AT_ONCE + 1, len(times) + 1):
                if is_late_enough(times[:count], survival[:count]):
                    return times[:count], survival[:count]
        raise NotApplicable("the system lasts too long to be followed")

    def horizon(self, tail: float) -> tuple[float, float]:
        """A time, and a bound on the chance that the end comes after it: at most `tail`, if that can be told."""
        never = self._limit[SURVIVAL]

        def is_late_enough(_: Floats, survival: Estimate) -> bool:
            left = survival[-1] - never
            return bool(left.value <= max(tail, float(left.error)))

        times, survival = self.edges_until(is_late_enough)
        left = survival[-1] - never
        return float(times[-1]), float(abs(left.value) + left.error)

    def _moment(self, order: int) -> Estimate:
        if order == 0:
            return Estimate.exact(1.0)
        never = self._limit[SURVIVAL]
        if never.value > never.error:
            return Estimate.exact(np.inf, never.method, "the duration may never end")
        if never.error:
            raise NotApplicable("it cannot be told whether the system surely ends")
        at_once = self._outcomes.at(np.zeros(1))[0, SURVIVAL]
        if not at_once.value and not at_once.error:
            return at_once
        settling = self._settling_moment(2 * order)
        if not settling < math.inf:
            raise NotApplicable("the parts settle too late for the tail of the lifetime to be bounded")

        def tail(survival: Estimate) -> float:
            return math.sqrt(float(survival.value[-1] + survival.error[-1])) * math.sqrt(settling)

        def is_late_enough(times: Floats, survival: Estimate) -> bool:
            least = float(survival.value @ np.diff(times**order, prepend=0.0))
            is_lost_in_error = survival.value[-1] <= survival.error[-1]
            return tail(survival) <= self._tolerance * least or bool(is_lost_in_error)

        def integrand(times: Floats) -> Estimate:
            return self._outcomes.at(times)[:, [SURVIVAL]].scaled(order * times[:, None] ** (order - 1))

        times, survival = self.edges_until(is_late_enough)
        early = times[0] / PANEL_RATIO ** np.arange(1, _EARLY_PANELS + 1)
        edges = first_edges([0.0, *early, *times], self._outcomes)
        return integrate(integrand, edges, times[-1:], self._tolerance)[0, 0].with_added_error(tail(survival))

    def _variance(self) -> Estimate:
        square = self._moment(2)
        if np.isinf(square.value):
            return square
        mean = self._moment(1)
        variance = square - mean * mean
        return replace(variance, value=np.maximum(variance.value, 0.0))

    def _quantile(self, level: Fraction) -> Estimate:
        at_once = self._outcomes.at(np.zeros(1))[0]
        if outer := outer_quantile(level, at_once, self._limit):
            return outer
        if level == 1:
            raise NotApplicable("the longest lifetime is not found from independent parts")
        kinks = [kink for classes in self._outcomes.levels.values() for kink in classes.marginal.kinks]
        return find_quantile([Stage(self._all_curves, self._tolerance)], level, self._first_time, kinks)

    def _all_curves(self, times: Floats) -> Estimate:
        """The distribution, survival and density, at times in any order. The density only guides the search."""
        distinct, places = np.unique(times, return_inverse=True)
        try:
            density = self._density(distinct)[:, None]
        except NotApplicable:
            density = Estimate.zeros((len(distinct), 1)).unvouched()
        return side_by_side([self._outcomes.at(distinct), density])[places]
