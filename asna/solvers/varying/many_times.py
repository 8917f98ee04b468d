"""The gains per unit time of one distribution at many times, as a quadrature asks for them.

A small chain is stepped only to the first time of each stretch without a break. Where the rates are constant, the other
times follow from there by squaring, together for all stretches with the same rates. Where they are not, one series
gives them all, unless the chain is too stiff for that.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats
from asna.matrices.doubles import ROUNDING
from asna.runtime import progress
from asna.solvers.estimate import Estimate, stacked
from asna.solvers.kinks import SAME_TIME
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.transient import squaring
from asna.solvers.varying.course import Course
from asna.solvers.varying.mass import SENSITIVITY, Mass
from asna.solvers.varying.panels import Panel
from asna.solvers.varying.series import Polynomials, Series
from asna.solvers.varying.stepping import FIT_SHARE, SERIES, Stepper

_MOST_STATES = 100
_MARGIN = 4 * SAME_TIME  # relative: a time so near a break is stepped to
_MOST_JUMPS = 200.0  # the mean number in one series
_WIDEST_RATIO = 4.0  # of the times in one series, since a rate may start from 0 and keeps its digits only nearby


class _Stretch(NamedTuple):
    """Some times with no break among them."""

    mass: Mass  # at the first, with the states that are possible at the others
    panel: Panel
    time: float  # the first, without its whole periods
    offsets: Floats  # of the others, from it
    rows: slice  # of the others, among all times


def rates_at(course: Course, mass: Mass, start: float, times: Floats) -> Estimate:
    """Shape (times, gains). The times increase."""
    stepper = course.stepper
    firsts = list(_firsts(stepper, times) if stepper.flow.size <= _MOST_STATES else range(len(times)))
    found: list[tuple[int | slice, Estimate]] = []
    constant: dict[tuple[float, ...], list[_Stretch]] = {}
    moments = course.follow(mass, start, times[firsts])
    for first, after, time in zip(firsts, [*firsts[1:], len(times)], moments, strict=True):
        found.append((first, stepper.rates(mass, time)))
        if after == first + 1:
            continue
        rows = slice(first + 1, after)
        stretch = _stretch(stepper, mass, time, times[rows] - times[first], rows)
        if stretch.panel.is_constant:
            constant.setdefault(tuple(stretch.panel.series[:, 0]), []).append(stretch)
        else:
            found.append((rows, _by_series(stepper, stretch) or _by_steps(stepper, stretch)))
    for alike in constant.values():
        found += zip((stretch.rows for stretch in alike), _by_squaring(stepper, alike), strict=True)
    result = Estimate.zeros((len(times), stepper.gains.count))
    for place, own in found:
        result.put(place, own)
        result = result.resting_on(own)
    return result


def _firsts(stepper: Stepper, times: Floats) -> Iterator[int]:
    """The position of the first time of each stretch."""
    position = 0
    while position < len(times):
        yield position
        end = times[position] + _room(stepper, stepper.timeline.moment(float(times[position])).time)
        position = max(position + 1, int(np.searchsorted(times, end * (1 - _MARGIN))))


def _room(stepper: Stepper, time: float) -> float:
    """The greatest length of a stretch that begins at this time."""
    timeline = stepper.timeline
    if not 0 < time < timeline.end:
        return 0.0
    panel = timeline.panel_after(time)
    room = next((epoch.time for epoch in timeline.epochs(time, panel.stop)), panel.stop) - time
    if panel.is_constant:
        return room
    pace = stepper.pace(panel, np.ones(stepper.flow.size, dtype=bool))
    return min(room, _MOST_JUMPS / pace if pace else math.inf, (_WIDEST_RATIO - 1) * time)


def _stretch(stepper: Stepper, mass: Mass, time: float, offsets: Floats, rows: slice) -> _Stretch:
    possible = stepper.trace(mass.possible, time, time + offsets[-1]).possible
    return _Stretch(replace(mass.copy(), possible=possible), stepper.timeline.panel_after(time), time, offsets, rows)


def _by_squaring(stepper: Stepper, stretches: list[_Stretch]) -> Iterator[Estimate]:
    values = stretches[0].panel.series[:, 0]
    counts = [len(stretch.offsets) for stretch in stretches]
    vectors = np.repeat([stretch.mass.vectors[:, 0] for stretch in stretches], counts, axis=0)
    offsets = np.concatenate([stretch.offsets for stretch in stretches])
    with progress.listening(None):
        moved = squaring.propagate(Chain.closed(stepper.flow.rates.at(values)), vectors, offsets)
    for stretch, own in zip(stretches, np.split(moved.vectors, np.cumsum(counts)[:-1]), strict=True):
        stretch.mass.perturbation = max(stretch.mass.perturbation, ROUNDING * (moved.levels + stepper.flow.size))
        stretch.mass.add_method(squaring.METHOD)
        yield _gains(stepper, stretch, Estimate.exact(own), stretch.panel.misfit)


def _by_series(stepper: Stepper, stretch: _Stretch) -> Estimate | None:
    """None if it is less close than a step must be."""
    mass = stretch.mass
    length = float(stretch.offsets[-1])
    aim = stepper.aim
    functions = Polynomials.of(stretch.panel, stretch.time - stretch.panel.start, length, FIT_SHARE * aim.relative)
    series = Series(stepper.flow.rates, stepper.gains.per_time)
    pace = stepper.pace(stretch.panel, mass.possible)
    states = series.at_shares(mass.vectors, functions, length, pace, stretch.offsets / length)
    if not (states.error <= SENSITIVITY * aim.relative * states.value + aim.absolute).all():
        return None
    mass.add_method(SERIES)
    return _gains(stepper, stretch, states, stretch.panel.misfit + functions.misfit)


def _by_steps(stepper: Stepper, stretch: _Stretch) -> Estimate:
    times = Course(stepper).follow(stretch.mass, stretch.time, stretch.time + stretch.offsets)
    return stacked([stepper.rates(stretch.mass, time) for time in times])


def _gains(stepper: Stepper, stretch: _Stretch, states: Estimate, misfit: Floats) -> Estimate:
    """From the probabilities at each of its later times, and how far the functions of time were off."""
    mass = stretch.mass
    panel = stretch.panel
    gains = stepper.gains.per_time
    stepper.allow_for(mass, panel, misfit, float(stretch.offsets[-1]))
    values = np.maximum(panel.values(stretch.time - panel.start + stretch.offsets), 0.0)[gains.functions].T
    to_targets = np.eye(gains.shape[1])[gains.targets] * gains.weights[:, None]
    shares = states[:, gains.sources]
    rates = (shares.value * values) @ to_targets
    errors = (shares.error * values + shares.value * panel.misfit[gains.functions]) @ to_targets
    ceilings = np.broadcast_to(gains.ceilings(panel.greatest, mass.possible), rates.shape)
    return mass.expected(rates, ceilings).with_added_error(errors)
