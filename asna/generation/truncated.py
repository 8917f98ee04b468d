"""The graph of the states that a search holds, with one more that stands for all the others and is never left."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asna.generation.graph import StateGraph
from asna.generation.layout import Field, Layout
from asna.generation.likeliest import HeldSpace, LikeliestFirst, Successors
from asna.generation.native.columns import evaluate
from asna.generation.native.kernels import NOT_HELD
from asna.generation.space import Arcs
from asna.matrices.arrays import Floats, Integers, Mask, sums_by
from asna.model import expressions as ex
from asna.model.automaton import Component
from asna.model.operators import Kind

_OUTSIDE = Component("outside", initial=0, bounds=(0, 1))


class TruncatedGraph:
    """The last node of `graph` is the sink. It is the only one in which the condition `outside` holds.

    The arcs from a node to the sink are merged, except those of the rules that are `counted`. The `exit_sums` of the
    `functions` are found on the way, which saves a pass.
    """

    def __init__(self, search: LikeliestFirst, counted: Mask, functions: Sequence[ex.Expression] = ()) -> None:
        self._search = search
        self.size = search.size  # the nodes that are held, which is also the number of the sink
        self.found_arcs = 0  # before any were merged
        self.exit_rates = np.zeros(self.size)
        self._exit_sums = {function: np.zeros(self.size) for function in functions}
        self.graph = StateGraph(_with_sink(search.space(self._arcs(counted))))
        flag = ex.Variable(kind=Kind.INTEGER, name=_OUTSIDE.name, index=len(search.automaton.components))
        self.outside = ex.apply("eq", flag, ex.ONE)

    def values(self, expression: ex.Expression, where: Mask) -> Floats:
        """The value in some of the nodes that are held, and 0 in the others."""
        values = np.zeros(self.size)
        values[where] = self.graph.space.evaluate(expression, np.flatnonzero(where))
        return values

    def exit_sums(self, function: ex.Expression) -> Floats:
        """For each node, the sum over its successors that are not held of the rate times a function of theirs."""
        if function not in self._exit_sums:
            slices = self._search.successors(np.flatnonzero(self.exit_rates))
            self._exit_sums[function] = sum((self._sums_in(arcs, function) for arcs in slices), np.zeros(self.size))
        return self._exit_sums[function]

    def _sums_in(self, arcs: Successors, function: ex.Expression) -> Floats:
        leaves = (arcs.targets == NOT_HELD) | (arcs.targets >= self.size)  # the search may have grown since
        values = evaluate(function, self._search.layout, arcs.states[leaves])
        values[np.isnan(values)] = np.inf  # it has overflowed
        return sums_by(arcs.sources[leaves], arcs.rates[leaves] * values, self.size)

    def _arcs(self, counted: Mask) -> Arcs:
        slices = [self._merged(arcs, counted) for arcs in self._search.successors(np.arange(self.size, dtype=np.int32))]
        sources, targets, rates, rules = map(np.concatenate, zip(*slices, strict=True))
        offsets = np.searchsorted(sources, np.arange(self.size + 2, dtype=np.int32)).astype(np.int32)
        return Arcs(offsets, targets, rates, rules)

    def _merged(self, arcs: Successors, counted: Mask) -> tuple[Integers, Integers, Floats, Integers]:
        self.found_arcs += len(arcs.rates)
        leaves = arcs.targets == NOT_HELD
        self.exit_rates += sums_by(arcs.sources[leaves], arcs.rates[leaves], self.size)
        for function, sums in self._exit_sums.items():
            sums += self._sums_in(arcs, function)
        merging = np.flatnonzero(leaves & ~counted[arcs.rules])
        firsts = np.flatnonzero(np.diff(arcs.sources[merging], prepend=-1))  # of each node; it takes all the rate
        arcs.rates[merging[firsts]] = np.add.reduceat(arcs.rates[merging], firsts)
        is_kept = np.ones(len(leaves), dtype=bool)
        is_kept[np.delete(merging, firsts)] = False
        arcs.targets[leaves] = self.size
        return arcs.sources[is_kept], arcs.targets[is_kept], arcs.rates[is_kept], arcs.rules[is_kept]


def _with_sink(space: HeldSpace) -> HeldSpace:
    """The sink is the initial state with one more component set, which has a word of its own."""
    words = space.layout.words
    states = np.zeros((len(space.states) + 1, words + 1), dtype=np.uint64)
    states[:-1, :words] = space.states
    states[-1] = np.append(space.states[0], np.uint64(1))
    return replace(
        space,
        automaton=replace(space.automaton, components=(*space.automaton.components, _OUTSIDE)),
        layout=Layout((*space.layout.fields, Field(words, shift=0, bits=1, low=0, high=1)), words + 1),
        states=states,
    )
