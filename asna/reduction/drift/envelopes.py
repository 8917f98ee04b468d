"""How large a gain can be anywhere in a box of states.

An envelope is K (1 + d)^p, where d adds up how far the components with no end have gone from their other end.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Rule, Timing
from asna.model.boxes import ANYTHING, Box, Ranges
from asna.model.expressions import Expression
from asna.model.operators import PROBABILITY_SLACK, Kind

_MOST_ORDER = 6  # no proof is within reach for a higher power
_ROUNDING_MARGIN = 1 + 1e-9  # for the products and sums of doubles here


class Envelope(NamedTuple):
    factor: float  # the K above; infinite if no envelope is known
    order: int = 0  # the p above


NOTHING = Envelope(0.0)
UNKNOWN = Envelope(math.inf)


class Envelopes:
    """Over one box. Each is for the positive part of a gain."""

    def __init__(self, box: Box) -> None:
        self._ranges = Ranges(box)
        self._sizes = _Sizes(self._ranges)

    def of(self, gain: Expression) -> Envelope:
        most = self._ranges.of(gain).high
        if most <= 0:
            return NOTHING
        return _checked(Envelope(float(most)) if most < math.inf else self._sizes.of(gain))

    def of_completions(self, rules: Iterable[Rule], gain: Expression, pace: float) -> Envelope:
        """Per unit time, for a gain at each completion of some rules. An instant one has its weight times the pace."""
        terms = []
        for rule in rules:
            scale = Envelope(pace if rule.event.timing is Timing.INSTANT else 1.0)
            chance = min(self.of(rule.alternative.probability), Envelope(1 + PROBABILITY_SLACK), key=_severity)
            terms.append(_product([scale, self.of(rule.situation.rate), chance, self.of(gain)]))
        return _checked(_sum(terms))


def _severity(envelope: Envelope) -> tuple[int, float]:
    return envelope.order, envelope.factor


def _checked(found: Envelope) -> Envelope:
    if found.order > _MOST_ORDER or not found.factor < math.inf:
        return UNKNOWN
    return Envelope(found.factor * _ROUNDING_MARGIN, found.order)


def _sum(terms: list[Envelope]) -> Envelope:
    return Envelope(sum(term.factor for term in terms), max((term.order for term in terms), default=0))


def _product(factors: list[Envelope]) -> Envelope:
    if NOTHING in factors:
        return NOTHING
    return Envelope(math.prod(own.factor for own in factors), sum(own.order for own in factors))


class _Sizes:
    """Envelopes for the absolute values of expressions."""

    def __init__(self, ranges: Ranges) -> None:
        self._ranges = ranges
        self._known: dict[Expression, Envelope] = {}

    def of(self, node: Expression) -> Envelope:
        if node not in self._known:
            size = self._ranges.of(node).magnitude
            self._known[node] = Envelope(float(size)) if size < math.inf else self._unbounded(node)
        return self._known[node]

    def _unbounded(self, node: Expression) -> Envelope:
        if isinstance(node, ex.Variable | ex.Element):
            box = [self._ranges.box[index] for index in ex.indices(node)]
            if ANYTHING in box:
                return UNKNOWN
            return Envelope(max(1.0, *(abs(float(end)) for own in box for end in own if math.isfinite(end))), 1)
        if isinstance(node, ex.Named):
            return self.of(node.body)
        if not isinstance(node, ex.Operation):
            return UNKNOWN
        return self._operation(node, [self.of(operand) for operand in node.operands])

    def _operation(self, node: ex.Operation, operands: list[Envelope]) -> Envelope:
        first = operands[0]
        last = self._ranges.of(node.operands[-1])
        match node.operator:
            case "add" | "sub" | "neg" | "abs" | "min" | "max" | "if":
                return _sum(operands)
            case "mul":
                return _product(operands)
            case "floor" | "ceil" | "sqrt":
                return Envelope(first.factor + 1, first.order)
            case "ln" | "log10" if last.low >= 1:
                return first
            case "divide" | "div" if node.operands[1].kind is not Kind.REAL:  # a whole divisor is at least 1 in size
                return Envelope(first.factor + 1, first.order)
            case "divide" | "div" if last.low > 0:
                return Envelope(first.factor / float(last.low) + 1, first.order)
            case "power" if last.low >= 0 and last.high <= _MOST_ORDER:
                return _product([Envelope(max(first.factor, 1.0), first.order)] * math.ceil(last.high))
        return UNKNOWN
