"""Everything that an expression rests on: its operands, and what its measures, laws and parameters hold."""

from __future__ import annotations

from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.expressions import Expression
from asna.model.laws import Law, LawFunction
from asna.model.measures import At, Interval, Reach, Reward, Statistic, Stay, TimeTo, Waiting


def parts_of(node: Expression) -> list[Expression]:
    """The expressions that a node holds beside its operands."""
    parts: list[Expression | None] = []
    match node:
        case ex.Parameter():
            parts = [node.definition]
        case LawFunction():
            parts = [*node.law.expressions()]
        case At():
            parts = [node.moment]
        case Reward():
            parts = [node.gain, node.until]
        case Reach():
            parts = [node.hold, node.goal, *node.window]
        case Statistic(subject=Law() as law):
            parts = [*law.expressions()]
        case Statistic(subject=TimeTo(goal, counting)):
            parts = [node.argument, goal, counting]
        case Statistic(subject=Stay(inside)):
            parts = [node.argument, inside]
        case Statistic(subject=Interval(_, counting)):
            parts = [node.argument, counting]
        case Statistic(subject=Waiting(_, queue)):
            parts = [node.argument, queue]
    return [part for part in parts if part is not None]


def nodes_under(*roots: Expression) -> list[Expression]:
    """Every node once, in an order that the values of the parameters do not change."""
    nodes: dict[Expression, None] = {}
    while roots:
        fresh = [node for node in ex.walk(*roots) if node not in nodes]
        nodes.update(dict.fromkeys(fresh))
        roots = tuple(part for node in fresh for part in parts_of(node))
    return list(nodes)


def timings_of(automaton: Automaton) -> list[Expression]:
    """The rates, weights, probabilities, arguments of laws and times of calendars."""
    timings = []
    for rule in automaton.rules:
        timings += [rule.situation.rate, rule.alternative.probability]
    for event in automaton.events:
        if event.law:
            timings += event.law.expressions()
        if event.calendar:
            timings += event.calendar.expressions()
    return timings


def all_nodes(automaton: Automaton) -> list[Expression]:
    return nodes_under(
        *automaton.parameters,
        *(part for component in automaton.components for part in component.written),
        *(rule.situation.guard for rule in automaton.rules),
        *(part for rule in automaton.rules for part in rule.alternative.assigned),
        *timings_of(automaton),
        automaton.failed,
        *(indicator.expression for indicator in automaton.indicators),
    )
