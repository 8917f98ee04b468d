"""Reads the fault trees of the Open-PSA Model Exchange Format, version 2.0d."""

from __future__ import annotations

from asna.language import syntax
from asna.language.syntax import Node
from asna.language.trees.open_psa.common_cause import add_group
from asna.language.trees.open_psa.definitions import Definition, Definitions
from asna.language.trees.open_psa.elements import Xml, parse_xml
from asna.language.trees.open_psa.gates import GateReader
from asna.language.trees.open_psa.laws import Laws
from asna.language.trees.open_psa.numbers import Numbers, truth_in
from asna.language.trees.pen import Pen
from asna.language.trees.structure import Event, House, Tree
from asna.language.trees.translation import translated
from asna.runtime.errors import Source

_MOST_TOPS_NAMED = 5
_UNITS_BUT_HOURS = ("years", "years-1", "fit")


def read(source: Source) -> syntax.Document:
    root = parse_xml(source)
    definitions = Definitions(root)
    names = (own.label or own.attributes.get("name", "") for own in (root, *root.parts))
    tree = Tree(source, title=next(filter(None, names), ""))
    numbers = Numbers(tree, definitions)
    events = definitions.events.definitions
    gates = [own for own in events.values() if own.xml.tag == "define-gate"]
    for gate in gates:
        GateReader(tree, definitions, gate).read()
    used = {child for gate in tree.gates() for child in gate.children}
    for definition in events.values():
        if definition.name in used:
            _add_leaf(tree, numbers, definition)
    for group in definitions.groups:
        add_group(tree, definitions, numbers, group)
    _choose_top(tree, root, [gate.name for gate in gates if gate.name not in used])
    _warn_of_units(tree, root)
    return translated(tree, _questions)


def _add_leaf(tree: Tree, numbers: Numbers, definition: Definition) -> None:
    xml = definition.xml
    if xml.tag == "define-house-event":
        holds = any(map(truth_in, xml.exactly(0, 1)))
        tree.add(House(name=definition.name, place=xml.place, holds=holds, description=xml.label))
    elif xml.tag == "define-basic-event":
        if not xml.parts:
            xml.refuse(f"the basic event '{definition.name}' has no probability", 'give one, as <float value="0.01"/>')
        law = Laws(numbers, definition.name).of(xml.exactly(1)[0], definition.path)
        tree.add(Event(name=definition.name, place=xml.place, law=law, description=xml.label))


def _choose_top(tree: Tree, root: Xml, tops: list[str]) -> None:
    """The first gate that no other reads."""
    if not tree.from_below or not tops:
        root.refuse("the model defines no gate", "add a <define-fault-tree>")
    tree.top, *others = tops
    if others:
        listed = ", ".join(others[:_MOST_TOPS_NAMED]) + (" and more" if others[_MOST_TOPS_NAMED:] else "")
        cause = f"'{tree.top}' is taken as the top event, though no gate reads {listed} either"
        tree.warn(tree.elements[tree.top], f"{cause}; --indicator 'p=P(NAME)' gives another")


def _warn_of_units(tree: Tree, xml: Xml) -> None:
    if (unit := xml.attributes.get("unit")) in _UNITS_BUT_HOURS:
        tree.warnings.append(f"{xml.place}: the unit '{unit}' is not converted; all times must be in one unit")
    for part in xml.parts:
        _warn_of_units(tree, part)


def _questions(pen: Pen, top: Node) -> list[syntax.Declaration]:
    return [syntax.Indicator(pen.place, "probability", pen.call("P", top), "probability of the top event")]
