"""One batch of an experiment. A batch is plain data, so that it can be run on any core or machine."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from asna.evaluation.simulation.ceilings import WithInputs, with_inputs
from asna.evaluation.simulation.estimators.base import Estimator, Reading
from asna.evaluation.varying.faults import NEARBY, dated, frozen
from asna.generation.interpreter import Interpreter, check_probabilities, timeless_cycle
from asna.generation.native.module import Program
from asna.generation.native.moves import compile_moves, ordered_situations
from asna.generation.space import shown_path
from asna.matrices.arrays import Floats, Integers
from asna.model.automaton import Automaton, Memory, Timing, Vector
from asna.model.evaluation import evaluator
from asna.model.expressions import TIME, Expression, constant
from asna.model.operators import Kind
from asna.model.timed.factors import at_time
from asna.reduction.relevance import written_components
from asna.runtime.errors import LimitError, ModelError
from asna.solvers.simulation import layout
from asna.solvers.simulation.runs import Course, Endless, Machine, Stuck, simulate
from asna.solvers.simulation.tables import Tables

_CYCLE_STEPS = 1000  # at the end of a run in which no time passes, which show the events of its cycle


@dataclass(frozen=True, eq=False)
class Simulator:
    """`is_part` tells that the automaton is only the relevant part of a model. `by_rule` is as in `compile_moves`."""

    automaton: Automaton
    observed: tuple[Expression, ...]
    is_part: bool = False
    by_rule: bool = False

    def __getstate__(self) -> dict[str, object]:
        """Machine code stays where it was made."""
        return {own.name: getattr(self, own.name) for own in fields(self)}

    @cached_property
    def reads_time(self) -> bool:
        return self.automaton.reads_time or any(own.reads & TIME for own in self.observed)

    @cached_property
    def with_inputs(self) -> WithInputs:
        return with_inputs(self.automaton, self.observed)

    @cached_property
    def program(self) -> Program:
        if self.reads_time:
            return compile_moves(self.with_inputs.automaton, self.with_inputs.observed)
        return compile_moves(self.automaton, self.observed, self.by_rule)

    @cached_property
    def machine(self) -> Machine:
        events = self.automaton.events
        clocks = [event for event in events if event.timing is Timing.AFTER]
        instant = sum(len(event.situations) for event in events if event.timing is Timing.INSTANT)
        memories = {Memory.RESTART: layout.RESTART, Memory.RESUME: layout.RESUME, Memory.RESAMPLE: layout.RESAMPLE}
        options, fire, observe = (self.program.address(name) for name in ("options", "fire", "observe"))
        is_observed = any(own.reads & TIME for own in self.observed)
        return Machine(
            code=layout.Code(options, fire, observe, self.program.data.ctypes.data),
            initial=np.array(self.automaton.initial or (0,), dtype=np.int64),
            bounds=np.cumsum([instant, *(len(event.situations) for event in clocks)]),
            memories=np.array([memories[event.memory] for event in clocks], dtype=np.int64),
            laws=tuple(event.law.distribution for event in clocks if event.law),
            situations=sum(len(event.situations) for event in events),
            observed=len(self.observed),
            tables=Tables(self.with_inputs.signals, is_observed) if self.reads_time else None,
        )

    def explain(
        self, status: int, vector: Integers, situation: int, elapsed: float, path: Integers, time: float = 0.0
    ) -> ModelError | LimitError:
        """Repeats in the interpreter the step at which machine code stopped, to learn its error."""
        if not self.reads_time:
            return self._explain(status, vector, situation, elapsed, path)
        for now in (constant(Fraction(time * factor)) for factor in NEARBY):
            observed = tuple(at_time(own, now) for own in self.observed)
            then = Simulator(frozen(self.automaton, now), observed, self.is_part)
            with suppress(AssertionError):  # the step has no fault at that time
                return dated(then._explain(status, vector, situation, elapsed, path), time)
        return LimitError(f"at time {time:.6g}, simulation has no bound for a rate that reads the time; simplify it")

    def _explain(self, status: int, vector: Integers, situation: int, elapsed: float, path: Integers) -> ModelError:
        automaton = self.automaton
        state = tuple(vector.tolist())[: len(automaton.components)]
        try:
            if status == layout.TIMELESS:
                raise timeless_cycle([automaton.rules[rule].event for rule in np.unique(path[-_CYCLE_STEPS:])])
            Interpreter(automaton).successors(state)
            if situation >= 0:
                chosen = ordered_situations(automaton)[situation][1]
                chances = [evaluator(alternative.probability, Kind.REAL) for alternative in chosen.alternatives]
                check_probabilities([chance((*state, elapsed)) for chance in chances], chosen)
            for expression in (*self.observed, *(event.enabled for event in automaton.events)):
                evaluator(expression, Kind.REAL)(state)
        except ModelError as error:
            details = (f"in state {self._shown(state)}", shown_path(automaton, path.tolist()))
            return ModelError(replace(error.problems[0], details=details))
        raise AssertionError("the compiled back end faulted where the interpreter did not")

    def _shown(self, state: Vector) -> str:
        if not self.is_part:
            return self.automaton.show(state)
        followed = written_components(self.automaton)
        components = tuple(self.automaton.components[index] for index in followed)
        return replace(self.automaton, components=components).show([state[index] for index in followed])


@dataclass(frozen=True)
class Batch:
    simulator: Simulator
    estimators: tuple[Estimator, ...]
    course: Course
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Summary:
    """What some runs came to, whatever was measured."""

    events: int = 0
    runs: int = 0
    ended: int = 0  # runs in which nothing more could happen by the mark
    slowest: float = np.inf  # the least positive rate
    fastest: float = 0.0  # the greatest sum of rates
    latest: float = 0.0  # time of an event
    lowest: Floats | float = np.inf  # of each observed value
    highest: Floats | float = -np.inf
    is_random_at_start: bool = False

    def __add__(self, other: Summary) -> Summary:
        return Summary(
            self.events + other.events,
            self.runs + other.runs,
            self.ended + other.ended,
            min(self.slowest, other.slowest),
            max(self.fastest, other.fastest),
            max(self.latest, other.latest),
            np.minimum(self.lowest, other.lowest),
            np.maximum(self.highest, other.highest),
            self.is_random_at_start or other.is_random_at_start,
        )


@dataclass(frozen=True)
class Outcome:
    """It has no runs if one was too long to record, or if pilots met a fault."""

    summary: Summary
    readings: list[Reading] = field(default_factory=list)  # for each estimator
    magnitudes: list[float] = field(default_factory=list)  # for each estimator, if these are pilots
    marked: Integers | None = None
    is_endless: bool = False


def run_batch(batch: Batch) -> Outcome:
    course = batch.course
    try:
        runs = simulate(batch.simulator.machine, course, batch.seed)
    except Stuck as stuck:
        if course.start:  # the clocks may rule out the state that these runs began in
            return Outcome(Summary())
        raise batch.simulator.explain(*stuck.args) from None
    except Endless as endless:
        return Outcome(Summary(events=endless.args[0]), is_endless=True)
    with np.errstate(all="ignore"):
        readings = [estimator.read(runs, course.horizon) for estimator in batch.estimators]
        magnitudes = []
        if course.start:
            magnitudes = [own.magnitude(runs, course.horizon) if own.order else 0.0 for own in batch.estimators]
    lasts = runs.lasts
    summary = Summary(
        events=len(runs.ends),
        runs=len(runs.firsts),
        ended=int(((runs.ends[lasts] == np.inf) & (runs.begins[lasts] <= course.mark)).sum()),
        slowest=runs.slowest,
        fastest=runs.fastest,
        latest=runs.latest,
        lowest=runs.lowest,
        highest=runs.highest,
        is_random_at_start=bool(runs.ends[0] == 0),
    )
    return Outcome(summary, readings, magnitudes, runs.marked)
