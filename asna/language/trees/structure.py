"""A fault tree as either reader gives it: elements with their places, checked for unknown names and cycles."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.pen import Identifiers, Pen
from asna.model.fault_trees import Gate, GateKind
from asna.model.names import suggestion
from asna.runtime.errors import ModelError, Place, Problem, Source

MOST_ELEMENTS = 20_000
# In one message.
_MOST_NAMES_IN_A_CYCLE = 12
_MOST_UNKNOWN_NAMES = 12

# These act on their children, and are no cause of their parents' failure.
WITHOUT_OUTPUT = frozenset({GateKind.DEPENDENCY, GateKind.INSPECTION, GateKind.MUTEX})


@dataclass(frozen=True, kw_only=True)
class Element:
    name: str
    place: Place
    description: str = ""

    @property
    def pen(self) -> Pen:
        return Pen(self.place)


@dataclass(frozen=True, kw_only=True)
class Law:
    """How a basic event comes about, and is undone."""

    chance: Node | None = None  # that it has occurred at the start
    rate: Node | None = None  # of each phase
    phases: int = 1
    detected_from: int = 1  # the number of phases passed, from which an inspection renews it
    dormancy: Node | None = None  # a factor on the rate while it is a spare that is not in use
    life: Node | None = None  # a law, in place of a rate
    delay: Node | None = None  # before that life begins
    repair: Node | None = None  # a rate; with tests, from the test that finds the failure
    tests: syntax.Recurrence | None = None
    share: Node | None = None  # the chance that it can occur at all
    caption: str = ""


@dataclass(frozen=True, kw_only=True)
class Event(Element):
    law: Law


@dataclass(frozen=True, kw_only=True)
class House(Element):
    holds: bool


@dataclass(frozen=True, kw_only=True)
class Junction(Element):
    """A gate, with what its rules need."""

    gate: Gate
    child_places: tuple[Place, ...]
    is_strict: bool = False  # whether children that fail at one moment are out of order
    timing: Node | None = None  # the law of the time between inspections
    chance: str = ""  # the basic event without which a dependency does not act

    @property
    def kind(self) -> GateKind:
        return self.gate.kind

    @property
    def children(self) -> tuple[str, ...]:
        return self.gate.children


@dataclass
class Tree:
    source: Source
    top: str = ""
    title: str = ""
    elements: dict[str, Element] = field(default_factory=dict)
    parameters: list[syntax.Parameter] = field(default_factory=list)  # each after those that it reads
    identifiers: Identifiers = field(default_factory=Identifiers)
    warnings: list[str] = field(default_factory=list)

    def add(self, element: Element) -> None:
        if older := self.elements.get(element.name):
            cause = f"'{element.name}' is already defined on line {older.place.line}"
            raise ModelError.at(element.place, cause, "rename one of them")
        if len(self.elements) >= MOST_ELEMENTS:
            raise ModelError.at(element.place, f"the tree passes the limit of {MOST_ELEMENTS:,} gates and events")
        self.elements[element.name] = element

    def parameter(self, wanted: str, value: Node, description: str = "", law: Node | None = None) -> Node:
        """Declares one, and gives its name."""
        name = self.identifiers.new(wanted)
        self.parameters.append(syntax.Parameter(value.place, name, value, description, uncertainty=law))
        return Pen(value.place).name(name)

    def warn(self, element: Element, text: str) -> None:
        self.warnings.append(f"{element.place}: {text}")

    @property
    def events(self) -> list[Event]:
        return [own for own in self.elements.values() if isinstance(own, Event)]

    def gates(self, *kinds: GateKind) -> list[Junction]:
        """Of these kinds, or of all."""
        found = (own for own in self.elements.values() if isinstance(own, Junction))
        return [own for own in found if not kinds or own.kind in kinds]

    @cached_property
    def inputs(self) -> Mapping[str, tuple[str, ...]]:
        """For each element that can fail, those that its gate reads. Raises `ModelError` for an unknown name."""
        self._refuse_unknown_names()
        silent = {own.name for own in self.gates(*WITHOUT_OUTPUT)}
        inputs = dict.fromkeys((name for name in self.elements if name not in silent), ())
        return inputs | {
            gate.name: tuple(child for child in gate.children if child not in silent)
            for gate in self.gates()
            if gate.name not in silent
        }

    @cached_property
    def from_below(self) -> list[str]:
        """Those that can fail, each after its inputs. Raises `ModelError` for a cycle."""
        places = {name: own.place for name, own in self.elements.items()}
        return in_order(self.inputs, places, "gates")

    def _refuse_unknown_names(self) -> None:
        problems: list[Problem] = []
        for gate in self.gates():
            for child, place in zip(gate.children, gate.child_places, strict=True):
                if child not in self.elements and len(problems) < _MOST_UNKNOWN_NAMES:
                    remedy = suggestion(child, self.elements) or "define it as a gate or as a basic event"
                    problems.append(Problem(f"'{child}' is not defined", place, remedy))
        if problems:
            raise ModelError(*problems)


def in_order(needs: Mapping[str, Iterable[str]], places: Mapping[str, Place], what: str) -> list[str]:
    """Each after those that it needs."""
    try:
        return list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        cycle = error.args[1][::-1]
        shown = " → ".join(cycle if len(cycle) <= _MOST_NAMES_IN_A_CYCLE else [*cycle[:_MOST_NAMES_IN_A_CYCLE], "…"])
        raise ModelError.at(
            places[cycle[0]], f"these {what} form a cycle: {shown}", "remove one of its links"
        ) from None


def closure(starts: Iterable[str], links: Mapping[str, Iterable[str]]) -> set[str]:
    """These, and all that the links lead to from them."""
    found = set(starts)
    pending = list(found)
    while pending:
        fresh = set(links.get(pending.pop(), ())) - found
        found |= fresh
        pending += fresh
    return found
