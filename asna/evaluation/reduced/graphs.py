"""The graph of a reduced model. One that is too large is a refusal, since another method may still serve."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress

from asna.generation.census import is_surely_too_large
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.model.automaton import Automaton
from asna.reduction.phases import expand_phases
from asna.runtime.errors import LimitError
from asna.solvers.estimate import OverBudget


def graph_of(automaton: Automaton, max_states: int) -> StateGraph:
    graph = graph_within(automaton, max_states, lambda most: StateGraph(explore(expand_phases(automaton), most)))
    if graph is None:
        raise OverBudget("the graph is too large")
    return graph


def graph_within(automaton: Automaton, max_states: int, build: Callable[[int], StateGraph]) -> StateGraph | None:
    """What `build` gives, or None if that has more states. It is not called where this can be foreseen."""
    with suppress(LimitError):
        if not is_surely_too_large(expand_phases(automaton), max_states):
            return build(max_states)
    return None
