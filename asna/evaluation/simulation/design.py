"""Chooses the experiment and the estimator for each measure and time."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asna.evaluation.indicators import depends_on_time
from asna.evaluation.simulation.changes import Changes
from asna.evaluation.simulation.estimators.base import Estimator, Gain
from asna.evaluation.simulation.estimators.durations import Recurring, UntilGoal
from asna.evaluation.simulation.estimators.rewards import CompletionsAt, RateInTheLongRun, Reached, TotalAt, ValueAt
from asna.evaluation.simulation.estimators.waits import Waits
from asna.evaluation.simulation.experiment import Experiment
from asna.evaluation.simulation.long_run import LongRun
from asna.evaluation.simulation.windows import Windows
from asna.matrices.arrays import Floats, Mask
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Timing
from asna.model.laws import Law, number
from asna.model.measures import CURVES, Completions, Interval, Measure, Reach, Reward, Statistic, TimeTo, Waiting
from asna.model.operators import Kind
from asna.model.timed.factors import at_time
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.relevance import written_components
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.density import Ladder
from asna.solvers.simulation.layout import NONE
from asna.solvers.ticks import as_fraction

_MOST_DIAGNOSTICS = 12  # columns for the components; more of them are observed in sums
_TIME_RATIO = 3  # between the latest and the earliest time that share runs


class Measurement(NamedTuple):
    experiment: Experiment
    estimator: Estimator


class Design:
    """`measurements` has no entry for what simulation cannot estimate. `verdicts` may then have the answer."""

    def __init__(
        self, automaton: Automaton, questions: Mapping[Measure, Floats], windows: Windows, tolerance: float
    ) -> None:
        self._automaton = automaton
        self._windows = windows
        self._observed: list[ex.Expression] = []
        self._prints = Fingerprints()
        self._columns: dict[int, int] = {}  # by their fingerprints, so that equal expressions share one
        means = [event.law.distribution.mean for event in automaton.events if event.law]
        self._changes = Changes(automaton, list(questions))
        self.long_run = LongRun(0, max([self._changes.scale, *means]), tolerance)
        self.verdicts: dict[tuple[Measure, float], Estimate] = {}
        self._experiments: dict[tuple[int, float], Experiment] = {(NONE, math.inf): self.long_run}
        self.measurements: dict[tuple[Measure, float], Measurement] = {}
        for measure, times in questions.items():
            if depends_on_time(measure):
                for time in times.tolist():
                    self._add(measure, [time])
            else:
                self._add(measure, times.tolist())
        self._add_diagnostics()
        self.observed = tuple(self._observed)

    def _add(self, measure: Measure, times: list[float]) -> None:
        """One measurement for all these times."""
        if verdict := self._changes.verdict(measure, times[0]):
            self.verdicts |= {(measure, time): verdict for time in times}
            return
        measurement = self._measurement(measure, times[0])
        if measurement is None:
            return
        measurement.experiment.estimators.append(measurement.estimator)
        for time in times:
            self.measurements[measure, time] = measurement

    def _add_diagnostics(self) -> None:
        """The components are observed too, to see how far the runs go and whether they have settled."""
        is_unbounded = any(estimator.order for _, estimator in self.measurements.values())
        if not self.long_run.estimators and not is_unbounded:
            return
        columns = [estimator.column for estimator in self.long_run.estimators if isinstance(estimator, Recurring)]
        for group in _groups_of_components(self._automaton):
            terms = [ex.Variable(kind=Kind.INTEGER, name=self._automaton.components[k].name, index=k) for k in group]
            as_reals = [ex.apply("divide", term, ex.ONE) for term in terms]  # whose sum cannot overflow
            columns.append(self._column(ex.total(as_reals)))
        if self.long_run.estimators:
            for column in sorted(set(columns)):
                self.long_run.estimators.append(RateInTheLongRun(Gain(column), is_diagnostic=True))

    def _column(self, expression: ex.Expression) -> int:
        key = self._prints.of(expression)
        if key not in self._columns:
            self._columns[key] = len(self._observed)
            self._observed.append(expression)
        return self._columns[key]

    def _rules(self, completions: Completions) -> Mask:
        return np.array([*(rule.is_among(completions) for rule in self._automaton.rules), False])

    def _until_time(self, time: float) -> Experiment:
        """Early times get runs of their own: their probabilities are small, and need many short runs."""
        key = (NONE, math.floor(math.log(time, _TIME_RATIO)) if time else -math.inf)
        experiment = self._experiments.setdefault(key, Experiment(len(self._experiments), 0.0))
        experiment.horizon = max(experiment.horizon, time)
        return experiment

    def _until(self, condition: ex.Expression, start: float = 0.0) -> Experiment:
        column = self._column(condition)
        return self._experiments.setdefault((column, start), Experiment(len(self._experiments), start, column))

    def _measurement(self, measure: Measure, time: float) -> Measurement | None:
        if isinstance(measure, Reach):
            return self._reach(measure)
        if isinstance(measure, Statistic):
            return self._statistic(measure, time)
        assert isinstance(measure, Reward)
        return self._reward(measure, time)

    def _reach(self, reach: Reach) -> Measurement:
        estimator = Reached(self._column(reach.hold), self._column(reach.goal), reach.start, reach.end, reach.negated)
        if reach.end < math.inf:
            return Measurement(self._until_time(reach.end), estimator)
        is_decided = ex.any_of([reach.goal, ex.apply("not", reach.hold)])
        return Measurement(self._until(is_decided, reach.start), estimator)

    def _reward(self, reward: Reward, time: float) -> Measurement | None:
        if reward.until:
            experiment = self._until(reward.until)
            return Measurement(experiment, UntilGoal("mean", 1, None, self._gain(reward), self._column(reward.until)))
        if time == math.inf:
            return Measurement(self.long_run, RateInTheLongRun(self._gain(reward), is_total=reward.over == "total"))
        if reward.over == "total" or (reward.over == "average" and time):
            factor = 1.0 if reward.over == "total" else 1 / time
            return Measurement(self._until_time(time), TotalAt(self._gain(reward), time, factor))
        gain = self._gain(reward, now=ex.constant(as_fraction(time)))
        if gain.rules is None:
            is_condition = reward.gain.kind is Kind.CONDITION and not reward.completions
            return Measurement(self._until_time(time), ValueAt(gain.column, time, is_condition))
        ladder = self._ladder_at(time)
        if ladder is None:
            return None
        return Measurement(self._until_time(time + ladder.reach), CompletionsAt(gain, ladder))

    def _ladder_at(self, time: float) -> Ladder | None:
        """None where a density cannot be estimated."""
        ladder = self._windows.at(time) if 0 < time < math.inf else None
        return self._changes.narrowed(ladder) if ladder else None

    def _gain(self, reward: Reward, now: ex.Expression | None = None) -> Gain:
        """At the time `now`, the completions of exponential events turn into their rate, which every state shows."""
        if now:
            reward = replace(reward, gain=at_time(reward.gain, now))
        if not reward.completions:
            return Gain(self._column(reward.gain))
        rules = [rule for rule in self._automaton.rules if rule.is_among(reward.completions)]
        situations = list({id(rule.situation): rule.situation for rule in rules}.values())
        if now and all(rule.event.timing is Timing.RATE for rule in rules):
            terms = [
                ex.apply("if", situation.guard, ex.product(at_time(situation.rate, now), reward.gain), ex.ZERO)
                for situation in situations
            ]
            return Gain(self._column(ex.apply("if", self._automaton.failed, ex.ZERO, ex.total(terms))))
        gain = reward.gain
        if ex.may_fault(gain):
            is_enabled = ex.any_of([situation.guard for situation in situations])
            is_possible = ex.all_of([ex.apply("not", self._automaton.failed), is_enabled])
            gain = ex.apply("if", is_possible, gain, ex.ZERO)
        return Gain(self._column(gain), self._rules(reward.completions))

    def _statistic(self, measure: Statistic, time: float) -> Measurement | None:
        duration = measure.subject
        function = measure.function
        assert not isinstance(duration, Law)
        ladder = None
        if function in ("pdf", "hazard"):
            ladder = self._ladder_at(time)
            if ladder is None:
                return None
        argument = number(measure.argument) if measure.argument else 1
        summary = (function, time if function in CURVES else argument, ladder)
        if isinstance(duration, TimeTo):
            counts_all_time = duration.counting.value is True
            if function in CURVES and time < math.inf and counts_all_time:
                experiment = self._until_time(time + ladder.reach if ladder else time)
            else:
                experiment = self._until(duration.goal)
            counting = Gain(self._column(duration.counting))
            goal = self._column(duration.goal)
            return Measurement(experiment, UntilGoal(*summary, counting, goal, counts_all_time))
        if isinstance(duration, Waiting):
            queue = self._column(duration.queue)
            return Measurement(
                self.long_run, Waits(*summary, queue, self._rules(duration.arrivals), self._automaton, duration)
            )
        if isinstance(duration, Interval):
            rules = self._rules(duration.completions)
            return Measurement(self.long_run, Recurring(*summary, self._column(duration.counting), rules))
        return Measurement(self.long_run, Recurring(*summary, self._column(duration.inside), None))


def _groups_of_components(automaton: Automaton) -> list[list[int]]:
    """Each component alone if they are few; else each array together; and else in equal shares."""
    written = written_components(automaton)
    if len(written) <= _MOST_DIAGNOSTICS:
        return [[index] for index in written]
    arrays: dict[str, list[int]] = {}
    for index in written:
        arrays.setdefault(automaton.components[index].name.partition("[")[0], []).append(index)
    groups: list[list[int]] = [[] for _ in range(min(len(arrays), _MOST_DIAGNOSTICS))]
    for position, members in enumerate(arrays.values()):
        groups[position % len(groups)] += members
    return groups
