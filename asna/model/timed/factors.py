"""An expression of the state and the time as a product, and the parts of it that read only the state."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.expressions import TIME, Expression
from asna.model.laws import LawFunction, law_function
from asna.model.operators import Kind
from asna.model.rounding import is_never_negative


class Factored(NamedTuple):
    weight: Expression  # never negative; it does not read the time
    factor: Expression  # 1, unless the expression reads the time


def factored(expression: Expression) -> Factored:
    """As much as possible goes into the weight, so that many states share one factor."""
    if not expression.reads & TIME:
        return Factored(expression, ex.ONE)
    weights = []
    factors = []
    for factor in _factors_of(expression):
        if factor.reads & TIME:
            factors.append(factor)
        elif is_never_negative(factor):
            weights.append(factor)
        else:
            weights.append(ex.apply("abs", factor))
            factors.append(ex.apply("sub", ex.apply("gt", factor, ex.ZERO), ex.apply("lt", factor, ex.ZERO)))
    return Factored(ex.product(*map(_as_real, weights)), ex.product(*factors))


def _factors_of(node: Expression) -> Iterator[Expression]:
    body = ex.bare(node)
    if not node.reads & TIME:
        yield node
    elif ex.is_operation(body, "mul"):
        for operand in body.operands:
            yield from _factors_of(operand)
    elif ex.is_operation(body, "divide") and not body.operands[1].reads & TIME:
        yield from _factors_of(body.operands[0])
        yield ex.apply("divide", ex.ONE, body.operands[1], place=body.place)
    else:
        yield node


def _as_real(node: Expression) -> Expression:
    """So that a product of them cannot overflow as integers do."""
    return node if node.kind is Kind.REAL else ex.apply("divide", node, ex.ONE)


def timed_nodes(*roots: Expression) -> list[Expression]:
    """Those that read the time, each after its operands."""
    found: dict[Expression, None] = {}

    def visit(node: Expression) -> None:
        if node.reads & TIME and node not in found:
            for operand in node.operands:
                visit(operand)
            found[node] = None

    for root in roots:
        visit(root)
    return list(found)


def inputs_of(*roots: Expression) -> list[Expression]:
    """The greatest parts that read no time and are no constants."""
    operands = (operand for node in timed_nodes(*roots) for operand in node.operands)
    return [node for node in dict.fromkeys(operands) if not node.reads & TIME and node.value is None]


def form_of(*roots: Expression) -> Hashable:
    """Equal for expressions that are the same function of their inputs and the time."""
    nodes = timed_nodes(*roots)
    numbers = {node: number for number, node in enumerate([*inputs_of(*roots), *nodes])}

    def reference(node: Expression) -> Hashable:
        return numbers.get(node, (node.kind, node.value))

    def head(node: Expression) -> Hashable:
        if isinstance(node, LawFunction):
            return node.function, node.law.distribution
        return node.operator if isinstance(node, ex.Operation) else type(node).__name__

    return tuple(map(reference, roots)), tuple((head(node), *map(reference, node.operands)) for node in nodes)


def with_parts(root: Expression, parts: dict[Expression, Expression]) -> Expression:
    """With others in place of some of its parts that read the time. They must leave no `time` in it."""
    done = dict(parts)

    def rebuilt(node: Expression) -> Expression:
        if not node.reads & TIME:
            return node
        if node not in done:
            operands = [rebuilt(operand) for operand in node.operands]
            if isinstance(node, LawFunction):
                done[node] = law_function(node.function, node.law, operands, node.place)
            elif isinstance(node, ex.Operation):
                done[node] = ex.apply(node.operator, *operands, place=node.place)
            else:
                [done[node]] = operands
        return done[node]

    return rebuilt(root)


def at_time(root: Expression, time: Expression) -> Expression:
    return with_parts(root, {node: time for node in timed_nodes(root) if isinstance(node, ex.Time)})
