"""The event loop with splitting. It can be left and entered again between any two states.

Each cell of states has an importance I ≥ 1, and each copy of a run has a rank. A run has the rank 0, and the copies
that are made on a step from I up to J have ranks that are uniform between I and J. A copy ends as soon as it enters a
cell whose importance is not above its rank. So wherever a plain run would be with the probability p, there are p I
copies on average, and each earns 1 / I of the gain. This is unbiased for any importances.

It is RESTART (Villén-Altamirano and Villén-Altamirano, 1991) with importances that need not be nested, as in Haraszti
and Townsend, "The theory of direct probability redistribution", ACM TOMACS 9 (1999).
"""

from __future__ import annotations

import numpy as np

from asna.runtime.jit import call, in_place_kernel, kernel_step
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.clocks import reset_clock
from asna.solvers.simulation.layout import (
    DETAIL,
    ENOUGH,
    FAILURE_STATE,
    FAULT,
    GOES_ON,
    INSTANT_STATE,
    INSTANTS,
    NO_RULE,
    NONE,
    NOW,
    PAUSED,
    RESIDUE,
    ROWS,
    RUNS,
    TIMED_STATE,
    TIMELESS,
)
from asna.solvers.simulation.loop import MOST_INSTANTS, Event, complete, copy, fire, instant_event, timed_event, uniform
from asna.solvers.simulation.splitting import layout
from asna.solvers.simulation.splitting.ages import next_progress, pass_time, progress_after, redraw_clocks, run_clocks
from asna.solvers.simulation.splitting.branching import branch_by_all, copies_for, earn, time_within
from asna.solvers.simulation.splitting.cells import cell_of, count_entries, importance_of, lucky_cell
from asna.solvers.simulation.splitting.layout import (
    DOOR,
    EVENTS,
    FRAMES,
    GAIN,
    IMPORTANCE,
    IS_LOADED,
    LUCK,
    PROGRESS,
    RANK,
    STAGE,
    World,
)
from asna.solvers.simulation.splitting.luck import hand_on, is_steep, luck_after, next_luck, take_stock
from asna.solvers.simulation.splitting.stack import free_slot, push, restore, save, set_ranks
from asna.solvers.simulation.splitting.survival import Scheduled, scheduled_end
from asna.solvers.simulation.splitting.trail import extend_trail

_ENDED = -1  # beside the reasons to return: the present copy has ended, and the next is taken


@in_place_kernel
def advance(world: World, enough_events: int, most_events: int) -> int:
    """Begins no run after `enough_events`, and pauses after `most_events`, or when the rows are nearly full."""
    counters = world.stack.counters
    spare = spare_room(len(world.rules.is_counted))
    while counters[EVENTS] < most_events and world.position.counters[ROWS] + spare < len(world.ledger.rows):
        if counters[FRAMES]:
            status = _take_frame(world)
        elif counters[EVENTS] < enough_events:
            status = _begin_run(world)
        else:
            return ENOUGH
        if counters[FRAMES] + spare >= len(world.stack.marks) or free_slot(world) == len(world.stack.states):
            return layout.OVERGROWN
        if status == GOES_ON:
            status = _visit(world)
        if status > GOES_ON:
            return status
    return PAUSED


@kernel_step
def spare_room(rules: int) -> int:
    """The frames or rows that one state may need: for each rule by each draw and by an atom, and two of its own."""
    return (layout.MOST_DRAWS + 1) * rules + 2


@kernel_step
def _begin_run(world: World) -> int:
    position = world.position
    particle = world.particle
    copy(position.start, position.state)
    for clock in range(len(world.clocks.laws)):
        reset_clock(world.clocks, clock)
        particle.held[clock] = NONE
    for place in range(len(particle.marks)):
        particle.marks[place] = 0
    for side in range(layout.SIDES):
        particle.lucks[side, layout.HANDED] = 0.0
        particle.lengths[side, layout.HANDED] = 0.0
    particle.readings[RANK] = 0.0
    particle.readings[IMPORTANCE] = 1.0
    position.readings[NOW] = 0.0
    position.readings[RESIDUE] = 0.0
    position.counters[RUNS] += 1
    position.counters[INSTANTS] = 0
    count_entries(world, cell_of(world, position.state, 0, 0, 0), 0, 1.0)
    return GOES_ON


@kernel_step
def _take_frame(world: World) -> int:
    """One copy takes the event of the top frame."""
    stack = world.stack
    particle = world.particle
    frame = stack.counters[FRAMES] - 1
    marks = stack.marks[frame]
    spans = stack.spans[frame]
    marks[layout.COPIES] -= 1
    if not marks[layout.COPIES]:
        stack.counters[FRAMES] -= 1
    if not stack.counters[IS_LOADED]:
        restore(world, marks[layout.SLOT])
    stack.counters[IS_LOADED] = False
    copy(marks[: layout.PARTICLE_MARKS], particle.marks)
    ranks = spans[layout.HIGHEST_RANK] - spans[layout.LOWEST_RANK]
    particle.readings[RANK] = spans[layout.LOWEST_RANK] + ranks * uniform(world.position.counters)
    time = time_within(world, marks[layout.CLOCK], spans[layout.EARLIEST], spans[layout.LATEST])
    event = Event(marks[layout.CLOCK], marks[layout.SITUATION], time)
    if _move(world, event, marks[layout.KIND], marks[layout.RULE]) == FAULT:
        return FAULT

    cell = cell_of(world, world.position.state, particle.marks[STAGE], particle.marks[DOOR], particle.marks[PROGRESS])
    particle.readings[IMPORTANCE] = importance_of(world, cell, particle.marks[LUCK])
    if particle.readings[RANK] >= particle.readings[IMPORTANCE]:
        return _ENDED
    if world.guide.luck.step:
        extend_trail(world, lucky_cell(cell, particle.marks[LUCK]))
    if marks[layout.KIND] != layout.ONWARD:
        redraw_clocks(world)
    return GOES_ON


@kernel_step
def _move(world: World, event: Event, kind: int, rule: int) -> int:
    """At a checkpoint there is no event, and only time passes."""
    clocks = world.clocks
    position = world.position
    pass_time(world, NONE if kind == layout.FORCED else event.clock, event.time)
    if _is_checkpoint(event):
        return GOES_ON
    if is_steep(world, event.clock):
        hand_on(world, event.clock)
    copy(position.state, position.before)
    if kind == layout.ONWARD:
        rule = fire(world.code, clocks, position, event)
    else:
        complete(clocks, position, event)
        call(world.rules.follow, (position.state.ctypes.data, world.code.data, rule))
    if rule < 0:
        return FAULT
    if event.clock != NONE:
        world.particle.held[event.clock] = NONE
        world.ledger.completions[event.situation] += kind == layout.ONWARD
    world.particle.marks[DOOR] = max(world.particle.marks[DOOR], world.guide.doors[rule])
    return GOES_ON


@kernel_step
def _visit(world: World) -> int:
    """Earns what the stay in the present state brings, and leaves frames for all that follows it."""
    code = world.code
    position = world.position
    world.stack.counters[EVENTS] += 1
    world.stack.counters[layout.STEPS] += 1
    position.counters[DETAIL] = NONE
    copy(position.state, position.before)
    kind = call(code.options, (position.state.ctypes.data, code.data, position.rates.ctypes.data))
    if kind < 0:
        return FAULT
    call(code.observe, (position.state.ctypes.data, code.data, world.scratch.values.ctypes.data))
    if kind != FAILURE_STATE:
        run_clocks(world)
    is_instant = kind == INSTANT_STATE
    position.counters[INSTANTS] = position.counters[INSTANTS] + 1 if is_instant else 0
    if position.counters[INSTANTS] > MOST_INSTANTS:
        return TIMELESS
    event = instant_event(world.clocks, position) if is_instant else timed_event(world.clocks, position, kind)
    checkpoint = world.aim.ends[world.particle.marks[STAGE]]
    if kind != FAILURE_STATE:
        world.particle.marks[LUCK] = take_stock(world, 0.0)
        checkpoint = min(checkpoint, next_progress(world), next_luck(world))
    if event.time > position.readings[NOW]:
        status = _stay(world, min(event.time, checkpoint), event.time)
        if status != GOES_ON:
            return status
    if event.time > checkpoint:
        event = Event(NONE, NONE, checkpoint)
    if event.time == np.inf:
        return _ENDED
    scheduled = Scheduled(event, 1.0)
    if kind == TIMED_STATE and world.guide.forces_survival:
        scheduled = scheduled_end(world, event, checkpoint)
    return _leave(world, event, scheduled, kind)


@kernel_step
def _stay(world: World, end: float, next_event: float) -> int:
    """In a state that lasts."""
    aim = world.aim
    now = world.position.readings[NOW]
    gain = world.scratch.values[GAIN]
    hold = world.scratch.values[layout.HOLD]
    if np.isnan(gain) or np.isnan(hold):
        return FAULT
    world.ledger.greatest[0] = max(world.ledger.greatest[0], abs(gain))
    if aim.earning == layout.PASSAGE:
        if gain and next_event > aim.start * (1 + SAME_TIME) and (hold or now >= aim.start):
            earn(world, now, now, 1.0)
            return _ENDED
        return GOES_ON if hold else _ENDED
    is_final = aim.earning == layout.FINAL_VALUE and next_event > end == aim.ends[-1]
    if gain and (is_final or aim.earning == layout.DURATION):
        earn(world, now, end, gain)
    return GOES_ON


@kernel_step
def _is_checkpoint(event: Event) -> bool:
    return event.clock == NONE and event.situation == NONE


@kernel_step
def _leave(world: World, event: Event, scheduled: Scheduled, kind: int) -> int:
    """The run's own frame lies below those of its copies, and so waits for them."""
    stack = world.stack
    slot = free_slot(world)
    world.particle.marks[PROGRESS] = progress_after(world, 0.0)
    is_onward = not _is_checkpoint(event)
    if is_onward:
        _push_onward(world, slot, event)
    alone = stack.counters[FRAMES]
    if kind != FAILURE_STATE and branch_by_all(world, slot, event, scheduled, kind == INSTANT_STATE) == FAULT:
        return FAULT
    if _is_checkpoint(scheduled.event) and scheduled.event.time < world.aim.ends[-1]:
        _pass_checkpoint(world, slot, scheduled, has_come=not is_onward)
    if stack.counters[FRAMES] > alone:
        save(world, slot)
    stack.counters[IS_LOADED] = stack.counters[FRAMES] > alone or is_onward
    return GOES_ON


@kernel_step
def _push_onward(world: World, slot: int, event: Event) -> None:
    rank = world.particle.readings[RANK]
    frame = push(world, slot, layout.ONWARD, event, NO_RULE)
    set_ranks(world, frame, rank, rank)
    if event.clock != NONE:
        world.stack.marks[frame, LUCK] = luck_after(world, event.clock, world.clocks.durations[event.clock])


@kernel_step
def _pass_checkpoint(world: World, slot: int, scheduled: Scheduled, has_come: bool) -> None:
    """The state stays as it is, but its cell changes with the stage, or with the progress or the luck of a clock."""
    marks = world.particle.marks
    event = scheduled.event
    marks[STAGE] += event.time == world.aim.ends[marks[STAGE]]
    wait = event.time - world.position.readings[NOW]
    marks[PROGRESS] = progress_after(world, wait)
    marks[LUCK] = take_stock(world, wait)
    if has_come:
        _push_onward(world, slot, event)
    cell = cell_of(world, world.position.state, marks[STAGE], marks[DOOR], marks[PROGRESS])
    copies = copies_for(world, cell, marks[LUCK], scheduled.chance)
    if copies:
        frame = push(world, slot, layout.COPY, event, NO_RULE)
        world.stack.marks[frame, layout.COPIES] = copies
        set_ranks(world, frame, world.particle.readings[IMPORTANCE], importance_of(world, cell, marks[LUCK]))
