"""The fault tree: the system fails by any of its cut sets, and a set by all of its members."""

from __future__ import annotations

import io
import math
import textwrap
from collections import Counter
from typing import TYPE_CHECKING

from asna.evaluation.solution import Series
from asna.output import diagrams, rendering
from asna.output.diagrams import label
from asna.output.tables import plain
from asna.studies.cut_sets.compute import RatedSet, RatedSets
from asna.studies.cut_sets.tables import member_texts
from asna.studies.display import counted, time_heading, title_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Chosen by eye. Graphviz takes sizes as text, in inches.
_MOST_SETS = 12
_DIGITS = 4
_CAPTION_WIDTH = 80
_TOP_WIDTH = 30
_TOP_COLOUR = "#f3c9c4"
_EVENT_COLOUR = "#e8eff7"
_GATES = {"OR": {"shape": "diamond", "width": "0.55"}, "AND": {"shape": "square", "width": "0.42"}}
_DOTS_PER_INCH = 130  # at which `rendering` draws


def picture(found: RatedSets, kind: str) -> bytes:
    return rendering.picture(_FaultTree(found).source, kind)


def draw(found: RatedSets, figure: Figure) -> None:
    """Graphviz's picture, as an image in a figure."""
    from matplotlib.image import imread

    image = imread(io.BytesIO(picture(found, "png")))
    height, width, _ = image.shape
    figure.set_size_inches(width / _DOTS_PER_INCH, height / _DOTS_PER_INCH)
    axes = figure.add_subplot()
    axes.imshow(image)
    axes.axis("off")


class _FaultTree:
    """With the probabilities at the latest finite time, if any; for a condition or a static tree, as ranked."""

    def __init__(self, found: RatedSets) -> None:
        times = found.times.tolist()
        time = found.ranked_at if found.when or found.census else max(filter(math.isfinite, times), default=math.inf)
        self._k = times.index(time)
        caption = [*textwrap.wrap(title_of(found.automaton), _CAPTION_WIDTH), f"probabilities: {time_heading(time)}"]
        if found.census:
            caption.append("each set has the product over its events; the top event is no sum of these")
        self._diagram = diagrams.new_diagram(caption, rankdir="LR", nodesep="0.12", ranksep="0.45", splines="line")
        self._diagram.edge_attr.update(dir="none", tailport="e", headport="w")

        top_event = textwrap.wrap(found.when or "system failure", _TOP_WIDTH)
        self._add_box("top", [*top_event, self._probability(found.total)], _TOP_COLOUR)
        top = self._add_gate("top", "OR", inputs=found.count)
        parents = self._add_criteria(top, found.items)
        for number, item in enumerate(found.items[:_MOST_SETS], 1):
            self._add_set(parents[item.criterion], number, item)
        if found.count > _MOST_SETS:
            self._add_event(top, "rest", [counted(found.count - _MOST_SETS, "more set")])

    @property
    def source(self) -> str:
        """In the DOT language."""
        return self._diagram.source

    def _add_criteria(self, top: str, items: list[RatedSet]) -> dict[str, str]:
        """Returns the node from which the sets of each criterion hang. A lone criterion is the top itself."""
        set_counts = Counter(item.criterion for item in items)
        if len(set_counts) == 1:
            return dict.fromkeys(set_counts, top)
        parents = {}
        for number, (criterion, count) in enumerate(set_counts.items()):
            self._add_event(top, f"c{number}", [criterion])
            parents[criterion] = self._add_gate(f"c{number}", "OR", inputs=count)
        return parents

    def _add_set(self, parent: str, number: int, item: RatedSet) -> None:
        node = f"set{number}"
        self._add_event(parent, node, [f"cut set {number}", self._probability(item.probability)])
        gate = self._add_gate(node, "AND", inputs=len(item.members))
        columns = "2" if gate == node else "1"  # a lone member passes the column of gates, to stand with the others
        for j, text in enumerate(member_texts(item)):
            member = f"{node}member{j}"
            self._diagram.node(member, label(text), shape="ellipse", height="0.3", margin="0.03")
            self._diagram.edge(gate, member, minlen=columns)

    def _add_event(self, parent: str, node: str, lines: list[str]) -> None:
        self._add_box(node, lines, _EVENT_COLOUR)
        self._diagram.edge(parent, node)

    def _add_box(self, node: str, lines: list[str], colour: str) -> None:
        self._diagram.node(node, label(*lines), shape="box", style="filled", fillcolor=colour, height="0.3")

    def _add_gate(self, node: str, kind: str, inputs: int) -> str:
        """Returns the node from which the inputs hang. A single input needs no gate."""
        if inputs < 2:
            return node
        gate = node + "gate"
        self._diagram.node(gate, kind, fixedsize="true", height="0.42", fontsize="9", **_GATES[kind])
        self._diagram.edge(node, gate)
        return gate

    def _probability(self, series: Series) -> str:
        return plain(series.estimate.value[self._k], _DIGITS)
