"""Estimates measures from simulated runs, and goes on until they are good enough or the budget is spent."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from asna.evaluation.decisions import Decisions
from asna.evaluation.engine import Answer
from asna.evaluation.possibilities import Possibilities, possibilities_of
from asna.evaluation.simulation.batches import Batch, Simulator, run_batch
from asna.evaluation.simulation.ceilings import with_inputs
from asna.evaluation.simulation.design import Design, Measurement
from asna.evaluation.simulation.estimators.base import UPPER_BOUND
from asna.evaluation.simulation.experiment import Experiment, growth_for, unknown
from asna.evaluation.simulation.rare.experiment import Splitting
from asna.evaluation.simulation.rare.rescue import Rescue
from asna.evaluation.simulation.runner import Runner
from asna.evaluation.simulation.windows import Windows
from asna.evaluation.solution import Request, Savings
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.expressions import Expression, is_vast
from asna.model.measures import Measure, Reward, Statistic, TimeTo, is_probability, reads_time
from asna.model.operators import Kind
from asna.reduction.relevance import relevant_part, written_components
from asna.runtime.parallel import Mapper
from asna.solvers.estimate import Estimate, NotApplicable, stacked
from asna.solvers.method import Method
from asna.solvers.simulation.runs import Course
from asna.solvers.simulation.tally import CONFIDENCE

METHOD = Method(f"simulation, {CONFIDENCE:.0%} confidence", "interval")
_TRIAL_EVENTS = 100_000  # about one batch
_NO_DENSITY = "simulation has no estimate of a density at time 0 or in the limit"
_DENSE_KINKS = "the sums of the fixed times lie too thick here for a density to be simulated"
_TRAP = "the graph has a way on which its end never comes, though no run took it"
_UNSEEN_TRAPS = (
    "the long run is that of the states which the runs reached; "
    "the graph is too large to show whether the model can be trapped far beyond them"
)
_UNFOLLOWED_TRAPS = (
    "the long run is that of the states which the runs reached; "
    "some states can be left for good, and where rates change the runs may not have waited for that"
)

Question = tuple[Measure, float]


class _Part:
    """The part of a model that some measures depend on, and what its graph decides."""

    def __init__(self, automaton: Automaton, max_states: int) -> None:
        self.automaton = automaton
        found = possibilities_of(automaton, max_states)
        # Where rates change, an arc may be possible at the wrong times only, so the graph decides nothing.
        self.possibilities: Possibilities | None = None if automaton.reads_time else found
        self.trap_warning = "" if found else _UNSEEN_TRAPS
        if found and automaton.reads_time and found.graph.classes.any():
            self.trap_warning = _UNFOLLOWED_TRAPS
        self.decisions = Decisions(self.possibilities) if self.possibilities else None


class SimulationEngine:
    """The first call of `answer` settles the questions. Later ones may leave some out."""

    def __init__(self, automaton: Automaton, tolerance: float, request: Request, mapper: Mapper) -> None:
        self.tolerance = tolerance
        self.warnings: list[str] = []
        self.savings = Savings()
        if automaton.reads_time:
            with_inputs(automaton, ())  # refuses a rate that has no bound
        self._automaton = automaton
        self._request = request
        self._mapper = mapper
        self._parts: dict[object, _Part] = {}
        self._decided: dict[Question, Estimate] = {}
        self._measurements: dict[Question, Measurement] = {}
        self._trapped: set[Measure] = set()  # means that would be infinite if a way that the graph shows can be taken
        self._runner: Runner | None = None
        self._rescue: Rescue | None = None
        self._is_designed = False
        self._asked: list[Question] = []
        self._growth = 1.0
        self._is_due = True  # whether the next answer needs more runs
        self._is_useful = False  # whether more runs could change the last answer

    @property
    def graph(self) -> None:
        return None

    def probabilities(self, times: Floats) -> Estimate:
        raise NotApplicable("simulation builds no graph")

    def refine(self, shortfall: float) -> bool:
        if not self._is_useful or self._runner is None:
            return False
        if self._is_hopeless and not self._behind([own for own in self._asked if own in self._measurements]):
            return False
        if self._runner.events_left <= 0:
            budget = self._request.budget
            self.warnings.append(f"the simulation stopped at its budget of {budget:,} events; raise it with --budget")
            return False
        self._growth = growth_for(shortfall)
        self._is_due = True
        return True

    @property
    def _is_hopeless(self) -> bool:
        """Whether something was asked for that no number of runs can give."""
        return any(np.isinf(self._decided[own].error) for own in self._asked if own in self._decided)

    def answer(self, questions: Mapping[Measure, Floats]) -> dict[Measure, Answer]:
        if not self._is_designed:
            self._is_designed = True
            self._prepare(questions)
        asked = [(measure, time) for measure, times in questions.items() for time in times.tolist()]
        self._asked = asked
        if self._is_due:
            self._is_due = False
            self._extend([question for question in asked if question in self._measurements])
        return {
            measure: stacked([self._estimate((measure, time)) for time in times.tolist()])
            for measure, times in questions.items()
        }

    def _part_for(self, measures: list[Measure]) -> _Part:
        automaton = relevant_part(self._automaton, measures)
        key = (tuple(event.name for event in automaton.events), tuple(written_components(automaton)))
        if key not in self._parts:
            self._parts[key] = _Part(automaton, self._request.max_states)
        return self._parts[key]

    def _prepare(self, questions: Mapping[Measure, Floats]) -> None:
        undecided: dict[Measure, Floats] = {}
        for measure, times in questions.items():
            decisions = None if reads_time(measure) else self._part_for([measure]).decisions
            for time in times.tolist():
                if decisions and (value := decisions.value(measure, time)):
                    self._decided[measure, time] = value
                else:
                    undecided[measure] = np.append(undecided.get(measure, []), time)
            if decisions and (goal := _goal_of_mean(measure)) and decisions.has_trap(goal):
                self._trapped.add(measure)
        if not undecided:
            return
        part = self._part_for(list(undecided))
        design = Design(part.automaton, undecided, Windows(part.automaton, part.possibilities), self.tolerance)
        self._measurements = design.measurements
        self._decided |= design.verdicts
        for (measure, _), measurement in design.measurements.items():
            if part.decisions and isinstance(measure, Reward) and measurement.experiment is design.long_run:
                design.long_run.closed_gains[measurement.estimator] = part.decisions.greatest_closed_gain(measure)
        if design.long_run.estimators and part.trap_warning:
            self.warnings.append(part.trap_warning)
        is_part = part.automaton is not self._automaton
        if is_part:
            self._look_for_faults(design)
        simulator = Simulator(part.automaton, design.observed, is_part)
        request = self._request
        self._runner = Runner(simulator, part.possibilities, request.seed, request.budget, self._mapper)
        self._rescue = Rescue(self._runner, design.observed, self.tolerance)

    def _look_for_faults(self, design: Design) -> None:
        """A few runs of the whole model: a mistake is worth reporting also where the results do not depend on it."""
        simulator = Simulator(self._automaton, design.observed)
        for experiment in dict.fromkeys(measurement.experiment for measurement in design.measurements.values()):
            course = Course(np.inf) if experiment is design.long_run else experiment.course()
            course = replace(course, most_rows=_TRIAL_EVENTS)
            run_batch(Batch(simulator, (), course, (self._request.seed,)))

    def _extend(self, asked: list[Question]) -> None:
        runner = self._runner
        rescue = self._rescue
        if runner is None or rescue is None:
            return
        if self._growth > 1:  # what is behind gets the work, unless nothing is
            behind = self._behind(asked)
            for measurement in behind:
                if runner.events_left > 0 and self._may_split(measurement):
                    rescue.take_over(measurement)
            working = behind or self._measurements_of(asked)
        else:
            working = self._measurements_of(asked)
        experiments = _improvable(working, rescue)
        for done, experiment in enumerate(experiments):
            share = runner.events_left / (len(experiments) - done)
            experiment.extend(runner, self._growth, share)
        self._is_useful = bool(_improvable(working, rescue)) or any(map(self._may_split, self._behind(asked)))

    def _may_split(self, measurement: Measurement) -> bool:
        """Splitting redraws clocks from their ages, knows no rate that changes, and writes its goal out in full."""
        assert self._runner and self._rescue
        simulator = self._runner.simulator
        is_plain = not simulator.reads_time and not is_vast(simulator.automaton.failed, *simulator.observed)
        return is_plain and self._rescue.is_due(measurement)

    def _measurements_of(self, asked: list[Question]) -> list[Measurement]:
        return [self._measurements[question] for question in asked]

    def _behind(self, asked: list[Question]) -> list[Measurement]:
        return self._measurements_of([own for own in asked if not self._estimate(own).meets(self.tolerance)])

    def _estimate(self, question: Question) -> Estimate:
        if question in self._decided:
            return self._decided[question]
        measure, time = question
        if question not in self._measurements or self._runner is None or self._rescue is None:
            if 0 < time < np.inf:
                return replace(unknown(_DENSE_KINKS), method=METHOD)
            return Estimate.exact(np.nan, METHOD, _NO_DENSITY)
        experiment, estimator = self._measurements[question]
        result = experiment.estimate(self._runner, estimator)
        if is_probability(measure) and result.note and result.value > 1:  # an upper bound from very few runs
            result = replace(result, value=np.ones(()), error=np.maximum(result.error, 1.0))
        if result.note == UPPER_BOUND and _may_be_negative(measure):
            result = replace(result, error=2 * result.error)
        result = self._rescue.better(self._measurements[question], replace(result, method=METHOD))
        if measure in self._trapped and np.isfinite(result.value) and not self._runner.is_free_of_chance:
            return replace(unknown(_TRAP, float(result.value)), method=METHOD)
        return result


def _improvable(measurements: list[Measurement], rescue: Rescue) -> list[Experiment | Splitting]:
    """The experiments in which more runs could change an answer."""
    found: list[Experiment | Splitting] = []
    for measurement in measurements:
        if splitting := rescue.splitting(measurement):
            found.append(splitting)
        elif measurement.experiment.can_improve(measurement.estimator) and not rescue.is_futile(measurement):
            found.append(measurement.experiment)
    return list(dict.fromkeys(found))


def _may_be_negative(measure: Measure) -> bool:
    if not isinstance(measure, Reward) or measure.gain.kind is Kind.CONDITION:
        return False
    return measure.gain.value is None or measure.gain.value < 0


def _goal_of_mean(measure: Measure) -> Expression | None:
    """The condition that ends the measure, if this is infinite when the condition may never hold."""
    if isinstance(measure, Reward):
        return measure.until
    if not isinstance(measure, Statistic) or not isinstance(measure.subject, TimeTo):
        return None
    return measure.subject.goal if measure.function in ("mean", "moment", "variance", "std") else None
