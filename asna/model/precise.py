"""Real expressions to the last digit of a double, by interval arithmetic at rising precision.

Each operation gives an interval that holds its true value; see `intervals`. Integers and conditions are taken as they
are; `ties` decides them.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from weakref import WeakKeyDictionary

from asna.model.intervals import Interval, Intervals, Rounded, settle
from asna.model.nodes import Constant, Elapsed, Expression, Input, LawFunction, Named, Operation, Parameter
from asna.model.operators import OPERATORS, PROBABILITY_SLACK, Fault, Kind, Number, checked_real
from asna.model.precise_laws import law_statistic

_SMALL_POWER = 64  # whole powers up to this are multiplied out, so that they stay exact where they can

# The interval of each constant, by precision: a formula is folded from its leaves up, and each is needed again.
_CONSTANTS: WeakKeyDictionary[Expression, dict[int, Interval]] = WeakKeyDictionary()


def precise_value(node: Expression, inputs: Mapping[Expression, float] | None = None) -> Rounded:
    """`inputs` has the integers, conditions and `elapsed` under the node, with nan for one that has no value.

    Raises `Fault` where the node has no value.
    """
    rounded = settle(lambda on: _Encloser(on, inputs or {}).of(node))
    checked_real(rounded.value)
    return rounded


class _Encloser:
    """The intervals of expressions, at one precision."""

    def __init__(self, on: Intervals, inputs: Mapping[Expression, float]) -> None:
        self._on = on
        self._inputs = inputs
        self._varying: dict[Expression, Interval] = {}

    def of(self, node: Expression) -> Interval:
        if node.value is None:
            if node not in self._varying:
                self._varying[node] = self._compute(node)
            return self._varying[node]
        known = _CONSTANTS.setdefault(node, {})
        if self._on.bits not in known:
            known[self._on.bits] = self._compute(node)
        return known[self._on.bits]

    def _given(self, node: Expression) -> Number:
        value = self._inputs.get(node, math.nan) if node.value is None else node.value
        if isinstance(value, float) and math.isnan(value):
            raise Fault("a part of this has no value", "exclude this case with a condition")
        return value

    def _compute(self, node: Expression) -> Interval:
        is_exact = node.value is not None and not isinstance(node.value, float)
        if is_exact or node.kind is not Kind.REAL:
            return self._on.number(self._given(node))
        match node:
            case Constant() | Elapsed() | Input() | Operation(in_doubles=True):
                return self._on.number(self._given(node))
            case Parameter():
                return self.of(node.definition)
            case Named():
                return self.of(node.body)
            case LawFunction():
                return law_statistic(self._on, self.of, node)
            case Operation(operator="if", operands=(test, then, otherwise)):
                return self.of(then if self._given(test) else otherwise)
        assert isinstance(node, Operation)
        return _OPERATIONS[node.operator](self._on, *map(self.of, node.operands))


def _fault_as(name: str, *operands: float) -> None:
    """Raises the fault that the operator has for these operands, so that it comes in the usual words."""
    OPERATORS[name].compute(*operands)


def _divide(on: Intervals, a: Interval, b: Interval) -> Interval:
    if on.is_zero(b):
        _fault_as("divide", 1, 0)
    return a / b


def _mod(on: Intervals, a: Interval, b: Interval) -> Interval:
    quotient = _divide(on, a, b)
    if abs(quotient).b == math.inf:
        return on.anything
    # A quotient that cannot be told from an integer counts as that integer, and leaves an interval around 0.
    whole = on.mp.floor(on.high(quotient))
    return a - b * on.iv.mpf(whole)


def _power(on: Intervals, base: Interval, exponent: Interval) -> Interval:
    power = on.nearest(exponent)
    if on.is_zero(base) and power < 0:
        return _divide(on, on.one, base)
    is_whole = power.is_integer()
    if is_whole and abs(power) <= _SMALL_POWER and exponent.delta == 0:
        return base ** int(power)
    if base.b < 0 and not is_whole:
        _fault_as("power", -1.0, 0.5)
    size = on.power(abs(base), exponent)
    is_odd = power % 2 == 1
    if base.a >= 0 or not is_odd:
        return size
    if base.b < 0:
        return -size
    return size * on.between(-1, 1)  # the sign of the base is not known


def _sqrt(on: Intervals, a: Interval) -> Interval:
    if a.b < 0:
        _fault_as("sqrt", on.nearest(a))
    return on.iv.sqrt(on.not_negative(a))


def _ln(on: Intervals, a: Interval) -> Interval:
    if a.b < 0 or on.is_zero(a):
        _fault_as("ln", on.nearest(a))
    return on.log(a)


def _binomial(on: Intervals, n: Interval, k: Interval) -> Interval:
    upper = checked_real(on.nearest(n))
    lower = checked_real(on.nearest(k))
    if OPERATORS["binomial"].compute(upper, lower) == 0:
        return on.zero
    return on.number(math.comb(int(upper), int(lower)))


def _remainder(on: Intervals, *probabilities: Interval) -> Interval:
    rest = 1 - _sum(probabilities)
    if rest.b < -PROBABILITY_SLACK:
        _fault_as("remainder", on.nearest(1 - rest))
    return on.not_negative(rest)


def _sum(terms: Sequence[Interval]) -> Interval:
    return reduce(operator.add, terms)


_OPERATIONS: dict[str, Callable[..., Interval]] = {
    "add": lambda _, *terms: _sum(terms),
    "sub": lambda _, a, b: a - b,
    "mul": lambda _, *factors: reduce(operator.mul, factors),
    "divide": _divide,
    "mod": _mod,
    "neg": lambda _, a: -a,
    "power": _power,
    "min": lambda on, *operands: reduce(on.least, operands),
    "max": lambda on, *operands: reduce(on.greatest, operands),
    "abs": lambda _, a: abs(a),
    "sqrt": _sqrt,
    "exp": Intervals.exp,
    "expm1": Intervals.expm1,
    "ln": _ln,
    "log10": lambda on, a: _ln(on, a) / on.iv.log(10),
    "sin": lambda on, a: on.iv.sin(a),
    "cos": lambda on, a: on.iv.cos(a),
    "pi": lambda on: on.one * on.iv.pi,
    "binomial": _binomial,
    "remainder": _remainder,
}
