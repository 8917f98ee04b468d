"""Builds typed expressions, computing what is constant in them, and looks through them.

An expression that reads no state knows its `value`. That value is a fraction wherever the operations allow, so that
`1 - 0.999999999999` is 1e-12 to the last digit, and it is rounded once, when a back end takes it as data. Any other
is computed from its leaves with as many digits as it takes, and is the double nearest to the truth.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from typing import TypedDict, TypeVar

from asna.model.nodes import (
    ELAPSED,
    MEASURES,
    PARAMETERS,
    STATE,
    TIME,
    Constant,
    Elapsed,
    Element,
    Expression,
    Named,
    Operation,
    Parameter,
    Time,
    Variable,
)
from asna.model.operators import FOLDED, INTEGER_MAX, LAZY, OPERATORS, Fault, Kind, Number, checked_real
from asna.runtime import limits
from asna.runtime.errors import LimitError, ModelError, Place

__all__ = [
    "ELAPSED", "FALSE", "MEASURES", "ONE", "PARAMETERS", "STATE", "TIME", "TRUE", "ZERO", "Constant", "Elapsed",
    "Element", "Expression", "Named", "Operation", "Parameter", "Time", "Variable", "all_of", "any_of", "apply", "bare",
    "components_read", "constant", "indices", "inherited", "is_literal", "is_operation", "may_fault", "named",
    "operand_kind", "product", "require_digits", "settled", "too_deep", "total", "walk",
]  # fmt: skip

# Expressions are walked recursively, with several frames for each level of nesting.
_FRAMES_PER_LEVEL = 20
sys.setrecursionlimit(max(sys.getrecursionlimit(), _FRAMES_PER_LEVEL * limits.NESTING_DEPTH))

_LONGEST_FRACTION = 4000  # bits of a denominator; a rough bound on the time that exact arithmetic takes
_NO_ERROR = 1e-300  # absolute: doubles are about to underflow here
_USABLE_ERROR = 1e-11  # relative: what a rate may lack, where it rests on a numerical integral


Node = TypeVar("Node", bound=Expression)


def constant(value: Number, place: Place | None = None) -> Constant:
    if isinstance(value, bool):
        return Constant(kind=Kind.CONDITION, value=value, place=place)
    if not isinstance(value, int):
        return Constant(kind=Kind.REAL, value=value, place=place)
    if abs(value) > INTEGER_MAX:
        return Constant(kind=Kind.REAL, value=Fraction(value), place=place)
    return Constant(kind=Kind.INTEGER, value=value, place=place)


TRUE = constant(True)
FALSE = constant(False)
ZERO = constant(0)
ONE = constant(1)


def is_literal(node: Expression, value: int) -> bool:
    """Whether the node is this very number, and not a parameter or a formula that has it for a value."""
    return isinstance(node, Constant) and node.value == value


def is_operation(node: Expression, *operators: str) -> bool:
    return isinstance(node, Operation) and node.operator in operators


class Inherited(TypedDict):
    """The fields that a node takes from its operands."""

    operands: tuple[Expression, ...]
    place: Place | None
    reads: int
    size: int
    arithmetic: int
    depth: int


def inherited(operands: Sequence[Expression], place: Place | None, reads: int = 0) -> Inherited:
    """`reads` is what the node reads itself. Refuses an expression past the limits."""
    size = 1
    arithmetic = 1
    depth = 0
    for operand in operands:
        reads |= operand.reads
        size += operand.size if operand.value is None else 1
        is_named_condition = isinstance(operand, Named) and operand.kind is Kind.CONDITION
        arithmetic += 1 if is_named_condition or operand.value is not None else operand.arithmetic
        depth = max(depth, operand.depth)
    if depth >= limits.NESTING_DEPTH:
        raise too_deep(place)
    if arithmetic > limits.EXPRESSION_SIZE:
        cause = f"with its names written out this expression passes the limit of {limits.EXPRESSION_SIZE:,} operations"
        raise ModelError.at(place, cause, "use each name fewer times, or keep the value in a component")
    size = min(size, limits.SIZE_WITHOUT_NAMES + 1)
    return Inherited(
        operands=tuple(operands), place=place, reads=reads, size=size, arithmetic=arithmetic, depth=depth + 1
    )


def is_vast(*roots: Expression) -> bool:
    """Whether named conditions share so much, as the gates of a tree may, that each must be visited only once."""
    return any(root.size > limits.EXPRESSION_SIZE for root in roots)


def too_deep(place: Place | None) -> ModelError:
    cause = f"this is nested deeper than the limit of {limits.NESTING_DEPTH} levels"
    return ModelError.at(place, cause, "flatten it, for example with sum(…), any(…) or all(…)")


def named(name: str, body: Expression, place: Place | None = None) -> Named:
    return Named(name=name, kind=body.kind, value=body.value, error=body.error, **inherited([body], place))


def operand_kind(operator: str, operands: Sequence[Expression]) -> Kind:
    """The kind to which the operands (for `if`, the two branches) are converted before the operator sees them."""
    if fixed := OPERATORS[operator].operands:
        return fixed
    if operator == "if":
        _, then, otherwise = operands
        return then.kind if then.kind is otherwise.kind else _number_kind([then, otherwise])
    return _number_kind(operands)


def _number_kind(operands: Sequence[Expression]) -> Kind:
    return Kind.REAL if any(operand.kind is Kind.REAL for operand in operands) else Kind.INTEGER


def apply(operator: str, *operands: Expression, place: Place | None = None) -> Expression:
    """An operation on operands of fitting kinds. One that faults has no `value`, and faults only if it is reached."""
    if len(operands) == 1 and operator in ("and", "or"):
        return operands[0]
    if operator == "sub" and (exponent := _exponent_of_complement(*operands)):
        return apply("neg", apply("expm1", exponent, place=place), place=place)
    kind = OPERATORS[operator].result or operand_kind(operator, operands)
    if kind is not Kind.REAL:  # a condition or an integer cannot carry an error
        for operand in operands:
            if operand.error and operand.value is not None:
                require_digits(operand.value, operand.error, operand.place)
    value = _fold_lazily(operator, operands) if operator in LAZY else _fold(operator, operands)
    if value is not None and kind in (Kind.INTEGER, Kind.REAL):
        kind = _kind_of_value(value, kind, operator, operands)
        value = int(value) if kind is Kind.INTEGER else _real(value)
    node = Operation(operator=operator, kind=kind, value=value, **inherited(operands, place))
    return settled(node) if _may_be_rounded(node) else node


def _exponent_of_complement(left: Expression, right: Expression) -> Expression | None:
    """x, if left - right is 1 - exp(x)."""
    right = bare(right)
    if is_literal(left, 1) and is_operation(right, "exp"):
        return right.operands[0]
    return None


def _kind_of_value(value: Number, kind: Kind, operator: str, operands: Sequence[Expression]) -> Kind:
    """A constant too large for an integer is a real, and a whole power of integers is an integer."""
    if not -INTEGER_MAX <= value <= INTEGER_MAX:
        return Kind.REAL
    if operator == "power" and isinstance(value, Fraction) and value.denominator == 1:
        return _number_kind(operands)
    return kind


def _may_be_rounded(node: Operation) -> bool:
    if node.value is not None:
        return isinstance(node.value, float)
    # A fault may come of rounding alone, as in ln(exp(-1000)).
    return node.kind is Kind.REAL and all(operand.value is not None for operand in node.operands)


def settled(node: Node) -> Node:
    """A node that reads no state, with the double nearest to its true value; or with none, if it faults."""
    from asna.model.precise import precise_value  # mpmath, which models of fractions need not wait for

    try:
        value, error = precise_value(node)
    except Fault:
        return replace(node, value=None)
    return replace(node, value=value, error=error)


def require_digits(value: Number, error: float, place: Place | None) -> None:
    """Solvers take rates and the arguments of laws as right, so one that is not must stop them."""
    if error > _USABLE_ERROR * abs(float(value)) + _NO_ERROR:
        where = f"{place}: " if place else ""
        cause = f"this value is only known to be {float(value):.6g} ± {error:.1g}"
        raise LimitError(f"{where}{cause}; write it without a difference of nearly equal transforms or quantiles")


def _real(value: Number) -> Number:
    """A fraction, unless the value is rounded already or too long to keep."""
    if isinstance(value, float):
        return value
    exact = value if isinstance(value, Fraction) else Fraction(value)
    return exact if exact.denominator.bit_length() < _LONGEST_FRACTION else float(exact)


def _fold(operator: str, operands: Sequence[Expression]) -> Number | None:
    """The value of an operation on constants; None if some operand is not one, or the operation faults."""
    values = [operand.value for operand in operands if operand.value is not None]
    if len(values) < len(operands):
        return None
    if operand_kind(operator, operands) is Kind.REAL:
        is_rounded = any(isinstance(value, float) for value in values)
        values = [float(value) if is_rounded else _real(value) for value in values]
    compute = OPERATORS[operator].compute
    try:
        if operator in FOLDED:
            return reduce(lambda a, b: checked_real(compute(a, b)), values)
        return checked_real(compute(*values))
    except Fault:
        return None


def _fold_lazily(operator: str, operands: Sequence[Expression]) -> Number | None:
    """As `_fold`, but operands that are not reached need not be constants."""
    if operator == "if":
        test, then, otherwise = operands
        if test.value is None:
            return None
        return then.value if test.value else otherwise.value
    decisive = operator == "or"
    for operand in operands:
        if operand.value is None or bool(operand.value) == decisive:
            return operand.value
    return not decisive


def any_of(conditions: Sequence[Expression]) -> Expression:
    return apply("or", *conditions) if conditions else FALSE


def all_of(conditions: Sequence[Expression]) -> Expression:
    conditions = [condition for condition in conditions if condition is not TRUE]
    return apply("and", *conditions) if conditions else TRUE


def product(*factors: Expression) -> Expression:
    """The product, without factors that are a literal 1."""
    kept = [factor for factor in factors if not is_literal(factor, 1)]
    if not kept:
        return ONE
    return kept[0] if len(kept) == 1 else apply("mul", *kept)


def total(terms: Sequence[Expression]) -> Expression:
    if not terms:
        return ZERO
    return terms[0] if len(terms) == 1 else apply("add", *terms)


def bare(expression: Expression) -> Expression:
    """The expression behind any names."""
    while isinstance(expression, Named):
        expression = expression.body
    return expression


def walk(*roots: Expression) -> Iterator[Expression]:
    """Every node once, each before its operands."""
    seen = set()
    stack = list(reversed(roots))
    while stack:
        node = stack.pop()
        if node not in seen:
            seen.add(node)
            yield node
            stack.extend(reversed(node.operands))


def indices(reference: Expression) -> range:
    """The components that a variable or an element may stand for; none for any other node."""
    if isinstance(reference, Variable):
        return range(reference.index, reference.index + 1)
    if isinstance(reference, Element):
        return range(reference.first, reference.first + reference.length)
    return range(0)


def components_read(*roots: Expression) -> set[int]:
    return {index for node in walk(*roots) for index in indices(node)}


def may_fault(expression: Expression) -> bool:
    """Whether some state could leave the expression undefined, overflow aside."""
    return any(map(is_partial, walk(expression)))


def is_partial(node: Expression) -> bool:
    """Whether this one operation has no value for some operands."""
    if node.value is not None:
        return False
    if isinstance(node, Operation):
        return OPERATORS[node.operator].partial
    return isinstance(node, Element)
