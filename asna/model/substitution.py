"""Expressions with something put in for their components."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from asna.model import expressions as ex
from asna.model.automaton import Rule
from asna.model.evaluation import evaluator
from asna.model.expressions import ELAPSED, PARAMETERS, STATE, TIME, Expression
from asna.model.laws import LawFunction, law_function
from asna.model.operators import Kind

_OPEN = ELAPSED | TIME  # what a state does not tell
_NEUTRAL_ON_THE_RIGHT = {"sub": 0, "divide": 1, "power": 1}


def rebuilt(node: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """The node with `change` applied to its operands; names are written out."""
    operands = [change(operand) for operand in node.operands]
    if isinstance(node, LawFunction):
        return law_function(node.function, node.law, operands, node.place)
    if isinstance(node, ex.Operation):
        return ex.apply(node.operator, *operands, place=node.place)
    return operands[0]


def in_state(node: Expression, vector: Sequence[int], fixed: frozenset[str] = frozenset()) -> Expression:
    """The expression in one state, as a formula in the parameters and the time. `fixed` ones become numbers."""
    if isinstance(node, ex.Parameter):
        if node.name in fixed and node.value is not None:
            return ex.constant(node.value)
        return node
    is_discrete = node.kind in (Kind.CONDITION, Kind.NAME) or isinstance(node, ex.Variable | ex.Element)
    if is_discrete and not node.reads & _OPEN:
        return ex.constant(int(evaluator(node)(vector)))
    keeps_its_name = isinstance(node, ex.Named) and not node.reads & STATE and not fixed
    if keeps_its_name or not node.operands:
        return node
    if ex.is_operation(node, "if"):
        test, then, otherwise = node.operands
        if not test.reads & _OPEN:
            return in_state(then if evaluator(test)(vector) else otherwise, vector, fixed)
    if node.kind is Kind.CONDITION and (node.reads & ELAPSED or not node.reads & STATE):
        return node
    formula = _tidied(rebuilt(node, lambda operand: in_state(operand, vector, fixed)))
    is_rounded = isinstance(node, ex.Operation) and node.in_doubles and not node.reads & TIME
    if is_rounded and (value := evaluator(node)(vector)) != formula.value:
        return ex.constant(value)  # the formula is exact, and doubles decide otherwise
    return formula


def _tidied(node: Expression) -> Expression:
    """Numbers are gathered in front of a product, and terms that change nothing are dropped."""
    if not isinstance(node, ex.Operation):
        return node
    if node.value is not None and not node.reads & PARAMETERS:
        return node if isinstance(node.value, float) else ex.constant(node.value)
    if node.operator == "mul":
        return _tidied_product(node.operands)
    if node.operator == "add":
        return ex.total([operand for operand in node.operands if not ex.is_literal(operand, 0)])
    if node.operator in _NEUTRAL_ON_THE_RIGHT:
        left, right = node.operands
        if ex.is_literal(right, _NEUTRAL_ON_THE_RIGHT[node.operator]):
            return left
    return node


def _tidied_product(operands: Sequence[Expression]) -> Expression:
    factors: list[Expression] = []
    for operand in operands:
        factors += operand.operands if ex.is_operation(operand, "mul") else [operand]
    number = Fraction(1)
    others = []
    for factor in factors:
        if isinstance(factor, ex.Constant) and factor.value is not None:
            number *= Fraction(factor.value)
        else:
            others.append(factor)
    if number == 0:
        return ex.ZERO
    coefficient = ex.constant(int(number) if number.denominator == 1 else number)
    return ex.product(coefficient, *others)


def rate_formula(rule: Rule, vector: Sequence[int], fixed: frozenset[str] = frozenset()) -> Expression:
    """The rate of an arc; for an instant event its weight, and for a general clock its probability."""
    return in_state(ex.product(rule.situation.rate, rule.alternative.probability), vector, fixed)
