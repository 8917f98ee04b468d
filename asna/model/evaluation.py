"""The interpreting back end: expressions become closures over a state vector."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from operator import itemgetter
from typing import Any, TypeAlias, TypeVar

from asna.model.distributions.statistics import finite_statistic, statistic_error
from asna.model.doubles import operands_of
from asna.model.expressions import operand_kind, require_digits
from asna.model.nodes import Elapsed, Element, Expression, LawFunction, Named, Operation, Test, Variable
from asna.model.operators import CHECKS, FOLDED, OPERATORS, Fault, Kind, Number, checked_integer, checked_real, whole
from asna.model.rounding import Bounded, constant_error, error_of, is_input, loses_digits, refinement
from asna.model.ties import decision, may_tie
from asna.runtime.errors import ModelError, Place

# A state vector. Where `elapsed` is read, it follows the components as one more item.
State = Sequence[float]
# A bool, an int or a float, as the expression's `Kind` says; which of them is known only when the model is read.
Value: TypeAlias = Any
Evaluator = Callable[[State], Value]

_WORTH_REMEMBERING = 20  # operations of a `let`: several times those of looking its value up
_LARGE = 2000  # operations of a `let`, with its names written out
_MOST_LARGE = 50_000

_BoundedEvaluator = Callable[[State], Bounded[float]]
_Result = TypeVar("_Result")


def evaluator(expression: Expression, kind: Kind | None = None, place: Place | None = None) -> Evaluator:
    """A function that gives the value in a state, or raises `ModelError`. At `place` it is converted to `kind`."""
    if kind is Kind.INTEGER and expression.kind is Kind.REAL:
        return _located(place or expression.place, _as_integer(expression))
    if expression.value is not None:
        require_digits(expression.value, expression.error, expression.place)
        value = float(expression.value) if Kind.REAL in (kind, expression.kind) else expression.value
        return lambda _: value
    compute = _compile(expression)
    if kind is Kind.REAL and expression.kind is not Kind.REAL:
        return lambda state: float(compute(state))
    return compute


def known_value(expression: Expression) -> Number:
    """The value of an expression that reads no state, or the error that prevents it."""
    if expression.value is not None:
        return expression.value
    return evaluator(expression)(())


def position(reference: Expression) -> Callable[[State], int]:
    """A function that gives the place in the vector of a `Variable` or an `Element`."""
    if isinstance(reference, Variable):
        return lambda _: reference.index
    assert isinstance(reference, Element)
    subscript = evaluator(reference.subscript, Kind.INTEGER, reference.place)
    name = reference.name
    length = reference.length

    def find(state: State) -> int:
        index = subscript(state)
        if not 1 <= index <= length:
            remedy = f"the array runs from {name}[1] to {name}[{length}]; exclude other indices with a condition"
            raise ModelError.at(reference.place, f"there is no {name}[{int(index)}]", remedy)
        return reference.first + index - 1

    return find


def _as_integer(real: Expression) -> Evaluator:
    exact = real.value
    if exact is not None:
        return lambda _: whole(exact)
    compute = evaluator(real)
    return lambda state: whole(compute(state))


def _compile(node: Expression) -> Evaluator:
    if loses_digits(node):
        return _refined(node)
    if isinstance(node, Operation) and may_tie(node):
        return _decided(node)
    match node:
        case Variable():
            return itemgetter(node.index)
        case Elapsed():
            return itemgetter(-1)
        case Named():
            return _large_definition(node.body) if node.size > _LARGE else _definition(node.body)
        case Element():
            find = position(node)
            return lambda state: state[find(state)]
        case LawFunction():
            return _located(node.place, _law_function(node))
        case Operation():
            return _operation(node)
        case Test():
            operands = [evaluator(operand, Kind.REAL) for operand in node.operands]
            return lambda state: bool(node.function(*(or_nan(operand, state) for operand in operands)))
    raise TypeError(f"{type(node).__name__} has no value in a state")


@lru_cache(maxsize=256)
def _definition(body: Expression) -> Evaluator:
    """Cached, since a `let` may be used in hundreds of situations."""
    compute = evaluator(body)
    return _remembering(compute) if body.size > _WORTH_REMEMBERING else compute


@lru_cache(maxsize=_MOST_LARGE)
def _large_definition(body: Expression) -> Evaluator:
    """None of these may be forgotten while one model is compiled, or the work could grow exponentially."""
    return _remembering(evaluator(body))


def _remembering(compute: Evaluator) -> Evaluator:
    """Keeps the value for the latest state, if that is a tuple and so cannot change."""
    latest: tuple[State | None, Value] = (None, None)

    def remembered(state: State) -> Value:
        nonlocal latest
        known, value = latest
        if known is not state:
            value = compute(state)
            if isinstance(state, tuple):
                latest = (state, value)
        return value

    return remembered


def _law_function(node: LawFunction) -> Evaluator:
    function = partial(finite_statistic, node.law.distribution, node.function)
    arguments = [evaluator(operand, Kind.REAL) for operand in node.operands]
    return lambda state: function(*[argument(state) for argument in arguments])


def _operation(node: Operation) -> Evaluator:
    kind = operand_kind(node.operator, node.operands)
    if node.operator == "if":
        return _choice(node, kind)
    operands = [evaluator(operand, kind) for operand in operands_of(node)]
    if node.operator in CHECKS:
        return _located(node.place, _condition(node.operator, operands))
    if node.kind is Kind.CONDITION:
        return _condition(node.operator, operands)
    compute = OPERATORS[node.operator].compute
    check = checked_real if node.kind is Kind.REAL else checked_integer
    first, *others = operands

    def at_once(state: State) -> Value:
        return check(compute(*[operand(state) for operand in operands]))

    def from_the_left(state: State) -> Value:
        value = first(state)
        for operand in others:
            value = check(compute(value, operand(state)))
        return value

    return _located(node.place, from_the_left if node.operator in FOLDED else at_once)


def _choice(node: Operation, kind: Kind) -> Evaluator:
    condition, *branches = operands_of(node)
    test = evaluator(condition)
    then, otherwise = (evaluator(branch, kind) for branch in branches)
    return lambda state: then(state) if test(state) else otherwise(state)


def _condition(operator: str, operands: list[Evaluator]) -> Evaluator:
    if operator in ("and", "or"):
        return _connective(operands, decisive=operator == "or")
    if operator == "not":
        [denied] = operands
        return lambda state: not denied(state)
    compare = OPERATORS[operator].compute
    left, right = operands
    return lambda state: compare(left(state), right(state))


def _connective(operands: list[Evaluator], decisive: bool) -> Evaluator:
    """It stops at the first operand that has the `decisive` value."""

    def compute(state: State) -> bool:
        for operand in operands:
            if operand(state) == decisive:
                return decisive
        return not decisive

    return compute


def _refined(root: Expression) -> Evaluator:
    """Computes in doubles, and again with more digits where those lost too many or met a fault."""
    bounded = _bounded(root)
    precise = refinement(root)
    inputs = [evaluator(node, Kind.REAL) for node in precise.inputs]

    def compute(state: State) -> float:
        fault_in_doubles = None
        try:
            value, error = bounded(state)
            if error <= precise.allowed_error(value):
                return value
        except ModelError as fault:
            fault_in_doubles = fault  # it has the exact place
        try:
            return precise.value(*(or_nan(given, state) for given in inputs))
        except Fault as fault:
            raise fault_in_doubles or ModelError.at(root.place, *fault.args) from None

    return compute


def _decided(node: Operation) -> Evaluator:
    """Decides in doubles where those are sure, and else in exact numbers."""
    question = decision(node)
    bounded = _bounded(question.subject)
    inputs = [evaluator(part, Kind.REAL) for part in question.inputs]
    operate = OPERATORS[question.operator].compute

    def stand_in(state: State) -> float:
        """A double on the same side of the threshold as the subject."""
        fault_in_doubles = None
        try:
            value, error = bounded(state)
            threshold = 0.0 if question.is_comparison else float(math.floor(value + 0.5))
            margin = question.margin(error)
            if abs(value - threshold) > margin:
                return value
            if margin < question.tie_margin:
                return threshold
        except ModelError as fault:
            fault_in_doubles = fault  # it has the exact place
        try:
            return question.exact(*(or_nan(given, state) for given in inputs))
        except Fault as fault:
            raise fault_in_doubles or ModelError.at(node.place, *fault.args) from None

    if question.is_comparison:
        return lambda state: operate(stand_in(state), 0.0)
    return _located(node.place, lambda state: checked_integer(operate(stand_in(state))))


def or_nan(compute: Evaluator, state: State) -> float:
    try:
        return compute(state)
    except ModelError:
        return math.nan


@lru_cache(maxsize=256)
def _bounded(node: Expression) -> _BoundedEvaluator:
    """A function that gives the value in doubles, with a bound on its error."""
    if node.value is not None:
        known = Bounded(float(node.value), constant_error(node))
        return lambda _: known
    if is_input(node):
        given = evaluator(node, Kind.REAL)
        return lambda state: Bounded(given(state), 0.0)
    if isinstance(node, Named):
        return _bounded(node.body)
    operands = [_bounded(operand) for operand in node.operands]
    if isinstance(node, LawFunction):
        return _located(node.place, partial(_bounded_law_function, node, operands))
    assert isinstance(node, Operation)
    if node.operator == "if":
        test, then, otherwise = operands
        return lambda state: then(state) if test(state).value else otherwise(state)
    return _located(node.place, partial(_bounded_operation, node.operator, operands))


def _bounded_law_function(node: LawFunction, operands: list[_BoundedEvaluator], state: State) -> Bounded[float]:
    time = operands[0](state) if operands else Bounded(0.0, 0.0)
    law = node.law.distribution
    value = finite_statistic(law, node.function, time.value)
    return Bounded(value, statistic_error(law, node.function, time.value, time.error, value))


def _bounded_operation(name: str, operands: list[_BoundedEvaluator], state: State) -> Bounded[float]:
    def operate(given: list[Bounded[float]]) -> Bounded[float]:
        value: Value = checked_real(OPERATORS[name].compute(*[operand.value for operand in given]))
        return Bounded(value, error_of(name, value, given, math.log))

    if name not in FOLDED:
        return operate([operand(state) for operand in operands])
    result = operands[0](state)
    for operand in operands[1:]:
        result = operate([result, operand(state)])
    return result


def _located(place: Place | None, compute: Callable[[State], _Result]) -> Callable[[State], _Result]:
    """The same function, with its faults as errors at this place in the model."""

    def guarded(state: State) -> _Result:
        try:
            return compute(state)
        except Fault as fault:
            raise ModelError.at(place, *fault.args) from None

    return guarded
