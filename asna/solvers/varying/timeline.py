"""All that time brings to a model: its panels, its scheduled times, and the period in which they repeat."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from heapq import merge
from itertools import count, takewhile
from typing import NamedTuple

from asna.model.timed.repetition import Repetition
from asna.model.timed.signals import Signals, TooManyBreaks
from asna.solvers.estimate import NotApplicable
from asna.solvers.kinks import SAME_TIME
from asna.solvers.ticks import as_fraction
from asna.solvers.varying.flow import Dates
from asna.solvers.varying.panels import Fitter, Panel

_MOST_NARROWINGS = 12  # of a window with too many breaks, each to a sixteenth
_NARROWING = 16
_ROUNDINGS = 4  # of a time that is meant to be a whole number of periods
_TYPED_DIGITS = 15  # a time with no more is meant as a decimal
_CYCLES_IN_A_WINDOW = 64  # that is searched for breaks at once
_MOST_LISTED_PERIODS = 10_000
_UNDECIDED = "a comparison that reads the time changes sides too often, or stays on its threshold"


class Epoch(NamedTuple):
    """A time, and the scheduled events that occur at it, in the order in which they do."""

    time: float
    events: tuple[int, ...]


class Moment(NamedTuple):
    """A time as a number of whole periods, and what it is without them."""

    periods: int
    time: float


class Timeline:
    """Where a model repeats, only the times up to the end of its first period have panels."""

    def __init__(self, signals: Signals, calendars: Sequence[Dates], fitter: Fitter) -> None:
        self.signals = signals
        self.calendars = calendars
        self._fitter = fitter
        self._panels: list[Panel] = []
        self._stops: list[float] = []
        self._unfitted = self._all_panels()
        self._wanted = 0.0  # the latest time that has been asked for
        self._listed = [[float(time) for time in calendar.times] for calendar in calendars]

    @cached_property
    def repetition(self) -> Repetition:
        found = self.signals.repetition
        for dates in self.calendars:
            found = found.joined(Repetition.of_dates(*dates))
        return found

    @property
    def origin(self) -> float:
        return self.repetition.origin

    @cached_property
    def period(self) -> Fraction | None:
        return self.repetition.period

    @cached_property
    def end(self) -> float:
        """Of the first period; infinite if there is none."""
        return float(as_fraction(self.origin) + self.period) if self.period else math.inf

    def moment(self, time: float) -> Moment:
        """The end of a period belongs to it, with its events."""
        if self.period is None or time <= self.end:
            return Moment(0, time)
        origin = as_fraction(self.origin)
        periods, rest = divmod(as_fraction(time) - origin, self.period)
        if rest <= _ROUNDINGS * math.ulp(time):
            return Moment(periods - 1, self.end)
        within = float(origin + rest)
        is_typed = float(f"{time:.{_TYPED_DIGITS}g}") == time
        if not is_typed and not any(self.epochs(within * (1 - 2 * SAME_TIME), within)):
            within = min(float(Fraction(time) - periods * self.period), self.end)  # a computed time is just its double
        return Moment(periods, within)

    def epochs(self, start: float, stop: float) -> Iterator[Epoch]:
        """Those after the start, up to the stop. A start of -1 gives those at 0."""
        low = start * (1 + SAME_TIME)
        high = stop * (1 + SAME_TIME)
        dated = merge(*(self._dates(number, low, high) for number in range(len(self.calendars))))
        together: list[tuple[float, int]] = []
        for time, number in dated:
            if together and time > together[0][0] * (1 + SAME_TIME):
                yield _epoch(together, stop)
                together = []
            together.append((time, number))
        if together:
            yield _epoch(together, stop)

    def _dates(self, number: int, low: float, high: float) -> Iterator[tuple[float, int]]:
        (first, *_), step = self.calendars[number]
        if step is None:
            listed = self._listed[number]
            return ((time, number) for time in listed[bisect_right(listed, low) : bisect_right(listed, high)])
        passed = max(math.floor((Fraction(low) - first) / step) + 1, 0)
        times = (float(first + k * step) for k in count(passed))
        return ((time, number) for time in takewhile(lambda time: time <= high, times))

    def panels(self, start: float, stop: float) -> Iterator[Panel]:
        """Those that cover the span."""
        self._wanted = max(self._wanted, stop)
        position = bisect_right(self._stops, start)
        while start < stop:
            if position == len(self._panels):
                self._panels.append(next(self._unfitted))
                self._stops.append(self._panels[-1].stop)
            if self._stops[position] > start:
                start = self._stops[position]
                yield self._panels[position]
            position += 1

    def breaks(self, start: float, stop: float) -> list[float]:
        """The times between the two at which something jumps."""
        starts = [panel.start for panel in self.panels(start, stop) if panel.follows_break]
        times = {*starts, *(epoch.time for epoch in self.epochs(start, stop))}
        return sorted(time for time in times if start < time < stop)

    def repeated_breaks(self, start: float, stop: float) -> list[float]:
        """The same, for times that may lie past the first period."""
        if self.period is None:
            return self.breaks(start, stop)
        period = float(self.period)
        if stop - start > _MOST_LISTED_PERIODS * period:
            raise NotApplicable("there are too many periods to go through each")
        first = self.breaks(0.0, self.end)
        recurring = [*(time for time in first if time > self.origin), self.end]
        periods = range(self.moment(start).periods, self.moment(stop).periods + 1)
        times = {*first, *(time + whole * period for whole in periods for time in recurring)}
        return sorted(time for time in times if start < time < stop)

    def panel_after(self, time: float) -> Panel:
        return next(self.panels(time, math.nextafter(time, math.inf)))

    def _all_panels(self) -> Iterator[Panel]:
        start = 0.0
        follows_break = True
        while True:
            stop, breaks = self._window(start)
            for end in [*breaks, stop]:
                yield from self._fitter.panels(start, end, follows_break)
                start = end
                follows_break = True  # at the end of a window too, since a break may lie just there

    def _window(self, start: float) -> tuple[float, list[float]]:
        """The end of the next span that is searched for breaks, and those within it."""
        cycles = self.signals.repetition.cycles
        width = max(self._wanted - start, start, self.end - start if self.period else 0.0)
        width = min(width, _CYCLES_IN_A_WINDOW * min(cycles, default=math.inf))
        for _ in range(_MOST_NARROWINGS):
            ends = [own for own in (self.origin, self.end) if start < own <= start + 2 * width]
            stop = min(ends, default=_rounded_up(start + width, width))  # no panel may reach across those two
            try:
                return stop, self.signals.breaks(start, stop)
            except TooManyBreaks:
                width /= _NARROWING
                if width < start / _NARROWING**2:
                    break
        raise NotApplicable(_UNDECIDED)


def _rounded_up(time: float, width: float) -> float:
    """To few binary digits. A window that ended at a time which was asked for could leave a sliver before a break."""
    unit = math.ldexp(1.0, math.frexp(width)[1] - 2)
    return math.ceil(time / unit) * unit


def _epoch(together: list[tuple[float, int]], stop: float) -> Epoch:
    return Epoch(min(together[0][0], stop), tuple(sorted(number for _, number in together)))
