"""Where each item stands. A narrow tree runs downwards, and a broad one to the right, so that it fits a page's width.

Lengths are in inches, and chosen by eye. *Along* is from the top event towards the basic events; *across* is from one
input to the next.
"""

from __future__ import annotations

import textwrap
import unicodedata
from dataclasses import dataclass

import numpy as np
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from asna.matrices.arrays import Floats
from asna.model.fault_trees import Gate
from asna.output.markup import printable
from asna.studies.fault_tree.outline import Item, Mark, Outline
from asna.studies.fault_tree.symbols import EVENT_DIAMETER

FONT_POINTS = 8
SYMBOL = 0.38
STEM = 0.06  # between a box and its symbol
FORK = 0.26  # between a symbol and the boxes of its inputs
LINE = 0.145

_POINTS_PER_INCH = 72
_PADDING = 0.04
_GAP = 0.07
_LEAST_WIDTH = 0.45
_MOST_WIDTH_DOWNWARDS = 10
_CHARACTERS = 24  # in a line of a box
_MOST_LINES = 3  # of one text
_WIDE_EXTRA = 0.5  # of the font's size, for an East Asian character, which the usual font measures too narrow


@dataclass(frozen=True)
class Box:
    lines: list[str]
    width: float
    height: float


class Layout:
    def __init__(self, outline: Outline) -> None:
        transfers = outline.transfers()
        self.outline = outline
        self.boxes = {item: _box(_lines(outline, item, transfers)) for item in outline.items}
        self._arrange(is_downwards=True)
        if self.breadth > _MOST_WIDTH_DOWNWARDS:
            self._arrange(is_downwards=False)

    @property
    def size(self) -> tuple[float, float]:
        """The width and the height."""
        length = self.starts[-1] - FORK
        return (self.breadth, length) if self.is_downwards else (length, self.breadth)

    def on_page(self, points: Floats) -> Floats:
        """From (across, along) to the distances from the left and from the top."""
        return points if self.is_downwards else points[..., ::-1]

    def extent(self, item: Item) -> tuple[float, float]:
        """Of its box, across and along. Along, all boxes of a level are alike."""
        return self._own_extent(item)[0], self._lengths[item.level]

    def _own_extent(self, item: Item) -> tuple[float, float]:
        box = self.boxes[item]
        return (box.width, box.height) if self.is_downwards else (box.height, box.width)

    def _arrange(self, is_downwards: bool) -> None:
        self.is_downwards = is_downwards
        self._lengths = np.zeros(max(item.level for item in self.outline.items) + 1)
        for item in self.outline.items:
            self._lengths[item.level] = max(self._lengths[item.level], self._own_extent(item)[1])
        self.starts: list[float] = [0.0, *np.cumsum(self._lengths + STEM + SYMBOL + FORK)]  # along, of each level
        self.centres: dict[Item, float] = {}  # across
        end = 0.0
        for root in self.outline.roots:
            end = self._place(root, end)
        self.breadth = end - _GAP

    def _place(self, item: Item, start: float) -> float:
        """Puts its subtree from `start` on, with each gate midway between its inputs. Returns where that ends."""
        symbol = SYMBOL * EVENT_DIAMETER if item.symbol is Mark.EVENT else SYMBOL
        half = max(self._own_extent(item)[0], symbol) / 2
        end = start
        for child in item.children:
            end = self._place(child, end)
        centre = start + half
        if item.children:
            middle = (self.centres[item.children[0]] + self.centres[item.children[-1]]) / 2
            shift = max(centre - middle, 0.0)
            self._shift(item.children, shift)
            centre = middle + shift
            end += shift
        self.centres[item] = centre
        return max(end, centre + half + _GAP)

    def _shift(self, items: list[Item], distance: float) -> None:
        for item in items:
            self.centres[item] += distance
            self._shift(item.children, distance)


def _lines(outline: Outline, item: Item, transfers: dict[str, int]) -> list[str]:
    """Its name comes first."""
    description, caption = outline.notes_on(item.name)
    remarks = [item.role, caption]
    if isinstance(item.symbol, Gate) and item.name in transfers:
        remarks.append(f"△ {transfers[item.name]}")
    lines = []
    for text in (item.name, description, "; ".join(filter(None, remarks))):
        lines += textwrap.wrap(printable(text), _CHARACTERS, max_lines=_MOST_LINES, placeholder=" …")
    return lines or [""]


def _box(lines: list[str]) -> Box:
    width = max(map(width_of, lines)) + 4 * _PADDING
    return Box(lines, max(width, _LEAST_WIDTH), len(lines) * LINE + 2 * _PADDING)


def width_of(line: str) -> float:
    points, _, _ = text_to_path.get_text_width_height_descent(line, FontProperties(size=FONT_POINTS), ismath=False)
    wide = sum(unicodedata.east_asian_width(character) in "WF" for character in line)
    return (points + wide * _WIDE_EXTRA * FONT_POINTS) / _POINTS_PER_INCH
