"""Expressions as ratios of polynomials, over a cell of states in which some components are left open."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from sympy.polys.rings import PolyElement as Polynomial
from sympy.polys.rings import PolyRing

from asna.model import expressions as ex
from asna.model.boxes import End, Range, compared
from asna.model.evaluation import evaluator
from asna.model.expressions import Expression
from asna.model.operators import COMPARISONS, Kind, Number
from asna.reduction.drift.certificate import NoProof
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.support import Support, members

_RATIONAL = ("add", "sub", "mul", "divide", "neg", "min", "max", "abs", "if", "remainder")
_MOST_EXPONENT = 8  # a higher power would make the linear programme too large


class Ratio(NamedTuple):
    """The denominator is positive over the whole cell."""

    numerator: Polynomial
    denominator: Polynomial


class Undecided(Exception):
    """The value depends on a question that the cell leaves open.

    That is the sign of a polynomial; or else the truth of a condition, for which 1 and 0 stand.
    """

    def __init__(self, question: Hashable) -> None:
        super().__init__()
        self.question = question


class Unreachable(Exception):
    """The rules fault here, so a model without errors never comes here."""


class Region:
    """Variable i runs from 0 to `widths[i]`. `answers` are assumed for what that leaves undecided."""

    def __init__(self, ring: PolyRing, widths: Sequence[End], answers: Mapping[Hashable, int]) -> None:
        self.ring = ring
        self.widths = widths
        self.answers = answers
        self._ranges: dict[Polynomial, Range] = {}

    def range_of(self, polynomial: Polynomial) -> Range:
        if polynomial not in self._ranges:
            self._ranges[polynomial] = self._range(polynomial)
        return self._ranges[polynomial]

    def _range(self, polynomial: Polynomial) -> Range:
        low: End = 0
        high: End = 0
        for powers, coefficient in polynomial.items():
            exact = as_fraction(coefficient)
            farthest = math.prod(width**power for width, power in zip(self.widths, powers, strict=True) if power)
            ends = (0 if any(powers) else exact, exact * farthest)
            low += min(ends)
            high += max(ends)
        return Range(low, high)

    def holds(self, operator: str, difference: Polynomial) -> bool:
        """Whether a polynomial compares so with 0."""
        truth = compared(operator, self.range_of(difference))
        if truth.is_point:
            return bool(truth.low)
        sign = self.answer(difference.monic()) * (1 if difference.LC > 0 else -1)
        return bool(compared(operator, Range(sign, sign)).low)

    def answer(self, question: Hashable) -> int:
        if question not in self.answers:
            raise Undecided(question)
        return self.answers[question]


def as_fraction(coefficient: Polynomial) -> Fraction:
    return Fraction(int(coefficient.numerator), int(coefficient.denominator))


def constant_of(polynomial: Polynomial) -> Fraction:
    return as_fraction(polynomial.get(polynomial.ring.zero_monom, 0))


class Algebra:
    """Evaluates in one state, whose components are polynomials. `support` and `prints` only save work."""

    def __init__(self, region: Region, state: Sequence[Polynomial], support: Support, prints: Fingerprints) -> None:
        self.state = state
        self._region = region
        self._support = support
        self._prints = prints
        self._open = sum(1 << index for index, value in enumerate(state) if not value.is_ground)
        self.vector = [int(constant_of(value)) for value in state]  # right for the components that are not open
        self._known: dict[Expression, Ratio] = {}

    def at(self, state: Sequence[Polynomial]) -> Algebra:
        return Algebra(self._region, state, self._support, self._prints)

    def of(self, node: Expression) -> Ratio:
        node = ex.bare(node)
        if node not in self._known:
            self._known[node] = self._computed(node)
        return self._known[node]

    def holds(self, condition: Expression) -> bool:
        return bool(self.of(condition).numerator)

    def polynomial(self, node: Expression) -> Polynomial:
        numerator, denominator = self.of(node)
        if not denominator.is_ground:
            raise _not_polynomial(node)
        return numerator.quo_ground(denominator.LC)

    def whole(self, node: Expression) -> int:
        value = self.polynomial(node)
        if not value.is_ground:
            raise _not_polynomial(node)
        return int(constant_of(value))

    def index(self, reference: Expression) -> int:
        """The component that a variable or an element stands for."""
        number = self.whole(reference.subscript) if isinstance(reference, ex.Element) else 1
        if not 1 <= number <= len(ex.indices(reference)):
            raise Unreachable
        return ex.indices(reference)[number - 1]

    def _number(self, value: Number) -> Ratio:
        ring = self._region.ring
        return Ratio(ring(ring.domain(*Fraction(value).as_integer_ratio())), ring.one)

    def _computed(self, node: Expression) -> Ratio:
        if node.value is not None:
            return self._number(node.value)
        if isinstance(node, ex.Variable | ex.Element):
            return Ratio(self.state[self.index(node)], self._region.ring.one)
        keeps_fractions = node.kind is Kind.REAL and ex.is_operation(node, *_RATIONAL)
        if not self._support.of(node) & self._open and not keeps_fractions:
            return self._number(evaluator(node)(self.vector))
        if not isinstance(node, ex.Operation):
            raise _not_polynomial(node)
        if node.operator in COMPARISONS:
            return self._number(self._comparison(node))
        return self._operation(node)

    def _comparison(self, node: ex.Operation) -> bool:
        """One that is not between polynomials may have either truth."""
        if not node.in_doubles:
            with suppress(NoProof):
                difference = _difference(*map(self.of, node.operands))
                return self._region.holds(node.operator, difference.numerator)
        read = tuple(self.state[index] for index in members(self._support.of(node)))
        return bool(self._region.answer((self._prints.of(node), read)))

    def _operation(self, node: ex.Operation) -> Ratio:
        match node.operator:
            case "if":
                test, then, otherwise = node.operands
                return self.of(then if self.holds(test) else otherwise)
            case "and":
                return self._number(all(map(self.holds, node.operands)))
            case "or":
                return self._number(any(map(self.holds, node.operands)))
            case "not":
                return self._number(not self.holds(node.operands[0]))
        return self._arithmetic(node, [self.of(operand) for operand in node.operands])

    def _arithmetic(self, node: ex.Operation, operands: list[Ratio]) -> Ratio:
        zero = self._number(0)
        match node.operator:
            case "add":
                return reduce(_sum, operands)
            case "sub":
                return _difference(*operands)
            case "neg":
                return _difference(zero, operands[0])
            case "mul":
                return reduce(product, operands)
            case "divide":
                return product(operands[0], self._inverse(operands[1], node))
            case "min":
                return reduce(lambda a, b: self._extreme("le", a, b), operands)
            case "max":
                return reduce(lambda a, b: self._extreme("ge", a, b), operands)
            case "abs":
                return self._extreme("ge", operands[0], _difference(zero, operands[0]))
            case "remainder":
                return self._extreme("ge", _difference(self._number(1), reduce(_sum, operands)), zero)
            case "power" if (exponent := node.operands[1].value) in range(_MOST_EXPONENT + 1):
                return reduce(product, [operands[0]] * int(exponent or 0), self._number(1))
        raise _not_polynomial(node)

    def _extreme(self, operator: str, first: Ratio, second: Ratio) -> Ratio:
        return first if self._region.holds(operator, _difference(first, second).numerator) else second

    def _inverse(self, divisor: Ratio, node: Expression) -> Ratio:
        numerator, denominator = divisor
        if not numerator:
            raise Unreachable
        low, high = self._region.range_of(numerator)
        if low <= 0 <= high:
            raise _not_polynomial(node)
        scale = abs(numerator.LC) if low > 0 else -abs(numerator.LC)  # so that like denominators are equal
        return Ratio(denominator.quo_ground(scale), numerator.quo_ground(scale))


def product(first: Ratio, second: Ratio) -> Ratio:
    return Ratio(first.numerator * second.numerator, first.denominator * second.denominator)


def _sum(first: Ratio, second: Ratio) -> Ratio:
    if first.denominator == second.denominator:
        return Ratio(first.numerator + second.numerator, first.denominator)
    numerator = first.numerator * second.denominator + second.numerator * first.denominator
    return Ratio(numerator, first.denominator * second.denominator)


def _difference(first: Ratio, second: Ratio) -> Ratio:
    return _sum(first, Ratio(-second.numerator, second.denominator))


def _not_polynomial(node: Expression) -> NoProof:
    where = f" on line {node.place.line}" if node.place else ""
    return NoProof(f"an expression{where} is no ratio of polynomials in the counters")
