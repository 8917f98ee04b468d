"""The estimator of waiting times. It follows every customer, and so is independent of the exact method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from asna.evaluation.queues import first_fault, no_queue, rules_among
from asna.evaluation.simulation.estimators.base import Reading
from asna.evaluation.simulation.estimators.durations import Occurrences, Recurring, occurrences_of
from asna.matrices.arrays import Floats, Integers, Mask
from asna.model.automaton import Automaton
from asna.model.measures import Waiting
from asna.solvers.simulation.queue import last_rows
from asna.solvers.simulation.runs import Runs


@dataclass(frozen=True, eq=False)
class Waits(Recurring):
    """`column` holds the length of the queue, and `rules` are the arrivals."""

    automaton: Automaton
    waiting: Waiting

    def _waits(self, runs: Runs, horizon: float) -> tuple[Integers, Floats, Mask]:
        """The rows that end with an arrival, how long each waits within its run, and whether that is all."""
        assert self.rules is not None
        lengths = runs.values[:, self.column]
        if not (lengths >= 0).all():
            raise no_queue(self.waiting, "it is negative, or has no value")
        if fault := first_fault(self.automaton, self.waiting, runs.rules, np.diff(lengths, append=0.0)):
            raise fault[1]
        is_first = np.bincount(runs.firsts, minlength=len(lengths)) > 0
        leaves = rules_among(self.automaton, self.waiting.leaving)[runs.rules]
        seed = runs.ends[:: max(len(lengths) // 8, 1)].view(np.uint64)  # the runs themselves are the source of chance
        lasts = last_rows(lengths.astype(np.int64), is_first, leaves, np.random.default_rng(seed).random(len(lengths)))
        rows = np.flatnonzero(self.rules[runs.rules])
        is_whole = lasts[rows] >= 0
        return rows, np.where(is_whole, runs.ends[lasts[rows]], horizon) - runs.ends[rows], is_whole

    def read(self, runs: Runs, horizon: float) -> Reading:
        found = runs.shared(self.waiting, lambda: self._occurrences(runs, horizon))
        return Reading(self.summarise(found.durations, found.weights, found.owners, runs), found.drift, found.cut)

    def _occurrences(self, runs: Runs, horizon: float) -> Occurrences:
        rows, waits, is_whole = self._waits(runs, horizon)
        return occurrences_of(runs, horizon, runs.run_of[rows], runs.ends[rows], waits, is_whole)

    def magnitude(self, runs: Runs, horizon: float) -> float:
        """By the waits of a run beyond as many usual ones: a long hold-up keeps many customers waiting."""
        _, waits, _ = self._waits(runs, horizon)
        sizes = np.maximum(waits, 0.0) ** self.order
        return float(np.maximum(sizes - 2 * np.mean(sizes), 0.0).sum() / len(runs.firsts)) if len(sizes) else 0.0
