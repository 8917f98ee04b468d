"""The copies that one stay in a state gives rise to.

A transition from the importance I to a greater one J must leave J / I copies, of which the run itself is one. Waiting
for it would waste 1 / p runs on a transition of probability p. So the others are made whether or not it comes: during a
stay from t0 to t1, an event with the cumulative hazard H makes

    (H(t1) - H(t0)) (J / I - 1)

copies on average, at times drawn by its hazard. This has the same mean, since H is the compensator of the event
(Brémaud, Point Processes and Queues, 1981, chapter II). It is the forced collision of particle transport. What has no
hazard, such as a fixed time, makes its copies when it comes, or as `survival` says. Each alternative is followed apart.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.runtime.jit import call, kernel_step
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.clocks import only_situation
from asna.solvers.simulation.layout import DETAIL, ELAPSED, FAULT, GOES_ON, NONE, NOW, RESOLUTION, ROWS, RUNS
from asna.solvers.simulation.loop import Event, copy, uniform
from asna.solvers.simulation.splitting.ages import age_at, hazard_at, is_atom
from asna.solvers.simulation.splitting.cells import cell_of, count_entries, importance_of
from asna.solvers.simulation.splitting.layout import (
    AMOUNT,
    BEGIN,
    BY_HAZARD,
    COPIES,
    COPY,
    DOOR,
    DURATION,
    EARLIEST,
    END,
    EVENTS,
    FIXED,
    FORCED,
    GAIN,
    IMPORTANCE,
    LEVEL_AXIS,
    LUCK,
    OWNER,
    PROGRESS,
    STAGE,
    SUPPOSED,
    TOP,
    Cell,
    World,
)
from asna.solvers.simulation.splitting.luck import draws_between, early_hazard, is_steep, luck_after
from asna.solvers.simulation.splitting.stack import push, set_ranks
from asna.solvers.simulation.splitting.survival import Scheduled
from asna.solvers.simulation.splitting.trail import credit_trail

_MOST_COPIES = 1e15  # of one frame, so that their number is an integer; no batch lasts long enough to make so many
_SPLIT = 100  # the least rise in importance that makes up for a rare step


class Prospect(NamedTuple):
    """An event that may come between `earliest` and its own time."""

    event: Event
    earliest: float
    expected: float  # the number of times that it does
    elapsed: float  # on its clock, if it comes at one moment
    kind: int  # of the frame of its copies


@kernel_step
def earn(world: World, begin: float, end: float, gain: float) -> None:
    """Writes a row, in which the gain is shared among all the copies that stand for one run."""
    counters = world.position.counters
    row = world.ledger.rows[counters[ROWS]]
    counters[ROWS] += 1
    row[BEGIN] = begin
    row[END] = end
    row[AMOUNT] = gain / world.particle.readings[IMPORTANCE]
    row[OWNER] = counters[RUNS] - 1
    credit_trail(world, row[AMOUNT] * (end - begin if world.aim.earning == DURATION else 1.0))


@kernel_step
def time_within(world: World, clock: int, earliest: float, latest: float) -> float:
    """A random time between these, by the hazard of the clock, or of a rate if that is NONE."""
    if latest == earliest:
        return latest
    share = uniform(world.position.counters)
    if clock == NONE:
        return earliest + share * (latest - earliest)
    law = world.clocks.laws[clock]
    age = world.particle.ages[clock]
    low = hazard_at(world.hazards, law, age)
    high = hazard_at(world.hazards, law, age + (latest - earliest))
    wait = age_at(world.hazards, law, low + share * (high - low)) - age
    return min(earliest + max(wait, 0.0), latest)


@kernel_step
def branch_by_all(world: World, slot: int, event: Event, scheduled: Scheduled, is_instant: bool) -> int:
    """Looks at every event that could end the stay which this one ends."""
    clocks = world.clocks
    rates = world.position.rates
    count = len(clocks.laws)
    first = 0 if is_instant else clocks.bounds[-1]
    stop = clocks.bounds[0] if is_instant else len(rates)
    now = world.position.readings[NOW]
    exposure = 1 / _sum_of_weights(world) if is_instant else event.time - now
    # One loop over the rates or weights, the clocks twice, and the event itself, so that `_branch` is compiled once.
    for place in range(first, stop if is_instant else stop + 2 * count + 1):
        draws = _draws_of(world, place - stop, event) if stop <= place < stop + count else 1
        for draw in range(draws):
            if place < stop:
                expected = rates[place] * exposure if rates[place] else 0.0
                prospect = Prospect(Event(NONE, place, event.time), now, expected, 0.0, FORCED)
            elif place < stop + count:
                prospect = _by_hazard(world, place - stop, event, draw, draws)
            elif place < stop + 2 * count:
                prospect = _supposing(world, place - stop - count, event.time)
            else:
                prospect = _by_atom(world, scheduled)
            if prospect.expected > 0 and _branch(world, slot, prospect) == FAULT and prospect.kind != SUPPOSED:
                return FAULT
    return GOES_ON


@kernel_step
def _sum_of_weights(world: World) -> float:
    total = 0.0
    for situation in range(world.clocks.bounds[0]):
        total += world.position.rates[situation]
    return total


@kernel_step
def _hazards_until(world: World, clock: int, event: Event) -> tuple[float, float]:
    """The cumulative hazard of a running clock now, and as the event comes."""
    clocks = world.clocks
    age = world.particle.ages[clock]
    last_age = clocks.durations[clock]
    if clock != event.clock:  # rounding must not let a law begin that can only begin as the event comes
        last_age = age + (event.time - world.position.readings[NOW]) - RESOLUTION * event.time
    if world.rules.foresight[clock] != BY_HAZARD:
        last_age = min(last_age, clocks.durations[clock] * (1 - SAME_TIME))  # short of the atom at which it may end
    law = clocks.laws[clock]
    return hazard_at(world.hazards, law, age), hazard_at(world.hazards, law, last_age)


@kernel_step
def _draws_of(world: World, clock: int, event: Event) -> int:
    """The number of prospects by the clock's hazard."""
    if world.rules.foresight[clock] == FIXED or world.clocks.deadlines[clock] == np.inf:
        return 0
    if not world.guide.luck.pays or not is_steep(world, clock):
        return 1
    low, high = _hazards_until(world, clock, event)
    return draws_between(world, low, high) if high > low else 0


@kernel_step
def _by_hazard(world: World, clock: int, event: Event, draw: int, draws: int) -> Prospect:
    """The completions of a clock from now until the event, other than at its atoms; or one draw's part of them."""
    now = world.position.readings[NOW]
    situation = only_situation(world.clocks, world.position.rates, clock)
    low, high = _hazards_until(world, clock, event)
    expected = high - low
    if expected <= 0 or (world.rules.foresight[clock] == BY_HAZARD and not is_steep(world, clock)):
        return Prospect(Event(clock, situation, event.time), now, expected, 0.0, FORCED)
    if is_steep(world, clock):
        hazard, expected = early_hazard(world, low, high, draw, draws)
    else:
        hazard = low + uniform(world.position.counters) * expected
    law = world.clocks.laws[clock]
    elapsed = age_at(world.hazards, law, hazard)
    if is_atom(world.hazards, law, elapsed):
        expected = 0.0
    time = min(now + max(elapsed - world.particle.ages[clock], 0.0), event.time)
    return Prospect(Event(clock, situation, time), time, expected, elapsed, FORCED)


@kernel_step
def _supposing(world: World, clock: int, end: float) -> Prospect:
    """That a time limit ran out in this state. If it seldom does, its clock is worth watching."""
    clocks = world.clocks
    now = world.position.readings[NOW]
    if not world.rules.supposed_rates[clock] or clocks.deadlines[clock] == np.inf:
        return Prospect(Event(clock, NONE, end), now, 0.0, 0.0, SUPPOSED)
    event = Event(clock, only_situation(clocks, world.position.rates, clock), end)
    return Prospect(event, now, world.rules.supposed_rates[clock] * (end - now), clocks.durations[clock], SUPPOSED)


@kernel_step
def _by_atom(world: World, scheduled: Scheduled) -> Prospect:
    """The end of the stay, if it is a completion that no hazard foresees."""
    event = scheduled.event
    if event.clock == NONE:
        return Prospect(event, event.time, 0.0, 0.0, COPY)
    duration = world.clocks.durations[event.clock]
    expected = scheduled.chance if is_atom(world.hazards, world.clocks.laws[event.clock], duration) else 0.0
    return Prospect(event, event.time, expected, duration, COPY)


@kernel_step
def _branch(world: World, slot: int, prospect: Prospect) -> int:
    """By each alternative of the event's situation."""
    rules = world.rules
    position = world.position
    scratch = world.scratch
    data = world.code.data
    situation = prospect.event.situation
    position.counters[DETAIL] = situation
    position.readings[ELAPSED] = prospect.elapsed
    arguments = (position.state.ctypes.data, data, situation, prospect.elapsed, scratch.chances.ctypes.data)
    if call(rules.chances, arguments) < 0:
        return FAULT
    for alternative in range(rules.counts[situation]):
        expected = prospect.expected * scratch.chances[alternative]
        if expected > 0:
            rule = rules.firsts[situation] + alternative
            copy(position.state, scratch.state)
            if call(rules.follow, (scratch.state.ctypes.data, data, rule)) < 0:
                return FAULT
            is_counted = rules.is_counted[rule] and prospect.kind != SUPPOSED
            if is_counted and _earn_completions(world, prospect, expected) == FAULT:
                return FAULT
            _make_copies(world, slot, prospect, rule, expected)
    return GOES_ON


@kernel_step
def _earn_completions(world: World, prospect: Prospect, expected: float) -> int:
    gain = world.scratch.values[GAIN]
    if np.isnan(gain):
        return FAULT
    if gain:
        time = time_within(world, prospect.event.clock, prospect.earliest, prospect.event.time)
        earn(world, time, time, gain * expected)
    return GOES_ON


@kernel_step
def _make_copies(world: World, slot: int, prospect: Prospect, rule: int, expected: float) -> None:
    """For the successor in the scratch state."""
    marks = world.particle.marks
    door = max(marks[DOOR], world.guide.doors[rule])
    cell = cell_of(world, world.scratch.state, marks[STAGE], door, marks[PROGRESS])
    world.stack.counters[EVENTS] += 1
    entries = world.ledger.supposed if prospect.kind == SUPPOSED else world.ledger.arrivals
    entries[prospect.event.situation, cell[LEVEL_AXIS]] += expected / world.particle.readings[IMPORTANCE]
    if prospect.kind == SUPPOSED:
        return
    luck = luck_after(world, prospect.event.clock, prospect.elapsed)
    copies = copies_for(world, cell, luck, expected)
    importance = importance_of(world, cell, luck)
    _count_firings(world, rule, cell, importance, expected)
    if copies:
        frame = push(world, slot, prospect.kind, prospect.event, rule)
        world.stack.marks[frame, COPIES] = copies
        world.stack.marks[frame, LUCK] = luck
        world.stack.spans[frame, EARLIEST] = prospect.earliest
        set_ranks(world, frame, world.particle.readings[IMPORTANCE], importance)


@kernel_step
def _count_firings(world: World, rule: int, cell: Cell, importance: float, expected: float) -> None:
    """Of a rule that leads into a cell with this importance."""
    ledger = world.ledger
    present = world.particle.readings[IMPORTANCE]
    ledger.firings[rule] += expected * max(importance / present, 1.0)
    if importance < _SPLIT * present:
        ledger.unsplit_firings[rule] += expected
        ledger.unsplit_masses[rule] += expected / present
    if cell[LEVEL_AXIS] == TOP and cell_of(world, world.position.state, 0, 0, 0)[LEVEL_AXIS] < TOP:
        ledger.entrances[rule] += expected / present


@kernel_step
def copies_for(world: World, cell: Cell, luck: int, expected: float) -> int:
    """Counts so many entries into the cell, and returns a whole number of copies with the mean that they call for."""
    present = world.particle.readings[IMPORTANCE]
    count_entries(world, cell, luck, expected / present)
    mean = expected * (importance_of(world, cell, luck) / present - 1)
    if not mean > 0:
        return 0
    return int(min(mean, _MOST_COPIES) + uniform(world.position.counters))
