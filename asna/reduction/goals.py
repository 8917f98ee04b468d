"""Ends a model where its measures end. What follows a goal cannot change the time or the chance to reach it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Criterion, Event, Timing
from asna.model.expressions import Expression
from asna.model.measures import Measure, Reach, Reward, Statistic, TimeTo
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.reduced import Reduced


def end_of(measure: Measure) -> Expression | None:
    """The condition past which nothing matters to the measure, if there is one."""
    match measure:
        case Reward(until=until):
            return until
        case Statistic(subject=TimeTo(goal)):
            return goal
        case Reach(start=0) if measure.hold.value is True:
            return measure.goal
        case Reach(start=0):
            return ex.apply("or", measure.goal, ex.apply("not", measure.hold))
    return None


def stopped_at_goal(automaton: Automaton, measures: Sequence[Measure]) -> Reduced | None:
    """None unless all the measures have one end, at which the model does not stop already."""
    ends = [end for measure in measures if (end := end_of(measure))]
    prints = Fingerprints()
    if len(ends) < len(measures) or len(set(map(prints.of, ends))) != 1:
        return None
    if prints.of(ends[0]) == prints.of(automaton.failed) or ends[0].value is False:
        return None
    if sum(map(has_fixed_times, automaton.events)) > 1:  # a state between two clocks that tie takes no time
        return None
    # A goal counts only in a state that lasts, while a criterion also stops instant events.
    instant = [event.enabled for event in automaton.events if event.timing is Timing.INSTANT]
    stop = ex.all_of([*(ex.apply("not", enabled) for enabled in instant), ends[0]])
    stopped = replace(automaton, criteria=(*automaton.criteria, Criterion("", stop)))
    return Reduced(stopped, {measure: measure for measure in measures}, ("the search stops at the goal",))


def has_fixed_times(event: Event) -> bool:
    """Whether it has a calendar, or some duration of its clock has a probability of its own."""
    return event.calendar is not None or (event.law is not None and bool(event.law.distribution.atoms))
