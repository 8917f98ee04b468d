"""Marks one customer, or one completion, and follows it: a rewrite that turns a wait into a stay.

Each arrival is marked with a chance so small that the model hardly ever holds a mark. So marked customers are a fair
sample of all, and find the model as it is in the long run. A hidden component holds the place of the marked customer in
the queue, and the model stops once that customer has been taken (Harchol-Balter, Performance Modeling and Design of
Computer Systems, on the tagged job).
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Component, Criterion, Rule
from asna.model.expressions import ONE, ZERO, Expression, apply
from asna.model.measures import Completions, Waiting
from asna.model.operators import Kind
from asna.reduction.relevance import components_written

MARKING_CHANCE = 2.0**-60  # far below the rounding of a double

_DONE = ex.constant(-1)  # in place of a place; 0 stands for no mark


@dataclass(frozen=True)
class Marked:
    automaton: Automaton
    is_marked: Expression  # also once it is done
    is_done: Expression


def with_marked_customer(automaton: Automaton, waiting: Waiting, longest: int) -> Marked:
    """The queue must hold at most `longest`, and an arrival or a leaving must change it by one at most."""
    place = _variable(automaton, "place of the marked customer")
    before = _variable(automaton, "queue before the event", offset=1)
    queue = waiting.queue
    fall = apply("sub", before, queue)
    is_waiting = apply("gt", place, ZERO)
    has_fallen = apply("and", is_waiting, apply("gt", fall, ZERO))
    read = ex.components_read(queue)

    def followed(alternative: Alternative, share: Expression, test: Expression, then: Expression) -> Alternative:
        moving = Assignment((place,), (apply("if", test, then, place),))
        assignments = (
            Assignment((before,), (queue,)),
            *alternative.assignments,
            moving,
            Assignment((before,), (ZERO,)),
        )
        return Alternative(assignments, ex.product(alternative.probability, share))

    def share_of(customers: Expression, unless_waiting: Expression) -> Expression:
        return apply("if", is_waiting, apply("divide", customers, queue), unless_waiting)

    def alternatives(rule: Rule) -> Iterator[Alternative]:
        own = rule.alternative
        if rule.is_among(waiting.arrivals):
            yield own
            joined = apply("if", apply("gt", queue, before), queue, _DONE)
            yield followed(own, _chance_unless_marked(place), apply("eq", place, ZERO), joined)
        elif all(read.isdisjoint(components_written(assignment)) for assignment in own.assignments):
            yield own
        elif waiting.leaving and rule.is_among(waiting.leaving):
            ahead = apply("sub", place, ONE)
            yield followed(own, share_of(ONE, ZERO), has_fallen, _DONE)
            yield followed(own, share_of(ahead, ZERO), has_fallen, ahead)
            yield replace(own, probability=ex.product(own.probability, share_of(apply("sub", queue, place), ONE)))
        else:
            yield followed(
                own, ONE, has_fallen, apply("if", apply("gt", place, fall), apply("sub", place, fall), _DONE)
            )

    hidden = [Component(place.name, 0, (-1, longest)), Component(before.name, 0, (0, longest))]
    return _marked(automaton, place, hidden, alternatives)


def with_marked_completion(automaton: Automaton, completions: Completions) -> Marked:
    """The mark lasts until the next completion."""
    mark = _variable(automaton, "mark of a completion")
    ending = Assignment((mark,), (apply("if", apply("gt", mark, ZERO), _DONE, mark),))

    def alternatives(rule: Rule) -> Iterator[Alternative]:
        own = rule.alternative
        if not rule.is_among(completions):
            yield own
            return
        yield replace(own, assignments=(*own.assignments, ending))
        probability = ex.product(own.probability, _chance_unless_marked(mark))
        yield Alternative((*own.assignments, Assignment((mark,), (ONE,))), probability)

    return _marked(automaton, mark, [Component(mark.name, 0, (-1, 1))], alternatives)


def _variable(automaton: Automaton, name: str, offset: int = 0) -> ex.Variable:
    return ex.Variable(kind=Kind.INTEGER, name=name, index=len(automaton.components) + offset)


def _chance_unless_marked(mark: Expression) -> Expression:
    return apply("if", apply("eq", mark, ZERO), ex.constant(Fraction(MARKING_CHANCE)), ZERO)


def _marked(
    automaton: Automaton,
    mark: Expression,
    hidden: list[Component],
    alternatives: Callable[[Rule], Iterator[Alternative]],
) -> Marked:
    events = []
    for event in automaton.events:
        situations = []
        for situation in event.situations:
            rules = (Rule(event, situation, alternative) for alternative in situation.alternatives)
            situations.append(
                replace(situation, alternatives=tuple(new for rule in rules for new in alternatives(rule)))
            )
        events.append(replace(event, situations=tuple(situations)))
    is_done = apply("eq", mark, _DONE)
    changed = replace(
        automaton,
        components=(*automaton.components, *hidden),
        events=tuple(events),
        criteria=(*automaton.criteria, Criterion("", is_done)),
    )
    return Marked(changed, apply("ne", mark, ZERO), is_done)
