"""The general clocks of the event loop: when they start, stop and run out.

Fixed times that tie must still tie after any number of periods. So the present time and each deadline carry the
residue that rounding left out of them (Knuth, The Art of Computer Programming, volume 2, section 4.2.2).
"""

from __future__ import annotations

import numpy as np

from asna.matrices.arrays import Floats
from asna.runtime.jit import kernel_step
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.layout import (
    DETAIL,
    GOES_ON,
    NEEDS_DURATIONS,
    NONE,
    NOW,
    RESIDUE,
    RESOLUTION,
    RESUME,
    UNDRAWN,
    Clocks,
    Position,
)


@kernel_step
def reset_clock(clocks: Clocks, clock: int) -> None:
    clocks.deadlines[clock] = np.inf
    clocks.left[clock] = UNDRAWN


@kernel_step
def _draw(clocks: Clocks, clock: int) -> bool:
    """Gives the clock a new duration; false if its pool is empty."""
    law = clocks.laws[clock]
    if clocks.unspent[clock] != UNDRAWN:
        clocks.durations[clock] = clocks.unspent[clock]
        clocks.unspent[clock] = UNDRAWN
    elif clocks.used[law] == clocks.pools.shape[1]:
        return False
    else:
        clocks.durations[clock] = clocks.pools[law, clocks.used[law]]
        clocks.used[law] += 1
    clocks.left[clock] = clocks.durations[clock]
    return True


@kernel_step
def start_clock(clocks: Clocks, readings: Floats, clock: int) -> None:
    """Adds the time left to the present time, and keeps what is lost in rounding (Knuth's two-sum)."""
    step = clocks.left[clock] + readings[RESIDUE]
    deadline = readings[NOW] + step
    taken = deadline - readings[NOW]
    clocks.deadlines[clock] = deadline
    clocks.residues[clock] = (readings[NOW] - (deadline - taken)) + (step - taken)


@kernel_step
def _stop(clocks: Clocks, readings: Floats, clock: int) -> None:
    """A clock that resumes keeps the time that it has left."""
    left = (clocks.deadlines[clock] - readings[NOW]) + (clocks.residues[clock] - readings[RESIDUE])
    reset_clock(clocks, clock)
    if clocks.memories[clock] == RESUME:
        clocks.left[clock] = max(left, 0.0)


@kernel_step
def set_clocks(clocks: Clocks, position: Position) -> int:
    """Stops the clocks that the state disables, and starts those that it enables."""
    for clock in range(len(clocks.laws)):
        is_enabled = False
        for situation in range(clocks.bounds[clock], clocks.bounds[clock + 1]):
            is_enabled |= position.rates[situation] > 0
        is_running = clocks.deadlines[clock] < np.inf
        if is_running and not is_enabled:
            _stop(clocks, position.readings, clock)
        elif is_enabled and not is_running:
            if clocks.left[clock] == UNDRAWN and not _draw(clocks, clock):
                position.counters[DETAIL] = clocks.laws[clock]
                return NEEDS_DURATIONS
            start_clock(clocks, position.readings, clock)
    return GOES_ON


@kernel_step
def first_clock(clocks: Clocks, now: float) -> tuple[int, float]:
    """The clock that runs out first, and when. Of several, it is the one declared first."""
    return first_deadline(clocks.deadlines, clocks.durations, now)


@kernel_step
def first_deadline(deadlines: Floats, durations: Floats, now: float) -> tuple[int, float]:
    """As `first_clock`, for any deadlines."""
    winner = NONE
    then = np.inf
    for clock in range(len(deadlines)):
        deadline = deadlines[clock]
        slack = SAME_TIME * durations[clock] + RESOLUTION * deadline
        if deadline + slack < then:
            winner = clock
            then = now if deadline - slack <= now else deadline
    return winner, then


@kernel_step
def only_situation(clocks: Clocks, rates: Floats, clock: int) -> int:
    """The situation of the clock that holds, or NONE if several do: `fire` takes that as a fault."""
    found = NONE
    for situation in range(clocks.bounds[clock], clocks.bounds[clock + 1]):
        if rates[situation] > 0:
            if found != NONE:
                return NONE
            found = situation
    return found


@kernel_step
def move_on(clocks: Clocks, readings: Floats, winner: int, then: float) -> None:
    """Sets the present time to that of the next event."""
    if winner != NONE:  # after a tie, the deadline may lie a little off the present time
        readings[RESIDUE] = (clocks.deadlines[winner] - then) + clocks.residues[winner]
    elif then > readings[NOW]:
        readings[RESIDUE] = 0.0
    readings[NOW] = then
