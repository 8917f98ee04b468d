"""Reads the times of scheduled events, and the period of a model."""

from __future__ import annotations

from itertools import pairwise

from asna.language import syntax
from asna.language.elaboration.resolver import Resolver
from asna.language.elaboration.scope import Context, Values
from asna.model.automaton import Automaton
from asna.model.calendars import Calendar, exact
from asna.model.expressions import Expression
from asna.model.laws import number
from asna.runtime.errors import ModelError, Place

# Those of the times that can be asked for.
_SHORTEST = 1e-200
_LONGEST = 1e200


def read_calendar(resolver: Resolver, node: syntax.Node, context: Context) -> Calendar:
    if isinstance(node, syntax.Recurrence):
        interval = _length(resolver, node.interval, context, "interval")
        first = _date(resolver.fixed(node.first, context), node.first.place) if node.first else interval
        return Calendar((first,), interval)
    meaning = resolver.meaning(node, context)
    listed = meaning.members if isinstance(meaning, Values) else [resolver.fixed(node, context)]
    times = sorted((_date(time, node.place) for time in listed), key=exact)
    for before, after in pairwise(times):
        if exact(before) == exact(after):
            raise ModelError.at(node.place, f"the time {number(after):g} is listed twice", "list each time once")
    return Calendar(tuple(times))


def read_period(resolver: Resolver, node: syntax.Period | None) -> Expression | None:
    return _length(resolver, node.length, Context(), "period") if node else None


def has_inferred_period(automaton: Automaton) -> bool:
    """Whether `every` events, and no others, depend on the time."""
    calendars = [event.calendar for event in automaton.events if event.calendar]
    if not calendars or automaton.reads_time:
        return False
    return all(calendar.interval for calendar in calendars)


def _length(resolver: Resolver, node: syntax.Node, context: Context, what: str) -> Expression:
    length = resolver.fixed(node, context)
    if not _SHORTEST <= number(length) <= _LONGEST:
        raise ModelError.at(node.place, f"the {what} is {number(length):g}", "give a time between 1e-200 and 1e200")
    return length


def _date(time: Expression, place: Place) -> Expression:
    if number(time) and not _SHORTEST <= number(time) <= _LONGEST:
        raise ModelError.at(place, f"a scheduled time is {number(time):g}", "give 0, or a time from 1e-200 to 1e200")
    return time
