"""A search that holds only the likeliest states, and can be told to hold more.

It is best-first (Dijkstra's order) on the flow along the likeliest path from the states that are held, whose own flows
the caller computes. The states just outside are found again when needed, and never stored: there are many more of them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from asna.generation.interpreter import Interpreter, work_of_a_state
from asna.generation.layout import Layout, extents_of
from asna.generation.native import kernels, likeliest_kernels
from asna.generation.native.kernels import NOT_HELD
from asna.generation.native.successors import compile_successors
from asna.generation.space import Arcs, Space
from asna.matrices.arrays import Floats, Integers
from asna.model.automaton import Automaton, Vector
from asna.runtime import progress
from asna.runtime.errors import ModelError

Scalar = TypeVar("Scalar", bound=np.generic)

_SLICE_WORK = 100_000_000  # operations between two chances for Ctrl-C
_SLICE_WORDS = 2**21  # of successors that are listed at once, to bound the memory of temporary arrays
_LEAST_FLOW = 1e-320  # in place of a flow that has underflowed, so that it has a logarithm


class DoubtfulFault(Exception):
    """The rules fail in a state that is held but may be unreachable. The argument says how."""


class Successors(NamedTuple):
    """The arcs of some nodes."""

    sources: Integers
    states: Integers  # packed
    targets: Integers  # or `NOT_HELD`
    rates: Floats
    rules: Integers


@dataclass(frozen=True)
class HeldSpace(Space):
    """Its nodes are in no particular order, so each has the node and the rule from which it was found."""

    parents: Integers
    parent_rules: Integers

    def path(self, node: int) -> list[int]:
        path = []
        while node > 0:
            path.append(int(self.parent_rules[node]))
            node = self.parents[node]
        return path[::-1]

    def located(self, error: ModelError, node: int) -> ModelError:
        """Raises `DoubtfulFault` if no way to the node is known."""
        root = node
        while root > 0:
            root = self.parents[root]
        if root == NOT_HELD:
            raise DoubtfulFault(f"in state {self.automaton.show(self.vector(node))}, {error.problems[0].cause}")
        return super().located(error, node)


class LikeliestFirst:
    """The first node is the initial state. Nodes keep their numbers as more are held."""

    def __init__(self, automaton: Automaton) -> None:
        self.automaton = automaton
        self.layout = Layout.of(automaton.components, extents_of([automaton.initial]))
        self.states = self.layout.pack([automaton.initial])
        self.parents: Integers = np.zeros(1, dtype=np.int32)
        self.parent_rules: Integers = np.zeros(1, dtype=np.uint16)
        self._program = compile_successors(automaton, self.layout)
        self._table = _table_of(self.states, 1, room=1)

    @property
    def size(self) -> int:
        return len(self.states)

    def hold(self, vectors: Sequence[Vector], most: int) -> Integers | None:
        """Adds these different states, which need not be reachable. Returns their nodes; None if there is no room."""
        if not vectors:
            return np.zeros(0, dtype=np.int32)
        self._widen(self.layout.widened(extents_of(vectors)))
        packed = self.layout.pack(vectors)
        fresh = packed[self._nodes_of(packed) == NOT_HELD]
        if self.size + len(fresh) > most:
            return None
        if len(fresh):
            self.states = np.concatenate([self.states, fresh])
            self.parents = np.append(self.parents, np.full(len(fresh), NOT_HELD, dtype=np.int32))
            self.parent_rules = _padded(self.parent_rules, self.size)
            self._table = _table_of(self.states, self.size, room=self.size)
        return self._nodes_of(packed)

    def grow(self, visits: Floats, exits: Floats, most: int) -> None:
        """Holds up to `most` states. For each node: how often it is left, and the share of that which is not held."""
        log_visits = _padded(np.log(np.maximum(visits, _LEAST_FLOW)), most)
        with np.errstate(divide="ignore"):
            keys = log_visits + _padded(np.log(exits), most)
        parents = _padded(self.parents, most)
        rules = _padded(self.parent_rules, most)
        expansions = max(1, _SLICE_WORK // work_of_a_state(self.automaton))
        while self.size < most and (keys[: self.size] > -np.inf).any():
            states = _padded(self.states, most)
            self._table = _table_of(states, self.size, room=most)
            held = likeliest_kernels.Held(self._table, states, parents, rules, log_visits, keys)
            known, faulty = likeliest_kernels.hold_likeliest(self._code(1), held, self.size, most, expansions)
            self.states = states[:known]
            self.parents = parents[:known]
            self.parent_rules = rules[:known]
            progress.report("finding states", known)
            if faulty != NOT_HELD:
                self._explain_fault(faulty)

    def successors(self, nodes: Integers) -> Iterator[Successors]:
        """In slices, in the order of the nodes. The layout may widen from one slice to the next."""
        while len(nodes):
            count = min(len(nodes), 1 + _SLICE_WORDS // ((len(self.automaton.rules) + 1) * self.layout.words))
            code = self._code(count)
            room = len(code.found)
            offsets = np.zeros(count + 1, dtype=np.int32)
            arcs = kernels.ArcArrays(offsets, offsets[:0], np.empty(room), np.empty(room, dtype=np.uint16))
            done, has_faulted = likeliest_kernels.list_successors(code, self.states[nodes[:count]], arcs)
            size = offsets[done]
            sources = np.repeat(nodes[:done], np.diff(offsets[: done + 1]))
            found = code.found[:size]
            yield Successors(sources, found, self._nodes_of(found), arcs.rates[:size], arcs.rules[:size])
            nodes = nodes[done:]
            if has_faulted:
                self._explain_fault(int(nodes[0]))

    def space(self, arcs: Arcs) -> HeldSpace:
        return HeldSpace(self.automaton, self.layout, self.states, arcs, self.parents, self.parent_rules)

    def _code(self, nodes: int) -> kernels.SuccessorCode:
        """With room for the successors of so many nodes."""
        found = np.empty((nodes * len(self.automaton.rules) + 1, self.layout.words), dtype=np.uint64)
        return kernels.SuccessorCode(self._program.address("successors"), self._program.data, found)

    def _nodes_of(self, packed: Integers) -> Integers:
        nodes = np.empty(len(packed), dtype=np.int32)
        likeliest_kernels.find_states(self._table, self.states, packed, nodes)
        return nodes

    def _explain_fault(self, node: int) -> None:
        """Asks the interpreter about a state that faulted: it has an error to raise, or values that need room."""
        nothing = np.zeros(0, dtype=np.int32)
        space = self.space(Arcs(nothing, nothing, np.zeros(0), nothing))
        try:
            layout = self.layout.widened(Interpreter(self.automaton).extents(space.vector(node)))
        except ModelError as error:
            raise space.located(error, node) from None
        assert layout != self.layout, "the compiled back end faulted where the interpreter did not"
        self._widen(layout)

    def _widen(self, layout: Layout) -> None:
        if layout == self.layout:
            return
        states = np.zeros((self.size, layout.words), dtype=np.uint64)
        for index in range(len(layout.fields)):
            layout.store(states, index, self.layout.column(self.states, index))
        self.layout = layout
        self.states = states
        self._program = compile_successors(self.automaton, layout)
        self._table = _table_of(states, self.size, room=self.size)


def _table_of(states: Integers, count: int, room: int) -> Integers:
    """A hash table of the first states, which `room` states fill at most by half."""
    table = np.zeros(1 << (2 * room).bit_length(), dtype=np.uint64)
    kernels.index_states(table, states, count)
    return table


def _padded(array: NDArray[Scalar], length: int) -> NDArray[Scalar]:
    longer = np.zeros((length, *array.shape[1:]), dtype=array.dtype)
    longer[: len(array)] = array
    return longer
