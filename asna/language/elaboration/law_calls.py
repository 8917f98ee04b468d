"""Reads a call such as `erlang(3, mean = 2)` as a law."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from asna.data.choices import DECIMAL_MARKS, FAMILIES, Choices, DataCall
from asna.language import syntax
from asna.language.elaboration.law_forms import FORMS, ORDER, Built, Form
from asna.language.elaboration.resolver import CallReader, Resolver, check_arity
from asna.language.elaboration.scope import Context
from asna.model.distributions import Distribution, Mixture, Residual, statistic
from asna.model.distributions.family import Argument, Naming, Sign
from asna.model.expressions import Expression
from asna.model.laws import Law, make_law, number
from asna.model.notation import PLAIN
from asna.model.operators import PROBABILITY_SLACK
from asna.runtime.errors import ModelError, Place

Fitter = Callable[[DataCall, Place], Law]
_LawReader = Callable[[Resolver, syntax.Call, Context], Law]

# A mean and its reciprocal then both lie well within the range of doubles.
_LEAST_MEAN = 1e-300
_GREATEST_MEAN = 1e300
# Rough bounds on the time that computing with one law takes.
_MOST_PHASE_RATES = 500
_MOST_BRANCHES = 2000
_MOST_ARGUMENTS = 10_000  # of a mixture's parts, and of theirs

_SYNONYMS = {"μ": "mu", "σ": "sigma", "order": "n"}
_DATA_WORDS = {"family": FAMILIES, "decimal": DECIMAL_MARKS}
_DATA_FORM = 'write data("file.csv", column = "x"); family, sheet, decimal and censored are given in the same way'


class _Given(NamedTuple):
    """An argument as it was written."""

    name: str | None
    value: syntax.Node


def read_law(resolver: Resolver, node: syntax.Node, context: Context) -> Law:
    law = resolver.meaning(node, context.inner)
    if not isinstance(law, Law):
        remedy = "write deterministic(…) for a fixed time, or a law such as exponential(mean = …)"
        raise ModelError.at(node.place, "a law is needed here", remedy)
    return law


def law_calls(fit: Fitter) -> dict[str, CallReader]:
    """The reader of each law, by its name."""
    readers: dict[str, _LawReader] = {
        **dict.fromkeys(FORMS, _parametric),
        "hypoexponential": _hypoexponential,
        "mixture": _mixture,
        "residual": _residual,
    }
    calls: dict[str, CallReader] = {name: partial(_with_mean_in_range, read) for name, read in readers.items()}
    calls["data"] = lambda resolver, call, context: _data(fit, call)
    return calls


def _with_mean_in_range(read: _LawReader, resolver: Resolver, call: syntax.Call, context: Context) -> Law:
    law = read(resolver, call, context)
    if not _LEAST_MEAN < statistic(law.distribution, "mean") < _GREATEST_MEAN:
        raise ModelError.at(call.place, "the mean of this law is outside 1e-300..1e300", "check its arguments")
    return law


def _given(argument: syntax.Node) -> _Given:
    match argument:
        case syntax.Operation(operator="eq", operands=(syntax.Name(name=name), value)):
            return _Given(_SYNONYMS.get(name.lower(), name.lower()), value)
    return _Given(None, argument)


def _value(resolver: Resolver, argument: Argument, node: syntax.Node, context: Context) -> Expression:
    if argument.sign is Sign.ANY:
        return resolver.fixed(node, context)
    if _given(node).name:
        raise ModelError.at(node.place, f"{argument.name} takes no name", "give the value alone")
    expression = resolver.fixed(node, context)
    value = number(expression)
    must_be_positive = argument.sign is Sign.POSITIVE
    if value < 0 or (value == 0 and must_be_positive):
        rule = "be positive" if must_be_positive else "not be negative"
        cause = f"{argument.name} is {value:g}, but must {rule}"
        is_spread = argument.name in ("sd", "sigma", "variance")
        remedy = (
            "for a fixed value, give no such law" if is_spread else "an event that takes no time is written instant"
        )
        raise ModelError.at(node.place, cause, remedy)
    return expression


def read_arguments(
    resolver: Resolver, call: syntax.Call, context: Context, forms: list[Form[Built]]
) -> tuple[Form[Built], dict[Argument, Expression]]:
    """The form that the call has, and the values in the order in which they were given."""
    given = [_given(argument) for argument in call.arguments]
    form, arguments = _matching_form(call.function.lower(), forms, given, call.place)
    values = {}
    for argument, (_, node) in zip(arguments, given, strict=True):
        values[argument] = _value(resolver, argument, node, context)
    return form, values


def _parametric(resolver: Resolver, call: syntax.Call, context: Context) -> Law:
    family = call.function.lower()
    form, values = read_arguments(resolver, call, context, FORMS[family])
    if ORDER in values:
        resolver.scope.counts.append(values[ORDER])
    law = form.build(call.place, *(values[argument] for argument in form.arguments))
    return replace(law, written=f"{family}({_written(form, values)})")


def _written(form: Form[Law], values: dict[Argument, Expression]) -> str:
    """The arguments in the order in which they were given. One that is out of its usual position keeps its name."""
    texts = []
    for usual, (argument, value) in zip(form.arguments, values.items(), strict=True):
        text = PLAIN.expression(value)
        texts.append(argument.show(text) if argument == usual else f"{argument.name} = {text}")
    return ", ".join(texts)


def _matching_form(
    family: str, forms: list[Form[Built]], given: list[_Given], place: Place
) -> tuple[Form[Built], list[Argument]]:
    """The form that has just these arguments, and which of them each of the given ones is."""
    usual = forms[0].arguments
    by_position = {k: argument.name for k, argument in enumerate(usual) if argument.naming is not Naming.REQUIRED}
    names = [name or by_position.get(k, "") for k, (name, _) in enumerate(given)]
    for form in forms:
        by_name = {argument.name: argument for argument in form.arguments}
        if sorted(names) == sorted(by_name):
            return form, [by_name[name] for name in names]
    only_names_are_missing = "" in names and len(names) == len(usual)
    if only_names_are_missing:
        cause = "arguments that could be confused must be named"
    else:
        cause = "these are not its arguments"
    outlines = [f"{family}({', '.join(map(_outline, form.arguments))})" for form in forms]
    remedy = "write " + " or ".join(outlines)
    if len(names) > len(usual) and "" in names:
        remedy += "; a comma within a number, as in 1,5 or 50,000, parts two arguments here"
    raise ModelError.at(place, f"{family}: {cause}", remedy)


def _outline(argument: Argument) -> str:
    return argument.name if argument.naming is Naming.UNUSUAL else f"{argument.name} = …"


def _hypoexponential(resolver: Resolver, call: syntax.Call, context: Context) -> Law:
    check_arity(call, 1, _MOST_PHASE_RATES)
    rates = [_value(resolver, Argument("a phase rate"), node, context) for node in call.arguments]
    return make_law("hypoexponential", rates)


def _mixture(resolver: Resolver, call: syntax.Call, context: Context) -> Law:
    check_arity(call, 1, _MOST_BRANCHES)
    probabilities = []
    parts = []
    for branch in call.arguments:
        if not (isinstance(branch, syntax.Pair) and branch.joint == ":"):
            remedy = "write mixture(0.8: LAW, 0.2: LAW), with decimal points"
            raise ModelError.at(branch.place, "each branch is a probability, a colon and a law", remedy)
        probabilities.append(_value(resolver, Argument("a probability", Sign.NOT_NEGATIVE), branch.left, context))
        parts.append(read_law(resolver, branch.right, context))
    total = sum(map(number, probabilities))
    if abs(total - 1) > PROBABILITY_SLACK:
        raise ModelError.at(call.place, f"the probabilities sum to {total:.12g}", "they must sum to 1")
    if sum(len(part.expressions()) for part in parts) > _MOST_ARGUMENTS:
        cause = f"this mixture passes the limit of {_MOST_ARGUMENTS:,} arguments in all"
        raise ModelError.at(call.place, cause, "simplify it")
    return make_law("mixture", probabilities, parts)


def _residual(resolver: Resolver, call: syntax.Call, context: Context) -> Law:
    check_arity(call, 1, 1)
    life = read_law(resolver, call.arguments[0], context)
    if life.family == "residual" or _holds_residual(life.distribution):
        raise ModelError.at(call.place, "the residual of a residual law is not supported", "fit it with moments(…)")
    return make_law("residual", parts=[life])


def _holds_residual(distribution: Distribution) -> bool:
    if isinstance(distribution, Mixture):
        return any(map(_holds_residual, distribution.parts))
    return isinstance(distribution, Residual)


def _data(fit: Fitter, call: syntax.Call) -> Law:
    match call.arguments:
        case [syntax.Text(text=file), *named]:
            texts = data_options(named, (*Choices._fields, "family"), "data", _DATA_FORM)
            family = texts.pop("family", "phases")
            return fit(DataCall(file, Choices(**texts), family), call.place)
    raise ModelError.at(call.place, "data: these are not its arguments", _DATA_FORM)


def data_options(named: Sequence[syntax.Node], allowed: Sequence[str], function: str, form: str) -> dict[str, str]:
    """The named arguments of a call that reads a file."""
    texts: dict[str, str] = {}
    for name, node in map(_given, named):
        if name in ("column", "sheet") and isinstance(node, syntax.Literal):
            node = syntax.Text(node.place, str(node.value))
        if name is None or name not in allowed or name in texts or not isinstance(node, syntax.Text):
            raise ModelError.at(node.place, f"{function}: these are not its arguments", form)
        texts[name] = node.text
        if known := _DATA_WORDS.get(name):
            texts[name] = node.text.lower()
            if texts[name] not in known:
                raise ModelError.at(node.place, f"unknown {name} '{node.text}'", f"choose one of {', '.join(known)}")
    return texts
