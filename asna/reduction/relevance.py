"""The part of a model that can influence some measures: their cone of influence.

A component matters if a measure or a failure criterion reads it, or if an event that matters does. An event matters if
its completions are counted, or if it writes a component that matters. Beside a clock that every completion restarts,
all events matter. See Clarke, Grumberg and Peled, Model Checking, on the cone of influence reduction.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Assignment, Automaton, Event, Memory, Situation
from asna.model.measures import Interval, Measure, Reach, Reward, Statistic, Stay, TimeTo, Waiting, completions_of


def expressions_of(measure: Measure) -> list[ex.Expression]:
    """What the measure reads in a state."""
    match measure:
        case Reward(until=None):
            return [measure.gain]
        case Reward(until=ex.Expression() as until):
            return [measure.gain, until]
        case Reach():
            return [measure.hold, measure.goal]
        case Statistic(subject=TimeTo() as duration):
            return [duration.goal, duration.counting]
        case Statistic(subject=Stay() as stay):
            return [stay.inside]
        case Statistic(subject=Interval() as interval):
            return [interval.counting]
        case Statistic(subject=Waiting() as waiting):
            return [waiting.queue]
    return []


def counted_events(measure: Measure) -> frozenset[str]:
    return frozenset().union(*(completions.events for completions in completions_of(measure)))


def assignments_of(event: Event) -> list[Assignment]:
    alternatives = (alternative for situation in event.situations for alternative in situation.alternatives)
    return [assignment for alternative in alternatives for assignment in alternative.assignments]


def components_written(assignment: Assignment) -> set[int]:
    """For a member of an array whose index is computed, the whole array."""
    return {index for target in assignment.targets for index in ex.indices(target)}


def written_components(automaton: Automaton) -> list[int]:
    """The others keep their initial values."""
    assignments = (assignment for event in automaton.events for assignment in assignments_of(event))
    return sorted(set().union(*map(components_written, assignments)))


class _Cone:
    """Grows by what is read and kept, and `close` follows that back to all that it depends on."""

    def __init__(self, automaton: Automaton) -> None:
        self.events: set[str] = set()
        self.assignments: set[int] = set()  # by identity, since equal ones may belong to different events
        self._automaton = automaton
        self._nodes: set[ex.Expression] = set()
        self._components: set[int] = set()
        self._unfollowed: list[int] = []
        self._is_resampled = False
        self._writers: dict[int, list[tuple[Event, Assignment]]] = defaultdict(list)
        for event in automaton.events:
            for assignment in assignments_of(event):
                for index in components_written(assignment):
                    self._writers[index].append((event, assignment))

    def read(self, expressions: Iterable[ex.Expression]) -> None:
        """Each node is visited once, however many events share it."""
        pending = list(expressions)
        while pending:
            node = pending.pop()
            if node.reads & ex.STATE and node not in self._nodes:
                self._nodes.add(node)
                pending += node.operands
                fresh = set(ex.indices(node)) - self._components
                self._components |= fresh
                self._unfollowed += fresh

    def keep(self, event: Event) -> None:
        if event.name in self.events:
            return
        self.events.add(event.name)
        for situation in event.situations:
            self.read([situation.guard, situation.rate, *(other.probability for other in situation.alternatives)])
        if event.memory is Memory.RESAMPLE and not self._is_resampled:
            self._is_resampled = True
            for other in self._automaton.events:
                self.keep(other)

    def close(self) -> None:
        while self._unfollowed:
            for event, assignment in self._writers[self._unfollowed.pop()]:
                self.keep(event)
                if id(assignment) not in self.assignments:
                    self.assignments.add(id(assignment))
                    self.read([*assignment.targets, *assignment.values])

    def holds_whole(self, event: Event) -> bool:
        are_kept = (id(assignment) in self.assignments for assignment in assignments_of(event))
        return event.name in self.events and all(are_kept)

    def trimmed(self, event: Event) -> Event:
        """Without the assignments that do not matter."""
        return replace(event, situations=tuple(map(self._trimmed_situation, event.situations)))

    def _trimmed_situation(self, situation: Situation) -> Situation:
        alternatives = []
        for alternative in situation.alternatives:
            kept = tuple(assignment for assignment in alternative.assignments if id(assignment) in self.assignments)
            alternatives.append(replace(alternative, assignments=kept))
        return replace(situation, alternatives=tuple(alternatives))


def relevant_part(automaton: Automaton, measures: Collection[Measure]) -> Automaton:
    """A model in which the measures have the same values, or the model itself if all of it matters.

    The components that do not matter keep their places in the state, and never change.
    """
    cone = _Cone(automaton)
    cone.read([automaton.failed])
    for measure in measures:
        cone.read(expressions_of(measure))
    counted = frozenset().union(*map(counted_events, measures))
    for event in automaton.events:
        if event.counted_name in counted:
            cone.keep(event)
    cone.close()
    if all(map(cone.holds_whole, automaton.events)):
        return automaton
    kept = [event for event in automaton.events if event.name in cone.events]
    return replace(automaton, events=tuple(map(cone.trimmed, kept)))
