"""How long clocks that keep time take to drift through all their positions against each other.

A cycle of fixed or narrow durations is nearly periodic. Two such cycles begin in step in every run, and if their
periods nearly tie they stay so for very long. All states and events are then seen at once, and no comparison of runs
shows that the long run is still far off. The laws tell it: the lag goes round by the difference of the periods, as the
continued fraction of their ratio says, and it diffuses by their variances.
"""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy import sparse

from asna.evaluation.possibilities import Possibilities
from asna.matrices.arrays import Floats, Mask
from asna.matrices.connectivity import strong_components
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Event, Timing
from asna.reduction.relevance import assignments_of, components_written
from asna.solvers.ticks import as_fraction

_NARROW = 0.05  # a coefficient of variation; cycles with more come apart within the first runs
_POSITIONS = 200  # of one cycle against the other, which count as all


@dataclass(frozen=True)
class _Cycle:
    period: float
    variance: float  # that one period adds


def drifting_time(automaton: Automaton, whole: Possibilities | None) -> float:
    """Of the slowest pair of cycles, or 0 if there are not two."""
    counts = Counter(_cycles(automaton, whole))
    pairs = [*combinations(sorted(counts, key=lambda cycle: cycle.period), 2)]
    pairs += [(cycle, cycle) for cycle, count in counts.items() if count > 1]
    return max((_periods_to_mix(short, long) * long.period for short, long in pairs), default=0.0)


def _cycles(automaton: Automaton, whole: Possibilities | None) -> list[_Cycle]:
    """The cycles in which narrow clocks, and events that are brief beside them, start one another."""
    means, variances = durations_of(automaton, whole)
    is_narrow = (variances <= (_NARROW * means) ** 2) & (means > 0) & np.isfinite(means)
    if is_narrow.sum() < 2:
        return []
    members = np.flatnonzero(is_narrow | (means <= _NARROW * means[is_narrow].max()))
    starts = whole.successions().toarray() != 0 if whole else _possible_successions(automaton)
    links = starts[np.ix_(members, members)]
    parts = strong_components(sparse.csr_array(links.astype(float)))
    cycles = []
    for part in np.unique(parts[is_narrow[members]]):
        own = members[parts == part]
        cycle = _Cycle(float(means[own].sum()), float(variances[own].sum()))
        if starts[np.ix_(own, own)].any() and cycle.variance <= (_NARROW * cycle.period) ** 2:
            cycles.append(cycle)
    return cycles


def durations_of(automaton: Automaton, whole: Possibilities | None) -> tuple[Floats, Floats]:
    """The mean and the variance of each event's time, at its quickest."""
    fastest = whole.fastest_rates() if whole else [_written_rate(event) for event in automaton.events]
    moments = []
    for event, rate in zip(automaton.events, fastest, strict=True):
        if event.law:
            moments.append((event.law.distribution.mean, event.law.distribution.variance))
        elif event.timing is Timing.INSTANT:
            moments.append((0.0, 0.0))
        else:
            mean = 1 / rate if rate else math.inf
            moments.append((mean, mean * mean))
    means, variances = np.array(moments).reshape(-1, 2).T
    return means, variances


def _written_rate(event: Event) -> float:
    return max((float(situation.rate.value or 0) for situation in event.situations), default=0.0)


def _possible_successions(automaton: Automaton) -> Mask:
    """With no graph: an event may start those whose conditions read what it writes, and itself if always enabled."""
    reads = np.zeros((len(automaton.events), len(automaton.components)))
    writes = np.zeros_like(reads)
    for number, event in enumerate(automaton.events):
        reads[number, list(ex.components_read(event.enabled))] = 1
        for assignment in assignments_of(event):
            writes[number, list(components_written(assignment))] = 1
    starts = (sparse.csr_array(writes) @ sparse.csr_array(reads).T).toarray() > 0
    np.fill_diagonal(starts, [event.enabled.value is True for event in automaton.events])
    return starts


def _periods_to_mix(short: _Cycle, long: _Cycle) -> float:
    """Of the longer cycle. Fixed periods with a common multiple have shown all their positions after it."""
    periods = _positions(as_fraction(long.period) / as_fraction(short.period))
    variance = long.variance + short.variance * long.period / short.period
    if not variance:
        return periods
    return min(periods if periods >= _POSITIONS else math.inf, short.period**2 / variance)


def _positions(ratio: Fraction) -> int:
    """The first denominator of a convergent that is large enough, or else the last."""
    denominators = [0, 1]
    while denominators[-1] < _POSITIONS and ratio % 1:
        ratio = 1 / (ratio % 1)
        denominators.append(int(ratio) * denominators[-1] + denominators[-2])
    return denominators[-1]
