"""Spans of time on which every function of time is a polynomial, to within a known misfit.

Between two breaks the functions are smooth. A panel is first made so narrow that no peak can hide between its samples,
which interval arithmetic decides, and then so narrow that the Chebyshev series through them has converged (Trefethen,
Approximation Theory and Approximation Practice, chapter 8). Toward a singular point, such as the start of a Weibull
hazard, panels shrink until what the function varies by within one can move next to no mass.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import ROUNDING, TINY
from asna.model.timed.signals import Signals

DEGREE = 16
POINTS = (chebyshev.chebpts2(DEGREE + 1) + 1) / 2  # from 0 to 1
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * POINTS - 1, DEGREE)).T

_FIT = 3e-14  # relative to the mean: a little above the rounding of the samples
_NOISE = 4  # times the rounding that the expression itself shows; no narrower panel would fit better
_LAST_TERMS = 3  # of a series, which stand for all that is left out
_INSIDE = 16  # units in the last place: the ends are read on the panel's own side of a break
_NARROWEST = 1024  # units in the last place
_EARLIEST = 1e-305
_WIDTHS_AT_ONCE = 24
_GROWTH = 4  # of a panel over the one before it
_ZOOM = 32  # samples in each round of the search for the time of a fault


@dataclass(frozen=True)
class Panel:
    """A function that is negative or has no finite value here is `faulty`, and counts as 0."""

    start: float
    stop: float
    series: Floats  # Chebyshev coefficients, a row for each function
    misfit: Floats  # absolute
    faulty: Mask
    follows_break: bool
    is_valueless: Mask  # the faulty functions that are not just negative

    @property
    def is_constant(self) -> bool:
        return self.series.shape[1] == 1

    @cached_property
    def greatest(self) -> Floats:
        """No less than each function."""
        return abs(self.series).sum(axis=1)

    def values(self, offsets: Floats) -> Floats:
        """At so long after its start: shape (functions, times)."""
        angles = np.arccos(np.clip(2 * offsets / (self.stop - self.start) - 1, -1, 1))
        return self.series @ np.cos(np.outer(np.arange(self.series.shape[1]), angles))


class _Span(NamedTuple):
    width: float
    is_flat: Mask  # for each function: whether a constant may stand for it
    variation: Floats  # and by how much it would be off


class Fitter:
    """A constant may stand for a function that varies by so little that it moves `negligible` mass.

    `stakes` is the rate that one unit of each function is worth at most. `is_signed` lets the functions be negative.
    """

    def __init__(self, signals: Signals, stakes: Floats, negligible: float, is_signed: bool = False) -> None:
        self._signals = signals
        self._stakes = stakes
        self._negligible = negligible
        self._is_signed = is_signed

    def panels(self, start: float, stop: float, follows_break: bool) -> Iterator[Panel]:
        """There must be no break between the two."""
        width = stop - start
        while start < stop:
            panel = self._first(start, stop, width, follows_break)
            yield panel
            width = _GROWTH * (panel.stop - start)
            start = panel.stop
            follows_break = False

    def _first(self, start: float, stop: float, width: float, follows_break: bool) -> Panel:
        if self._signals.is_stepwise:
            samples, _, faulty = self._samples(np.array([(start + stop) / 2]))
            is_valueless = self._valueless(start, stop) if faulty.any() else faulty[:, 0]
            return Panel(start, stop, samples, np.zeros(len(samples)), faulty[:, 0], follows_break, is_valueless)
        rest = stop - start
        width = rest if 2 * width > rest else width
        while True:
            span = self._plain_span(start, width)
            end = stop if span.width == rest else start + span.width
            times = np.clip(start + (end - start) * POINTS, *_inner(start, end))
            samples, noise, faulty = self._samples(times)
            is_least = span.width <= 2 * _narrowest(start)
            changes = (faulty != faulty[:, :1]).any(axis=0) & ~span.is_flat.all()
            if changes.any() and not is_least:
                change = self._time_of_change(times[changes.argmax() - 1], times[changes.argmax()])
                width = max(min(change - start, span.width - _narrowest(end)), _narrowest(start))
                continue
            blur = np.ptp(samples, axis=1, keepdims=True) * (math.ulp(end) / (end - start))  # the times are rounded too
            series, misfit, fits = _fitted(samples, noise + blur, span)
            if fits.all() or is_least:
                is_faulty = faulty[:, DEGREE // 2] | ~np.isfinite(misfit)
                series[is_faulty] = 0
                is_valueless = self._valueless(start, end) | ~np.isfinite(misfit) if is_faulty.any() else is_faulty
                misfit[is_faulty] = 0
                return Panel(start, end, series, misfit, is_faulty, follows_break, is_valueless)
            width = span.width / 2

    def _valueless(self, start: float, stop: float) -> Mask:
        return ~np.isfinite(self._signals.values(np.array([(start + stop) / 2])).value[:, 0])

    def _samples(self, times: Floats) -> tuple[Floats, Floats, Mask]:
        """The values, their rounding, and where they are faulty."""
        value, error = self._signals.values(times)
        error = np.nan_to_num(error, posinf=0.0)
        faulty = ~np.isfinite(value)
        if not self._is_signed:
            faulty |= value < -error
            value = np.maximum(value, 0.0)
        return np.where(faulty, 0.0, value), error, faulty

    def _time_of_change(self, before: float, after: float) -> float:
        """That at which some function becomes faulty, or ceases to be."""
        while after - before > _ZOOM * math.ulp(after):
            times = np.linspace(before, after, _ZOOM)
            _, _, faulty = self._samples(times)
            first = max(int((faulty != faulty[:, :1]).any(axis=0).argmax()), 1)
            before, after = times[first - 1 : first + 1]
        return float(after)

    def _plain_span(self, start: float, width: float) -> _Span:
        """The widest, by halves, in which every function is tame or flat; or else the narrowest that there can be."""
        count = 1
        while True:
            widths = np.maximum(width * 0.5 ** np.arange(count), min(_narrowest(start), width))
            variation, is_flat, is_tame = self._survey(start, widths)
            is_plain = (is_flat | is_tame).all(axis=0) | (widths <= _narrowest(start))
            if is_plain.any():
                k = int(is_plain.argmax())
                return _Span(float(widths[k]), is_flat[:, k] | ~is_tame[:, k], variation[:, k])
            width = widths[-1] / 2
            count = _WIDTHS_AT_ONCE

    def _survey(self, start: float, widths: Floats) -> tuple[Floats, Mask, Mask]:
        low, high, is_tame = self._signals.survey(*_inner(start, start + widths))
        variation = np.where(np.isnan(low), 0.0, high - low)
        is_unbounded = ~np.isfinite(variation)
        if is_unbounded.any():
            variation = np.where(is_unbounded, self._beside_a_pole(start, widths), variation)
        if start == 0:
            variation = np.fmin(variation, self._greatest_means(widths))
        is_flat = (variation <= ROUNDING * abs(low)) | (variation * widths * self._stakes[:, None] <= self._negligible)
        return variation, is_flat | (variation == 0), is_tame & ~is_unbounded

    def _greatest_means(self, widths: Floats) -> Floats:
        """Of the size of each function from 0 on. That bounds what it varies by on average, however high it begins."""
        halvings = math.ceil(math.log2(widths[0]) - math.log2(_EARLIEST))
        stops = np.ldexp(widths[0], -np.arange(max(halvings, 0) + 1))[::-1]
        low, high, _ = self._signals.survey(stops / 2, stops)
        areas = np.cumsum(np.maximum(abs(low), abs(high)) * stops, axis=1)  # twice: the constant may be as far off
        return areas[:, np.minimum(np.searchsorted(stops, widths), len(stops) - 1)] / widths

    def _beside_a_pole(self, start: float, widths: Floats) -> Floats:
        """A function that falls as a power of the time since the start varies, on average, by about its mean."""
        near = abs(self._signals.values(start + widths / 2).value)
        far = abs(self._signals.values(start + widths).value)
        exponent = 1 - np.log2(near / far)
        mean = np.where(exponent > 0, far / exponent, np.inf)
        return np.where(near > far, mean, np.inf)


def _narrowest(start: float) -> float:
    return max(_NARROWEST * math.ulp(start), _EARLIEST)


def _inner(start: float, stop: Floats | float) -> tuple[Floats, Floats]:
    middle = (start + stop) / 2
    first = np.minimum(start + _INSIDE * np.spacing(start), middle)
    return first, np.maximum(stop - _INSIDE * np.spacing(stop), middle)


def _fitted(samples: Floats, noise: Floats, span: _Span) -> tuple[Floats, Floats, Mask]:
    """The series, their misfits, and whether each is as good as it can be."""
    if span.is_flat.all():
        return samples[:, [DEGREE // 2]], span.variation.copy(), span.is_flat
    series = samples @ TO_SERIES
    left_out = abs(series[:, -_LAST_TERMS:]).sum(axis=1)
    rounding = np.median(noise, axis=1)
    fits = left_out <= _FIT * abs(series[:, 0]) + _NOISE * rounding + TINY
    is_noise = abs(series) < rounding[:, None]  # such terms would only slow the steps
    is_noise[:, 0] = False
    left_out += abs(series * is_noise).sum(axis=1)
    series[is_noise] = 0
    series[span.is_flat] = 0
    series[span.is_flat, 0] = samples[span.is_flat, DEGREE // 2]
    return series, np.where(span.is_flat, span.variation, left_out + rounding), fits | span.is_flat
