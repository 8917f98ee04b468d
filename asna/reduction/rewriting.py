"""Puts a change of expressions through a whole model: its events, its criteria and some measures."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Event, Situation
from asna.model.expressions import Expression
from asna.model.measures import Interval, Measure, Reach, Reward, Statistic, Stay, TimeTo, Waiting
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import expressions_of
from asna.reduction.support import Support, members

Change = Callable[[Expression], Expression]


def from_the_leaves(change: Change) -> Change:
    """Applies `change` to each node that reads the state, after its operands. Shared nodes stay shared.

    `change` must keep the kind of a node, so that the operations above it compute as they did.
    """
    done: dict[Expression, Expression] = {}

    def rewrite(node: Expression) -> Expression:
        if not node.reads & ex.STATE:
            return node
        if node not in done:
            done[node] = change(with_operands(node, [rewrite(operand) for operand in node.operands]))
        return done[node]

    return rewrite


def with_operands(node: Expression, operands: Sequence[Expression]) -> Expression:
    """The node itself, if they are its own."""
    if tuple(operands) == node.operands:
        return node
    return replace(node, **ex.inherited(operands, node.place, node.reads))


def rewritten(automaton: Automaton, measures: Sequence[Measure], change: Change) -> Reduced:
    events = tuple(rewritten_event(event, change) for event in automaton.events)
    criteria = tuple(replace(criterion, condition=change(criterion.condition)) for criterion in automaton.criteria)
    changed = replace(automaton, events=events, criteria=criteria, indicators=(), definitions=())
    return Reduced(changed, {measure: rewritten_measure(measure, change) for measure in measures})


def rewritten_event(event: Event, change: Change) -> Event:
    return replace(event, situations=tuple(_situation(situation, change) for situation in event.situations))


def _situation(situation: Situation, change: Change) -> Situation:
    alternatives = tuple(_alternative(alternative, change) for alternative in situation.alternatives)
    return replace(situation, guard=change(situation.guard), rate=change(situation.rate), alternatives=alternatives)


def _alternative(alternative: Alternative, change: Change) -> Alternative:
    assignments = tuple(
        Assignment(tuple(map(change, assignment.targets)), tuple(map(change, assignment.values)), assignment.place)
        for assignment in alternative.assignments
    )
    return replace(alternative, assignments=assignments, probability=change(alternative.probability))


def rewritten_measure(measure: Measure, change: Change) -> Measure:
    """With `change` applied to all that it reads in a state."""
    match measure:
        case Reward(until=until):
            return replace(measure, gain=change(measure.gain), until=change(until) if until else None)
        case Reach():
            return replace(measure, hold=change(measure.hold), goal=change(measure.goal))
        case Statistic(subject=TimeTo(goal, counting)):
            return replace(measure, subject=TimeTo(change(goal), change(counting)))
        case Statistic(subject=Stay(inside)):
            return replace(measure, subject=Stay(change(inside)))
        case Statistic(subject=Interval(completions, counting)):
            return replace(measure, subject=Interval(completions, change(counting)))
        case Statistic(subject=Waiting() as waiting):
            return replace(measure, subject=replace(waiting, queue=change(waiting.queue)))
    return measure


def without_unused_components(automaton: Automaton, measures: Sequence[Measure]) -> Reduced:
    """With only those that its events, its criteria or the measures name."""
    support = Support()
    named = support.of(automaton.failed)
    for measure in measures:
        named |= support.of_all(expressions_of(measure))
    for event in automaton.events:
        named |= support.of_event(event)
    kept = list(members(named))
    places = {old: new for new, old in enumerate(kept)}

    def renumbered(node: Expression) -> Expression:
        if isinstance(node, ex.Variable):
            return replace(node, index=places[node.index])
        if isinstance(node, ex.Element):
            return replace(node, first=places[node.first])
        return node

    narrow = replace(automaton, components=tuple(automaton.components[index] for index in kept))
    return rewritten(narrow, measures, from_the_leaves(renumbered))
