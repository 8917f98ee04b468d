"""Statistics of `time_to`, `stay`, `interval` and `waiting_time` in a chain that varies with time.

The last three begin whenever the chain enters some states in the long run: for a wait or an interval, those of a model
in which one customer or one completion is marked.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Protocol

import numpy as np

from asna.evaluation.exact.durations import NOT_RECURRING
from asna.evaluation.exact.rewards import at_times
from asna.evaluation.varying.rewards import or_unknown
from asna.evaluation.varying.view import VaryingView
from asna.matrices.arrays import Floats, Mask
from asna.model.measures import CURVES, Statistic
from asna.reduction.marking import MARKING_CHANCE
from asna.solvers.axes import CDF, PDF, SURVIVAL
from asna.solvers.estimate import Estimate, NotApplicable, stacked
from asna.solvers.method import CLOSED_CLASSES
from asna.solvers.varying import endings
from asna.solvers.varying.durations import Beginning, Duration, Setting
from asna.solvers.varying.entries import Entries
from asna.solvers.varying.flow import Gains

_FIXED_SPREAD = 1e-12  # a standard deviation below this share of the mean is that of a fixed time
_NO_FINAL_HAZARD = "the limit of a hazard is not computed where the rates change"
_NO_LONG_RUN = "the model neither repeats nor settles, so what recurs in it has no law in the long run"


class Undefined(Exception):
    """The duration does not exist. The argument says why."""


class Law(Protocol):
    def moment(self, order: int) -> Estimate: ...

    def laplace(self, s: float) -> Estimate: ...

    def quantile(self, level: Fraction) -> Estimate: ...

    def curves(self, lengths: Floats, needs_density: bool) -> Estimate: ...

    def outcomes(self) -> Estimate:
        """The chances that it ends, and that it never does."""


@dataclass(frozen=True)
class Once:
    """A duration with one beginning."""

    duration: Duration
    inputs: Estimate  # 1, with the error of that beginning as a whole

    def moment(self, order: int) -> Estimate:
        mean = self.duration.mean
        found = mean if order == 1 else self.duration.moment(order, float(mean.value / self.inputs.value))
        return found / self.inputs

    def laplace(self, s: float) -> Estimate:
        return self.duration.laplace(s) / self.inputs

    def quantile(self, level: Fraction) -> Estimate:
        return self.duration.quantile(level)

    def curves(self, lengths: Floats, needs_density: bool) -> Estimate:
        return self.duration.curves(lengths)

    def outcomes(self) -> Estimate:
        return self.duration.outcomes / self.inputs


@dataclass(frozen=True)
class EachPeriod:
    """One that may begin at any time of a period. `fed` follows those of one period together, if they are marked."""

    entries: Entries
    mean: Callable[[], Estimate]
    fed: Once | None
    has_jumps: bool
    counts_all_time: bool

    @cached_property
    def _mean(self) -> Estimate:
        return self.mean()

    @property
    def _followed(self) -> Once:
        if self.fed is None:
            raise NotApplicable("of the moments of a stay, only the mean is found where the rates repeat")
        return self.fed

    def moment(self, order: int) -> Estimate:
        return self._mean if order == 1 else self._followed.moment(order)

    def laplace(self, s: float) -> Estimate:
        return self._followed.laplace(s)

    def quantile(self, level: Fraction) -> Estimate:
        self._require_all_time()
        return self.entries.quantile(level, float(self._mean.value))

    def curves(self, lengths: Floats, needs_density: bool) -> Estimate:
        self._require_all_time()
        if needs_density and self.has_jumps:
            raise NotApplicable("the density of a recurring duration is not found beside scheduled events")
        return self.entries.curves(lengths)

    def _require_all_time(self) -> None:
        if not self.counts_all_time:
            raise NotApplicable("the curves of a time that counts only for a while are not found where rates change")

    def outcomes(self) -> Estimate:
        """What recurs in a closed class ends."""
        return self.fed.outcomes() if self.fed else Estimate.exact([1.0, 0.0], CLOSED_CLASSES)


def first_passage(view: VaryingView, setting: Setting, ended: Mask, counted: Mask) -> Duration:
    return Duration(setting, view.flow, Beginning(view.start(setting), 0.0), ended, counted)


def recurring(view: VaryingView, setting: Setting, inside: Mask, ended: Mask, counted: Mask, is_marked: bool) -> Law:
    """It begins with each entry into the states `inside`."""
    whole = view.flow
    base = whole.closed_to(inside) if is_marked else whole
    course = setting.course(base, Gains.none(base))
    if not endings.repeats(course):
        raise Undefined(_NO_LONG_RUN)
    start = view.start(setting)
    if is_marked:
        start = replace(start, vectors=start.vectors * ~inside[:, None], possible=start.possible & ~inside)
    settled = endings.settled(course, start, 0.0)
    entries = Entries(setting, base, whole, settled, inside, ended)
    if not entries.count.value and not entries.count.error:
        raise Undefined(NOT_RECURRING)
    origin = setting.timeline.origin
    if setting.timeline.period is None:
        beginning, _ = entries.beginning(settled, origin, course.final_values)
        beginning.mass.relative += entries.count.relative_error
        return Once(Duration(setting, whole, beginning, ended, counted), Estimate.exact(1.0))
    has_jumps = bool(whole.jumps)
    if not is_marked:
        return EachPeriod(entries, lambda: _mean_stay(entries, inside), None, has_jumps, counts_all_time=True)
    feeding = Beginning(settled, origin, feeding=~inside)
    fed = Once(Duration(setting.for_masses_of(MARKING_CHANCE), whole, feeding, ended, counted), entries.count)
    return EachPeriod(entries, lambda: fed.moment(1), fed, has_jumps, bool(counted[inside & ~ended].all()))


def _mean_stay(entries: Entries, inside: Mask) -> Estimate:
    """The share of time over the frequency. What stays inside for ever is no stay that recurs."""
    return entries.time_in(inside & entries.can_leave) / entries.count


def statistic_of(law: Law, measure: Statistic, times: Floats) -> Estimate:
    if measure.function in CURVES:
        finite = np.unique(times[np.isfinite(times)])
        curve = _curve(law, measure.function, finite) if len(finite) else None
        limit = or_unknown(lambda: _limit(law, measure.function)) if np.isinf(times).any() else None
        return at_times(times, finite, curve, limit)
    argument = Fraction(measure.argument.value or 0) if measure.argument else Fraction(1)
    return stacked([_summary(law, measure.function, argument)] * len(times))


def _curve(law: Law, function: str, times: Floats) -> Estimate:
    curves = law.curves(times, needs_density=function in ("pdf", "hazard"))
    if function == "hazard":
        return curves[:, PDF] / curves[:, SURVIVAL]
    return curves[:, CURVES.index(function)]


def _limit(law: Law, function: str) -> Estimate:
    if function == "pdf":
        return Estimate.exact(0.0, CLOSED_CLASSES)
    if function == "hazard":
        return Estimate.exact(np.nan, note=_NO_FINAL_HAZARD)
    return law.outcomes()[CDF if function == "cdf" else SURVIVAL]


def _summary(law: Law, function: str, argument: Fraction) -> Estimate:
    if function == "quantile":
        return law.quantile(argument)
    if function == "laplace":
        return law.laplace(float(argument))
    if function in ("mean", "moment"):
        return law.moment(int(argument)) if argument else Estimate.exact(1.0)
    square = law.moment(2)
    if not square.value < math.inf:
        return square
    mean = law.moment(1)
    variance = square - mean * mean
    variance = replace(variance, value=np.maximum(variance.value, 0.0)).zeroed(_FIXED_SPREAD * abs(square.value))
    return variance if function == "variance" else variance.root()
