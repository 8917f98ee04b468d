"""Scheduled events as clocks with fixed times that never stop, for the methods that know general clocks.

A hidden component counts the dates that have passed. Each distinct gap between two dates is a clock, which runs while
that gap is the next. Where no situation holds, the clock only steps the count.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from asna.model import expressions as ex
from asna.model.automaton import Assignment, Automaton, Component, Event, Memory, Timing, in_its_turn
from asna.model.calendars import Calendar, exact
from asna.model.expressions import ONE, Expression, apply
from asna.model.laws import make_law
from asna.model.names import fresh_name
from asna.model.operators import Kind
from asna.runtime.errors import UsageError


def with_fixed_clocks(automaton: Automaton) -> Automaton:
    if not automaton.has_calendars:
        return automaton
    _refuse_resampling(automaton)
    components = list(automaton.components)
    taken = {own.name for own in components} | {own.name for own in automaton.parameters}
    sooner = [event.enabled for event in automaton.events if event.timing is Timing.INSTANT]
    events = []
    for event in automaton.events:
        if event.calendar is None:
            events.append(event)
            continue
        gaps = _gaps(event.calendar)
        name = fresh_name(event.name.replace(event.family, event.family + "_dates", 1), taken)
        passed = ex.Variable(kind=Kind.INTEGER, name=name, index=len(components))
        last = len(gaps) - 1 if event.calendar.interval else len(gaps)
        if last:
            components.append(Component(name, 0, (0, last), description="dates passed", phase_of=event.name))
        events += _clocks(event, gaps, passed, last, sooner)
        if not exact(gaps[0]):
            sooner = [*sooner, apply("eq", passed, ex.ZERO)]
    return replace(automaton, components=tuple(components), events=tuple(events))


def _refuse_resampling(automaton: Automaton) -> None:
    for event in automaton.events:
        if event.memory is Memory.RESAMPLE:
            cause = (
                f"the clock of '{event.name}' resamples, which beside scheduled events only the Markov methods allow"
            )
            raise UsageError(f"{cause}; use phase-type laws, or leave out resample")


def _gaps(calendar: Calendar) -> list[Expression]:
    """Up to each date. That of a recurring event is the last, and is used again and again."""
    gaps = [calendar.times[0], *(apply("sub", after, before) for before, after in pairwise(calendar.times))]
    if calendar.interval and exact(gaps[0]) != calendar.step:
        gaps.append(calendar.interval)
    return gaps


def _clocks(
    event: Event, gaps: list[Expression], passed: ex.Variable, last: int, sooner: list[Expression]
) -> Iterator[Event]:
    """An event at the time 0 is an instant one, which waits until none of the `sooner` conditions holds."""
    onward = (Assignment((passed,), (apply("min", apply("add", passed, ONE), ex.constant(last)),)),) if last else ()
    positions: dict[object, list[int]] = {}
    for position, gap in enumerate(gaps):
        positions.setdefault(exact(gap), []).append(position)
    for number, own in enumerate(positions.values()):
        gap = gaps[own[0]]
        is_next = ex.any_of([apply("eq", passed, ex.constant(position)) for position in own]) if last else ex.TRUE
        name = f"{event.name} {number + 1}" if number else event.name
        clock = replace(event, name=name, calendar=None, stands_for=event.counted_name)
        if exact(gap):
            clock = replace(clock, timing=Timing.AFTER, law=make_law("deterministic", [gap]))
        else:
            clock = replace(clock, timing=Timing.INSTANT)
            is_next = ex.all_of([is_next, *(apply("not", condition) for condition in sooner)])
        yield replace(clock, situations=in_its_turn(event, is_next, onward))
