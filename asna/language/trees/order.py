"""Priority gates. Flags remember which children failed out of their order, and instant events keep them.

A flag waits until all else that happens at that moment has, so that what fails together is seen together. A repair
clears it: what counts is the order of the latest failures.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import combinations, pairwise

from asna.language.syntax import Node
from asna.language.trees.context import Context
from asna.language.trees.spares import Spares
from asna.language.trees.structure import Junction, closure
from asna.model.automaton import Timing
from asna.model.fault_trees import GateKind

PRIORITY = (GateKind.PAND, GateKind.POR)


def _pairs(context: Context, gate: Junction) -> dict[str, tuple[str, str]]:
    """By the name of its flag: a child, and one that must not fail before it."""
    first, *others = children = context.tree.inputs[gate.name]
    pairs = pairwise(children) if gate.kind is GateKind.PAND else ((first, other) for other in others)
    word = "in_order" if gate.is_strict else "out_of_order"
    return {context.derived(gate, word + (f"_{k}" if k > 1 else "")): pair for k, pair in enumerate(pairs, 1)}


def has_failed_in_order(context: Context, gate: Junction, failed: Callable[[str], Node]) -> Node:
    pen = gate.pen
    children = context.tree.inputs[gate.name]
    flags = map(pen.name, _pairs(context, gate))
    needed = children if gate.kind is GateKind.PAND else children[:1]
    return pen.all_of([*map(failed, needed), *(flags if gate.is_strict else map(pen.denied, flags))])


def declare_flags(context: Context, spares: Spares, is_repaired: bool) -> None:
    for gate in context.tree.gates(*PRIORITY):
        pen = gate.pen
        for flag, (earlier, later) in _pairs(context, gate).items():
            leader, follower = (earlier, later) if gate.is_strict else (later, earlier)
            below = context.below(earlier, later)
            is_unsettled = pen.any_of([*context.is_undrawn(below), *spares.is_unclaimed(below)])
            is_alone = [context.failed(leader), pen.denied(context.failed(follower)), pen.denied(is_unsettled)]
            situations = [pen.when(pen.all_of([pen.denied(pen.name(flag)), *is_alone]), **{flag: True})]
            if is_repaired:
                is_mended = pen.all_of([pen.name(flag), pen.denied(context.failed(leader))])
                situations.append(pen.when(is_mended, **{flag: False}))
            context.declare(
                pen.flag(flag, f"{leader} failed before {follower}"),
                pen.event(f"{flag}_noted", Timing.INSTANT, None, *situations),
            )
        _warn_of_dependencies(context, gate)


def _warn_of_dependencies(context: Context, gate: Junction) -> None:
    inputs = context.tree.inputs
    for first, second in combinations(inputs[gate.name] if context.triggers else (), 2):
        shared = context.below(first) & context.below(second)
        if shared - (closure([first], inputs) & closure([second], inputs)):
            cause = f"a dependency may fail '{first}' and '{second}' at the same moment"
            choice = "out of order" if gate.is_strict else "in order"
            context.tree.warn(gate, f"{cause}, which counts as {choice}; other tools let the trigger fail first")
            return
