"""The integrals over time of a system's probabilities and frequencies.

Quadrature can miss a narrow spike at every level of refinement. But a spike in the system is one in some part, and the
integrals of the parts are known exactly. So the same points must give those too, or the result is refused.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from asna.evaluation.parts.circuits import Curves
from asna.evaluation.parts.classes import Classes
from asna.matrices.arrays import Floats
from asna.solvers.estimate import SMALLEST, Estimate, NotApplicable, side_by_side
from asna.solvers.kinks import SAME_TIME, sums_of
from asna.solvers.structure.quadrature import PANEL_RATIO, integrate

_FIRST_PANELS = 4
_MOST_KINKS = 200  # that become ends of panels; more are left to be found by halving
_MOST_BREAKS = 5000  # each is a panel, in which every part is solved at 33 times
_WITNESS_SLACK = 4  # times the errors and the tolerance, by which the integrals of a part may differ


def accumulated(curves: Curves, times: Floats, tolerance: float) -> Estimate:
    """From 0 to each of the increasing finite times: shape (times, roots)."""
    result = Estimate.zeros((len(times), len(curves.circuit.roots)))
    later = times[times > 0]
    if not len(later):
        return result
    refuse_pulses(curves)
    horizon = later[-1]
    edges = first_edges([0.0, *horizon / PANEL_RATIO ** np.arange(_FIRST_PANELS)], curves)

    def with_parts(points: Floats) -> Estimate:
        weights = curves.weights(points)
        return side_by_side([curves.of_weights(weights, points), *weights.values()])

    found = integrate(with_parts, edges, later, tolerance)
    roots = result.value.shape[1]
    _check_parts(found[-1, roots:], curves, horizon, tolerance)
    result.put(times > 0, found[:, :roots])
    return result.resting_on(found)


def with_breaks(edges: Iterable[float], parts: Iterable[Classes]) -> list[float]:
    """These times, and between them those at which a part's rates jump or its scheduled events occur."""
    first, *_, last = edges = sorted(edges)
    marginals = {classes.marginal for classes in parts}
    times = np.array(sorted([*edges, *(time for own in marginals for time in own.breaks(first, last))]))
    distinct = times[np.append(times[1:] > times[:-1] * (1 + SAME_TIME), True)]
    if len(distinct) > _MOST_BREAKS:
        raise NotApplicable("the parts have too many scheduled times to be summed between them")
    return distinct.tolist()


def with_kinks(edges: Iterable[float], parts: Iterable[Classes]) -> list[float]:
    """These times, and between them those at which a fixed duration of a part may end."""
    edges = set(edges)
    horizon = max(edges)
    kinks: set[float] = set()
    sums: set[float] = set()
    for own in {frozenset(classes.marginal.kinks) for classes in parts}:
        kinks |= own
        multiples = sums_of(own, horizon)
        sums.update(own if multiples is None else multiples.tolist())
    known = sums if len(sums) <= _MOST_KINKS else sorted(kinks)[:_MOST_KINKS]
    return sorted(edges | {time for time in known if time < horizon})


def first_edges(edges: Iterable[float], curves: Curves) -> list[float]:
    """The ends of the first panels: these, and between them the times at which a part may jump."""
    return with_breaks(with_kinks(edges, curves.levels.values()), curves.levels.values())


def refuse_pulses(curves: Curves) -> None:
    for level, moves in curves.moves.items():
        if curves.levels[level].marginal.has_pulses(moves.rewards):
            raise NotApplicable("a part may move at a fixed time, which has no frequency")


def _check_parts(found: Estimate, curves: Curves, horizon: float, tolerance: float) -> None:
    known = []
    for level, classes in curves.levels.items():
        rewards = [classes.rewards, *([curves.moves[level].rewards] if level in curves.moves else [])]
        known += [classes.marginal.up_to(own, np.array([horizon]))[0] for own in rewards]
    if not known:
        return
    exact = side_by_side(known)
    allowed = _WITNESS_SLACK * (exact.error + found.error + tolerance * np.maximum(exact.value, SMALLEST))
    if not (abs(found.value - exact.value) <= allowed).all():
        raise NotApplicable("a part changes too briefly for a quadrature to follow")
