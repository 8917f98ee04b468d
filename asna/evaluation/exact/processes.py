"""Reads a graph as a Markov process, or as a Markov regenerative one, or says what stands in the way."""

from __future__ import annotations

from asna.evaluation.exact.markov_view import MarkovView
from asna.generation.graph import StateGraph
from asna.model.automaton import Timing
from asna.solvers.estimate import NotApplicable


def view_of(graph: StateGraph) -> MarkovView:
    """Raises `NotApplicable`, with the events and the state in the way, if the process is not regenerative."""
    if graph.automaton.varies:
        raise NotApplicable(graph.automaton.what_varies)
    has_clock = graph.rules_where(lambda rule: rule.event.timing is Timing.AFTER)
    if not has_clock.any() or not has_clock[graph.arcs.rules].any():
        return MarkovView(graph)
    from asna.evaluation.exact.renewal_view import RenewalView

    return RenewalView(graph)
