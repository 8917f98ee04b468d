"""Statistics of `waiting_time` on a graph: the passage of a marked customer, from its arrival in the long run."""

from __future__ import annotations

from dataclasses import replace

from asna.evaluation.exact.durations import Durations, check_recurs, entries_into
from asna.evaluation.exact.processes import view_of
from asna.evaluation.exact.workspace import Workspace
from asna.evaluation.queues import marked_queue
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.matrices.arrays import Mask, Sparse, entries_where, row_sums
from asna.model.measures import Duration, Waiting
from asna.solvers.passage import Passage
from asna.solvers.process import Process
from asna.solvers.solver import solver_of


class Waits(Durations):
    def __init__(self, workspace: Workspace, warnings: list[str]) -> None:
        super().__init__(workspace)
        self._warnings = warnings

    def _passage(self, duration: Duration) -> Passage:
        assert isinstance(duration, Waiting)
        if duration not in self._passages:
            self._passages[duration] = self._marked_passage(duration)
        return self._passages[duration]

    def _marked_passage(self, waiting: Waiting) -> Passage:
        marked = marked_queue(self._workspace.graph, waiting, self._warnings)
        graph = StateGraph(explore(marked.automaton))
        process = view_of(graph).process
        is_marked = graph.holds(marked.is_marked)
        is_done = graph.holds(marked.is_done)
        unmarked = _closed_to(process, is_marked)
        options = self._workspace.options
        self._activity = solver_of(unmarked, options).long_run(None)
        entries = entries_into(process, is_marked)
        frequency = self._activity.weighted(row_sums(entries.flows))
        check_recurs(frequency)
        per_arrival = self._activity / frequency
        return Passage.after_entry(unmarked, entries, process, is_done, is_marked & ~is_done, per_arrival, options)


def _closed_to(process: Process, states: Mask) -> Process:
    """Without the transitions into these states, which are too unlikely to be missed."""

    def others(matrix: Sparse) -> Sparse:
        return entries_where(matrix, ~states[matrix.indices])

    clocks = replace(process.clocks, kept=others(process.clocks.kept)) if process.clocks else None
    return Process(process.start * ~states, others(process.renewing), clocks)
