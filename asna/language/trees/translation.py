"""Writes a fault tree as the declarations of an ordinary model."""

from __future__ import annotations

from collections.abc import Callable

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.context import Context
from asna.language.trees.events import declare_events
from asna.language.trees.logic import Logic
from asna.language.trees.order import declare_flags
from asna.language.trees.pen import Pen
from asna.language.trees.spares import Spares
from asna.language.trees.structure import House, Junction, Tree
from asna.model.fault_trees import BasicEvent, FaultTree, GateKind, HouseEvent

# Takes the condition of the top event, and gives the failure criterion or the indicators.
Questions = Callable[[Pen, Node], list[syntax.Declaration]]


def is_repaired(tree: Tree) -> bool:
    return bool(tree.gates(GateKind.INSPECTION)) or any(own.law.repair or own.law.tests for own in tree.events)


def translated(tree: Tree, questions: Questions) -> syntax.Document:
    context = Context(tree)
    spares = Spares(context)
    houses = [own for own in tree.elements.values() if isinstance(own, House)]
    for house in houses:
        value = house.pen.number(house.holds)
        context.declare(syntax.Parameter(house.place, context.identifiers[house.name], value, house.description))
    Logic(context, spares).declare()
    declare_events(context, spares.activity())
    spares.declare_claims()
    declare_flags(context, spares, is_repaired(tree))
    top = tree.elements[tree.top]
    condition = context.identifiers[tree.top]
    if not isinstance(top, Junction):
        condition = context.derived(top, "at_the_top")
        context.declare(top.pen.let(condition, context.failed(tree.top)))
    shown = FaultTree(
        top=tree.top,
        condition=condition,
        gates={own.name: own.gate for own in tree.gates()},
        events={
            own.name: BasicEvent(own.name, context.component_of(own), own.law.phases, own.law.caption, own.description)
            for own in tree.events
        },
        houses={own.name: HouseEvent(own.name, context.identifiers[own.name], own.description) for own in houses},
    )
    declarations = (*tree.parameters, *context.declarations, *questions(top.pen, top.pen.name(condition)))
    return syntax.Document(tree.source, declarations, tree.title, tuple(tree.warnings), has_time=True, tree=shown)
