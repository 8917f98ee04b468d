"""A model that reads the time, as one that reads the functions of time from the words behind its state.

Where those words hold ranges, each rate is a formula for its upper bound, by interval arithmetic on expressions.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Event, Situation, Timing
from asna.model.expressions import ELAPSED, ONE, STATE, TIME, ZERO, Expression, apply
from asna.model.laws import LawFunction, law_function
from asna.model.nodes import Input
from asna.model.operators import Kind
from asna.model.rounding import is_never_negative
from asna.model.timed.factors import form_of, timed_nodes, with_parts
from asna.model.timed.shapes import is_stepwise
from asna.model.timed.signals import Signal, Signals
from asna.model.traversal import timings_of
from asna.solvers.estimate import NotApplicable

_RISING = ("min", "max", "add", "floor", "ceil", "exp", "expm1", "and", "or")  # in every operand
_RISING_FROM_ZERO = ("sqrt", "ln", "log10")
_LEAST = ex.constant(1e-300)  # stands for 0 as the lower end of what must be positive


class _Range(NamedTuple):
    low: Expression
    high: Expression


@dataclass(frozen=True)
class WithInputs:
    automaton: Automaton
    observed: tuple[Expression, ...]
    signals: Signals  # one function for each pair of inputs


def with_inputs(automaton: Automaton, observed: Sequence[Expression]) -> WithInputs:
    """Raises `NotApplicable` if a rate has no formula for its bound."""
    roots = [*timings_of(automaton), *observed]
    mixed = [node for node in timed_nodes(*roots) if node.reads & (STATE | ELAPSED)]
    candidates = [*roots, *(operand for node in mixed for operand in node.operands)]
    parts = [node for node in candidates if node.reads & TIME and not node.reads & (STATE | ELAPSED)]
    distinct = {form_of(part): part for part in parts}
    first = max(len(automaton.components), 1)
    words = {form: first + 1 + 2 * number for number, form in enumerate(distinct)}
    ranges = {
        part: _Range(*(Input(kind=part.kind, index=words[form_of(part)] + end) for end in (0, 1))) for part in parts
    }
    rewriting = _Rewriting(ranges, has_values=Input(kind=Kind.CONDITION, index=first))
    return WithInputs(
        automaton=replace(automaton, events=tuple(map(rewriting.event, automaton.events))),
        observed=tuple(map(rewriting.value, observed)),
        signals=Signals([Signal(part, np.zeros((1, 0))) for part in distinct.values()]),
    )


class _Rewriting:
    def __init__(self, ranges: dict[Expression, _Range], has_values: Expression) -> None:
        self._ranges = ranges
        self._values = {part: own.high for part, own in ranges.items()}
        self._has_values = has_values
        self.range_of = cache(self._range)

    def value(self, node: Expression) -> Expression:
        return with_parts(node, self._values)

    def event(self, event: Event) -> Event:
        return replace(event, situations=tuple(self._situation(event, own) for own in event.situations))

    def _situation(self, event: Event, situation: Situation) -> Situation:
        rate = self.value(situation.rate)
        if not is_stepwise_throughout(situation.rate):  # an instant event is never chosen while the inputs are ranges
            ceiling = apply("max", self.range_of(situation.rate).high, ZERO) if event.timing is Timing.RATE else ZERO
            rate = apply("if", self._has_values, rate, ceiling)
        alternatives = tuple(replace(own, probability=self.value(own.probability)) for own in situation.alternatives)
        return replace(situation, rate=rate, alternatives=alternatives)

    def _range(self, node: Expression) -> _Range:
        if node in self._ranges:
            return self._ranges[node]
        if not node.reads & TIME:
            return _Range(node, node)
        operands = list(map(self.range_of, node.operands))
        if isinstance(node, LawFunction):
            return _of_a_law(node, *operands)
        if isinstance(node, ex.Operation):
            return _of_an_operation(node, operands)
        return operands[0]


def _of_a_law(node: LawFunction, argument: _Range) -> _Range:
    if node.function not in ("cdf", "survival") and node.law.family not in ("weibull", "erlang", "gamma"):
        raise _unbounded(node.function)
    if node.function == "pdf":
        raise _unbounded(node.function)
    return _hull([law_function(node.function, node.law, [apply("max", end, _LEAST)], node.place) for end in argument])


def _of_an_operation(node: ex.Operation, operands: list[_Range]) -> _Range:
    name = node.operator
    lows, highs = zip(*operands, strict=True)
    first = operands[0]
    last = operands[-1]
    if name in _RISING:
        return _Range(apply(name, *lows), apply(name, *highs))
    if name in _RISING_FROM_ZERO:
        return _Range(*(apply(name, apply("max", end, _LEAST)) for end in first))
    match name:
        case "neg" | "not":
            return _Range(apply(name, first.high), apply(name, first.low))
        case "sub" | "gt" | "ge":
            return _Range(apply(name, first.low, last.high), apply(name, first.high, last.low))
        case "lt" | "le":
            return _Range(apply(name, first.high, last.low), apply(name, first.low, last.high))
        case "eq" | "ne" | "in_list" | "in_steps" | "div" | "mod" | "binomial" if is_stepwise_throughout(node):
            return _Range(apply(name, *highs), apply(name, *highs))
        case "in_list" | "in_steps":
            return _Range(ex.TRUE, ex.TRUE)
        case "eq" | "ne":
            return _Range(ex.FALSE, ex.TRUE)
        case "if":
            return _of_a_choice(*operands)
        case "mul":
            return reduce(lambda left, right: _corners("mul", left, right), operands)
        case "divide":
            return _corners(name, first, _without_zero(last))
        case "power":
            return _of_a_power(node, first, last)
        case "abs":
            return _absolute(first)
        case "sin" | "cos":
            return _Range(ex.constant(-1), ONE)
        case "mod":
            return _hull([ZERO, *last])
    raise _unbounded(name)


def is_stepwise_throughout(node: Expression) -> bool:
    """Whether it is constant in each panel: what it reads of the time is, and only then meets the state."""
    if not node.reads & TIME or not node.reads & STATE:
        return is_stepwise(node)
    return all(map(is_stepwise_throughout, node.operands))


def _of_a_choice(test: _Range, then: _Range, otherwise: _Range) -> _Range:
    def end(side: int, extreme: str) -> Expression:
        if then[side].kind is Kind.CONDITION and otherwise[side].kind is Kind.CONDITION:
            extreme = "and" if extreme == "min" else "or"
        either = apply(extreme, then[side], otherwise[side])
        return apply("if", test.low, then[side], apply("if", test.high, either, otherwise[side]))

    return _Range(end(0, "min"), end(1, "max"))


def _absolute(own: _Range) -> _Range:
    return _Range(apply("max", own.low, apply("neg", own.high), ZERO), apply("max", own.high, apply("neg", own.low)))


def _of_a_power(node: Expression, base: _Range, exponent: _Range) -> _Range:
    power = node.operands[1].value
    if power is not None and power > 0 and power % 2 == 1:
        return _corners("power", base, exponent)
    if power is None and not is_never_negative(node.operands[0]):
        base = _without_zero(base)
    return _corners("power", _absolute(base), exponent)


def _without_zero(own: _Range) -> _Range:
    """It faults where the range holds 0, and so no bound is known."""
    has_one_sign = apply("or", apply("gt", own.low, ZERO), apply("lt", own.high, ZERO))
    return _Range(*(apply("if", has_one_sign, end, apply("divide", end, ZERO)) for end in own))


def _corners(name: str, left: _Range, right: _Range) -> _Range:
    return _hull([apply(name, a, b) for a in dict.fromkeys(left) for b in dict.fromkeys(right)])


def _hull(values: list[Expression]) -> _Range:
    if len(values) == 1:
        return _Range(values[0], values[0])
    return _Range(apply("min", *values), apply("max", *values))


def _unbounded(name: str) -> NotApplicable:
    return NotApplicable(f"simulation has no bound for a rate in which {name} reads both the state and the time")
