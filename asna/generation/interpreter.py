"""The successors of a state, interpreted. This defines what the compiled back end does, and explains its faults."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from asna.generation.layout import Extent, extents_of
from asna.generation.lost import raise_lost_exception
from asna.model.automaton import Alternative, Assignment, Automaton, Component, Event, Situation, Timing, Vector
from asna.model.evaluation import Evaluator, evaluator, position
from asna.model.expressions import is_vast, walk
from asna.model.operators import PROBABILITY_SLACK, Kind
from asna.runtime.errors import ModelError

_LEAST_WORK_OF_A_STATE = 10  # operations, beside its conditions: a rough figure


class Successor(NamedTuple):
    state: Vector
    rate: float  # or the weight of an instant event
    rule: int  # the position in `Automaton.rules`


class NumberedSituation(NamedTuple):
    event: Event
    situation: Situation
    first_rule: int  # the position in `Automaton.rules` of its first alternative


def numbered_situations(automaton: Automaton) -> list[list[NumberedSituation]]:
    """For each event its situations, in the order of the text."""
    events = []
    rule = 0
    for event in automaton.events:
        situations = []
        for situation in event.situations:
            situations.append(NumberedSituation(event, situation, rule))
            rule += len(situation.alternatives)
        events.append(situations)
    return events


def without_time(automaton: Automaton) -> Automaton:
    if not automaton.reads_time:
        return automaton
    from asna.generation.skeleton import skeleton_of

    return skeleton_of(automaton)


def work_of_a_state(automaton: Automaton) -> int:
    """The operations that it takes to find which situations hold."""
    guards = [situation.guard for event in automaton.events for situation in event.situations]
    conditions = [automaton.failed, *guards]
    if is_vast(*conditions):
        return _LEAST_WORK_OF_A_STATE + sum(1 for _ in walk(*conditions))
    return _LEAST_WORK_OF_A_STATE + sum(condition.size for condition in conditions)


# Carries out one assignment on a state, in place.
_Change = Callable[[list[int]], None]


@dataclass(frozen=True)
class _ReadySituation:
    """A situation whose expressions have become functions of the state."""

    situation: Situation
    first_rule: int
    holds: Evaluator
    rate: Evaluator
    probabilities: list[Evaluator]  # for each alternative
    changes: list[list[_Change]]  # likewise


_ReadyEvent = tuple[Event, list[_ReadySituation]]


class Interpreter:
    """The arcs of a general clock carry the probability of their alternative, or 1 if that reads `elapsed`.

    A model that reads the time is followed by its skeleton.
    """

    def __init__(self, automaton: Automaton) -> None:
        raise_lost_exception()  # the fault that is to be explained may be no fault of the model
        automaton = without_time(automaton)
        self.automaton = automaton
        self._failed = evaluator(automaton.failed)
        self._trace: list[Vector] | None = None  # while `extents` is at work, the state after each assignment
        self._instant: list[_ReadyEvent] = []
        self._timed: list[_ReadyEvent] = []
        for event, situations in zip(automaton.events, numbered_situations(automaton), strict=True):
            group = self._instant if event.timing is Timing.INSTANT else self._timed
            group.append((event, [self._ready(situation) for situation in situations]))

    def successors(self, state: Vector) -> list[Successor]:
        """None from a failure state; else those by instant events if there are any; else those by timed events."""
        if self._failed(state):
            return []
        return _successors_by(self._instant, state) or _successors_by(self._timed, state)

    def extents(self, state: Vector) -> list[Extent]:
        """The least and greatest value of each component on the way to the successors, between two rules too."""
        trace = [state]
        self._trace = trace
        self.successors(state)
        self._trace = None
        return extents_of(trace)

    def _ready(self, numbered: NumberedSituation) -> _ReadySituation:
        situation = numbered.situation
        return _ReadySituation(
            situation=situation,
            first_rule=numbered.first_rule,
            holds=evaluator(situation.guard),
            rate=evaluator(situation.rate, Kind.REAL),
            probabilities=[evaluator(alternative.probability, Kind.REAL) for alternative in situation.alternatives],
            changes=[self._changes(alternative) for alternative in situation.alternatives],
        )

    def _changes(self, alternative: Alternative) -> list[_Change]:
        return [self._change(assignment) for assignment in alternative.assignments]

    def _change(self, assignment: Assignment) -> _Change:
        components = self.automaton.components
        positions = [position(target) for target in assignment.targets]
        values = [evaluator(value, Kind.INTEGER, assignment.place) for value in assignment.values]
        pairs = list(zip(positions, values, strict=True))

        def change(state: list[int]) -> None:
            # All is read before anything is written, since the targets are set at once.
            writes = [(index_in(state), value_in(state)) for index_in, value_in in pairs]
            for index, value in writes:
                if not components[index].admits(value):
                    raise self._out_of_range(components[index], value, assignment)
                state[index] = int(value)
                if self._trace is not None:
                    self._trace.append(tuple(state))

        return change

    def _out_of_range(self, component: Component, value: int, assignment: Assignment) -> ModelError:
        shown: int | str = int(value)
        if component.labels:  # the name that was meant belongs to another component
            names = (
                other.labels[value] for other in self.automaton.components if other.labels and value in other.labels
            )
            shown = next(names, shown)
        cause = f"'{component.name}' would become {shown}, outside its range {component.domain}"
        return ModelError.at(assignment.place, cause, "narrow the situation's condition, or widen the range")


def _successors_by(events: list[_ReadyEvent], state: Vector) -> list[Successor]:
    found: list[Successor] = []
    for event, situations in events:
        try:
            holding = [ready for ready in situations if ready.holds(state)]
            if len(holding) > 1 and event.has_one_outcome:
                _check_exclusive([ready.situation for ready in holding if ready.situation.completes])
            for ready in holding:
                found += _outcomes(event, ready, state)
        except ModelError as error:
            problem = error.problems[0]
            cause = f"in event '{event.name}', {problem.cause}"
            raise ModelError(replace(problem, cause=cause, place=problem.place or event.place)) from None
    return found


def _check_exclusive(holding: list[Situation]) -> None:
    if len(holding) > 1:
        first, second = holding[:2]
        line = first.place.line if first.place else "?"
        cause = f"this situation and the one on line {line} both hold when the event occurs"
        raise ModelError.at(second.place, cause, "make the conditions exclusive, or use otherwise")


def _outcomes(event: Event, ready: _ReadySituation, state: Vector) -> Iterator[Successor]:
    rate = ready.rate(state)
    if rate < 0:
        what = "weight" if event.timing is Timing.INSTANT else "rate"
        remedy = f"a {what} must not be negative: narrow the condition"
        raise ModelError.at(ready.situation.place, f"the {what} is {rate:g}", remedy)
    if rate == 0:
        return
    if ready.situation.reads_elapsed:
        probabilities = [1.0] * len(ready.probabilities)
    else:
        probabilities = [probability(state) for probability in ready.probabilities]
        check_probabilities(probabilities, ready.situation)
    for alternative, probability in enumerate(probabilities):
        flow = rate * probability
        if flow > 0:
            target = list(state)
            for change in ready.changes[alternative]:
                change(target)
            yield Successor(tuple(target), flow, ready.first_rule + alternative)


def check_probabilities(probabilities: list[float], situation: Situation) -> None:
    if min(probabilities) < 0:
        raise ModelError.at(situation.place, f"a probability is {min(probabilities):g}", "it must not be negative")
    if abs(sum(probabilities) - 1) > PROBABILITY_SLACK:
        cause = f"the probabilities of the alternatives sum to {sum(probabilities):.12g}"
        raise ModelError.at(situation.place, cause, "they must sum to 1; the last one may be written else:")


def timeless_cycle(events: list[Event]) -> ModelError:
    names = ", ".join(f"'{name}'" for name in dict.fromkeys(event.name for event in events))
    cause = f"time cannot pass: the instant events {names} form a cycle that is never left"
    return ModelError.at(events[0].place, cause, "give one of them a rate, or narrow its condition")
