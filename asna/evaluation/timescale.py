"""A short, readable grid of times on a model's own time scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from asna.evaluation.curve_subjects import curve_goals, curve_laws, shaping_part
from asna.evaluation.outline import usual_factor
from asna.evaluation.relaxation import first_stay, relaxation_time
from asna.evaluation.timetable import Period, Schedule, timetable_of
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.generation.space import Space
from asna.model.automaton import Automaton, Timing
from asna.reduction.phases import expand_phases
from asna.reduction.relevance import written_components
from asna.runtime.errors import LimitError

_GRID_POINTS = 4
_ROUND_DIGITS = (1, 2, 5, 10)
_LEAST_SPAN = 10  # the ratio of the last time to the first
_SETTLING_MEANS = 5  # after so many mean times, an exponential change is within 1% of its end
_SLOWEST_RATIO = 1000  # events that are this many times slower than the quickest count only if the curves wait for them

# The part of a mean life that the grid covers: from where failures are still rare to where they are the rule.
_FIRST_LIFE_DIVISOR = 30
_LAST_LIVES = 2

# On a large graph the grid ends where uniformisation is still quick.
_LARGE_STATES = 20_000
_MOST_STEPS_IF_LARGE = 2000
_LARGE_MARGIN = 1.5  # on the settling time, which one component alone may understate
_MOST_STAYS_IF_GENERAL = 300  # in the initial state: a model with general laws may have to be simulated that far

# The grid of a periodic model. These are chosen by eye.
_PERIODS = 4
_TIMES_IN_A_PERIOD = 4  # of rates that repeat
_MOST_DATES = 6
_DRIFT_PERIODS = 12  # a change that outlasts so many gets periods of its own in the grid
_SHORT_GAP = 0.2  # of the widest gap between two epochs
_MOST_PEAKS = 3  # in a period, as of staggered tests
_LEAD = 0.001  # of a gap: so long before its end, a curve is still at its peak
_EARLIEST_RECOVERY = 0.01  # of a period
_LATEST_RECOVERY = 0.2
_QUICK = 0.1  # of a period
_BLURS = 3  # standard deviations, by which an epoch that is not quite fixed may be off
_SAME_EPOCH = 1e-9  # relative
_SHOWN_DIGITS = 7  # those of a time in a table

_MOST_PIECES = 200  # that are looked at, out of the independent parts of a model
_MOST_STATES_OF_A_PIECE = 300_000  # a fraction of a second of searching
_SAMPLED_ARCS = 1_000_000  # the first ones, nearest to the start, show the scale well enough
_SHORTEST = 1e-190  # these keep the grid inside the times that a request accepts
_LONGEST = 1e190


def default_times(
    automaton: Automaton, graph: StateGraph | None, life: float = math.nan, pieces: Sequence[Automaton] = ()
) -> list[float]:
    """From the quickest event to the slowest scale that matters, or around the mean time to failure `life`.

    Where there is no graph, the scales are those of the `pieces`: smaller models from which the curves come. The long
    run comes last, unless the rates change for ever without repeating.
    """
    graphs, spaces = ([graph], [graph.space]) if graph else _samples(automaton, pieces)
    means = [mean for space in spaces for mean in _mean_times(space)] or [1.0]
    has_life = _SHORTEST < life < _LONGEST
    settling = 0.0 if has_life else max((_settling_time(automaton, own) for own in graphs), default=0.0)
    timetable = timetable_of(shaping_part(automaton))
    if isinstance(timetable, Schedule) and (times := _scheduled_times(automaton, timetable, has_life)):
        return [*times, math.inf]
    is_by_period = not isinstance(timetable, Schedule) or automaton.has_calendars
    if timetable.period and is_by_period and _SHORTEST < timetable.period.length < _LONGEST:
        slowest = _LAST_LIVES * life if has_life else settling
        return [*_periodic_times(timetable.period, timetable.epochs, means, slowest), math.inf]
    if has_life:
        first = life / _FIRST_LIFE_DIVISOR
        last = _LAST_LIVES * life
    else:
        first = min(means)
        last = _last_time(automaton, means, settling)
    for large in (own for own in graphs if own.size > _LARGE_STATES):
        greatest_rate = max(large.arcs.rates[:_SAMPLED_ARCS].max(), _SHORTEST)
        last = min(last, _MOST_STEPS_IF_LARGE / greatest_rate)
        if settling:
            last = min(last, _LARGE_MARGIN * settling)
        first = min(first, last / _LEAST_SPAN)
    rounded = {_rounded(time) for time in np.geomspace(first, last, _GRID_POINTS)}
    never_settles = isinstance(timetable, Schedule) and timetable.outline.repetition.drifts
    return sorted(rounded) if never_settles else [*sorted(rounded), math.inf]


def _scheduled_times(automaton: Automaton, schedule: Schedule, has_life: bool) -> list[float]:
    """Through two periods of changing rates, or at the dates of a mission; none if these do not set the scale."""
    period = schedule.period
    if period and not has_life and not automaton.has_calendars:
        start = period.first_end - period.length
        times = [start + period.length * step / _TIMES_IN_A_PERIOD for step in range(1, 2 * _TIMES_IN_A_PERIOD + 1)]
    elif schedule.outline.repetition.is_constant and not has_life:
        dates = list(schedule.epochs)
        times = [dates[0] / 2, *dates[:: math.ceil(len(dates) / _MOST_DATES)], dates[-1]] if dates else []
        times += [2 * dates[-1]] if dates and not automaton.has_calendars else []
    else:
        return []
    return sorted({float(f"{time:.{_SHOWN_DIGITS}g}") for time in times if _SHORTEST < time < _LONGEST})


def _samples(automaton: Automaton, pieces: Sequence[Automaton]) -> tuple[list[StateGraph], list[Space]]:
    """The graphs of some of the pieces, and their spaces. Of a piece that is too large there is only the beginning."""
    if not pieces:
        return [], [explore(automaton, depth=1)]
    graphs = []
    spaces = []
    for piece in pieces[:: math.ceil(len(pieces) / _MOST_PIECES)]:
        try:
            graphs.append(StateGraph(explore(expand_phases(piece), _MOST_STATES_OF_A_PIECE)))
            spaces.append(graphs[-1].space)
        except LimitError:
            spaces.append(explore(piece, depth=1))
    return graphs, spaces


def _last_time(automaton: Automaton, means: list[float], settling: float) -> float:
    first = min(means)
    scales = [mean for mean in means if mean <= _SLOWEST_RATIO * first]
    scales += [law.mean for law in curve_laws(automaton)]
    return min(max(_LEAST_SPAN * first, _SETTLING_MEANS * max(scales), settling), _LONGEST)


def _settling_time(automaton: Automaton, graph: StateGraph) -> float:
    """By when the curves are near their ends."""
    components = written_components(shaping_part(graph.automaton))
    settling = _SETTLING_MEANS * relaxation_time(graph.space, components, curve_goals(graph.automaton))
    if any(event.is_general for event in automaton.events):
        settling = min(settling, _MOST_STAYS_IF_GENERAL * first_stay(graph))
    return min(settling, _LONGEST)


def _periodic_times(period: Period, epochs: dict[float, float], means: list[float], slowest: float) -> list[float]:
    """In each of a few periods, from its start to its end. The epochs themselves would show one phase only."""
    numbers = list(range(_PERIODS))
    if slowest > _DRIFT_PERIODS * period.length:
        last = _rounded(slowest / period.length)
        numbers[-2:] = [round(_rounded(math.sqrt(last))) - 1, round(last) - 1]
    recovery = _recovery_time(period.length, means)
    times = []
    for number in numbers:
        # Far periods may be past the epochs that are known, and repeat the second.
        known = min(number, 1)
        end = period.first_end + known * period.length
        edges = _edges(epochs, max(end - period.length, 0.0), end)
        deviations = [deviation for epoch, deviation in epochs.items() if epoch <= end * (1 + _SAME_EPOCH)]
        blur = _BLURS * max(deviations, default=0.0)
        times += [(number - known) * period.length + time for time in _phases(edges, recovery, blur)]
    return sorted({float(f"{time:.{_SHOWN_DIGITS}g}") for time in times})


def _edges(epochs: Iterable[float], start: float, end: float) -> list[float]:
    margin = _SAME_EPOCH * end
    return [start, *(epoch for epoch in epochs if start + margin < epoch < end - margin), end]


def _phases(edges: list[float], recovery: float, blur: float) -> list[float]:
    """Soon after the first edge, half way, and just before the last or each of a few; and within a short gap.

    An edge may be off by `blur`.
    """
    gaps = list(pairwise(edges))
    widest = max(end - start for start, end in gaps)
    wide = [(start, end) for start, end in gaps if end - start >= _SHORT_GAP * widest]
    short = [gap for gap in gaps if gap not in wide]
    start, end = wide[0]
    early = start + _rounded(min(recovery + blur, _LATEST_RECOVERY * (end - start)))
    peaks = wide if len(wide) <= _MOST_PEAKS else wide[-1:]
    late = [end - _rounded(min(_LEAD * (end - start) + blur, _LATEST_RECOVERY * (end - start))) for start, end in peaks]
    middles = [(start + end) / 2 for start, end in (wide[len(wide) // 2], *short[-1:])]
    return [early, *late, *middles]


def _recovery_time(period: float, means: list[float]) -> float:
    """By when the quick events that a test sets off, such as a repair, are over."""
    quick = [_SETTLING_MEANS * mean for mean in means if mean < _QUICK * period]
    return max([_EARLIEST_RECOVERY * period, *quick])


def _mean_times(space: Space) -> list[float]:
    """For each timed event, the mean of its law, or the inverse of its rate."""
    rules = space.automaton.rules
    least_rates = np.full(len(rules), np.inf)
    np.minimum.at(least_rates, space.arcs.rules[:_SAMPLED_ARCS], space.arcs.rates[:_SAMPLED_ARCS])
    rates: dict[str, float] = {}
    for rule, rate in zip(rules, least_rates.tolist(), strict=True):
        event = rule.event
        if event.law:
            rates[event.name] = 1 / event.law.distribution.mean
        elif event.timing is not Timing.INSTANT:
            if rate == math.inf:  # no arc has this rule, so take its rate if that is a constant
                rate = float(rule.situation.rate.value or 0)
            rates[event.name] = max(rates.get(event.name, 0.0), rate * usual_factor(space.automaton, rule))
    return [min(max(1 / rate, _SHORTEST), _LONGEST) for rate in rates.values() if rate > 0]


def _rounded(time: float) -> float:
    """The nearest of 1, 2 and 5 times a power of ten, on a logarithmic scale."""
    logarithm = math.log10(time)
    power = math.floor(logarithm)
    digit = min(_ROUND_DIGITS, key=lambda digit: abs(math.log10(digit) + power - logarithm))
    return float(f"{digit}e{power}")
