"""A graph read as a chain that varies with time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from asna.evaluation.exact.rounding import rounding_of_rates
from asna.evaluation.varying.faults import explained
from asna.evaluation.varying.functions import Functions
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, row_numbers
from asna.model import expressions as ex
from asna.model.automaton import Rule, Timing
from asna.model.expressions import TIME, Expression
from asna.model.measures import Completions, Reward
from asna.model.operators import PROBABILITY_SLACK
from asna.model.rounding import is_never_negative
from asna.model.timed.factors import factored
from asna.solvers.estimate import NotApplicable
from asna.solvers.ticks import as_fraction
from asna.solvers.varying.durations import Setting
from asna.solvers.varying.flow import CONSTANT, Dates, Flow, Gains, Terms
from asna.solvers.varying.mass import Aim, Mass
from asna.solvers.varying.panels import Fitter
from asna.solvers.varying.stepping import Budget, Faulty
from asna.solvers.varying.timeline import Timeline

NOT_SCHEDULED = -1  # in place of the number of a calendar


class VaryingView:
    """Raises `NotApplicable`, with the event in the way, if the graph is no such chain."""

    def __init__(self, graph: StateGraph) -> None:
        self.graph = graph
        self.functions = Functions(graph.space)
        self.rounding = rounding_of_rates(graph.automaton)
        self._rules = graph.automaton.rules
        scheduled = {event.name: event.calendar for event in graph.automaton.events if event.calendar}
        self.calendars = [
            Dates(tuple(map(_simple, own.dates)), own.step and _simple(own.step)) for own in scheduled.values()
        ]
        numbers = {name: number for number, name in enumerate(scheduled)}
        self._calendar_of_rule = np.array(
            [numbers.get(rule.event.name, NOT_SCHEDULED) for rule in self._rules], dtype=int
        )
        self.function_of_arc = np.full(len(graph.arcs.rules), CONSTANT, dtype=np.int32)
        for rule, arcs in self._by_rule(np.arange(len(graph.arcs.rules))):
            _check_applies(rule)
            if rule.situation.reads_time:
                self.function_of_arc[arcs] = self.functions.numbers(
                    _factor(rule), graph.arcs.sources(arcs), _checks(rule)
                )
        self._timelines: dict[float, Timeline] = {}

    def _by_rule(self, arcs: Integers) -> Iterator[tuple[Rule, Integers]]:
        """With the positions among these arcs of those that each rule has."""
        rules = self.graph.arcs.rules[arcs]
        order = np.argsort(rules, kind="stable")
        numbers, firsts = np.unique(rules[order], return_index=True)
        for number, positions in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False):
            yield self._rules[number], positions

    def calendar_of(self, arcs: Integers) -> Integers:
        return self._calendar_of_rule[self.graph.arcs.rules[arcs]]

    @cached_property
    def flow(self) -> Flow:
        arcs = self.graph.timed_arcs
        calendars = self.calendar_of(arcs)
        rates, *jumps = (self._terms(arcs[calendars == number]) for number in range(NOT_SCHEDULED, len(self.calendars)))
        return Flow(rates.where(rates.sources != rates.targets), tuple(jumps), np.zeros(self.graph.size, dtype=bool))

    def _terms(self, arcs: Integers) -> Terms:
        """Where these timed arcs lead, through any instant states."""
        graph = self.graph
        shape = (graph.size, graph.size)
        functions = self.function_of_arc[arcs]
        if not len(graph.instant):
            return Terms.of(graph.sources(arcs), graph.arcs.targets[arcs], graph.arcs.rates[arcs], functions, shape)
        keys, rows = np.unique(functions.astype(np.int64) * graph.size + graph.sources(arcs), return_inverse=True)
        [landing] = graph.landing(arcs, rows, len(keys))
        functions, sources = np.divmod(keys[row_numbers(landing)], graph.size)
        return Terms.of(sources, landing.indices, landing.data, functions, shape)

    def gains(self, reward: Reward, functions: Functions) -> list[Gains]:
        """Its positive part, and its negative part if it may have one. A gain that reads the time adds functions."""
        weight, factor = factored(reward.gain)
        is_signed = False

        def amounts(sign: int, nodes: Integers) -> Floats:
            nonlocal is_signed
            values = self.graph.space.evaluate(weight, nodes)
            is_signed |= bool((values < 0).any())
            return np.maximum(sign * values, 0.0)

        if not reward.gain.reads & TIME:
            gains = self._earned(reward.completions, partial(amounts, 1), factor, functions)
            return (
                [gains, self._earned(reward.completions, partial(amounts, -1), factor, functions)]
                if is_signed
                else [gains]
            )
        signed = [factor] if is_never_negative(factor) else [factor, ex.apply("neg", factor)]
        parts = signed if len(signed) == 1 else [ex.apply("max", part, ex.ZERO) for part in signed]
        return [self._earned(reward.completions, partial(amounts, 1), part, functions) for part in parts]

    def _earned(
        self,
        completions: Completions | None,
        amounts: Callable[[Integers], Floats],
        factor: Expression,
        functions: Functions,
    ) -> Gains:
        graph = self.graph
        shape = (graph.size, 1)
        if completions is None:
            states = np.arange(graph.size)
            numbers = functions.numbers(factor, graph.nodes(states))
            per_time = Terms.of(states, np.zeros_like(states), amounts(graph.nodes(states)), numbers, shape)
            return Gains.over_time(per_time, self.flow)
        arcs, earned = graph.earnings(completions, amounts)
        numbers = self.function_of_arc[arcs]
        if factor.reads & TIME:
            if any(rule.is_among(completions) and rule.event.timing is Timing.INSTANT for rule in self._rules):
                raise NotApplicable("the gain of an instant event reads the time")
            for rule, own in self._by_rule(arcs):
                numbers[own] = functions.numbers(ex.product(_factor(rule), factor), graph.arcs.sources(arcs[own]))
        terms = Terms(graph.sources(arcs), np.zeros(len(arcs), dtype=int), earned, numbers, shape)
        calendars = self.calendar_of(arcs)
        kinds = range(NOT_SCHEDULED, len(self.calendars))
        per_time, *at_jumps = (terms.where((calendars == number) & (earned > 0)) for number in kinds)
        return Gains(per_time, tuple(at_jumps))

    def setting(self, aim: Aim, functions: Functions | None = None) -> Setting:
        """For one question. `functions` are those of a gain that reads the time."""
        if functions is not None:
            return Setting(self._timeline(functions, aim.absolute), aim, Budget())
        if aim.absolute not in self._timelines:
            self._timelines[aim.absolute] = self._timeline(self.functions, aim.absolute)
        return Setting(self._timelines[aim.absolute], aim, Budget())

    def _timeline(self, functions: Functions, negligible: float) -> Timeline:
        signals = functions.signals
        stakes = self.flow.rates.stakes(signals.count)
        return Timeline(signals, self.calendars, Fitter(signals, np.where(stakes > 0, stakes, 1.0), negligible))

    def start(self, setting: Setting, gains: int = 0) -> Mass:
        """The distribution at the time 0, after any events that are scheduled for it."""
        mass = Mass.of(self.graph.start[:, None], 0)
        setting.course(self.flow, Gains.none(self.flow)).stepper.begin(mass)
        return replace(mass.afresh(gains), pulses=False)

    @contextmanager
    def explaining(self, *gains: Expression) -> Iterator[None]:
        """Turns a fault of a function of time into an error of the model."""
        try:
            yield
        except Faulty as fault:
            raise explained(self.graph, fault.time, fault.state % self.graph.size, gains) from None


def _simple(time: Fraction) -> Fraction:
    """One that has passed through a double gets back the few digits that it was meant to have."""
    return as_fraction(float(time)) if time else time


def _check_applies(rule: Rule) -> None:
    if rule.event.timing is Timing.AFTER:
        raise NotApplicable(f"the general clock of '{rule.event.name}' runs while rates or gains change with time")
    if rule.event.timing is Timing.INSTANT and rule.situation.reads_time:
        raise NotApplicable(f"the instant event '{rule.event.name}' reads the time")


def _factor(rule: Rule) -> Expression:
    """What the skeleton leaves out of its rate."""
    probability = rule.alternative.probability
    return ex.product(factored(rule.situation.rate).factor, probability if probability.reads & TIME else ex.ONE)


def _checks(rule: Rule) -> list[Expression]:
    """What the sign of the factor does not show."""
    situation = rule.situation
    if not rule.alternative.probability.reads & TIME:
        return []
    checks = []
    if situation.rate.reads & TIME:
        checks.append(ex.apply("ge", rule.alternative.probability, ex.constant(-PROBABILITY_SLACK)))
    if not situation.alternatives[-1].is_else:
        excess = ex.apply("sub", ex.total([own.probability for own in situation.alternatives]), ex.ONE)
        checks.append(ex.apply("le", ex.apply("abs", excess), ex.constant(PROBABILITY_SLACK)))
    return checks
