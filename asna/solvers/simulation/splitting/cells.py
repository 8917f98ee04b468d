"""The cell of a state, whose importance says how many copies are wanted there.

Its main coordinate is the level: the logarithm of a rough chance to get from the state to a target. Where there is no
table of all states, that chance comes from the gates of the target's condition, as if their terms were independent and
unlikely. For "k of these", it is the sum over all ways to complete the k of the product of their chances: the rare
event approximation of fault trees (Vesely and others, Fault Tree Handbook, NUREG-0492, chapter XI).

Nothing here can bias a result. It only decides where the work goes.
"""

from __future__ import annotations

import numpy as np

from asna.matrices.arrays import Floats, Integers
from asna.runtime.jit import call, in_place_kernel, kernel_step
from asna.solvers.simulation.layout import NONE
from asna.solvers.simulation.splitting.ages import last_at_most
from asna.solvers.simulation.splitting.layout import (
    COUNTER,
    DEPTHS,
    ENABLER,
    GATE,
    HOLD,
    KNOWN_DEPTH,
    KNOWN_KEY,
    KNOWN_LEVEL,
    KNOWN_STATES,
    LUCKS,
    MEMBERS,
    MOST_STEPS,
    PROGRESS_BAND,
    TARGET,
    TOP,
    Cell,
    Gates,
    World,
)

LIKELIEST = 0.5  # the chance of a gate that does not hold
_KEY_SHIFT = 40  # the high bits of a product are the well mixed ones
_SLACK = 1e-9  # of a number of steps, for rounding


@kernel_step
def cell_of(world: World, state: Integers, stage: int, door: int, progress: int) -> Cell:
    """Copies keep meeting the same states, so the depth and the level of the latest ones are kept."""
    key = 0
    for index in range(len(world.score.multipliers)):
        key += state[index] * world.score.multipliers[index]
    known = world.scratch.known[(key >> _KEY_SHIFT) & (KNOWN_STATES - 1)]
    if known[KNOWN_KEY] != key or known[KNOWN_DEPTH] == NONE:
        known[KNOWN_KEY] = key
        known[KNOWN_DEPTH] = _depth(world, state)
        known[KNOWN_LEVEL] = _level(world, state, key)
    return stage, door, progress, known[KNOWN_DEPTH], known[KNOWN_LEVEL]


@kernel_step
def lucky_cell(cell: Cell, luck: int) -> Cell:
    stage, door, progress, depth, level = cell
    return stage, door, progress // PROGRESS_BAND * LUCKS + luck, depth, level


@kernel_step
def importance_of(world: World, cell: Cell, luck: int) -> float:
    guide = world.guide
    if not guide.luck.step:
        return guide.importances[cell]
    return max(guide.importances[cell], guide.luck.importances[lucky_cell(cell, luck)])


@kernel_step
def count_entries(world: World, cell: Cell, luck: int, mass: float) -> None:
    world.ledger.masses[cell] += mass
    if world.guide.luck.step:
        world.ledger.lucky_masses[lucky_cell(cell, luck)] += mass


@kernel_step
def _depth(world: World, state: Integers) -> int:
    """The distance from the initial state, which tells states apart that a misleading level takes as alike."""
    start = world.position.start
    depth = 0
    for index in range(len(state)):
        depth += min(abs(state[index] - start[index]), world.score.reaches[index])
    return max(min(depth, DEPTHS - 1), 0)


@kernel_step
def _level(world: World, state: Integers, key: int) -> int:
    score = world.score
    if len(score.keys):
        return score.levels[last_at_most(score.keys, 0, len(score.keys), key)]
    values = world.scratch.next_values
    call(world.code.observe, (state.ctypes.data, world.code.data, values.ctypes.data))
    if values[TARGET] > 0:
        return TOP
    chance = chance_of_gates(score.gates, values, world.scratch.gates, world.scratch.lacks)
    if values[HOLD] == 0 or not chance > 0:
        return 0
    return int(max(TOP - 1 + np.log(min(chance, LIKELIEST)) / score.step, 0.0))


@in_place_kernel
def chance_of_gates(gates: Gates, values: Floats, chances: Floats, lacks: Floats) -> float:
    """That of the last gate. `chances` gets those of all, and `lacks` is for the work."""
    for gate in range(len(gates.needs)):
        deficit = gates.needs[gate]
        for term in range(gates.firsts[gate], gates.firsts[gate + 1]):
            deficit -= gates.weights[term] * _value(gates, term, values, chances)
        if deficit > _SLACK * gates.units[gate]:
            chances[gate] = min(_chance_to_gain(gates, gate, deficit, values, chances, lacks), LIKELIEST)
        else:
            chances[gate] = 1.0
    return chances[len(gates.needs) - 1]


@kernel_step
def _value(gates: Gates, term: int, values: Floats, chances: Floats) -> float:
    """An undefined value counts as 0."""
    source = gates.sources[term]
    if gates.kinds[term] == ENABLER:
        return 0.0
    if gates.kinds[term] == GATE:
        return 1.0 if chances[source] == 1 else 0.0
    return values[source] if np.isfinite(values[source]) else 0.0


@kernel_step
def _chance_to_gain(gates: Gates, gate: int, deficit: float, values: Floats, chances: Floats, lacks: Floats) -> float:
    """Term by term, `lacks[j]` becomes the chance to gain j steps or more. A counter can only be the first term."""
    unit = max(gates.units[gate], deficit / MOST_STEPS)
    steps = max(int(np.ceil(deficit / unit - _SLACK)), 1)
    lacks[0] = 1.0
    for step in range(1, steps + 1):
        lacks[step] = 0.0
    for term in range(gates.firsts[gate], gates.firsts[gate + 1]):
        chance = gates.chances[term]
        weight = gates.weights[term]
        if gates.kinds[term] == COUNTER:
            for step in range(1, steps + 1):
                lacks[step] = chance ** np.ceil(deficit * step / steps / weight - _SLACK)
            continue
        if gates.kinds[term] != MEMBERS:
            chance *= chances[gates.sources[term]]
        room = gates.sizes[term] - _value(gates, term, values, chances)
        stride = steps if weight >= deficit else weight / unit
        _add_members(lacks, steps, room, chance, stride)
    return lacks[steps]


@kernel_step
def _add_members(lacks: Floats, steps: int, room: float, chance: float, stride: float) -> None:
    """Any k of `room` members come to hold with C(room, k) chance^k, and each gains `stride` steps."""
    if room == 1:  # as for every gate within a gate
        for step in range(steps, 0, -1):
            lacks[step] += chance * lacks[max(step - max(int(stride + 0.5), 1), 0)]
        return
    for step in range(steps, 0, -1):
        share = 1.0
        for count in range(1, int(room) + 1):
            share *= chance * (room - count + 1) / count
            gained = int(count * stride + 0.5)
            if gained:
                lacks[step] += share * lacks[max(step - gained, 0)]
            if gained >= step:
                break
