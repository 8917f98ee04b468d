"""The least and greatest value of an expression over a box of states, by interval arithmetic.

Ends are exact fractions, or infinite. States in which the expression faults do not count. An operation that is not
known here may have any value. See Moore, Kearfott and Cloud, Introduction to Interval Analysis (2009), chapter 5.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.operators import COMPARISONS, Kind

End = int | Fraction | float  # a float only where it is infinite

_FUNCTION_MARGIN = Fraction(1, 10**12)  # relative: far more than a function in doubles loses
_LARGEST = 10**300  # a greater end is taken as infinite, so that every end fits a double
_LEAST = Fraction(1, 10**300)  # absolute: what underflow may take
_MOST_EXACT_EXPONENT = 64  # a higher power of a fraction gets too long


class Range(NamedTuple):
    low: End
    high: End

    @property
    def is_point(self) -> bool:
        return self.low == self.high

    @property
    def magnitude(self) -> End:
        return max(-self.low, self.high)


Box = Sequence[Range]

ANYTHING = Range(-math.inf, math.inf)
NEVER = Range(0, 0)
ALWAYS = Range(1, 1)
EITHER = Range(0, 1)


def hull(ranges: Iterable[Range]) -> Range:
    lows, highs = zip(*ranges, strict=True)
    return Range(min(lows), max(highs))


class Ranges:
    """The ranges of expressions over one box, each computed once. Some may be `known` from elsewhere."""

    def __init__(self, box: Box, known: Mapping[Expression, Range] | None = None) -> None:
        self.box = box
        self._known = dict(known or {})

    def of(self, node: Expression) -> Range:
        if node not in self._known:
            self._known[node] = _within_doubles(self._computed(node))
        return self._known[node]

    def candidates(self, reference: Expression) -> list[int]:
        """The components that a variable or an element may stand for."""
        if not isinstance(reference, ex.Element):
            return list(ex.indices(reference))
        low, high = self.of(reference.subscript)
        return [index for number, index in enumerate(ex.indices(reference), 1) if low <= number <= high]

    def _computed(self, node: Expression) -> Range:
        if node.value is not None:
            value = Fraction(node.value) if node.kind is Kind.REAL else int(node.value)
            return Range(value, value)
        if isinstance(node, ex.Variable | ex.Element):
            return hull([self.box[index] for index in self.candidates(node)] or [ANYTHING])
        if isinstance(node, ex.Named):
            return self.of(node.body)
        if isinstance(node, LawFunction) and node.function in ("cdf", "survival", "laplace"):
            return EITHER
        if isinstance(node, ex.Operation) and not node.in_doubles:
            return self._operation(node)
        return EITHER if node.kind is Kind.CONDITION else ANYTHING

    def _operation(self, node: ex.Operation) -> Range:
        if node.operator == "if":
            test, then, otherwise = node.operands
            if self.of(test).is_point:
                return self.of(then if self.of(test).low else otherwise)
            return hull([self.of(then), self.of(otherwise)])
        operands = [self.of(operand) for operand in node.operands]
        if node.operator in COMPARISONS:
            return compared(node.operator, _difference(*operands))
        if node.operator in ("divide", "div") and node.operands[1].kind is not Kind.REAL:
            operands[1] = _whole_without_zero(operands[1])
        compute = _OPERATIONS.get(node.operator)
        return compute(*operands) if compute else ANYTHING


def compared(operator: str, difference: Range) -> Range:
    """The truth of a comparison, from the range of its left side less its right."""
    low, high = difference
    if operator in ("eq", "ne"):
        is_equal = Range(int(low == high == 0), int(low <= 0 <= high))
        return is_equal if operator == "eq" else _difference(ALWAYS, is_equal)
    if operator in ("gt", "ge"):
        low, high = _negated(difference)
    if operator in ("lt", "gt"):
        return Range(int(high < 0), int(low < 0))
    return Range(int(high <= 0), int(low <= 0))


def _within_doubles(x: Range) -> Range:
    low = -math.inf if x.low < -_LARGEST else min(x.low, _LARGEST)
    high = math.inf if x.high > _LARGEST else max(x.high, -_LARGEST)
    return Range(low, high)


def _sum(*terms: Range) -> Range:
    return Range(sum(term.low for term in terms), sum(term.high for term in terms))


def _negated(x: Range) -> Range:
    return Range(-x.high, -x.low)


def _difference(x: Range, y: Range) -> Range:
    return _sum(x, _negated(y))


def _times(a: End, b: End) -> End:
    if not a or not b:
        return 0
    if isinstance(a, float) or isinstance(b, float):
        return math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b


def _product(x: Range, y: Range) -> Range:
    corners = [_times(a, b) for a in x for b in y]
    return Range(min(corners), max(corners))


def _whole_without_zero(x: Range) -> Range:
    """A divisor that is 0 faults."""
    if x == NEVER:
        return x
    return Range(x.low or 1, x.high or -1)


def _quotient(x: Range, y: Range) -> Range:
    if y.low <= 0 <= y.high:
        return ANYTHING
    low, high = (0 if isinstance(end, float) else 1 / Fraction(end) for end in reversed(y))
    return _product(x, Range(low, high))


def _rounded(x: Range, rounding: Callable[[End], int]) -> Range:
    return Range(*(end if isinstance(end, float) else rounding(end) for end in x))


def _modulo(x: Range, y: Range) -> Range:
    if y.is_point and (quotient := _rounded(_quotient(x, y), math.floor)).is_point:
        return _difference(x, _product(quotient, y))
    return hull([NEVER, y])


def _absolute(x: Range) -> Range:
    return Range(max(x.low, -x.high, 0), x.magnitude)


def _least(*operands: Range) -> Range:
    return Range(min(x.low for x in operands), min(x.high for x in operands))


def _greatest(*operands: Range) -> Range:
    return Range(max(x.low for x in operands), max(x.high for x in operands))


def _increasing(function: Callable[[float], float], x: Range) -> Range:
    """Of a function that is computed in doubles. Where that fails, the end is infinite."""

    def end(argument: End, side: int) -> End:
        try:
            value = Fraction(function(float(argument)))
        except (OverflowError, ValueError):
            return side * math.inf
        return value + side * (_FUNCTION_MARGIN * abs(value) + _LEAST)

    return Range(end(x.low, -1), end(x.high, 1))


def _exponential(x: Range) -> Range:
    return _greatest(_increasing(math.exp, x), NEVER)


def _power(base: Range, exponent: Range) -> Range:
    order = exponent.low
    if exponent.is_point and 0 <= order <= _MOST_EXACT_EXPONENT and order == int(order):
        factor = base if int(order) % 2 else _absolute(base)
        return reduce(_product, [factor] * int(order), ALWAYS)
    if base.low < 0:
        return ANYTHING
    return _exponential(_within_doubles(_product(exponent, _increasing(math.log, base))))


_OPERATIONS: dict[str, Callable[..., Range]] = {
    "or": _greatest,
    "and": _least,
    "not": lambda x: _difference(ALWAYS, x),
    "add": _sum,
    "sub": _difference,
    "mul": lambda *factors: reduce(_product, factors),
    "divide": _quotient,
    "div": lambda x, y: _rounded(_quotient(x, y), math.floor),
    "mod": _modulo,
    "neg": _negated,
    "power": _power,
    "min": _least,
    "max": _greatest,
    "abs": _absolute,
    "floor": lambda x: _rounded(x, math.floor),
    "ceil": lambda x: _rounded(x, math.ceil),
    "sqrt": lambda x: _greatest(_increasing(math.sqrt, x), NEVER),
    "exp": _exponential,
    "ln": lambda x: _increasing(math.log, x),
    "log10": lambda x: _increasing(math.log10, x),
    "sin": lambda _: Range(-1, 1),
    "cos": lambda _: Range(-1, 1),
    "in_list": lambda *_: ALWAYS,
    "in_steps": lambda *_: ALWAYS,
    "remainder": lambda *others: _greatest(_difference(ALWAYS, _sum(*others)), NEVER),
    "expm1": lambda x: _increasing(math.expm1, x),
}
