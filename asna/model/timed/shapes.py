"""What an operation may do within a span of time, told from the intervals of its operands.

Samples can step over a narrow burst at every level of refinement, and intervals cannot. An operation *switches* where
its value or its slope may jump. It is *tame* where it can make no peak much narrower than the span out of operands that
have none. Where every operation is tame and none switches, a few samples show the whole expression.
"""

from __future__ import annotations

from itertools import combinations

import numpy as np

from asna.matrices.arrays import Mask
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.operators import DECIDING, Kind
from asna.model.timed.enclosures import Enclosures, Span, absolute, difference, quotient
from asna.model.timed.factors import form_of
from asna.model.timed.law_curves import curve_of

# Over these ranges of an operand, 17 samples still show a peak.
_WIDEST_EXPONENT = 40.0
_WIDEST_RATIO = 16.0
_WIDEST_ANGLE = 8.0
_HIGHEST_PLAIN_POWER = 16
_MOST_MARKS = 2  # of a law, within the span

_LEAST_EXPONENT = -745.0  # e^x has underflowed below this
_KINKED = ("min", "max", "abs")


def can_switch(node: Expression) -> bool:
    return isinstance(node, LawFunction) or ex.is_operation(node, *DECIDING, *_KINKED)


def switches(node: Expression, spans: Enclosures) -> Mask:
    operands = list(map(spans.of, node.operands))
    first = operands[0]
    if isinstance(node, LawFunction):
        kinks = curve_of(node).kinks
        return np.searchsorted(kinks, first.high, side="right") > np.searchsorted(kinks, first.low, side="right")
    if ex.is_operation(node, "abs"):
        return (first.low < 0) & (first.high >= 0)
    if ex.is_operation(node, "min", "max"):
        return _may_cross(node, operands)
    if ex.is_operation(node, "mod"):
        turns = quotient(*operands)
        return np.floor(turns.low) < np.floor(turns.high)
    return spans.of(node).is_open


def _may_cross(extreme: Expression, spans: list[Span]) -> Mask:
    crosses = np.array(False)
    for (left, left_span), (right, right_span) in combinations(zip(extreme.operands, spans, strict=True), 2):
        if (left.reads | right.reads) & ex.STATE or form_of(left) != form_of(right):  # like ones cross everywhere
            gap = difference(left_span, right_span)
            crosses = crosses | ((gap.low < 0) & (gap.high >= 0))
    return crosses


def is_tame(node: Expression, spans: Enclosures) -> Mask:
    if not isinstance(node, LawFunction | ex.Operation):
        return np.array(True)
    first = spans.of(node.operands[0])
    last = spans.of(node.operands[-1])
    if isinstance(node, LawFunction):
        marks = curve_of(node).marks
        return np.searchsorted(marks, first.high) - np.searchsorted(marks, first.low) <= _MOST_MARKS
    match node.operator:
        case "exp" | "expm1":
            return ~(first.high - np.maximum(first.low, _LEAST_EXPONENT) > _WIDEST_EXPONENT)
        case "sin" | "cos":
            return ~(first.high - first.low > _WIDEST_ANGLE)
        case "divide" | "sqrt" | "ln" | "log10":
            return _has_narrow_ratio(last)
        case "power":
            return _is_tame_power(first, last, spans.of(node))
    return np.array(True)


def _has_narrow_ratio(span: Span) -> Mask:
    size = absolute(span)
    return ~(size.high > _WIDEST_RATIO * size.low)


def _is_tame_power(base: Span, exponent: Span, power: Span) -> Mask:
    is_whole = ~exponent.is_open & (exponent.low % 1 == 0) & (exponent.low >= 0)
    size = absolute(power)
    is_narrow = ~(np.log(size.high) - np.maximum(np.log(size.low), _LEAST_EXPONENT) > _WIDEST_EXPONENT)
    is_polynomial = is_whole & (exponent.low <= _HIGHEST_PLAIN_POWER)
    return is_polynomial | (is_narrow & (is_whole | _has_narrow_ratio(base)))


def changes_smoothly(automaton: Automaton) -> bool:
    """Whether some rate or probability is not constant between its jumps."""
    rules = automaton.rules if automaton.reads_time else ()
    return not all(is_stepwise(rule.situation.rate) and is_stepwise(rule.alternative.probability) for rule in rules)


def is_stepwise(node: Expression) -> bool:
    """Whether its form shows that it is constant between its jumps."""
    if node.kind is not Kind.REAL or not node.reads & ex.TIME:
        return True
    return not isinstance(node, ex.Time) and all(map(is_stepwise, node.operands))
