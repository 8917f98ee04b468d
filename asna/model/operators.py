"""The one table of operators. It defines what every back end must compute, faults included."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import reduce
from typing import Any

Number = bool | int | Fraction | float

INTEGER_MAX = 2**63 - 1
INTEGER_MIN = -(2**63)
EXACT_REAL_MAX = 2**53  # past this a double no longer tells neighbouring integers apart
PROBABILITY_SLACK = 1e-9
ROUNDING = 2.0**-53  # the relative error of rounding to a double


class Kind(Enum):
    CONDITION = "a condition"
    INTEGER = "an integer"
    REAL = "a number"
    NAME = "a named value"


class Fault(Exception):
    """An operation has no value. The arguments are the cause and the remedy."""


@dataclass(frozen=True)
class Operator:
    """`operands` and `result` are None where they are integers if all operands are, and reals otherwise."""

    symbol: str
    precedence: int  # CALL for those written as functions
    arity: int | None  # None: one operand or more
    operands: Kind | None
    result: Kind | None
    compute: Callable[..., Any]
    partial: bool = False  # undefined for some operands, overflow aside


CALL = 10


def checked_integer(value: int) -> int:
    if not INTEGER_MIN <= value <= INTEGER_MAX:
        raise Fault("integer overflow: the value does not fit in 64 bits", "bound the component with a condition")
    return value


def checked_real(value: Any) -> Any:
    if not abs(value) <= 1.7976931348623157e308:
        raise Fault("overflow: the value is beyond 1e308", "change the units, or bound the expression")
    return value


def whole(value: Any) -> int:
    """The integer that a real stands for."""
    if value != math.floor(value):
        raise Fault(f"{float(value)!r} is not an integer", "use div, floor or ceil: / always gives a real number")
    return checked_integer(int(_told_apart(value)))


def _told_apart(value: Any) -> Any:
    if isinstance(value, float) and abs(value) > EXACT_REAL_MAX:
        raise Fault(f"overflow: {value:g} is too large to be an exact integer", "keep real values below 2^53 here")
    return value


def _divide(a: Any, b: Any) -> Any:
    if b == 0:
        raise Fault("division by zero", "exclude this case with a condition, or with if … then … else")
    return checked_real(a / b)


def _div(a: Any, b: Any) -> int:
    if isinstance(a, int) and b != 0:
        return a // b
    return math.floor(_told_apart(_divide(_told_apart(a), b)))


def _mod(a: Any, b: Any) -> Any:
    return a - b * _div(a, b)


def _power(a: Any, b: Any) -> Any:
    if a == 0 and b < 0:
        return _divide(1, 0)
    if a < 0 and b != math.floor(b):
        raise Fault("a negative number to a fractional power", "exclude this case with a condition")
    if isinstance(a, Fraction) and isinstance(b, Fraction) and b.denominator == 1:
        digits = max(a.numerator.bit_length(), a.denominator.bit_length())
        if digits * abs(b) <= 20_000:
            return a**b
    return _overflowing(math.pow, a, b)


def _overflowing(function: Callable[..., float], *operands: Any) -> float:
    try:
        return function(*operands)
    except OverflowError:
        return math.inf


def _sqrt(a: Any) -> float:
    if a < 0:
        raise Fault(f"the square root of {float(a):g}", "exclude negative values with a condition")
    return math.sqrt(a)


def _logarithm(function: Callable[[float], float]) -> Callable[[Any], float]:
    def compute(a: Any) -> float:
        if float(a) <= 0:
            raise Fault(f"the logarithm of {float(a):g}", "exclude zero and negative values with a condition")
        if isinstance(a, Fraction) and abs(a - 1) < 0.001:
            return math.log1p(a - 1) * function(math.e)
        return function(a)

    return compute


def _binomial(n: Any, k: Any) -> Any:
    if n < 0 or n != math.floor(n) or k != math.floor(k):
        raise Fault(f"binomial({float(n):g}, {float(k):g}) is undefined", "give it integers, the first not negative")
    if not 0 <= k <= n:
        return n * 0
    k = min(k, n - k)
    value = n * 0 + 1
    for i in range(1, int(k) + 1):
        value = checked_real(value * (n - k + i) / i)
    return value


def _remainder(*probabilities: Any) -> Any:
    total = reduce(operator.add, probabilities)
    rest = 1 - total
    if rest < -PROBABILITY_SLACK:
        raise Fault(f"the probabilities before else sum to {float(total):.12g}", "they must not exceed 1")
    return rest if rest > 0 else rest * 0


def _comparison(symbol: str, compute: Callable[[Any, Any], bool]) -> Operator:
    return Operator(symbol, 4, 2, None, Kind.CONDITION, compute)


def _function(symbol: str, compute: Callable[..., Any], arity: int = 1, partial: bool = True) -> Operator:
    return Operator(symbol, CALL, arity, Kind.REAL, Kind.REAL, compute, partial)


# `compute` of add, mul, min and max takes two operands, and is folded from the left over more.
FOLDED = frozenset({"add", "mul", "min", "max"})
# These evaluate only the operands that they need, so back ends treat them apart.
LAZY = frozenset({"and", "or", "if"})

OPERATORS: dict[str, Operator] = {
    "if": Operator("if", 0, 3, None, None, lambda condition, a, b: a if condition else b),
    "or": Operator("or", 1, None, Kind.CONDITION, Kind.CONDITION, lambda *operands: any(operands)),
    "and": Operator("and", 2, None, Kind.CONDITION, Kind.CONDITION, lambda *operands: all(operands)),
    "not": Operator("not", 3, 1, Kind.CONDITION, Kind.CONDITION, operator.not_),
    "eq": _comparison("=", operator.eq),
    "ne": _comparison("<>", operator.ne),
    "lt": _comparison("<", operator.lt),
    "le": _comparison("<=", operator.le),
    "gt": _comparison(">", operator.gt),
    "ge": _comparison(">=", operator.ge),
    "add": Operator("+", 5, None, None, None, operator.add),
    "sub": Operator("-", 5, 2, None, None, operator.sub),
    "mul": Operator("*", 6, None, None, None, operator.mul),
    "divide": Operator("/", 6, 2, Kind.REAL, Kind.REAL, _divide, partial=True),
    "div": Operator("div", 6, 2, None, Kind.INTEGER, _div, partial=True),
    "mod": Operator("mod", 6, 2, None, None, _mod, partial=True),
    "neg": Operator("-", 7, 1, None, None, operator.neg),
    "power": Operator("^", 8, 2, Kind.REAL, Kind.REAL, _power, partial=True),
    "min": Operator("min", CALL, None, None, None, min),
    "max": Operator("max", CALL, None, None, None, max),
    "abs": Operator("abs", CALL, 1, None, None, abs),
    "floor": Operator("floor", CALL, 1, None, Kind.INTEGER, math.floor),
    "ceil": Operator("ceil", CALL, 1, None, Kind.INTEGER, math.ceil),
    "sqrt": _function("sqrt", _sqrt),
    "exp": _function("exp", lambda a: _overflowing(math.exp, a), partial=False),
    "ln": _function("ln", _logarithm(math.log)),
    "log10": _function("log10", _logarithm(math.log10)),
    "binomial": _function("binomial", _binomial, arity=2),
    # Not written by users: the probability of `else`, and e^x - 1, which keeps the digits of 1 - exp(-x).
    "remainder": Operator("remainder", CALL, None, Kind.REAL, Kind.REAL, _remainder, partial=True),
    "expm1": _function("expm1", lambda a: _overflowing(math.expm1, a), partial=False),
}

FUNCTIONS = frozenset(name for name, entry in OPERATORS.items() if entry.precedence == CALL) - {"remainder", "expm1"}
COMPARISONS = frozenset({"eq", "ne", "lt", "le", "gt", "ge"})
