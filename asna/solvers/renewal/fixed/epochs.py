"""P(t) when clocks start only at time 0 and when others run out, as in a proof test with a duration.

Every clock then starts at a sum of fixed times. The mass that will expire at one such epoch is a row vector, and from
one epoch to the next all rows are multiplied by e^(QL), which scaling and squaring gives for any stiffness. Nothing
is subtracted, so small probabilities keep their digits and impossible ones are 0.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from asna import progress
from asna.arrays import Floats
from asna.solvers.estimate import Estimate, NotApplicable
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.squaring import propagate, rounding_error
from asna.solvers.renewal.fixed.delays import Delays
from asna.solvers.renewal.fixed.readings import ceilings, with_pulses

METHOD = "steps between fixed times"
_CALL_WORK = 30_000  # of one epoch in calls alone, in multiplications
_SQUARINGS = 30  # products that the matrix of a new length takes
_MOST_WORK = 2e10
_CACHED_NUMBERS = 30_000_000


def follow_epochs(delays: Delays, times: Floats, tail: float) -> Estimate:
    """The rewards at increasing times, then their integrals. Rows with a smaller share than `tail` are dropped."""
    if delays.restarts.nnz:
        raise NotApplicable("a clock starts at a random time")
    if times[-1] / delays.length(max(delays.groups, default=1)) * _CALL_WORK > _MOST_WORK and delays.groups:
        raise NotApplicable("too many fixed times go by")
    cohorts = _Cohorts(delays, tail)
    vectors, totals, pulses, rests = [], [], [], []
    for moment in delays.moments(times):
        while cohorts.waiting and not moment.is_before(epoch := min(cohorts.waiting)):
            cohorts.advance_to(epoch)
            progress.report("stepping through time", delays.length(epoch), times[-1])
        rests.append(delays.length(moment.since(cohorts.now)))
        vectors.append(sum(cohorts.waiting.values(), cohorts.free))
        totals.append(cohorts.total)
        pulses.append((cohorts.pulse > 0) & (rests[-1] == 0))
    value, levels = _finished(delays, np.array(vectors), np.array(totals), np.array(rests))
    # Each epoch adds its own rounding, and that of its matrix, whose rows are scaled to sum to 1.
    operations = 2 * max(levels, cohorts.levels) + delays.size + 4 * cohorts.count
    error = rounding_error(value / delays.start.sum(), operations) * value + cohorts.dropped * ceilings(delays, times)
    return with_pulses(Estimate(value, error, METHOD), np.array(pulses))


def _finished(delays: Delays, vectors: Floats, totals: Floats, rests: Floats) -> tuple[Floats, int]:
    """From the last epoch before each time up to that time. Also returns the number of squarings."""
    levels = 0
    is_between = rests > 0
    if is_between.any():
        chain = Chain.closed(delays.moves)
        vectors[is_between], earned, levels = propagate(chain, vectors[is_between], rests[is_between], delays.gains)
        totals[is_between] += earned
    return np.stack([vectors @ delays.gains, totals]), levels


def _matrices(delays: Delays, ticks: int) -> tuple[Floats, Floats, int]:
    """e^(QL), the rewards earned meanwhile from each state, and the number of squarings."""
    lengths = np.full(delays.size, delays.length(ticks))
    matrix, earned, levels = propagate(Chain.closed(delays.moves), np.eye(delays.size), lengths, delays.gains)
    return matrix / matrix.sum(axis=1, keepdims=True), earned, levels


class _Cohorts:
    """The mass at the epoch `now`, by the time at which it expires. `free` is that which waits for no clock."""

    def __init__(self, delays: Delays, tail: float) -> None:
        self._delays = delays
        self._is_clocked = delays.is_clocked
        self._expiries = delays.expiries.toarray()
        self._least_mass = tail * delays.start.sum()
        self._matrices = lru_cache(_CACHED_NUMBERS // delays.size**2)(partial(_matrices, delays))
        self._work = 0.0
        self.now = 0
        self.count = 0
        self.levels = 0
        self.dropped = 0.0
        self.waiting: dict[int, Floats] = {}
        self.free = np.zeros(delays.size)
        self.total = np.zeros(delays.gains.shape[1])
        self.pulse = np.zeros_like(self.total)
        self._enter(delays.start)

    def advance_to(self, epoch: int) -> None:
        matrix, earned, levels = self._matrices(epoch - self.now)
        rows = np.array([self.free, *self.waiting.values()])
        self._charge(len(rows))
        self.total = self.total + rows.sum(axis=0) @ earned
        self.free, *moved = rows @ matrix
        self.waiting = dict(zip(self.waiting, moved, strict=True))
        self.now = epoch
        self.count += 1
        self.levels = max(self.levels, levels)
        expiring = self.waiting.pop(epoch)
        self.pulse = expiring @ self._delays.impulses
        self.total = self.total + self.pulse
        self._enter(expiring @ self._expiries + expiring * ~self._is_clocked)

    def _enter(self, mass: Floats) -> None:
        self.free = self.free + mass * ~self._is_clocked
        for delay, states in self._delays.groups.items():
            own = mass * states
            amount = own.sum()
            if amount > self._least_mass:
                self.waiting[self.now + delay] = self.waiting.get(self.now + delay, 0.0) + own
            else:
                self.dropped += amount

    def _charge(self, rows: int) -> None:
        size = self._delays.size
        self._work += _CALL_WORK + rows * (size**2 + _CALL_WORK / 50)
        squaring = self._matrices.cache_info().misses * _SQUARINGS * (size**3 / 30 + _CALL_WORK)
        if self._work + squaring > _MOST_WORK:
            raise NotApplicable("too many fixed times go by")
