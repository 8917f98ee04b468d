"""A graph read as a Markov process."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask, sums_by, without_loops
from asna.model.measures import Completions
from asna.solvers.process import Process


class MarkovView:
    """Ties the arrays of a process to the events of its graph, so that measures can count completions."""

    def __init__(self, graph: StateGraph) -> None:
        assert not graph.automaton.varies, "the rates on its arcs are only factors"
        self.graph = graph

    @cached_property
    def process(self) -> Process:
        return Process(self.graph.start, self.graph.rates)

    def activities(self, arcs: Integers) -> Integers:
        """The activity that drives each of these timed arcs."""
        return self.graph.sources(arcs)

    def split(self, completions: Completions) -> tuple[Process, Process]:
        """The transitions without any such completion, and those with one, loops included."""
        graph = self.graph
        is_counted = self._counted_rules(completions)

        def counts(arcs: Integers) -> Integers:
            return is_counted[graph.arcs.rules[arcs]].astype(int)

        sources = graph.sources(graph.timed_arcs)
        uncounted, counted = graph.landing(graph.timed_arcs, sources, graph.size, counts, bits=1)
        return Process(graph.start, without_loops(uncounted)), Process(graph.start, counted)

    def earnings(self, completions: Completions, gain: Callable[[Integers], Floats]) -> Floats:
        """The reward that pays at each such completion. `gain` gives its amount in some nodes of the space."""
        arcs, amounts = self.graph.earnings(completions, gain)
        return sums_by(self.activities(arcs), amounts, self.process.renewing.shape[0])

    def _counted_rules(self, completions: Completions) -> Mask:
        return self.graph.rules_where(lambda rule: rule.is_among(completions))
