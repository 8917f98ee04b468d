"""Spare gates. A gate uses the first of its children that has not failed and that no other gate holds.

So a gate that shares nothing needs no state. A shared spare has a component for its user, which instant events set.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations

from asna.language.syntax import Node
from asna.language.trees.context import Context
from asna.language.trees.pen import is_constant
from asna.language.trees.structure import Junction, closure
from asna.model.automaton import Timing
from asna.model.fault_trees import GateKind

_FREE = 0  # in place of the number of a user


class Spares:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._tree = context.tree
        users = defaultdict(list)
        for gate in self._tree.gates(GateKind.SPARE):
            for child in self._tree.inputs[gate.name]:
                users[child].append(gate)
        self._users = {name: gates for name, gates in users.items() if len(gates) > 1}

    def _user_of(self, spare: str) -> str:
        return self._context.derived(self._tree.elements[spare], "user")

    def _is_user(self, spare: str, number: int) -> Node:
        pen = self._tree.elements[spare].pen
        return pen.apply("eq", pen.name(self._user_of(spare)), number)

    def _number(self, gate: Junction, spare: str) -> int:
        return self._users[spare].index(gate) + 1

    def is_out_of(self, gate: Junction, children: tuple[str, ...], failed: Callable[[str], Node]) -> Node:
        """Whether the gate can use none of these."""
        conditions = []
        for child in children:
            others = [own for own in self._users.get(child, ()) if own is not gate]
            is_taken = (self._is_user(child, self._number(other, child)) for other in others)
            conditions.append(gate.pen.any_of([failed(child), *is_taken]))
        return gate.pen.all_of(conditions)

    def _before(self, gate: Junction, child: str) -> tuple[str, ...]:
        children = self._tree.inputs[gate.name]
        return children[: children.index(child)]

    def _needs(self, gate: Junction, child: str) -> Node:
        return self.is_out_of(gate, self._before(gate, child), self._context.failed)

    def _uses(self, gate: Junction, child: str) -> Node:
        return self._is_user(child, self._number(gate, child)) if child in self._users else self._needs(gate, child)

    def is_unclaimed(self, names: set[str]) -> list[Node]:
        """For each shared spare among these, whether a gate is about to take it."""
        return [self._is_wanted(spare, self._users[spare]) for spare in self._users if spare in names]

    def _is_wanted(self, spare: str, gates: list[Junction]) -> Node:
        pen = self._tree.elements[spare].pen
        is_needed = pen.any_of(self._needs(gate, spare) for gate in gates)
        return pen.all_of([self._is_user(spare, _FREE), pen.denied(self._context.failed(spare)), is_needed])

    def declare_claims(self) -> None:
        for spare, gates in self._users.items():
            element = self._tree.elements[spare]
            pen = element.pen
            user = self._user_of(spare)
            listed = ", ".join(f"{number} for {gate.name}" for number, gate in enumerate(gates, 1))
            undrawn = self._context.is_undrawn(self._context.below(*(gate.name for gate in gates)))
            is_due = pen.all_of([self._is_wanted(spare, gates), pen.denied(pen.any_of(undrawn))])
            first = pen.number(len(gates))
            for number, gate in reversed(list(enumerate(gates[:-1], 1))):
                first = pen.apply("if", self._needs(gate, spare), number, first)
            is_spared = pen.any_of(self._is_done_with(gate, spare) for gate in gates)
            self._context.declare(
                pen.counter(user, len(gates), f"who uses {spare}: {listed}"),
                pen.event(
                    self._context.derived(element, "taken"), Timing.INSTANT, None, pen.when(is_due, **{user: first})
                ),
                pen.event(
                    self._context.derived(element, "freed"), Timing.INSTANT, None, pen.when(is_spared, **{user: _FREE})
                ),
            )
            self._warn_of_ties(spare, gates)

    def _is_done_with(self, gate: Junction, spare: str) -> Node:
        """The spare has failed, or an earlier child has been repaired.

        A spare that depends on one of its own gates stays held: to free it would undo the cause of its failure.
        """
        pen = gate.pen
        is_circular = any(own.name in self._context.below(spare) for own in self._users[spare])
        is_spent = pen.number(False) if is_circular else self._context.failed(spare)
        is_idle = pen.any_of([is_spent, pen.denied(self._needs(gate, spare))])
        return pen.all_of([self._uses(gate, spare), is_idle])

    def _warn_of_ties(self, spare: str, gates: list[Junction]) -> None:
        causes = {gate.name: self._context.below(*self._before(gate, spare)) - set(self._users) for gate in gates}
        for first, second in combinations(gates, 2):
            if causes[first.name] & causes[second.name]:
                tie = f"'{first.name}' and '{second.name}' may need '{spare}' at the same moment"
                self._tree.warn(second, f"{tie}; the one that is written first takes it, and other tools may differ")
                return

    def activity(self) -> dict[str, Node]:
        """For each element, whether it is in use: on some way down from the top, every spare gate uses that child."""
        tree = self._tree
        under_top = closure([tree.top], tree.inputs)
        parents = defaultdict(list)
        for gate in tree.gates():
            is_mere_restriction = gate.kind is GateKind.SEQUENCE and gate.name not in under_top
            for child in () if is_mere_restriction else tree.inputs.get(gate.name, ()):
                if child != tree.top and (gate.name in under_top or child not in under_top):
                    parents[child].append(gate)
        active: dict[str, Node] = {}
        for name in reversed(tree.from_below):
            element = tree.elements[name]
            ways = [self._way(gate, name, active[gate.name]) for gate in parents[name]]
            active[name] = element.pen.any_of(ways) if ways else element.pen.number(True)
            if isinstance(element, Junction) and len(ways) > 1 and not is_constant(active[name], True):
                in_use = self._context.derived(element, "in_use")
                self._context.declare(element.pen.let(in_use, active[name]))
                active[name] = element.pen.name(in_use)
        self._warn_of_busy_spares(active)
        return active

    def _way(self, gate: Junction, child: str, is_active: Node) -> Node:
        return gate.pen.all_of([is_active, self._uses(gate, child)]) if gate.kind is GateKind.SPARE else is_active

    def _warn_of_busy_spares(self, active: dict[str, Node]) -> None:
        spares = (child for gate in self._tree.gates(GateKind.SPARE) for child in self._tree.inputs[gate.name][1:])
        in_spares = closure(spares, self._tree.inputs)
        for event in self._tree.events:
            if event.name in in_spares and event.law.dormancy and is_constant(active[event.name], True):
                cause = f"'{event.name}' is part of a spare, and is also in use from the start"
                self._tree.warn(event, f"{cause}, so it is never dormant; other tools may differ")
