"""The ages of the clocks, and durations that are drawn given an age.

A copy that kept the durations of its parent would share its future. Given the past, the clocks are independent, and
each has its own law cut off at its age. So a copy may draw them all anew: see Glynn, "A GSMP formalism for discrete
event systems", Proceedings of the IEEE 77 (1989).
"""

from __future__ import annotations

import numpy as np

from asna.matrices.arrays import Floats, Integers
from asna.runtime.jit import kernel_step
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.clocks import move_on, only_situation, set_clocks, start_clock
from asna.solvers.simulation.layout import NONE, NOW, RESIDUE, RESOLUTION, UNDRAWN
from asna.solvers.simulation.loop import uniform
from asna.solvers.simulation.splitting.layout import (
    BUCKET_SHIFT,
    BUCKETS,
    BY_SAMPLE,
    FIXED,
    HANDED,
    SIDES,
    Column,
    Hazards,
    World,
)

_STEP_SLACK = 1e-6  # relative, so that an age which rounding leaves just short of a step has taken it
_COMPARABLE = 100  # the rounding of a duration so many times longer is still well within a tie


@kernel_step
def last_at_most(numbers: Floats | Integers, first: int, stop: int, number: float) -> np.int64:
    """The last of the places from `first` whose number is at most this one, or else `first - 1`."""
    place = np.uint64(first)  # unsigned, so that no index is checked for its sign
    count = np.uint64(stop - first)
    while count > 1:  # with no branch that depends on the numbers, which the processor could not foresee
        half = count >> np.uint64(1)
        place += half * np.uint64(numbers[place + half] <= number)
        count -= half
    return np.int64(place) - (numbers[place] > number)


@kernel_step
def _knot(column: Column, law: int, number: float) -> np.int64:
    """The last of the law's knots that is at most this number, or else the one before its first."""
    leading_bits = np.float64(number).view(np.int64) >> BUCKET_SHIFT
    bucket = min(max(leading_bits - column.bases[law], 0), BUCKETS - 1)
    return last_at_most(column.numbers, column.bounds[law, bucket], column.bounds[law, bucket + 1] + 1, number)


@kernel_step
def hazard_at(hazards: Hazards, law: int, age: float) -> float:
    """The cumulative hazard, with any atom at this age."""
    knot = _knot(hazards.times, law, age)
    if knot < hazards.firsts[law]:
        return 0.0
    value = hazards.values.numbers[knot]
    if hazards.powers[knot] == 0:
        return value
    origin = hazards.origins[law]
    return value * ((age - origin) / (hazards.times.numbers[knot] - origin)) ** hazards.powers[knot]


@kernel_step
def age_at(hazards: Hazards, law: int, hazard: float) -> float:
    """The age at which the cumulative hazard passes this value. That of an atom is exact."""
    times = hazards.times.numbers
    knot = _knot(hazards.values, law, hazard)
    if knot < hazards.firsts[law] or hazards.powers[knot] == 0:
        return times[min(knot + 1, hazards.firsts[law + 1] - 1)]
    origin = hazards.origins[law]
    growth = (hazard / hazards.values.numbers[knot]) ** (1 / hazards.powers[knot])
    return min(origin + (times[knot] - origin) * growth, times[knot + 1])


@kernel_step
def is_atom(hazards: Hazards, law: int, duration: float) -> bool:
    knot = _knot(hazards.times, law, duration)
    return knot > hazards.firsts[law] and hazards.times.numbers[knot - 1] == duration


@kernel_step
def _duration_beyond(world: World, clock: int, hazard: float) -> float:
    return age_at(world.hazards, world.clocks.laws[clock], hazard - np.log(uniform(world.position.counters)))


@kernel_step
def run_clocks(world: World) -> None:
    """Stops and starts the clocks as the state says, and counts the situations that have lapsed."""
    clocks = world.clocks
    particle = world.particle
    for clock in range(len(clocks.laws)):
        if clocks.left[clock] == UNDRAWN:
            particle.ages[clock] = 0.0
            for side in range(SIDES):
                particle.lucks[side, clock] = particle.lucks[side, HANDED]
                particle.lengths[side, clock] = particle.lengths[side, HANDED]
        if clocks.unspent[clock] == UNDRAWN:  # so that the pools are never needed
            clocks.unspent[clock] = _duration_beyond(world, clock, 0.0)
        situation = only_situation(clocks, world.position.rates, clock)
        held = particle.held[clock]
        if held != NONE and (held != situation or clocks.left[clock] == UNDRAWN):
            world.ledger.lapses[held] += 1
        particle.held[clock] = situation
    set_clocks(clocks, world.position)


@kernel_step
def pass_time(world: World, winner: int, then: float) -> None:
    clocks = world.clocks
    span = then - world.position.readings[NOW]
    for clock in range(len(clocks.laws)):
        if clocks.deadlines[clock] < np.inf:
            world.particle.ages[clock] += span
    move_on(clocks, world.position.readings, winner, then)


@kernel_step
def redraw_clocks(world: World) -> None:
    """Those that run, and those that are paused."""
    clocks = world.clocks
    for clock in range(len(clocks.laws)):
        if clocks.left[clock] != UNDRAWN and world.rules.foresight[clock] != FIXED:
            _redraw(world, clock)


@kernel_step
def _redraw(world: World, clock: int) -> None:
    clocks = world.clocks
    readings = world.position.readings
    law = clocks.laws[clock]
    old = clocks.durations[clock]
    age = world.particle.ages[clock]
    is_running = clocks.deadlines[clock] < np.inf
    slack = 0.0
    if world.rules.foresight[clock] == BY_SAMPLE:
        slack = SAME_TIME * age + RESOLUTION * readings[NOW]
        if old - age <= slack:  # it ties with the present event, which is known of the copy too
            return
    new = _duration_beyond(world, clock, hazard_at(world.hazards, law, age + slack))
    if new == old:
        return
    if is_running and is_atom(world.hazards, law, new) and old <= _COMPARABLE * new:
        # Ages are sums that lose digits, and a fixed time must still tie. The old deadline has kept them.
        age = old - ((clocks.deadlines[clock] - readings[NOW]) + (clocks.residues[clock] - readings[RESIDUE]))
    clocks.durations[clock] = new
    clocks.left[clock] = max(new - age, 0.0)
    if is_running:
        start_clock(clocks, readings, clock)


@kernel_step
def _steps_of(world: World, clock: int, wait: float) -> int:
    """The progress of a watched clock after this wait."""
    age = (world.particle.ages[clock] + wait) * (1 + _STEP_SLACK)
    steps = 0
    while world.guide.watch.ages[clock, steps] <= age:
        steps += 1
    return steps


@kernel_step
def next_progress(world: World) -> float:
    """The time at which a watched clock next takes a step."""
    watch = world.guide.watch
    wait = np.inf
    for clock in range(len(world.clocks.laws)):
        if watch.precedences[clock] < np.inf and world.clocks.deadlines[clock] < np.inf:
            wait = min(wait, watch.ages[clock, _steps_of(world, clock, 0.0)] - world.particle.ages[clock])
    now = world.position.readings[NOW]
    return max(now + wait, np.nextafter(now, np.inf))


@kernel_step
def progress_after(world: World, wait: float) -> int:
    """Of the watched clock that is furthest on, among those that take precedence."""
    clocks = world.clocks
    least = np.inf
    progress = 0
    for clock in range(len(clocks.laws)):
        precedence = world.guide.watch.precedences[clock]
        if precedence < np.inf and precedence <= least and clocks.left[clock] != UNDRAWN:
            steps = _steps_of(world, clock, wait if clocks.deadlines[clock] < np.inf else 0.0)
            if steps:
                progress = steps if precedence < least else max(progress, steps)
                least = precedence
    return progress
