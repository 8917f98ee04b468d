"""A duration that begins again and again in the long run of a periodic chain, such as a stay or a wait.

It begins whenever the chain enters some states. With v(u) for the rate of the entries at the time u of the settled
period, its distribution function is the mean of F(x | u) with the weights v(u), to which each scheduled entry adds its
own. The integrand has kinks where u or u + x meets a break, so it is integrated between those. The same points must
give the number of entries in a period, which is known apart.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import pairwise

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.matrices.connectivity import leading_to
from asna.runtime import progress
from asna.solvers.axes import CDF, SURVIVAL
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side, stacked
from asna.solvers.kinks import SAME_TIME
from asna.solvers.structure.quadrature import integrate
from asna.solvers.varying import endings
from asna.solvers.varying.course import Course
from asna.solvers.varying.durations import Beginning, Duration, Setting
from asna.solvers.varying.flow import Flow, Gains, Terms
from asna.solvers.varying.mass import Aim, Mass
from asna.solvers.varying.timeline import Epoch

_INSIDE = 4 * SAME_TIME  # relative: entries are read this far from a kink, on their own side of it
_WITNESS_SLACK = 4  # times the errors and the aim
_MOST_WIDENINGS = 6  # of the bracket of a quantile, each tenfold


class Entries:
    """`base` is the chain that settles, and `whole` the same with the arcs into the states `inside`, if it lacks them.

    `settled` is its distribution at the start of a round. The duration lasts until an `ended` state.
    """

    def __init__(self, setting: Setting, base: Flow, whole: Flow, settled: Mass, inside: Mask, ended: Mask) -> None:
        self._setting = setting
        self._timeline = setting.timeline
        self._whole = whole
        self._settled = settled
        self._inside = inside
        self._entering = whole.rates.where(~inside[whole.rates.sources] & inside[whole.rates.targets])
        self._base = setting.course(base, Gains.none(base))
        self._duration = Duration(setting, whole, Beginning(settled, 0.0), ended, ~ended)
        self._curves_at = cache(self._integrated)

    def _course(self, *others: Terms) -> Course:
        """Its last gain counts the entries."""
        entering = self._entering
        counts = replace(entering, targets=np.zeros_like(entering.targets), shape=(self._whole.size, 1))
        gains = Gains.over_time(Terms.side_by_side([*others, counts]), self._whole)
        return self._setting.course(self._whole, replace(gains, entered=self._inside))

    @cached_property
    def count(self) -> Estimate:
        """Of the entries in a round."""
        return endings.in_a_round(self._course(), self._settled.afresh(1))[0]

    def time_in(self, states: Mask) -> Estimate:
        """In a round."""
        return endings.in_a_round(self._course(Terms.in_states(states)), self._settled.afresh(2))[0]

    @property
    def can_leave(self) -> Mask:
        """The states from which the arcs that are possible in the long run lead outside."""
        timeline = self._timeline
        panels = timeline.panels(timeline.origin, timeline.end)
        is_active = np.any([panel.greatest > 0 for panel in panels], axis=0)
        recurring = [own for own, dates in zip(self._whole.jumps, timeline.calendars, strict=True) if dates.step]
        ever = sum((jump.at(np.ones(len(is_active))) for jump in recurring), self._whole.rates.at(is_active))
        return leading_to(ever, ~self._inside)

    def beginning(self, mass: Mass, time: float, values: Floats) -> tuple[Beginning, float]:
        """The distribution that follows an entry, and the rate of entries, at these values of the functions."""
        entered = self._entering.applied(mass.vectors, values)
        possible = self._entering.applied(mass.possible[:, None].astype(float), values)[:, 0] > 0
        ceiling = float(self._entering.row_sums(values).max(initial=0.0))
        return _normalised(mass, entered, possible, ceiling, time)

    def curves(self, lengths: Floats) -> Estimate:
        """The distribution, the survival and the density. That leaves out what scheduled events end."""
        return stacked([self._curves_at(length) for length in lengths.tolist()])

    def _integrated(self, length: float) -> Estimate:
        timeline = self._timeline
        total = Estimate.zeros(3)
        mass = self._settled.afresh(0)
        stepper = self._base.stepper
        pieces = list(pairwise(self._kinks(length)))
        for done, (start, stop) in enumerate(pieces):
            with progress.listening(None):
                total += self._within(mass, start, stop, length)
                stepper.drift(mass, start, stop)
                for epoch in timeline.epochs(start, stop):
                    total += self._by_a_jump(mass, epoch, length)
                    stepper.jump(mass, epoch)
            progress.report("integrating over a period", done, len(pieces))
        gap = total[CDF] + total[SURVIVAL] - self.count
        if not abs(gap.value) <= _WITNESS_SLACK * (gap.error + stepper.aim.overall * self.count.value):
            raise NotApplicable("the entries come too briefly for a quadrature to follow")
        return total / self.count

    def _within(self, mass: Mass, start: float, stop: float, length: float) -> Estimate:
        """Of the entries between two kinks. If nothing changes until the last has had its length, they go as one."""
        timeline = self._timeline
        last = (stop + length) * (1 - _INSIDE)
        panel = timeline.panel_after(start)
        if not panel.is_constant or panel.stop < last or any(timeline.epochs(start, last)):
            integrand = partial(self._integrand, mass, start, stop, length)
            return integrate(integrand, [0.0, stop - start], np.array([stop - start]), self._setting.aim.overall)[0]
        base = self._base.stepper.flow
        passed = mass.afresh(base.size)
        self._setting.course(base, Gains.over_time(self._entering, base)).stepper.drift(passed, start, stop)
        entered = passed.earned
        beginning, weight = _normalised(passed, passed.totals, passed.earning, 0.0, start)
        beginning.mass.add_errors(entered.error[:, None] / weight, Aim(self._setting.aim.overall, 0.0))
        return self._weighted(beginning, weight, length)

    def _kinks(self, length: float) -> list[float]:
        timeline = self._timeline
        origin = timeline.origin
        breaks = np.array([origin, *timeline.breaks(origin, timeline.end), timeline.end])
        earlier = origin + (breaks - origin - length) % (timeline.end - origin)
        is_new = abs(earlier[:, None] - breaks).min(axis=1) > _INSIDE * (timeline.end + length)
        return np.union1d(breaks, earlier[is_new]).tolist()

    def _integrand(self, first: Mass, start: float, stop: float, length: float, offsets: Floats) -> Estimate:
        margin = min(_INSIDE * (stop + length), (stop - start) / 2)
        times = np.clip(start + offsets, start + margin, stop - margin)
        values = np.maximum(np.nan_to_num(self._timeline.signals.values(times).value), 0.0)
        mass = first.copy()
        found = []
        for k, time in enumerate(self._base.follow(mass, start, times)):
            found.append(self._weighted(*self.beginning(mass, time, values[:, k]), length))
        return stacked(found)

    def _by_a_jump(self, before: Mass, epoch: Epoch, length: float) -> Estimate:
        mass = before.afresh(1, before.vectors * ~self._inside[:, None])
        mass.possible = before.possible & ~self._inside
        self._course().stepper.jump(mass, epoch)
        entered = mass.vectors * self._inside[:, None]
        return self._weighted(*_normalised(mass, entered, mass.possible & self._inside, 1.0, epoch.time), length)

    def _weighted(self, beginning: Beginning, weight: float, length: float) -> Estimate:
        if not beginning.mass.possible.any():
            return Estimate.zeros(3)
        curves = self._duration.curves(np.array([length]), beginning)[0]
        is_pulse = np.isinf(curves.value)
        return replace(curves, value=np.where(is_pulse, 0.0, curves.value), note="").scaled(weight)

    def quantile(self, level: Fraction, scale: float) -> Estimate:
        """With few values of the curve, as each is costly. `scale` is about the mean."""
        from scipy.optimize import brentq

        def excess(length: float) -> Estimate:
            curves = self._curves_at(length)
            if level > 0.5:
                return Estimate.exact(float(1 - level)) - curves[SURVIVAL]
            return curves[CDF] - Estimate.exact(float(level))

        at_once = excess(0.0)
        if at_once.value >= at_once.error:
            return Estimate.exact(0.0, at_once.method)
        if level == 1 or not 0 < scale < math.inf or at_once.value >= 0:
            raise NotApplicable("this quantile is not found where the rates change")
        low = 0.0
        high = scale
        while excess(high).value < 0:
            low = high
            high *= 2
        aim = self._setting.aim.overall
        root = brentq(lambda length: float(excess(length).value), low, high, xtol=aim * scale / 100, rtol=aim)
        for width in 4 * aim * root * 10.0 ** np.arange(_MOST_WIDENINGS):
            sides = side_by_side([excess(root + side * width)[None] for side in (-1, 1)])
            if (sides.value * [-1, 1] > sides.error).all():
                return Estimate.scalar(root, width, sides.method)
        return Estimate.scalar(root, math.inf, at_once.method)


def _normalised(
    errors_of: Mass, entered: Floats, possible: Mask, ceiling: float, time: float
) -> tuple[Beginning, float]:
    weight = float(entered.sum()) or ceiling * errors_of.misplaced or 1.0
    mass = errors_of.afresh(0, entered / weight)
    mass.possible = possible
    mass.misplaced *= ceiling / weight
    mass.stride = 0.0
    return Beginning(mass, time), weight
