"""Checks event declarations and writes out their families."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from asna.language import syntax
from asna.language.elaboration.branches import Branches, without_branches
from asna.language.elaboration.calendars import read_calendar
from asna.language.elaboration.families import members
from asna.language.elaboration.kinds import labels_of
from asna.language.elaboration.law_calls import read_law
from asna.language.elaboration.resolver import Resolver
from asna.language.elaboration.scope import Context, TooLarge
from asna.language.vocabulary import LAWS
from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Event, Situation, Timing
from asna.model.calendars import Calendar
from asna.model.expressions import ELAPSED, STATE, TIME, Expression
from asna.model.laws import Law, LawFunction
from asna.model.measures import complement
from asna.runtime import limits
from asna.runtime.errors import ModelError

_Written = syntax.Assignment | syntax.Conditional


def read_events(resolver: Resolver) -> list[Event]:
    events: list[Event] = []
    rules = 0
    for declaration in resolver.scope.events.values():
        with resolver.scope.collecting():
            family = members(resolver, declaration)
            rules += len(family) * sum(len(situation.alternatives) for situation in declaration.situations)
            if rules > limits.RULES:
                cause = f"written out, the events pass the limit of {limits.RULES:,} situations and alternatives"
                raise TooLarge(cause, declaration.place)
            events += [_event(resolver, declaration, name, context) for name, context in family]
    return events


def _event(resolver: Resolver, declaration: syntax.Event, name: str, context: Context) -> Event:
    law: Law | None = None
    calendar: Calendar | None = None
    pace: Expression = ex.ONE
    with resolver.scope.collecting():  # so that the situations are checked too
        if declaration.pace and declaration.timing is Timing.AFTER:
            law = read_law(resolver, declaration.pace, context)
        elif declaration.pace and declaration.timing is Timing.SCHEDULED:
            calendar = read_calendar(resolver, declaration.pace, context)
        elif declaration.pace:
            _refuse_law_as_rate(declaration.pace)
            pace = resolver.number(declaration.pace, context, STATE | TIME)
    situations = resolver.scope.each(partial(_situation, resolver, declaration, pace, context), declaration.situations)
    for k, situation in enumerate(situations):
        if situation.is_otherwise:
            earlier = ex.any_of([other.guard for other in situations[:k]])
            situations[k] = replace(situation, guard=ex.apply("not", earlier, place=situation.place))
        resolver.scope.charge_with_names(_size(situations[k]), declaration.place)
    return Event(
        name=name,
        timing=declaration.timing,
        situations=tuple(situations),
        law=law,
        memory=declaration.memory,
        description=declaration.description,
        place=declaration.place,
        calendar=calendar,
    )


def _refuse_law_as_rate(pace: syntax.Node) -> None:
    if isinstance(pace, syntax.Call) and pace.function.lower() in LAWS:
        raise ModelError.at(pace.place, "this is a law, not a rate", f"write after {pace.function}(…)")


def _size(situation: Situation) -> int:
    """In operations."""
    parts = [situation.guard, situation.rate]
    for alternative in situation.alternatives:
        parts += [alternative.probability, *alternative.assigned]
    return sum(part.size for part in parts)


def _situation(
    resolver: Resolver, event: syntax.Event, pace: Expression, context: Context, node: syntax.Situation
) -> Situation:
    """`pace` is the event's rate or weight, which the situation's own replaces."""
    guard: Expression = ex.TRUE
    with resolver.scope.collecting():
        if node.guard:
            guard = resolver.condition(node.guard, context)
    with resolver.scope.collecting():
        _check_pace(event, node)
        if node.rate:
            pace = resolver.number(node.rate, context, STATE | TIME)
    allowed = STATE | TIME | ELAPSED if event.timing is Timing.AFTER else STATE | TIME
    alternatives = resolver.scope.each(partial(_alternative, resolver, context, allowed), node.alternatives)
    ends_with_else = len(alternatives) > 1 and node.alternatives[-1].probability is None
    if ends_with_else:
        others = [alternative.probability for alternative in alternatives[:-1]]
        alternatives[-1] = replace(alternatives[-1], probability=_remainder(others, node), is_else=True)
    is_otherwise = node.guard is None
    return Situation(guard, pace, tuple(alternatives), node.name, node.description, node.place, is_otherwise)


def _check_pace(event: syntax.Event, node: syntax.Situation) -> None:
    if node.rate is None:
        if event.timing is Timing.RATE and event.pace is None:
            remedy = "give the event a timing (rate, after, every, at or instant), or this situation a rate"
            raise ModelError.at(node.place, f"this situation of '{event.name}' has no rate", remedy)
    elif event.timing is Timing.AFTER:
        remedy = "its law times all its situations; use alternatives (with p: …) to choose at random"
        raise ModelError.at(node.rate.place, "a situation of an after event has no rate or weight", remedy)
    elif event.timing is Timing.SCHEDULED:
        remedy = "its calendar times all its situations; use alternatives (with p: …) to choose at random"
        raise ModelError.at(node.rate.place, "a situation of a scheduled event has no rate or weight", remedy)
    elif event.timing is Timing.RATE and node.is_weight:
        raise ModelError.at(node.rate.place, "only instant events have weights", "write rate")
    elif event.timing is Timing.INSTANT and not node.is_weight:
        raise ModelError.at(node.rate.place, "an instant event has no rate", "write weight")


def _remainder(others: list[Expression], node: syntax.Situation) -> Expression:
    """The probability of `else`. After a law's `cdf` alone it is that law's `survival`, with all its digits."""
    is_one_curve = len(others) == 1 and isinstance(ex.bare(others[0]), LawFunction)
    if is_one_curve and (opposite := complement(others[0])):
        return opposite
    return ex.apply("remainder", *others, place=node.place)


def _alternative(resolver: Resolver, context: Context, allowed: int, node: syntax.Alternative) -> Alternative:
    assignments = without_branches(_rules(resolver, context, node.assignments))
    probability = resolver.number(node.probability, context, allowed) if node.probability else ex.ONE
    if node.probability and probability.reads & TIME and probability.reads & ELAPSED:
        raise ModelError.at(node.probability.place, "this reads both time and elapsed", "use only one of them")
    return Alternative(assignments, probability)


def _rules(resolver: Resolver, context: Context, nodes: Sequence[_Written]) -> list[Assignment | Branches]:
    def rule(node: _Written) -> Assignment | Branches:
        if isinstance(node, syntax.Assignment):
            return _assignment(resolver, context, node)
        test = resolver.condition(node.test, context)
        return Branches(
            test, _rules(resolver, context, node.then), _rules(resolver, context, node.otherwise), node.place
        )

    return resolver.scope.each(rule, nodes)


def _assignment(resolver: Resolver, context: Context, node: syntax.Assignment) -> Assignment:
    targets: list[Expression] = []
    values = []
    for target_node, value_node in zip(node.targets, node.values, strict=True):
        target = resolver.meaning(target_node, context)
        if not isinstance(target, ex.Variable | ex.Element):
            cause = f"'{target_node.name}' is not a component, so a rule cannot change it"
            raise ModelError.at(target_node.place, cause, "declare it with state")
        if target in targets and isinstance(target_node, syntax.Name):
            raise ModelError.at(target_node.place, f"'{target.name}' is given two values at once", "keep one")
        targets.append(target)
        values.append(resolver.value_for(target.name, labels_of(target), value_node, context, STATE))
    return Assignment(tuple(targets), tuple(values), node.place)
