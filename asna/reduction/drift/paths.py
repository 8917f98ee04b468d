"""The greatest value, over a set of states, of a weighted sum of conditions.

The decision diagrams of the set and of the conditions are followed together, bit by bit. That gives a layered graph in
which every state is a path, and an edge gains the conditions that it makes true. The greatest sum is the longest path.
See Bergman, Cire, van Hoeve and Hooker, Decision Diagrams for Optimization (2016).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from asna.matrices.arrays import Floats, Sparse, matrix_of
from asna.reduction.drift.certificate import TOO_MANY_CASES, NoProof
from asna.reduction.drift.diagrams import States

_Open = tuple[tuple[int, States], ...]  # conditions that have begun to be read, each with what is left of it
_Layer = dict[tuple[States, _Open], int]  # the number of each node, by what is left of the set and of the conditions


class Paths:
    """Of a set that is not empty. Every path runs from the first node to the last.

    `levels` are those of the variables, in order. `work` counts the conditions that were followed along edges; past
    `most_work`, it raises `NoProof`.
    """

    def __init__(self, states: States, conditions: Sequence[States], levels: Sequence[int], most_work: int) -> None:
        self.work = 0
        self._most_work = most_work
        beginning: dict[int | None, list[tuple[int, States]]] = defaultdict(list)
        for number, condition in enumerate(conditions):
            beginning[condition.node_level()].append((number, condition))
        # The first edge gains what is always true.
        self._edges = [(0, 1)]
        self._gains = [(0, number) for number, condition in beginning[None] if condition.valid()]
        self._layer_starts = [0, 1]
        self.nodes = 2
        layer: _Layer = {(states, ()): 1}
        for level in levels:
            layer = self._next_layer(layer, level, tuple(beginning[level]))
        self.sources, self.targets = np.array(self._edges).T
        edges, numbers = np.array(self._gains, dtype=int).reshape(-1, 2).T
        self.gained: Sparse = matrix_of(np.ones(len(edges)), edges, numbers, (len(self._edges), len(conditions)))

    def longest(self, lengths: Floats) -> float:
        """With these lengths of the edges."""
        reached = np.full(self.nodes, -np.inf)
        reached[0] = 0
        for first, stop in pairwise(self._layer_starts):
            np.maximum.at(reached, self.targets[first:stop], reached[self.sources[first:stop]] + lengths[first:stop])
        return float(reached[-1])

    def _next_layer(self, layer: _Layer, level: int, beginning: _Open) -> _Layer:
        following: _Layer = {}
        for (states, pending), source in layer.items():
            for bit in (0, 1):
                rest = _given(states, level, bit)
                if rest.satisfiable():
                    still_open = self._follow((*pending, *beginning), rest, level, bit)
                    self._edges.append((source, following.setdefault((rest, still_open), self.nodes + len(following))))
        self.nodes += len(following)
        self._layer_starts.append(len(self._edges))
        return following

    def _follow(self, conditions: _Open, rest: States, level: int, bit: int) -> _Open:
        """Along the next edge. It gains those that hold in all the rest of the set; those that may hold stay open."""
        self.work += 1 + len(conditions)
        if self.work > self._most_work:
            raise NoProof(TOO_MANY_CASES)
        still_open = []
        for number, condition in conditions:
            left = _given(condition, level, bit)
            common = left & rest
            if common == rest:
                self._gains.append((len(self._edges), number))
            elif common.satisfiable():
                still_open.append((number, left))
        return tuple(still_open)


def _given(states: States, level: int, bit: int) -> States:
    cofactors = states.cofactors() if states.node_level() == level else None
    return cofactors[1 - bit] if cofactors else states
