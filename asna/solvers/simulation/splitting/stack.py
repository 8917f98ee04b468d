"""The stack of the copies that are still to be followed. It is worked off depth first, and so stays small."""

from __future__ import annotations

from asna.runtime.jit import kernel_step
from asna.solvers.simulation.layout import NOW, RESIDUE
from asna.solvers.simulation.loop import Event, copy
from asna.solvers.simulation.splitting.layout import (
    CLOCK,
    COPIES,
    EARLIEST,
    FRAMES,
    HIGHEST_RANK,
    KIND,
    LATEST,
    LOWEST_RANK,
    RULE,
    SIDES,
    SITUATION,
    SLOT,
    World,
)

# The rows that a slot has in `Stack.clocks`.
_DEADLINES, _RESIDUES, _LEFT, _DURATIONS, _AGES = range(5)
CLOCK_ROWS = 5


@kernel_step
def push(world: World, slot: int, kind: int, event: Event, rule: int) -> int:
    """Returns a new frame for one copy, with the marks of the present particle and the time of the event."""
    stack = world.stack
    frame = stack.counters[FRAMES]
    stack.counters[FRAMES] += 1
    marks = stack.marks[frame]
    copy(world.particle.marks, marks)
    marks[KIND] = kind
    marks[SLOT] = slot
    marks[CLOCK] = event.clock
    marks[SITUATION] = event.situation
    marks[RULE] = rule
    marks[COPIES] = 1
    stack.spans[frame, EARLIEST] = event.time
    stack.spans[frame, LATEST] = event.time
    return frame


@kernel_step
def set_ranks(world: World, frame: int, lowest: float, highest: float) -> None:
    world.stack.spans[frame, LOWEST_RANK] = lowest
    world.stack.spans[frame, HIGHEST_RANK] = highest


@kernel_step
def free_slot(world: World) -> int:
    """The first that no frame needs."""
    frames = world.stack.counters[FRAMES]
    return world.stack.marks[frames - 1, SLOT] + 1 if frames else 0


@kernel_step
def save(world: World, slot: int) -> None:
    stack = world.stack
    clocks = world.clocks
    copy(world.position.state, stack.states[slot])
    copy(world.particle.held, stack.held[slot])
    copy(clocks.deadlines, stack.clocks[slot, _DEADLINES])
    copy(clocks.residues, stack.clocks[slot, _RESIDUES])
    copy(clocks.left, stack.clocks[slot, _LEFT])
    copy(clocks.durations, stack.clocks[slot, _DURATIONS])
    copy(world.particle.ages, stack.clocks[slot, _AGES])
    if world.guide.luck.step:
        for side in range(SIDES):
            copy(world.particle.lucks[side], stack.lucks[slot, side])
            copy(world.particle.lengths[side], stack.lengths[slot, side])
    stack.times[slot, NOW] = world.position.readings[NOW]
    stack.times[slot, RESIDUE] = world.position.readings[RESIDUE]


@kernel_step
def restore(world: World, slot: int) -> None:
    stack = world.stack
    clocks = world.clocks
    copy(stack.states[slot], world.position.state)
    copy(stack.held[slot], world.particle.held)
    copy(stack.clocks[slot, _DEADLINES], clocks.deadlines)
    copy(stack.clocks[slot, _RESIDUES], clocks.residues)
    copy(stack.clocks[slot, _LEFT], clocks.left)
    copy(stack.clocks[slot, _DURATIONS], clocks.durations)
    copy(stack.clocks[slot, _AGES], world.particle.ages)
    if world.guide.luck.step:
        for side in range(SIDES):
            copy(stack.lucks[slot, side], world.particle.lucks[side])
            copy(stack.lengths[slot, side], world.particle.lengths[side])
    world.position.readings[NOW] = stack.times[slot, NOW]
    world.position.readings[RESIDUE] = stack.times[slot, RESIDUE]
