"""A number as a weighted sum of conditions and of other numbers."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable

from asna.model import expressions as ex
from asna.model.operators import Kind


class Sum:
    """The difference of two expressions. Every condition has a positive weight, and may be negated for that."""

    def __init__(self, plus: ex.Expression, minus: ex.Expression, is_binary: Callable[[int], bool]) -> None:
        self.constant = 0.0
        self.conditions: list[tuple[ex.Expression, float]] = []
        self.numbers: dict[ex.Expression, float] = defaultdict(float)
        self._is_binary = is_binary
        self._add(plus, 1.0)
        self._add(minus, -1.0)

    def _add(self, term: ex.Expression, weight: float) -> None:
        term = ex.bare(term)
        operands = term.operands
        varying = [operand for operand in operands if operand.value is None]
        constants = [float(operand.value) for operand in operands if operand.value is not None]
        if term.value is not None:
            self.constant += weight * float(term.value)
        elif condition := self._as_condition(term):
            self._add_condition(condition, weight)
        elif ex.is_operation(term, "add"):
            for operand in operands:
                self._add(operand, weight)
        elif ex.is_operation(term, "sub", "neg"):
            for operand in operands[:-1]:
                self._add(operand, weight)
            self._add(operands[-1], -weight)
        elif ex.is_operation(term, "mul") and len(varying) == 1:
            self._add(varying[0], weight * math.prod(constants))
        elif ex.is_operation(term, "divide") and operands[1].value:
            self._add(operands[0], weight / constants[0])
        elif ex.is_operation(term, "if") and varying == [operands[0]]:
            then, otherwise = constants
            self.constant += weight * otherwise
            self._add_condition(operands[0], weight * (then - otherwise))
        elif weight:
            self.numbers[term] += weight

    def _add_condition(self, condition: ex.Expression, weight: float) -> None:
        if weight > 0:
            self.conditions.append((condition, weight))
        elif weight < 0:
            self.constant += weight
            self.conditions.append((ex.apply("not", condition), -weight))

    def _as_condition(self, term: ex.Expression) -> ex.Expression | None:
        """That the term is 1, if it can only be 0 or 1. Structure functions are often written so."""
        term = ex.bare(term)
        if term.kind is Kind.CONDITION:
            return term
        if isinstance(term, ex.Variable):
            return ex.apply("eq", term, ex.ONE) if self._is_binary(term.index) and not term.labels else None
        if ex.is_operation(term, "sub") and term.operands[0].value == 1:
            inner = self._as_condition(term.operands[1])
            return ex.apply("not", inner) if inner else None
        if not ex.is_operation(term, "mul", "min", "max"):
            return None
        parts = [condition for condition in map(self._as_condition, term.operands) if condition]
        if len(parts) < len(term.operands):
            return None
        return ex.any_of(parts) if ex.is_operation(term, "max") else ex.all_of(parts)
