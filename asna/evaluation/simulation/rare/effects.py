"""Which rules move an expression up or down, and how fast. All is judged in the initial state, and is only a guess."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asna.evaluation.simulation.rare.distance import rough_rate
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Rule, Timing
from asna.model.evaluation import evaluator, position
from asna.model.operators import Kind
from asna.reduction.relevance import components_written
from asna.runtime.errors import ModelError

_LIKELIEST = 0.5  # the chance of a step, so that each one that is taken shows in the level


class Moves(NamedTuple):
    rising: list[Rule]
    others: list[Rule]  # that write what the expression reads


class Effects:
    def __init__(self, automaton: Automaton, horizon: float) -> None:
        self._automaton = automaton
        self._horizon = horizon
        self._writers: dict[int, list[int]] = defaultdict(list)
        self._assigned: dict[int, set[object]] = defaultdict(set)  # the values of each component; None if computed
        for number, rule in enumerate(automaton.rules):
            for assignment in rule.alternative.assignments:
                for index in components_written(assignment):
                    self._writers[index].append(number)
                for target, value in zip(assignment.targets, assignment.values, strict=True):
                    for index in ex.indices(target):
                        self._assigned[index].add(value.value)
        self._successors = [self._successor(rule) for rule in automaton.rules]
        rates = [self._written_rate(rule) for rule in automaton.rules if rule.event.timing is not Timing.INSTANT]
        self._usual_rate = float(np.median([rate for rate in rates if rate > 0] or [1.0]))
        self._fastest_rate = max([*rates, self._usual_rate])

    def is_binary(self, index: int) -> bool:
        """Whether the component is only ever 0 or 1."""
        component = self._automaton.components[index]
        return component.bounds == (0, 1) or {component.initial, *self._assigned[index]} <= {0, 1}

    def is_counter(self, index: int) -> bool:
        """Whether the component is a number that moves by steps."""
        is_named = bool(self._automaton.components[index].labels)
        return None in self._assigned[index] and not is_named and not self.is_binary(index)

    def at_start(self, expression: ex.Expression) -> float:
        """nan if it is undefined."""
        return _value(expression, self._automaton.initial)

    def moves(self, expression: ex.Expression) -> Moves:
        numbers = sorted({number for index in ex.components_read(expression) for number in self._writers[index]})
        before = self.at_start(expression)
        moves = Moves([], [])
        for number in numbers:
            group = moves.rising if _value(expression, self._successors[number]) > before else moves.others
            group.append(self._automaton.rules[number])
        return moves

    def chance(self, rising: Sequence[Rule], others: Sequence[Rule]) -> float:
        """That one of the first rules comes before one of the others undoes its work, and before the horizon."""
        if any(rule.event.timing is Timing.INSTANT for rule in rising):
            return _LIKELIEST
        undoing = max((self._rate(rule) for rule in others if rule.event.timing is not Timing.INSTANT), default=0.0)
        pace = undoing + 1 / self._horizon or self._fastest_rate
        return min(sum(map(self._rate, rising)) / pace, _LIKELIEST)

    def _rate(self, rule: Rule) -> float:
        rate = self._written_rate(rule)
        return rate if rate > 0 or rule.event.law else self._usual_rate

    def _written_rate(self, rule: Rule) -> float:
        """0 if it is undefined. A probability that is 0 at the start need not stay so."""
        probability = 1.0 if rule.situation.reads_elapsed else self.at_start(rule.alternative.probability)
        rate = self.at_start(rule.situation.rate) * rough_rate(rule.event, self._horizon)
        return float(np.nan_to_num(rate * (probability if probability > 0 else 1.0)))

    def _successor(self, rule: Rule) -> Sequence[int]:
        """Whatever the rule's condition and the ranges say."""
        state = list(self._automaton.initial)
        try:
            for assignment in rule.alternative.assignments:
                places = [position(target)(state) for target in assignment.targets]
                values = [int(evaluator(value, Kind.INTEGER)(state)) for value in assignment.values]
                for place, value in zip(places, values, strict=True):
                    state[place] = value
        except ModelError:
            return self._automaton.initial
        return state


def _value(expression: ex.Expression, state: Sequence[int]) -> float:
    try:
        return float(evaluator(expression, Kind.REAL)(state))
    except ModelError:
        return np.nan
