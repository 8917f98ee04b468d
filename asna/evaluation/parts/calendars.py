"""The long run of a system in which several parts keep calendars, as proof-tested units do, or whose rates repeat.

Their probabilities have no limits, and their averages do not multiply: units that are tested together are old together.
So the system is averaged over one common period, late enough that every such part has settled, or is begun settled. It
has when the average of each of its states over that period is its long-run probability, which is known.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import sparse

from asna.evaluation.exact.rewards import at_times
from asna.evaluation.parts.accumulation import refuse_pulses, with_breaks, with_kinks
from asna.evaluation.parts.circuits import Curves
from asna.evaluation.parts.marginal import Marginal
from asna.matrices.arrays import Floats, Sparse
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side
from asna.solvers.structure.quadrature import integrate
from asna.solvers.ticks import common_tick, in_ticks

_LONG_RUN = np.array([math.inf])
_SKIPPED_PERIODS = (2, 32, 512, 8192)  # tried in turn; a test that mends all settles a part in one
_MOST_TESTS = 120  # of one part in the common period, each of which is a panel
_MOST_STATES = 200  # of a part, each of which is integrated
_SETTLING_MARGIN = 4  # a state may be off by more at some moment than on average


def values_at(curves: Curves, times: Floats, tolerance: float) -> Estimate:
    """As `curves.at`, also where the long run is an average over time."""
    if not np.isinf(times).any():
        return curves.at(times)
    varies = any(classes.varies for classes in curves.levels.values())
    if not varies and len(curves.cycling) <= 1:
        return curves.at(times)
    finite = times[np.isfinite(times)]
    try:
        limit = _average(curves, tolerance) if len(curves.cycling) > 1 else curves.at(_LONG_RUN)[0]
    except NotApplicable as refusal:
        if not varies or not len(finite):
            raise
        limit = Estimate.unknown((len(curves.circuit.roots),), str(refusal))  # the other times still stand
    return at_times(times, finite, curves.at(finite) if len(finite) else None, limit)


def _average(curves: Curves, tolerance: float) -> Estimate:
    refuse_pulses(curves)
    parts = list(dict.fromkeys(curves.levels[level].marginal for level in curves.cycling))
    period = _common_period(parts)
    limits = side_by_side([part.at(_states_of(part), _LONG_RUN)[0] for part in parts])
    settled = curves.weights(_LONG_RUN)
    cycling = {level: curves.levels[level].settled() for level in curves.cycling}
    curves = replace(curves, levels=curves.levels | cycling)
    is_settled = all(part.settled() is not part for part in parts)
    parts = [part.settled() for part in parts]
    first_period = math.ceil(max(part.origin for part in parts) / period)

    def with_states(times: Floats) -> Estimate:
        weights = {level: own[np.zeros(len(times), dtype=int)] for level, own in settled.items()}
        weights |= curves.weights(times, list(cycling))
        return side_by_side([curves.of_weights(weights, times), *(part.at(_states_of(part), times) for part in parts)])

    roots = len(curves.circuit.roots)
    phases = with_kinks([0.0, period], cycling.values())
    for skipped in (0,) if is_settled else _SKIPPED_PERIODS:
        edges = with_breaks([(first_period + skipped) * period + phase for phase in phases], cycling.values())
        found = integrate(with_states, edges, np.array(edges[-1:]), tolerance)[0].scaled(1 / period)
        gaps = found[roots:] - limits
        # A state that is left for good is held to the least likely of those that are not.
        scales = np.where(limits.value > 0, limits.value, limits.value[limits.value > 0].min())
        if (abs(gaps.value) <= gaps.error + tolerance * scales).all():
            unsettled = float(np.max(abs(gaps.value) / scales))
            return found[:roots].widened(_SETTLING_MARGIN * len(cycling) * unsettled)
    raise NotApplicable("parts that keep calendars take too many periods to settle")


def _common_period(parts: list[Marginal]) -> float:
    periods = [part.period for part in parts if part.process.size <= _MOST_STATES and part.period]
    if len(periods) == len(parts):
        tick = common_tick(periods)
        ticks = [in_ticks(period, tick) for period in periods]
        if math.lcm(*ticks) <= _MOST_TESTS * min(ticks):
            return float(math.lcm(*ticks) * tick)
    raise NotApplicable("several parts repeat for ever, with no short common period")


def _states_of(part: Marginal) -> Sparse:
    """A reward for each state, which gives its probability."""
    process = part.process
    return sparse.csr_array(sparse.eye_array(process.size, len(process.owners), k=process.firings))
