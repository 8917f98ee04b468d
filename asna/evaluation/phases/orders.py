"""The model with phases at each order that is tried, and what it has answered."""

from __future__ import annotations

import numpy as np

from asna.evaluation.engine import Answer, Questions
from asna.evaluation.exact.choice import engine_for
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.reduction.phases import expand_phases
from asna.solvers.estimate import Estimate


class ExpandedModel:
    """A model whose laws are all phase-type, solved as a Markov chain. Each measure is computed once."""

    def __init__(self, automaton: Automaton, max_states: int, tolerance: float) -> None:
        self.graph = StateGraph(explore(expand_phases(automaton), max_states))
        self.engine = engine_for(self.graph, tolerance, max_states)
        self._answers: dict[Measure, Answer] = {}

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        new = {measure: times for measure, times in questions.items() if measure not in self._answers}
        self._answers |= self.engine.answer(new)
        return self._answers


def gap_between(one: Answer, other: Answer) -> Floats:
    """The absolute difference of the values; infinite where only one of them has a value."""
    if not isinstance(one, Estimate) or not isinstance(other, Estimate):
        return np.array(np.inf)
    is_same = (one.value == other.value) | (np.isnan(one.value) & np.isnan(other.value))
    difference = np.nan_to_num(abs(one.value - other.value), nan=np.inf, posinf=np.inf)
    return np.where(is_same, 0, difference)
