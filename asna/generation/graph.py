"""The state-and-transition graph: the states in which time passes, and the arcs between them.

Instant states (the vanishing markings of stochastic Petri nets) are eliminated. Let R hold the rates of the timed arcs
into states and V those into instant states, and let W and X hold the chances of a step from an instant state to another
and to a state. Then the rates of the graph are

    R + V (I - W)^-1 X,

provided that every instant state leads to a state (Ajmone Marsan, Conte and Balbo, ACM TOCS 2, 1984).
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.generation.interpreter import timeless_cycle
from asna.generation.space import Space
from asna.matrices.arrays import Floats, Integers, Mask, Sparse, matrix_of, ranges, row_sums, sums_by, without_loops
from asna.matrices.censoring import Censoring
from asna.matrices.connectivity import closed_classes
from asna.model.automaton import Rule, Timing, Vector
from asna.model.expressions import Expression
from asna.model.measures import Completions

# Gives some arcs of the space their flags, as the bits of small integers.
Flagging = Callable[[Integers], Integers]

_SLICE_ARCS = 2**22  # handled at once, to bound the memory of temporary arrays


class _Steps(NamedTuple):
    """The rates or weights of some arcs, by where they lead: a block of columns for each value of the flags."""

    to_instant: Sparse
    to_states: Sparse

    def censoring(self) -> Censoring:
        """For arcs that leave instant states: what applies (I - W)^-1."""
        return Censoring(self.to_instant, row_sums(self.to_states))


class StateGraph:
    """States are numbered without the instant ones. The nodes of `space` include those, and are numbered apart."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.automaton = space.automaton
        self.arcs = space.arcs
        self.is_instant = self._find_instant_nodes()
        self.instant = np.flatnonzero(self.is_instant)
        self.size = len(space.states) - len(self.instant)
        self._state_nodes: Integers | None = None  # None if every node is a state
        if len(self.instant):
            self._state_nodes = np.flatnonzero(~self.is_instant)
            self._refuse_timeless_cycles()

    def _find_instant_nodes(self) -> Mask:
        is_instant = np.zeros(len(self.space.states), dtype=bool)
        is_instant_rule = self.rules_where(lambda rule: rule.event.timing is Timing.INSTANT)
        if is_instant_rule.any():
            with_arcs = np.flatnonzero(np.diff(self.arcs.offsets))
            first_arcs = self.arcs.offsets[with_arcs]  # the arcs of one node are all instant, or all timed
            is_instant[with_arcs] = is_instant_rule[self.arcs.rules[first_arcs]]
        return is_instant

    def _refuse_timeless_cycles(self) -> None:
        classes = closed_classes(self.arcs.matrix())
        is_timeless = self.is_instant & (classes >= 0) & ~np.isin(classes, classes[~self.is_instant])
        if not is_timeless.any():
            return
        members = np.flatnonzero(classes == classes[is_timeless].min())
        rules = np.unique(self.arcs.rules[self.arcs_of(members)])
        events = [self.automaton.rules[rule].event for rule in rules]
        raise self.space.located(timeless_cycle(events), int(members[0]))

    def rules_where(self, test: Callable[[Rule], bool]) -> Mask:
        return np.array([test(rule) for rule in self.automaton.rules], dtype=bool)

    def nodes(self, states: Integers) -> Integers:
        """The number in the space of each of these states."""
        return states if self._state_nodes is None else self._state_nodes[states]

    @cached_property
    def numbers(self) -> Integers:
        """For each node, its number among the states, or among the instant ones."""
        counts = np.where(self.is_instant, np.cumsum(self.is_instant), np.cumsum(~self.is_instant))
        return counts.astype(np.int32) - 1

    def vectors(self, states: Integers) -> Integers:
        """A row of components for each of these states."""
        return self.space.layout.unpack(self.space.states[self.nodes(states)])

    def vector(self, state: int) -> Vector:
        return tuple(self.vectors(np.array([state]))[0].tolist())

    def column(self, component: int) -> Integers:
        """The value of one component in each state."""
        column = self.space.layout.column(self.space.states, component)
        return column if self._state_nodes is None else column[self._state_nodes]

    def values(self, expression: Expression) -> Floats:
        """The value in each state."""
        return self.space.evaluate(expression, self._state_nodes)

    def holds(self, condition: Expression) -> Mask:
        return self.values(condition) != 0

    def arcs_of(self, nodes: Integers) -> Integers:
        """The arcs that leave these nodes."""
        return ranges(self.arcs.offsets[nodes], self.arcs.offsets[nodes + 1])

    @cached_property
    def timed_arcs(self) -> Integers:
        return self.arcs_of(self.nodes(np.arange(self.size)))

    def sources(self, arcs: Integers) -> Integers:
        """The state that each of these timed arcs leaves."""
        nodes = self.arcs.sources(arcs)
        return nodes if self._state_nodes is None else self.numbers[nodes]

    @cached_property
    def start(self) -> Floats:
        """The distribution at time 0, after any instant events."""
        if self.is_instant[0]:
            return self._exits[[0]].toarray()[0]
        start = np.zeros(self.size)
        start[0] = 1
        return start

    def after_instants(self, masses: Floats) -> Floats:
        """Where some mass on the nodes is once time passes again."""
        settled = masses[~self.is_instant]
        return settled + masses[self.instant] @ self._exits if len(self.instant) else settled

    @cached_property
    def rates(self) -> Sparse:
        """Between different states. Where general clocks run, only the pattern has a meaning."""
        if self._state_nodes is None:
            return self.arcs.matrix()
        (rates,) = self.landing(self.timed_arcs, self.sources(self.timed_arcs), self.size)
        return without_loops(rates)

    @cached_property
    def classes(self) -> Integers:
        """For each state the number of its closed class, or -1 if it is transient."""
        return closed_classes(self.rates)

    def landing(
        self, arcs: Integers, rows: Integers, height: int, flagging: Flagging | None = None, bits: int = 0
    ) -> list[Sparse]:
        """The rates at which timed arcs, summed into `rows` of `height`, lead to each state, loops included.

        There is one matrix for each combination of the `bits` flags met on the way, through instant states too.
        """
        blocks = 1 << bits
        flags = flagging(arcs).astype(np.int64) if flagging else np.zeros(len(arcs), dtype=np.int64)
        to_instant, rates = self._steps(arcs, rows, height, flags, blocks)
        if to_instant.nnz:
            exits = self._flagged_exits(flagging, blocks) if flagging else self._exits
            rates = rates + to_instant @ exits
        rates.sum_duplicates()
        if not bits:
            return [rates]
        return [rates[:, block * self.size : (block + 1) * self.size] for block in range(blocks)]

    def _steps(self, arcs: Integers, rows: Integers, height: int, flags: Integers, blocks: int) -> _Steps:
        targets = self.arcs.targets[arcs]
        rates = self.arcs.rates[arcs]
        numbers = self.numbers[targets]

        def matrix(is_taken: Mask, width: int) -> Sparse:
            columns = numbers[is_taken] + flags[is_taken] * width
            return matrix_of(rates[is_taken], rows[is_taken], columns, (height, width * blocks))

        leads_to_instant = self.is_instant[targets]
        return _Steps(matrix(leads_to_instant, len(self.instant)), matrix(~leads_to_instant, self.size))

    @cached_property
    def _instant_arcs(self) -> Integers:
        return self.arcs_of(self.instant)

    @cached_property
    def _instant_rows(self) -> Integers:
        """The number of the instant state that each instant arc leaves."""
        return self.numbers[self.arcs.sources(self._instant_arcs)]

    @cached_property
    def _instant_steps(self) -> _Steps:
        no_flags = np.zeros(len(self._instant_arcs), dtype=np.int64)
        return self._steps(self._instant_arcs, self._instant_rows, len(self.instant), no_flags, blocks=1)

    @cached_property
    def _censoring(self) -> Censoring:
        return self._instant_steps.censoring()

    @cached_property
    def _exits(self) -> Sparse:
        """The chance that each instant state ends in each state: (I - W)^-1 X."""
        return self._censoring.solve(self._instant_steps.to_states)

    def _flagged_exits(self, flagging: Flagging, blocks: int) -> Sparse:
        """As `_exits`, with a copy of every state for each combination of the flags met so far."""
        count = len(self.instant)
        before = np.repeat(np.arange(blocks), len(self._instant_arcs))
        after = before | np.tile(flagging(self._instant_arcs), blocks)
        arcs = np.tile(self._instant_arcs, blocks)
        rows = np.tile(self._instant_rows, blocks) + before * count
        steps = self._steps(arcs, rows, blocks * count, after, blocks)
        return steps.censoring().solve(steps.to_states)

    def earnings(self, completions: Completions, gain: Callable[[Integers], Floats]) -> tuple[Integers, Floats]:
        """The timed arcs that bring completions, at once or through instant events, each with its rate times the gain.

        `gain` gives the gain of a completion in some nodes.
        """
        arcs = self._arcs_among(completions)
        sources = self.arcs.sources(arcs)
        earned = self.arcs.rates[arcs] * gain(sources)
        is_instant = self.is_instant[sources]
        if not is_instant.any():
            return arcs, earned
        ahead = self._gain_before_exit(sources[is_instant], earned[is_instant])
        entering = self.timed_arcs[self.is_instant[self.arcs.targets[self.timed_arcs]]]
        earned_later = self.arcs.rates[entering] * ahead[self.numbers[self.arcs.targets[entering]]]
        return np.concatenate([arcs[~is_instant], entering]), np.concatenate([earned[~is_instant], earned_later])

    def _arcs_among(self, completions: Completions) -> Integers:
        is_counted = self.rules_where(lambda rule: rule.is_among(completions))
        found = []
        for first in range(0, max(len(self.arcs.rules), 1), _SLICE_ARCS):
            rules = self.arcs.rules[first : first + _SLICE_ARCS]
            found.append(first + np.flatnonzero(is_counted[rules]))
        return np.concatenate(found)

    def _gain_before_exit(self, sources: Integers, earned: Floats) -> Floats:
        """For each instant state, the expected gain until time passes again, from what arcs of these nodes earn."""
        count = len(self.instant)
        own = sums_by(self.numbers[sources], earned, count)
        column = matrix_of(own, np.arange(count), np.zeros(count, dtype=int), (count, 1))
        return self._censoring.solve(column).toarray()[:, 0]
