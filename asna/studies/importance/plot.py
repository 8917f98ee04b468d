"""The four measures side by side, for the most important parts, at the time that ranks them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from asna.output import plots
from asna.output.tables import Figure as Shown
from asna.studies.display import PALE_BLUE, RED, figure_of, title_of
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
_OVERHANG = 0.15  # of the span of the finite values: how far beyond them infinity lies, and 0 on a logarithmic axis
_ROOM_FOR_LABELS = 0.5  # likewise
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
        _draw_bars(axes, [figure_of(part.measures[column], found.moment, _LABEL_DIGITS) for part in parts], neutral)
        names = [plots.wrapped(part.name, _LABEL_WIDTH) for part in parts] if column == 0 else []
        axes.set_yticks(range(len(names)), names)
        axes.set(title=title, ylim=(len(parts) - 0.5, -0.5))
        axes.grid(False, axis="y")


def _draw_bars(axes: Axes, figures: Sequence[Shown], neutral: float) -> None:
    """From the neutral value, each with its number. An infinite one is pale, and runs past all others."""
    values = np.array([own.value for own in figures])
    finite = np.append(values[np.isfinite(values)], neutral)
    is_logarithmic = plots.spans_decades(finite, _LINEAR_DECADES)
    places = np.log10(finite[finite > 0]) if is_logarithmic else finite
    span = np.ptp(places) or 1.0
    margin = _OVERHANG * span if is_logarithmic and finite.min() == 0 else 0.0
    marks = np.array([places.min() - margin, places.max() + _OVERHANG * span, places.max() + _ROOM_FOR_LABELS * span])
    left, endless, right = 10**marks if is_logarithmic else marks
    if is_logarithmic:
        plots.logarithmic(axes.xaxis)
        axes.minorticks_off()
        axes.locator_params("x", numticks=_TICKS + 1)
    else:
        axes.locator_params("x", nbins=_TICKS)
    axes.set_xlim(left, right)

    start = max(neutral, left)
    ends = np.clip(np.where(np.isnan(values), start, values), left, endless)
    colours = [RED if np.isfinite(value) else PALE_BLUE for value in values]
    axes.barh(range(len(values)), ends - start, _BAR_THICKNESS, left=start, color=colours)
    for row, (own, end) in enumerate(zip(figures, ends, strict=True)):
        axes.text(max(end, start), row, f" {own}", verticalalignment="center", fontsize="small")
