"""An independent part whose rules do not change with time, solved by the exact method that suits it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from asna.evaluation.exact.markov_view import MarkovView
from asna.evaluation.exact.rewards import at_times
from asna.evaluation.parts.marginal import Marginal
from asna.evaluation.parts.two_states import activity_of
from asna.matrices.arrays import Floats, Integers, Mask, Sparse
from asna.matrices.connectivity import TRANSIENT
from asna.model.distributions import Deterministic
from asna.model.measures import Completions
from asna.solvers.axes import AT_TIME, INTEGRAL
from asna.solvers.estimate import Estimate, NotApplicable, Options
from asna.solvers.passage import Passage
from asna.solvers.process import NO_RACE, Process
from asna.solvers.solver import solver_of

_MOST_DENSE_ENTRIES = 20_000_000  # of the rewards; past this every activity is solved for, and then summed
_ROUGH = Options(tolerance=1e-3)  # for what only bounds a tail


class SteadyMarginal(Marginal):
    process: Process

    def __init__(self, view: MarkovView, process: Process, options: Options) -> None:
        super().__init__(view.graph, process)
        self._view = view
        self._options = options
        self._solver = solver_of(process, options)

    def stopped(self, states: Mask) -> Marginal:
        return SteadyMarginal(self._view, self.process.stopped(states), self._options)

    def earnings(self, completions: Completions, gain: Callable[[Integers], Floats]) -> Floats:
        return self._view.earnings(completions, gain)

    def _at(self, rewards: Sparse, times: Floats) -> Estimate:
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

    def _up_to(self, rewards: Sparse, times: Floats) -> Estimate:
        if not _is_small(rewards):
            raise NotApplicable("a part has too many classes to sum each over time")
        rows = rewards.toarray()
        finite = times[np.isfinite(times)]
        wanted = np.array([[False], [True]]).repeat(len(rows), axis=1)
        curve = self._solver.transient(finite, rows, wanted)[INTEGRAL] if len(finite) else None
        limit = self._solver.total(rows) if len(finite) < len(times) else None
        return at_times(times, finite, curve, limit)

    @property
    def kinks(self) -> set[float]:
        races = self.process.clocks.races if self.process.clocks else ()
        return {kink for race in races for kink in race.kinks}

    @cached_property
    def _is_on_the_clock(self) -> Mask:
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
        if not self.process.clocks or not self._is_on_the_clock[is_closed].all():
            return None
        races = [self.process.clocks.races[race] for race in np.unique(self.process.clocks.race_of[is_closed])]
        laws = {law for race in races for law in race.laws}
        law = laws.pop()
        return law.mean if isinstance(law, Deterministic) and not laws else None

    @cached_property
    def cycles(self) -> list[Mask]:
        """A closed class that has a stay of random length settles, by Blackwell's renewal theorem."""
        closed = self.closed_classes
        on_the_clock = self._is_on_the_clock
        suspects = np.setdiff1d(closed[on_the_clock], np.append(closed[~on_the_clock], TRANSIENT))
        return [closed == own for own in suspects]

    def has_pulses(self, rewards: Sparse) -> bool:
        races = self.process.clocks.races if self.process.clocks else ()
        has_fixed_times = any(law.atoms for race in races for law in race.laws)
        return has_fixed_times and bool(rewards[:, : self.process.firings].nnz)

    def _moment_until(self, ended: Mask, order: int) -> Estimate:
        return Passage(self.process, ended, np.ones_like(ended), _ROUGH).moment(order)


def _earned(activity: Estimate, rewards: Sparse) -> Estimate:
    """From the activities at each time. An infinite frequency counts only for the rewards that read it."""
    return Estimate((rewards @ activity.value.T).T, (rewards @ activity.error.T).T, activity.method, activity.note)


def _is_small(rewards: Sparse) -> bool:
    rows, columns = rewards.shape
    return rows * columns <= _MOST_DENSE_ENTRIES
