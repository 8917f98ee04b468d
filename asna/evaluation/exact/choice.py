"""The exact method that suits a graph, and its default tolerance."""

from __future__ import annotations

from asna.evaluation.engine import Engine
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.exact.markov_view import MarkovView
from asna.evaluation.exact.processes import view_of
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.model.automaton import Automaton, Timing
from asna.reduction.phases import expand_phases
from asna.solvers.estimate import NotApplicable, Options

EXACT_TOLERANCE = 1e-8  # about half the digits of a double, which leaves the other half to rounding
RENEWAL_TOLERANCE = 1e-6  # inverting a Laplace transform magnifies rounding, and so keeps fewer digits


def tolerance_of(view: MarkovView) -> float:
    return RENEWAL_TOLERANCE if view.process.clocks else EXACT_TOLERANCE


def engine_for(graph: StateGraph, tolerance: float | None, max_states: int) -> Engine:
    """As `exact_engine`, also for a model that varies with time."""
    if not graph.automaton.varies:
        return exact_engine(graph, tolerance, max_states)
    from asna.evaluation.varying.engine import VaryingEngine

    return VaryingEngine(graph, tolerance)


def exact_engine(graph: StateGraph, tolerance: float | None, max_states: int) -> ExactEngine:
    """Raises `NotApplicable`, with the events and the state in the way, if no exact method applies."""
    try:
        view = view_of(graph)
    except NotApplicable:
        from asna.evaluation.exact.overlapping import overlapping_engine

        if graph.automaton.varies:
            raise
        if engine := overlapping_engine(graph, Options(tolerance or RENEWAL_TOLERANCE), max_states):
            return engine
        raise
    return ExactEngine(view, Options(tolerance or tolerance_of(view)))


def semi_markov_view(automaton: Automaton, max_states: int) -> MarkovView | None:
    """The model with all its clocks kept as clocks, if every transition restarts every one."""
    kept = frozenset(event.name for event in automaton.events if event.timing is Timing.AFTER)
    graph = StateGraph(explore(expand_phases(automaton, kept), max_states))
    try:
        view = view_of(graph)
    except NotApplicable:
        return None
    clocks = view.process.clocks
    if clocks and clocks.kept.nnz:
        return None
    return view
