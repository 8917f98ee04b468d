"""Breadth-first search. It starts interpreted, and hands over to machine code once the model proves large."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from asna.generation.census import is_surely_too_large
from asna.generation.forecast import forecast_of_states
from asna.generation.interpreter import Interpreter, Successor, without_time, work_of_a_state
from asna.generation.layout import Layout, extents_of
from asna.generation.runaway import too_many_states
from asna.generation.space import Arcs, Space
from asna.generation.turns import counted_components, in_turns
from asna.model.automaton import Automaton, Timing
from asna.runtime import limits
from asna.runtime.errors import ModelError
from asna.runtime.workload import is_batch

INTERPRETED_WORK = 1_500_000  # operations that take about as long as starting numba
_BATCH_DIVISOR = 30  # once numba has started, only the model remains to be compiled, which is so much quicker
_QUICK_LIMIT = 100_000  # states; the search comes to so low a limit about as soon as a census foresees that
_WORK_OF_AN_ARC = 25  # operations, beside copying the vector: a rough figure
_COPIES_IN_AN_OPERATION = 10  # components of a vector that are copied and hashed in the time of one


def explore(automaton: Automaton, max_states: int = limits.STATES, depth: int | None = None) -> Space:
    """All reachable states; with `depth`, those within so many steps, of which the farthest are left without arcs.

    Raises `LimitError` past `max_states`, and at once if the graph is foreseen to pass them. Where the model varies
    with time, these are the states and arcs that are ever possible, and the space may have one more hidden component.
    """
    if not automaton.varies:
        return _explore(automaton, max_states, depth)
    counted = counted_components(automaton)
    if all(component.bounds for component in counted):
        try:
            return _explore_skeleton(automaton, max_states, depth)
        except ModelError:
            if in_turns(automaton) is None:
                raise
    return _explore_skeleton(in_turns(automaton) or automaton, max_states, depth)


def _explore_skeleton(automaton: Automaton, max_states: int, depth: int | None) -> Space:
    return replace(_explore(without_time(automaton), max_states, depth), automaton=automaton)


def _explore(automaton: Automaton, max_states: int, depth: int | None) -> Space:
    search = _InterpretedSearch(automaton, max_states, depth)
    if search.run(INTERPRETED_WORK // _BATCH_DIVISOR if depth is None else math.inf):
        return search.space()
    if max_states > _QUICK_LIMIT and is_surely_too_large(automaton, max_states):
        raise too_many_states(search.space(), max_states)
    if not is_batch() and search.forecast_of_work() <= INTERPRETED_WORK and search.run(INTERPRETED_WORK):
        return search.space()
    from asna.generation.native.search import CompiledSearch

    return CompiledSearch(search.space(), max_states).run()


class _InterpretedSearch:
    def __init__(self, automaton: Automaton, max_states: int, depth: int | None) -> None:
        self._automaton = automaton
        self._max_states = max_states
        self._greatest_depth = depth
        self._interpreter = Interpreter(automaton)
        self._vectors = [automaton.initial]  # also the queue: it grows while it is read
        self._numbers = {automaton.initial: 0}
        self._depths = [0]  # instant events do not add to the depth
        self._offsets = [0]
        self._targets: list[int] = []
        self._rates: list[float] = []
        self._rules: list[int] = []
        self._work = 0

    def run(self, most_work: float) -> bool:
        """Goes on until so many operations are done in all, and tells whether it came to the end."""
        state_work = work_of_a_state(self._automaton)
        arc_work = _WORK_OF_AN_ARC + len(self._automaton.components) // _COPIES_IN_AN_OPERATION
        while (node := self._expanded) < len(self._vectors):
            if self._work > most_work:
                return False
            try:
                successors = self._interpreter.successors(self._vectors[node])
            except ModelError as error:
                raise self.space().located(error, node) from None
            depth = self._depths[node] + self._take_time(successors)
            if self._greatest_depth is not None and depth > self._greatest_depth:
                successors = []
            self._add_arcs(successors, depth)
            self._work += state_work + arc_work * len(successors)
            if len(self._vectors) > self._max_states:
                raise too_many_states(self.space(), self._max_states)
        return True

    @property
    def _expanded(self) -> int:
        """The number of nodes whose arcs are known."""
        return len(self._offsets) - 1

    def forecast_of_work(self) -> int:
        """A guess at the operations of the whole search. It takes no more than have been done so far."""
        states = forecast_of_states(self._interpreter, self._vectors, steps=self._expanded)
        return states * self._work // max(1, self._expanded)

    def _take_time(self, successors: list[Successor]) -> bool:
        """The successors of one state are all instant, or all timed."""
        if not successors:
            return False
        return self._automaton.rules[successors[0].rule].event.timing is not Timing.INSTANT

    def _add_arcs(self, successors: list[Successor], depth: int) -> None:
        """Those of the next node, whose new successors lie at this depth."""
        numbers = self._numbers
        for successor in successors:
            if successor.state not in numbers:
                numbers[successor.state] = len(self._vectors)
                self._vectors.append(successor.state)
                self._depths.append(depth)
        for state, rate, rule in sorted(successors, key=lambda successor: numbers[successor.state]):
            self._targets.append(numbers[state])
            self._rates.append(rate)
            self._rules.append(rule)
        self._offsets.append(len(self._targets))

    def space(self) -> Space:
        """What has been found so far. Nodes that are still in the queue have no offsets yet."""
        layout = Layout.of(self._automaton.components, extents_of(self._vectors))
        arcs = Arcs(
            offsets=np.array(self._offsets, dtype=np.int32),
            targets=np.array(self._targets, dtype=np.int32),
            rates=np.array(self._rates, dtype=np.float64),
            rules=np.array(self._rules, dtype=np.uint16),
        )
        return Space(self._automaton, layout, layout.pack(self._vectors), arcs)
