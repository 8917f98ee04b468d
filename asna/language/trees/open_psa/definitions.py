"""What a file defines, and which definition a name means from within a fault tree or a component."""

from __future__ import annotations

from dataclasses import dataclass

from asna.language.trees.open_psa.elements import Xml
from asna.model.names import suggestion

Path = tuple[str, ...]  # the names of the containers, from the outermost

_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_CONTAINERS = ("define-fault-tree", "define-component")
_LEFT_OUT = {
    "define-event-tree": "event trees",
    "define-initiating-event": "initiating events",
    "define-initiating-event-group": "initiating events",
    "define-rule": "the rules of event trees",
    "define-consequence": "consequences",
    "define-consequence-group": "consequences",
    "define-alignment": "alignments",
    "define-mission": "missions",
    "define-substitution": "substitutions",
    "define-extern-function": "outside functions",
    "define-extern-library": "outside libraries",
    "include": "included files",
    "xi:include": "included files",
}


@dataclass(frozen=True, eq=False)
class Definition:
    name: str  # with its path, if it is private
    path: Path
    xml: Xml


class Space:
    """Events and parameters are two spaces of names."""

    def __init__(self, what: str) -> None:
        self.definitions: dict[str, Definition] = {}
        self._what = what
        self._by_path: dict[str, Definition] = {}

    def add(self, xml: Xml, path: Path, is_private: bool) -> None:
        own = xml.required("name")
        whole = ".".join((*path, own))
        definition = Definition(whole if is_private else own, path, xml)
        if older := self.definitions.get(definition.name) or self._by_path.get(whole):
            xml.refuse(f"'{own}' is already defined on line {older.xml.place.line}", "rename one of them")
        self.definitions[definition.name] = definition
        self._by_path[whole] = definition

    def meant_by(self, reference: Xml, path: Path) -> Definition:
        """One in the same container goes first."""
        name = reference.required("name")
        found = self._by_path.get(".".join((*path, name))) or self.definitions.get(name) or self._by_path.get(name)
        if found is None:
            remedy = suggestion(name, self.definitions) or "define it in this file"
            reference.refuse(f"the {self._what} '{name}' is not defined", remedy)
        return found


class Definitions:
    def __init__(self, root: Xml) -> None:
        if root.tag != "opsa-mef":
            root.refuse(f"this is no Open-PSA model: it begins with <{root.tag}>", "begin it with <opsa-mef>")
        self.events = Space("event")
        self.parameters = Space("parameter")
        self.groups: list[Definition] = []
        self._gather(root, (), is_private=False)

    def _gather(self, container: Xml, path: Path, is_private: bool) -> None:
        for xml in container.parts:
            role = xml.attributes.get("role")
            is_own = bool(path) and (role == "private" if role else is_private)
            if xml.tag in _EVENTS:
                self.events.add(xml, path, is_own)
            elif xml.tag == "define-parameter":
                self.parameters.add(xml, path, is_own)
            elif xml.tag == "define-CCF-group":
                self.groups.append(Definition(xml.required("name"), path, xml))
                for member in (own for part in xml.parts if part.tag == "members" for own in part.parts):
                    self.events.add(member, path, is_own)
            elif xml.tag in _CONTAINERS:
                self._gather(xml, (*path, xml.required("name")), is_own)
            elif xml.tag == "model-data":
                self._gather(xml, path, is_private)
            elif xml.tag in _LEFT_OUT:
                xml.refuse(f"{_LEFT_OUT[xml.tag]} are not read", "keep the fault trees and their data, in one file")
            else:
                xml.refuse(f"<{xml.tag}> is no definition that is known", suggestion(xml.tag, [*_EVENTS, *_CONTAINERS]))
