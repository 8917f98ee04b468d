"""The integrals from 0 of non-negative curves that are known only at chosen times, each within an error.

Each panel interpolates a curve at 33 Chebyshev points, which include its ends, and integrates that polynomial
(Clenshaw and Curtis; see Trefethen, Approximation Theory and Approximation Practice, chapter 19). Its error is taken as
the area between it and the polynomial through every other point, so that gaps of opposite signs cannot cancel. A step
of a monotone curve is always seen. A spike between two points is not, and the caller must rule that out.

`scipy.integrate` does not serve: the values have errors of their own, and cost little more at many times than at one.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.polynomial import chebyshev

from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import ROUNDING
from asna.solvers.estimate import SMALLEST, Estimate
from asna.solvers.kinks import SAME_TIME
from asna.solvers.method import Method, joined

METHOD = Method("quadrature", "estimate")
PANEL_RATIO = 4.0  # of its ends: over so wide a panel the 17 points still follow an exponential decay

# Gives some curves at increasing times, with the shape (times, curves).
Curves = Callable[[Floats], Estimate]

_DEGREE = 32
_POINTS = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_POINTS, _DEGREE))
_ANTIDERIVATIVES = chebyshev.chebint(_TO_COEFFICIENTS, lbnd=-1)  # of the polynomial that is 1 at one point only
_WEIGHTS = chebyshev.chebval(1.0, _ANTIDERIVATIVES)
_FROM_HALF = chebyshev.chebvander(_POINTS, _DEGREE // 2) @ np.linalg.inv(
    chebyshev.chebvander(_POINTS[::2], _DEGREE // 2)
)

_INSIDE = 10 * SAME_TIME  # relative: the ends are read this far inside, on the panel's own side of a jump
_SHARES = 8  # a panel may use this share of the tolerance; few panels come near theirs
_NOISE = 4  # times the errors of the values: a gap this small may be all theirs, and no finer panel would close it
_FIRST_SPLIT = 16.0  # the panel at 0 is cut at this share of its width, since a curve may be singular there
_MOST_ROUNDS = 40
_MOST_PANELS = 600
_PANELS_FOR_AN_EDGE = 12  # more than those: a quick change may follow each


@dataclass(frozen=True)
class _Panel:
    start: float
    stop: float
    curves: Estimate  # at its points
    area: Floats
    noise: Floats  # what the errors of the values add to the area
    gap: Floats

    @classmethod
    def of(cls, start: float, stop: float, curves: Estimate) -> _Panel:
        weights = _WEIGHTS * (stop - start) / 2
        area = weights @ curves.value
        noise = weights @ curves.error + _DEGREE * ROUNDING * area
        gap = weights @ abs(curves.value - _FROM_HALF @ curves.value[::2])
        return cls(start, stop, curves, area, noise, gap)

    def area_until(self, time: float) -> Floats:
        place = 2 * (time - self.start) / (self.stop - self.start) - 1
        weights = chebyshev.chebval(place, _ANTIDERIVATIVES) * (self.stop - self.start) / 2
        return np.maximum(weights @ self.curves.value, 0.0)

    def halves(self) -> list[tuple[float, float]]:
        if self.start == 0:
            cuts = [self.stop / _FIRST_SPLIT, self.stop / PANEL_RATIO]
        else:
            cuts = [np.sqrt(self.start) * np.sqrt(self.stop)]
        return list(pairwise([self.start, *cuts, self.stop]))


def integrate(curves: Curves, edges: Sequence[float], times: Floats, tolerance: float) -> Estimate:
    """Up to each of the positive `times`: shape (times, curves). The first panels lie between the `edges`."""
    panels = _panels(curves, list(pairwise(edges)))
    most_panels = _MOST_PANELS + _PANELS_FOR_AN_EDGE * len(edges)
    for _ in range(_MOST_ROUNDS):
        is_rough = _rough(panels, times, tolerance)
        if not is_rough.any() or len(panels) + is_rough.sum() > most_panels:
            break
        kept = [panel for panel, rough in zip(panels, is_rough, strict=True) if not rough]
        spans = [span for panel, rough in zip(panels, is_rough, strict=True) if rough for span in panel.halves()]
        panels = sorted([*kept, *_panels(curves, spans)], key=lambda panel: panel.start)
    return _integrals(panels, times)


def _panels(curves: Curves, spans: list[tuple[float, float]]) -> list[_Panel]:
    points = np.array([_points(start, stop) for start, stop in spans])
    times, places = np.unique(points, return_inverse=True)
    found = curves(times)
    rows = places.reshape(points.shape)
    return [_Panel.of(start, stop, found[own]) for (start, stop), own in zip(spans, rows, strict=True)]


def _points(start: float, stop: float) -> Floats:
    points = start + (stop - start) * (_POINTS + 1) / 2
    margin = min(_INSIDE * stop, (points[1] - start) / 2)
    return np.clip(points, start + margin, stop - margin)


def _integrals(panels: list[_Panel], times: Floats) -> Estimate:
    areas = np.cumsum([np.zeros_like(panels[0].area), *(panel.area for panel in panels)], axis=0)
    errors = np.cumsum([panel.gap + panel.noise for panel in panels], axis=0)
    last = np.searchsorted([panel.stop for panel in panels], times)
    values = [areas[k] + panels[k].area_until(time) for k, time in zip(last, times, strict=True)]
    method = joined(*(panel.curves.method for panel in panels), METHOD)
    return Estimate(np.array(values), np.nan_to_num(errors[last], nan=np.inf, posinf=np.inf), method)


def _rough(panels: list[_Panel], times: Floats, tolerance: float) -> Mask:
    """Each panel is held to the least integral that it is part of."""
    times = np.sort(times)
    integrals = _integrals(panels, times).value
    following = np.searchsorted(times, [panel.start for panel in panels], side="right")
    allowed = tolerance / _SHARES * np.maximum(integrals[np.minimum(following, len(times) - 1)], SMALLEST)
    gaps = np.array([panel.gap for panel in panels])
    noises = np.array([panel.noise for panel in panels])
    return np.asarray((gaps > np.maximum(allowed, _NOISE * noises)).any(axis=1))
