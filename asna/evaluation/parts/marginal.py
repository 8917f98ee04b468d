"""One independent part as a process of its own, solved by the exact method that suits it."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cached_property

import numpy as np

from asna.evaluation.exact.markov_view import MarkovView
from asna.evaluation.exact.rewards import at_times
from asna.evaluation.exact.rounding import rounding_of_rates
from asna.evaluation.parts.two_states import activity_of
from asna.matrices.arrays import Floats, Integers, Mask, Sparse
from asna.matrices.connectivity import TRANSIENT, closed_classes, reachable
from asna.model.distributions import Deterministic
from asna.solvers.axes import AT_TIME, INTEGRAL
from asna.solvers.estimate import Estimate, NotApplicable, Options
from asna.solvers.passage import Passage
from asna.solvers.process import NO_RACE, Process
from asna.solvers.solver import solver_of

_MOST_DENSE_ENTRIES = 20_000_000  # of the rewards; past this every activity is solved for, and then summed
_ROUGH = Options(tolerance=1e-3)  # for what only bounds a tail


class Marginal:
    """Like parts share one. Rewards are the rows of a sparse matrix over the activities of `process`."""

    def __init__(self, view: MarkovView, process: Process, options: Options) -> None:
        self.view = view
        self.process = process
        self._options = options
        self._solver = solver_of(process, options)
        self._rounding = rounding_of_rates(view.graph.automaton)
        self._known: dict[Hashable, Estimate] = {}
        self._settling_moments: dict[int, float] = {}

    def stopped(self, states: Mask) -> Marginal:
        return Marginal(self.view, self.process.stopped(states), self._options)

    def at(self, rewards: Sparse, times: Floats) -> Estimate:
        """The rewards per unit time at increasing times, the long run included: shape (times, rewards)."""
        key = (rewards.indptr.tobytes(), rewards.indices.tobytes(), rewards.data.tobytes(), times.tobytes())
        if key not in self._known:
            self._known[key] = self._computed(rewards, times).widened(self._rounding)
        return self._known[key]

    def _computed(self, rewards: Sparse, times: Floats) -> Estimate:
        if activity := activity_of(self.process, self._solver, times):
            return _earned(activity, rewards)
        finite = times[np.isfinite(times)]
        if len(finite) == len(times):
            return self._curve(rewards, times)
        curve = self._curve(rewards, finite) if len(finite) else None
        return at_times(times, finite, curve, self._limit(rewards))

    def _curve(self, rewards: Sparse, times: Floats) -> Estimate:
        if _is_small(rewards):
            return self._solver.transient(times, rewards.toarray())[AT_TIME]
        return _earned(self._solver.transient(times, None)[AT_TIME], rewards)

    def _limit(self, rewards: Sparse) -> Estimate:
        if _is_small(rewards):
            return self._solver.long_run(rewards.toarray())
        return self._solver.long_run(None).weighted(rewards)

    def up_to(self, rows: Sparse, times: Floats) -> Estimate:
        """The integrals of the rewards up to increasing times, which may end in inf: shape (times, rewards)."""
        if not _is_small(rows):
            raise NotApplicable("a part has too many classes to sum each over time")
        rewards = rows.toarray()
        finite = times[np.isfinite(times)]
        wanted = np.array([[False], [True]]).repeat(len(rewards), axis=1)
        curve = self._solver.transient(finite, rewards, wanted)[INTEGRAL] if len(finite) else None
        limit = self._solver.total(rewards) if len(finite) < len(times) else None
        return at_times(times, finite, curve, limit).widened(self._rounding)

    @cached_property
    def is_reached(self) -> Mask:
        return reachable(self.process.pattern, self.process.start != 0)

    @cached_property
    def closed_classes(self) -> Integers:
        """For each state, that in which it lies. Those that cannot be reached do not count."""
        return np.where(self.is_reached, closed_classes(self.process.pattern), TRANSIENT)

    @property
    def kinks(self) -> set[float]:
        races = self.process.clocks.races if self.process.clocks else ()
        return {kink for race in races for kink in race.kinks}

    @cached_property
    def is_on_the_clock(self) -> Mask:
        """The states whose stay may end at a fixed time, and cannot be cut short by an exponential event."""
        clocks = self.process.clocks
        if not clocks:
            return np.zeros(self.process.size, dtype=bool)
        has_atoms = np.array([*(any(law.atoms for law in race.laws) for race in clocks.races), False])
        return has_atoms[clocks.race_of] & (clocks.race_of != NO_RACE) & (self.process.renewal_rates == 0)

    @property
    def period(self) -> float | None:
        """That of the one fixed time which, in the long run, runs in every state and is never cut short."""
        is_closed = self.closed_classes != TRANSIENT
        if not self.process.clocks or not self.is_on_the_clock[is_closed].all():
            return None
        races = [self.process.clocks.races[race] for race in np.unique(self.process.clocks.race_of[is_closed])]
        laws = {law for race in races for law in race.laws}
        law = laws.pop()
        return law.mean if isinstance(law, Deterministic) and not laws else None

    @property
    def has_fixed_times(self) -> bool:
        races = self.process.clocks.races if self.process.clocks else ()
        return any(law.atoms for race in races for law in race.laws)

    def settling_moment(self, order: int) -> float:
        """At least this moment of the time until the part is in a closed class."""
        if order not in self._settling_moments:
            is_closed = self.closed_classes != TRANSIENT
            passage = Passage(self.process, is_closed, np.ones_like(is_closed), _ROUGH)
            moment = passage.moment(order)
            self._settling_moments[order] = float(moment.value + moment.error)
        return self._settling_moments[order]


def _earned(activity: Estimate, rewards: Sparse) -> Estimate:
    """From the activities at each time. An infinite frequency counts only for the rewards that read it."""
    return Estimate((rewards @ activity.value.T).T, (rewards @ activity.error.T).T, activity.method, activity.note)


def _is_small(rewards: Sparse) -> bool:
    rows, columns = rewards.shape
    return rows * columns <= _MOST_DENSE_ENTRIES
