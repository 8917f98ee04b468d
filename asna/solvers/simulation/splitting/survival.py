"""The scheduled end of a stay, and the chance that the stay lasts until then.

A checkpoint or a fixed time has no hazard. But it comes unless something else comes first, which has the probability
exp(-Λ), with Λ the sum of the cumulative hazards of all the other events up to it. So its copies too can be made
whether or not it comes, however unlikely that is.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.runtime.jit import kernel_step
from asna.solvers.simulation.clocks import first_deadline, only_situation
from asna.solvers.simulation.layout import NONE, NOW, RESOLUTION
from asna.solvers.simulation.loop import Event
from asna.solvers.simulation.splitting.ages import hazard_at
from asna.solvers.simulation.splitting.hazards import GREATEST_HAZARD
from asna.solvers.simulation.splitting.layout import BY_SAMPLE, FIXED, World

_FAR = 5.0  # a cumulative hazard that any law has passed when it is within rounding of its end


class Scheduled(NamedTuple):
    """With the chance 1, it may be any event that did end the stay."""

    event: Event
    chance: float


@kernel_step
def scheduled_end(world: World, event: Event, checkpoint: float) -> Scheduled:
    """Of a stay in a timed state, which this event has ended. Beside a clock that may tie, nothing is foreseen."""
    clocks = world.clocks
    now = world.position.readings[NOW]
    fixed = world.scratch.deadlines
    for clock in range(len(clocks.laws)):
        if world.rules.foresight[clock] == BY_SAMPLE and clocks.deadlines[clock] < np.inf:
            return Scheduled(event, 1.0)
        fixed[clock] = clocks.deadlines[clock] if world.rules.foresight[clock] == FIXED else np.inf
    winner, time = first_deadline(fixed, clocks.durations, now)
    if time > checkpoint:
        first = Event(NONE, NONE, checkpoint)
    elif winner != NONE:
        first = Event(winner, only_situation(clocks, world.position.rates, winner), time)
    else:
        return Scheduled(event, 1.0)
    return Scheduled(first, np.exp(-_hazard_within(world, first.time - now)))


@kernel_step
def _hazard_within(world: World, wait: float) -> float:
    clocks = world.clocks
    rounding = RESOLUTION * (world.position.readings[NOW] + wait)  # must not let a law outlast its own end
    hazard = 0.0
    for situation in range(clocks.bounds[-1], len(world.position.rates)):
        hazard += world.position.rates[situation] * wait
    for clock in range(len(clocks.laws)):
        if world.rules.foresight[clock] != FIXED and clocks.deadlines[clock] < np.inf:
            age = world.particle.ages[clock]
            law = clocks.laws[clock]
            later = hazard_at(world.hazards, law, age + wait)
            if later > _FAR and hazard_at(world.hazards, law, age + wait + rounding) >= GREATEST_HAZARD:
                return np.inf
            hazard += later - hazard_at(world.hazards, law, age)
    return hazard
