"""The derivative of an expression by a parameter, as an expression, so that it is computed with the same care.

It is built by the chain rule, from the leaves up (forward mode; see Griewank and Walther, Evaluating Derivatives).
It is that of the branch which holds: where `min`, `if`, `floor` or the like switches, the caller must look itself.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache

from asna.model import expressions as ex
from asna.model.expressions import ONE, ZERO, Expression, apply
from asna.model.laws import LawFunction, parameters_read
from asna.model.measures import At, Measure
from asna.model.operators import Kind


class NoRule(Exception):
    """The parameter stands in a function that is not differentiated."""


class Differentiator:
    """`of_measure` gives what stands for the derivative of a measure. A derivative that is surely 0 is `ZERO`."""

    def __init__(self, name: str, of_measure: Callable[[Measure], Expression]) -> None:
        self._name = name
        self._of_measure = of_measure
        self.moves = cache(self._reads_parameter)
        self.of = cache(self._derivative)

    def _reads_parameter(self, node: Expression) -> bool:
        return self._name in parameters_read(node)

    def _derivative(self, node: Expression) -> Expression:
        if isinstance(node, Measure):
            return self._of_measure(node)
        if not (node.reads & ex.MEASURES or self.moves(node)):
            return ZERO
        if isinstance(node, ex.Parameter):
            return ONE if node.name == self._name else self.of(node.definition)
        if isinstance(node, ex.Named):
            return self.of(node.body)
        if isinstance(node, At):
            return replace(node, operands=(self.of(node.body),))
        if isinstance(node, LawFunction):
            raise NoRule
        if not isinstance(node, ex.Operation) or node.kind in (Kind.CONDITION, Kind.NAME):
            return ZERO
        if node.operator in ("floor", "ceil", "div"):
            return ZERO
        slopes = [self.of(operand) for operand in node.operands]
        if all(slope is ZERO for slope in slopes):
            return ZERO
        return _chain_rule(node, slopes)


def _times(*factors: Expression) -> Expression:
    return ZERO if ZERO in factors else ex.product(*factors)


def _sum(*terms: Expression) -> Expression:
    return ex.total([term for term in terms if term is not ZERO])


def _minus(term: Expression) -> Expression:
    return ZERO if term is ZERO else apply("neg", term)


def _less(term: Expression, taken: Expression) -> Expression:
    return _sum(term, _minus(taken))


def _chain_rule(node: ex.Operation, slopes: list[Expression]) -> Expression:
    """`slopes` are the derivatives of the operands. `a` is the first operand, and `b` the last."""
    operands = node.operands
    a = operands[0]
    b = operands[-1]
    da = slopes[0]
    db = slopes[-1]
    match node.operator:
        case "add":
            return _sum(*slopes)
        case "sub":
            return _less(da, db)
        case "neg":
            return _minus(da)
        case "remainder":
            return _minus(_sum(*slopes))
        case "mul":
            terms = [_times(*operands[:k], slope, *operands[k + 1 :]) for k, slope in enumerate(slopes)]
            return _sum(*terms)
        case "divide":
            return apply("divide", _less(da, _times(node, db)), b)
        case "mod":
            return _less(da, _times(db, apply("div", a, b)))
        case "if":
            _, of_then, of_otherwise = slopes
            return apply("if", a, of_then, of_otherwise)
        case "abs":
            return apply("if", apply("lt", a, ZERO), _minus(da), da)
        case "min" | "max":
            return _of_extreme(node.operator, operands, slopes)
        case "sqrt":
            twice = _times(ex.constant(2), node)
            return _unless_zero(da, apply("divide", da, twice))
        case "exp" | "expm1":
            return _times(apply("exp", a), da)
        case "sin":
            return _times(apply("cos", a), da)
        case "cos":
            return _minus(_times(apply("sin", a), da))
        case "ln":
            return apply("divide", da, a)
        case "log10":
            ln_ten = apply("ln", ex.constant(10))
            return apply("divide", da, _times(a, ln_ten))
        case "power":
            lowered = apply("power", a, apply("sub", b, ONE))
            by_base = _unless_zero(_times(b, da), _times(b, da, lowered))
            by_exponent = _unless_zero(_times(node, db), _times(node, db, apply("ln", a)))
            return _sum(by_base, by_exponent)
    raise NoRule


def _unless_zero(factor: Expression, term: Expression) -> Expression:
    """The term, which has that factor; where the factor is 0, the rest of it may have no value."""
    if factor is ZERO:
        return ZERO
    if factor.reads & ex.MEASURES:
        return term
    return apply("if", apply("eq", factor, ZERO), ZERO, term)


def _of_extreme(operator: str, operands: tuple[Expression, ...], slopes: list[Expression]) -> Expression:
    """The slope of the operand that is the least or the greatest; the first of them, in a tie."""
    beats = "lt" if operator == "min" else "gt"
    slope = slopes[0]
    for k in range(1, len(operands)):
        takes_over = apply(beats, operands[k], apply(operator, *operands[:k]))
        slope = apply("if", takes_over, slopes[k], slope)
    return slope
