"""The components that are treated as queue lengths: those with too many values to be taken one by one."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.boxes import Box, End
from asna.model.operators import Kind
from asna.reduction.drift.certificate import NoProof
from asna.reduction.relevance import written_components

if TYPE_CHECKING:
    from asna.reduction.drift.polynomials import Polynomial

_MOST_VALUES_OF_A_MODE = 16  # of one component; a few such already make thousands of modes
_MOST_MODES = 1_000_000  # as the ranges give them; far fewer must be reachable
_MOST_COUNTERS = 10  # each doubles the cells


@dataclass(frozen=True)
class Counter:
    """A component whose value is `origin + direction * distance`, with a distance from 0 to `reach`."""

    index: int
    origin: int
    direction: int
    reach: End

    def distance(self, value: Polynomial) -> Polynomial:
        if self.direction < 0:
            return self.origin - value
        return value - self.origin if self.origin else value

    def distance_expression(self) -> ex.Expression:
        variable = ex.Variable(kind=Kind.INTEGER, name="", index=self.index)
        return ex.product(ex.constant(float(self.direction)), ex.apply("sub", variable, ex.constant(self.origin)))


def counters_of(automaton: Automaton, box: Box) -> list[Counter]:
    """One with two ends counts from the end that is nearer to its initial value."""
    counters = []
    modes = 1
    for index in written_components(automaton):
        component = automaton.components[index]
        low, high = box[index]
        if component.labels or component.phase_of or high - low < _MOST_VALUES_OF_A_MODE:
            modes *= len(component.labels) if component.labels else int(high - low) + 1
        elif low == -math.inf and high == math.inf:
            raise NoProof(f"no bound was found for the component '{component.name}' on either side; declare its range")
        elif component.initial - low <= high - component.initial:
            counters.append(Counter(index, int(low), 1, high - low))
        else:
            counters.append(Counter(index, int(high), -1, high - low))
    if not 0 < len(counters) <= _MOST_COUNTERS or modes > _MOST_MODES:
        raise NoProof("the model has too many components beside a counter with no end")
    return counters
