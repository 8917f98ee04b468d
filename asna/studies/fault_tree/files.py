"""A fault tree as the content of a file."""

from __future__ import annotations

import numbers
from functools import partial

from asna.model.automaton import Automaton
from asna.model.fault_trees import Gate, GateKind
from asna.output import diagrams, plots
from asna.output.diagrams import label
from asna.runtime.errors import UsageError
from asna.studies.display import title_of
from asna.studies.fault_tree.outline import Item, Mark, Outline, outline_of, too_large
from asna.studies.fault_tree.symbols import votes_of

FORMATS = (*plots.FORMATS, "dot")

_DOT_SHAPES = {Mark.EVENT: "ellipse", Mark.HOUSE: "house", Mark.CUT: "diamond"}


def file_content(automaton: Automaton, kind: str, depth: int | None) -> bytes | str:
    """`kind` is one of `FORMATS`."""
    if automaton.tree is None:
        raise UsageError("the model was not read from a fault tree; `asna cutsets --plot` draws one from its cut sets")
    if depth is not None and (not isinstance(depth, numbers.Integral) or depth < 0):
        raise UsageError("the depth must be an integer from 0 on")
    outline = outline_of(automaton.tree, depth)
    if kind == "dot":
        return _dot(outline, title_of(automaton))
    return picture(outline, title_of(automaton), kind)


def picture(outline: Outline, title: str, kind: str) -> bytes:
    """The text of an SVG stays text, so that a name can be searched for."""
    from asna.studies.fault_tree.plot import draw

    if not outline.is_readable:
        raise too_large(outline)
    figure = plots.figure_of(partial(draw, outline, title))
    return plots.rendered(figure, kind, salt="tree" if kind == "svg" else "")


def _dot(outline: Outline, title: str) -> str:
    """Of any size. Each gate and event is one node, with an edge from each of its parents."""
    diagram = diagrams.new_diagram([title], ordering="out")
    diagram.edge_attr.update(dir="none")
    shown: dict[str, Item] = {}
    for item in outline.items:
        if item.name not in shown or item.children:
            shown[item.name] = item
    nodes = {name: f"n{number}" for number, name in enumerate(shown)}
    for name, item in shown.items():
        lines = [name, *filter(None, outline.notes_on(name))]
        if isinstance(item.symbol, Gate):
            diagram.node(nodes[name], label(*lines, _gate_text(item.symbol)), shape="box")
        else:
            diagram.node(nodes[name], label(*lines), shape=_DOT_SHAPES[item.symbol])
        for child in item.children:
            diagram.edge(nodes[name], nodes[child.name], child.role or None)
    return diagram.source


def _gate_text(gate: Gate) -> str:
    return votes_of(gate) if gate.kind is GateKind.VOTING else gate.kind.value.upper()
