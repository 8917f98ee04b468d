"""The operators on arrays of doubles, with the running error bound of `model.rounding`.

A condition is 0 or 1, and nan stands for a fault. Decisions are made in doubles.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce

import numpy as np

from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.distributions.base import CURVE_ROUNDINGS
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.model.operators import COMPARISONS, FOLDED, PROBABILITY_SLACK, ROUNDING, Kind
from asna.model.rounding import Bounded, constant_error, error_of
from asna.model.timed.law_curves import curve_of

Values = Bounded[Floats]

_EXACT = np.zeros(())
_SHIFT = 1e-7  # relative, of an argument: it shows the slope of a law's curve above the rounding


def values_of(
    nodes: Sequence[Expression], inputs: Mapping[Expression, Floats], times: Floats
) -> dict[Expression, Values]:
    """`nodes` are those that read the time, each after its operands. Inputs and times must broadcast."""
    found = {node: Values(column, _EXACT) for node, column in inputs.items()}
    for node in nodes:
        operands = [found[own] if own in found else _constant(own) for own in node.operands]
        match node:
            case ex.Time():
                found[node] = Values(times, ROUNDING * times)
            case LawFunction():
                found[node] = _law_function(node, *operands)
            case ex.Operation():
                found[node] = _operation(node, operands)
            case _:
                [found[node]] = operands
    return found


def _constant(node: Expression) -> Values:
    assert node.value is not None
    return Values(np.array(float(node.value)), np.array(constant_error(node)))


def _law_function(node: LawFunction, argument: Values) -> Values:
    curve = curve_of(node)
    value = curve.at(argument.value)
    size = abs(argument.value)
    change = abs(curve.at(argument.value * (1 - _SHIFT)) - value)  # not as a slope, which may overflow
    doubt = argument.error / size + CURVE_ROUNDINGS * ROUNDING
    return Values(value, np.nan_to_num(change * (doubt / _SHIFT)) + CURVE_ROUNDINGS * ROUNDING * value)


def _operation(node: ex.Operation, operands: list[Values]) -> Values:
    name = node.operator
    if name == "if":
        test, then, otherwise = operands
        value = np.where(test.value == 1, then.value, np.where(test.value == 0, otherwise.value, np.nan))
        return Values(value, np.where(test.value == 1, then.error, otherwise.error))
    if name in FOLDED or name in ("and", "or"):
        return reduce(partial(_operate, name, node.kind), operands)
    return _operate(name, node.kind, *operands)


def _operate(name: str, kind: Kind, *operands: Values) -> Values:
    value = _COMPUTE[name](*(operand.value for operand in operands))
    if kind is not Kind.REAL:
        return Values(value, _EXACT)
    if name == "mod":  # its jumps are found apart, so they are no error here
        return Values(value, operands[0].error + 2 * ROUNDING * abs(operands[0].value))
    error = error_of(name, value, list(operands), np.log)
    if name == "exp":  # at a late time the exponent is off by more than 1, which does not matter so far down
        [exponent] = operands
        error = np.where(np.exp(exponent.value + exponent.error) == 0, 0.0, error)
    return Values(value, error)


def _compared(name: str, left: Floats, right: Floats) -> Floats:
    return np.where(np.isnan(left) | np.isnan(right), np.nan, getattr(operator, name)(left, right))


def _divide(a: Floats, b: Floats) -> Floats:
    return np.where(b == 0, np.nan, a / b)


def _remainder(*probabilities: Floats) -> Floats:
    rest = 1 - reduce(operator.add, probabilities)
    return np.where(rest < -PROBABILITY_SLACK, np.nan, np.maximum(rest, 0.0))


def _second_if(undecided: int, left: Floats, right: Floats) -> Floats:
    return np.where(left == undecided, right, left)


def binomial(n: Floats, k: Floats) -> Floats:
    from scipy.special import comb

    return np.where((n >= 0) & (n % 1 == 0) & (k % 1 == 0), comb(n, k), np.nan)


_COMPUTE: dict[str, Callable[..., Floats]] = {
    **{name: partial(_compared, name) for name in COMPARISONS},
    "and": partial(_second_if, 1),
    "or": partial(_second_if, 0),
    "not": lambda condition: 1 - condition,
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "divide": _divide,
    "div": lambda a, b: np.floor(_divide(a, b)),
    "mod": lambda a, b: a - b * np.floor(_divide(a, b)),
    "neg": np.negative,
    "power": lambda base, exponent: np.power(base, exponent) + 0 * np.sign(base) * np.sign(exponent),  # keeps nan
    "min": np.minimum,
    "max": np.maximum,
    "abs": np.abs,
    "floor": np.floor,
    "ceil": np.ceil,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "expm1": np.expm1,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "binomial": binomial,
    "remainder": _remainder,
    "in_list": lambda index, size: np.where((index >= 1) & (index <= size), 1.0, np.nan),
    "in_steps": lambda is_reached, _: np.where(is_reached == 1, 1.0, np.nan),
}
