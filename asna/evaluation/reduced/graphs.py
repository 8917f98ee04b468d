"""The graph of a reduced model. One that is too large is a refusal, since another method may still serve."""

from __future__ import annotations

from contextlib import suppress

from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.model.automaton import Automaton
from asna.reduction.phases import expand_phases
from asna.runtime.errors import LimitError
from asna.solvers.estimate import OverBudget


def graph_of(automaton: Automaton, max_states: int) -> StateGraph:
    with suppress(LimitError):
        return StateGraph(explore(expand_phases(automaton), max_states))
    raise OverBudget("the graph is too large")
