"""P(t) when the only general clock is a fixed period that nothing interrupts, as in periodic inspection.

Its jumps never smooth out, so no transform would converge. But the state after each period is a discrete chain, with
the matrix e^(QT) D, whose powers are found by squaring.
"""

from __future__ import annotations

import numpy as np

from asna.arrays import Floats, row_numbers, without_loops
from asna.model.distributions import Deterministic
from asna.solvers.estimate import Estimate
from asna.solvers.kinks import SAME_TIME
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.squaring import propagate, rounding_error
from asna.solvers.process import Process

METHOD = "powers of one period"
_MOST_STATES = 1200
_MOST_PERIODS = 1e10  # past which a time no longer tells where in its period it falls


def period_of(process: Process, latest: float) -> float | None:
    """The period, if this method applies: the clock may stop for good, but never starts at another time."""
    clocks = process.clocks
    if not clocks or len(clocks.races) != 1 or process.size > _MOST_STATES:
        return None
    (law, *others), endings = clocks.races[0].laws, clocks.races[0].endings
    if others or not isinstance(law, Deterministic) or any(ending.share for ending in endings):
        return None
    restarts = clocks.race_of[process.renewing.indices[row_numbers(process.renewing) >= process.firings]] >= 0
    return None if restarts.any() or latest > _MOST_PERIODS * law.duration else law.duration


def repeat(process: Process, period: float, times: Floats, rewards: Floats | None) -> Estimate:
    """The rewards at positive times, after any firing that falls on them; then their integrals."""
    assert process.clocks
    clocks, firings = process.clocks, process.firings
    rewards = np.eye(len(process.owners)) if rewards is None else rewards
    gains, impulses = rewards[:, firings:].T, np.zeros((process.size, len(rewards)))
    jumps, is_running = np.diag(1.0 * (clocks.race_of < 0)), clocks.race_of[clocks.sources] >= 0
    np.add.at(jumps, clocks.sources, process.renewing[:firings].toarray())
    np.add.at(impulses, clocks.sources, rewards[:, :firings].T * is_running[:, None])
    chain = Chain.closed(without_loops(clocks.kept + process.renewing[firings:]))
    before, earned, levels = propagate(chain, np.eye(process.size), np.full(process.size, period), gains)
    matrix, earned = before @ jumps, earned + before @ impulses

    counts = np.floor(times / period * (1 + SAME_TIME)).astype(np.int64)
    vectors, totals = np.tile(process.start, (len(times), 1)), np.zeros((len(times), len(rewards)))
    for bit in range(int(counts.max()).bit_length()):
        matrix /= matrix.sum(axis=1, keepdims=True)
        chosen = counts >> bit & 1 == 1
        totals[chosen] += vectors[chosen] @ earned
        vectors[chosen] = vectors[chosen] @ matrix
        earned, matrix, levels = earned + matrix @ earned, matrix @ matrix, levels + 1
    rests = times - counts * period
    is_between = rests > SAME_TIME * times
    if is_between.any():
        vectors[is_between], more, _ = propagate(chain, vectors[is_between], rests[is_between], gains)
        totals[is_between] += more
    value = np.stack([vectors @ gains, totals])
    error = rounding_error(value / process.start.sum(), 2 * levels + process.size) * value
    # The rest of a period is known only as well as the time itself.
    error[0] += (1e-15 * times * is_between)[:, None] * abs(
        vectors @ (chain.rates @ gains - chain.outflow[:, None] * gains)
    )
    is_pulse = ~is_between[:, None] & (impulses.any(axis=0) & (totals > 0))
    value[0][is_pulse], error[0][is_pulse] = np.inf, 0
    return Estimate(value, error, METHOD, "it happens at fixed times only, and this is one" * bool(is_pulse.any()))
