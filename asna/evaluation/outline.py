"""What the time does to a model, told from its rules and its initial state alone.

This only chooses times and warnings. No value depends on it.
"""

from __future__ import annotations

import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property
from itertools import islice

import numpy as np

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Rule, Vector
from asna.model.evaluation import evaluator
from asna.model.expressions import ELAPSED, TIME, Expression
from asna.model.measures import Reward
from asna.model.timed.factors import factored, inputs_of
from asna.model.timed.repetition import Repetition
from asna.model.timed.shapes import is_stepwise
from asna.model.timed.signals import Signal, Signals, TooManyBreaks
from asna.model.traversal import timings_of
from asna.runtime.errors import ModelError

_PERIODS = 130  # in which breaks are listed; a plot shows fewer
_MOST_BREAKS = 4000
_DOUBLINGS = 2.0 ** np.arange(-60, 130)  # the times at which the size of a rate is looked at
_SAMPLES = (np.arange(1, 9) * (5**0.5 - 1) / 2) % 1  # shares of such a time, in step with nothing


class Outline:
    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        nodes = ex.walk(*(indicator.expression for indicator in automaton.indicators))
        gains = [node.gain for node in nodes if isinstance(node, Reward)]
        self._roots = [own for own in (*timings_of(automaton), *gains) if own.reads & TIME and not own.reads & ELAPSED]
        self._calendars = list(dict.fromkeys(event.calendar for event in automaton.events if event.calendar))

    def __bool__(self) -> bool:
        """Whether the time does anything."""
        return bool(self._roots or self._calendars)

    @cached_property
    def _signals(self) -> Signals:
        factors = (factored(root).factor for root in dict.fromkeys(self._roots))
        return Signals([_signal(factor, self._automaton.initial) for factor in factors])

    @cached_property
    def repetition(self) -> Repetition:
        found = self._signals.repetition
        for calendar in self._calendars:
            found = found.joined(Repetition.of_dates(calendar.dates, calendar.step))
        return found

    @property
    def shortest_cycle(self) -> float:
        """Of the rates and gains that change smoothly; infinite if none has one."""
        if all(map(is_stepwise, self._roots)):
            return math.inf
        return min(self._signals.repetition.cycles, default=math.inf)

    @cached_property
    def breaks(self) -> list[float]:
        """The first positive times at which something is scheduled, or a rate jumps or bends."""
        origin, cycles, _ = self.repetition
        horizon = 2 * origin + _PERIODS * min(cycles, default=0.0)
        horizon = max(horizon, origin + 2 * float(self.repetition.period or 0))
        times: set[float] = set()
        for calendar in self._calendars:
            times.update(map(float, islice(calendar.until(Fraction(horizon)), _MOST_BREAKS)))
        with suppress(TooManyBreaks):
            times.update(self._signals.breaks(0.0, horizon) if horizon else ())
        return sorted(times - {0.0})[:_MOST_BREAKS]


def _signal(factor: Expression, vector: Vector) -> Signal:
    return Signal(factor, np.array([[_value(own, vector) for own in inputs_of(factor)]]))


def _value(node: Expression, vector: Vector) -> float:
    try:
        return float(evaluator(node)(vector))
    except ModelError:
        return math.nan


def usual_factor(automaton: Automaton, rule: Rule) -> float:
    """About what turns the weight on the arcs of a rule into a rate: one over the time by which it has occurred."""
    if calendar := rule.event.calendar:
        return 1 / float(calendar.step or calendar.dates[-1] or 1)
    weight, factor = factored(rule.situation.rate)
    if not factor.reads & TIME:
        return 1.0
    size = _value(weight, automaton.initial)
    size = size if size > 0 else 1.0
    times = np.outer(_DOUBLINGS, _SAMPLES)
    _, values = Signals([_signal(factor, automaton.initial)]).values(times.ravel()).value
    means = np.nan_to_num(values, posinf=0.0).reshape(times.shape).mean(axis=1)
    has_occurred = np.flatnonzero(means >= 1 / (size * _DOUBLINGS))
    return float(1 / (size * _DOUBLINGS[has_occurred[0]])) if len(has_occurred) else 1.0
