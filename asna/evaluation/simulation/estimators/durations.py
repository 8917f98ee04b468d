"""Estimators of the moments, curves and quantiles of durations."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asna.evaluation.simulation.estimators.base import (
    WARM_UP_SHARE,
    Estimator,
    Gain,
    Reading,
    Sample,
    density_of,
    first_rows,
    tally_of,
)
from asna.matrices.arrays import Floats, Integers, Mask, sums_by
from asna.model.measures import CURVES
from asna.solvers.estimate import Estimate
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.density import Ladder
from asna.solvers.simulation.layout import RESOLUTION
from asna.solvers.simulation.runs import Runs, Taper
from asna.solvers.simulation.tally import Tally, quantile_of

_LAST_BEGINNING = 0.75  # the share of a run for the long run after which durations are only followed to their ends
_TIMES_IN_A_DURATION = 4  # its two ends, and a pause
_LEAST_WEIGHT = 1e-300  # stands for 0 in a run in which no duration begins


@dataclass(frozen=True, eq=False)
class Summarised(Estimator):
    """One function of some durations, each of which belongs to a run and has a weight."""

    function: str
    argument: float
    ladder: Ladder | None  # for a density or a hazard

    @property
    def order(self) -> float:
        if self.function in ("variance", "std"):
            return 2
        return self.argument if self.function in ("mean", "moment") else 0

    def summarise(self, durations: Floats, weights: Floats, owners: Integers, runs: Runs) -> Sample:
        function = self.function
        x = self.argument
        if function in CURVES:  # a duration is a difference of times, and as inexact as they are
            rounding = _TIMES_IN_A_DURATION * RESOLUTION * runs.latest
            durations = np.where(abs(durations - x) <= rounding, x, durations)

        def sums(terms: Floats | Mask | float) -> Floats:
            return sums_by(owners, terms * weights, len(runs.firsts))

        if function == "quantile":
            return [durations]
        is_over = (durations <= x * (1 + SAME_TIME)) & (durations < np.inf)
        if self.ladder:
            near = self.ladder.covers(durations)
            at_risk = sums(1.0 if function == "pdf" else ~is_over)
            return self.ladder.tally(durations[near], weights[near], owners[near], at_risk)
        if function in ("cdf", "survival"):
            return Tally.of(sums(is_over == (function == "cdf")), sums(1.0))
        if function == "laplace":
            return Tally.of(sums(np.where(durations < np.inf, np.exp(-x * durations), 0)), sums(1.0))
        if function in ("variance", "std"):
            return Tally.of(sums(durations**2), sums(durations), sums(1.0))
        return Tally.of(sums(durations**x), sums(1.0))

    def estimate(self, sample: Sample, magnitude: float) -> Estimate:
        count = sample.weight if isinstance(sample, Tally) else sum(map(len, sample))
        if not count:
            return Estimate(np.array(np.nan), np.array(np.inf), note="no run showed this duration")
        if not isinstance(sample, Tally):
            return quantile_of(np.concatenate(sample), self.argument)
        if self.ladder:
            return density_of(self.ladder, sample, 1.0)
        if sample.greatest == np.inf:
            return Estimate.exact(np.inf, note="the duration may never end")
        if self.function in ("variance", "std"):
            variance = sample.variance(max(sample.greatest, magnitude) or 1.0)
            return variance if self.function == "variance" else variance.root()
        return super().estimate(sample, magnitude)


@dataclass(frozen=True, eq=False)
class UntilGoal(Summarised):
    """What is earned before the goal; infinite in a run that has not met it."""

    gain: Gain
    goal: int
    counts_all_time: bool = False

    @property
    def is_at_start(self) -> bool:
        return self.function in ("cdf", "survival") and not self.argument and self.counts_all_time

    def _earned(self, runs: Runs) -> Floats:
        rows = np.arange(len(runs.ends))
        met = first_rows(runs, runs.column(self.goal) != 0)
        if self.gain.rules is None:
            amounts = self.gain.terms(runs) * (runs.ends - runs.begins)
        else:
            amounts = self.gain.terms(runs) * (runs.ends > 0)  # completions at time 0 belong to the start
        earned = runs.per_run(np.where(rows < met[runs.run_of], amounts, 0))
        return np.where(met < len(rows), earned, np.inf)

    def read(self, runs: Runs, horizon: float) -> Reading:
        count = len(runs.firsts)
        earned = runs.shared((self.goal, self.gain.key), lambda: self._earned(runs))
        return Reading(self.summarise(earned, np.ones(count), np.arange(count), runs))

    def magnitude(self, runs: Runs, horizon: float) -> float:
        return float((abs(self._earned(runs)) ** self.order).mean())

    def sure_value(self, sample: Sample) -> float | None:
        if not isinstance(sample, Tally):
            return float(sample[0][0])
        if self.function in ("variance", "std") and sample.greatest < np.inf:
            return 0.0
        return None if self.ladder else super().sure_value(sample)


class Occurrences(NamedTuple):
    durations: Floats
    weights: Floats
    owners: Integers  # the run of each
    drift: Tally  # of their number, beside the first half of each run
    cut: Tally  # the number that the end of a run cut off


@dataclass(frozen=True, eq=False)
class Recurring(Summarised):
    """Stays, or with `rules` intervals, that begin in the middle of a run."""

    column: int  # the set, or the condition under which time counts
    rules: Mask | None

    def _marks(self, runs: Runs) -> tuple[Integers, Mask]:
        """The rows with which a duration begins or has ended, and at which of them one begins."""
        if self.rules is not None:
            marks = np.flatnonzero(self.rules[runs.rules]) + 1
            return marks, np.ones(len(marks), dtype=bool)
        lasting = np.flatnonzero(runs.is_lasting)
        inside = runs.values[lasting, self.column] != 0
        changes = np.flatnonzero(inside[1:] != inside[:-1]) + 1
        return lasting[changes], inside[changes]

    def _counted(self, runs: Runs, stop: float, edges: Integers) -> Floats:
        """The time that counts from each of these rows to the next."""
        spans = np.minimum(runs.ends, stop) - runs.begins
        return np.add.reduceat(np.where(runs.column(self.column) != 0, spans, 0), edges)

    def read(self, runs: Runs, horizon: float) -> Reading:
        found = runs.shared(Gain(self.column, self.rules).key, lambda: self._occurrences(runs, horizon))
        return Reading(self.summarise(found.durations, found.weights, found.owners, runs), found.drift, found.cut)

    def _occurrences(self, runs: Runs, horizon: float) -> Occurrences:
        marks, begins = self._marks(runs)
        owners = runs.run_of[marks]
        is_whole = np.append(owners[1:] == owners[:-1], False)[: len(marks)]
        durations = self._counted(runs, horizon, marks)
        return occurrences_of(
            runs, horizon, owners[begins], runs.begins[marks][begins], durations[begins], is_whole[begins]
        )

    def magnitude(self, runs: Runs, horizon: float) -> float:
        """By the longest duration of each run, be it cut off by the start or the end."""
        edges = np.union1d(self._marks(runs)[0], runs.firsts)
        pieces = self._counted(runs, horizon, edges)
        longest = np.maximum.reduceat(pieces, np.searchsorted(edges, runs.firsts))
        return float((longest**self.order).mean())


def occurrences_of(
    runs: Runs, horizon: float, owners: Integers, beginnings: Floats, durations: Floats, is_whole: Mask
) -> Occurrences:
    """Weighs each duration by when in its run it begins."""
    count = len(runs.firsts)
    early = _taper_until(horizon / 2).height(beginnings)
    late = _taper_until(horizon).height(beginnings)
    chosen = np.flatnonzero((late > 0) & is_whole)
    sizes = np.maximum(sums_by(owners, late, count), _LEAST_WEIGHT)
    drift = Tally.of(sums_by(owners, late - 2 * early, count), sizes)
    cut = tally_of(sums_by(owners, ((late > 0) & ~is_whole).astype(float), count))
    return Occurrences(durations[chosen], late[chosen], owners[chosen], drift, cut)


def _taper_until(end: float) -> Taper:
    return Taper(WARM_UP_SHARE * end, _LAST_BEGINNING * end)
