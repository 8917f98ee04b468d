"""The declarations of events, with their families written out."""

from __future__ import annotations

import re

from asna.model.automaton import Alternative, Event, Memory, Situation, Timing
from asna.model.operators import Precedence
from asna.output.export.sam.notation import SamNotation, quoted
from asna.runtime.errors import UsageError


def family_paragraphs(notation: SamNotation, members: list[Event], is_counted: bool) -> list[list[str]]:
    """The lines of each declaration for a family, or for a plain event as a family of one.

    Each member becomes an event of its own, unless an indicator counts the family, which must then stay one.
    Steps between phases are no completions, so they get a further event.
    """
    stays_one = is_counted and "[" in members[0].name
    paragraphs = [_whole_family(notation, members)] if stays_one else []
    for event in members:
        steps = [situation for situation in event.situations if not situation.completes]
        if steps:
            notation.flatten(f"{event.name} step")
            paragraphs.append(_declaration(notation, event, steps, f"{event.name} step"))
        if not is_counted:
            notation.flatten(event.name)
        if not stays_one and (completions := _completions(event)):
            paragraphs.append(_declaration(notation, event, completions, event.name, event.description))
    return paragraphs


def _completions(event: Event) -> list[Situation]:
    return [situation for situation in event.situations if situation.completes]


def _declaration(
    notation: SamNotation, event: Event, situations: list[Situation], name: str, description: str = ""
) -> list[str]:
    lines = [_situation(notation, event, situation) for situation in situations]
    return [f"event {notation.rename(name)}{quoted(description)}{_timing(notation, event)}", *lines]


def _whole_family(notation: SamNotation, members: list[Event]) -> list[str]:
    """One declaration with the situations of all members, each of which tests for its own indices."""
    first = members[0]
    timings = {_timing(notation, event) for event in members}
    if len(timings) > 1:
        kind = "calendars" if first.calendar else "laws"
        cause = f"the members of '{first.family}' have {kind} of their own and cannot be written out as one family"
        raise UsageError(cause)
    indices = [_indices(event) for event in members]
    names = []
    ranges = []
    for number, values in enumerate(zip(*indices, strict=True), 1):
        name = notation.unused_name(f"i{number}")
        names.append(name)
        ranges.append(f"{name} in {min(values)}..{max(values)}")
    lines = [f"event {notation.rename(first.family)}[{', '.join(ranges)}]{quoted(first.description)}{timings.pop()}"]
    for event, own in zip(members, indices, strict=True):
        membership = " and ".join(f"{name} = {index}" for name, index in zip(names, own, strict=True))
        lines += [_situation(notation, event, situation, membership) for situation in _completions(event)]
    return lines


def _indices(member: Event) -> list[int]:
    subscripts = member.name.removeprefix(member.family)
    return [int(index) for index in re.findall(r"-?\d+", subscripts)]


def _timing(notation: SamNotation, event: Event) -> str:
    if event.timing is Timing.INSTANT:
        return " instant"
    if event.calendar:
        return f" {notation.calendar(event.calendar)}"
    if event.timing is Timing.RATE or event.law is None:
        return ""  # each situation has its own rate
    memory = "" if event.memory is Memory.RESTART else f" {event.memory.value}"
    return f" after {notation.law(event.law)}{memory}"


def _situation(notation: SamNotation, event: Event, situation: Situation, membership: str = "") -> str:
    head = _condition(notation, situation, membership)
    if situation.name:
        head += f" as {situation.name}"
    head += quoted(situation.description)
    if event.timing in (Timing.RATE, Timing.INSTANT):
        keyword = "rate" if event.timing is Timing.RATE else "weight"
        head += f" {keyword} {notation.clause(situation.rate)}"
    outcomes = [notation.assignments(alternative.assignments) for alternative in situation.alternatives]
    if len(outcomes) == 1 and situation.alternatives[0].probability.value == 1:
        return f"  {head} -> {outcomes[0]}"
    lines = [f"  {head} ->"]
    for alternative, rules in zip(situation.alternatives, outcomes, strict=True):
        lines.append(f"    {_chance(notation, alternative)}: {rules}")
    return "\n".join(lines)


def _condition(notation: SamNotation, situation: Situation, membership: str) -> str:
    if membership:
        return f"when {membership} and {notation.expression(situation.guard, Precedence.AND)}"
    guard = notation.clause(situation.guard)
    return "always" if guard == "true" else f"when {guard}"


def _chance(notation: SamNotation, alternative: Alternative) -> str:
    return "else" if alternative.is_else else f"with {notation.clause(alternative.probability)}"
