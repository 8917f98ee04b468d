"""The formulas of gates. A nested formula becomes a gate of its own, named after the one that holds it."""

from __future__ import annotations

from asna.language.trees.open_psa.definitions import Definition, Definitions
from asna.language.trees.open_psa.elements import Xml
from asna.language.trees.open_psa.numbers import truth_in
from asna.language.trees.structure import House, Junction, Tree
from asna.model.fault_trees import Gate, GateKind
from asna.model.names import suggestion

_CONNECTIVES = {
    **{kind: GateKind(kind) for kind in ("and", "or", "not", "nand", "nor", "xor", "iff", "imply")},
    **dict.fromkeys(("atleast", "cardinality"), GateKind.VOTING),
}
_ARITIES = {"not": 1, "imply": 2}
_REFERENCES = ("event", "gate", "basic-event", "house-event")
_LONGEST_COUNT = 6  # digits


class GateReader:
    def __init__(self, tree: Tree, definitions: Definitions, definition: Definition) -> None:
        self._tree = tree
        self._events = definitions.events
        self._definition = definition
        self._nested = 0

    def read(self) -> None:
        xml = self._definition.xml
        [formula] = xml.exactly(1)
        if formula.tag not in _CONNECTIVES:
            formula = Xml("or", {}, formula.place, [formula])
        self._add(self._definition.name, formula, xml)

    def _add(self, name: str, formula: Xml, holder: Xml) -> None:
        parts = formula.exactly(_ARITIES[formula.tag]) if formula.tag in _ARITIES else formula.some()
        kind = _CONNECTIVES[formula.tag]
        children = tuple(map(self._child, parts))
        least = _count(formula, "min") if kind is GateKind.VOTING else 0
        most = _count(formula, "max") if formula.tag == "cardinality" else None
        if kind is GateKind.IFF and len(parts) > 2:
            formula.refuse("<iff> of more than two can be read in two ways", "nest them, or join pairs by <and>")
        if least > len(parts) or (most is not None and most < least):
            formula.refuse(f"<{formula.tag}> can never hold", f"it has {len(parts)} arguments")
        gate = Gate(name, kind, children, least, most, description=holder.label)
        places = tuple(part.place for part in parts)
        self._tree.add(Junction(name=name, place=holder.place, gate=gate, child_places=places))

    def _child(self, xml: Xml) -> str:
        if xml.tag in _REFERENCES:
            return self._referred(xml)
        self._nested += 1
        name = f"{self._definition.name} ({self._nested})"
        if xml.tag == "constant":
            self._tree.add(House(name=name, place=xml.place, holds=truth_in(xml)))
        elif xml.tag in _CONNECTIVES:
            self._add(name, xml, xml)
        else:
            remedy = suggestion(xml.tag, [*_CONNECTIVES, *_REFERENCES]) or f"give one of {', '.join(_CONNECTIVES)}"
            xml.refuse(f"<{xml.tag}> is no formula", remedy)
        return name

    def _referred(self, xml: Xml) -> str:
        found = self._events.meant_by(xml, self._definition.path)
        claimed = xml.attributes.get("type") if xml.tag == "event" else xml.tag
        actual = found.xml.tag.removeprefix("define-")
        if claimed and claimed != actual:
            xml.refuse(f"'{found.name}' is defined as a {actual} on line {found.xml.place.line}", f"write <{actual}>")
        return found.name


def _count(xml: Xml, attribute: str) -> int:
    text = xml.required(attribute)
    if not (text.isascii() and text.isdigit()) or len(text) > _LONGEST_COUNT:
        xml.refuse(f"{attribute} is '{text}'", "give a whole number")
    return int(text)
