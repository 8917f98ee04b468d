"""The functions of time of a simulation, as tables that grow when a run needs more."""

from __future__ import annotations

import math
import threading

import numpy as np

from asna.matrices.arrays import Floats
from asna.model.timed.signals import Signals
from asna.solvers.simulation.layout import NONE
from asna.solvers.simulation.thinning import Table
from asna.solvers.varying.panels import Fitter, Panel
from asna.solvers.varying.timeline import Timeline

_NEGLIGIBLE = 1e-30  # of a function times a time: its weight in a rate is not known here
_GROWTH = 4.0  # of the time that a table covers
_MOST_PANELS = 50_000
_LATEST = 1e60
_TYPICAL = 0.1  # of the widest panel


class Tables:
    """The k-th table is the same whichever thread asks for it first."""

    def __init__(self, signals: Signals, is_observed: bool) -> None:
        self.timeline = Timeline(signals, [], Fitter(signals, np.ones(signals.count), _NEGLIGIBLE, is_signed=True))
        self.count = signals.count - 1
        self._is_observed = is_observed
        self._tables: list[Table] = []
        self._lock = threading.Lock()

    def table(self, number: int) -> Table | None:
        """None if it would be too long."""
        with self._lock:
            while len(self._tables) <= number:
                if self._tables and _is_longest(self._tables[-1]):
                    return None
                with np.errstate(all="ignore"):
                    self._tables.append(self._next_table())
            return self._tables[number]

    def plain_span(self, time: float) -> tuple[float, float]:
        """The distance to the nearest break, and the width of the panel at this time."""
        timeline = self.timeline
        within = timeline.moment(time).time
        with self._lock, np.errstate(all="ignore"):
            breaks = [0.0, *timeline.breaks(0.0, min(2 * within, timeline.end)), timeline.end]
            *_, panel = timeline.panels(0.0, within)
        return min(abs(within - own) for own in breaks), panel.stop - panel.start

    def _next_table(self) -> Table:
        timeline = self.timeline
        repetition = timeline.repetition
        first = min(repetition.cycles, default=1.0)
        stop = min(_GROWTH * self._tables[-1].edges[-1] if self._tables else first, timeline.end)
        panels = list(timeline.panels(0.0, stop))
        edges = np.array([0.0, *(panel.stop for panel in panels)])
        widths = np.diff(edges)
        is_typical = widths >= _TYPICAL * widths.max()
        if repetition.is_constant and panels[-1].start >= timeline.origin:
            edges[-1] = math.inf
        repeats = timeline.period and edges[-1] >= timeline.end
        return Table(
            edges=edges,
            series=self._series_of(panels),
            ends_row=np.array([*(panel.follows_break for panel in panels[1:]), True]),
            is_typical=is_typical,
            again=int(np.searchsorted(edges, timeline.origin, side="right")) - 1 if repeats else NONE,
            period=float(timeline.period or 0),
            is_observed=self._is_observed,
        )

    def _series_of(self, panels: list[Panel]) -> Floats:
        series = np.zeros((len(panels), self.count, max(panel.series.shape[1] for panel in panels)))
        for own, panel in zip(series, panels, strict=True):
            own[:, : panel.series.shape[1]] = panel.series[1:]
            own[panel.faulty[1:], 0] = np.nan
        return series


def _is_longest(table: Table) -> bool:
    return len(table.series) > _MOST_PANELS or bool(table.edges[-1] > _LATEST)
