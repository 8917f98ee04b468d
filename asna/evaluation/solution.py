"""What is asked of a model, and what is answered."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.runtime import limits
from asna.runtime.errors import UsageError
from asna.solvers.estimate import SMALLEST, Estimate

METHODS = ("auto", "phases", "renewal", "simulate")
ROUGH_BUDGET_DIVISOR = 30  # a simulation that only sets a scale or draws a curve should add little to the wait

# Within these, a time multiplied by any likely rate stays in the range of doubles.
_SHORTEST_TIME = 1e-200
_LONGEST_TIME = 1e200

_PLOT_TOLERANCE = 0.01  # about the width of a line
_MOST_TIMES_NAMED = 5
_NO_SURE_DIGIT = 0.999  # a relative error of 1, less rounding


@dataclass(frozen=True)
class Request:
    """The times, the indicators and the options of one solution. The journal of a sweep is keyed by its `repr`."""

    times: tuple[float, ...] | None = None  # None for a grid on the model's time scale
    only: tuple[str, ...] | None = None  # None for all indicators
    states: bool = False  # whether P_k(t) is wanted too
    method: str = "auto"
    tolerance: float | None = None  # None for the default of the method
    max_states: int = limits.STATES
    phases: int | None = None
    seed: int = 0
    budget: int = limits.SIMULATED_EVENTS
    scheduler: str | None = None
    whole: bool = field(default=False, repr=False)  # whether to make no reduction

    def __post_init__(self) -> None:
        if self.times is not None:
            _check_times(self.times)
        if self.method not in METHODS:
            raise UsageError(f"unknown method '{self.method}'; choose one of {', '.join(METHODS)}")
        if self.tolerance is not None and not 0 < self.tolerance < 1:
            raise UsageError("the tolerance is a relative error between 0 and 1, such as 1e-8")
        _check_integer("max-states", self.max_states, least=1, most=2**30)
        _check_integer("seed", self.seed, least=0, most=2**63)
        _check_integer("budget", self.budget, least=1, most=2**63)
        _check_integer("phases", self.phases, least=1, most=2000)
        if self.phases and self.method not in ("auto", "phases"):
            raise UsageError(f"--phases sets the order of --method phases, and has no meaning for {self.method}")

    def for_plot(self, times: Sequence[float]) -> Request:
        """At these times, and with only the digits that a curve shows."""
        tolerance = max(self.tolerance or 0, _PLOT_TOLERANCE)
        budget = max(1, self.budget // ROUGH_BUDGET_DIVISOR)
        return replace(self, times=tuple(times), tolerance=tolerance, budget=budget)


def _check_times(times: tuple[float, ...]) -> None:
    if not 0 < len(times) <= limits.TIMES:
        raise UsageError(f"give between 1 and {limits.TIMES:,} times")
    for time in times:
        if time not in (0, math.inf) and not _SHORTEST_TIME <= time <= _LONGEST_TIME:
            raise UsageError(f"{time:g} is no time; give 0, inf, or a number between 1e-200 and 1e200")


def _check_integer(name: str, value: int | None, least: int, most: int) -> None:
    if value is None:
        return
    if not isinstance(value, numbers.Integral) or not least <= value <= most:
        raise UsageError(f"{name} must be an integer from {least} to {most:,}")


@dataclass(frozen=True)
class Series:
    """An indicator at each time."""

    estimate: Estimate
    tolerance: float
    description: str = ""
    is_constant: bool = False

    @cached_property
    def shortfall(self) -> float:
        """How many times too large the worst error is, or 0 if the tolerance is met."""
        missed = self.estimate[~self.estimate.meets(self.tolerance)]
        sizes = np.maximum(abs(np.nan_to_num(missed.value)), SMALLEST)
        with np.errstate(over="ignore"):
            ratios = missed.error / sizes / self.tolerance
        ratios *= 1 + self.tolerance  # as in `meets`
        return float(ratios.max(initial=0.0))


@dataclass(frozen=True)
class Savings:
    """How values were found from less than the whole graph."""

    reductions: tuple[str, ...] = ()  # in words
    states: int = 0  # that were held

    def __add__(self, other: Savings) -> Savings:
        return Savings(tuple(dict.fromkeys((*self.reductions, *other.reductions))), self.states + other.states)


@dataclass(frozen=True)
class Solution:
    automaton: Automaton
    times: Floats
    indicators: dict[str, Series]
    graph: StateGraph | None = None  # None if no method built one
    probabilities: Estimate | None = None  # shape (times, states)
    warnings: list[str] = field(default_factory=list)
    savings: Savings = Savings()

    @property
    def solved_states(self) -> int:
        """The states that were held, with those of the whole graph if it was built."""
        return self.savings.states + (self.graph.size if self.graph else 0)

    @property
    def misses(self) -> list[str]:
        """A sentence for each indicator that is outside its tolerance."""
        return [self._miss(name, series) for name, series in self.indicators.items() if series.shortfall]

    def _miss(self, name: str, series: Series) -> str:
        reached = series.shortfall * series.tolerance
        outcome = f"reached a relative error of {reached:.1e}" if reached < _NO_SURE_DIGIT else "has no sure digit"
        if not series.is_constant:
            times = self.times[~series.estimate.meets(series.tolerance)]
            outcome += " at t = " + ", ".join(f"{time:g}" for time in times[:_MOST_TIMES_NAMED])
        return f"'{name}' {outcome}, and not the tolerance of {series.tolerance:g}"
