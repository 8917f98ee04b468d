"""A guess at the size of a graph, from the beginning of its search.

The states found so far fill some share of the box that their values span. A walk outwards finds how far the box really
reaches, and the guess is the same share of that box. It is about right where a sum of components is bounded, and too
low where each is bounded by itself. It only chooses the back end of the search.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from asna.generation.interpreter import Interpreter
from asna.generation.layout import Extent, extents_of
from asna.model.automaton import Vector
from asna.runtime.errors import ModelError


def forecast_of_states(interpreter: Interpreter, found: Sequence[Vector], steps: int) -> int:
    """`found` are the first states in breadth-first order. The walk takes at most so many steps."""
    near = extents_of(found)
    far = _reach_of_a_walk(interpreter, found[-1], near, steps)
    return len(found) * _volume(far) // _volume(near)


def _reach_of_a_walk(interpreter: Interpreter, start: Vector, box: list[Extent], steps: int) -> list[Extent]:
    """Each step goes to a new state, as far from the initial one as it can."""
    origin = interpreter.automaton.initial
    visited = {start}
    state = start
    for _ in range(steps):
        try:
            fresh = [successor.state for successor in interpreter.successors(state) if successor.state not in visited]
        except ModelError:  # the search reports it, with the shortest way there
            break
        if not fresh:
            break
        state = max(fresh, key=lambda vector: sum(abs(a - b) for a, b in zip(vector, origin, strict=True)))
        visited.add(state)
    corners = [tuple(extent.low for extent in box), tuple(extent.high for extent in box)]
    return extents_of([*corners, *visited])


def _volume(box: Sequence[Extent]) -> int:
    return math.prod(high - low + 1 for low, high in box)
