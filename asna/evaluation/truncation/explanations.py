"""Says why a truncation could not meet its tolerance, with the component that is likely to blame."""

from __future__ import annotations

import math

import numpy as np

from asna.evaluation.truncation.held import HeldChain
from asna.model.boxes import Box

_WIDE_RANGE = 100  # a component with fewer values cannot be what runs away
_LEAST_SPREAD = 0.1  # of the farthest value held, that the mean has gone if the component runs away


def shortcoming(held: int, obstacle: str, is_at_limit: bool) -> str:
    """`obstacle` is why there is no proof, if that is the cause. `is_at_limit` means that of --max-states."""
    if obstacle:
        return f"the graph has more states than --max-states, and no bound was found for those left out: {obstacle}"
    remedy = "raise --max-states or --tolerance" if is_at_limit else "raise --tolerance"
    return f"the states left out still matter, with the {held:,} likeliest held; {remedy}"


def runaway(chain: HeldChain, box: Box, may_be_unstable: bool) -> str:
    """Names the wide component in which the time is spent farthest from the start; empty unless that is far."""
    space = chain.graph.space
    times = chain.likely_times() * chain.lasts
    suspects = []
    for index, (low, high) in enumerate(box):
        if high - low > _WIDE_RANGE and times.any():
            component = space.automaton.components[index]
            values = space.layout.column(space.states[:-1], index)
            distances = abs(values.astype(float) - component.initial)
            mean = np.average(distances, weights=times)
            if mean > _LEAST_SPREAD * distances.max():
                suspects.append((high - low == math.inf, mean, component.name, int(values[distances.argmax()])))
    if not suspects:
        return ""
    _, _, name, farthest = max(suspects)
    finding = f"The component '{name}' keeps growing, and has reached {farthest:,}"
    if not may_be_unstable:
        return finding
    return f"{finding}: it is unstable or nearly so. Bound it with a condition, or ask for finite times"
