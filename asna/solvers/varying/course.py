"""The course of a chain through time, with leaps over whole periods."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import TypeVar

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Floats, Mask, without_loops
from asna.runtime import progress
from asna.solvers.estimate import NotApplicable, OverBudget
from asna.solvers.varying.mass import Mass
from asna.solvers.varying.period_map import PeriodMap, Shape, leap_by_shape, states_at_period_ends
from asna.solvers.varying.settling import ByIteration, ByMatrix, Settling
from asna.solvers.varying.stepping import Stepper
from asna.solvers.varying.timeline import Moment

Found = TypeVar("Found")

_FEW_STATES = 200  # at the ends of periods: their matrix is then taken at once
_MOST_MATRIX_STATES = 2500
_CALL_ARCS = 12_000  # a pass over so many arcs takes as long as the calls around it
_SHAPE_PERIODS = 3  # that a leap by the shape costs
_LEAST_TRIED_PERIODS = 8  # a matrix that costs fewer is taken without waiting for the shape to settle
_LEAST_CHANCE = 1e-280  # in one period: the inverse of a smaller one may overflow
_ROUNDED_SPREAD = 1e-13  # no further period would lessen it


class Course:
    """Times at which a mass is given lie before the end of the first period."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper = stepper
        self._timeline = stepper.timeline
        self._map: tuple[Mask, PeriodMap] | None = None

    def follow(self, mass: Mass, start: float, times: Floats) -> Iterator[float]:
        """Takes the mass to each of the increasing times, and then gives that time without its whole periods."""
        timeline = self._timeline
        now = Moment(0, start)
        for done, time in enumerate(times.tolist()):
            then = timeline.moment(time)
            if then.periods > now.periods:
                self.stepper.advance(mass, now.time, timeline.end)
                self._leap(mass, then.periods - now.periods - 1)
                now = Moment(then.periods, timeline.origin)
            with progress.listening(None) if len(times) > 1 else nullcontext():
                self.stepper.advance(mass, now.time, then.time)
            progress.report("stepping through time", done, len(times))
            now = then
            yield now.time

    def to_a_round(self, mass: Mass, start: float) -> None:
        """Takes the mass to where the periods begin, or to where the rates stay as they are."""
        origin = self._timeline.origin
        self.stepper.advance(
            mass, start, origin if start <= origin or not self._timeline.period else self._timeline.end
        )

    @property
    def final_values(self) -> Floats:
        """Of the functions of time, in a chain whose rates come to stay as they are."""
        origin = self._timeline.origin
        return next(self._timeline.panels(origin, 2 * origin + 1)).series[:, 0]

    def settle(self, mass: Mass, read: Callable[[Settling], Found]) -> Found:
        """What is read of the long run, from the start of a round."""
        stepper = self.stepper
        if not self._timeline.period:
            rates = stepper.flow.rates.at(self.final_values)
            origin = self._timeline.origin
            states = stepper.trace(mass.possible, origin, 2 * origin + 1).possible
            return read(ByMatrix(stepper, mass, states, _among(rates, states)))
        states = states_at_period_ends(stepper, mass.possible)
        count = np.count_nonzero(states)
        if count > _FEW_STATES:
            try:
                return read(ByIteration(stepper, mass, states))
            except NotApplicable as refusal:
                if count > _MOST_MATRIX_STATES or isinstance(refusal, OverBudget):
                    raise
        period_map = self._map_of(states)
        mass = mass.copy()
        period_map.lend_errors(mass, 1.0)
        is_kept = period_map.chances >= _LEAST_CHANCE
        rates = without_loops(sparse.csr_array((period_map.chances * is_kept).T))
        misplaced = period_map.passed.misplaced + float(period_map.chances[~is_kept].sum())
        return read(ByMatrix(stepper, mass, states, rates, misplaced))

    def _map_of(self, states: Mask) -> PeriodMap:
        if self._map is None or (self._map[0] != states).any():
            self._map = (states, PeriodMap.of_states(self.stepper, states))
        return self._map[1]

    def _leap(self, mass: Mass, count: int) -> None:
        """The chain is stepped for as long as its matrix would take, in case its shape settles sooner."""
        if count <= 1:
            self._step(mass, count, most=count)
            return
        states = self._map[0] if self._map and self._map[0][mass.possible].all() else None
        states = states_at_period_ends(self.stepper, mass.possible) if states is None else states
        size = np.count_nonzero(states)
        arcs = len(self.stepper.flow.rates) + 6 * self.stepper.flow.size
        matrix_periods = 1 + size * arcs / (arcs + _CALL_ARCS) if size <= _MOST_MATRIX_STATES else np.inf
        if self._map is None and matrix_periods >= min(count, _LEAST_TRIED_PERIODS):
            count = self._step(mass, count, most=matrix_periods)
        if count:
            self._map_of(states).leap(mass, mass.vectors[states], count)

    def _step(self, mass: Mass, count: int, most: float) -> int:
        """Through so many periods at most, unless their shape lets it leap. Returns the number that are left."""
        stepper = self.stepper
        taken = 0
        while count and taken < most:
            before = mass.vectors[:, 0].copy()
            with progress.listening(None):
                stepper.advance(mass, self._timeline.origin, self._timeline.end)
            progress.report("stepping through periods", taken, taken + count)
            taken += 1
            count -= 1
            shape = Shape.of(stepper, before, mass.vectors[:, 0])
            if count > _SHAPE_PERIODS and count * shape.spread <= stepper.aim.overall:
                leap_by_shape(stepper, mass, count, shape)
                return 0
            if count > _SHAPE_PERIODS and shape.spread <= _ROUNDED_SPREAD and most == np.inf:
                self._leap_far(mass, count, shape)
                return 0
        return count

    def _leap_far(self, mass: Mass, count: int, shape: Shape) -> None:
        """So far that rounding hides whether the shape stays. It does, if it is the settled one."""
        settled = self.settle(mass, lambda settling: settling.settled())
        gaps = abs(settled.vectors - mass.vectors)
        if (
            gaps <= self.stepper.aim.overall * (mass.vectors + self.stepper.aim.absolute / self.stepper.aim.relative)
        ).all():
            mass.add_errors(2 * gaps, self.stepper.aim)
            mass.relative += 2 * settled.relative
            mass.misplaced += 2 * settled.misplaced
            shape = Shape(0.0, 0.0)
        leap_by_shape(self.stepper, mass, count, shape)


def _among(rates: sparse.csr_array, states: Mask) -> sparse.csr_array:
    return rates if states.all() else rates[np.flatnonzero(states)][:, np.flatnonzero(states)]
