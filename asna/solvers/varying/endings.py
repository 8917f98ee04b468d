"""The long run of a chain that varies with time: the limits of its gains, and their totals over all time."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.solvers.estimate import Estimate, stacked
from asna.solvers.varying import drifting
from asna.solvers.varying.course import Course
from asna.solvers.varying.mass import Mass
from asna.solvers.varying.period_map import periods_in_a_cycle

_PHASES = (np.arange(1, 13) * (5**0.5 - 1) / 2) % 1  # of a period, spread evenly and in step with nothing
_MOST_STRETCHES = 100  # between breaks, that are looked at too
_MOST_CYCLING_STATES = 2000  # among which cycles of several periods are looked for
_LATE = 2**20  # periods, after which those are looked at
_MOST_PERIODS = 60
_SWING = 4  # times the errors and the aim: a gain that swings by more has no limit


def repeats(course: Course) -> bool:
    """Whether the chain comes to repeat, or to stay as it is."""
    timeline = course.stepper.timeline
    return timeline.repetition.is_constant or timeline.period is not None


def settled(course: Course, mass: Mass, start: float) -> Mass:
    """The distribution at the start of a round in the long run, for a chain that `repeats`."""
    course.to_a_round(mass, start)
    return course.settle(mass, lambda settling: settling.settled())


def limits(course: Course, mass: Mass, start: float, is_averaged: Mask) -> Estimate:
    """The gains per unit time. One that swings is averaged over a period if that is asked for, or else undefined."""
    if not repeats(course):
        return drifting.limits(course.stepper, mass, start)
    final = settled(course, mass, start)
    period = course.stepper.timeline.period
    means = in_a_round(course, final).scaled(1 / float(period or 1))
    if period is None or is_averaged.all():
        return means
    gaps, swings = _swings(course, final, means)
    count = periods_in_a_cycle(course.stepper, mass.possible) if len(mass.possible) <= _MOST_CYCLING_STATES else 1
    if count > 1:  # the settled distribution is then an average, and hides them
        gaps, swings = _swings(course, mass, means, range(_LATE, _LATE + min(count, _MOST_PERIODS)))
    swings &= ~is_averaged
    means = means.with_added_error(np.where(is_averaged | swings, 0.0, gaps))  # a swing within the tolerance
    if not swings.any():
        return means
    means.put(swings, Estimate.exact(np.nan))
    return replace(means, note=f"it has no limit; declare period {float(period):.12g} for its average over a period")


def totals(course: Course, mass: Mass, start: float) -> Estimate:
    """With what the mass has earned before. They are infinite where a gain goes on for ever."""
    if not repeats(course):
        return drifting.totals(course.stepper, mass, start)
    course.to_a_round(mass, start)
    visits = course.settle(mass, lambda settling: settling.visits())
    found = mass.earned + in_a_round(course, visits.shares).scaled(visits.rounds)
    found.put(_earns_in(course, visits.recurrent), Estimate.exact(np.inf))
    return found


def in_a_round(course: Course, mass: Mass) -> Estimate:
    """What a mass that has earned nothing yet earns in the next round."""
    stepper = course.stepper
    timeline = stepper.timeline
    if timeline.period is None:
        gains = stepper.gains.per_time
        values = course.final_values
        return mass.expected(gains.applied(mass.vectors, values)[:, 0], gains.ceilings(values, mass.possible))
    mass = mass.copy()
    stepper.advance(mass, timeline.origin, timeline.end)
    return mass.earned


def _earns_in(course: Course, states: Mask) -> Mask:
    """For each gain, whether a round that begins in one of these states may earn it."""
    stepper = course.stepper
    timeline = stepper.timeline
    if timeline.period is None:
        return stepper.gains.per_time.ceilings(course.final_values, states) > 0
    return stepper.trace(states, timeline.origin, timeline.end).earning


def _swings(course: Course, final: Mass, means: Estimate, periods: range = range(1)) -> tuple[Floats, Mask]:
    """How far each gain strays from its mean in these periods from now, and whether that is too far for a limit."""
    stepper = course.stepper
    timeline = stepper.timeline
    edges = np.array([timeline.origin, *timeline.breaks(timeline.origin, timeline.end)[:_MOST_STRETCHES], timeline.end])
    times: Floats = np.union1d(edges[0] + (edges[-1] - edges[0]) * _PHASES, (edges[1:] + edges[:-1]) / 2)
    times = np.add.outer(np.array(periods) * (timeline.end - timeline.origin), times).ravel()
    mass = final.copy()
    values = stacked([stepper.rates(mass, time) for time in course.follow(mass, timeline.origin, times)])
    allowed = _SWING * (values.error + means.error + stepper.aim.overall * means.value)
    gaps = abs(values.value - means.value)
    return gaps.max(axis=0), np.asarray((gaps > allowed).any(axis=0))
