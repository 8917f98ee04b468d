"""XML as elements that know their places. Entities and outside references are refused."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from asna.language.trees.pen import Pen
from asna.runtime.errors import ModelError, Place, Source

MOST_DEPTH = 100  # of elements, which are read by recursion
_ASIDES = ("label", "attributes")


@dataclass(eq=False)
class Xml:
    tag: str
    attributes: dict[str, str]
    place: Place
    children: list[Xml] = field(default_factory=list)
    text: str = ""

    @property
    def pen(self) -> Pen:
        return Pen(self.place)

    @property
    def parts(self) -> list[Xml]:
        """Its children, without those that only describe it."""
        return [child for child in self.children if child.tag not in _ASIDES]

    @property
    def label(self) -> str:
        return " ".join(word for child in self.children if child.tag == "label" for word in child.text.split())

    def required(self, attribute: str) -> str:
        if not self.attributes.get(attribute, "").strip():
            self.refuse(f"<{self.tag}> has no {attribute}", f'add {attribute}="…"')
        return self.attributes[attribute].strip()

    def exactly(self, *counts: int) -> list[Xml]:
        """Its parts, which must be of one of these numbers."""
        if len(self.parts) not in counts:
            self.refuse(f"<{self.tag}> has {len(self.parts)} parts", f"give it {' or '.join(map(str, counts))}")
        return self.parts

    def some(self) -> list[Xml]:
        if not self.parts:
            self.refuse(f"<{self.tag}> is empty", "give it its arguments")
        return self.parts

    def refuse(self, cause: str, remedy: str = "") -> NoReturn:
        raise ModelError.at(self.place, cause, remedy)


def parse_xml(source: Source) -> Xml:
    """The text is decoded already, so any encoding that it declares is passed over."""
    text = source.text.lstrip()
    skipped = source.text.count("\n", 0, len(source.text) - len(text))
    parser = expat.ParserCreate("utf-8")
    document = Xml("", {}, Place(source, 1, 1))
    open_elements = [document]

    def place() -> Place:
        return Place(source, parser.CurrentLineNumber + skipped, parser.CurrentColumnNumber + 1)

    def begin(tag: str, attributes: dict[str, str]) -> None:
        element = Xml(tag, attributes, place())
        if len(open_elements) > MOST_DEPTH:
            element.refuse(
                f"this is nested deeper than the limit of {MOST_DEPTH} elements", "define gates for its parts"
            )
        open_elements[-1].children.append(element)
        open_elements.append(element)

    def add_text(characters: str) -> None:
        element = open_elements[-1]
        if element.tag == "label":
            element.text += characters
        elif characters.strip():
            raise ModelError.at(place(), f"<{element.tag}> holds text", 'write a number as <float value="0.1"/>')

    def refuse_entity(name: str, *_: object) -> NoReturn:
        raise ModelError.at(place(), f"the entity '{name}' is not read", "write its content into the file")

    parser.StartElementHandler = begin
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.CharacterDataHandler = add_text
    parser.EntityDeclHandler = refuse_entity
    parser.SkippedEntityHandler = refuse_entity
    try:
        parser.Parse(text.encode("utf-8", "replace"), True)
    except expat.ExpatError as error:
        where = Place(source, error.lineno + skipped, error.offset + 1)
        raise ModelError.at(where, f"this is no well-formed XML: {expat.ErrorString(error.code)}") from None
    return document.children[0]
