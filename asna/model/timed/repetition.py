"""Proves from an expression that it repeats, or stays as it is, from some time on.

Each node gets a slope a such that f(t + P) = f(t) + a P, for every P that is a multiple of the cycles found on the way.
The time has the slope 1. A sine or a remainder of what has a slope has none itself, and adds a cycle. What interval
arithmetic shows to be constant from some time on has none either. The expression repeats if its own slope is 0.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.operators import COMPARISONS
from asna.model.timed.enclosures import Enclosures

_SAME = 1e-14  # relative: one number, found through a few different operations
_MOST_CYCLES = 100_000  # of one length in a common period
_DIGITS = 14  # to which a cycle is rounded, if that only takes away the rounding of 2π / (2π / 24)


class Repetition(NamedTuple):
    """What becomes of some functions of time after `origin`."""

    origin: float = 0.0
    cycles: frozenset[float] = frozenset()  # the periods of their parts
    drifts: bool = False  # whether some neither repeats nor stays as it is

    @classmethod
    def of_dates(cls, dates: Sequence[Fraction], step: Fraction | None) -> Repetition:
        """Those of a scheduled event. With a step, it recurs from the one date on."""
        origin = float(max(dates[-1] - (step or 0), Fraction(0)))
        return cls(origin, frozenset([float(step)] if step else []))

    def joined(self, other: Repetition) -> Repetition:
        return Repetition(max(self.origin, other.origin), self.cycles | other.cycles, self.drifts or other.drifts)

    @property
    def is_constant(self) -> bool:
        return not self.drifts and not self.cycles

    @property
    def period(self) -> Fraction | None:
        return None if self.drifts else common_period(self.cycles)


def common_period(cycles: Iterable[float]) -> Fraction | None:
    """None if there are none, or their least common multiple is too long."""
    lengths = sorted(cycles)
    if not lengths:
        return None
    ratios = [Fraction(length / lengths[0]).limit_denominator(_MOST_CYCLES) for length in lengths]
    multiple = math.lcm(*(ratio.numerator for ratio in ratios))
    pairs = zip(ratios, lengths, strict=True)
    if multiple > _MOST_CYCLES or not all(
        math.isclose(own * lengths[0], length, rel_tol=_SAME) for own, length in pairs
    ):
        return None
    return Fraction(repr(_rounded(multiple * lengths[0])))


def _rounded(length: float) -> float:
    short = float(f"{length:.{_DIGITS}g}")
    return short if abs(short - length) <= 4 * math.ulp(length) else length


def repetition_of(root: Expression, spans: Enclosures, origin: float) -> Repetition:
    """`spans` are those from the origin on."""
    slopes = _Slopes(spans)
    matters = spans.relevance(root)
    for node in spans.nodes:
        if np.any(matters[node] & spans.of(node).is_open):
            slopes.add(node, [bool(np.any(matters.get(operand, True))) for operand in node.operands])
    return Repetition(origin, frozenset(map(_rounded, slopes.cycles)), drifts=slopes.of(root) != 0)


class _Slopes:
    """nan stands for a node that has no slope."""

    def __init__(self, spans: Enclosures) -> None:
        self.cycles: set[float] = set()
        self._spans = spans
        self._known: dict[Expression, float] = {}

    def of(self, node: Expression) -> float:
        return self._known.get(node, 0.0)

    def add(self, node: Expression, is_needed: list[bool]) -> None:
        slopes = list(map(self.of, node.operands))
        if isinstance(node, ex.Time):
            self._known[node] = 1.0
        elif any(slopes):
            self._known[node] = self._of_sloped(node, slopes, is_needed)

    def _of_sloped(self, node: Expression, slopes: list[float], is_needed: list[bool]) -> float:
        if not isinstance(node, ex.Operation):
            return slopes[0] if isinstance(node, ex.Named) else math.nan
        first, *others = slopes
        needed = [slope for slope, counts in zip(slopes, is_needed, strict=True) if counts]
        match node.operator:
            case "add":
                return _net(slopes)
            case "sub":
                return _net([first, -others[0]])
            case "neg":
                return -first
            case "mul":
                return self._of_product(node, slopes)
            case "min" | "max":
                return _common(needed)
            case "if":
                return math.nan if first else _common(needed[1:])
            case "abs" if np.all(self._spans.of(node.operands[0]).low >= 0):
                return first
            case "floor" | "ceil":
                return self._with_cycle(first, 1.0, first)
            case "sin" | "cos":
                return self._with_cycle(first, 2 * math.pi, 0.0)
            case "divide" | "div" | "mod":
                return self._of_division(node.operator, first, self._constant(node.operands[1]))
        return 0.0 if node.operator in COMPARISONS and first == others[0] else math.nan

    def _of_product(self, product: Expression, slopes: list[float]) -> float:
        if np.count_nonzero(slopes) > 1:
            return math.nan
        return math.prod(slope or self._constant(own) for own, slope in zip(product.operands, slopes, strict=True))

    def _of_division(self, operator: str, slope: float, divisor: float) -> float:
        if not divisor:
            return math.nan
        if operator == "divide":
            return slope / divisor
        return self._with_cycle(slope, divisor, slope / divisor if operator == "div" else 0.0)

    def _with_cycle(self, slope: float, turn: float, result: float) -> float:
        """For an operation that repeats whenever its operand has grown by `turn`."""
        if not slope or not math.isfinite(turn / slope):
            return math.nan
        self.cycles.add(abs(turn / slope))
        return result

    def _constant(self, node: Expression) -> float:
        """Its one value in all states and at all times, or nan."""
        span = self._spans.of(node)
        return float(span.low.min()) if span.low.min() == span.high.max() else math.nan


def _net(slopes: list[float]) -> float:
    total = sum(slopes)
    return 0.0 if abs(total) <= _SAME * max(map(abs, slopes)) else total


def _common(slopes: list[float]) -> float:
    return slopes[0] if slopes and all(slope == slopes[0] for slope in slopes) else math.nan
