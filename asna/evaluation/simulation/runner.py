"""What the experiments on one model share: the compiled model, what is known of its graph, the seed and the budget."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from asna.evaluation.possibilities import Possibilities
from asna.evaluation.simulation.batches import Batch, Outcome, Simulator, Summary, run_batch
from asna.evaluation.simulation.drift import drifting_time, durations_of
from asna.evaluation.simulation.estimators.base import Estimator
from asna.evaluation.simulation.walk import Walk
from asna.model.automaton import Timing, Vector
from asna.model.distributions import Deterministic
from asna.runtime.parallel import Mapper
from asna.solvers.simulation.layout import RESOLUTION
from asna.solvers.simulation.runs import Course

_COARSEST = 0.003  # the resolution of time, as a share of the shortest mean duration: well within a usual tolerance


class Runner:
    def __init__(
        self, simulator: Simulator, possibilities: Possibilities | None, seed: int, budget: int, mapper: Mapper
    ) -> None:
        self.automaton = simulator.automaton
        self.possibilities = possibilities
        self.events_left = budget
        self.simulator = simulator
        self.seed = seed
        self.mapper = mapper
        self._walks: dict[tuple[Vector, int], Walk] = {}

    def run(
        self, estimators: Sequence[Estimator], courses: Sequence[tuple[tuple[int, ...], Course]]
    ) -> Iterator[Outcome]:
        """One batch for each course, in order. The numbers beside it go into its seed."""
        _ = self.simulator.machine  # compiled once, before the threads begin
        batches = [Batch(self.simulator, tuple(estimators), course, (self.seed, *key)) for key, course in courses]
        for outcome in self.mapper(run_batch, batches):
            self.events_left -= outcome.summary.events
            yield outcome

    def walk(self, root: Vector, stop_column: int) -> Walk:
        if (root, stop_column) not in self._walks:
            self._walks[root, stop_column] = Walk(self.automaton, self.simulator.observed, root, stop_column)
        return self._walks[root, stop_column]

    def can_resolve(self, summary: Summary) -> bool:
        """Whether the shortest durations still have digits when they are added to the latest time."""
        rates = (1 / event.law.distribution.mean for event in self.automaton.events if event.law)
        return RESOLUTION * summary.latest * max((summary.fastest, *rates)) < _COARSEST

    @cached_property
    def shortest_time(self) -> float:
        """The least mean duration of an event, as far as it is known without runs."""
        means, _ = durations_of(self.automaton, self.possibilities)
        return float(means[means > 0].min(initial=np.inf))

    @cached_property
    def drifting_time(self) -> float:
        return drifting_time(self.automaton, self.possibilities)

    @cached_property
    def is_free_of_chance(self) -> bool:
        """Whether every run is the same."""
        timed = [event for event in self.automaton.events if event.timing is not Timing.INSTANT]
        instant_rules = sum(rule.event.timing is Timing.INSTANT for rule in self.automaton.rules)
        is_fixed = all(event.law and isinstance(event.law.distribution, Deterministic) for event in timed)
        has_alternatives = any(len(rule.situation.alternatives) > 1 for rule in self.automaton.rules)
        return is_fixed and instant_rules <= 1 and not has_alternatives
