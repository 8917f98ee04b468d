"""How unusually short or long the latest durations of a copy have been.

Some events need several short durations in a row, or several long ones, while the states on the way are common. So a
clock that completes hands its two `rows` on to the clocks that start after it. The greatest luck on the short side and
that on the long side are added, and runs are split for each step of the sum. Nothing here can bias a result.
"""

from __future__ import annotations

import numpy as np

from asna.runtime.jit import kernel_step
from asna.solvers.simulation.layout import NONE, NOW, UNDRAWN
from asna.solvers.simulation.loop import uniform
from asna.solvers.simulation.splitting.layout import HANDED, LONG, LUCK, LUCKS, MOST_DRAWS, SHORT, SIDES, World
from asna.solvers.simulation.splitting.rows import DRIFT, Row, duration_for, extended


@kernel_step
def is_steep(world: World, clock: int) -> bool:
    """Whether the luck of this clock is followed."""
    return clock != NONE and world.guide.luck.step > 0 and world.guide.luck.is_steep[clock]


@kernel_step
def _row_before(world: World, side: int, clock: int) -> Row:
    return Row(world.particle.lucks[side, clock], world.particle.lengths[side, clock])


@kernel_step
def _row_after(world: World, side: int, clock: int, duration: float) -> Row:
    return extended(world.hazards, world.clocks.laws[clock], side, _row_before(world, side, clock), duration)


@kernel_step
def hand_on(world: World, clock: int) -> None:
    """The rows of a clock that completes now."""
    particle = world.particle
    for side in range(SIDES):
        row = _row_after(world, side, clock, particle.ages[clock])
        particle.lucks[side, HANDED] = row.luck
        particle.lengths[side, HANDED] = row.length


@kernel_step
def take_stock(world: World, wait: float) -> int:
    """Notes the luck of each clock if nothing happens during this wait, and returns the steps of the whole."""
    if not world.guide.luck.step:
        return 0
    clocks = world.clocks
    particle = world.particle
    stock = world.scratch.lucks
    for clock in range(len(clocks.laws)):
        stock[SHORT, clock] = 0.0
        stock[LONG, clock] = 0.0
        if is_steep(world, clock) and clocks.left[clock] != UNDRAWN:
            age = particle.ages[clock] + (wait if clocks.deadlines[clock] < np.inf else 0.0)
            stock[SHORT, clock] = particle.lucks[SHORT, clock]
            stock[LONG, clock] = max(particle.lucks[LONG, clock], _row_after(world, LONG, clock, age).luck)
    steps = 0
    for side in range(SIDES):
        steps += _steps_beside(world, side, NONE, particle.lucks[side, HANDED])
    return min(steps, LUCKS - 1)


@kernel_step
def _steps_beside(world: World, side: int, skipped: int, handed: float) -> int:
    """Of the greatest luck in stock, with the handed one in place of that of the skipped clock."""
    luck = handed
    for clock in range(len(world.clocks.laws)):
        if clock != skipped:
            luck = max(luck, world.scratch.lucks[side, clock])
    return int(luck / world.guide.luck.step)


@kernel_step
def luck_after(world: World, clock: int, duration: float) -> int:
    """In steps, if the present stay is ended by this clock, or by a rate if that is NONE."""
    if not is_steep(world, clock):
        return world.particle.marks[LUCK]
    steps = 0
    for side in range(SIDES):
        steps += _steps_beside(world, side, clock, _row_after(world, side, clock, duration).luck)
    return min(steps, LUCKS - 1)


@kernel_step
def next_luck(world: World) -> float:
    """The time at which the luck on the long side next takes a step."""
    clocks = world.clocks
    if not world.guide.luck.step or world.particle.marks[LUCK] == LUCKS - 1:
        return np.inf
    steps = _steps_beside(world, LONG, NONE, world.particle.lucks[LONG, HANDED])
    luck = (steps + 1) * world.guide.luck.step
    now = world.position.readings[NOW]
    first = np.inf
    for clock in range(len(clocks.laws)):
        if is_steep(world, clock) and clocks.deadlines[clock] < np.inf:
            age = duration_for(world.hazards, clocks.laws[clock], _row_before(world, LONG, clock), luck)
            time = now + (age - world.particle.ages[clock])
            if time > now:  # or else rounding has swallowed the step
                first = min(first, time)
    return first


@kernel_step
def _least_hazard(world: World, low: float, high: float) -> float:
    """Below which all completions have the last step of luck."""
    return max(low, high * np.exp(-LUCKS * world.guide.luck.step - DRIFT))


@kernel_step
def draws_between(world: World, low: float, high: float) -> int:
    """The number of moments at which to force a completion. With few, the copies of each step come in bursts."""
    if not world.guide.luck.pays:
        return 1
    steps = np.log(high / _least_hazard(world, low, high)) / world.guide.luck.step
    return 1 + int(min(steps / LUCKS, 1.0) * (MOST_DRAWS - 1))


@kernel_step
def early_hazard(world: World, low: float, high: float, draw: int, draws: int) -> tuple[float, float]:
    """A cumulative hazard between these, and the part of their difference that it stands for.

    Some are spread evenly, and the others evenly in the logarithm, so that each step of luck gets its share.
    """
    even_share = 1 / max(draws, 2)
    least = _least_hazard(world, low, high)
    width = np.log1p((high - least) / least)
    share = (draw + uniform(world.position.counters)) / draws
    if share < even_share:
        hazard = low + share / even_share * (high - low)
    else:
        hazard = least * np.exp((share - even_share) / (1 - even_share) * width)
    density = even_share / (high - low)
    if hazard >= least:
        density += (1 - even_share) / (hazard * width)
    return hazard, 1 / (density * draws)
