"""The four measures side by side, for the most important parts, at the time that ranks them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from asna.matrices.arrays import Floats
from asna.output import plots
from asna.output.tables import plain
from asna.studies.display import PALE_BLUE, RED, title_of
from asna.studies.importance.compute import Ranking
from asna.studies.importance.tables import heading_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The title of each panel, and the value of a part that does not matter.
_PANELS = (("Birnbaum", 0), ("Fussell–Vesely", 0), ("risk achievement worth", 1), ("risk reduction worth", 1))

# Chosen by eye.
_MOST_BARS = 20
_WIDTH_INCHES = 10
_BAR_INCHES = 0.26
_MARGIN_INCHES = 1.5
_BAR_THICKNESS = 0.7
_LABEL_WIDTH = 28
_LABEL_DIGITS = 4
_ROOM_FOR_LABELS = 0.4  # of the width of the bars
_LINEAR_DECADES = 2
_TICKS = 3


def draw(found: Ranking, figure: Figure) -> None:
    parts = found.parts[:_MOST_BARS]
    figure.set_size_inches(_WIDTH_INCHES, _MARGIN_INCHES + _BAR_INCHES * len(parts))
    heading = heading_of(found, found.moment)
    if len(parts) < len(found.parts):
        heading += f"; the first {len(parts)} of {len(found.parts):,}"
    figure.suptitle("\n".join(plots.wrapped(line, width=100) for line in (title_of(found.automaton), heading)))
    for column, (title, neutral) in enumerate(_PANELS):
        axes = figure.add_subplot(1, len(_PANELS), column + 1)
        _draw_bars(axes, np.array([part.measures[column].value[found.moment] for part in parts]), neutral)
        names = [plots.wrapped(part.name, _LABEL_WIDTH) for part in parts] if column == 0 else []
        axes.set_yticks(range(len(names)), names)
        axes.set(title=title, ylim=(len(parts) - 0.5, -0.5))
        axes.grid(False, axis="y")


def _draw_bars(axes: Axes, values: Floats, neutral: float) -> None:
    """From the neutral value, each with its number. An infinite one is as long as the longest."""
    finite = values[np.isfinite(values)]
    longest = finite.max(initial=neutral) if (finite > neutral).any() else neutral + 1
    ends = np.nan_to_num(values, nan=neutral, posinf=longest, neginf=neutral)
    colours = [RED if np.isfinite(value) else PALE_BLUE for value in values]
    axes.barh(range(len(values)), ends - neutral, _BAR_THICKNESS, left=neutral, color=colours)
    if plots.spans_decades(ends, _LINEAR_DECADES) and ends.min() > 0:
        plots.logarithmic(axes.xaxis, shows_zero=True)
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        axes.locator_params("x", numticks=_TICKS + 1)
    else:
        axes.locator_params("x", nbins=_TICKS)
    axes.margins(x=_ROOM_FOR_LABELS)
    for row, (value, end) in enumerate(zip(values, ends, strict=True)):
        label = "undefined" if np.isnan(value) else plain(value, _LABEL_DIGITS)
        axes.text(max(end, neutral), row, f" {label}", verticalalignment="center", fontsize="small")
