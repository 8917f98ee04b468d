"""A `let` for each gate and each dependent, which holds when it has failed.

A dependency is logic too: its dependent has failed if it has by itself, or if the trigger has. The basic events then
stay independent. Where dependencies form a cycle, its conditions are written out in rounds, each of which carries a
failure across one more trigger. That gives the least solution: nothing fails without a first cause.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter

from asna.language.syntax import Node
from asna.language.trees.context import Context
from asna.language.trees.order import PRIORITY, has_failed_in_order
from asna.language.trees.spares import Spares
from asna.language.trees.structure import MOST_ELEMENTS, Element, Event, Junction
from asna.model.fault_trees import GateKind
from asna.runtime.errors import ModelError

Failed = Callable[[str], Node]  # gives the condition that an element has


class Logic:
    def __init__(self, context: Context, spares: Spares) -> None:
        self._context = context
        self._tree = context.tree
        self._spares = spares

    def declare(self) -> None:
        """Each after those that it reads."""
        for group in self._groups():
            triggers = {cause for name in group for cause in self._causes(name) if cause in group}
            if len(group) * len(triggers) > MOST_ELEMENTS:
                place = self._tree.elements[group[0]].place
                raise ModelError.at(
                    place, f"{len(triggers):,} dependencies form cycles, which is too many to write out"
                )
            for number in range(len(triggers) + 1):
                self._declare_round(group, number, last=len(triggers))

    def _causes(self, name: str) -> list[str]:
        return [cause for trigger in self._context.triggers.get(name, ()) for cause in trigger.causes]

    def _groups(self) -> list[list[str]]:
        """Of elements that read each other, each group from below."""
        with suppress(CycleError):
            return [[name] for name in TopologicalSorter(self._context.reads).static_order()]
        import networkx

        heights = {name: height for height, name in enumerate(self._tree.from_below)}
        groups = networkx.condensation(networkx.DiGraph(self._context.reads))
        from_above = [groups.nodes[number]["members"] for number in networkx.topological_sort(groups)]
        return [sorted(members, key=heights.__getitem__) for members in reversed(from_above)]

    def _declare_round(self, group: list[str], number: int, last: int) -> None:
        def identifier(name: str, round_: int) -> str:
            if round_ == last or name not in group:
                return self._context.identifiers[name]
            return self._context.derived(self._tree.elements[name], f"round_{round_}")

        def failed(round_: int, name: str) -> Node:
            pen = self._tree.elements[name].pen
            return pen.number(False) if round_ < 0 and name in group else pen.name(identifier(name, round_))

        for name in group:
            element = self._tree.elements[name]
            triggers = self._context.triggers.get(name, [])
            if isinstance(element, Junction) or triggers or (isinstance(element, Event) and element.law.phases > 1):
                pen = element.pen
                forced = (pen.all_of(failed(number - 1, cause) for cause in trigger.causes) for trigger in triggers)
                body = pen.any_of([self._own(element, partial(failed, number)), *forced])
                self._context.declare(pen.let(identifier(name, number), body))

    def _own(self, element: Element, failed: Failed) -> Node:
        if isinstance(element, Event):
            return self._context.has_occurred(element)
        assert isinstance(element, Junction)
        children = self._tree.inputs[element.name]
        if element.kind is GateKind.SPARE:
            return self._spares.is_out_of(element, children, failed)
        if element.kind in PRIORITY:
            return has_failed_in_order(self._context, element, failed)
        return _boolean(element, list(map(failed, children)))


def _boolean(gate: Junction, inputs: list[Node]) -> Node:
    pen = gate.pen
    match gate.kind:
        case GateKind.AND | GateKind.SEQUENCE:
            return pen.all_of(inputs)
        case GateKind.OR:
            return pen.any_of(inputs)
        case GateKind.NAND:
            return pen.denied(pen.all_of(inputs))
        case GateKind.NOT | GateKind.NOR:
            return pen.denied(pen.any_of(inputs))
        case GateKind.IMPLY:
            return pen.any_of([pen.denied(inputs[0]), inputs[1]])
        case GateKind.XOR:
            return reduce(partial(pen.apply, "ne"), inputs)
        case GateKind.IFF:
            return reduce(partial(pen.apply, "eq"), inputs)
    count = pen.apply("add", *inputs) if len(inputs) > 1 else pen.apply("add", *inputs, 0)
    at_most = [] if gate.gate.most is None else [pen.apply("le", count, gate.gate.most)]
    return pen.all_of([pen.apply("ge", count, gate.gate.least), *at_most])
