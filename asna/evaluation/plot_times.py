"""The times through which curves are drawn: an even grid, and both sides of every jump. Counts are chosen by eye."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from asna.evaluation.curve_subjects import curve_laws, curve_measures, curve_subjects, shaping_part
from asna.evaluation.timetable import Schedule, Timetable, timetable_of
from asna.matrices.arrays import Floats, Mask
from asna.model.automaton import Automaton
from asna.model.laws import Law
from asna.model.measures import Reward

_SMOOTH_TIMES = 80  # enough for a curve to look smooth
_WIDE_RANGE = 300  # times that span this ratio are spaced on a logarithmic scale
_CROWDED_MEDIAN = 0.2  # of the last time: given times whose median is below this crowd the left of a linear axis
_MOST_EVEN_PERIODS = 60  # so many can be told apart on a linear axis
_TIMES_IN_A_CYCLE = 24
_MOST_EPOCHS = 120  # more would merge into a blot
_MOST_SEQUELS = 120
_SCATTERED_TIMES = 240
_SIDE = 1e-7  # relative: unseen in a plot, and far above the rounding of a sum of times
_AFTERMATH = (0.002, 0.005, 0.012, 0.03, 0.08, 0.2, 0.5)  # of the gap after an epoch, where a repair bends the curve
_SLOPE = (-3.0, -1.5, -0.7, 0.0, 0.7, 1.5, 3.0)  # in standard deviations
_FINEST = 2e-4  # of the axis: a part of a pixel
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples fall evenly on the phases of any period


@dataclass(frozen=True)
class PlotTimes:
    times: Floats  # finite, and in increasing order
    is_logarithmic: bool = False
    joined_until: float = math.inf  # later jumps are too many to follow, and a line would invent a slower wave

    @property
    def is_after_jump(self) -> Mask:
        """For each time, whether it is the later side of a jump."""
        return np.asarray(np.diff(self.times, prepend=-math.inf) < 3 * _SIDE * self.times)


def plot_times(automata: Iterable[Automaton], asked: Sequence[float]) -> PlotTimes:
    """For the curves of these models, up to the last finite time that was asked for."""
    given = np.unique([time for time in asked if time < math.inf])
    if not len(given) or given[-1] == 0:
        return PlotTimes(given)
    first = float(given[0])
    last = float(given[-1])
    automata = list(automata)
    timetables = [timetable_of(shaping_part(automaton)) for automaton in automata]
    is_logarithmic = first > 0 and last >= _WIDE_RANGE * first and not _has_few_periods(timetables, last)
    if len(given) >= _SMOOTH_TIMES:
        even = given
        is_logarithmic &= bool(np.median(given) < _CROWDED_MEDIAN * last)
    elif is_logarithmic:
        even = np.geomspace(first, last, _SMOOTH_TIMES)
    else:
        even = np.linspace(0, last, _SMOOTH_TIMES + 1)

    epochs = _epochs(timetables, last)
    joined_until = list(epochs)[_MOST_EPOCHS] if len(epochs) > _MOST_EPOCHS else math.inf
    cycle = min((timetable.shortest_cycle for timetable in timetables), default=math.inf)
    if last > _MOST_EVEN_PERIODS * cycle:
        joined_until = min(joined_until, _MOST_EVEN_PERIODS * cycle)
    horizon = min(joined_until, last)
    epochs = {epoch: deviation for epoch, deviation in epochs.items() if epoch <= horizon}
    jumps = [epoch for epoch, deviation in epochs.items() if not deviation]
    bends = _aftermath([0.0, *jumps], horizon, None if is_logarithmic else last)
    for automaton, timetable in zip(automata, timetables, strict=True):
        jumps += _kinks_shown(automaton) + timetable.sequels(horizon, _MOST_SEQUELS)
    parts = [even[even <= horizon], bends, _sides(jumps), _slopes(epochs)]
    if cycle * _SMOOTH_TIMES < _TIMES_IN_A_CYCLE * horizon:
        parts.append(np.arange(0, horizon, cycle / _TIMES_IN_A_CYCLE))
    if horizon < last:
        parts.append(_scattered(max(horizon, even[0]), last, is_logarithmic))
    times = np.unique(np.concatenate(parts))
    return PlotTimes(times[(even[0] <= times) & (times <= last)], is_logarithmic, joined_until)


def _has_few_periods(timetables: list[Timetable | Schedule], last: float) -> bool:
    lengths = [timetable.period.length for timetable in timetables if timetable.period]
    return bool(lengths) and 1 <= last / max(lengths) <= _MOST_EVEN_PERIODS


def _epochs(timetables: list[Timetable | Schedule], last: float) -> dict[float, float]:
    """Those of all the models, in increasing order, each with its least standard deviation."""
    epochs: dict[float, float] = {}
    for epoch, deviation in sorted(item for timetable in timetables for item in timetable.epochs.items()):
        if epoch <= last:
            epochs.setdefault(epoch, deviation)
    return epochs


def _kinks_shown(automaton: Automaton) -> list[float]:
    """Where the curve of a law, a duration or a throughput jumps with a law itself, as at the ends of a uniform one."""
    laws = curve_laws(automaton)
    has_duration = any(not isinstance(subject, Law) for subject in curve_subjects(automaton))
    has_throughput = any(isinstance(own, Reward) and own.completions for own in curve_measures(automaton))
    if has_duration or has_throughput:
        laws += [event.law.distribution for event in automaton.events if event.law]
    return [kink for law in laws for kink in law.kinks]


def _slopes(epochs: dict[float, float]) -> Floats:
    """Around each epoch that is not quite fixed."""
    return np.array([epoch + step * deviation for epoch, deviation in epochs.items() if deviation for step in _SLOPE])


def _sides(jumps: list[float]) -> Floats:
    return np.outer(jumps, [1 - _SIDE, 1 + _SIDE]).ravel()


def _aftermath(epochs: list[float], horizon: float, linear_end: float | None) -> Floats:
    """Those that can be told from their epoch, on a linear axis with this end or else on a logarithmic one."""
    starts = np.array(epochs)[:, None]
    lags = np.outer(np.diff([*epochs, horizon]), _AFTERMATH)
    is_seen = lags > _FINEST * (linear_end or starts * math.log(_WIDE_RANGE))
    return np.asarray((starts + lags)[is_seen])


def _scattered(start: float, end: float, is_logarithmic: bool) -> Floats:
    """At uneven steps, since even ones may all fall on one phase."""
    counts = np.arange(_SCATTERED_TIMES)
    shares = (counts + counts**2 * _GOLDEN % 1) / _SCATTERED_TIMES
    if is_logarithmic:
        return np.asarray(start * (end / start) ** shares)
    return np.asarray(start + (end - start) * shares)
