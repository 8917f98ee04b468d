"""From a file in any input format to a syntax tree. A format is a package and a line in `FORMATS`."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass

from asna.language import prism, sam, syntax
from asna.runtime.errors import Source

_TOP_LEVEL = re.compile(r"^[ \t]*toplevel\s+[^\s;]+\s*;", re.IGNORECASE | re.MULTILINE)


@dataclass(frozen=True)
class Format:
    suffixes: tuple[str, ...]
    read: Callable[[Source], syntax.Document]
    recognises: Callable[[str], bool] | None = None  # a text whose name has no known suffix


def _read_open_psa(source: Source) -> syntax.Document:
    from asna.language.trees import open_psa

    return open_psa.read(source)


def _read_galileo(source: Source) -> syntax.Document:
    from asna.language.trees import galileo

    return galileo.read(source)


FORMATS = {
    "sam": Format((".sam",), sam.parse_model),
    "galileo": Format((".dft",), _read_galileo, lambda text: bool(_TOP_LEVEL.search(text))),
    "open-psa": Format((".xml", ".opsa"), _read_open_psa, lambda text: text.lstrip().startswith("<")),
    "prism": Format((".prism", ".sm", ".pm", ".nm"), prism.read, prism.recognises),
}


def format_of(source: Source) -> str:
    """A key of `FORMATS`: by the name's suffix, or else by the text, or else the model language."""
    for name, entry in FORMATS.items():
        if source.name.lower().endswith(entry.suffixes):
            return name
    for name, entry in FORMATS.items():
        if entry.recognises and entry.recognises(source.text):
            return name
    return "sam"


def read_document(
    source: Source, properties: Source | None = None, only: Collection[str] | None = None
) -> syntax.Document:
    """A PRISM property file can go with a model of any format. `only` names the properties to read."""
    name = format_of(source)
    if properties is None:
        return FORMATS[name].read(source)
    if name == "prism":  # its properties may also refer to its labels and rewards
        return prism.read_with_properties(source, properties, only)
    return prism.with_properties(FORMATS[name].read(source), properties, only)
