"""What a name means where it stands: an index, an indicator, a named value, a declared value, or a built-in one."""

from __future__ import annotations

from collections.abc import Callable

from asna.language import syntax
from asna.language.elaboration import hints
from asna.language.elaboration.scope import Array, Context, Meaning, Scope, Values
from asna.model import expressions as ex
from asna.model.expressions import STATE, Expression
from asna.model.names import suggestion
from asna.model.operators import Kind
from asna.runtime.errors import ModelError


class Lookup:
    """`declared` gives what a declaration stands for. `has_time` says whether `time` and `pi` are built in."""

    def __init__(self, scope: Scope, declared: Callable[[syntax.Declaration], Meaning | Array], has_time: bool) -> None:
        self._has_time = has_time
        self._scope = scope
        self._declared = declared

    def name(self, node: syntax.Name, context: Context) -> Meaning:
        if node.name in context.bound:
            return ex.constant(context.bound[node.name], node.place)
        if self._means_indicator(node, context):
            return self._indicator(node)
        if self._means_label(node.name, context):
            return self._label(node)
        if node.name in self._scope.values:
            return self._value(node)
        if self._means_failed(node.name):
            return ex.named("failed", self.failed(), node.place)
        if node.name.lower() == "elapsed":
            return ex.Elapsed(place=node.place)
        if self._has_time and node.name.lower() == "time":
            return ex.Time(place=node.place)
        if self._has_time and node.name.lower() in ("pi", "π"):
            return ex.apply("pi", place=node.place)
        raise self._unknown(node, context)

    def array(self, node: syntax.Index | syntax.Name, context: Context) -> Array | Values:
        if declaration := self._scope.values.get(node.name):
            self._scope.used.add(node.name)
            meaning = self._declared(declaration)
        else:
            meaning = self.name(syntax.Name(node.place, node.name), context)  # for its help with an unknown name
        if not isinstance(meaning, Array | Values):
            remedy = f"declare it as state {node.name}[n], or as param {node.name} = [2, 9, 4]"
            raise ModelError.at(node.place, f"'{node.name}' is not an array", remedy)
        return meaning

    def failed(self) -> Expression:
        """That some failure criterion holds."""
        return ex.any_of([self.expression_of(criterion) for criterion in self._scope.criteria])

    def expression_of(self, declaration: syntax.Criterion | syntax.Indicator) -> Expression:
        meaning = self._declared(declaration)
        assert isinstance(meaning, Expression)
        return meaning

    def _means_indicator(self, node: syntax.Name, context: Context) -> bool:
        scope = self._scope
        if not context.sees_indicators or node.name not in scope.indicators:
            return False
        is_also_value = node.name in scope.values or node.name in scope.codes
        if isinstance(node, syntax.IndicatorName) or not is_also_value:
            return True
        is_in_own_definition = scope.is_resolving(scope.indicators[node.name])
        return not (context.prefers_values or isinstance(node, syntax.ValueName) or is_in_own_definition)

    def _means_label(self, name: str, context: Context) -> bool:
        """A named value that shares its name with something else is meant only where it is expected."""
        if name not in self._scope.codes:
            return False
        is_shared = name in self._scope.values or self._means_failed(name)
        return not is_shared or self._scope.codes[name] in context.labels

    def _means_failed(self, name: str) -> bool:
        return name.lower() == "failed" and bool(self._scope.criteria)

    def _indicator(self, node: syntax.Name) -> Expression:
        indicator = self._scope.indicators[node.name]
        namesake = self._scope.values.get(node.name)
        if namesake and not isinstance(node, syntax.IndicatorName) and self._could_be_meant(namesake, indicator):
            cause = f"'{node.name}' is both an indicator and the name declared on line {namesake.place.line}"
            raise ModelError.at(node.place, cause, "rename one of them")
        return ex.named(node.name, self.expression_of(indicator), node.place)

    def _could_be_meant(self, namesake: syntax.Declaration, indicator: syntax.Indicator) -> bool:
        """Whether a value could stand in place of the indicator of its name, and would differ from it."""
        if self._scope.is_resolving(namesake):
            return False
        value = self._declared(namesake)
        is_alias = isinstance(indicator.body, syntax.Name) and indicator.body.name == indicator.name
        return isinstance(value, Expression) and not value.reads & STATE and not is_alias

    def _label(self, node: syntax.Name) -> Expression:
        namesake = self._scope.values.get(node.name)
        if isinstance(namesake, syntax.Component) and isinstance(namesake.domain, tuple):
            raise ModelError.at(node.place, f"'{node.name}' is both a component and a named value", "rename one")
        return ex.Constant(kind=Kind.NAME, value=self._scope.codes[node.name], label=node.name, place=node.place)

    def _value(self, node: syntax.Name) -> Meaning:
        name = node.name
        self._scope.used.add(name)
        meaning = self._declared(self._scope.values[name])
        if isinstance(meaning, Array):
            remedy = f"pick one member, as in {name}[1], or use sum(i in 1..{len(meaning.members)}: {name}[i])"
            raise ModelError.at(node.place, f"'{name}' is an array", remedy)
        return meaning

    def _unknown(self, node: syntax.Name, context: Context) -> ModelError:
        scope = self._scope
        name = node.name
        if name.lower() == "failed":
            return ModelError.at(node.place, "the model has no failure criterion", "declare one: failure CONDITION")
        if name in scope.events:
            remedy = f"write a condition on the state; or use throughput({name}), count({name}) or interval({name})"
            return ModelError.at(node.place, f"'{name}' is an event, not a value", remedy)
        if name in scope.indicators:
            return ModelError.at(node.place, f"'{name}' is an indicator", hints.RESULT_IN_STATE)
        known = [*context.bound, *scope.values, *scope.codes]
        if context.sees_indicators:
            known += scope.indicators
        expected = scope.label_names(context.labels)
        remedy = f"the values here are {expected}" if expected else hints.FOR_NAMES.get(name.lower(), hints.UNDECLARED)
        return ModelError.at(node.place, f"unknown name '{name}'", suggestion(name, known) or remedy)
