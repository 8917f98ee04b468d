"""What the parts of a translation share: the names of the elements in the model, and who depends on whom."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.structure import Element, Event, Junction, Tree, closure
from asna.model.fault_trees import GateKind


class Trigger(NamedTuple):
    """Of a dependent: the elements that fail it once all of them have."""

    gate: Junction
    causes: tuple[str, ...]


class Context:
    def __init__(self, tree: Tree) -> None:
        self.tree = tree
        self.declarations: list[syntax.Declaration] = []
        self.identifiers = {name: tree.identifiers.new(name) for name in tree.elements}
        self._derived: dict[tuple[str, str], str] = {}

    def declare(self, *declarations: syntax.Declaration) -> None:
        self.declarations += declarations

    def derived(self, element: Element, suffix: str) -> str:
        """The name of something that belongs to the element."""
        key = (element.name, suffix)
        if key not in self._derived:
            self._derived[key] = self.tree.identifiers.new(f"{self.identifiers[element.name]}_{suffix}")
        return self._derived[key]

    def failed(self, name: str) -> Node:
        return self.tree.elements[name].pen.name(self.identifiers[name])

    def component_of(self, event: Event) -> str:
        if event.law.phases > 1:
            return self.derived(event, "phases")
        return self.derived(event, "itself") if event.name in self.triggers else self.identifiers[event.name]

    def has_occurred(self, event: Event) -> Node:
        """By itself."""
        component = event.pen.name(self.component_of(event))
        return event.pen.apply("eq", component, event.law.phases) if event.law.phases > 1 else component

    @cached_property
    def forerunners(self) -> Mapping[str, list[str]]:
        """Of each event that a sequence holds back."""
        found = defaultdict(list)
        for gate in self.tree.gates(GateKind.SEQUENCE):
            for before, after in zip(gate.children, gate.children[1:], strict=False):
                found[after].append(before)
        return dict(found)

    @cached_property
    def triggers(self) -> Mapping[str, list[Trigger]]:
        """Of each dependent. A sequence holds it back even then."""
        found = defaultdict(list)
        for gate in self.tree.gates(GateKind.DEPENDENCY):
            trigger, *dependents = gate.children
            for name in dependents:
                causes = (trigger, *filter(None, [gate.chance]), *self.forerunners.get(name, ()))
                found[name].append(Trigger(gate, causes))
        return dict(found)

    @cached_property
    def reads(self) -> Mapping[str, tuple[str, ...]]:
        """For each element, those that decide at once whether it has failed."""
        return {
            name: (*inputs, *(cause for trigger in self.triggers.get(name, ()) for cause in trigger.causes))
            for name, inputs in self.tree.inputs.items()
        }

    def below(self, *names: str) -> set[str]:
        """These, and all that they read."""
        return closure(names, self.reads)

    def is_undrawn(self, names: set[str]) -> list[Node]:
        """For each of these events that chance decides at the start, whether it has not yet."""
        events = (own for own in self.tree.events if own.name in names and (own.law.chance or own.law.share))
        return [own.pen.denied(own.pen.name(self.derived(own, "drawn"))) for own in events]
