"""The lucky cells that a copy and its ancestors have come through, which get the credit for what it earns.

Copies are followed depth first, so one list serves them all: each keeps only the length that it has for it.
"""

from __future__ import annotations

import numpy as np

from asna.runtime.jit import kernel_step
from asna.solvers.simulation.splitting.layout import HANDED, SHORT, TRAIL, TRAIL_LENGTH, Cell, World

_GREAT_LUCK = 4.0  # which about one duration in 200 has
_CREDITED = 48  # the latest cells; the earlier ones of a long run have nothing to do with its gain


@kernel_step
def extend_trail(world: World, cell: Cell) -> None:
    marks = world.particle.marks
    row = world.particle.trail[marks[TRAIL] % TRAIL_LENGTH]
    for axis in range(len(row)):
        row[axis] = cell[axis]
    marks[TRAIL] += 1


@kernel_step
def credit_trail(world: World, amount: float) -> None:
    if world.particle.lucks[SHORT, HANDED] > _GREAT_LUCK:
        world.ledger.hasty[0] += np.abs(amount)
    length = world.particle.marks[TRAIL]
    for place in range(max(length - _CREDITED, 0), length):
        row = world.particle.trail[place % TRAIL_LENGTH]
        world.ledger.credits[row[0], row[1], row[2], row[3], row[4]] += np.abs(amount)
