"""The breadth-first search in machine code: its memory, its slices of time, and its way back to the interpreter."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asna.generation.interpreter import Interpreter, work_of_a_state
from asna.generation.native import kernels
from asna.generation.native.module import Program
from asna.generation.native.successors import compile_successors
from asna.generation.runaway import runaway, too_many_states
from asna.generation.space import Arcs, Space
from asna.matrices.arrays import Integers
from asna.model.automaton import Automaton
from asna.runtime import progress
from asna.runtime.errors import ModelError
from asna.runtime.memory import available_memory

_SLICE_WORK = 40_000_000  # operations between two chances for Ctrl-C
_SLICE_STATES = 2**20  # whose arcs are sorted between two such chances
_MOST_ARCS = 2**31 - 1  # offsets have 32 bits

# Arrays grow by a quarter, so that little memory lies unused, and by some entries more while they are short.
_GROWTH_DIVISOR = 4
_LEAST_GROWTH = 4096
_WORD_BYTES = 8
_STATE_BYTES = 36  # beside its words: an offset, and up to four slots of the hash table
_ARC_BYTES = 14  # a target, a rate and a rule
_UNCHECKED_BYTES = 2**24  # so small a growth is not worth asking the system about
_SOLVING_ROOM = 5  # solving needs about as much again as the graph holds, which is five times one growth


def _states_in_a_slice(automaton: Automaton) -> int:
    return max(1, _SLICE_WORK // work_of_a_state(automaton))


def _successor_code(program: Program, words: int, room: int) -> kernels.SuccessorCode:
    """It is valid while `program` lives."""
    found = np.empty((room, words), dtype=np.uint64)
    return kernels.SuccessorCode(program.address("successors"), program.data, found)


class CompiledSearch:
    """Goes on from a space in which only the first nodes have their arcs."""

    def __init__(self, start: Space, max_states: int) -> None:
        self._automaton = start.automaton
        self._layout = start.layout
        self._max_states = max_states
        self._expanded = len(start.arcs.offsets) - 1  # the nodes that have their arcs
        self._count = len(start.states)
        self._states = start.states.copy()
        arcs = start.arcs
        self._arcs = kernels.ArcArrays(arcs.offsets.copy(), arcs.targets.copy(), arcs.rates.copy(), arcs.rules.copy())
        self._batch = kernels.BATCH_ARCS + len(self._automaton.rules)  # the most arcs that one batch can bring

    def run(self) -> Space:
        while not self._run_with_layout():
            self._widen_layout()
        self._resize(self._count, self._arc_count)
        repeats = 0
        for first in range(0, self._count, _SLICE_STATES):
            repeats += kernels.sort_arcs(self._arcs, first, min(first + _SLICE_STATES, self._count))
        return Space(self._automaton, self._layout, self._states, Arcs(*self._arcs, is_simple=not repeats))

    @property
    def _arc_count(self) -> int:
        return int(self._arcs.offsets[self._expanded])

    def _run_with_layout(self) -> bool:
        """Returns false if it stopped at a state whose successors the machine code could not give."""
        program = compile_successors(self._automaton, self._layout)
        code = _successor_code(program, self._layout.words, self._batch)
        step = _states_in_a_slice(self._automaton)
        table = self._new_table()
        while self._expanded < self._count:
            self._make_room()
            if 2 * (self._count + self._batch) > len(table):  # probes get long in a table that is over half full
                table = _doubled(table)
            room = min(len(self._states), len(table) // 2) - self._batch
            span = kernels.Span(self._expanded, self._expanded + step, self._count, min(room, self._max_states))
            self._expanded, self._count, has_faulted = kernels.search(code, table, self._states, self._arcs, span)
            progress.report("finding states", self._count)
            if self._count > self._max_states:
                raise too_many_states(self._so_far(), self._max_states)
            if has_faulted:
                return False
        return True

    def _new_table(self) -> Integers:
        """A hash table of the states so far, at most a quarter full."""
        slots = 1 << (4 * (self._count + self._batch)).bit_length()
        table = np.zeros(slots, dtype=np.uint64)
        kernels.index_states(table, self._states, self._count)
        return table

    def _make_room(self) -> None:
        """For one more batch."""
        held_states = len(self._states)
        held_arcs = len(self._arcs.targets)
        states = _capacity(self._count + self._batch, held_states)
        arcs = _capacity(self._arc_count + self._batch, held_arcs)
        if arcs > _MOST_ARCS:
            raise runaway(self._so_far(), f"{self._count:,} states so far, and too many transitions to number")
        state_bytes = _WORD_BYTES * self._layout.words + _STATE_BYTES
        growth = (states - held_states) * state_bytes + (arcs - held_arcs) * _ARC_BYTES
        if growth > _UNCHECKED_BYTES and _SOLVING_ROOM * growth > available_memory():
            raise runaway(self._so_far(), f"{self._count:,} states so far, and memory is running out")
        self._resize(states, arcs)

    def _resize(self, states: int, arcs: int) -> None:
        # In place, so that the system moves pages instead of copying them. No view of these arrays is alive.
        self._states.resize((states, self._layout.words), refcheck=False)
        self._arcs.offsets.resize(states + 1, refcheck=False)
        for array in (self._arcs.targets, self._arcs.rates, self._arcs.rules):
            array.resize(arcs, refcheck=False)

    def _so_far(self) -> Space:
        offsets, targets, rates, rules = self._arcs
        size = self._arc_count
        arcs = Arcs(offsets[: self._expanded + 1], targets[:size], rates[:size], rules[:size])
        return Space(self._automaton, self._layout, self._states[: self._count], arcs)

    def _widen_layout(self) -> None:
        """Asks the interpreter about the state that faulted: it has an error to raise, or values that need room."""
        old = self._so_far()
        try:
            seen = Interpreter(self._automaton).extents(old.vector(self._expanded))
        except ModelError as error:
            raise old.located(error, self._expanded) from None
        self._layout = old.layout.widened(seen)
        assert self._layout != old.layout, "the compiled back end faulted where the interpreter did not"
        self._states = np.zeros((self._count, self._layout.words), dtype=np.uint64)
        for index in range(len(self._layout.fields)):
            self._layout.store(self._states, index, old.layout.column(old.states, index))


def _capacity(needed: int, held: int) -> int:
    if needed <= held:
        return held
    return needed + needed // _GROWTH_DIVISOR + _LEAST_GROWTH


def _doubled(table: Integers) -> Integers:
    larger = np.zeros(2 * len(table), dtype=np.uint64)
    kernels.move_entries(table, larger)
    return larger


def rerate(space: Space, automaton: Automaton) -> Space | None:
    """The same states and arcs with the rates of another choice of parameters, or None if more than rates differ."""
    if not _is_same_shape(space.automaton, automaton):
        return None
    program = compile_successors(automaton, space.layout)
    code = _successor_code(program, space.layout.words, len(automaton.rules) + 1)
    old = space.arcs
    arcs = kernels.ArcArrays(old.offsets, old.targets, np.empty_like(old.rates), old.rules)
    size = len(space.states)
    step = _states_in_a_slice(automaton)
    for first in range(0, size, step):
        if not kernels.rerate(code, space.states, arcs, first, min(first + step, size)):
            return None
    return replace(space, automaton=automaton, arcs=replace(old, rates=arcs.rates))


def _is_same_shape(one: Automaton, other: Automaton) -> bool:
    """Whether they start alike, and their states and rules can be matched by position."""
    return (
        one.initial == other.initial
        and [component.bounds for component in one.components] == [component.bounds for component in other.components]
        and [rule.event.timing for rule in one.rules] == [rule.event.timing for rule in other.rules]
    )
