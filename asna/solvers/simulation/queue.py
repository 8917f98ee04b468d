"""The waits in a queue that is served in order, from its length along simulated runs."""

from __future__ import annotations

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.runtime.jit import kernel


@kernel
def last_rows(lengths: Integers, is_first: Mask, leaves: Mask, draws: Floats) -> Integers:
    """For each row, that at whose end the customer who comes at its end is taken; -1 if the run ends before.

    That is the row itself if nobody joins. A fall takes the head, unless the row `leaves`: its draw then picks anyone.
    """
    rows = len(lengths)
    lasts = np.arange(rows)
    waiting = np.empty(lengths.max() + np.maximum(np.diff(lengths), 0).sum() + 1, dtype=np.int64)
    head = 0
    tail = 0
    for row in range(rows):
        if is_first[row]:
            head = 0
            tail = lengths[row]
            waiting[:tail] = -1  # those who are there from the start
        if row + 1 == rows or is_first[row + 1]:
            continue
        change = lengths[row + 1] - lengths[row]
        for _ in range(change):
            waiting[tail] = row
            tail += 1
            lasts[row] = -1
        for _ in range(-change):
            place = head + int(draws[row] * (tail - head)) if leaves[row] else head
            if waiting[place] >= 0:
                lasts[waiting[place]] = row
            for ahead in range(place, head, -1):
                waiting[ahead] = waiting[ahead - 1]
            head += 1
    return lasts
