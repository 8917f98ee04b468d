"""Where a real expression that reads the state may lose digits in doubles, and a running bound on the loss.

Each operation gives its value and a bound on that value's error, from those of its operands (Higham, Accuracy and
Stability of Numerical Algorithms, section 3.3). Only where the bound is too large is the expression computed again
by `precise`. The rules use nothing but arithmetic, so that both back ends run the very same ones and agree.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Generic, NamedTuple, Protocol, Self, TypeVar

from asna.model import expressions as ex
from asna.model.expressions import ELAPSED, STATE, Expression
from asna.model.laws import LawFunction
from asna.model.nodes import Input
from asna.model.operators import ROUNDING, Kind

ALLOWED_ROUNDINGS = 32  # a bound of 16 units in the last place, beside one rounding for each operation
_ALLOWED_WITH_ELAPSED = 2000  # such values are integrated to 1e-12 at best, and no two calls are alike
_SMALL_POWER = 8  # a constant power up to this multiplies the error of its base by too little to matter
_TINY = 1e-300  # keeps a divisor from being 0; an error below it is no error
_REMEMBERED = 2**16  # precise values of one expression; a rough bound on memory
_MAGNIFYING = frozenset({"sub", "remainder", "ln", "log10", "exp", "sin", "cos"})
_CHOICES = ("if", "min", "max", "neg", "abs")  # these give an operand as it is, but for its sign
_KEEP_SIGN = frozenset({"add", "mul", "divide", "min", "div", "floor", "ceil", "if"})
_NEVER_NEGATIVE = frozenset({"abs", "sqrt", "exp", "binomial", "remainder"})


class Real(Protocol):
    """A double, or a register that will hold one."""

    def __add__(self, other: Self | float, /) -> Self: ...
    def __sub__(self, other: Self | float, /) -> Self: ...
    def __mul__(self, other: Self | float, /) -> Self: ...
    def __truediv__(self, other: Self | float, /) -> Self: ...
    def __abs__(self) -> Self: ...


R = TypeVar("R", bound=Real)


class Bounded(NamedTuple, Generic[R]):
    """A value, and a bound on its absolute error."""

    value: R
    error: R


@lru_cache(maxsize=4096)
def loses_digits(node: Expression) -> bool:
    """Whether the node's own operation can magnify the rounding errors of its operands."""
    if node.value is not None or node.kind is not Kind.REAL or not node.reads & (STATE | ELAPSED):
        return False
    if isinstance(node, LawFunction):
        return bool(node.operands) and not node.reads & ELAPSED
    if not isinstance(node, ex.Operation) or node.in_doubles:
        return False
    operands = node.operands
    if node.operator == "mod":
        return True
    if not _has_rounded_operands(node):
        return False
    if node.operator == "add":
        return not all(map(is_never_negative, operands))
    if node.operator == "power":
        _, exponent = operands
        return exponent.value is None or abs(float(exponent.value)) > _SMALL_POWER
    return node.operator in _MAGNIFYING


def _has_rounded_operands(node: ex.Operation) -> bool:
    terms = len(node.operands)
    if node.operator == "remainder":
        terms += 1  # the 1 that they are taken from
    if terms > 2:  # a partial sum is rounded too
        return any(operand.kind is Kind.REAL for operand in node.operands)
    return not all(map(is_exact, node.operands))


def is_exact(node: Expression) -> bool:
    node = ex.bare(node)
    if node.kind is not Kind.REAL or isinstance(node, ex.Elapsed | Input):
        return True
    if node.value is not None:
        return not node.reads and constant_error(node) == 0
    return ex.is_operation(node, *_CHOICES) and all(map(is_exact, node.operands))


def is_never_negative(node: Expression) -> bool:
    node = ex.bare(node)
    if node.value is not None:
        return node.value >= 0
    if node.kind is Kind.CONDITION or isinstance(node, ex.Elapsed | ex.Time | LawFunction):
        return True
    if isinstance(node, ex.Variable | ex.Element):
        return not node.is_signed
    if not isinstance(node, ex.Operation):
        return False
    if node.operator == "max":
        return any(map(is_never_negative, node.operands))
    if node.operator == "power":
        base, _ = node.operands
        return is_never_negative(base)
    if node.operator in _KEEP_SIGN:
        return all(map(is_never_negative, node.operands))
    return node.operator in _NEVER_NEGATIVE


def constant_error(node: Expression) -> float:
    """How far the double of a constant is from the truth."""
    assert node.value is not None
    was_rounded = isinstance(node.value, float) and not isinstance(node, ex.Constant)
    if float(node.value) == node.value and not was_rounded:
        return 0.0
    return node.error + ROUNDING * abs(float(node.value))


def is_input(node: Expression) -> bool:
    """Whether a real expression takes this part of it as given."""
    if node.value is not None:
        return False
    is_in_doubles = isinstance(node, ex.Operation) and node.in_doubles
    return node.kind is not Kind.REAL or is_in_doubles or isinstance(node, ex.Elapsed | Input)


def real_part(root: Expression) -> Iterator[Expression]:
    """The real operations under the root, and their inputs and constants, each once."""
    seen = set()
    stack = [root]
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            if node.value is None and not is_input(node):
                stack.extend(node.operands)


class Refinement:
    """The precise values of one expression, by its inputs, and when they are needed."""

    def __init__(self, root: Expression) -> None:
        nodes = list(real_part(root))
        self._root = root
        self.inputs = [node for node in nodes if is_input(node)]
        operations = sum(len(node.operands) for node in nodes if node.value is None and not is_input(node))
        allowed = _ALLOWED_WITH_ELAPSED if root.reads & ELAPSED else ALLOWED_ROUNDINGS
        self._tolerance = (allowed + operations) * ROUNDING
        self._remembered = lru_cache(maxsize=_REMEMBERED)(self._compute)

    def allowed_error(self, value: R) -> R:
        return _size(value) * self._tolerance + _TINY

    def value(self, *inputs: float) -> float:
        """An input that has no value is nan. Raises `Fault`, or `LimitError` if the digits cannot be had."""
        # The cache finds a nan again only if it is the very same object.
        return self._remembered(*(math.nan if math.isnan(value) else value for value in inputs))

    def _compute(self, *inputs: float) -> float:
        from asna.model.precise import precise_value  # mpmath, which most models need not wait for

        rounded = precise_value(self._root, dict(zip(self.inputs, inputs, strict=True)))
        ex.require_digits(rounded.value, rounded.error, self._root.place)
        return rounded.value


@lru_cache(maxsize=1024)
def refinement(root: Expression) -> Refinement:
    return Refinement(root)


def _size(x: R) -> R:
    return x.__abs__()


def _positive(x: R) -> R:
    """max(x, 0), without a branch."""
    return (x + _size(x)) * 0.5


def _least_size(a: Bounded[R]) -> R:
    """The least that |a| can truly be, kept above 0."""
    return _positive(_size(a.value) - a.error) + _TINY


def _growth(error: R) -> R:
    """A bound on e^error - 1."""
    return error / (_positive(error * -1.0 + 1.0) + _TINY)


def error_of(operator: str, value: R, operands: list[Bounded[R]], log: Callable[[R], R]) -> R:
    """The bound for one operation; `add`, `mul`, `min` and `max` take two operands. It may be inf or nan.

    Library functions are allowed two roundings. A term over `_TINY` is vast where an operand may lie across a pole or a
    jump, and 0 elsewhere.
    """
    a = operands[0]
    b = operands[-1]
    size = _size(value)
    rounding = size * ROUNDING
    match operator:
        case "neg" | "abs":
            return a.error
        case "add" | "sub":
            return a.error + b.error + rounding
        case "mul":
            return a.error * _size(b.value) + b.error * (_size(a.value) + a.error) + rounding
        case "divide":
            return (a.error + size * b.error) / _least_size(b) + rounding
        case "min" | "max":
            return _positive(a.error - _size(value - a.value)) + _positive(b.error - _size(value - b.value))
        case "remainder":
            error = rounding + (len(operands) - 1) * ROUNDING
            for operand in operands:
                error = error + operand.error
            return error
        case "sqrt":
            return a.error / (size + _TINY) + rounding
        case "exp":
            return size * _growth(a.error) + _positive(a.error - 1.0) + rounding * 2.0
        case "expm1":
            return (_size(value + 1.0) + rounding) * _growth(a.error) + rounding * 2.0
        case "ln" | "log10":
            return a.error / _least_size(a) + rounding * 2.0
        case "sin" | "cos":
            return a.error + rounding * 2.0
        case "power":
            in_exponent = _size(b.value) * a.error / _least_size(a) + b.error * _size(log(_size(a.value) + _TINY))
            may_be_zero = _positive(a.error * 2.0 - _size(a.value)) / _TINY
            return size * _growth(in_exponent) + may_be_zero + rounding * 2.0
        case "mod":
            error = a.error + (b.error / _least_size(b) + ROUNDING) * (_size(a.value) + size) + rounding
            may_wrap = _positive(error - _size(b.value - value)) + _positive(error - size)
            return error + may_wrap / _TINY
        case "binomial":
            return rounding * (_size(b.value) * 2.0)
    raise ValueError(f"no rule for the error of {operator}")
