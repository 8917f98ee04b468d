"""Warnings for a model that never settles, because it has a period or keeps a calendar.

In its long run P(c) has no limit, and stands for its average over time. Sums and ratios of those have a plain meaning.
A product has not: two channels that are tested together are both down a third more often than their averages suggest.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction
from functools import cache

from asna.evaluation.outline import Outline
from asna.evaluation.timetable import timetable_of
from asna.model.automaton import Automaton, Indicator
from asna.model.expressions import MEASURES, Expression, Operation, walk
from asna.model.laws import number
from asna.model.measures import At, Measure, Reward

_NONLINEAR = 2


def cycle_warnings(automaton: Automaton, indicators: Iterable[Indicator], has_long_run: bool) -> list[str]:
    """`has_long_run` says whether that is among the times."""
    if not automaton.is_averaged and not any(event.is_general for event in automaton.events):
        return []
    names = [own.name for own in indicators if _multiplies_averages(own.expression, has_long_run)]
    if not names or not timetable_of(automaton).keeps_a_calendar:
        return []
    cause = "the model repeats" if automaton.is_averaged else "the fixed times recur"
    return [
        f"indicator '{name}': {cause} for ever, so in the long run each P, E or throughput in it is "
        "averaged over time on its own, which may be far from the average of the whole; "
        "write a joint condition as P(a and b), not as P(a) * P(b)"
        for name in names
    ]


def period_warnings(automaton: Automaton) -> list[str]:
    """If the rules do not bear out the declared period. No value rests on it: the rules give the true one."""
    if automaton.period is None:
        return []
    declared = number(automaton.period)
    repetition = Outline(automaton).repetition
    if repetition.drifts or (repetition.cycles and repetition.period is None):
        return [f"the rules do not show that all repeats with the period {declared:g}, so it is not used"]
    true = float(repetition.period or declared)
    if math.isclose(round(declared / true) * true, declared):
        return []
    return [f"the rules repeat with the period {true:.12g}, and not {declared:.12g}, so that one is used"]


def moment_warnings(automaton: Automaton, times: Iterable[float]) -> list[str]:
    """Where a tree is read at a periodic test. A value just after one is the least of its cycle."""
    calendars = [event.calendar for event in automaton.events if event.calendar] if automaton.tree else []
    for time in filter(math.isfinite, times):
        if any(calendar.includes(Fraction(repr(float(time)))) for calendar in calendars):
            cause = f"a periodic test falls on the time {time:g}, and the value is that just after it"
            return [f"{cause}; other tools give the one before, which a slightly earlier time shows"]
    return []


def _multiplies_averages(expression: Expression, has_long_run: bool) -> bool:
    bodies = [node.body for node in walk(expression) if isinstance(node, At) and node.time == math.inf]
    if has_long_run:
        bodies.append(expression)

    @cache
    def degree(node: Expression) -> int:
        """In the measures of one moment."""
        if isinstance(node, At | Measure) or not node.reads & MEASURES:
            return int(isinstance(node, Reward) and node.over == "instant")
        degrees = [degree(operand) for operand in node.operands]
        if not isinstance(node, Operation) or node.operator in ("add", "sub", "neg", "divide"):
            return max(degrees)
        if node.operator == "mul":
            return sum(degrees)
        if node.operator == "if" and not degrees[0]:
            return max(degrees)
        return _NONLINEAR if any(degrees) else 0

    return any(degree(body) >= _NONLINEAR for body in bodies)
