"""The luck of a row of durations: about minus the logarithm of the chance that their sum is so short, or so long.

The surprise s(d) of one duration is -ln F(d) on the short side, and -ln S(d) on the long side. A row of n durations
with the mean m has the luck

    n (s(m) - drift),

which is near the rate of its large deviation (Asmussen and Glynn, Stochastic Simulation, section VI.2). Only the luck
and the length are kept. They give a mean in any law, so the laws in a row may differ. A row begins anew when its last
duration alone is luckier, and ends when its luck is spent.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.runtime.jit import kernel_step
from asna.solvers.simulation.splitting.ages import age_at, hazard_at
from asna.solvers.simulation.splitting.layout import LONG, Hazards

DRIFT = 1.2  # a surprise is 1 on average, so usual durations spend the luck, and mildly unusual ones still add to it
_BESIDE = 1e-11  # relative, to stand on one side of an atom
_MOST_SURPRISE = 100.0  # of one duration, so that one at the very edge of its law has a finite one


class Row(NamedTuple):
    luck: float
    length: float


@kernel_step
def _surprise(hazards: Hazards, law: int, side: int, duration: float) -> float:
    if side == LONG:
        return min(hazard_at(hazards, law, duration * (1 - _BESIDE)), _MOST_SURPRISE)
    chance = -np.expm1(-hazard_at(hazards, law, duration * (1 + _BESIDE)))
    return min(-np.log(chance), _MOST_SURPRISE)


@kernel_step
def _mean_of(hazards: Hazards, law: int, side: int, row: Row) -> float:
    surprise = row.luck / row.length + DRIFT
    return age_at(hazards, law, surprise if side == LONG else -np.log1p(-np.exp(-surprise)))


@kernel_step
def extended(hazards: Hazards, law: int, side: int, row: Row, duration: float) -> Row:
    alone = _surprise(hazards, law, side, duration) - DRIFT
    together = 0.0
    length = row.length + 1
    if row.length and row.luck + alone > 0:
        mean = (row.length * _mean_of(hazards, law, side, row) + duration) / length
        by_mean = length * (_surprise(hazards, law, side, mean) - DRIFT)
        together = min(by_mean, row.luck + alone)  # a mean that lies between two atoms would seem too lucky
    if together > max(alone, 0.0):
        return Row(together, length)
    return Row(alone, 1.0) if alone > 0 else Row(0.0, 0.0)


@kernel_step
def duration_for(hazards: Hazards, law: int, row: Row, luck: float) -> float:
    """Just past the least that gives a long row this luck, which is more than it has."""
    duration = age_at(hazards, law, luck + DRIFT)
    if row.length:
        length = row.length + 1
        by_mean = length * age_at(hazards, law, luck / length + DRIFT) - row.length * _mean_of(hazards, law, LONG, row)
        by_sum = age_at(hazards, law, luck - row.luck + DRIFT)
        duration = min(duration, max(by_mean, by_sum)) * (1 + length * _BESIDE)
    return duration * (1 + 2 * _BESIDE)
