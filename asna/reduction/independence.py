"""The independent parts of a model: sets of components such that no event reads or writes across two of them.

The parts then move independently, until a failure criterion stops them all; that is left to whoever combines them. A
component that never changes ties nothing. A clock that every completion restarts ties everything.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from asna.model.automaton import Automaton, Criterion, Event, Memory
from asna.model.expressions import Expression
from asna.model.measures import Measure
from asna.reduction.reduced import Reduced
from asna.reduction.rewriting import without_unused_components
from asna.reduction.support import Support, members, written_by

# In place of the number of a part, for what an expression reads.
NO_PART = -1
SEVERAL_PARTS = -2


@dataclass(frozen=True)
class Part:
    components: int  # those that it changes, as bits
    events: tuple[Event, ...]


class Split:
    """The parts of a model, in the order of their first components. The components of each of `ties` stay together."""

    def __init__(self, automaton: Automaton, ties: Iterable[Expression] = ()) -> None:
        self.automaton = automaton
        self._support = Support()
        self._changing = 0
        for event in automaton.events:
            self._changing |= written_by(event)
        touched = [self._support.of_event(event) & self._changing for event in automaton.events]
        links = [*touched, *(self._support.of(tie) & self._changing for tie in ties)]
        if any(event.memory is Memory.RESAMPLE for event in automaton.events):
            self.parts = [Part(self._changing, automaton.events)]
        else:
            self.parts = _parts(_connected(links), automaton.events, touched)
        self._part_of = {index: number for number, part in enumerate(self.parts) for index in members(part.components)}

    @classmethod
    def by_components(cls, automaton: Automaton) -> Split:
        """Each component that changes as a part with no events. They are not independent: this serves logic alone."""
        split = cls(automaton)
        split.parts = [Part(1 << index, ()) for index in members(split._changing)]
        split._part_of = {index: number for number, index in enumerate(members(split._changing))}
        return split

    def owner(self, expression: Expression) -> int:
        """The number of the one part that it reads, or `NO_PART`, or `SEVERAL_PARTS`."""
        read = self._support.of(expression) & self._changing
        if not read:
            return NO_PART
        number = self._part_of[next(members(read))]
        return SEVERAL_PARTS if read & ~self.parts[number].components else number

    def owners(self, expression: Expression) -> set[int]:
        return {self._part_of[index] for index in members(self._support.of(expression) & self._changing)}

    def model_of(self, number: int, measures: Sequence[Measure], criteria: Sequence[Expression] = ()) -> Reduced:
        """One part as a model of its own, for measures and failure criteria that read no other."""
        own = tuple(Criterion("", condition) for condition in criteria)
        return without_unused_components(
            replace(self.automaton, events=self.parts[number].events, criteria=own), measures
        )


def _connected(links: Iterable[int]) -> list[int]:
    """The unions of the sets that overlap."""
    groups: dict[int, int] = {}  # by their lowest members
    keys: dict[int, int] = {}  # for each component that has been met, the key of its group
    for link in filter(None, dict.fromkeys(links)):
        merged = link
        for key in {keys[index] for index in members(link) if index in keys}:
            merged |= groups.pop(key)
        key = next(members(merged))
        groups[key] = merged
        keys.update(dict.fromkeys(members(merged), key))
    return [groups[key] for key in sorted(groups)]


def _parts(groups: list[int], events: Sequence[Event], touched: list[int]) -> list[Part]:
    """An event that touches nothing which changes is a part by itself."""
    group_of = {index: group for group in groups for index in members(group)}
    own_events: dict[int, list[Event]] = {group: [] for group in groups}
    alone = []
    for event, components in zip(events, touched, strict=True):
        if components:
            own_events[group_of[next(members(components))]].append(event)
        else:
            alone.append(Part(0, (event,)))
    return [*(Part(group, tuple(own)) for group, own in own_events.items()), *alone]
