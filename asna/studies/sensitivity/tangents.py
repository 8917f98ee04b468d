"""The sensitivity equations, solved alongside the model itself.

Each rate is given its derivative, times a tiny step, as an imaginary part, and the same subtraction-free solvers run on
complex rates. The imaginary part of every intermediate value is then its derivative:

    f'(x) = Im f(x + ih) / h + O(h²)

(Squire and Trapp, "Using complex variables to estimate derivatives of real functions", 1998). Nothing is differenced,
so the derivative of a probability of 1e-100 has as many digits as that of 0.5. The model must be a Markov chain whose
arcs stay the same as the parameter moves.

The solvers estimate the error of the value. That of its derivative is taken to be as large, relatively, plus a multiple
of the value's error for the terms that cancel in the derivative.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

import numpy as np

from asna.evaluation.engine import Answer
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.exact.processes import MarkovView
from asna.evaluation.indicators import Arithmetic, questions_of
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers
from asna.model import expressions as ex
from asna.model.automaton import Indicator
from asna.model.derivatives import Differentiator, NoRule
from asna.model.laws import Law
from asna.model.measures import At, Measure, Reach, Statistic, Waiting, complement, reads_time
from asna.model.traversal import parts_of
from asna.runtime.errors import ModelError
from asna.solvers.estimate import SMALLEST, Estimate, NotApplicable, Options

METHOD = "sensitivity equations"

_STEP = 2.0**-36  # the greatest relative change of a rate; its square is below rounding
_AMPLIFICATION = 50  # what a solver leaves out, such as e^(-at) at 1e-20, has an elasticity of up to about this


class Tangent:
    """Raises `NotApplicable` if the parameter stands in a rate that is not differentiated."""

    def __init__(self, graph: StateGraph, parameter: ex.Parameter) -> None:
        self._space = graph.space
        self._stand_ins: dict[Measure, Measure] = {}
        self._differentiator = Differentiator(parameter.name, self._stand_in)
        slopes = self._rate_slopes(graph)
        # The greatest relative change of a rate or gain for a unit of the parameter.
        self._steepness = float(abs(slopes / graph.arcs.rates).max(initial=0.0))
        self._step = _STEP / (self._steepness or 1 / abs(float(parameter.value or 1)))
        arcs = replace(graph.arcs, rates=graph.arcs.rates + 1j * self._step * slopes)
        self._graph = StateGraph(replace(graph.space, arcs=arcs))

    def _rate_slopes(self, graph: StateGraph) -> Floats:
        """The derivative of the rate of each arc."""
        slopes = np.zeros(len(graph.arcs.rates))
        for number, rule in enumerate(graph.automaton.rules):
            slope = self._derivative(ex.product(rule.situation.rate, rule.alternative.probability))
            if slope is not ex.ZERO:
                own = np.flatnonzero(graph.arcs.rules == number)
                slopes[own] = self._space.evaluate(slope, graph.arcs.sources(own))
        return slopes

    def _stand_in(self, measure: Measure) -> ex.Expression:
        """A measure of its own, whose answer will be the derivative of this one."""
        if isinstance(measure, Statistic) and isinstance(measure.subject, Law):
            return ex.ZERO
        return self._stand_ins.setdefault(measure, Measure())

    def _derivative(self, node: ex.Expression) -> ex.Expression:
        try:
            return self._differentiator.of(node)
        except (NoRule, ModelError):
            raise NotApplicable("the parameter stands in a function that is not differentiated") from None

    def _gains(self, node: ex.Expression, places: Integers | None) -> Floats:
        values = self._space.evaluate(node, places)
        slopes = self._space.evaluate(self._derivative(node), places)
        if slopes[values == 0].any():
            raise NotApplicable("a gain that is 0 grows with the parameter, and solvers may leave it out")
        moving = slopes != 0
        self._steepness = float(abs(slopes[moving] / values[moving]).max(initial=self._steepness))
        return values + 1j * self._step * slopes

    def derivatives(self, indicators: list[Indicator], times: Floats, tolerance: float) -> dict[str, Estimate]:
        """Of those indicators that allow it."""
        indicators = [indicator for indicator in indicators if self._is_in_reach(indicator.expression)]
        arithmetic = self._solve(indicators, times, tolerance)
        found = {}
        for indicator in indicators:
            with suppress(NotApplicable, ModelError):
                slope = arithmetic.value(self._derivative(indicator.expression), times)
                error = np.where(np.isfinite(slope.value), slope.error, np.inf)
                found[indicator.name] = Estimate(slope.value, error, METHOD)
        return found

    def _is_in_reach(self, expression: ex.Expression) -> bool:
        """Times, levels and laws that move with the parameter are not differentiated here.

        Nor are waits and gains that read the time, which other graphs and solvers give.
        """
        for node in ex.walk(expression):
            is_wait = isinstance(node, Statistic) and isinstance(node.subject, Waiting)
            if is_wait or (isinstance(node, Measure) and reads_time(node)):
                return False
            if isinstance(node, At | Reach | Statistic) and any(map(self._differentiator.moves, parts_of(node))):
                return False
        return True

    def _solve(self, indicators: list[Indicator], times: Floats, tolerance: float) -> Arithmetic:
        """An arithmetic that knows each measure of the indicators, and its derivative under its stand-in."""
        questions = questions_of([indicator.expression for indicator in indicators], times)
        measures = list(questions)
        opposites = {}
        for measure in measures:
            opposite = complement(measure)
            if isinstance(opposite, Measure):
                opposites[measure] = opposite
        of_opposites = {opposite: questions[measure] for measure, opposite in opposites.items()}
        engine = ExactEngine(MarkovView(self._graph), Options(tolerance), self._gains)
        answers = engine.answer(questions | of_opposites)

        known: dict[Measure, Answer] = {}
        for measure in measures:
            stand_in = self._stand_ins.setdefault(measure, Measure())
            questions[stand_in] = questions[measure]
            answer = answers[measure]
            if isinstance(answer, Estimate):
                known[measure] = replace(answer, value=answer.value.real)
                known[stand_in] = self._slope(answer, answers[opposites.get(measure, measure)])
            else:
                known[measure] = answer
                known[stand_in] = answer
        return Arithmetic(questions, known)

    def _slope(self, answer: Estimate, opposite: Answer) -> Estimate:
        """Near 1, a probability moves as its complement does, and only that has the digits."""
        size = abs(answer.value.real)
        error = answer.error
        change = answer.value.imag
        if isinstance(opposite, Estimate):
            is_smaller = abs(opposite.value.real) < size
            size = np.where(is_smaller, abs(opposite.value.real), size)
            error = np.where(is_smaller, opposite.error, error)
            change = np.where(is_smaller, -opposite.value.imag, change)
        slope = np.where(np.isfinite(size), change / self._step, 0.0)
        growth = abs(slope) / np.maximum(size, SMALLEST)
        # The step's own error is of the second order, and shows only where the value is far steeper than any rate.
        curvature = abs(slope) * (growth * self._step) ** 2 if self._steepness else 0.0
        return Estimate(slope, error * (_AMPLIFICATION * self._steepness + growth) + curvature)
