"""Refuses a Galileo tree whose gates make no sense together, and warns where tools differ on what they mean."""

from __future__ import annotations

from itertools import pairwise

from asna.language.trees.structure import WITHOUT_OUTPUT, Event, Junction, Tree, closure
from asna.model.fault_trees import GateKind
from asna.model.names import suggestion
from asna.runtime.errors import ModelError, Place

_ONCE_EACH = (GateKind.SPARE, GateKind.SEQUENCE, GateKind.MUTEX, GateKind.PAND, GateKind.POR)


def check(tree: Tree, top_place: Place, stated_dormancy: set[str]) -> None:
    if tree.top not in tree.from_below:
        remedy = suggestion(tree.top, tree.from_below) or "name a gate or a basic event that can fail"
        raise ModelError.at(top_place, f"the top event '{tree.top}' is not defined, or cannot fail", remedy)
    for gate in tree.gates():
        _check_children(tree, gate)
    dependents = {name for gate in tree.gates(GateKind.DEPENDENCY) for name in gate.children[1:]}
    for gate in tree.gates(GateKind.SEQUENCE):
        _check_held_back(tree, gate, gate.children[1:])
        _warn_of_waiting_for_itself(tree, gate)
    for gate in tree.gates(GateKind.MUTEX):
        _check_held_back(tree, gate, gate.children)
        if forced := dependents.intersection(gate.children):
            cause = f"'{min(forced)}' is under the mutex '{gate.name}', and also a dependent"
            raise ModelError.at(gate.place, cause, "`asna convert` the tree without one of them, and add the rule")
    for gate in tree.gates(GateKind.DEPENDENCY):
        _check_dependency(tree, gate)
    _warn_of_unstated_dormancy(tree, stated_dormancy)


def _check_children(tree: Tree, gate: Junction) -> None:
    able = [child for child in gate.children if child in tree.inputs]
    least = 2 if gate.kind is GateKind.DEPENDENCY else 1
    if len(able) < least:
        raise ModelError.at(gate.place, f"'{gate.name}' has too few children that can fail", f"give it {least} or more")
    if len(able) < len(gate.children) and gate.kind in {*WITHOUT_OUTPUT, GateKind.SEQUENCE, GateKind.VOTING}:
        cause = f"a child of '{gate.name}' is a dependency, an inspection or a mutex, which cannot fail"
        raise ModelError.at(gate.place, cause, "remove it from there; it acts wherever it is written")
    if gate.kind in _ONCE_EACH and len(set(able)) < len(able):
        raise ModelError.at(gate.place, f"'{gate.name}' has one child twice", "list each once")


def _check_held_back(tree: Tree, gate: Junction, names: tuple[str, ...]) -> None:
    for element in map(tree.elements.__getitem__, names):
        if not isinstance(element, Event) or element.law.chance:
            cause = f"'{gate.name}' would hold back '{element.name}', which is no basic event with a rate"
            raise ModelError.at(gate.place, cause, "name the basic events that must wait")


def _warn_of_waiting_for_itself(tree: Tree, sequence: Junction) -> None:
    for earlier, later in pairwise(sequence.children):
        if later in closure([earlier], tree.inputs):
            cause = f"'{later}' waits for '{earlier}', of which it is a part"
            tree.warn(sequence, f"{cause}; other tools may let the two fail at the same moment")


def _check_dependency(tree: Tree, gate: Junction) -> None:
    trigger, *dependents = gate.children
    inspected = closure((name for own in tree.gates(GateKind.INSPECTION) for name in own.children), tree.inputs)
    below = closure([trigger], tree.inputs)
    is_repaired = bool(below & inspected) or any(own.law.repair for own in tree.events if own.name in below)
    if is_repaired and gate.chance:
        cause = f"the trigger of the probabilistic dependency '{gate.name}' is repaired"
        raise ModelError.at(gate.place, cause, "`asna convert` the tree without it, and add the rule")
    if is_repaired:
        tree.warn(
            gate, f"the dependents of '{gate.name}' work again as soon as its trigger does; other tools may differ"
        )
    if gates := [name for name in dependents if isinstance(tree.elements[name], Junction)]:
        tree.warn(
            gate, f"the dependent '{gates[0]}' is a gate, and fails with the trigger; other tools may leave it out"
        )


def _warn_of_unstated_dormancy(tree: Tree, stated: set[str]) -> None:
    gates = (gate for gate in tree.gates(GateKind.SPARE) if gate.gate.caption == "csp")
    cold = closure((name for gate in gates for name in gate.children[1:]), tree.inputs)
    for event in tree.events:
        if event.name in cold and event.law.rate and event.name not in stated:
            tree.warn(
                event, f"the cold spare '{event.name}' has no dorm=, so it fails as if in use; give dorm=0 if it cannot"
            )
