"""Turns a syntax tree and a choice of parameters into an automaton, reporting all problems together."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Protocol

from asna.data.choices import DataCall
from asna.language import syntax
from asna.language.elaboration.calendars import has_inferred_period, read_period
from asna.language.elaboration.components import StateVector
from asna.language.elaboration.events import read_events
from asna.language.elaboration.initial import started
from asna.language.elaboration.law_calls import law_calls, read_law
from asna.language.elaboration.lookup import Lookup
from asna.language.elaboration.measure_calls import MEASURE_CALLS
from asna.language.elaboration.resolver import NOTHING, Resolver
from asna.language.elaboration.scope import Array, Context, Meaning, Scope, TooLarge, Values
from asna.language.elaboration.table_calls import table_calls
from asna.language.elaboration.uncertainty import read_uncertainty
from asna.language.parsing import of_type
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Criterion, Definition, Event, Indicator
from asna.model.evaluation import known_value
from asna.model.expressions import MEASURES, PARAMETERS, STATE, Expression
from asna.model.laws import Law
from asna.model.measures import Reward, Statistic, TimeTo
from asna.model.operators import Kind
from asna.model.uncertainty import Uncertain
from asna.runtime.errors import ModelError, Place

# The indicators that a model with a failure criterion has, unless it declares its own of these names.
_AUTOMATIC = {
    "reliability": "probability of no failure so far",
    "unreliability": "probability of failure by this time",
    "mttf": "mean time to failure",
}


class Files(Protocol):
    """What reads the data files that a model names."""

    def law(self, call: DataCall, place: Place) -> Law: ...

    def column(self, call: DataCall, place: Place) -> list[float]: ...


def elaborate(
    document: syntax.Document, settings: Mapping[str, syntax.Node], start: Mapping[str, syntax.Node], files: Files
) -> Automaton:
    """`settings` replace the values of parameters, and `start` the initial values of components or whole arrays."""
    elaboration = _Elaboration(document, settings, start, files)
    try:
        return elaboration.run()
    except TooLarge as limit:
        raise ModelError(*elaboration.scope.problems, limit.problem) from None


class _Elaboration:
    def __init__(
        self,
        document: syntax.Document,
        settings: Mapping[str, syntax.Node],
        start: Mapping[str, syntax.Node],
        files: Files,
    ) -> None:
        self.scope = Scope(document.declarations)
        self._document = document
        self._settings = settings
        self._start = start
        self._lookup = Lookup(self.scope, self._declared, document.has_time)
        calls = {**MEASURE_CALLS, **law_calls(files.law), **table_calls(files.column)}
        self._resolver = Resolver(self.scope, self._lookup, calls)
        self._vector = StateVector(self._resolver, start)
        self._automatic = _declare_automatic_indicators(self.scope)

    def run(self) -> Automaton:
        scope = self.scope
        for component in of_type(syntax.Component, scope.values.values()):
            with scope.collecting():
                self._vector.add(component)
        for declaration in (*scope.values.values(), *scope.criteria, *scope.indicators.values()):
            with scope.collecting():
                if not self._lacks_value(declaration):  # which is an error only where it is used
                    self._declared(declaration)
        with scope.collecting():
            self._start_by_condition()
        events = read_events(self._resolver)
        period = None
        with scope.collecting():
            period = read_period(self._resolver, self._document.period)
        counts = tuple(scope.counts)  # the order of a parameter's law shapes no graph
        uncertain = self._uncertain()
        if scope.problems:
            raise ModelError(*scope.problems)
        if not self._vector.components and not events:
            cause = f"{self._document.source.name} declares no component and no event"
            raise ModelError.at(None, cause, "begin with state and event declarations; `asna examples` has models")
        automaton = self._automaton(events)
        is_averaged = period is not None or has_inferred_period(automaton)
        return replace(automaton, counts=counts, uncertain=uncertain, period=period, is_averaged=is_averaged)

    def _start_by_condition(self) -> None:
        if block := self._document.initial:
            condition = self._resolver.condition(block.condition, Context())
            self.scope.counts.append(condition)
            if not self.scope.problems:  # else a component may be missing
                self._vector.components = started(self._vector.components, condition, block.place, self._start)

    def _uncertain(self) -> tuple[Uncertain, ...]:
        """These laws come last, so that one may read the value of its own parameter."""
        found = []
        for declaration in of_type(syntax.Parameter, self.scope.values.values()):
            with self.scope.collecting():
                if declaration.uncertainty:
                    parameter = self._declared(declaration)
                    law = declaration.uncertainty
                    if not isinstance(parameter, ex.Parameter):
                        remedy = "declare each uncertain member as a parameter, and list those: param x = [a, b]"
                        raise ModelError.at(law.place, "a list can have no law", remedy)
                    found.append(read_uncertainty(self._resolver, parameter, law, has_settings=bool(self._settings)))
        return tuple(found)

    def _automaton(self, events: list[Event]) -> Automaton:
        """Every declaration is resolved by now, without a problem."""
        scope = self.scope
        declared = of_type(syntax.Parameter, scope.values.values())
        parameters: list[Meaning | Array] = []
        for declaration in declared:
            if not self._lacks_value(declaration):
                meaning = self._declared(declaration)
                parameters += meaning.members if isinstance(meaning, Values) else [meaning]
        return Automaton(
            source=self._document.source,
            title=self._document.title,
            tree=self._document.tree,
            parameters=of_type(ex.Parameter, parameters),
            components=tuple(self._vector.components),
            events=tuple(events),
            criteria=tuple(map(self._criterion, scope.criteria)),
            indicators=tuple(map(self._indicator, scope.indicators.values())),
            unused_parameters=tuple(parameter.name for parameter in declared if parameter.name not in scope.used),
            warnings=self._document.warnings,
            definitions=tuple(map(self._definition, of_type(syntax.Definition, scope.values.values()))),
        )

    def _definition(self, declaration: syntax.Definition) -> Definition:
        meaning = self._declared(declaration)
        assert not isinstance(meaning, Array | Values)
        return Definition(declaration.name, meaning)

    def _criterion(self, declaration: syntax.Criterion) -> Criterion:
        [condition] = self._lookup.expression_of(declaration).operands  # from under its name
        return Criterion(declaration.name, condition, declaration.description)

    def _indicator(self, declaration: syntax.Indicator) -> Indicator:
        expression = self._lookup.expression_of(declaration)
        return Indicator(declaration.name, expression, declaration.description, declaration.name in self._automatic)

    def _lacks_value(self, declaration: syntax.Declaration) -> bool:
        if not isinstance(declaration, syntax.Parameter):
            return False
        return declaration.value is None and declaration.name not in self._settings

    def _declared(self, declaration: syntax.Declaration) -> Meaning | Array:
        if isinstance(declaration, syntax.Component):
            return self._vector.variable(declaration)
        return self.scope.resolve(declaration, partial(self._define, declaration))

    def _define(self, declaration: syntax.Declaration) -> Meaning:
        resolver = self._resolver
        name = declaration.name
        match declaration:
            case syntax.Parameter():
                return self._parameter(declaration)
            case syntax.Criterion():
                return ex.named(name, resolver.condition(declaration.condition, Context()), declaration.place)
            case syntax.Definition(is_law=True):
                return replace(read_law(resolver, declaration.body, Context()), name=name)
            case syntax.Definition():
                body = resolver.meaning(declaration.body, Context(sees_indicators=True, prefers_values=True))
                if isinstance(body, Values):
                    raise ModelError.at(declaration.place, "a let cannot name a list", f"write param {name} = …")
                return ex.named(name, body, declaration.place) if isinstance(body, Expression) else body
        assert isinstance(declaration, syntax.Indicator)
        if name in self._automatic:
            return _automatic_expression(name, ex.named("failed", self._lookup.failed()))
        return self._result(declaration.body)

    def _result(self, body: syntax.Node) -> Expression:
        value = self._resolver.number(body, Context(sees_indicators=True), STATE | MEASURES)
        if value.reads & STATE:
            remedy = "write P(condition) for a probability, or E(expression) for a mean"
            raise ModelError.at(body.place, "this differs from state to state, so it is no result", remedy)
        return value

    def _parameter(self, declaration: syntax.Parameter) -> ex.Parameter | Values:
        name = declaration.name
        node = self._settings.get(name, declaration.value)
        if node is None:
            raise ModelError.at(declaration.place, f"the constant '{name}' has no value", f"give it: --set {name}=…")
        meaning = self._resolver.meaning(node, Context())
        if declaration.value and name in self._settings:
            declared = self._resolver.meaning(declaration.value, Context())  # what it names still counts as used
            if isinstance(declared, Values) and not isinstance(meaning, Values):
                raise ModelError.at(
                    node.place, f"'{name}' is a list", f"set {name}=[1, 2, 3], or one member: {name}[1]=2"
                )
        if isinstance(meaning, Values):
            return self._list(declaration, meaning)
        self._refuse_other_members(name, count=0)
        parameter = _parameter_of(declaration, name, self._resolver.as_expression(meaning, node, NOTHING))
        if declaration.is_integer:
            return replace(parameter, kind=Kind.INTEGER, value=self._resolver.integer(node, Context()))
        return parameter

    def _list(self, declaration: syntax.Parameter, values: Values) -> Values:
        """Each member is a parameter, which may be set by itself."""
        self._refuse_other_members(declaration.name, len(values.members))
        members = []
        for number, definition in enumerate(values.members, 1):
            name = f"{declaration.name}[{number}]"
            if name in self._settings:
                definition = self._resolver.fixed(self._settings[name], Context())
            members.append(_parameter_of(declaration, name, definition))
        return Values(tuple(members))

    def _refuse_other_members(self, name: str, count: int) -> None:
        for key, node in self._settings.items():
            owner, _, subscript = key.partition("[")
            if owner == name and subscript and not 1 <= int(subscript.removesuffix("]")) <= count:
                remedy = f"the list runs from {name}[1] to {name}[{count}]" if count else f"'{name}' is no list"
                raise ModelError.at(node.place, f"there is no {key}", remedy)


def _parameter_of(declaration: syntax.Parameter, name: str, definition: Expression) -> ex.Parameter:
    return ex.Parameter(
        name=name,
        kind=definition.kind,
        value=known_value(definition),
        error=definition.error,
        definition=definition,
        reads=PARAMETERS,
        description=declaration.description,
        place=declaration.place,
    )


def _declare_automatic_indicators(scope: Scope) -> list[str]:
    """Returns their names. Their bodies are never read: `_automatic_expression` stands for them."""
    if not scope.criteria:
        return []
    first = scope.criteria[0]
    names = [name for name in _AUTOMATIC if name not in scope.indicators]
    for name in names:
        scope.indicators[name] = syntax.Indicator(first.place, name, first.condition, _AUTOMATIC[name])
    return names


def _automatic_expression(name: str, failed: Expression) -> Expression:
    if name == "mttf":
        return Statistic(function="mean", subject=TimeTo(failed))
    return Reward(over="instant", gain=failed if name == "unreliability" else ex.apply("not", failed))
