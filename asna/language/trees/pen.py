"""Writes pieces of a syntax tree that all point at one place, and gives out names that the language accepts."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.vocabulary import KEYWORDS
from asna.model.automaton import Timing
from asna.model.names import normal_name
from asna.model.operators import Number
from asna.runtime.errors import Place

_BUILT_IN = KEYWORDS | {"failed", "elapsed", "inf", "time", "pi", "π"}


class Identifiers:
    def __init__(self) -> None:
        self._taken: set[str] = set()

    def new(self, wanted: str) -> str:
        """As like it as can be."""
        plain = re.sub(r"\W+", "_", normal_name(wanted)).strip("_")
        plain = plain if plain.isidentifier() else "e" + re.sub(r"[^A-Za-z0-9_]", "", plain)
        name = plain
        count = 1
        while name in self._taken or name.lower() in _BUILT_IN:
            count += 1
            name = f"{plain}_{count}"
        self._taken.add(name)
        return name


@dataclass(frozen=True)
class Pen:
    place: Place

    def name(self, name: str) -> syntax.Name:
        return syntax.ValueName(self.place, name)

    def number(self, value: Number) -> Node:
        return syntax.Literal(self.place, value)

    def apply(self, operator: str, *operands: Node | Number) -> Node:
        return syntax.operation(self.place, operator, *map(self._node, operands))

    def call(self, function: str, *arguments: Node | Number, **named: Node | Number) -> Node:
        by_name = (self.apply("eq", syntax.Name(self.place, name), value) for name, value in named.items())
        return syntax.Call(self.place, function, (*map(self._node, arguments), *by_name))

    def all_of(self, conditions: Iterable[Node]) -> Node:
        return self._joined("and", conditions, neutral=True)

    def any_of(self, conditions: Iterable[Node]) -> Node:
        return self._joined("or", conditions, neutral=False)

    def denied(self, condition: Node) -> Node:
        if isinstance(condition, syntax.Literal):
            return self.number(not condition.value)
        return self.apply("not", condition)

    def when(self, guard: Node, /, **values: Node | Number) -> syntax.Situation:
        return syntax.Situation(self.place, guard, (self.outcome(None, **values),))

    def outcome(self, probability: Node | None, /, **values: Node | Number) -> syntax.Alternative:
        """The components are set all at once."""
        rule = syntax.Assignment(self.place, tuple(map(self.name, values)), tuple(map(self._node, values.values())))
        return syntax.Alternative((rule,) if values else (), probability)

    def flag(self, name: str, description: str) -> syntax.Component:
        """A Boolean component that is false at the start."""
        return syntax.Component(self.place, name, self.number(False), description=description, is_condition=True)

    def counter(self, name: str, most: int, description: str) -> syntax.Component:
        span = syntax.Span(self.place, self.number(0), self.number(most))
        return syntax.Component(self.place, name, self.number(0), span, description=description)

    def let(self, name: str, body: Node) -> syntax.Definition:
        return syntax.Definition(self.place, name, body)

    def event(self, name: str, timing: Timing, pace: Node | None, *situations: syntax.Situation) -> syntax.Event:
        return syntax.Event(self.place, name, situations, timing, pace)

    def _node(self, value: Node | Number) -> Node:
        return value if isinstance(value, Node) else self.number(value)

    def _joined(self, operator: str, conditions: Iterable[Node], neutral: bool) -> Node:
        kept = [own for own in conditions if not is_constant(own, neutral)]
        if any(is_constant(own, not neutral) for own in kept):
            return self.number(not neutral)
        return self.apply(operator, *kept) if kept else self.number(neutral)


def is_constant(node: Node, value: bool) -> bool:
    return isinstance(node, syntax.Literal) and node.value is value
