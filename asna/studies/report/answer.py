"""The opening of the report: each indicator in a few words, with all that limits the claim."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from asna.evaluation.curve_subjects import shaping_part
from asna.evaluation.solution import Series
from asna.evaluation.timetable import Period, timetable_of
from asna.model.automaton import Indicator
from asna.model.expressions import bare, walk
from asna.model.measures import At, Measure, Reward, is_probability
from asna.output.markup import html_text
from asna.solvers.estimate import Estimate
from asna.studies.report.compute import Contents
from asna.studies.report.wording import meaning_text, odds_text, range_text, time_text, value_text

_MOST_INDICATORS = 6  # that a reader takes in at a glance
_VISIBLE_SWING = 0.1  # of the value, or of what it lacks of 1
_NEGLIGIBLE = 1e-3  # of a swing
_BAND = (5, 95)  # percentiles

_MISSED = "Less accurate than was asked for: see the warnings."
_NO_BAND = "The model has uncertain inputs, and their effect was not computed: see the warnings."
_ROUGH_BAND = "The ranges rest on solutions that were less accurate than was asked for: see the warnings."


class _Line(NamedTuple):
    kind: str  # its class in the style sheet
    text: str


def answer_html(contents: Contents) -> str:
    """Empty for a model with no indicator."""
    solution = contents.solution
    by_name = {indicator.name: indicator for indicator in solution.automaton.indicators}
    names = list(solution.indicators)
    if not names:
        return ""
    period = timetable_of(shaping_part(solution.automaton)).period
    cards = [_Card(contents, by_name[name], period).lines() for name in names[:_MOST_INDICATORS]]
    body = "".join(f'<div class="card">{_paragraphs(lines)}</div>' for lines in cards)
    notes = _paragraphs(_notes(contents, names[_MOST_INDICATORS:]))
    return f'<section id="answer"><div class="cards">{body}</div>{notes}</section>'


def _paragraphs(lines: list[_Line]) -> str:
    return "".join(f'<p class="{line.kind}">{html_text(line.text)}</p>' for line in lines)


def _notes(contents: Contents, others: list[str]) -> list[_Line]:
    solution = contents.solution
    found = contents.uncertainty
    notes = []
    if solution.automaton.uncertain and found is None:
        notes.append(_Line("flag", _NO_BAND))
    if found and set(found.misses) - set(solution.misses):
        notes.append(_Line("flag", _ROUGH_BAND))
    if missed := [name for name in others if solution.indicators[name].shortfall]:
        notes.append(_Line("flag", f"{', '.join(missed)}: {_MISSED}"))
    note = "These are the model's figures, rounded, for its inputs as given and in its own unit of time."
    if others:
        note += f" The results below have {len(others)} more."
    return [*notes, _Line("note", note)]


class _Card:
    """One indicator."""

    def __init__(self, contents: Contents, indicator: Indicator, period: Period | None) -> None:
        self._indicator = indicator
        self._period = period
        self._series: Series = contents.solution.indicators[indicator.name]
        self._times = contents.solution.times
        self._grid = contents.solved.plot_times
        self._curve = contents.curves.indicators.get(indicator.name) if contents.curves else None
        self._are_times_given = contents.are_times_given
        self._spread = contents.uncertainty.spreads[indicator.name] if contents.uncertainty else None

    def lines(self) -> list[_Line]:
        description = self._indicator.description or meaning_text(self._indicator.expression)
        lines = [_Line("what", f"{self._indicator.name}: {description}")]
        for k in self._telling_times():
            lines.append(_Line("value", self._value(k)))
            if setting := self._setting(k):
                lines.append(_Line("when", setting))
            if band := self._band(k):
                lines.append(_Line("band", band))
        if swing := self._swing():
            lines.append(_Line("swing", swing))
        if self._series.shortfall:
            lines.append(_Line("flag", _MISSED))
        return lines

    def _telling_times(self) -> list[int]:
        """The long run if it says something, and the last time that was asked for; else the ends of the grid."""
        if self._series.is_constant:
            return [0]
        order = np.argsort(self._times).tolist()
        finite = [k for k in order if self._times[k] < math.inf]
        long_run = [k for k in order if self._times[k] == math.inf][:1]
        if not finite:
            return long_run
        telling = [k for k in long_run if not self._is_foregone(k)]
        if self._are_times_given:
            return [finite[-1], *telling]
        early = [k for k in finite if not self._period or self._times[k] < self._period.first_end]
        first = early[-1] if self._period and early else finite[0]
        return telling or list(dict.fromkeys([first, finite[-1]]))

    def _is_foregone(self, k: int) -> bool:
        """As that all has failed in the end, or that a count grows for ever."""
        value = self._series.estimate.value[k]
        error = self._series.estimate.error[k]
        if not math.isfinite(value):
            return True
        return bool(value == 0 or (self._is_probability and abs(1 - value) <= error < math.inf))

    @property
    def _is_probability(self) -> bool:
        node = bare(self._indicator.expression)
        while isinstance(node, At):
            node = bare(node.body)
        return isinstance(node, Measure) and is_probability(node)

    def _value(self, k: int) -> str:
        estimate = self._series.estimate
        return value_text(float(estimate.value[k]), float(estimate.error[k]), self._is_probability)

    def _setting(self, k: int) -> str:
        estimate = self._series.estimate
        parts = []
        if not self._series.is_constant:
            parts.append(self._when(float(self._times[k])))
        if self._is_probability:
            parts.append(odds_text(float(estimate.value[k]), float(estimate.error[k])))
        if estimate.kind == "interval" and estimate.error[k] > 0:
            parts.append("simulated, with 99% confidence")
        return "; ".join(filter(None, parts))

    def _when(self, time: float) -> str:
        if time < math.inf:
            return f"at time {time_text(time)}"
        is_averaged = isinstance(bare(self._indicator.expression), Reward) and self._period
        return "on average, in the long run" if is_averaged else "in the long run"

    def _band(self, k: int) -> str:
        """Widened by the errors of sampling."""
        if self._spread is None:
            return ""
        low, high = (self._spread.percentiles[percent][k] for percent in _BAND)
        with np.errstate(invalid="ignore"):  # inf - inf
            ends = np.array([low.value - low.error, high.value + high.error])
        if (self._spread.values[:, k] == self._series.estimate.value[k]).all():
            return "The uncertain inputs changed it in no sample."
        least = 0 if self._is_probability or (self._spread.values[:, k] >= 0).all() else -math.inf
        most = 1 if self._is_probability else math.inf
        text = range_text(*np.clip(ends, least, most).tolist())
        return f"Given the uncertain inputs, at least 9 chances in 10: {text}."

    def _swing(self) -> str:
        """An average hides the peak before a test. The curve has both sides of every jump, which the table has not."""
        nodes = walk(self._indicator.expression)
        is_momentary = any(isinstance(node, Reward) and node.over == "instant" for node in nodes)
        if not self._period or not is_momentary or self._curve is None or self._are_times_given:
            return ""
        if any(self._times[k] < math.inf for k in self._telling_times()):
            return ""
        later = np.flatnonzero(self._grid.times > self._period.first_end)
        values = self._curve.estimate.value[later]
        size = min(abs(values).max(), abs(1 - values).max())
        if not np.isfinite(values).all() or not np.ptp(values) > _VISIBLE_SWING * size:
            return ""
        low, high = (self._curve.estimate[int(later[k])] for k in (values.argmin(), values.argmax()))
        ends = [self._end_of_swing(end, float(np.ptp(values))) for end in (low, high)]
        span = f"between the times {time_text(self._period.first_end)} and {time_text(self._grid.times[-1])}"
        reach = " at least" if math.isfinite(self._grid.joined_until) else ""
        return f"It swings {span}{reach} from {ends[0]} to {ends[1]}."

    def _end_of_swing(self, end: Estimate, width: float) -> str:
        """The curve begins a moment after a jump to 0 or 1, and has only the digits of that moment."""
        for whole in (0, 1):
            if 0 < abs(end.value - whole) < _NEGLIGIBLE * width:
                return f"about {whole}"
        return value_text(float(end.value), float(end.error), self._is_probability)
