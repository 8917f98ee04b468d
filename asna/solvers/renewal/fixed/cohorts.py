"""The mass of a process of fixed times at one epoch, by the time at which it will expire."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from asna.arrays import Floats
from asna.solvers.estimate import NotApplicable
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.squaring import propagate
from asna.solvers.renewal.fixed.delays import Delays

_CALL_WORK = 30_000  # of one epoch in calls alone, in multiplications
_SQUARINGS = 30  # products that the matrix of a new length takes
_MOST_WORK = 1e10  # about ten seconds
_CACHED_NUMBERS = 30_000_000


@dataclass
class Cohorts:
    """Vectors over the states. With a leading axis they stand for several starts at once."""

    now: int
    free: Floats  # what waits for no clock
    waiting: dict[int, Floats]
    total: Floats  # the rewards so far
    pulse: Floats  # and those of the expiries at this very epoch

    @property
    def rows(self) -> Floats:
        """The free mass, then the cohorts in the order of their expiry."""
        return np.array([self.free, *(self.waiting[expiry] for expiry in sorted(self.waiting))])

    @property
    def offsets(self) -> tuple[int, ...]:
        return tuple(expiry - self.now for expiry in sorted(self.waiting))

    def set_rows(self, now: int, offsets: tuple[int, ...], rows: Floats) -> None:
        self.now = now
        self.free = rows[0]
        self.waiting = {now + offset: row for offset, row in zip(offsets, rows[1:], strict=True)}


class Stepper:
    """Moves cohorts from epoch to epoch. One with less than the share `tail` of all the mass is dropped."""

    def __init__(self, delays: Delays, tail: float) -> None:
        self._delays = delays
        self._is_free = ~delays.is_clocked
        self._expiries = delays.expiries.toarray() + np.diag(self._is_free)
        self._least_mass = tail * delays.start.sum()
        self._matrices = lru_cache(_CACHED_NUMBERS // delays.size**2)(self._compute_matrices)
        self._work = 0.0
        self.count = 0
        self.levels = 0
        self.dropped = 0.0

    def start(self) -> Cohorts:
        nothing = np.zeros(self._delays.gains.shape[1])
        cohorts = Cohorts(0, np.zeros(self._delays.size), {}, nothing, nothing)
        self._enter(cohorts, self._delays.start)
        return cohorts

    def advance(self, cohorts: Cohorts) -> None:
        """To the next epoch."""
        offsets = cohorts.offsets
        length = offsets[0]
        matrix, earned = self._matrices(length)
        rows = cohorts.rows
        self.charge(_CALL_WORK + len(rows) * _CALL_WORK / 20 + rows.size * self._delays.size)
        self.count += 1
        cohorts.set_rows(cohorts.now + length, tuple(offset - length for offset in offsets), rows @ matrix)
        expiring = cohorts.waiting.pop(cohorts.now)
        cohorts.pulse = expiring @ self._delays.impulses
        cohorts.total = cohorts.total + rows.sum(axis=0) @ earned + cohorts.pulse
        self._enter(cohorts, expiring @ self._expiries)

    def charge(self, work: float) -> None:
        self._work += work
        if self._work > _MOST_WORK:
            raise NotApplicable("too many fixed times go by")

    def _enter(self, cohorts: Cohorts, mass: Floats) -> None:
        cohorts.free = cohorts.free + mass * self._is_free
        for delay, states in self._delays.groups.items():
            own = mass * states
            amount = own.sum()
            if amount > self._least_mass:
                cohorts.waiting[cohorts.now + delay] = cohorts.waiting.get(cohorts.now + delay, 0.0) + own
            else:
                self.dropped += amount

    def _compute_matrices(self, ticks: int) -> tuple[Floats, Floats]:
        """e^(QL), and the rewards earned meanwhile from each state."""
        delays = self._delays
        self.charge(_SQUARINGS * (delays.size**3 / 30 + _CALL_WORK))
        lengths = np.full(delays.size, delays.length(ticks))
        matrix, earned, levels = propagate(Chain.closed(delays.moves), np.eye(delays.size), lengths, delays.gains)
        self.levels = max(self.levels, levels)
        return matrix / matrix.sum(axis=1, keepdims=True), earned
