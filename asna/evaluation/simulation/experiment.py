"""Runs of one kind, batch after batch, with what has been read from them so far."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asna.evaluation.simulation.batches import Outcome, Summary
from asna.evaluation.simulation.estimators.base import Estimator, Reading, Sample
from asna.evaluation.simulation.pilots import Pilot, PilotOutcome, state_pilots, tail_pilots
from asna.evaluation.simulation.runner import Runner
from asna.evaluation.simulation.walk import Walk
from asna.runtime import progress
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.layout import NONE
from asna.solvers.simulation.runs import Course
from asna.solvers.simulation.tally import LEAST_RUNS, NORMAL_SCORE, Tally

MOST_GROWTH = 8  # of the number of runs, between two looks at the errors
_SPARE = 0.1  # more runs than the errors call for, so that the next look is likely the last
_FIRST_BATCHES = 4  # fixed, so that a result does not depend on the number of cores
_TRIAL_BATCHES = 2  # after a restart, which another may follow
_MOST_SAMPLES = 20_000_000  # durations that are kept for a quantile: 160 MB
_FEWEST_DRAWS = 1000  # so that the tail which pilots try is never the body of a law
_PILOT_RUNS = 8  # only the order of magnitude of a magnitude matters
_LEAST_PILOT_RUNS = 2  # where runs are long
_QUEUEING_ORDER = 2  # the work that piles up during a long duration grows as its square
_PILOTING = 1  # in a seed, to set pilots apart from ordinary runs
_CLOCK_ROUNDING = 1e-10  # relative, of a time that is the sum of many durations


def unknown(note: str, value: float = math.nan) -> Estimate:
    return Estimate(np.array(value), np.array(np.inf), note=note)


def growth_for(shortfall: float) -> float:
    """Of the number of runs, for an error so many times smaller: it falls as their root."""
    needed = min(shortfall, MOST_GROWTH) ** 2
    return min(MOST_GROWTH, (1 + _SPARE) * needed + _SPARE)


class Experiment:
    """A run lasts until `horizon`, and from there until the observed value in `stop_column` is true."""

    def __init__(self, number: int, horizon: float, stop_column: int = NONE) -> None:
        self.estimators: list[Estimator] = []
        self._number = number
        self._stop_column = stop_column
        self._started = 0
        self._pilots_started = 0
        self._restart(horizon)

    def _restart(self, horizon: float) -> None:
        self.horizon = horizon
        self._batches = 0
        self._is_endless = False
        self._readings: dict[Estimator, Reading] = {}
        self._summary = Summary()
        self._state_pilots: list[PilotOutcome] | None = None
        self._tail_pilots: list[PilotOutcome] = []
        self._piloted_draws = 0  # the number of draws for which the tails were tried

    def extend(self, runner: Runner, growth: float, budget: float) -> None:
        """Multiplies the number of runs by about `growth`, within a budget of events."""
        self._run(runner, growth, budget)
        if self._is_endless or runner.is_free_of_chance or not any(estimator.order for estimator in self.estimators):
            return
        if self._summary.runs < LEAST_RUNS:  # they have no interval yet, and pilots would be as costly as they are
            return
        walk = runner.walk(runner.automaton.initial, self._stop_column)
        if self._state_pilots is None:
            self._state_pilots = list(self._send(runner, state_pilots(walk)))
        self._pilot_tails(runner, walk)

    def can_improve(self, estimator: Estimator) -> bool:
        return not self._is_endless and self._magnitude(estimator) < math.inf

    def seen(self, estimator: Estimator) -> float:
        """The mean of the runs so far."""
        return self._readings[estimator].tally.value

    def events_needed(self, estimator: Estimator, tolerance: float) -> float:
        """The further events that a mean needs to meet the tolerance, if the runs so far were unlucky."""
        tally = self._readings[estimator].tally
        if tally.runs < LEAST_RUNS:  # as for an exponential time
            roughness = NORMAL_SCORE / math.sqrt(tally.runs) / 2
        elif tally.greatest:
            error = NORMAL_SCORE * tally.standard_error
            roughness = error / (abs(tally.value) + error) if error else 0.0
        else:
            roughness = 1.0
        return self._summary.events * ((roughness / tolerance) ** 2 - 1)

    def estimate(self, runner: Runner, estimator: Estimator) -> Estimate:
        result = self._estimate(runner, estimator)
        if result.error < math.inf and not runner.can_resolve(self._summary):
            return unknown(
                "its durations differ too much in length for a simulated clock to add them", float(result.value)
            )
        return result

    def _estimate(self, runner: Runner, estimator: Estimator) -> Estimate:
        if self._is_endless or estimator not in self._readings:
            return unknown("a run went on too long without settling it")
        magnitude = self._magnitude(estimator)
        sample = self._readings[estimator].main
        result = estimator.estimate(sample, magnitude)
        if estimator.is_at_start and not self._summary.is_random_at_start:
            return Estimate.exact(self._readings[estimator].tally.value)
        if runner.is_free_of_chance and (value := estimator.sure_value(sample)) is not None:
            return Estimate.exact(value, note=result.note).widened(_CLOCK_ROUNDING)
        if magnitude == math.inf and result.error:
            note = "from a state that the runs may have missed, it takes too long to follow, or for ever"
            return unknown(note, float(result.value) if np.isfinite(result.value) else math.nan)
        return result

    def course(self) -> Course:
        return Course(self.horizon, self._stop_column)

    def _run(self, runner: Runner, growth: float, budget: float) -> None:
        count = _TRIAL_BATCHES if self._started else _FIRST_BATCHES
        if self._batches:
            affordable = max(budget, 0) / self._summary.events
            wanted = int(self._batches * min(growth - 1, affordable))
            count = wanted - wanted % 2 + 2  # an even number keeps two cores busy
        courses = [((self._number, self._started + k), self.course()) for k in range(count)]
        self._started += count
        for done, outcome in enumerate(runner.run(self.estimators, courses), 1):
            self._is_endless = outcome.is_endless
            if self._is_endless:
                break
            self._add(runner, outcome)
            progress.report("simulating", done, count)

    def _add(self, runner: Runner, outcome: Outcome) -> None:
        self._batches += 1
        self._summary += outcome.summary
        for estimator, reading in zip(self.estimators, outcome.readings, strict=True):
            earlier = self._readings.get(estimator)
            self._readings[estimator] = reading if earlier is None else _merged(earlier, reading)

    def _pilot_course(self, pilot: Pilot) -> Course:
        return replace(self.course(), start=pilot.start, least_runs=_LEAST_PILOT_RUNS, most_runs=_PILOT_RUNS)

    def _send(self, runner: Runner, pilots: list[Pilot]) -> Iterator[PilotOutcome]:
        """Nothing comes from a pilot that met a fault, nor after one that went on too long."""
        first = self._pilots_started
        self._pilots_started += len(pilots)
        courses = [((self._number, first + k, _PILOTING), self._pilot_course(pilot)) for k, pilot in enumerate(pilots)]
        for pilot, (_, course), outcome in zip(pilots, courses, runner.run(self.estimators, courses), strict=True):
            if outcome.summary.events:
                yield PilotOutcome(pilot, course.horizon, outcome)
            if outcome.is_endless:
                return

    def _pilot_tails(self, runner: Runner, walk: Walk) -> None:
        """More runs would show more of a tail, so what lies beyond is tried anew as they grow."""
        if self._summary.events > self._piloted_draws:
            self._piloted_draws = max(MOST_GROWTH * self._summary.events, _FEWEST_DRAWS)
            order = max(_QUEUEING_ORDER, *(estimator.order for estimator in self.estimators))
            pilots = tail_pilots(runner.automaton, walk, self._piloted_draws, order)
            self._tail_pilots = list(self._send(runner, pilots))

    def _excess(self, estimator: Estimator, report: PilotOutcome, rate: float = 0.0) -> float:
        """What a pilot's run brings beyond that which a steady `rate` would."""
        if report.outcome.is_endless:
            return math.inf
        return abs(report.outcome.magnitudes[self.estimators.index(estimator)] - rate * report.horizon)

    def _magnitude(self, estimator: Estimator, rate: float = 0.0) -> float:
        """The most that one run of a kind which was never seen could add to the estimator's sum."""
        if not estimator.order:
            return 0.0
        reports = [*(self._state_pilots or ()), *self._tail_pilots]
        magnitudes = (
            self._excess(estimator, report, rate) * report.pilot.discount(self._summary) for report in reports
        )
        return max(magnitudes, default=0.0)


def _merged(old: Reading, new: Reading) -> Reading:
    drift = old.drift + new.drift if old.drift and new.drift else None
    rest = old.rest + new.rest if old.rest and new.rest else None
    return Reading(_joined(old.main, new.main), drift, rest)


def _joined(old: Sample, new: Sample) -> Sample:
    if isinstance(old, Tally):
        assert isinstance(new, Tally)
        return old + new
    assert isinstance(new, list)
    return old + new if sum(map(len, old)) < _MOST_SAMPLES else old
