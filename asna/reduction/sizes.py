"""What the declarations alone say of the size of a graph."""

from __future__ import annotations

import math

from asna.model.automaton import Automaton, Component, Timing
from asna.reduction.phases import phase_count
from asna.reduction.relevance import written_components


def most_states_of(automaton: Automaton) -> float:
    """An upper bound, with hidden phases. It is infinite if a component that changes has no range."""
    bound = 1.0
    for index in written_components(automaton):
        bound *= _values_of(automaton.components[index])
    for event in automaton.events:
        if event.timing is Timing.AFTER and event.law and not event.is_general:
            bound *= phase_count(event.law)
    return bound


def _values_of(component: Component) -> float:
    if component.labels:
        return len(component.labels)
    if component.bounds is None:
        return math.inf
    low, high = component.bounds
    return high - low + 1
