"""Functions of time, as many at once as the states of a model call for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.model.expressions import Expression
from asna.model.timed import shapes
from asna.model.timed.enclosures import Enclosures, Span
from asna.model.timed.factors import inputs_of, timed_nodes
from asna.model.timed.repetition import Repetition, repetition_of
from asna.model.timed.values import Values, values_of

_PIECES = 16  # into which a span that may hold a break is cut
_MOST_SPANS = 40_000  # that are looked at in one round,
_MOST_ENTRIES = 2_000_000  # and of the arrays for them
_NEAR = 64  # units in the last place: rounding may blur one break over so many
_SHORT_DIGITS = 13  # a break that rounding alone keeps from a number of so few digits lies on it
_CREEP = 1024  # what is all but still so many times sooner comes to rest no faster than a power of the time
_NEARLY_STILL = 1e-9  # relative
_ORIGINS = np.append(0.0, 2.0 ** np.arange(-60, 330))


class TooManyBreaks(Exception):
    """A shorter span may do. If none does, intervals cannot tell on which side of a threshold the expression is."""


class Survey(NamedTuple):
    """For each function and each span of time."""

    low: Floats
    high: Floats
    is_tame: Mask


class Signal:
    """An expression that reads the time, as one function for each row of values of its inputs.

    It has no value where one of the `checks` fails. Those are read at single times only.
    """

    def __init__(self, root: Expression, table: Floats, checks: Sequence[Expression] = ()) -> None:
        self.root = root
        self.count = len(table)
        self._checks = checks
        self._nodes = timed_nodes(root)
        self._checked_nodes = timed_nodes(root, *checks)
        self._inputs = {node: table[:, k, None] for k, node in enumerate(inputs_of(root, *checks))}
        self._switches = list(filter(shapes.can_switch, self._nodes))

    def values(self, times: Floats) -> Values:
        found = values_of(self._checked_nodes, self._inputs, times)
        value, error = found[self.root]
        for check in self._checks:
            value = np.where(found[check].value == 1, value, np.nan)
        return Values(self._whole(value, times), self._whole(error, times))

    def spans(self, starts: Floats, stops: Floats) -> Enclosures:
        return Enclosures(self._nodes, self._inputs, Span(starts, stops))

    def survey(self, starts: Floats, stops: Floats) -> Survey:
        spans = self.spans(starts, stops)
        matters = spans.relevance(self.root)
        is_tame = reduce(np.logical_and, (shapes.is_tame(node, spans) | ~matters[node] for node in self._nodes))
        low, high = spans.of(self.root)
        return Survey(self._whole(low, stops), self._whole(high, stops), self._whole(is_tame, stops) > 0)

    def _whole(self, array: Floats | Mask, times: Floats) -> Floats:
        return array + np.zeros((self.count, len(times)))

    def breaks(self, start: float, stop: float) -> Floats:
        """The doubles at which it may just have switched. Spans are cut by their bits, so that 16 rounds are enough."""
        if not self._switches:
            return np.zeros(0)
        lows: Integers = np.array([start]).view(np.int64)
        highs: Integers = np.array([stop]).view(np.int64)
        found = []
        while len(lows):
            if len(lows) > _MOST_SPANS:
                raise TooManyBreaks
            is_open = self._may_switch(lows.view(float), highs.view(float))
            is_least = highs - lows == 1
            found.append(highs[is_open & is_least].view(float))
            lows, highs = _cut(lows[is_open & ~is_least], highs[is_open & ~is_least])
        return np.concatenate(found)

    def _may_switch(self, starts: Floats, stops: Floats) -> Mask:
        parts = []
        for some in np.array_split(np.arange(len(starts)), 1 + len(starts) * self.count // _MOST_ENTRIES):
            spans = self.spans(starts[some], stops[some])
            matters = spans.relevance(self.root)
            switches = reduce(np.logical_or, (shapes.switches(node, spans) & matters[node] for node in self._switches))
            parts.append(self._whole(switches, starts[some]).any(axis=0))
        return np.concatenate(parts)

    @cached_property
    def repetition(self) -> Repetition:
        """From the earliest of some round origins that shows as much as the latest does."""
        final = self._repetition_from(_ORIGINS[-1])
        if final.drifts:
            return final._replace(origin=0.0)
        early = -1
        late = len(_ORIGINS) - 1
        while late - early > 1:
            middle = (early + late) // 2 if early >= 0 else 0
            found = self._repetition_from(_ORIGINS[middle])
            if found.drifts or found.cycles != final.cycles:
                early = middle
            else:
                late = middle
        origin = float(_ORIGINS[late])
        if origin and self._only_seems_to_rest(origin):
            return final._replace(origin=0.0, drifts=True)
        return final._replace(origin=origin)

    def _only_seems_to_rest(self, origin: float) -> bool:
        """Whether it has overflowed by then, or has crept toward its limit until rounding hid the rest."""
        with np.errstate(all="ignore"):
            final, _ = self._span_from(origin)
            low, high = self._span_from(origin / _CREEP)
            creeps = (low < high) & (high - low <= _NEARLY_STILL * abs(low))
        return bool((final == math.inf).any() or creeps.any())

    def _span_from(self, time: float) -> Span:
        return self.spans(np.array([time]), np.array([math.inf])).of(self.root)

    def _repetition_from(self, origin: float) -> Repetition:
        with np.errstate(all="ignore"):
            return repetition_of(self.root, self.spans(np.array([origin]), np.array([math.inf])), origin)


def _cut(lows: Integers, highs: Integers) -> tuple[Integers, Integers]:
    widths = -((lows - highs) // _PIECES)
    edges = np.minimum(lows[:, None] + widths[:, None] * np.arange(_PIECES + 1), highs[:, None])
    is_span = edges[:, 1:] > edges[:, :-1]
    return edges[:, :-1][is_span], edges[:, 1:][is_span]


class Signals:
    """The functions of several signals, numbered in turn. That of the number 0 comes before them, and is always 1."""

    def __init__(self, signals: Sequence[Signal]) -> None:
        self._signals = signals
        self.count = 1 + sum(signal.count for signal in signals)

    @cached_property
    def is_stepwise(self) -> bool:
        return all(shapes.is_stepwise(signal.root) for signal in self._signals)

    @cached_property
    def repetition(self) -> Repetition:
        return reduce(Repetition.joined, (signal.repetition for signal in self._signals), Repetition())

    def values(self, times: Floats) -> Values:
        """Shape (functions, times)."""
        one = Values(np.ones((1, len(times))), np.zeros((1, len(times))))
        with np.errstate(all="ignore"):
            parts = [one, *(signal.values(times) for signal in self._signals)]
        return Values(*map(np.vstack, zip(*parts, strict=True)))

    def survey(self, starts: Floats, stops: Floats) -> Survey:
        ones = np.ones((1, len(stops)))
        with np.errstate(all="ignore"):
            parts = [Survey(ones, ones, ones > 0), *(signal.survey(starts, stops) for signal in self._signals)]
        return Survey(*map(np.vstack, zip(*parts, strict=True)))

    def breaks(self, start: float, stop: float) -> list[float]:
        """The times between the two at which a function or its slope may jump. May raise `TooManyBreaks`."""
        with np.errstate(all="ignore"):
            found = np.unique(np.concatenate([[], *(signal.breaks(start, stop) for signal in self._signals)]))
        is_first = np.diff(found, prepend=-math.inf) > _NEAR * np.spacing(found)
        times = map(_snapped, found[is_first].tolist())
        return [time for time in times if start + _NEAR * math.ulp(start) < time < stop - _NEAR * math.ulp(stop)]


def _snapped(time: float) -> float:
    short = float(f"{time:.{_SHORT_DIGITS}g}")
    return short if abs(short - time) <= _NEAR / 8 * math.ulp(time) else time
