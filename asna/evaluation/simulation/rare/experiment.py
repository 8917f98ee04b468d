"""Splitting for one target: pilot runs until the importances stand, and then independent runs for the estimate."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from asna.evaluation.simulation.experiment import MOST_GROWTH, growth_for, unknown
from asna.evaluation.simulation.rare import doubts
from asna.evaluation.simulation.rare.batches import SplitBatch, prepare, run_split_batch
from asna.evaluation.simulation.rare.readings import LEAST_RUNS, Readings
from asna.evaluation.simulation.rare.schedule import aim_of, middle_of, windows_of
from asna.evaluation.simulation.rare.settling import LEVERAGE, age_bias
from asna.evaluation.simulation.rare.stakes import is_common, least_mass, stake_of
from asna.evaluation.simulation.rare.steepness import Steepness
from asna.evaluation.simulation.rare.targets import Target
from asna.evaluation.simulation.runner import Runner
from asna.runtime import progress
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.splitting.hazards import LEAST_HAZARD
from asna.solvers.simulation.splitting.replications import Allowance, Replications, Setting, Traffic
from asna.solvers.simulation.splitting.tuning import Tuning

# The sizes of batches. These are rough choices, and changing one changes what a seed gives.
_PILOT_STEPS = 6000
_STEPS = 25_000
_MOST_EVENTS = 1_000_000  # that a batch is to have, where each step looks at many
_PILOT_BATCHES = 2
_ROUNDS_OF_A_SIZE = 5  # of pilots; more are needed only where the cells are many, and these need more batches
_MOST_PILOT_GROWTH = 4
_FIRST_BATCHES = 4
_SCOUTING_BATCHES = 40  # in which a cell that pilots missed starts the work anew; more runs always turn up a few
_PILOT_SHORTENING = 8  # of costly runs for the long run; the masses of the cells need not have settled

_OVERRUN = 8  # a pilot batch is given up at so many times its size, and one run at this share of the budget
_MOST_ROUNDS = 80  # of pilots. Each finds at least one more level, and most find several
_MOST_RESTARTS = 6
_MOST_RETUNINGS = 4
_ROUGH = 2  # times the tolerance: most of the work is then still to come, and little is lost by a new start
_LENGTHENING = 4  # of runs that have not settled
_BIAS_SHARE = 0.25  # of the tolerance, which a known bias may take
_SMALLEST = 1e20 * LEAST_HAZARD  # a value to which what the tables leave out makes no difference
_SPLITTING = 2  # in a seed, to set these runs apart from plain ones and their pilots

NOT_RARE = "the event is not rare"
_NOT_FOUND = "no copy of a run got to the event"
_UNSTEADY = "the pilot runs did not find how to split"
_OVERGROWN = "one run with its copies went on too long"
_UNEXPLORED = "the runs kept finding states that they had not explored"
_DRIFTING = "the runs were too short to show the long run"
_SKEWED = "its runs were too few or too uneven to tell their own spread"


class Splitting:
    """`horizon` is the length of a run. `doubt` says why there will be no estimate, if so."""

    def __init__(self, runner: Runner, number: int, target: Target, horizon: float, tolerance: float) -> None:
        self.doubt = ""
        self._runner = runner
        self._number = number
        self._target = target
        self._horizon = horizon
        self._tolerance = tolerance
        self._simulator, self._score = prepare(runner.simulator, runner.possibilities, target)
        machine = self._simulator.machine  # compiled once, before the threads begin
        self._shortest = runner.shortest_time
        stages = len(aim_of(target, horizon, self._shortest).ends)
        clocks = np.searchsorted(machine.bounds, np.arange(machine.situations), side="right") - 1
        self._steepness = Steepness(runner, target, self._score)
        self._tuning = Tuning(stages, len(runner.automaton.rules), machine.laws, clocks, self._steepness.is_steep)
        self._pilot_limit = _OVERRUN * self._size(_PILOT_STEPS)
        self._limit = max(runner.events_left // _OVERRUN, self._pilot_limit)
        self._started = 0
        self._rounds = 0
        self._restarts = 0
        self._retunings = 0
        self._is_tuned = False
        self._are_pilots_short = target.is_long_run
        self._forget()

    def _forget(self) -> None:
        self._readings: Readings | None = None
        self._traffic: Traffic | None = None
        self._omission = ""  # why these runs may have missed a way
        self._batches = 0
        self._events = 0

    def _size(self, steps: int) -> int:
        """In events. About half of a model's events are looked at in each step."""
        return min(steps * (1 + len(self._runner.automaton.events) // 2), _MOST_EVENTS)

    def extend(self, runner: Runner, growth: float, budget: float) -> None:
        """Goes on for a budget of events at most. `growth` is for runs that meet the tolerance already."""
        reserve = max(runner.events_left - budget, 0)
        while not self._is_tuned and not self.doubt and runner.events_left > reserve:
            self._pilot()
        if self._is_tuned and not self.doubt and runner.events_left > 0:
            self._add_runs(self._batches_wanted(growth, runner.events_left - reserve))

    def _run(self, count: int, horizon: float, allowance: Allowance) -> Iterator[Replications]:
        target = self._target
        aim = aim_of(target, horizon, self._shortest)
        setting = Setting(self._score, self._tuning.guide, aim, windows_of(target, horizon), allowance)
        seeds = [(self._runner.seed, self._number, self._started + k, _SPLITTING) for k in range(count)]
        self._started += count
        batches = [SplitBatch(self._simulator, target.counted, setting, seed) for seed in seeds]
        for found in self._runner.mapper(run_split_batch, batches):
            self._runner.events_left -= found.events
            yield found

    def _pilot(self) -> None:
        """One round. Its runs count for nothing in the estimate."""
        self._rounds += 1
        progress.report("preparing to split", self._rounds)
        horizon = self._horizon / _PILOT_SHORTENING if self._are_pilots_short else self._horizon
        allowance = Allowance(self._size(_PILOT_STEPS), min(self._pilot_limit, max(self._runner.events_left // 2, 1)))
        count = _PILOT_BATCHES * min(1 + self._rounds // _ROUNDS_OF_A_SIZE, _MOST_PILOT_GROWTH)
        found = list(self._run(count, horizon, allowance))
        traffic = reduce(add, (own.traffic for own in found))
        if min(own.sums.shape[1] for own in found) >= _PILOT_SHORTENING:  # so there is room for whole ones
            self._are_pilots_short = False
        if self._rounds == 1 and is_common(self._target, traffic):
            self.doubt = NOT_RARE
        elif self._rounds > _MOST_ROUNDS:
            self.doubt = _UNSTEADY
        elif self._tuning.learn(traffic, least_mass(self._target, traffic, horizon, self._shortest)):
            self._conclude(traffic, all(own.is_whole for own in found))

    def _conclude(self, traffic: Traffic, is_whole: bool) -> None:
        if self._tuning.has_too_many_doors:
            self.doubt = "too many of the rules are seldom followed"
        elif self._tuning.lucky_cells.is_out_of_reach:
            self.doubt = self._steepness.out_of_reach
        elif is_whole:
            self._is_tuned = True
            self.doubt = "" if traffic.earned else _NOT_FOUND
        elif self._pilot_limit < self._limit:
            self._pilot_limit = min(_OVERRUN * self._pilot_limit, self._limit)
        else:
            self.doubt = _OVERGROWN

    def _batches_wanted(self, growth: float, budget: float) -> int:
        if self._readings is None:
            return _FIRST_BATCHES
        runs = self._readings.main.runs
        rough = self._rough_estimate(self._readings)
        if runs < LEAST_RUNS:
            growth = min(LEAST_RUNS / runs, MOST_GROWTH)
        elif not rough.meets(self._tolerance):
            growth = growth_for(rough.relative_error * (1 + self._tolerance) / self._tolerance)
        elif self._readings.is_skewed or self._omission:
            growth = 2.0
        wanted = int(self._batches * min(growth - 1, max(budget, 0) / self._events))
        return wanted - wanted % 2 + 2  # an even number keeps two cores busy

    def _add_runs(self, count: int) -> None:
        allowance = Allowance(self._size(_STEPS), max(self._limit, _OVERRUN * self._size(_STEPS)))
        for done, found in enumerate(self._run(count, self._horizon, allowance), 1):
            if not found.is_whole:  # to leave out the run that had the most copies would bias the rest
                self._restart(_OVERGROWN, found.traffic)
                return
            readings = Readings.of(found.sums)
            self._readings = self._readings + readings if self._readings else readings
            self._traffic = self._traffic + found.traffic if self._traffic else found.traffic
            self._batches += 1
            self._events += found.events
            progress.report("splitting", done, count)
            if self._runner.events_left <= 0:
                break
        self._check()

    def _check(self) -> None:
        assert self._readings is not None
        assert self._traffic is not None
        automaton = self._runner.automaton
        latest = self._horizon if self._horizon < math.inf else self._traffic.latest
        self.doubt = doubts.about_resolution(automaton, latest, self._traffic.fastest)
        self.doubt = self.doubt or doubts.about_windows(automaton, self._traffic.firings)
        allowed = _BIAS_SHARE * self._tolerance
        if self._batches <= _SCOUTING_BATCHES and self._unexplored(self._traffic) > allowed:
            self._restart(_UNEXPLORED, self._traffic)
        elif self._readings.sure_drift(self._target.is_mean_life) > allowed * abs(self._readings.main.value):
            self._restart(_DRIFTING, self._traffic)
            self._horizon *= _LENGTHENING
        elif self._retunings < _MOST_RETUNINGS and self._needs_retuning(self._readings, self._traffic):
            self._retunings += 1
            self._learn_from(self._traffic)
        else:
            self._look_for_omissions(self._traffic)

    def _look_for_omissions(self, traffic: Traffic) -> None:
        entries = self._tuning.lucky_cells.even_entries(traffic)
        least = least_mass(self._target, traffic, self._horizon, self._shortest)
        self._omission = self._steepness.doubt(traffic, entries, least)
        if self._batches > _SCOUTING_BATCHES and self._steepness.is_hopeless(entries):
            self.doubt = self.doubt or self._omission

    def _needs_retuning(self, readings: Readings, traffic: Traffic) -> bool:
        """Whether the runs have found a way that takes luck, and are too rough for want of copies on it."""
        is_rough = not self._rough_estimate(readings).meets(_ROUGH * self._tolerance)
        return is_rough and self._tuning.lucky_cells.is_starved(traffic)

    def _unexplored(self, traffic: Traffic) -> float:
        """The most that the cells which copies have hardly entered could add, as a share of the value."""
        question = (self._target, traffic, self._horizon, self._shortest)
        worth = self._tuning.unexplored(traffic, least_mass(*question)) * stake_of(*question)
        return worth / traffic.earned if traffic.earned else math.inf

    def _restart(self, reason: str, traffic: Traffic) -> None:
        self._learn_from(traffic)
        self._restarts += 1
        if self._restarts > _MOST_RESTARTS:
            self.doubt = reason

    def _learn_from(self, traffic: Traffic) -> None:
        """The runs so far become pilots."""
        self._tuning.learn(traffic, least_mass(self._target, traffic, self._horizon, self._shortest))
        self._forget()
        self._is_tuned = False
        self._are_pilots_short = False

    def _rough_estimate(self, readings: Readings) -> Estimate:
        """Whether or not the runs are even enough."""
        target = self._target
        mean = readings.mean().scaled(target.factor)
        if not target.is_long_run:
            return mean
        mean = mean.with_added_error(readings.sure_drift(target.is_mean_life))
        mean = mean.widened(LEVERAGE * age_bias(self._runner.automaton, self._horizon))
        if not target.is_mean_life:
            return mean
        with np.errstate(all="ignore"):
            return readings.mean_life(mean, middle_of(self._horizon))

    def estimate(self) -> Estimate:
        """With an infinite error and a note, if it cannot be vouched for."""
        if self.doubt or self._readings is None:
            return unknown(self.doubt or "the budget ended before it had begun")
        result = self._rough_estimate(self._readings)
        if self._readings.is_skewed or abs(self._readings.main.value) < _SMALLEST:
            return replace(result.unvouched(), note=_SKEWED)
        if self._omission:
            return replace(result.unvouched(), note=self._omission)
        return result
