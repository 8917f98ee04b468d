"""The one table of operators. It defines what every back end must compute, faults included."""

from __future__ import annotations

import math
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum
from fractions import Fraction
from functools import reduce
from typing import TypeVar

Number = bool | int | Fraction | float
SomeNumber = TypeVar("SomeNumber", bound=Number)

INTEGER_MAX = 2**63 - 1
INTEGER_MIN = -(2**63)
EXACT_REAL_MAX = 2**53  # past this a double no longer tells neighbouring integers apart
PROBABILITY_SLACK = 1e-9  # how far probabilities may miss a sum of 1: enough for thirds typed to ten places
ROUNDING = 2.0**-53  # the unit roundoff: the largest relative error of rounding to a double

_REAL_MAX = sys.float_info.max
_LONGEST_EXACT_POWER = 20_000  # bits; a rough bound on the time that the power of a fraction takes
_NEAR_ONE = 0.001  # this close to 1, rounding a fraction to a double would cost its logarithm three digits


class Kind(Enum):
    """The type of an expression. The values are as messages name them."""

    CONDITION = "a condition"
    INTEGER = "an integer"
    REAL = "a number"
    NAME = "a named value"


class Precedence(IntEnum):
    """How tightly an operator binds, from the loosest."""

    IF = 0
    OR = 1
    AND = 2
    NOT = 3
    COMPARISON = 4
    SUM = 5
    PRODUCT = 6
    SIGN = 7
    POWER = 8
    CALL = 10


class Fault(Exception):
    """An operation has no value. The arguments are the cause and the remedy."""


@dataclass(frozen=True)
class Operator:
    """`operands` and `result` are None where they are integers if all operands are, and reals otherwise."""

    symbol: str
    precedence: Precedence
    compute: Callable[..., Number]
    arity: int | None = 2  # None: one operand or more
    operands: Kind | None = None
    result: Kind | None = None
    partial: bool = False  # undefined for some operands, overflow aside


def checked_integer(value: SomeNumber) -> SomeNumber:
    if value < INTEGER_MIN or value > INTEGER_MAX:
        raise Fault("integer overflow: the value does not fit in 64 bits", "bound the component with a condition")
    return value


def checked_real(value: SomeNumber) -> SomeNumber:
    if not _fits_a_double(value):
        raise Fault("overflow: the value is beyond 1e308", "change the units, or bound the expression")
    return value


def _fits_a_double(value: Number) -> bool:
    return -_REAL_MAX <= value <= _REAL_MAX  # false for nan too


def whole(value: Number) -> int:
    """The integer that a real stands for."""
    if value != math.floor(value):
        raise Fault(f"{float(value)!r} is not an integer", "use div, floor or ceil: / always gives a real number")
    return checked_integer(int(_checked_exact(value)))


def _checked_exact(value: Number) -> Number:
    if isinstance(value, float) and abs(value) > EXACT_REAL_MAX:
        raise Fault(f"overflow: {value:g} is too large to be an exact integer", "keep real values below 2^53 here")
    return value


def _divide(a: Number, b: Number) -> Number:
    if b == 0:
        raise Fault("division by zero", "exclude this case with a condition, or with if … then … else")
    return checked_real(a / b)


def _div(a: Number, b: Number) -> Number:
    if isinstance(a, int) and b != 0:
        return a // b
    quotient = _divide(_checked_exact(a), b)
    return math.floor(_checked_exact(quotient))


def _mod(a: Number, b: Number) -> Number:
    return a - b * _div(a, b)


def _power(base: Number, exponent: Number) -> Number:
    if base == 0 and exponent < 0:
        return _divide(1, 0)
    if base < 0 and exponent != math.floor(exponent):
        raise Fault("a negative number to a fractional power", "exclude this case with a condition")
    if isinstance(base, Fraction) and isinstance(exponent, Fraction) and exponent.denominator == 1:
        bits = max(base.numerator.bit_length(), base.denominator.bit_length())
        if bits * abs(exponent) <= _LONGEST_EXACT_POWER:
            return base**exponent.numerator
    return _inf_on_overflow(math.pow, base, exponent)


def _inf_on_overflow(function: Callable[..., float], *operands: Number) -> float:
    try:
        return function(*operands)
    except OverflowError:
        return math.inf


def _sqrt(a: Number) -> float:
    if a < 0:
        raise Fault(f"the square root of {float(a):g}", "exclude negative values with a condition")
    return math.sqrt(a)


def _logarithm(function: Callable[[Number], float]) -> Callable[[Number], float]:
    def compute(a: Number) -> float:
        if float(a) <= 0:
            raise Fault(f"the logarithm of {float(a):g}", "exclude zero and negative values with a condition")
        if isinstance(a, Fraction) and abs(a - 1) < _NEAR_ONE:
            return math.log1p(a - 1) * function(math.e)
        return function(a)

    return compute


def _binomial(n: Number, k: Number) -> Number:
    """The result has the type of `n`, so that fractions stay exact."""
    if n < 0 or n != math.floor(n) or k != math.floor(k):
        raise Fault(f"binomial({float(n):g}, {float(k):g}) is undefined", "give it integers, the first not negative")
    zero = n * 0
    if not 0 <= k <= n:
        return zero
    k = min(k, n - k)
    value = zero + 1
    for i in range(1, int(k) + 1):
        value = checked_real(value * (n - k + i) / i)
    return value


def _remainder(*probabilities: Number) -> Number:
    total = reduce(operator.add, probabilities)  # not `sum`, which compensates where compiled code does not
    rest = 1 - total
    if rest < -PROBABILITY_SLACK:
        raise Fault(f"the probabilities before else sum to {float(total):.12g}", "they must not exceed 1")
    return rest if rest > 0 else rest * 0


def _in_list(index: Number, size: Number) -> bool:
    if not 1 <= index <= size:
        raise Fault(
            f"a list of {size} has no member {index:d}", "exclude this case with a condition; lists count from 1"
        )
    return True


def _in_steps(is_reached: Number, count: Number) -> bool:
    if not is_reached:
        raise Fault("the value lies before the first of the steps", "begin the steps at the least value that it takes")
    return True


def _check(name: str, compute: Callable[[Number, Number], bool]) -> Operator:
    return Operator(name, Precedence.CALL, compute, operands=Kind.INTEGER, result=Kind.CONDITION, partial=True)


def _logical(symbol: str, precedence: Precedence, compute: Callable[..., bool], arity: int | None = None) -> Operator:
    return Operator(symbol, precedence, compute, arity, operands=Kind.CONDITION, result=Kind.CONDITION)


def _comparison(symbol: str, compute: Callable[[Number, Number], bool]) -> Operator:
    return Operator(symbol, Precedence.COMPARISON, compute, result=Kind.CONDITION)


def _real_infix(symbol: str, precedence: Precedence, compute: Callable[[Number, Number], Number]) -> Operator:
    return Operator(symbol, precedence, compute, operands=Kind.REAL, result=Kind.REAL, partial=True)


def _real_function(name: str, compute: Callable[..., Number], arity: int | None = 1, partial: bool = True) -> Operator:
    return Operator(name, Precedence.CALL, compute, arity, operands=Kind.REAL, result=Kind.REAL, partial=partial)


# `compute` of these takes two operands, and is folded from the left over more.
FOLDED = frozenset({"add", "mul", "min", "max"})
# These evaluate only the operands that they need, so back ends treat them apart.
LAZY = frozenset({"and", "or", "if"})
# These are true, or else they fault. They guard the tables of `model.tables`.
CHECKS = frozenset({"in_list", "in_steps"})
# Users do not write these: the probability of `else`, and e^x - 1, which keeps the digits of 1 - exp(-x).
_INTERNAL = CHECKS | {"remainder", "expm1", "pi"}

OPERATORS: dict[str, Operator] = {
    "if": Operator("if", Precedence.IF, lambda condition, a, b: a if condition else b, arity=3),
    "or": _logical("or", Precedence.OR, lambda *operands: any(operands)),
    "and": _logical("and", Precedence.AND, lambda *operands: all(operands)),
    "not": _logical("not", Precedence.NOT, operator.not_, arity=1),
    "eq": _comparison("=", operator.eq),
    "ne": _comparison("<>", operator.ne),
    "lt": _comparison("<", operator.lt),
    "le": _comparison("<=", operator.le),
    "gt": _comparison(">", operator.gt),
    "ge": _comparison(">=", operator.ge),
    "add": Operator("+", Precedence.SUM, operator.add, arity=None),
    "sub": Operator("-", Precedence.SUM, operator.sub),
    "mul": Operator("*", Precedence.PRODUCT, operator.mul, arity=None),
    "divide": _real_infix("/", Precedence.PRODUCT, _divide),
    "div": Operator("div", Precedence.PRODUCT, _div, result=Kind.INTEGER, partial=True),
    "mod": Operator("mod", Precedence.PRODUCT, _mod, partial=True),
    "neg": Operator("-", Precedence.SIGN, operator.neg, arity=1),
    "power": _real_infix("^", Precedence.POWER, _power),
    "min": Operator("min", Precedence.CALL, min, arity=None),
    "max": Operator("max", Precedence.CALL, max, arity=None),
    "abs": Operator("abs", Precedence.CALL, abs, arity=1),
    "floor": Operator("floor", Precedence.CALL, math.floor, arity=1, result=Kind.INTEGER),
    "ceil": Operator("ceil", Precedence.CALL, math.ceil, arity=1, result=Kind.INTEGER),
    "sqrt": _real_function("sqrt", _sqrt),
    "exp": _real_function("exp", lambda a: _inf_on_overflow(math.exp, a), partial=False),
    "ln": _real_function("ln", _logarithm(math.log)),
    "log10": _real_function("log10", _logarithm(math.log10)),
    "sin": _real_function("sin", math.sin, partial=False),
    "cos": _real_function("cos", math.cos, partial=False),
    "pi": _real_function("pi", lambda: math.pi, arity=0, partial=False),
    "in_list": _check("in_list", _in_list),
    "in_steps": _check("in_steps", _in_steps),
    "binomial": _real_function("binomial", _binomial, arity=2),
    "remainder": _real_function("remainder", _remainder, arity=None),
    "expm1": _real_function("expm1", lambda a: _inf_on_overflow(math.expm1, a), partial=False),
}

FUNCTIONS = frozenset(name for name, entry in OPERATORS.items() if entry.precedence is Precedence.CALL) - _INTERNAL
COMPARISONS = frozenset(name for name, entry in OPERATORS.items() if entry.precedence is Precedence.COMPARISON)
DECIDING = COMPARISONS | {"floor", "ceil", "div", "mod"}  # their results jump as an operand moves
