"""A fault tree as a picture. Graphviz has no shapes for gates, so matplotlib draws it. Lengths are in inches."""

from __future__ import annotations

import math
import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from asna.matrices.arrays import Floats
from asna.model.fault_trees import Gate, GateKind
from asna.output.markup import printable
from asna.studies.fault_tree.layout import FONT_POINTS, FORK, LINE, STEM, SYMBOL, Layout, width_of
from asna.studies.fault_tree.outline import Item, Mark, Outline
from asna.studies.fault_tree.symbols import symbol_of

# Chosen by eye.
_MARGIN = 0.15
_CAPTION_CHARACTERS = 70
_CAPTION_LINES = 3
_LINE_POINTS = 0.8
_SYMBOL_POINTS = 6.5  # of the text in a symbol
_SYMBOL_CHARACTERS = 3.3  # that fit in it at that size
_BASE = 0.8  # of a symbol's length: its line to the inputs begins behind it, as its base may be hollow
_MOST_AREA = 2000  # square inches; a larger picture is scaled down, since its pixels would take gigabytes
_INK = "#333333"
_TOP_COLOUR = "#f3c9c4"
_GATE_COLOUR = "#e8eff7"
_REPEATED_COLOUR = "#f5d98b"

_ORDERED = frozenset({GateKind.PAND, GateKind.POR, GateKind.SEQUENCE, GateKind.SPARE})


def draw(outline: Outline, title: str, figure: Figure) -> None:
    _Picture(Layout(outline), title, figure).draw()


class _Picture:
    def __init__(self, layout: Layout, title: str, figure: Figure) -> None:
        self._layout = layout
        self._transfers = layout.outline.transfers()
        self._repeated = layout.outline.repeated_events()
        self._caption = _caption(layout, title)
        width = max(layout.size[0], *map(width_of, self._caption)) + 2 * _MARGIN
        height = layout.size[1] + (len(self._caption) + 1) * LINE + 2 * _MARGIN
        self._scale = min(1, math.sqrt(_MOST_AREA / (width * height)))
        figure.set_layout_engine("none")
        figure.set_size_inches(width * self._scale, height * self._scale)
        self._axes = figure.add_axes((0, 0, 1, 1), xlim=(-_MARGIN, width - _MARGIN), ylim=(height - _MARGIN, -_MARGIN))
        self._axes.axis("off")

    def draw(self) -> None:
        for item in self._layout.outline.items:
            self._add_box(item)
            self._add_symbol(item)
        for number, line in enumerate(self._caption, 1):
            place = np.array([0, self._layout.size[1] + (number + 0.5) * LINE])
            self._add_text(line, place, FONT_POINTS, alignment="left")

    def _add_box(self, item: Item) -> None:
        layout = self._layout
        breadth, length = layout.extent(item)
        centre = np.array([layout.centres[item], layout.starts[item.level] + length / 2])
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (breadth / 2, length / 2)
        self._add_shape(centre + corners, _TOP_COLOUR if item is layout.outline.roots[0] else "white")
        lines = layout.boxes[item].lines
        for number, line in enumerate(lines):
            drop = (number - (len(lines) - 1) / 2) * LINE
            self._add_text(line, layout.on_page(centre) + np.array([0, drop]), FONT_POINTS)

    def _add_symbol(self, item: Item) -> None:
        layout = self._layout
        symbol = symbol_of(item.symbol)
        output = np.array([layout.centres[item], layout.starts[item.level] + layout.extent(item)[1] + STEM])
        self._add_line(output - np.array([(0, STEM), (0, 0)]))
        for child in item.children:
            self._add_input(output, child)
        for shape in symbol.shapes:
            self._add_shape(output + SYMBOL * shape, self._colour(item))
        for stroke in symbol.strokes:
            self._add_line(output + SYMBOL * stroke, is_in_front=True)
        text = str(self._transfers[item.name]) if item.symbol is Mark.TRANSFER else symbol.text
        if text:
            place = layout.on_page(output + np.array([0, SYMBOL * symbol.text_at]))
            self._add_text(text, place, _SYMBOL_POINTS * min(1, _SYMBOL_CHARACTERS / len(text)))

    def _add_input(self, output: Floats, child: Item) -> None:
        across, along = output
        fork = along + SYMBOL + FORK / 2
        own = self._layout.centres[child]
        self._add_line(
            np.array([(across, along + _BASE * SYMBOL), (across, fork), (own, fork), (own, fork + FORK / 2)])
        )

    def _colour(self, item: Item) -> str:
        if isinstance(item.symbol, Gate):
            return _GATE_COLOUR
        return _REPEATED_COLOUR if item.name in self._repeated else "white"

    def _add_shape(self, points: Floats, colour: str) -> None:
        width = _LINE_POINTS * self._scale
        self._axes.add_artist(Polygon(self._layout.on_page(points), fc=colour, ec=_INK, lw=width, zorder=2))

    def _add_line(self, points: Floats, is_in_front: bool = False) -> None:
        line = Polygon(self._layout.on_page(points), closed=False, fill=False, ec=_INK, lw=_LINE_POINTS * self._scale)
        line.set_zorder(2 if is_in_front else 1)
        self._axes.add_artist(line)

    def _add_text(self, text: str, place: Floats, points: float, alignment: str = "center") -> None:
        x, y = place
        self._axes.text(x, y, text, size=points * self._scale, ha=alignment, va="center_baseline")


def _caption(layout: Layout, title: str) -> list[str]:
    outline = layout.outline
    lines = textwrap.wrap(printable(title), _CAPTION_CHARACTERS, max_lines=_CAPTION_LINES)
    if any(isinstance(item.symbol, Gate) and item.symbol.kind in _ORDERED for item in outline.items):
        lines.append("the inputs of a dynamic gate are in order from the " + ("left" if layout.is_downwards else "top"))
    if any(outline.tree.events[item.name].caption for item in outline.items if item.symbol is Mark.EVENT):
        lines.append("the values are those of the file, whatever parameters are set")
    if outline.repeated_events():
        lines.append("yellow circle: an event that stands in several places")
    if outline.has(Mark.TRANSFER):
        lines.append("numbered triangle: the gate is developed at △ with that number")
    if outline.has(Mark.CUT):
        lines.append("diamond: a gate whose inputs are not drawn")
    return lines or [""]
