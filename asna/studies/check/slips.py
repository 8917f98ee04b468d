"""The signs of common modelling slips: parts of a model that are valid, yet do nothing."""

from __future__ import annotations

import numpy as np

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Mask
from asna.model.automaton import Automaton, Rule, Timing
from asna.model.expressions import Expression
from asna.runtime.errors import ModelError

_MOST_DEAD_ENDS = 10  # that are listed; a rough choice
_ARCS_AT_ONCE = 1 << 20  # bounds the temporary array that numpy makes of an index
_MOST_STATES_SEARCHED = 200_000  # for a state in which an idle situation holds; a rough choice, to keep it quick


def find_slips(automaton: Automaton, graph: StateGraph, is_failed: Mask) -> list[str]:
    """A warning for each. `automaton` is the model as it was written, before its phases were expanded."""
    warnings = [*_idle_situations(graph), *_dead_ends(graph, is_failed)]
    if automaton.criteria and not is_failed.any():
        warnings.append("no failure state can be reached")
    return [*warnings, *_constant_components(automaton, graph), *_unused_parameters(automaton)]


def _idle_situations(graph: StateGraph) -> list[str]:
    """Those that give no arc. A situation of a family counts as idle only if it is so in every member."""
    busy = set()
    rule_at: dict[str, Rule] = {}
    for rule, is_used in zip(graph.automaton.rules, _used_rules(graph), strict=True):
        if rule.situation.completes:
            place = str(rule.situation.place)
            rule_at[place] = rule
            if is_used:
                busy.add(place)
    return [
        f"{place}: this situation of '{rule.event.family}' {_why_idle(graph, rule)}"
        for place, rule in rule_at.items()
        if place not in busy
    ]


def _used_rules(graph: StateGraph) -> Mask:
    is_used = np.zeros(len(graph.automaton.rules), dtype=bool)
    for first in range(0, len(graph.arcs.rules), _ARCS_AT_ONCE):
        is_used[graph.arcs.rules[first : first + _ARCS_AT_ONCE]] = True
    return is_used


def _why_idle(graph: StateGraph, rule: Rule) -> str:
    if graph.size >= _MOST_STATES_SEARCHED or not _holds_somewhere(graph, rule.situation.guard):
        return "never holds"
    pace = "weight" if rule.event.timing is Timing.INSTANT else "rate"
    reason = f"holds only where its {pace} is 0"
    if graph.automaton.criteria:
        reason += ", or in failure states"
    return reason


def _holds_somewhere(graph: StateGraph, guard: Expression) -> bool:
    try:
        return bool(graph.holds(guard).any())
    except ModelError:  # in a failure state, where conditions need no value
        return False


def _dead_ends(graph: StateGraph, is_failed: Mask) -> list[str]:
    if any(event.calendar and not event.calendar.interval for event in graph.automaton.events):
        return []  # a mission ends with its last date
    has_no_arc = np.diff(graph.arcs.offsets)[~graph.is_instant] == 0
    ends = np.flatnonzero(has_no_arc & ~is_failed)
    warnings = []
    for state in ends[:_MOST_DEAD_ENDS]:
        vector = graph.automaton.show(graph.vector(state))
        warnings.append(f"state {vector} is a dead end: no event can occur in it, and it is no failure state")
    if len(ends) > _MOST_DEAD_ENDS:
        warnings.append(f"and {len(ends) - _MOST_DEAD_ENDS:,} more dead ends")
    return warnings


def _constant_components(automaton: Automaton, graph: StateGraph) -> list[str]:
    # One pass over the packed states finds the bits in which any of them differs from the first.
    states = graph.space.states
    changed_bits = np.bitwise_or.reduce(states ^ states[0], axis=0).tolist()
    warnings = []
    for component, field in zip(automaton.components, graph.space.layout.fields, strict=False):
        if not (changed_bits[field.word] >> field.shift) & field.mask:
            warnings.append(f"{component.place}: the component '{component.name}' never changes")
    return warnings


def _unused_parameters(automaton: Automaton) -> list[str]:
    return [
        f"{parameter.place}: the parameter '{parameter.name}' is never used"
        for parameter in automaton.parameters
        if parameter.name in automaton.unused_parameters
    ]
