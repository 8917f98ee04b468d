"""Expressions of the model as expressions of sympy."""

from __future__ import annotations

import operator
from collections.abc import Callable
from fractions import Fraction
from functools import reduce

import sympy

from asna.model import expressions as ex
from asna.model.laws import LawFunction
from asna.model.measures import At, Measure
from asna.solvers.estimate import NotApplicable

_FUNCTIONS: dict[str, Callable[..., sympy.Expr]] = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "sub": operator.sub,
    "divide": operator.truediv,
    "neg": operator.neg,
    "power": sympy.Pow,
    "sqrt": sympy.sqrt,
    "exp": sympy.exp,
    "ln": sympy.log,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "pi": lambda: sympy.pi,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "binomial": sympy.binomial,
    "mod": sympy.Mod,
    "div": lambda a, b: sympy.floor(a / b),
    "log10": lambda a: sympy.log(a, 10),
    "expm1": lambda a: sympy.exp(a) - 1,
    "remainder": lambda *others: 1 - reduce(operator.add, others),
}


def rational(value: float | Fraction | None) -> sympy.Rational:
    """0.1 means a tenth, as it does in a model's text."""
    assert value is not None
    exact = Fraction(repr(value)) if isinstance(value, float) else Fraction(value)
    return sympy.Rational(exact.numerator, exact.denominator)


def symbolic(
    node: ex.Expression, fixed: frozenset[str], measure: Callable[[ex.Expression], sympy.Expr] | None = None
) -> sympy.Expr:
    """The formula of an expression that reads no state. `measure` gives those of the measures in it.

    A parameter that is `fixed` is a number, and one made from others is written out.
    """

    def formula_of(part: ex.Expression) -> sympy.Expr:
        return symbolic(part, fixed, measure)

    match node:
        case Measure() | At():
            assert measure
            return measure(node)
        case ex.Parameter() if node.name in fixed:
            return rational(node.value)
        case ex.Parameter():
            return formula_of(node.definition) if node.definition.reads else sympy.Symbol(node.name)
        case LawFunction(function="mean") if node.law.family == "erlang":
            order, rate = node.law.arguments
            return formula_of(order) / formula_of(rate)
        case ex.Named():
            return formula_of(node.operands[0])
        case ex.Operation() if node.operator in _FUNCTIONS:
            return _FUNCTIONS[node.operator](*map(formula_of, node.operands))
        case ex.Operation(operator="if", operands=(condition, then, otherwise)) if condition.value is not None:
            return formula_of(then if condition.value else otherwise)
    if node.value is None or (isinstance(node, LawFunction) and node.reads):
        raise NotApplicable("it has a part with no closed form")
    return rational(node.value)
