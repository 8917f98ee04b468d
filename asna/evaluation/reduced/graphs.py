"""The graph of a reduced model. One that is too large is a refusal, since another method may still serve."""

from __future__ import annotations

from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.model.automaton import Automaton
from asna.reduction.phases import expand_phases
from asna.runtime.errors import LimitError
from asna.solvers.estimate import OverBudget


def graph_of(automaton: Automaton, max_states: int) -> StateGraph:
    try:
        return StateGraph(explore(expand_phases(automaton), max_states))
    except LimitError:
        raise OverBudget("the graph is too large") from None
