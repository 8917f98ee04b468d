"""Where a chain ends up, round after round: a round is a period, or a unit of time once the rates stay as they are.

With M for what one round does, the settled distribution solves P = P M within each closed class, and the expected
numbers of rounds that begin in the other states solve V = P(0) + V M. The chain with the rates M has the same balance
equations, so the Markov solvers serve wherever M can be had. Otherwise they are solved by iteration.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from asna.matrices.arrays import Floats, Mask, Sparse, sums_by
from asna.matrices.connectivity import TRANSIENT, closed_classes
from asna.matrices.doubles import TINY
from asna.runtime import progress
from asna.solvers.estimate import Estimate, NotApplicable, Options
from asna.solvers.markov.balance import Balance
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.long_run import LongRun
from asna.solvers.method import Method
from asna.solvers.varying.mass import Mass
from asna.solvers.varying.stepping import Stepper

ITERATION = Method("iteration over periods", "estimate")

_MOST_PERIODS = 150  # for each of the two starts
_DEPTH = 25  # of the history that the acceleration uses
_SAFETY = 2  # on the distance between the two runs
_UNSETTLED = "the iteration over periods does not settle"


class Visits(NamedTuple):
    """The rounds that begin in transient states, and where the chain goes on for ever."""

    shares: Mass  # of each state, with nothing earned
    rounds: float
    recurrent: Mask


class Settling(Protocol):
    """For one distribution at the start of a round."""

    def settled(self) -> Mass:
        """With nothing earned."""

    def visits(self) -> Visits: ...


class ByMatrix:
    """`rates` are between the `states`, and may misplace some mass in each round."""

    def __init__(self, stepper: Stepper, mass: Mass, states: Mask, rates: Sparse, misplaced: float = 0.0) -> None:
        self._mass = mass.afresh(stepper.gains.count)
        self._aim = stepper.aim
        self._states = states
        self._rates = rates
        self._misplaced = misplaced
        self._options = Options(stepper.aim.overall)
        self._long_run = LongRun(rates, mass.vectors[states, 0] + TINY, self._options)

    def settled(self) -> Mass:
        found = self._long_run.distribution()
        mass = self._with(found, self._long_run.is_recurrent)
        if self._misplaced:
            mass.misplaced += 2 * self._misplaced * self._memory(found.value) * float(found.value.sum())
        return mass

    def visits(self) -> Visits:
        found = self._long_run.time_on_the_way
        count = float(found.value.sum())
        mass = self._with(found.scaled(1 / (count or 1.0)), ~self._long_run.is_recurrent, misplaced=0.0)
        if count and (self._misplaced or self._mass.misplaced):
            longest = self._longest_way(~self._long_run.is_recurrent)
            mass.misplaced += (self._misplaced + self._mass.misplaced / count) * longest
        return Visits(mass, count, self._extended(self._long_run.is_recurrent) > 0)

    def _with(self, found: Estimate, possible: Mask, misplaced: float | None = None) -> Mass:
        mass = self._mass.copy()
        mass.misplaced = mass.misplaced if misplaced is None else misplaced
        mass.possible = self._extended(possible) > 0
        mass.take(replace(found, value=self._extended(found.value), error=self._extended(found.error)), self._aim)
        return mass

    def _extended(self, values: Floats | Mask) -> Floats:
        whole = np.zeros(len(self._states))
        whole[self._states] = values
        return whole

    def _memory(self, limit: Floats) -> float:
        """No fewer rounds than any state needs on average to reach the likeliest state of a closed class."""
        classes = self._long_run.classes
        order = np.argsort(-limit)
        _, firsts = np.unique(classes[order], return_index=True)
        is_other = np.ones(len(limit), dtype=bool)
        is_other[order[firsts]] = classes[order[firsts]] == TRANSIENT
        return 1 + self._longest_way(is_other)

    def _longest_way(self, states: Mask) -> float:
        """The sum over the states of the mean number of rounds until they are left."""
        if not states.any():
            return 0.0
        chain = Chain.closed(self._rates).part(np.flatnonzero(states))
        return float(Balance(chain, Options(1e-3)).sojourn(np.ones(chain.size)).value.sum())


class ByIteration:
    """Its methods raise `NotApplicable` if the iteration does not settle. `states` are those at the ends of periods."""

    def __init__(self, stepper: Stepper, mass: Mass, states: Mask) -> None:
        self._stepper = stepper
        self._mass = mass.afresh(stepper.gains.count)
        self._states = states
        classes = closed_classes(stepper.flow.pattern)
        self._is_recurrent = states & (classes != TRANSIENT)
        self._is_transient = states & (classes == TRANSIENT)
        _, self._classes = np.unique(classes[self._is_recurrent], return_inverse=True)

    def settled(self) -> Mass:
        start = self._mass.vectors[:, 0]
        mass = self._mass
        if self._classes.any() and start[self._is_transient].any():
            visits = self.visits()
            mass = self._after_a_period(visits.shares.copy())
            mass.misplaced *= visits.rounds
            start = start + visits.rounds * mass.vectors[:, 0]
        entered = start[self._is_recurrent]
        weights = sums_by(self._classes, entered, 0) if self._classes.any() else np.array([self._mass.vectors.sum()])

        def weighted(vector: Floats) -> Floats:
            own = vector[self._is_recurrent] + TINY
            return own * (weights / sums_by(self._classes, own, 0))[self._classes]

        if self._stepper.flow.is_absorbing[self._is_recurrent].all():
            found = Estimate.exact(weighted(start))
            return self._with(mass, found, self._is_recurrent)
        return self._fixed_point(mass, self._is_recurrent, start, weighted)

    def visits(self) -> Visits:
        return self._visits

    @cached_property
    def _visits(self) -> Visits:
        """What reaches a closed class begins anew. The states are then visited in the same proportions."""
        start = self._mass.vectors[:, 0] * self._is_transient
        if not start.any():
            return Visits(self._with(self._mass, Estimate.zeros(0), start > 0), 0.0, self._is_recurrent)

        def renewed(vector: Floats) -> Floats:
            own = (vector + vector[self._is_recurrent].sum() * start / start.sum())[self._is_transient]
            return own / own.sum()

        shares = self._fixed_point(replace(self._mass, misplaced=0.0), self._is_transient, start, renewed)
        passed = self._after_a_period(shares.copy())
        leaving = float(passed.vectors[self._is_recurrent].sum())
        if not leaving:
            raise NotApplicable(_UNSETTLED)
        shares.relative += passed.relative + (passed.misplaced + self._mass.misplaced / start.sum()) / leaving
        shares.perturbation *= 2
        return Visits(shares, float(start.sum()) / leaving, self._is_recurrent)

    def _after_a_period(self, mass: Mass) -> Mass:
        timeline = self._stepper.timeline
        with progress.listening(None):
            self._stepper.advance(mass, timeline.origin, timeline.end)
        return mass

    def _with(self, errors_of: Mass, found: Estimate, states: Mask) -> Mass:
        whole = Estimate.zeros(len(states))
        whole.put(states, found)
        mass = errors_of.afresh(self._stepper.gains.count)
        mass.possible = states
        mass.take(replace(whole, method=found.method), self._stepper.aim)
        return mass

    def _fixed_point(self, errors_of: Mass, states: Mask, start: Floats, restore: Callable[[Floats], Floats]) -> Mass:
        """`restore` takes a vector over all states to one over these, with the right sums.

        A small step proves nothing, so two runs begin far apart, and their distance is the error.
        """
        from asna.solvers.markov.balance.anderson import Anderson

        aim = self._stepper.aim
        shift = aim.absolute / aim.relative  # less than this has no digits of its own
        runs = [restore(start) + shift, restore(states.astype(float)) + shift]
        accelerators = [Anderson(len(runs[0]), _DEPTH) for _ in runs]
        whole = np.zeros(len(states))
        for count in range(_MOST_PERIODS):
            images = []
            steps = np.zeros(len(runs[0]))
            for run, accelerator in zip(runs, accelerators, strict=True):
                whole[states] = np.maximum(run - shift, 0.0)
                whole[states] = restore(whole)
                run[:] = whole[states] + shift
                passed = self._after_a_period(
                    replace(Mass.of(whole[:, None], self._mass.totals.shape[0]), possible=states)
                )
                images.append(restore(passed.vectors[:, 0]))
                steps += abs(images[-1] + shift - run)
                accelerator.advance(run, images[-1] + shift)
            errors = _SAFETY * (abs(images[0] - images[1]) + steps)
            progress.report("iterating over periods", count)
            if (errors <= aim.overall * (images[0] + shift)).all():
                mass = self._with(errors_of, Estimate(images[0], errors, ITERATION), states)
                mass.perturbation = max(mass.perturbation, passed.perturbation + passed.relative)
                mass.misplaced += count * passed.misplaced
                mass.add_method(passed.method)
                return mass
        raise NotApplicable(_UNSETTLED)
