"""Carries distributions through time, each stretch by the method that is expected to be quickest.

Steps begin by the series after every break, since it follows whatever is quick or oscillates. Implicit steps are tried
once they may be as long as pays, and their lengths follow their errors.
"""

from __future__ import annotations

import math
from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.matrices.connectivity import leading_to, reachable
from asna.matrices.doubles import ROUNDING, TINY
from asna.runtime import progress
from asna.solvers.estimate import Estimate, OverBudget
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.transient import squaring
from asna.solvers.method import Method
from asna.solvers.varying import implicit, series
from asna.solvers.varying.flow import Flow, Gains, Terms
from asna.solvers.varying.mass import SENSITIVITY, Aim, Mass
from asna.solvers.varying.panels import Panel
from asna.solvers.varying.series import Polynomials, Stepped
from asna.solvers.varying.timeline import Epoch, Timeline

UNIFORMISATION = Method("uniformisation between breaks", "bound")
SERIES = Method("uniformisation with changing rates", "estimate")
IMPLICIT = Method("implicit Euler with extrapolation", "estimate")

# A rough model of the work, in multiplications.
_CALL = 6000  # what a few calls of numpy cost
_TERM_CALLS = 2
_STEP_CALLS = 60
_PART_CALLS = 6
_FITTING_CALLS = 1000
_SQUARING_CALLS = 300
_SPARSE_PART_CALLS = 500
_SOLVING_PASSES = 40  # over the arcs, for one balance equation
_TERMS_PER_JUMP = 1.5
_EXTRA_TERMS = 30
_MOST_WORK = 2e11  # minutes

_MOST_SQUARED_STATES = 2500
_MOST_THOROUGH_STATES = 200  # so few get every probability with its own digits, at little cost
_LEAST_JUMPS = 60.0  # in a step of the series, if there is time for them
_PACE_MARGIN = 1.02  # so that the chance of staying in a state is no difference of nearly equal numbers
FIT_SHARE = 0.05  # of the aim of a step, by which the polynomials may be off
_STRIDE_SAFETY = 0.8
_STRIDE_RANGE = (0.2, 4.0)  # by which one error may change the length of implicit steps
_EXACT_TIMES = 2.0**20  # times a power of two, a time with so few bits is taken to be no rounded one
_JUST_AFTER = 1e-9  # relative: by then a fault that begins at some time is plain
_MOST_GIVEN_UP = 1e-11  # of the mass: rounded times cannot come so near to a pole that less is left
_TOO_LONG = "it takes too many steps through time"


class Faulty(Exception):
    """A function is negative or has no value, at a time and in a state that can be reached then."""

    def __init__(self, time: float, state: int) -> None:
        super().__init__(time, state)
        self.time = time
        self.state = state


@dataclass
class Budget:
    """Shared by all that works on one question."""

    left: float = _MOST_WORK

    def spend(self, work: float) -> None:
        self.left -= work
        if self.left < 0:
            raise OverBudget(_TOO_LONG)


class Stepper:
    def __init__(self, flow: Flow, gains: Gains, timeline: Timeline, aim: Aim, budget: Budget) -> None:
        self.flow = flow
        self.gains = gains
        self.timeline = timeline
        self.aim = aim
        self.budget = budget
        self.implicit = implicit.Implicit(flow.rates, gains.per_time)
        summed = gains.per_time if gains.are_summed else Terms.none(gains.per_time.shape)
        self._series = series.Series(flow.rates, summed)
        self._reached: dict[Hashable, Mask] = {}
        self._stakes = flow.rates.stakes(timeline.signals.count)

    def begin(self, mass: Mass) -> None:
        """The events that are scheduled for the time 0. They belong to the start, and earn nothing."""
        for epoch in self.timeline.epochs(-1.0, 0.0):
            moved = mass.afresh(self.gains.count)
            self.jump(moved, epoch)
            mass.vectors = moved.vectors
            mass.possible = moved.possible

    def advance(self, mass: Mass, start: float, stop: float) -> None:
        """With the events at the stop, and without those at the start."""
        for epoch in self.timeline.epochs(start, stop):
            self.drift(mass, start, epoch.time)
            self.jump(mass, epoch)
            start = epoch.time
        self.drift(mass, start, stop)

    def trace(self, possible: Mask, start: float, stop: float) -> Mass:
        """With no columns: it tells only which states are possible at the stop, and which gains by then."""
        mass = Mass.of(np.zeros((self.flow.size, 0)), self.gains.count)
        mass.possible = possible
        self.advance(mass, start, stop)
        return mass

    def rates(self, mass: Mass, time: float) -> Estimate:
        """The gains per unit time. They are infinite at a scheduled event that earns them."""
        value, error = (own[:, 0] for own in self.timeline.signals.values(np.array([time])))
        gains = self.gains.per_time.leaving(mass.possible)
        _refuse_faults([gains], np.isnan(value) | (value < -error), mass.possible, time)
        value = np.maximum(np.nan_to_num(value, posinf=np.inf), 0.0)
        found = mass.expected(gains.applied(mass.vectors, value)[:, 0], gains.ceilings(value, mass.possible))
        found = found.with_added_error(gains.applied(mass.vectors, np.nan_to_num(error, posinf=0.0))[:, 0])
        found.put(np.isinf(found.value) | mass.pulses, Estimate.exact(np.inf))
        return found

    def jump(self, mass: Mass, epoch: Epoch) -> None:
        self.budget.spend(_STEP_CALLS * _CALL)
        value, error = self.timeline.signals.values(np.array([epoch.time]))
        is_faulty = ~np.isfinite(value[:, 0]) | (value < -error)[:, 0]
        values = np.where(is_faulty, 0.0, np.maximum(value[:, 0], 0.0))
        mass.pulses = False
        stopped = self.flow.stopped
        entered = self.gains.entered
        # The last column is 1 in the possible states.
        columns = np.column_stack([mass.vectors, mass.possible]) * ~stopped[:, None]
        outside = columns * (False if entered is None else ~entered[:, None])
        for event in epoch.events:
            jump = self.flow.jumps[event]
            gains = self.gains.at_jumps[event]
            is_possible = columns[:, -1] > 0
            _refuse_faults([jump, gains], is_faulty, is_possible, epoch.time)
            self._earn(mass, gains.applied(columns, values), gains.ceilings(values, is_possible))
            columns = _jumped(columns, jump, values)
            if entered is not None:
                outside = _jumped(outside, jump, values)
        if entered is not None:
            entries = np.zeros((self.gains.count, columns.shape[1]))
            entries[-1] = entered @ outside
            self._earn(mass, entries, np.sign(entries[:, -1]))
        mass.vectors = columns[:, :-1] + mass.vectors * stopped[:, None]
        mass.possible = (columns[:, -1] > 0) | (mass.possible & stopped)
        mass.relative += ROUNDING * len(epoch.events)
        mass.perturbation = max(
            mass.perturbation, float(np.max(error[:, 0] / (values + TINY), where=values > 0, initial=0))
        )
        mass.stride = 0.0

    def _earn(self, mass: Mass, amounts: Floats, ceilings: Floats) -> None:
        mass.totals += amounts[:, :-1]
        mass.total_errors += mass.misplaced * ceilings[:, None]
        mass.earning = mass.earning | (ceilings > 0)
        mass.pulses = mass.pulses | (ceilings > 0)

    def drift(self, mass: Mass, start: float, stop: float) -> None:
        """Through a span with no scheduled event."""
        for panel in self.timeline.panels(start, stop):
            mass.pulses = False
            first = max(start, panel.start)
            last = min(stop, panel.stop)
            mass.possible = self._reach(mass.possible, panel.greatest > 0)
            inside = first + min(last - first, _JUST_AFTER * first) / 2
            is_excused = panel.is_valueless & (panel.is_valueless.any() and self._has_left(mass, panel))
            _refuse_faults([self.flow.rates, self.gains.per_time], panel.faulty & ~is_excused, mass.possible, inside)
            if panel.follows_break and first == panel.start:
                mass.stride = 0.0
            ceilings = self.gains.per_time.ceilings(panel.greatest, mass.possible)
            mass.earning = mass.earning | (ceilings > 0)
            if mass.vectors.size:
                self._cross(mass, panel, first, last, ceilings)
            progress.report("stepping through time", last - start, stop - start)

    def _has_left(self, mass: Mass, panel: Panel) -> bool:
        """Whether next to no mass can meet a function that has no value, as when a hazard has grown past all bounds.

        What there is of it is then given up.
        """
        terms = Terms.joined([self.flow.rates, self.gains.per_time], self.flow.rates.shape)
        is_meeting = np.zeros(self.flow.size, dtype=bool)
        is_meeting[terms.sources[panel.is_valueless[terms.functions]]] = True
        may_meet = leading_to(self.flow.rates.at(panel.greatest > 0), is_meeting)
        left = mass.vectors[may_meet].sum(axis=0)
        if (left > _MOST_GIVEN_UP * mass.vectors.sum(axis=0)).any():
            return False
        if mass.vectors.size:
            mass.vectors = mass.vectors * ~may_meet[:, None]
            mass.possible = mass.possible & ~may_meet
            mass.misplaced += float(left.max())
        return True

    def _reach(self, possible: Mask, is_active: Mask) -> Mask:
        if possible.all():
            return possible
        key = (np.packbits(possible).tobytes(), np.packbits(is_active).tobytes())
        if key not in self._reached:
            self._reached[key] = reachable(self.flow.rates.at(is_active), possible)
        return self._reached[key]

    def pace(self, functions: Panel | Polynomials, possible: Mask) -> float:
        """A rate above the outflow of each of these states."""
        return _PACE_MARGIN * float(self.flow.rates.row_sums(functions.greatest)[possible].max(initial=0.0))

    def _cross(self, mass: Mass, panel: Panel, start: float, stop: float, ceilings: Floats) -> None:
        if panel.follows_break:
            mass.perturbation = max(
                mass.perturbation, (_blur(panel.start) + _blur(panel.stop)) / (panel.stop - panel.start)
            )
        self.budget.spend(0 if panel.is_constant else _FITTING_CALLS * _CALL)
        work = _Work(self.flow, mass.vectors.shape[1], self.pace(panel, mass.possible))
        offset = start - panel.start
        left = stop - start
        if panel.is_constant and work.of_squaring(left) < work.of_series(left):
            self.budget.spend(work.of_squaring(left))
            self._accept(mass, self._squared(mass, panel, left), panel, panel.misfit, left, ceilings)
            mass.add_method(squaring.METHOD)
            return
        while left > 0:
            if work.of_series(min(left, mass.stride)) > work.of_implicit_step:
                self.budget.spend(work.of_implicit_step)
                taken = self._implicit_step(mass, panel, offset, min(left, mass.stride), ceilings)
            else:
                taken = self._series_step(mass, panel, offset, min(left, work.series_length), work, ceilings)
                mass.stride += taken
            offset += taken
            left -= taken

    def _squared(self, mass: Mass, panel: Panel, length: float) -> Stepped:
        values = panel.series[:, 0]
        chain = Chain.closed(self.flow.rates.leaving(mass.possible).at(values))
        times = np.full(mass.vectors.shape[1], length)
        with progress.listening(None):
            moved = squaring.propagate(chain, mass.vectors.T, times, self.gains.per_time.dense_at(values))
        mass.perturbation = max(mass.perturbation, ROUNDING * (moved.levels + chain.size))
        return Stepped(moved.vectors.T, moved.totals.T, np.zeros(()), np.zeros(()), 0.0, _STEP_CALLS * ROUNDING)

    def _series_step(
        self, mass: Mass, panel: Panel, offset: float, length: float, work: _Work, ceilings: Floats
    ) -> float:
        """Returns the length that it took."""
        is_thorough = self.flow.size <= _MOST_THOROUGH_STATES or mass.vectors.shape[1] > 3
        least = TINY * ROUNDING if is_thorough else self.aim.absolute
        while True:
            self.budget.spend(work.of_series(length))
            functions = Polynomials.of(panel, offset, length, FIT_SHARE * self.aim.relative)
            pace = min(work.pace, self.pace(functions, mass.possible))
            stepped = self._series.step(mass.vectors, functions, length, pace, least)
            if self._excess(mass, stepped, length * ceilings) <= 1 and stepped.misplaced < math.inf:
                break
            length /= 2
        self._accept(mass, stepped, panel, panel.misfit + functions.misfit, length, ceilings)
        mass.add_method(UNIFORMISATION if self.timeline.signals.is_stepwise else SERIES)
        return length

    def _implicit_step(self, mass: Mass, panel: Panel, offset: float, length: float, ceilings: Floats) -> float:
        """Returns the length that it took, which is 0 if the error was too large."""
        stepped = self.implicit.step(mass.vectors, panel, offset, length)
        excess = self._excess(mass, stepped, length * ceilings)
        change = float(np.clip(_STRIDE_SAFETY * (excess + TINY) ** (-1 / len(implicit.PARTS)), *_STRIDE_RANGE))
        mass.stride = change * length if change < 1 else max(change * length, mass.stride)
        if excess > 1:
            return 0.0
        self._accept(mass, stepped, panel, panel.misfit, length, ceilings)
        mass.add_method(IMPLICIT)
        return length

    def _excess(self, mass: Mass, stepped: Stepped, most_earned: Floats) -> float:
        """The greatest error of a step, over what it may be."""
        aim = self.aim
        of_states = stepped.errors / (aim.relative * stepped.vectors + aim.absolute)
        allowed = aim.relative * (mass.totals + stepped.earned) + aim.absolute * most_earned[:, None] + TINY
        worst = np.max([of_states.max(), np.max(stepped.earned_errors / allowed, initial=0.0)])
        return float(np.nan_to_num(worst, nan=np.inf))

    def _accept(
        self, mass: Mass, stepped: Stepped, panel: Panel, misfit: Floats, length: float, ceilings: Floats
    ) -> None:
        self.allow_for(mass, panel, misfit, length)
        mass.vectors = stepped.vectors
        mass.totals += stepped.earned
        mass.relative += stepped.rounding
        mass.misplaced += stepped.misplaced
        if stepped.errors.any():
            mass.add_errors(stepped.errors, self.aim)
        mass.total_errors += stepped.earned_errors + (mass.misplaced * length * ceilings)[:, None]

    def allow_for(self, mass: Mass, panel: Panel, misfit: Floats, length: float) -> None:
        """A misfit that is small beside its function perturbs the rates. Any other misplaces the mass that it moves."""
        if not misfit.any():
            return
        shares = misfit / (abs(panel.series[:, 0]) + TINY)
        is_small = shares <= SENSITIVITY * self.aim.relative
        mass.perturbation = max(mass.perturbation, float(shares[is_small].max()))
        if not is_small.all():
            moving = float(mass.vectors[~self.flow.is_absorbing].sum(axis=0).max()) + mass.misplaced
            mass.misplaced += 2 * moving * length * float((misfit * self._stakes)[~is_small].sum())
            mass.total_errors += length * self.gains.per_time.ceilings(misfit * ~is_small, mass.possible)[:, None]


class _Work:
    """That of each method, on one panel."""

    def __init__(self, flow: Flow, columns: int, pace: float) -> None:
        self.pace = pace
        self._size = size = flow.size
        self._columns = columns
        arcs = len(flow.rates) + 6 * size
        self._term = _TERM_CALLS * _CALL + arcs * columns
        if size <= implicit.MOST_DENSE_STATES:
            part = _PART_CALLS * _CALL + size**3 / 3 + size**2 * columns / 4
        else:
            part = (_SPARSE_PART_CALLS * _CALL + _SOLVING_PASSES * arcs) * columns
        self.of_implicit_step = float(implicit.PARTS.sum() * part)
        jumps = float(np.clip(self.of_implicit_step / self._term, _LEAST_JUMPS, series.MOST_JUMPS))
        self.series_length = jumps / pace if pace else math.inf

    def of_series(self, length: float) -> float:
        return (_TERMS_PER_JUMP * self.pace * length + _EXTRA_TERMS) * self._term + _STEP_CALLS * _CALL

    def of_squaring(self, length: float) -> float:
        if self._size > _MOST_SQUARED_STATES:
            return math.inf
        levels = math.log2(self.pace * length + 1) + 10
        return _SQUARING_CALLS * _CALL + levels * (
            10 * _CALL + self._size**2 * (self._size / squaring.DENSE_SPEED + 10)
        )


def _blur(time: float) -> float:
    """How far a break may be from its double."""
    mantissa, _ = math.frexp(time)
    return 0.0 if (mantissa * _EXACT_TIMES).is_integer() or time.is_integer() else math.ulp(time)


def _refuse_faults(parts: list[Terms], is_faulty: Mask, possible: Mask, time: float) -> None:
    for terms in parts if is_faulty.any() else ():
        sources: Integers = terms.sources[is_faulty[terms.functions] & possible[terms.sources]]
        if len(sources):
            raise Faulty(time, int(sources.min()))


def _jumped(columns: Floats, jump: Terms, values: Floats) -> Floats:
    """Each row of probabilities is scaled to a sum of 1, so that no mass is lost over many periods."""
    sums = jump.row_sums(values)
    moved = jump.applied(columns / np.where(sums > 0, sums, 1.0)[:, None], values) + columns * (sums == 0)[:, None]
    moved[:, -1] = moved[:, -1] > 0
    return moved
