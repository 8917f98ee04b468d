"""The measures of a Markov chain as rational functions of its parameters, and of the Laplace variable s.

With the generator Q and the start p, the transform of the state probabilities is p (sI - Q)^-1. A duration that runs on
the transient states T has the moments k! p (-Q_TT)^-k 1 (Neuts, Matrix-Geometric Solutions in Stochastic Models, 1981).

Instant states stay in the chain, and take no time. So the states here are the places of the graph's `Space`.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy
from sympy.polys.fields import FracElement

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Integers
from asna.matrices.connectivity import closed_classes
from asna.model import expressions as ex
from asna.model.laws import Law, number
from asna.model.measures import Completions, Duration, Interval, Reach, Reward, Statistic, Stay, TimeTo
from asna.model.substitution import in_state, rate_formula
from asna.solvers.estimate import NotApplicable
from asna.studies.formulas.chain import Arc, SymbolicChain, Vector, add_to
from asna.studies.formulas.symbols import symbolic


class _Course(NamedTuple):
    """How a duration runs."""

    chain: SymbolicChain
    start: Vector  # in proportion to where it begins
    ended: set[int]
    counted: set[int]  # the states in which its time counts


class _Passage(NamedTuple):
    """A duration as the time until a chain reaches its one end."""

    chain: SymbolicChain
    start: Vector  # the probabilities of where it begins
    states: set[int]  # those that are reached, and from which the end can be
    counted: set[int]
    is_sure: bool  # that it ends


class SymbolicMeasures:
    """`gains` are the expressions that rewards will ask for: the field of fractions must know their parameters."""

    def __init__(self, graph: StateGraph, gains: Iterable[ex.Expression], s: sympy.Symbol, deadline: float) -> None:
        self._graph = graph
        self._fixed = graph.automaton.structural_parameters
        self._vectors = graph.space.layout.unpack(graph.space.states).tolist()
        self._rules = [graph.automaton.rules[rule] for rule in graph.arcs.rules]
        self._states = set(range(len(self._vectors)))
        self._instant = set(graph.instant.tolist())
        self._lasting = self._states - self._instant
        self._end = len(self._states)  # a further state, in which durations end
        self._symbol = s
        self._s, self._chain = self._build_chain(gains, deadline)
        self._field = self._chain.field
        self._start = self._past_instant_states({0: self._field.one})

    def _build_chain(self, gains: Iterable[ex.Expression], deadline: float) -> tuple[FracElement, SymbolicChain]:
        """s as an element of the field, and the chain."""
        arcs = self._graph.arcs
        sources = arcs.sources(np.arange(len(arcs.rules))).tolist()
        rates = []
        for rule, source in zip(self._rules, sources, strict=True):
            rates.append(symbolic(rate_formula(rule, self._vectors[source], self._fixed), self._fixed))
        parts = [part for gain in gains for part in ex.walk(gain)]
        parameters = [symbolic(part, self._fixed) for part in parts if isinstance(part, ex.Parameter)]
        field, (s, *fractions) = sympy.sfield([self._symbol, *rates, *parameters], domain=sympy.QQ)
        return s, SymbolicChain(field, map(Arc, sources, arcs.targets.tolist(), fractions[: len(rates)]), deadline)

    def long_run(self, measure: ex.Expression) -> sympy.Expr:
        match measure:
            case Reward(until=None, over="total"):
                gains = self._gains(measure)
                if self._chain.dot(self._limit, gains):
                    return sympy.oo
                return self._chain.dot(self._transient_times, gains).as_expr()
            case Reward(until=None):
                return self._chain.dot(self._limit, self._gains(measure)).as_expr()
            case Reward(until=ex.Expression() as until):
                return self._total_until(until, self._gains(measure))
            case Reach(start=0, end=math.inf):
                return self._ever_reached(measure)
            case Statistic(subject=subject) if not isinstance(subject, Law):
                return self._statistic(measure, subject)
        raise NotApplicable("it has a part with no closed form")

    def image(self, measure: ex.Expression) -> sympy.Expr:
        """The Laplace transform of a measure that changes with time. That of an average is that of its total."""
        match measure:
            case Reward():
                rate = self._chain.dot(self._transform, self._gains(measure))
                return (rate if measure.over == "instant" else rate / self._s).as_expr()
            case Statistic(function="pdf" | "cdf" | "survival", subject=subject) if not isinstance(subject, Law):
                density = self._duration_transform(subject, self._s)
                images = {"pdf": density, "cdf": density / self._s, "survival": (1 - density) / self._s}
                return images[measure.function].as_expr()
        raise NotApplicable("it has no rational transform")

    # The state probabilities.

    @cached_property
    def _classes(self) -> Integers:
        """The number of each state's closed class, or -1 if it is transient."""
        return closed_classes(self._graph.arcs.matrix())

    @cached_property
    def _transient_times(self) -> Vector:
        return self._chain.occupancy(np.flatnonzero(self._classes < 0).tolist(), self._start)

    @cached_property
    def _limit(self) -> Vector:
        """The stationary law of each closed class, times the probability of ending in it."""
        classes = [set(np.flatnonzero(self._classes == k).tolist()) for k in range(self._classes.max() + 1)]
        limit: Vector = {}
        for members, probability in zip(classes, self._class_probabilities(classes), strict=True):
            first = {min(members & self._lasting): self._field.one}
            times = first | self._chain.occupancy(members - first.keys(), self._chain.flows(first))
            scale = probability / self._chain.total(times, self._lasting)
            limit |= {state: time * scale for state, time in times.items()}
        return limit

    def _class_probabilities(self, classes: list[set[int]]) -> list[FracElement]:
        if len(classes) == 1:
            return [self._field.one]
        entering = self._chain.flows(self._transient_times)
        return [self._chain.total(entering, members) + self._chain.total(self._start, members) for members in classes]

    @cached_property
    def _transform(self) -> Vector:
        return self._chain.occupancy(self._states, self._start, dict.fromkeys(self._lasting, self._s))

    def _past_instant_states(self, inflow: Vector) -> Vector:
        """Where an inflow is once the instant states are left."""
        landed = _restricted(inflow, self._lasting)
        onward = self._chain.flows(self._chain.occupancy(self._instant, inflow))
        for state, flow in _restricted(onward, self._lasting).items():
            add_to(landed, state, flow)
        return landed

    # Conditions and gains.

    def _where(self, condition: ex.Expression) -> set[int]:
        states = np.flatnonzero(self._graph.holds(condition))
        return set(self._graph.nodes(states).tolist())

    def _gains(self, reward: Reward) -> Vector:
        """For a unit of time in each state."""
        gains: Vector = {}
        if reward.completions:
            completing, _ = self._split_arcs(reward.completions)
            for arc in completing:
                add_to(gains, arc.source, self._gain_in(arc.source, reward.gain) * arc.rate)
        else:
            for state in self._lasting:
                add_to(gains, state, self._gain_in(state, reward.gain))
        return gains

    def _gain_in(self, state: int, gain: ex.Expression) -> FracElement:
        if gain.reads & ex.TIME:
            raise NotApplicable("its gain reads the time")
        try:
            formula = symbolic(in_state(gain, self._vectors[state], self._fixed), self._fixed)
            return self._field.from_expr(formula)
        except ValueError:
            raise NotApplicable("its gain is no rational function of the parameters") from None

    def _split_arcs(self, completions: Completions) -> tuple[list[Arc], list[Arc]]:
        """Those that are among the completions, and the others."""
        completing = []
        others = []
        for arc, rule in zip(self._chain.arcs, self._rules, strict=True):
            if rule.is_among(completions):
                completing.append(arc)
            else:
                others.append(arc)
        return completing, others

    def _ever_reached(self, reach: Reach) -> sympy.Expr:
        chain = self._chain
        goal = self._where(reach.goal)
        running = (self._where(reach.hold) - goal) | self._instant
        times = chain.occupancy(chain.leading_to(goal, running) - goal, self._start)
        probability = chain.total(chain.flows(times), goal) + chain.total(self._start, goal)
        return (1 - probability if reach.negated else probability).as_expr()

    # Durations.

    def _statistic(self, measure: Statistic, duration: Duration) -> sympy.Expr:
        match measure.function:
            case "mean" | "moment":
                order = int(number(measure.argument)) if measure.argument else 1
                return self._moment(duration, order)
            case "variance":
                return self._variance(duration)
            case "std":
                return sympy.sqrt(self._variance(duration))
            case "laplace" if measure.argument:
                transform = self._duration_transform(duration, self._s).as_expr()
                return transform.subs(self._symbol, symbolic(measure.argument, self._fixed))
            case "cdf" | "survival" | "pdf":
                ends = self._duration_transform(duration, self._field.zero).as_expr()
                return {"cdf": ends, "survival": 1 - ends, "pdf": sympy.S.Zero}[measure.function]
        raise NotApplicable(f"a {measure.function} has no closed form")

    def _variance(self, duration: Duration) -> sympy.Expr:
        mean = self._moment(duration, 1)
        if mean is sympy.oo:
            return mean
        return sympy.factor(self._moment(duration, 2) - mean**2)

    def _moment(self, duration: Duration, order: int) -> sympy.Expr:
        passage = self._passage(duration)
        if not passage.is_sure:
            return sympy.oo
        x = passage.start
        for _ in range(order):
            x = _restricted(passage.chain.occupancy(passage.states, x), passage.counted)
        return math.factorial(order) * passage.chain.total(x, x.keys()).as_expr()

    def _total_until(self, goal: ex.Expression, gains: Vector) -> sympy.Expr:
        passage = self._passage(TimeTo(goal))
        if not passage.is_sure:
            return sympy.oo
        times = passage.chain.occupancy(passage.states, passage.start)
        return passage.chain.dot(times, gains).as_expr()

    def _duration_transform(self, duration: Duration, s: FracElement) -> FracElement:
        """E e^(-sX), where a duration that never ends counts 0."""
        passage = self._passage(duration)
        chain = passage.chain
        times = chain.occupancy(passage.states, passage.start, dict.fromkeys(passage.counted, s))
        return chain.total(chain.flows(times), [self._end]) + chain.total(passage.start, [self._end])

    def _passage(self, duration: Duration) -> _Passage:
        chain, start, ended, counted = self._course(duration)
        if not start:
            raise NotApplicable("it does not recur in the long run")
        running = self._states - ended
        reached = chain.reached_from(set(start), running) - ended
        may_end = chain.leading_to(ended, running) - ended

        def merged(state: int) -> int:
            return self._end if state in ended else state

        total = sum(start.values())
        probabilities: Vector = {}
        for state, flow in start.items():
            add_to(probabilities, merged(state), flow / total)
        arcs = [arc._replace(target=merged(arc.target)) for arc in chain.arcs]
        return _Passage(chain.with_arcs(arcs), probabilities, reached & may_end, counted, is_sure=reached <= may_end)

    def _course(self, duration: Duration) -> _Course:
        """A stay and an interval begin as they do in the long run."""
        chain = self._chain
        match duration:
            case TimeTo():
                return _Course(chain, self._start, self._where(duration.goal), self._where(duration.counting))
            case Stay():
                inside = self._where(duration.inside)
                outside = self._lasting - inside
                entering = self._past_instant_states(chain.flows(_restricted(self._limit, outside)))
                return _Course(chain, _restricted(entering, inside), outside, inside)
            case Interval():
                completing, others = self._split_arcs(duration.completions)
                start = chain.with_arcs(completing).flows(self._limit)
                ending = [arc._replace(target=self._end) for arc in completing]
                return _Course(chain.with_arcs(others + ending), start, {self._end}, self._where(duration.counting))
        raise NotApplicable("no formula is derived for a waiting time")


def _restricted(x: Vector, states: set[int]) -> Vector:
    return {state: value for state, value in x.items() if state in states}
