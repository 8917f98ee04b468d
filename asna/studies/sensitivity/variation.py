"""A model as one of its parameters moves, and each indicator as a function of that move."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from asna.evaluation.solution import Request, Solution
from asna.evaluation.solving import Analysis
from asna.generation.graph import StateGraph
from asna.language.template import Template
from asna.matrices.arrays import Mask
from asna.model.automaton import Automaton, Indicator
from asna.model.expressions import Parameter
from asna.model.measures import complement
from asna.model.operators import Kind
from asna.runtime import limits
from asna.runtime.errors import ModelError, UsageError
from asna.solvers.estimate import ROUNDING, Estimate, NotApplicable
from asna.studies.sensitivity.aim import Aim
from asna.studies.sensitivity.differences import LEFT, NO_STEP, RIGHT, Change, Step
from asna.studies.sensitivity.switches import Regime, Regimes, switches_on_results
from asna.studies.sensitivity.tangents import Tangent

_PAST_SLACK = 20  # the level of a step that the slack in a sum of probabilities does not hide
_MOST_GROWTH = 10  # of the whole graph over the reduced ones: about as many solutions as differences take
_BESIDE = 40  # the level of a step that only tells on which side of a switch the parameter is


@dataclass(frozen=True)
class Base:
    """The model at its present parameters."""

    template: Template
    analysis: Analysis
    request: Request  # with the times of the solution
    solution: Solution

    @cached_property
    def wants_whole_graph(self) -> bool:
        """The equations need it. Differences are quicker where reductions leave few states, and need no more."""
        if self.solution.graph or not self.solution.savings.reductions:
            return True
        if self.solution.solved_states <= limits.SMALL_GRAPH:
            return False
        most_states = min(self.request.max_states, _MOST_GROWTH * self.solution.solved_states)
        return self.analysis.fits(most_states)


@dataclass(frozen=True)
class Reading:
    """What is solved for one indicator at one step."""

    estimate: Estimate
    complement: Estimate | None  # 1 less the indicator, if that is a probability which may be near 1
    switches: list[Estimate]  # those that read its measures


class Variation:
    """A step of level k changes the parameter by 2^-k of its `unit`. Nothing is bound or solved twice."""

    def __init__(self, base: Base, parameter: Parameter, indicators: list[str], aim: Aim) -> None:
        self.base = base
        self.parameter = parameter
        self.indicators = indicators
        self.aim = aim
        automaton = base.analysis.automaton
        self.unit = _unit_of(parameter, automaton)
        space = base.solution.graph.space if base.solution.graph else None
        self._regimes = Regimes(automaton, parameter.name, space, base.solution.times, aim.is_rough)
        self._automaton_at = cache(self._bind)
        self._regime_at = cache(self._find_regime)
        self.readings_at = cache(self._solve)

    def can_move(self, side: int) -> bool:
        """Probabilities that must sum to 1, say, leave a parameter no room."""
        automaton = self._automaton_at(Step(side, _PAST_SLACK))
        if automaton is None:
            return False
        if self.base.solution.graph:
            try:
                self._graph_of(automaton)
            except ModelError:
                return False
        return True

    @cached_property
    def is_on_switch(self) -> Mask:
        """For each time."""
        steps = (Step(LEFT, _BESIDE), NO_STEP, Step(RIGHT, _BESIDE))
        regimes = [regime for regime in map(self._regime_at, steps) if regime]
        return ~np.all([regime.matches(regimes[0]) for regime in regimes], axis=0)

    def keeps_regime(self, step: Step, k: int) -> bool:
        """Whether the step crosses no switch, at the k-th time."""
        beside = self._regime_at(Step(step.side, _BESIDE))
        there = self._regime_at(step)
        return bool(beside and there and beside.matches(there)[k])

    def derivatives_by_equations(self) -> dict[str, Estimate]:
        """Of those indicators to which the sensitivity equations apply."""
        analysis = self.base.analysis
        if analysis.is_general or self.aim.is_rough or not self.parameter.value or self.is_on_switch.any():
            return {}
        if analysis.automaton.varies or not self.base.wants_whole_graph:
            return {}
        graph = analysis.graph(self.base.request.max_states)
        indicators = self._chosen(analysis.automaton)
        try:
            if not all(self._keeps_arcs(side, graph) for side in (LEFT, RIGHT)):
                return {}
            tangent = Tangent(graph, self.parameter)
            return tangent.derivatives(indicators, self.base.solution.times, self.aim.value_tolerance)
        except (NotApplicable, ModelError):
            return {}

    def _keeps_arcs(self, side: int, graph: StateGraph) -> bool:
        """At a coverage of exactly 1, say, the arcs that would grow are missing."""
        automaton = self._automaton_at(Step(side, _BESIDE))
        return automaton is not None and np.array_equal(self._graph_of(automaton).arcs.rules, graph.arcs.rules)

    def _graph_of(self, automaton: Automaton) -> StateGraph:
        return Analysis(automaton, self.base.analysis.space).graph(self.base.request.max_states)

    def _bind(self, step: Step) -> Automaton | None:
        """None where the model is not valid."""
        if step == NO_STEP:
            return self.base.analysis.automaton
        value = Fraction(self.parameter.value or 0) + step.side * self.unit / 2**step.level
        try:
            return self.base.template.with_parameters({self.parameter.name: value}).bind()
        except (ModelError, UsageError):
            return None

    def _chosen(self, automaton: Automaton) -> list[Indicator]:
        return [indicator for indicator in automaton.indicators if indicator.name in self.indicators]

    def _find_regime(self, step: Step) -> Regime | None:
        automaton = self._automaton_at(step)
        return self._regimes.of(automaton, self._chosen(automaton)) if automaton else None

    def _solve(self, step: Step) -> dict[str, Reading] | None:
        """By indicator; None where the model is not valid."""
        automaton = self._automaton_at(step)
        if automaton is None:
            return None
        chosen = self._chosen(automaton)
        asked = [part for indicator in chosen for part in self._with_companions(indicator)]
        analysis = Analysis(replace(automaton, indicators=tuple(asked)), self.base.analysis.space)
        try:
            solution = analysis.solve(replace(self.base.request, only=None, tolerance=self.aim.value_tolerance))
        except (ModelError, UsageError):
            return None
        estimates = {name: series.estimate for name, series in solution.indicators.items()}
        return {indicator.name: _reading_of(indicator.name, estimates) for indicator in chosen}

    def _with_companions(self, indicator: Indicator) -> list[Indicator]:
        """The indicator, its complement and its switches, under names that no user can give."""
        asked = [indicator]
        opposite = complement(indicator.expression)
        may_be_near_one = (self.base.solution.indicators[indicator.name].estimate.value > 0.5).any()
        if opposite and may_be_near_one and not self.aim.is_rough:
            asked.append(Indicator(_complement_name(indicator.name), opposite))
        for number, switch in enumerate(switches_on_results(indicator.expression)):
            asked.append(Indicator(_switch_name(indicator.name, number), switch))
        return asked


def _unit_of(parameter: Parameter, automaton: Automaton) -> Fraction:
    """Its own size. A parameter that is 0 has none, and takes that of the smallest other real one."""
    if parameter.value:
        return abs(Fraction(parameter.value))
    sizes = [abs(Fraction(other.value)) for other in automaton.parameters if other.value and other.kind is Kind.REAL]
    return min(sizes, default=Fraction(1))


def _complement_name(indicator: str) -> str:
    return f"1 - {indicator}"


def _switch_name(indicator: str, number: int) -> str:
    return f"switch {number} of {indicator}"


def _reading_of(indicator: str, estimates: dict[str, Estimate]) -> Reading:
    switches: list[Estimate] = []
    while (name := _switch_name(indicator, len(switches))) in estimates:
        switches.append(estimates[name])
    return Reading(estimates[indicator], estimates.get(_complement_name(indicator)), switches)


@dataclass(frozen=True)
class Response:
    """One indicator at the k-th time, as the `Function` of the parameter that differences are taken of."""

    variation: Variation
    indicator: str
    k: int

    @property
    def is_on_switch(self) -> bool:
        if self.variation.is_on_switch[self.k]:
            return True
        return any(switch.error for switch in self._switches(NO_STEP))  # a switch has an error only if it is undecided

    def allows(self, step: Step) -> bool:
        if not self.variation.keeps_regime(step, self.k) or self._reading(step) is None:
            return False
        pairs = zip(self._switches(NO_STEP), self._switches(step), strict=True)
        return not any(abs(here.value - there.value) > here.error + there.error for here, there in pairs)

    def change(self, step: Step) -> Change:
        """Near 1, a probability changes as its complement does, and only that has the digits."""
        here = self._reading(NO_STEP)
        there = self._reading(step)
        if here is None or there is None:
            return Change(math.nan, math.inf)
        if here.complement and there.complement and here.estimate.value[self.k] > 0.5:
            opposite = self._difference(here.complement, there.complement)
            return Change(-opposite.value, opposite.error)
        return self._difference(here.estimate, there.estimate)

    def _difference(self, here: Estimate, there: Estimate) -> Change:
        value = float(there.value[self.k])
        error = float(there.error[self.k]) + ROUNDING * abs(np.nan_to_num(value))
        return Change(value - float(here.value[self.k]), error)

    def _reading(self, step: Step) -> Reading | None:
        readings = self.variation.readings_at(step)
        return readings[self.indicator] if readings else None

    def _switches(self, step: Step) -> list[Estimate]:
        reading = self._reading(step)
        return [switch[self.k] for switch in reading.switches] if reading else []
