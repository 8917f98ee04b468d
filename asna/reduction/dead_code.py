"""Takes out of a model what its parameters have switched off, so that it ties no components together.

A family is written once for all its members, with tests such as `i > 1 and up[i - 1] = 0` that each member decides by
its index. An event whose rate is set to 0 is of the same kind.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Event
from asna.model.expressions import Expression
from asna.model.measures import Measure
from asna.model.operators import Kind, Number
from asna.reduction.reduced import Reduced
from asna.reduction.rewriting import from_the_leaves, rewritten, with_operands


def without_dead_code(automaton: Automaton, measures: Sequence[Measure]) -> Reduced:
    live = rewritten(automaton, measures, from_the_leaves(_decided))
    events = tuple(event for event in live.automaton.events if _can_occur(event))
    return replace(live, automaton=replace(live.automaton, events=events))


def _can_occur(event: Event) -> bool:
    return any(situation.guard.value is not False and situation.rate.value != 0 for situation in event.situations)


def _decided(node: Expression) -> Expression:
    if node.value is not None and not isinstance(node.value, float):  # a rounded one may be asked for more digits
        return _constant_like(node, node.value)
    if isinstance(node, ex.Named) and node.body.value is not None:
        return node.body
    return without_dead_operands(node)


def without_dead_operands(node: Expression) -> Expression:
    """The node without those operands that its constant ones make needless."""
    if ex.is_operation(node, "if"):
        return _chosen(node)
    if ex.is_operation(node, "and", "or"):
        return _connected(node, decisive=ex.is_operation(node, "or"))
    if ex.is_operation(node, "mul") and any(map(_is_zero, node.operands)) and not ex.may_fault(node):
        return _constant_like(node, 0)
    return node


def _constant_like(node: Expression, value: Number) -> Expression:
    return ex.Constant(kind=node.kind, value=value, error=node.error, place=node.place)


def _is_zero(node: Expression) -> bool:
    """A rounded 0 may be a number that has underflowed."""
    return node.value == 0 and not isinstance(node.value, float)


def _chosen(choice: Expression) -> Expression:
    test, then, otherwise = choice.operands
    if test.value is None:
        return choice
    branch = then if test.value else otherwise
    if branch.kind is choice.kind:
        return branch
    unused = _constant_like(choice, 0)  # of the kind to which the branch is converted
    return with_operands(choice, [test, branch, unused] if test.value else [test, unused, branch])


def _connected(connective: Expression, decisive: bool) -> Expression:
    """What comes after a decisive operand is never computed. What comes before it counts only if it may fault."""
    for position, operand in enumerate(connective.operands):
        if operand.kind is Kind.CONDITION and operand.value == decisive:
            if any(map(ex.may_fault, connective.operands[:position])):
                return with_operands(connective, connective.operands[: position + 1])
            return ex.constant(decisive)
    return connective
