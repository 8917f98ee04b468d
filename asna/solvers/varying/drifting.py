"""The long run of a chain that never repeats, as when its parts age.

It is followed over spans that double. Mostly the mass that can still move dies out, and the rest is negligible; a rough
look far ahead must agree, since a hazard may fade later. Otherwise the chain is followed to the time 1e40, and the last
few of some times far apart show whether a value has settled. A chain with cycles cannot be followed so far.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import TINY
from asna.runtime import progress
from asna.solvers.estimate import Estimate, OverBudget, stacked
from asna.solvers.method import Method
from asna.solvers.varying.flow import CONSTANT, Terms
from asna.solvers.varying.implicit import Implicit
from asna.solvers.varying.mass import Mass
from asna.solvers.varying.stepping import Stepper

METHOD = Method("stepping to the end", "estimate")

_FIRST = 2.0**-24  # the end of the first span
_FAR = 1e40
_FASTEST = 1e100  # a rate; past this the chain is followed no further
_LAST_SAMPLES = 1000  # of the span in which a rate passes that
_MARKS_APART = 16  # doublings between the times that are compared
_MARKS = 4
_MARGIN = 1e-3  # of the aim, which the rough look may find
_FADED = 1e-6  # of its greatest value: a gain that is next to nothing beside this is taken to vanish
_ROUGHNESS = 10  # by which that look may fall short
_SAMPLES = (np.arange(1, 17) * (5**0.5 - 1) / 2) % 1  # of a span, at which that look reads the rates
_TREND = 2.0  # from one mark to the next, of a value that vanishes or grows without end
_NEXT_TO_NOTHING = 1e-14  # what the misplaced mass of all the steps may come to
_SAME_CREEP = 0.1  # relative
_ROUNDED_CHANGE = 1e-13  # relative, from one mark to the next
_STEADY = 0.999  # a total whose growth from mark to mark falls by less is infinite
_MOST_CYCLES = 10_000  # that are stepped through

_NO_PERIOD = "the model neither repeats nor settles, and it would take too many of its cycles to see it end"
_UNSETTLED = "it had not settled by the latest time that could be reached"
_VANISHES = "it tends to 0, so its error is absolute, not relative"


@dataclass(frozen=True)
class _Outlook:
    """Roughly, what is still to come."""

    earned: Floats
    lifetime: float  # by when next to all mass has come to rest
    comes_to_rest: bool  # whether all of it does


def limits(stepper: Stepper, mass: Mass, start: float) -> Estimate:
    is_absorbing = stepper.flow.is_absorbing
    at_rest = stepper.gains.per_time.leaving(is_absorbing)
    is_plain = (at_rest.functions == CONSTANT).all()
    looks = _Looks()
    marks = []
    greatest = np.zeros(stepper.gains.count)
    for time in _spans(stepper, mass, start):
        marks.append(stepper.rates(replace(mass, pulses=False), time))
        greatest = np.maximum(greatest, marks[-1].value)
        moving = float(mass.vectors[~is_absorbing].sum())
        if not is_plain or moving > _MARGIN * stepper.aim.overall * mass.vectors.sum():
            continue
        ones = np.ones(stepper.timeline.signals.count)
        ceilings = at_rest.ceilings(ones, np.ones_like(is_absorbing))
        found = mass.expected(at_rest.applied(mass.vectors, ones)[:, 0], ceilings).with_added_error(moving * ceilings)
        is_close = (moving * ceilings <= stepper.aim.overall * found.value).all() or moving <= stepper.aim.absolute
        rest = abs(marks[-1].value - found.value)  # a gain may grow as fast as its mass dies out
        is_close = is_close and (rest <= stepper.aim.overall * np.maximum(found.value, _FADED * greatest)).all()
        is_worth_a_look = is_close and (looks.is_due() or not _is_followable(stepper, 2 * time))
        if is_worth_a_look and _outlook(stepper, mass, time).comes_to_rest:
            return found.resting_on(Estimate.exact(0.0, METHOD))
    return _limit_of(marks)


def totals(stepper: Stepper, mass: Mass, start: float) -> Estimate:
    is_absorbing = stepper.flow.is_absorbing
    gains = stepper.gains
    kinds = [gains.per_time, *(own.leaving(~stepper.flow.stopped) for own in gains.at_jumps)]
    at_rest = Terms.joined(kinds, gains.per_time.shape).leaving(is_absorbing)
    looks = _Looks()
    marks = []
    for time in _spans(stepper, mass, start):
        found = mass.earned.resting_on(Estimate.exact(0.0, METHOD))
        marks.append(found)
        if mass.vectors[~is_absorbing].sum() > _MARGIN * stepper.aim.overall * mass.vectors.sum():
            continue
        if not looks.is_due() and _is_followable(stepper, 2 * time):
            continue
        is_endless = _targets(at_rest.where(at_rest.functions == CONSTANT).leaving(mass.possible))
        outlook = _outlook(stepper, mass, time)
        is_small = outlook.earned <= _MARGIN * stepper.aim.overall * found.value
        if outlook.comes_to_rest and (is_endless | (is_small & ~_targets(at_rest))).all():
            found = found.with_added_error(_ROUGHNESS * outlook.earned)
            found = replace(found, value=found.value.copy())
            found.put(is_endless, Estimate.exact(np.inf))
            return found
    if time < _FAR:  # a rate grew too fast, and may yet end what has gone on steadily
        raise OverBudget(_UNSETTLED)
    return _total_of(stepper, marks)


def _targets(terms: Terms) -> Mask:
    return np.bincount(terms.targets, minlength=terms.shape[1]) > 0


def _spans(stepper: Stepper, mass: Mass, start: float) -> Iterator[float]:
    """Takes the mass to the end of each, and gives that time. The last of the dates comes before the first."""
    cycles = stepper.timeline.repetition.cycles
    latest = start + _MOST_CYCLES * min(cycles) if cycles else _FAR
    if cycles and not _outlook(stepper, mass, start).lifetime < latest:
        raise OverBudget(_NO_PERIOD)
    dates = [float(own.times[-1]) for own in stepper.timeline.calendars if own.step is None]
    stop = max(_FIRST, 2 * start, *dates)
    is_last = False
    while start < latest and not is_last:
        if is_last := not _is_followable(stepper, stop):
            stop = _last_followable(stepper, start, stop)
        with progress.listening(None):
            stepper.advance(mass, start, stop)
        progress.report("stepping to the end", math.log2(stop / _FIRST))
        yield stop
        start = stop
        stop *= 2
    if cycles:
        raise OverBudget(_NO_PERIOD)


def _is_followable(stepper: Stepper, time: float) -> bool:
    return not (stepper.timeline.signals.values(np.array([time])).value > _FASTEST).any()


def _last_followable(stepper: Stepper, start: float, stop: float) -> float:
    times = np.linspace(start, stop, _LAST_SAMPLES)
    is_too_fast = (stepper.timeline.signals.values(times).value > _FASTEST).any(axis=0)
    return float(times[max(int(is_too_fast.argmax()) - 1, 0)])


class _Looks:
    """A look ahead costs as much as many spans, so each that is in vain doubles the wait for the next."""

    def __init__(self) -> None:
        self._chances = 0

    def is_due(self) -> bool:
        self._chances += 1
        return self._chances.bit_count() == 1


def _outlook(stepper: Stepper, mass: Mass, start: float) -> _Outlook:
    """By single implicit steps, with the rates averaged over each, and a rate in place of each calendar."""
    flow = stepper.flow
    rates = [flow.rates]
    gains = [stepper.gains.per_time]
    for dates, jump, earned in zip(stepper.timeline.calendars, flow.jumps, stepper.gains.at_jumps, strict=True):
        if dates.step:
            moves = jump.where(jump.sources != jump.targets)
            rates.append(replace(moves, weights=moves.weights / float(dates.step)).leaving(~flow.stopped))
            gains.append(replace(earned, weights=earned.weights / float(dates.step)).leaving(~flow.stopped))
    per_time = Terms.joined(gains, gains[0].shape)
    solver = Implicit(Terms.joined(rates, rates[0].shape), per_time)
    is_moving = ~flow.is_absorbing[:, None]
    vectors = mass.vectors * is_moving
    earned_ahead = np.zeros(stepper.gains.count)
    lifetime = math.inf
    time = max(start, _FIRST)
    while time < _FAR**2 and _is_followable(stepper, 2 * time):
        values = stepper.timeline.signals.values(time * (1 + _SAMPLES)).value
        means = np.maximum(np.nan_to_num(values), 0.0).mean(axis=1)
        [solve] = solver.solvers(means[None], np.array([time]))
        vectors = solve(vectors) * is_moving
        earned_ahead += time * per_time.applied(vectors, means)[:, 0]
        if vectors.sum() < _MARGIN:
            lifetime = min(lifetime, time)
        if vectors.sum() < TINY:
            break
        time *= 2
    has_faded = vectors.sum() <= max(TINY, _FAR**-1 * float(mass.vectors[~flow.is_absorbing].sum()))
    return _Outlook(earned_ahead, lifetime, comes_to_rest=bool(has_faded))


def _far_marks(marks: list[Estimate]) -> Estimate:
    """The last few, from the earliest. Where rates grow so fast that there are few doublings, each counts."""
    apart = _MARKS_APART if len(marks) > 2 * _MARKS * _MARKS_APART else 1
    chosen = marks[::-apart][:_MARKS]
    if len(chosen) < _MARKS:
        raise OverBudget(_UNSETTLED)
    return stacked(chosen[::-1]).resting_on(Estimate.exact(0.0, METHOD))


def _limit_of(marks: list[Estimate]) -> Estimate:
    far = _far_marks(marks)
    values = far.value
    changes = abs(np.diff(values, axis=0))
    is_steady = np.isclose(values[-1] - values[-2], values[-2] - values[-3], rtol=_SAME_CREEP, atol=0.0)
    creeps = is_steady & (changes[-1] > _ROUNDED_CHANGE * values[-1])  # as a logarithm does, however slowly
    is_within_errors = changes[-1] <= far.error[-1] + far.error[-2]
    has_settled = (changes[-1] <= changes[-2] / _TREND) | (is_within_errors & ~creeps)
    found = far[-1].with_added_error(np.where(has_settled, changes[-1], np.inf))
    most = values + far.error
    falls = (most[1:] <= most[:-1] / _TREND) | (most[1:] <= _NEXT_TO_NOTHING)
    vanishes = falls.all(axis=0) & (most[-1] > 0)
    found = replace(found, value=found.value.copy(), excused=vanishes, note=_VANISHES if vanishes.any() else "")
    found.put(vanishes, Estimate(np.zeros(np.count_nonzero(vanishes)), most[-1, vanishes]))
    found.put(((values - far.error)[1:] > _TREND * most[:-1]).all(axis=0), Estimate.exact(np.inf))
    return found if np.isfinite(found.error).all() else replace(found, note=_UNSETTLED)


def _total_of(stepper: Stepper, marks: list[Estimate]) -> Estimate:
    far = _far_marks(marks)
    growth = np.diff(far.value, axis=0)
    has_settled = growth[-1] <= np.maximum(growth[-2] / _TREND, stepper.aim.relative * far.value[-1])
    found = far[-1].with_added_error(np.where(has_settled, growth[-1], np.inf))
    is_endless = (growth[1:] >= _STEADY * growth[:-1]).all(axis=0) & (growth[-1] > 2 * far.error[-1])
    found = replace(found, value=found.value.copy())
    found.put(is_endless, Estimate.exact(np.inf))
    return found if np.isfinite(found.error).all() else replace(found, note=_UNSETTLED)
