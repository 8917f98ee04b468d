"""What every method of solution offers to the evaluation of indicators."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Protocol

from asna.evaluation.solution import Savings, Solution
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.solvers.estimate import Estimate, NotApplicable

# The measures that are wanted, each with its times in increasing order.
Questions = Mapping[Measure, Floats]

# A measure's value at each of its times, or why a method cannot give it.
Answer = Estimate | NotApplicable

# Solves another model's indicators by its own plan: at some times, and to a tolerance or with None to that asked for.
SolveAlone = Callable[[Automaton, Floats, float | None], Solution]


class Engine(Protocol):
    """One method at work on one model."""

    @property
    def tolerance(self) -> float:
        """The relative error that its answers are held to."""

    @property
    def warnings(self) -> list[str]: ...

    @property
    def graph(self) -> StateGraph | None:
        """The graph that the method solves, if it builds one."""

    @property
    def savings(self) -> Savings:
        """The reductions behind its answers so far."""

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        """The value of each measure at its times, or why this method cannot give it."""

    def probabilities(self, times: Floats) -> Estimate:
        """P_k(t) for the states of `graph`, with shape (times, states). May raise `NotApplicable`."""

    def refine(self, shortfall: float) -> bool:
        """Prepares to answer with errors this many times smaller; false if it can do no better."""
