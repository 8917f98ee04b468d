"""The rules by which the graph enters the target. An interval is trusted only if none of them may have been missed.

A rule is accounted for if copies have entered by it, if the least durations of the laws rule it out, or if the states
from which it enters are too rare to matter. Otherwise it may take a coincidence of durations that no copy has had.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asna.evaluation.simulation.rare.distance import lost_nodes, target_nodes
from asna.evaluation.simulation.rare.effects import Effects
from asna.evaluation.simulation.rare.structure import Structure
from asna.evaluation.simulation.rare.targets import Target
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask, matrix_of
from asna.model.automaton import Automaton, Event, Memory, Timing
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.splitting.layout import DEPTHS, Score
from asna.solvers.simulation.splitting.replications import Traffic

_NO_TIME = 1e-300  # the length of an arc that need take none; a sparse matrix would drop a 0


class _Sources(NamedTuple):
    """The cells of the states from which a rule enters."""

    depths: Integers
    levels: Integers


class Entrances:
    def __init__(self, graph: StateGraph, target: Target, score: Score) -> None:
        self._graph = graph
        self._score = score
        self._horizon = target.horizon
        self._sources = np.repeat(np.arange(len(graph.is_instant)), np.diff(graph.arcs.offsets))
        is_target = target_nodes(graph, target)
        self._is_open = ~(is_target | lost_nodes(graph, target))[self._sources]
        self._enters = self._is_open & is_target[graph.arcs.targets]
        self._known: dict[int, _Sources] = {}

    def missed(self, traffic: Traffic, least_mass: float) -> str:
        """The event of a rule that is not accounted for, or nothing."""
        rules = np.unique(self._graph.arcs.rules[self._enters])
        masses = traffic.masses.sum(axis=(0, 1, 2))
        for rule in rules[traffic.entrances[rules] == 0].tolist():
            if rule not in self._known:
                self._known[rule] = self._cells_of(self._possible_sources(rule))
            if masses[self._known[rule]].sum() > least_mass:
                return self._graph.automaton.rules[rule].event.family
        return ""

    def _cells_of(self, nodes: Integers) -> _Sources:
        """Each once. The depth is as in `splitting.cells`."""
        space = self._graph.space
        score = self._score
        vectors = space.layout.unpack(space.states[nodes])
        distances = np.minimum(abs(vectors - np.array(space.automaton.initial)), score.reaches)
        depths = np.minimum(distances.sum(axis=1), DEPTHS - 1)
        levels = score.levels[np.searchsorted(score.keys, vectors @ score.multipliers)]
        return _Sources(*np.unique([depths, levels], axis=1))

    def _possible_sources(self, rule: int) -> Integers:
        """The nodes from which the rule enters, less those from which the laws' supports do not let it."""
        event = self._graph.automaton.rules[rule].event
        arcs = np.flatnonzero(self._enters & (self._graph.arcs.rules == rule))
        if any(self._always_beats(rival, event) for rival in self._graph.automaton.events):
            return arcs[:0]
        is_in_time = np.ones(len(arcs), dtype=bool)
        for clock in self._graph.automaton.events:
            if _least_duration(clock) and self._horizon < np.inf:
                is_in_time &= self._time_spent_by(clock)[arcs] <= self._horizon * (1 + SAME_TIME)
        return self._sources[arcs[is_in_time]]

    def _arcs_of(self, event: Event) -> Mask:
        return self._graph.rules_where(lambda rule: rule.event is event)[self._graph.arcs.rules]

    def _time_spent_by(self, clock: Event) -> Floats:
        """For each arc, the least time that the durations of this clock have taken when it is passed."""
        from scipy.sparse.csgraph import dijkstra

        size = len(self._graph.is_instant)
        targets = self._graph.arcs.targets
        lengths = np.where(self._arcs_of(clock), _least_duration(clock), _NO_TIME)
        # A sparse matrix adds parallel arcs, so only the shortest of them is kept.
        shortest_first = np.argsort(lengths, kind="stable")
        pairs = self._sources[shortest_first] * size + targets[shortest_first]
        kept = shortest_first[np.unique(pairs, return_index=True)[1]]
        shortest = matrix_of(lengths[kept], self._sources[kept], targets[kept], (size, size))
        times = dijkstra(shortest, indices=[0], min_only=True)
        return times[self._sources] + lengths

    def _always_beats(self, rival: Event, event: Event) -> bool:
        """Whether the rival runs whenever the event's clock does, ends before that can, and then resets it."""
        if rival.timing is not Timing.AFTER or rival.law is None or rival.memory is Memory.RESAMPLE:
            return False
        if event.memory is Memory.RESUME or not rival.law.distribution.end * (1 + SAME_TIME) < _least_duration(event):
            return False
        is_running = np.zeros(len(self._graph.is_instant), dtype=bool)
        is_running[self._sources[self._arcs_of(event)]] = True
        is_running |= self._graph.is_instant  # their arcs do not show which clocks run on
        rival_arcs = self._arcs_of(rival)
        is_alone = is_running.copy()
        is_alone[self._sources[rival_arcs]] = False
        targets = self._graph.arcs.targets
        runs_on = is_running[self._sources] & is_running[targets]
        has_gap = is_alone[self._sources] & (runs_on | ~self._graph.is_instant[self._sources])
        return not (runs_on & rival_arcs).any() and not has_gap.any()


class GuessedEntrances:
    """Without a graph: the events among these that work on the condition, of which nothing can be ruled out."""

    def __init__(self, automaton: Automaton, target: Target, events: Sequence[Event]) -> None:
        structure = Structure(target.condition(automaton), Effects(automaton, target.horizon))
        rising = {rule.event.family for rule in structure.rising if rule.alternative.probability.value != 0}
        self._families = [event.family for event in events if event.family in rising]
        self._rules = automaton.rules

    def missed(self, traffic: Traffic, least_mass: float) -> str:
        """As that of `Entrances`."""
        seen = {self._rules[rule].event.family for rule in np.flatnonzero(traffic.entrances)}
        return next((family for family in self._families if family not in seen), "")


def _least_duration(event: Event) -> float:
    return event.law.distribution.start if event.timing is Timing.AFTER and event.law else 0.0
