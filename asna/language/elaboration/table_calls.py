"""Reads `size(…)`, `steps(…)` and `column(…)`."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise

from asna.data.choices import Choices, DataCall
from asna.language import syntax
from asna.language.elaboration.law_calls import data_options
from asna.language.elaboration.resolver import ANYTHING, CallReader, Resolver, check_arity
from asna.language.elaboration.scope import Context, Values
from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.laws import number
from asna.model.tables import steps_of
from asna.runtime.errors import ModelError, Place

ColumnReader = Callable[[DataCall, Place], list[float]]

_STEPS_FORM = "write steps(x, 0: a, 8: b), for a from 0 and b from 8 on"
_COLUMN_FORM = 'write column("parts.csv", "header"), perhaps with sheet = "NAME" or decimal = "comma"'


def table_calls(read_column: ColumnReader) -> dict[str, CallReader]:
    return {"size": _size, "steps": _steps, "column": partial(_column, read_column)}


def _size(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    check_arity(call, 1, 1)
    return ex.constant(resolver.size(call.arguments[0], context), call.place)


def _steps(resolver: Resolver, call: syntax.Call, context: Context) -> Expression:
    steps = [step for step in call.arguments[1:] if isinstance(step, syntax.Pair) and step.joint == ":"]
    if not steps or len(steps) < len(call.arguments) - 1:
        raise ModelError.at(call.place, "steps: these are not its arguments", _STEPS_FORM)
    subject = resolver.number(call.arguments[0], context.expecting(), ANYTHING)
    thresholds = [resolver.fixed(step.left, context) for step in steps]
    for step, (before, after) in zip(steps[1:], pairwise(thresholds), strict=True):
        if not ex.apply("lt", before, after).value:
            cause = f"the step at {number(after):g} follows that at {number(before):g}"
            raise ModelError.at(step.left.place, cause, "write the steps in increasing order, each once")
    values = [resolver.number(step.right, context.expecting(), ANYTHING) for step in steps]
    return steps_of(subject, thresholds, values, call.place)


def _column(read_column: ColumnReader, resolver: Resolver, call: syntax.Call, context: Context) -> Values:
    if not call.arguments or not isinstance(file := call.arguments[0], syntax.Text):
        raise ModelError.at(call.place, "column: these are not its arguments", _COLUMN_FORM)
    options = list(call.arguments[1:])
    if options and isinstance(header := options[0], syntax.Text | syntax.Literal):
        options[0] = syntax.Operation(header.place, "eq", (syntax.Name(header.place, "column"), header))
    texts = data_options(options, ("column", "sheet", "decimal"), "column", _COLUMN_FORM)
    numbers = read_column(DataCall(file.text, Choices(**texts)), call.place)
    resolver.scope.charge(len(numbers), call.place)
    return Values(tuple(ex.constant(_as_typed(own), call.place) for own in numbers))


def _as_typed(value: float) -> int | Fraction:
    """0.1 means a tenth, as it does in a model's text."""
    exact = Fraction(repr(value))
    return int(exact) if exact.denominator == 1 else exact
