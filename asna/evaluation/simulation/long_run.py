"""The long run, from independent runs that are made longer until nothing speaks against their having settled.

That the early and the late part of the runs agree proves little: they do so before a slow change begins. So the runs
must also be in closed classes of the graph once they have warmed up, and pilots from far apart in a class must have
come together by then, in the components as well as in what is measured. See Gelman and Rubin, Inference from iterative
simulation using multiple sequences, Statistical Science 7 (1992).
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from asna.evaluation.simulation.batches import Outcome
from asna.evaluation.simulation.estimators.base import WARM_UP_SHARE, Estimator, Reading, mean_of, unseen
from asna.evaluation.simulation.estimators.rewards import RateInTheLongRun
from asna.evaluation.simulation.experiment import Experiment, unknown
from asna.evaluation.simulation.pilots import Pilot, PilotOutcome, state_pilots
from asna.evaluation.simulation.runner import Runner
from asna.evaluation.simulation.tails import share_older_than
from asna.matrices.arrays import Integers
from asna.model.automaton import Vector
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.layout import NONE
from asna.solvers.simulation.runs import Course, Start
from asna.solvers.simulation.tally import Tally

_FIRST_LENGTH = 40  # of a run, in mean times of the slowest event
_LENGTHENING = 4  # so that all the shorter runs together cost a third of the last
_DRIFTS = 8  # times that cycles go through all their positions in a run, so that a part of one hardly counts
_LONGEST = 1e280  # leaves room for sums of times
_BIAS_SHARE = 0.25  # of the tolerance, which a known bias may take before the runs are made longer
_DRIFT_SLACK = 1.5  # on the interval of a drift, so that it is practically never exceeded by chance
_PILOT_RUNS = 16  # enough for a standard error
_PILOT_SCORE = 4.5  # standard errors, which two of the hundreds of means of pilots seldom differ by
_SMALL = 0.05  # a difference that tells nothing: of a component, or as a share of a gain
_AFTERMATH = 4  # a run that begins with a long duration lasts so many times as long, to show what it leaves behind
_MOST_ROOTS = 6  # closed classes in which pilots begin
_FREE_PILOTING = 3_000_000  # events, which even the least budget is overdrawn by
_TRANSIENT = -1  # in place of the number of a closed class

_TOO_SHORT = "the runs were too short to show the long run"
_NOT_CLOSED = "the runs had not reached a closed class of states, so they do not show the long run"
_IN_STEP = "clocks with nearly fixed periods had not drifted apart, so the runs do not show the long run"
_APART = "runs from different states had not come together, so they do not show the long run"


class LongRun(Experiment):
    """`closed_gains` holds the greatest size of each estimator's gain in the closed classes, if they are known."""

    def __init__(self, number: int, longest_mean: float, tolerance: float) -> None:
        self.closed_gains: dict[Estimator, float] = {}
        self._tolerance = tolerance
        self._roots: dict[int, Vector] = {}  # a state that a run was in, for each class that takes time to cross
        self._last_apart: Start | None = None  # of the pilot that last differed from the others
        self._doubt = _TOO_SHORT  # why the runs do not show the long run, if they do not
        super().__init__(number, _FIRST_LENGTH * longest_mean)

    def _restart(self, horizon: float) -> None:
        super()._restart(horizon)
        self._is_closed = True

    def course(self) -> Course:
        return Course(self.horizon, mark=WARM_UP_SHARE * self.horizon)

    def _pilot_course(self, pilot: Pilot) -> Course:
        horizon = WARM_UP_SHARE * self.horizon + _AFTERMATH * pilot.start.duration
        if pilot.law:
            return replace(super()._pilot_course(pilot), horizon=horizon)
        return Course(horizon, mark=horizon, start=pilot.start, least_runs=_PILOT_RUNS, most_runs=_PILOT_RUNS)

    def extend(self, runner: Runner, growth: float, budget: float) -> None:
        self._run(runner, growth, budget)
        while not self._is_endless:
            self._doubt = self._check(runner)
            if not self._doubt or runner.events_left <= 0:
                return
            if self.horizon > _LONGEST:
                self._is_endless = True
                return
            self._restart(self._longer())
            self._run(runner, 1, budget)

    def _longer(self) -> float:
        horizon = max(_LENGTHENING * self.horizon, _FIRST_LENGTH / self._summary.slowest) or 1.0
        have_mostly_ended = 2 * self._summary.ended > self._summary.runs
        return _LENGTHENING * horizon if have_mostly_ended else horizon  # which then costs next to nothing

    def _classes(self, runner: Runner, states: Integers) -> Integers:
        """With no graph, all states are taken to be of one class, which the pilots then put to the test."""
        whole = runner.possibilities
        return whole.classes[whole.nodes_of(states)] if whole else np.zeros(len(states), dtype=int)

    def _add(self, runner: Runner, outcome: Outcome) -> None:
        super()._add(runner, outcome)
        assert outcome.marked is not None
        classes = self._classes(runner, outcome.marked)
        self._is_closed &= bool((classes != _TRANSIENT).all())
        whole = runner.possibilities
        for number, run in zip(*np.unique(classes, return_index=True), strict=True):
            if number == _TRANSIENT or len(self._roots) == _MOST_ROOTS:
                continue
            state = tuple(outcome.marked[run].tolist())
            if whole is None and self._batches == 1:
                self._roots[0] = state
            elif whole is not None and whole.class_sizes[number] > 1:
                self._roots.setdefault(int(number), state)

    @property
    def is_settled(self) -> bool:
        """Whether nothing speaks against the runs' showing the long run."""
        return not self._doubt and not self._is_endless

    def has_other_ends(self, runner: Runner) -> bool:
        """Whether a run may end up where none of these did."""
        whole = runner.possibilities
        return len(whole.class_sizes) > 1 if whole else self._have_ended

    @property
    def _have_ended(self) -> bool:
        return self._summary.ended == self._summary.runs

    def _check(self, runner: Runner) -> str:
        """What speaks against the runs' having settled. The cheap checks come first."""
        may_fail_later = runner.possibilities is None and runner.automaton.criteria and not self._have_ended
        if not self.horizon or (self.horizon < _FIRST_LENGTH / self._summary.slowest and not self._have_ended):
            return _TOO_SHORT
        if self.horizon < _DRIFTS * runner.drifting_time and not self._have_ended:
            return _IN_STEP
        if not self._is_closed or may_fail_later:
            return _NOT_CLOSED
        if any(self._is_drifting(estimator, reading) for estimator, reading in self._readings.items()):
            return _TOO_SHORT
        if runner.is_free_of_chance:
            return ""
        if self._state_pilots is None and (doubt := self._pilot_states(runner)):
            return doubt
        root = next(iter(self._roots.values()), runner.automaton.initial)
        self._pilot_tails(runner, runner.walk(root, NONE))
        for estimator, reading in self._readings.items():
            is_rate = isinstance(estimator, RateInTheLongRun) and not estimator.is_diagnostic and not estimator.is_total
            if (
                is_rate
                and reading.tally.greatest
                and self._allowed(reading.tally) < self._age_bias(estimator) < math.inf
            ):
                return _TOO_SHORT
        return ""

    def _allowed(self, tally: Tally) -> float:
        return _BIAS_SHARE * self._tolerance * abs(tally.value)

    def _is_drifting(self, estimator: Estimator, reading: Reading) -> bool:
        assert reading.drift is not None
        drift = abs(reading.drift.value)
        noise = _DRIFT_SLACK * float(reading.drift.ratio(reading.drift.greatest_deviation).error)
        if not isinstance(estimator, RateInTheLongRun):
            is_cut_off = reading.rest is not None and reading.rest.greatest > 0
            return is_cut_off or drift > max(noise, _BIAS_SHARE * self._tolerance)
        if estimator.is_diagnostic:
            return drift > noise + _SMALL
        is_fading = reading.drift.greatest > 0 and not reading.tally.greatest
        return is_fading or drift > max(noise, self._allowed(reading.tally))

    def _pilot_states(self, runner: Runner) -> str:
        roots = [] if self._have_ended else list(self._roots.values())
        found: dict[Start, Pilot] = {}
        for root in dict.fromkeys([*roots, runner.automaton.initial]):
            for pilot in state_pilots(runner.walk(root, NONE)):
                found.setdefault(pilot.start, pilot)
        # Those that the others are compared with go first, and then the one that differed last time.
        first = [*map(Start, roots), self._last_apart]
        ranks = {start: first.index(start) for start in first}
        pilots = sorted(found.values(), key=lambda pilot: ranks.get(pilot.start, len(first)))
        references: dict[int, PilotOutcome] = {}
        reports = []
        for report in self._send(runner, pilots):
            reports.append(report)
            if runner.events_left < -_FREE_PILOTING:
                return _TOO_SHORT
            if report.outcome.is_endless:
                self._is_endless = True
                return _APART
            if doubt := self._judge(runner, report, references):
                self._last_apart = report.pilot.start
                return doubt
        self._state_pilots = reports
        return ""

    def _judge(self, runner: Runner, report: PilotOutcome, references: dict[int, PilotOutcome]) -> str:
        """What this pilot has against the long run. The first in each class becomes the reference of the others."""
        assert report.outcome.marked is not None
        if any(isinstance(estimator, RateInTheLongRun) and estimator.is_total for estimator in self.estimators):
            # What a pilot has earned is all that is at stake only if it has got where it stays.
            is_closed = (self._classes(runner, report.outcome.marked) != _TRANSIENT).all()
            is_left_behind = self._have_ended and report.outcome.summary.ended < report.outcome.summary.runs
            if not is_closed or (runner.possibilities is None and is_left_behind):
                return _NOT_CLOSED
        number = int(self._classes(runner, np.array([report.pilot.start.state], dtype=np.int64))[0])
        if self._have_ended or number not in self._roots:
            return ""
        reference = references.setdefault(number, report)
        for estimator, own, other in zip(
            self.estimators, report.outcome.readings, reference.outcome.readings, strict=True
        ):
            if isinstance(estimator, RateInTheLongRun):
                noise = _PILOT_SCORE * math.hypot(own.tally.standard_error, other.tally.standard_error)
                small = _SMALL if estimator.is_diagnostic else _SMALL * abs(other.tally.value)
                if abs(own.tally.value - other.tally.value) > noise + small:
                    return _APART
        return ""

    def _age_bias(self, estimator: Estimator) -> float:
        """The bias of a rate because no clock is older than the run: the share of such times, times their effect."""
        rate = self._readings[estimator].tally.value
        bias = 0.0
        for report in self._tail_pilots:
            assert report.pilot.law is not None
            if share := share_older_than(report.pilot.law, WARM_UP_SHARE * self.horizon):
                bias += share * self._excess(estimator, report, rate) / report.pilot.start.duration
        return bias

    def _estimate(self, runner: Runner, estimator: Estimator) -> Estimate:
        if self._is_endless or estimator not in self._readings or not self.horizon:
            return unknown(self._doubt or _TOO_SHORT)
        reading = self._readings[estimator]
        if not isinstance(estimator, RateInTheLongRun):
            result = estimator.estimate(reading.main, self._magnitude(estimator))
        elif estimator.is_total:
            result = self._total(runner, estimator, reading)
        else:
            result = self._rate(runner, estimator, reading)
        if self._doubt or (self._magnitude(estimator) == math.inf and result.error):
            return unknown(self._doubt or _TOO_SHORT, float(result.value) if np.isfinite(result.value) else math.nan)
        return result

    def _rate(self, runner: Runner, estimator: RateInTheLongRun, reading: Reading) -> Estimate:
        tally = reading.tally
        counted_time = self.horizon / 2  # the taper is worth about so much of a run
        magnitude = self._magnitude(estimator, tally.value) / counted_time
        if self.has_other_ends(runner):  # then a whole run may be unlike all that were seen
            magnitude = max(magnitude, tally.greatest, self._greatest_rate(estimator))
        if not tally.greatest:
            unit = 1.0 if estimator.gain.rules is None else 1 / counted_time
            return unseen(tally, max(magnitude, unit))
        # Whatever the pilots found, one cycle of the slowest event may be unlike all others.
        result = tally.ratio(max(magnitude, tally.greatest_deviation, tally.greatest / _FIRST_LENGTH))
        assert reading.drift is not None
        drift = reading.drift.ratio(0.0)
        bias = abs(drift.value) if abs(drift.value) > _DRIFT_SLACK * drift.error else 0.0
        return replace(result, error=result.error + bias + self._age_bias(estimator))

    def _greatest_rate(self, estimator: RateInTheLongRun) -> float:
        if estimator.gain.rules is None and estimator in self.closed_gains:
            return self.closed_gains[estimator]
        number = self.estimators.index(estimator)
        readings = [report.outcome.readings[number] for report in self._state_pilots or ()]
        return max((reading.tally.greatest for reading in readings), default=0)

    def _total(self, runner: Runner, estimator: RateInTheLongRun, reading: Reading) -> Estimate:
        late = reading.tally
        if late.greatest:
            rate = self._rate(runner, estimator, reading)
            least, greatest = self._range_of(estimator)
            has_one_sign = least >= 0 or greatest <= 0
            if has_one_sign or abs(rate.value) > rate.error:
                return Estimate.exact(np.inf * np.sign(late.value))
            return unknown("its gains and its losses both grow without end")
        assert reading.rest is not None
        result = mean_of(reading.rest, self._magnitude(estimator))
        is_over = self.closed_gains[estimator] == 0 if estimator in self.closed_gains else self._have_ended
        if not is_over:
            return unknown("it may go on growing, too seldom for the runs to show it", float(result.value))
        return result

    def _range_of(self, estimator: RateInTheLongRun) -> tuple[float, float]:
        """The least and the greatest gain that the runs met."""
        column = estimator.gain.column
        return float(np.asarray(self._summary.lowest)[column]), float(np.asarray(self._summary.highest)[column])
