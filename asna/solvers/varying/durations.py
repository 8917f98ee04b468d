"""A duration in a chain that varies with time: the time in its counted states before it reaches an ended one.

Its curves are probabilities of the chain that stops there, and its mean is a total. For a higher moment the chain is
copied, and the counted time leads from each copy to the next at a rate η so low that it takes next to nothing away. The
j-th copy then holds the mass weighted by (η T)^j / j!, and E T^k is k! / η^(k-1) times the time in the copy k - 1.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import TINY
from asna.solvers.axes import CDF, SURVIVAL
from asna.solvers.estimate import Estimate, NotApplicable, stacked
from asna.solvers.method import CLOSED_CLASSES
from asna.solvers.quantile import Stage, find_quantile, outer_quantile
from asna.solvers.varying import endings
from asna.solvers.varying.course import Course
from asna.solvers.varying.flow import Flow, Gains, Terms
from asna.solvers.varying.mass import Aim, Mass
from asna.solvers.varying.stepping import Budget, Stepper
from asna.solvers.varying.timeline import Timeline

_TRACE = 1e-12  # η times the mean
_HIGHEST_MOMENT = 20  # the copies of a higher one would underflow
_NEVER = "the duration may never end"


@dataclass(frozen=True)
class Setting:
    """What all the work on one question shares."""

    timeline: Timeline
    aim: Aim
    budget: Budget

    def course(self, flow: Flow, gains: Gains) -> Course:
        return Course(Stepper(flow, gains, self.timeline, self.aim, self.budget))

    def for_masses_of(self, size: float) -> Setting:
        return replace(self, aim=replace(self.aim, absolute=max(self.aim.absolute * size, TINY)))


class Beginning(NamedTuple):
    """A mass at a time. If it lies in `feeding` states, the duration begins with what leaves them within a period."""

    mass: Mass
    time: float
    feeding: Mask | None = None


class Duration:
    """All results are in proportion to the mass with which the duration begins."""

    def __init__(self, setting: Setting, flow: Flow, beginning: Beginning, ended: Mask, counted: Mask) -> None:
        self._setting = setting
        self._flow = flow.stopped_in(ended)
        self._beginning = beginning
        self._ended = ended
        self._running = ~ended if beginning.feeding is None else ~ended & ~beginning.feeding
        self._counted = counted & self._running

    def _begun(self, course: Course) -> tuple[Mass, float]:
        """For a chain whose first states are those of the duration."""
        mass, time, feeding = self._beginning
        more = course.stepper.flow.size - self._flow.size
        mass = mass.afresh(course.stepper.gains.count, np.pad(mass.vectors, ((0, more), (0, 0))))
        mass.possible = np.pad(mass.possible, (0, more))
        if feeding is None:
            return mass, time
        course.stepper.advance(mass, time, self._setting.timeline.end)
        mass.vectors[np.flatnonzero(feeding)] = 0
        mass.possible = mass.possible & ~np.pad(feeding, (0, more))
        return mass, time

    def total(self, gains: Gains) -> Estimate:
        """What is earned until the end, which is infinite if that may never come."""
        running = Gains.over_time(Terms.in_states(self._running), self._flow)
        course = self._setting.course(self._flow, Gains.side_by_side([running, gains.only_in(self._running)]))
        found = endings.totals(course, *self._begun(course))
        if np.isinf(found.value[0]):
            return Estimate.exact(np.full(gains.count, np.inf), found.method or CLOSED_CLASSES, _NEVER)
        return found[1:] if np.isfinite(found.error[0]) else found[1:].unvouched()

    @cached_property
    def mean(self) -> Estimate:
        return self.total(Gains.over_time(Terms.in_states(self._counted), self._flow))[0]

    def moment(self, order: int, scale: float) -> Estimate:
        """From the second on. `scale` is about the mean."""
        if order > _HIGHEST_MOMENT:
            raise NotApplicable(f"moments are found up to the order {_HIGHEST_MOMENT} where the rates change")
        if not 0 < scale < math.inf:
            return self.mean
        size = self._flow.size
        pace = _TRACE / scale
        flow = _copies(self._flow, order + 1, self._counted, pace)
        in_copy = [np.pad(self._counted, (copy * size, (order - copy) * size)) for copy in (order - 1, order)]
        gains = Gains.over_time(Terms.side_by_side(list(map(Terms.in_states, in_copy))), flow)
        course = self._setting.for_masses_of(_TRACE ** (order - 1)).course(flow, gains)
        found = endings.totals(course, *self._begun(course))
        if np.isinf(found.value[0]):
            return replace(found[0], note="this moment is infinite")
        taken_away = min(order * float(found.value[1]), math.sqrt(_TRACE) * float(found.value[0]))
        return found[0].with_added_error(taken_away).scaled(math.factorial(order) / pace ** (order - 1))

    def laplace(self, s: float) -> Estimate:
        """E e^(-sT): the chance of ending before an exponential clock of this rate runs out."""
        size = self._flow.size
        shape = (size + 1, size + 1)
        counted = np.flatnonzero(self._counted)
        leaks = Terms.constant(counted, np.full(len(counted), size), s, shape)
        jumps = tuple(replace(jump, shape=shape) for jump in self._flow.jumps)
        flow = Flow(Terms.joined([self._flow.rates, leaks], shape), jumps, np.append(self._flow.stopped, True))
        return self._limits(flow, [np.append(self._ended, False)])[0]

    def _limits(self, flow: Flow, sets: list[Mask]) -> Estimate:
        course = self._setting.course(flow, Gains.over_time(Terms.side_by_side(list(map(Terms.in_states, sets))), flow))
        return endings.limits(course, *self._begun(course), is_averaged=np.ones(len(sets), dtype=bool))

    @cached_property
    def outcomes(self) -> Estimate:
        """The chances that it ends, and that it never does."""
        return self._limits(self._flow, [self._ended, self._running])

    @cached_property
    def _curve_course(self) -> Course:
        if (self._counted != self._running).any():
            raise NotApplicable(
                "the curves of a time that counts only for a while are not found where the rates change"
            )
        ending = self._flow.rates.where(self._ended[self._flow.rates.targets])
        density = replace(ending, targets=np.zeros_like(ending.targets), shape=(self._flow.size, 1))
        columns = Terms.side_by_side([Terms.in_states(self._ended), Terms.in_states(self._running), density])
        return self._setting.course(self._flow, replace(Gains.over_time(columns, self._flow), entered=self._ended))

    def curves(self, lengths: Floats, beginning: Beginning | None = None) -> Estimate:
        """The distribution, survival and density at lengths in any order; also for another beginning."""
        beginning = beginning or self._beginning
        course = self._curve_course
        mass = beginning.mass.afresh(course.stepper.gains.count)
        mass.pulses = False
        distinct, places = np.unique(lengths, return_inverse=True)
        times = course.follow(mass, beginning.time, beginning.time + distinct)
        return stacked([course.stepper.rates(mass, time) for time in times])[places]

    def quantile(self, level: Fraction) -> Estimate:
        repetition = self._setting.timeline.repetition
        is_followed = not repetition.cycles or repetition.period is not None
        outcomes = self.outcomes if is_followed else Estimate.exact([1.0, 0.0])
        if outer := outer_quantile(level, self.curves(np.zeros(1))[0, [CDF, SURVIVAL]], outcomes):
            return outer
        if level == 1:
            raise NotApplicable("the longest duration is not found where the rates change")
        return find_quantile([Stage(self.curves, self._setting.aim.overall)], level, 1.0, kinks=())


def _copies(flow: Flow, count: int, feeding: Mask, pace: float) -> Flow:
    size = flow.size
    shape = (count * size, count * size)

    def in_each(terms: Terms) -> Terms:
        return Terms.joined([terms.moved(copy * size, copy * size) for copy in range(count)], shape)

    sources = np.flatnonzero(np.tile(feeding, count - 1))
    rates = Terms.joined([in_each(flow.rates), Terms.constant(sources, sources + size, pace, shape)], shape)
    return Flow(rates, tuple(map(in_each, flow.jumps)), np.tile(flow.stopped, count))
