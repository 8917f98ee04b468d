"""The components and rules of the basic events, and the inspections that renew them."""

from __future__ import annotations

from collections import defaultdict

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.context import Context
from asna.language.trees.pen import is_constant
from asna.language.trees.structure import Event, Junction, closure
from asna.model.automaton import Timing
from asna.model.fault_trees import GateKind


def declare_events(context: Context, active: dict[str, Node]) -> None:
    """`active` says of each element whether it is in use."""
    rivals: dict[str, list[str]] = defaultdict(list)
    for gate in context.tree.gates(GateKind.MUTEX):
        for name in gate.children:
            rivals[name] += [other for other in gate.children if other != name]
    for event in context.tree.events:
        is_next = map(context.failed, context.forerunners.get(event.name, ()))
        is_allowed = [*is_next, *(event.pen.denied(context.failed(rival)) for rival in rivals[event.name])]
        _Rules(context, event).declare(is_allowed, active[event.name])
    for gate in context.tree.gates(GateKind.INSPECTION):
        _declare_inspection(context, gate)


class _Rules:
    def __init__(self, context: Context, event: Event) -> None:
        self._context = context
        self._event = event
        self._law = event.law
        self._pen = event.pen
        self._component = context.component_of(event)
        self._has_occurred = context.has_occurred(event)
        self._has_phases = event.law.phases > 1

    def declare(self, conditions: list[Node], is_active: Node) -> None:
        """It can fail only under these conditions."""
        event = self._event
        meaning = event.description or (event.name if event.name != self._component else "")
        if self._has_phases:
            self._context.declare(
                self._pen.counter(self._component, self._law.phases, f"phases that {event.name} has passed")
            )
        else:
            self._context.declare(self._pen.flag(self._component, meaning))
        conditions = [self._pen.denied(self._has_occurred), *conditions, *self._draw(), *self._delay()]
        self._failure(self._pen.all_of(conditions), is_active)
        self._repair()

    def _add(self, verb: str, timing: Timing, pace: Node | None, situation: syntax.Situation) -> None:
        self._context.declare(self._pen.event(self._context.derived(self._event, verb), timing, pace, situation))

    def _flag(self, suffix: str, meaning: str) -> str:
        name = self._context.derived(self._event, suffix)
        self._context.declare(self._pen.flag(name, f"{self._event.name} {meaning}"))
        return name

    def _draw(self) -> list[Node]:
        """What chance decides at the start. Gives what a later failure then needs."""
        pen = self._pen
        law = self._law
        if not law.chance and not law.share:
            return []
        drawn = {self._flag("drawn", "has been decided for the start"): True}
        is_partial = law.share and (law.rate or law.life)
        possible = {self._flag("possible", "can occur"): True} if is_partial else {}
        outcomes = []
        if law.chance:
            chance = pen.apply("mul", *filter(None, [law.share, law.chance]))
            failed = law.phases if self._has_phases else True
            outcomes.append(pen.outcome(chance, **drawn, **possible, **{self._component: failed}))
        if law.share and possible:
            rest = pen.apply("mul", law.share, pen.apply("sub", 1, law.chance)) if law.chance else law.share
            outcomes.append(pen.outcome(rest, **drawn, **possible))
        is_due = pen.denied(pen.name(*drawn))
        self._add(
            "draw", Timing.INSTANT, None, syntax.Situation(pen.place, is_due, (*outcomes, pen.outcome(None, **drawn)))
        )
        return list(map(pen.name, possible))

    def _delay(self) -> list[Node]:
        if not self._law.delay:
            return []
        begun = self._flag("wears", "has begun to wear")
        self._add("begins", Timing.SCHEDULED, self._law.delay, self._pen.when(self._pen.number(True), **{begun: True}))
        return [self._pen.name(begun)]

    def _failure(self, guard: Node, is_active: Node) -> None:
        pen = self._pen
        law = self._law
        onward = pen.apply("add", pen.name(self._component), 1) if self._has_phases else pen.number(True)
        situation = pen.when(guard, **{self._component: onward})
        if law.life:
            self._add("fails", Timing.AFTER, law.life, situation)
        elif law.rate and law.dormancy and not is_constant(is_active, True):
            factor = pen.apply("if", is_active, 1, law.dormancy)
            self._add("fails", Timing.RATE, pen.apply("mul", law.rate, factor), situation)
        elif law.rate:
            self._add("fails", Timing.RATE, law.rate, situation)

    def _repair(self) -> None:
        pen = self._pen
        law = self._law
        renewed = {self._component: 0 if self._has_phases else False}
        if law.tests and law.repair:
            found = self._flag("found", "has been found by a test")
            self._add("tested", Timing.SCHEDULED, law.tests, pen.when(self._has_occurred, **{found: True}))
            self._add("mended", Timing.RATE, law.repair, pen.when(pen.name(found), **renewed, **{found: False}))
        elif law.tests:
            self._add("tested", Timing.SCHEDULED, law.tests, pen.when(self._has_occurred, **renewed))
        elif law.repair:
            self._add("mended", Timing.RATE, law.repair, pen.when(self._has_occurred, **renewed))


def _declare_inspection(context: Context, gate: Junction) -> None:
    """A child that is a gate is renewed if it has failed, with all the events under it."""
    pen = gate.pen
    below = {child: closure([child], context.tree.inputs) for child in gate.children}
    values = {}
    for event in context.tree.events:
        name = context.component_of(event)
        is_found = [context.failed(child) for child in gate.children if event.name in below[child] - {child}]
        if event.name in gate.children and event.law.phases == 1:
            values[name] = pen.number(False)
        elif event.name in gate.children or is_found:
            if event.name in gate.children:
                is_found.append(pen.apply("ge", pen.name(name), event.law.detected_from))
            renewed = 0 if event.law.phases > 1 else False
            values[name] = pen.apply("if", pen.any_of(is_found), renewed, pen.name(name))
    situation = pen.when(pen.number(True), **values)
    context.declare(pen.event(context.identifiers[gate.name], Timing.AFTER, gate.timing, situation))
