"""Guesses which units of a model are alike. A unit is the components of one machine, whatever their names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from typing import NamedTuple, TypeAlias

from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.reduction.symmetry.colours import Node, Structure

# For each unit, its components. Those at one position play one role.
Units: TypeAlias = tuple[tuple[int, ...], ...]

_MOST_ROLES = 24  # of one unit; a node that names more components alone is about no single unit


class Candidate(NamedTuple):
    units: Units
    groups: list[Units]  # to try if not all are alike: those that stand in the same sums, or share a crew


def candidates_of(automaton: Automaton, measures: Sequence[Measure]) -> list[Candidate]:
    structure = Structure(automaton, measures)
    colours = structure.colours()
    if len(set(colours)) == len(colours):
        return []
    company = _Company(colours)
    for node in structure.nodes:
        company.meet(node)
    alike: dict[tuple[int, ...], list[tuple[int, ...]]] = {}
    for unit in company.units():
        alike.setdefault(tuple(colours[index] for index in unit), []).append(unit)
    return [
        Candidate(tuple(units), company.groups(units))
        for roles, units in alike.items()
        if len(units) > 1 and len(set(roles)) == len(roles)
    ]


class _Company:
    """Which components are named together. A node names one *alone* if it names no other of that colour."""

    def __init__(self, colours: list[int]) -> None:
        self._colours = colours
        sizes = Counter(colours)
        self._peers = [sizes[colour] for colour in colours]
        self._alone: list[dict[int, int]] = []  # for each node, by colour
        self._leaders = list(range(len(colours)))
        self._places: list[set[Hashable]] = [set() for _ in colours]
        self._named: set[int] = set()

    def meet(self, node: Node) -> None:
        """The nodes must come in their order."""
        by_colour: dict[int, set[int]] = {}
        if node.component is not None and self._peers[node.component] > 1:
            self._named.add(node.component)
            by_colour[self._colours[node.component]] = {node.component}
        for _, child in node.children:
            for colour, index in self._alone[child].items():
                by_colour.setdefault(colour, set()).add(index)
        alone = {colour: min(indices) for colour, indices in by_colour.items() if len(indices) == 1}
        for indices in by_colour.values():
            for index in indices if len(indices) > 1 and node.is_expression else ():
                self._places[index].add(frozenset(indices) if len(indices) < _MOST_ROLES else len(self._alone))
        if len(alone) > _MOST_ROLES:
            alone = {}
        self._alone.append(alone)
        self._link(list(alone.values()))

    def _link(self, indices: list[int]) -> None:
        """As many of one as of the other: they are of one unit. Fewer of the other: that one serves a group."""
        for index in indices:
            for other in indices:
                if self._peers[other] == self._peers[index]:
                    self._leaders[self._leader(other)] = self._leader(index)
                elif self._peers[other] < self._peers[index]:
                    self._places[index].add(("with", other))

    def _leader(self, index: int) -> int:
        while self._leaders[index] != index:
            self._leaders[index] = self._leaders[self._leaders[index]]
            index = self._leaders[index]
        return index

    def units(self) -> list[tuple[int, ...]]:
        """Each with its components in the order of their colours."""
        found: dict[int, list[int]] = {}
        for index in sorted(self._named):
            found.setdefault(self._leader(index), []).append(index)
        return [tuple(sorted(unit, key=self._colours.__getitem__)) for unit in found.values()]

    def groups(self, units: list[tuple[int, ...]]) -> list[Units]:
        found: dict[Hashable, list[tuple[int, ...]]] = {}
        for unit in units:
            found.setdefault(tuple(frozenset(self._places[index]) for index in unit), []).append(unit)
        return [tuple(group) for group in found.values() if 1 < len(group) < len(units)]
