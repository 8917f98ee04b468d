"""Makes scheduled events take their turns in the graph.

A graph has no time, so there a scheduled event may occur whenever a situation holds. That is too often for one that
steps a counter: `at [1, 2]` would never stop, and a shift could end twice before it begins. A hidden component then
holds the position in the joint calendar of such events.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

from asna.model import expressions as ex
from asna.model.automaton import Assignment, Automaton, Component, Event, in_its_turn
from asna.model.calendars import Calendar
from asna.model.names import fresh_name
from asna.model.operators import Kind
from asna.model.tables import member_of
from asna.model.timed.repetition import common_period

_MOST_TURNS = 5000  # each is a copy of the states that can be met with it
_SLACK = Fraction(1, 10**12)  # relative: a period that is no fraction is rounded


def counted_components(automaton: Automaton) -> list[Component]:
    """Those that scheduled events set to a value which reads the state."""
    indices = {index for event in automaton.events for index in _counted_by(event)}
    return [automaton.components[index] for index in sorted(indices)]


def _counted_by(event: Event) -> set[int]:
    counted: set[int] = set()
    alternatives = (own for situation in event.situations for own in situation.alternatives)
    for assignment in (own for alternative in alternatives for own in alternative.assignments if event.calendar):
        for target, value in zip(assignment.targets, assignment.values, strict=True):
            if value.reads & ex.STATE:
                counted.update(ex.indices(target))
    return counted


def in_turns(automaton: Automaton) -> Automaton | None:
    """None if it would change nothing, or the calendar is too long."""
    counted = {index for event in automaton.events for index in _counted_by(event)}
    taking = [event for event in automaton.events if event.calendar and counted & _written_by(event)]
    turns = _turns([event.calendar for event in taking if event.calendar]) if taking else None
    if turns is None:
        return None
    owners, again = turns
    if len(owners) == again == 1:
        return None
    name = fresh_name(
        "calendar", {own.name for own in automaton.components} | {own.name for own in automaton.parameters}
    )
    position = ex.Variable(kind=Kind.INTEGER, name=name, index=len(automaton.components))
    owner = member_of(list(map(ex.constant, owners)), position, taking[0].place)
    is_last = ex.apply("eq", position, ex.constant(len(owners)))
    following = ex.apply("if", is_last, ex.constant(again), ex.apply("add", position, ex.ONE))
    onward = Assignment((position,), (following,))
    changed = {
        event.name: replace(event, situations=in_its_turn(event, ex.apply("eq", owner, ex.constant(number)), (onward,)))
        for number, event in enumerate(taking)
    }
    description = "position in the calendar"
    component = Component(name, 1, (1, len(owners)), description=description, phase_of=taking[0].name)
    events = tuple(changed.get(event.name, event) for event in automaton.events)
    return replace(automaton, components=(*automaton.components, component), events=events)


def _written_by(event: Event) -> set[int]:
    alternatives = (own for situation in event.situations for own in situation.alternatives)
    targets = (target for own in alternatives for assignment in own.assignments for target in assignment.targets)
    return {index for target in targets for index in ex.indices(target)}


def _turns(calendars: Sequence[Calendar]) -> tuple[list[int], int] | None:
    """Whose each turn is, and the position that follows the last. If the calendars end, the last is nobody's."""
    steps = [calendar.step for calendar in calendars if calendar.step]
    period = common_period(map(float, steps)) if steps else Fraction(0)
    if period is None:
        return None
    origin = max(calendar.dates[-1] - (calendar.step or 0) for calendar in calendars)
    if sum((origin + period) / step for step in steps) + sum(len(own.times) for own in calendars) > _MOST_TURNS:
        return None
    turns = []
    for number, calendar in enumerate(calendars):
        turns += [(float(f"{float(time):.12g}"), number) for time in calendar.until(origin + period * (1 + _SLACK))]
    turns.sort()
    owners = [number for _, number in turns]
    if not steps:
        return [*owners, len(calendars)], len(owners) + 1
    return owners, len(owners) + 1 - sum(round(period / step) for step in steps)
