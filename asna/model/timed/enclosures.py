"""The least and greatest value of expressions over spans of time, by interval arithmetic on arrays.

Rounding keeps the order of numbers, so the intervals hold the values that `values` computes. Times at which an
expression faults do not count; if it faults throughout, both ends are nan. See Moore, Kearfott and Cloud, Introduction
to Interval Analysis (2009).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.operators import COMPARISONS, FOLDED
from asna.model.timed.law_curves import curve_of
from asna.model.timed.values import binomial

_TURN = 2 * math.pi


class Span(NamedTuple):
    low: Floats
    high: Floats

    @classmethod
    def at(cls, value: Floats | float) -> Span:
        return cls(np.asarray(value), np.asarray(value))

    @property
    def is_open(self) -> Mask:
        """Whether it may take several values."""
        return self.low < self.high

    @property
    def has_both_signs(self) -> Mask:
        return (self.low < 0) & (self.high > 0)


class Enclosures:
    """`nodes` are those that read the time, each after its operands. Inputs and times must broadcast."""

    def __init__(self, nodes: Sequence[Expression], inputs: Mapping[Expression, Floats], times: Span) -> None:
        self.nodes = nodes
        self._found = {node: Span.at(column) for node, column in inputs.items()}
        for node in nodes:
            operands = list(map(self.of, node.operands))
            match node:
                case ex.Time():
                    self._found[node] = times
                case LawFunction():
                    self._found[node] = Span(*curve_of(node).between(*operands[0]))
                case ex.Operation() if node.operator in FOLDED or node.operator in ("and", "or"):
                    self._found[node] = reduce(_OPERATIONS[node.operator], operands)
                case ex.Operation():
                    self._found[node] = _OPERATIONS[node.operator](*operands)
                case _:
                    [self._found[node]] = operands

    def of(self, node: Expression) -> Span:
        if node in self._found:
            return self._found[node]
        assert node.value is not None
        return Span.at(float(node.value))

    def relevance(self, root: Expression) -> dict[Expression, Mask]:
        """Where each node may change the root: not in a branch that is not taken, nor under what stays as it is."""
        matters: dict[Expression, Mask] = {node: np.array(False) for node in self.nodes}
        matters[root] = np.array(True)
        for node in reversed(self.nodes):
            span = self.of(node)
            is_followed = matters[node] & (span.low != span.high)
            for operand, is_needed in zip(node.operands, self._needed(node), strict=True):
                if operand in matters:
                    matters[operand] = matters[operand] | (is_followed & is_needed)
        return matters

    def _needed(self, node: Expression) -> list[Mask]:
        """For each operand, where it may decide the value."""
        spans = list(map(self.of, node.operands))
        if ex.is_operation(node, "if"):
            return [np.array(True), spans[0].high > 0, spans[0].low < 1]
        if ex.is_operation(node, "min"):
            return [span.low <= self.of(node).high for span in spans]
        if ex.is_operation(node, "max"):
            return [span.high >= self.of(node).low for span in spans]
        return [np.array(True)] * len(spans)


def _hull(*values: Floats) -> Span:
    return Span(reduce(np.fmin, values), reduce(np.fmax, values))


def _where(test: Mask, then: Span, otherwise: Span) -> Span:
    return Span(np.where(test, then.low, otherwise.low), np.where(test, then.high, otherwise.high))


_ANYTHING = Span(np.array(-np.inf), np.array(np.inf))
_NOTHING = Span.at(np.nan)


def _choice(test: Span, then: Span, otherwise: Span) -> Span:
    return _hull(*_where(test.high > 0, then, _NOTHING), *_where(test.low < 1, otherwise, _NOTHING))


def _truth(is_sure: Mask, is_possible: Mask) -> Span:
    return Span(is_sure.astype(float), is_possible.astype(float))


def _compared(name: str, left: Span, right: Span) -> Span:
    if name in ("gt", "ge"):
        left, right = right, left
    if name in ("lt", "gt"):
        truth = _truth(left.high < right.low, left.low < right.high)
    elif name in ("le", "ge"):
        truth = _truth(left.high <= right.low, left.low <= right.high)
    else:
        is_sure = (left.low == right.high) & (left.high == right.low)
        truth = _truth(is_sure, (left.low <= right.high) & (right.low <= left.high))
    return _where(np.isnan(left.low) | np.isnan(right.low), _NOTHING, _denied(truth) if name == "ne" else truth)


def _denied(condition: Span) -> Span:
    return Span(1 - condition.high, 1 - condition.low)


def _sum(a: Span, b: Span) -> Span:
    return Span(a.low + b.low, a.high + b.high)


def _negated(a: Span) -> Span:
    return Span(-a.high, -a.low)


def difference(a: Span, b: Span) -> Span:
    return _sum(a, _negated(b))


def _product(a: Span, b: Span) -> Span:
    """0 times an infinite end is 0."""
    corners = (np.where((x == 0) | (y == 0), 0.0, x * y) for x in a for y in b)
    return _where(np.isnan(a.low) | np.isnan(b.low), _NOTHING, _hull(*corners))


def quotient(a: Span, b: Span) -> Span:
    divisors = (b.low + 0.0, -(0.0 - b.high))  # an end that is 0 gets the sign of its side
    corners = (np.where(x == 0, 0.0, x / y) for x in a for y in divisors)
    return _where(b.has_both_signs, _ANYTHING, _where((b.low == 0) & (b.high == 0), _NOTHING, _hull(*corners)))


def _rising(function: Callable[[Floats], Floats], a: Span, least: float = -np.inf) -> Span:
    """Of a function that has no value below `least`."""
    return _where(a.high < least, _NOTHING, Span(function(np.maximum(a.low, least)), function(a.high)))


def _modulo(a: Span, b: Span) -> Span:
    turns = _rising(np.floor, quotient(a, b))
    return _where(turns.is_open, _hull(np.zeros(()), *b), difference(a, _product(b, turns)))


def absolute(a: Span) -> Span:
    return Span(np.maximum(np.maximum(a.low, -a.high), 0.0), np.maximum(-a.low, a.high))


def _power(base: Span, exponent: Span) -> Span:
    is_whole = ~exponent.is_open & (exponent.low % 1 == 0)
    bases = _where(is_whole, base, _rising(np.positive, base, least=0.0))
    at_zero = np.where(bases.has_both_signs, np.power(0.0, exponent.low), np.nan)
    found = _hull(at_zero, *(np.power(x, y) for x in bases for y in exponent))
    has_pole = bases.has_both_signs & (exponent.low < 0)
    return _where(has_pole | ((base.low < 0) & exponent.is_open), _ANYTHING, found)


def _wave(function: Callable[[Floats], Floats], peak: float, a: Span) -> Span:
    """Of sin or cos, which has a peak at this angle."""

    def passes(angle: float) -> Mask:
        return np.asarray(np.floor((a.high - angle) / _TURN) >= np.ceil((a.low - angle) / _TURN)) & a.is_open

    ends = _hull(function(a.low), function(a.high))
    return Span(np.where(passes(peak + math.pi), -1.0, ends.low), np.where(passes(peak), 1.0, ends.high))


def _binomial(n: Span, k: Span) -> Span:
    return _where(n.is_open | k.is_open, Span(np.zeros(()), np.array(np.inf)), Span.at(binomial(n.low, k.low)))


def _remainder(*probabilities: Span) -> Span:
    rest = difference(Span.at(1.0), reduce(_sum, probabilities))
    return Span(np.maximum(rest.low, 0.0), np.maximum(rest.high, 0.0))


def _in_list(index: Span, size: Span) -> Span:
    """Where it may fault it is open, so that the time of the fault is looked for."""
    is_sure = (index.low >= 1) & (index.high <= size.low)
    return _where((index.high >= 1) & (index.low <= size.low), _truth(is_sure, np.ones((), dtype=bool)), _NOTHING)


_OPERATIONS: dict[str, Callable[..., Span]] = {
    **{name: partial(_compared, name) for name in COMPARISONS},
    "if": _choice,
    "and": lambda left, right: _choice(left, right, left._replace(high=left.low)),
    "or": lambda left, right: _choice(left, left._replace(low=left.high), right),
    "not": _denied,
    "add": _sum,
    "sub": difference,
    "mul": _product,
    "divide": quotient,
    "div": lambda a, b: _rising(np.floor, quotient(a, b)),
    "mod": _modulo,
    "neg": _negated,
    "power": _power,
    "min": lambda a, b: Span(np.minimum(a.low, b.low), np.minimum(a.high, b.high)),
    "max": lambda a, b: Span(np.maximum(a.low, b.low), np.maximum(a.high, b.high)),
    "abs": absolute,
    "floor": partial(_rising, np.floor),
    "ceil": partial(_rising, np.ceil),
    "sqrt": partial(_rising, np.sqrt, least=0.0),
    "exp": partial(_rising, np.exp),
    "expm1": partial(_rising, np.expm1),
    "ln": partial(_rising, np.log, least=0.0),
    "log10": partial(_rising, np.log10, least=0.0),
    "sin": partial(_wave, np.sin, math.pi / 2),
    "cos": partial(_wave, np.cos, 0.0),
    "binomial": _binomial,
    "remainder": _remainder,
    "in_list": _in_list,
    "in_steps": lambda is_reached, _: _where(is_reached.high > 0, is_reached, _NOTHING),
}
