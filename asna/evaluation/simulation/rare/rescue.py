"""Hands to splitting the questions that plain runs cannot answer within the budget, and weighs the two answers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

from asna.evaluation.simulation.design import Measurement
from asna.evaluation.simulation.estimators.rewards import ValueAt
from asna.evaluation.simulation.experiment import unknown
from asna.evaluation.simulation.long_run import LongRun
from asna.evaluation.simulation.rare import doubts
from asna.evaluation.simulation.rare.experiment import NOT_RARE, Splitting
from asna.evaluation.simulation.rare.settling import long_enough, time_to_settle
from asna.evaluation.simulation.rare.targets import Target, is_same, target_of
from asna.evaluation.simulation.runner import Runner
from asna.model import expressions as ex
from asna.solvers.estimate import Estimate
from asna.solvers.method import Method
from asna.solvers.simulation.splitting.layout import PASSAGE
from asna.solvers.simulation.tally import CONFIDENCE

METHOD = Method(f"simulation with splitting, {CONFIDENCE:.0%} confidence", "interval")

_LIKELY = 0.05  # a passage that so many of the runs make is not rare, however long they are
_AGE_SHARE = 0.1  # of the tolerance, for the bias from clocks that cannot be older than a run
_MOST_ATTEMPTS = 128  # each has pilots of its own, and more would use up the default budget on those
_SLACK = 1.5  # on two intervals, so that they practically never fail to meet by chance
_DISAGREEMENT = "plain runs and splitting disagree"


class Rescue:
    """Each measurement is taken over once at most. Those with one target share their runs."""

    def __init__(self, runner: Runner, observed: Sequence[ex.Expression], tolerance: float) -> None:
        self._runner = runner
        self._observed = observed
        self._tolerance = tolerance
        self._targets: dict[Measurement, Target] = {}
        self._attempts: dict[Target, Splitting | str] = {}  # or why there is none

    @cached_property
    def _slowness(self) -> str:
        return doubts.about_speed(self._runner.automaton)

    @cached_property
    def _doubt_of_elapsed(self) -> str:
        return doubts.about_elapsed(self._runner.automaton)

    def is_futile(self, measurement: Measurement) -> bool:
        """Whether plain runs cannot meet the tolerance, and are too slow to spend the budget on a rough value."""
        return measurement in self._targets and bool(self._slowness)

    def is_due(self, measurement: Measurement) -> bool:
        """Whether it is time to take the measurement over."""
        experiment, estimator = measurement
        if measurement in self._targets or self._runner.is_free_of_chance:
            return False
        target = target_of(estimator, self._observed, self._runner.automaton)
        if target is None or not target.horizon:
            return False
        if not experiment.can_improve(estimator):
            return target.is_mean_life
        if isinstance(experiment, LongRun) and not experiment.is_settled:
            return False
        seen = experiment.seen(estimator)
        is_likely = target.earning == PASSAGE and not target.is_mean_life and seen > _LIKELY
        return not is_likely and experiment.events_needed(estimator, self._tolerance) > self._runner.events_left

    def take_over(self, measurement: Measurement) -> None:
        target = target_of(measurement.estimator, self._observed, self._runner.automaton)
        assert target is not None
        self._targets[measurement] = target
        if target not in self._attempts:
            self._attempts[target] = self._attempt(measurement, target)

    def _attempt(self, measurement: Measurement, target: Target) -> Splitting | str:
        runner = self._runner
        if len(self._attempts) >= _MOST_ATTEMPTS:
            return f"it takes {_MOST_ATTEMPTS} values at most; ask for fewer times"
        if doubt := doubts.about_laws(runner.automaton, target.horizon) or self._slowness or self._doubt_of_elapsed:
            return doubt
        horizon = target.horizon
        if target.is_mean_life:
            settling = time_to_settle(runner, target.gain, self._tolerance)
            if settling is None:
                return "the hazard was not seen to settle"
            horizon = settling
        elif target.is_long_run:
            assert isinstance(measurement.experiment, LongRun)
            if measurement.experiment.has_other_ends(runner):
                return "runs may end up in different closed classes"
            horizon = measurement.experiment.horizon
        if target.is_long_run:
            horizon = long_enough(runner.automaton, horizon, _AGE_SHARE * self._tolerance)
        return Splitting(runner, len(self._attempts), target, horizon, self._tolerance)

    def _attempt_at(self, measurement: Measurement) -> Splitting | str:
        return self._attempts[self._targets[measurement]] if measurement in self._targets else ""

    def _opposite(self, measurement: Measurement) -> Splitting | None:
        """That of the probability which is 1 less this one, as the unreliability is beside the reliability."""
        estimator = measurement.estimator
        if not isinstance(estimator, ValueAt) or not estimator.is_condition:
            return None
        for other, target in self._targets.items():
            attempt = self._attempts[target]
            if not isinstance(other.estimator, ValueAt) or not isinstance(attempt, Splitting):
                continue
            is_alike = other.estimator.is_condition and other.estimator.time == estimator.time
            if is_alike and is_same(ex.apply("not", target.gain), self._observed[estimator.column]):
                return attempt
        return None

    def splitting(self, measurement: Measurement) -> Splitting | None:
        """The experiment that is at work in place of the plain one."""
        attempt = self._attempt_at(measurement)
        return attempt if isinstance(attempt, Splitting) and not attempt.doubt else None

    def better(self, measurement: Measurement, plain: Estimate) -> Estimate:
        """Than the estimate from plain runs, or else that one, with a word on why."""
        attempt = self._attempt_at(measurement)
        split = attempt.estimate() if isinstance(attempt, Splitting) else unknown(attempt)
        if not attempt and (opposite := self._opposite(measurement)):
            split = replace(Estimate.exact(1.0) - opposite.estimate(), note="")
        if split.error < math.inf:
            if abs(split.value - plain.value) > _SLACK * (split.error + plain.error):
                return replace(plain.unvouched(), note=_DISAGREEMENT)
            return plain if plain.error < split.error else replace(split, method=METHOD)
        if split.note in ("", NOT_RARE):
            return plain
        notes = [plain.note] if plain.note else []
        return replace(plain, note="; ".join([*notes, f"splitting did not help: {split.note}"]))
