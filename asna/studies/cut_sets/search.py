"""Minimal cut sets: the least sets of components that stand away from their initial values in a failure state.

A set is minimal with its values: a pump on standby is not a broken one, though both stand away. A state contains a set
only if the members have values that cause the failure without the other components, and hold no smaller set.

A failure state counts for every minimal set that it contains, in equal parts, so the shares of the sets add up to 1. A
state that meets several criteria is first shared equally among them. So a state that meets c criteria, and contains m
sets of one of them, has the weight 1 / (c m) in each of those sets.

The sets are read from the reachable states, so the system need not be coherent. For the notion, see Vesely, Goldberg,
Roberts and Haasl, "Fault Tree Handbook", NUREG-0492, 1981.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Component, Criterion
from asna.model.evaluation import evaluator
from asna.model.names import known_name
from asna.model.operators import Kind
from asna.runtime.errors import LimitError, ModelError

MOST_SETS = 2000  # a stated limit
_MOST_WEIGHTS = 5e8  # one for each set and state: 4 GB

Members = dict[str, list[bool | int | str]]  # the values that each component takes in the set


@dataclass(frozen=True)
class MinimalSet:
    criterion: str
    criterion_number: int  # from 0
    members: Members
    combinations: Integers  # a row for each way in which the members have those values together
    weights: Floats  # the part of each state that counts for it; empty if no graph was built

    @property
    def has_every_combination(self) -> bool:
        return len(self.combinations) == math.prod(map(len, self.members.values()))

    @property
    def key(self) -> tuple[str, ...]:
        """The same in any graph of the model."""
        return (self.criterion, *self.members)


def watched_components(automaton: Automaton, ignore: Sequence[str]) -> list[int]:
    """The numbers of those that are not ignored, by their own name or by that of their array."""
    names = [(component.name, component.name.partition("[")[0]) for component in automaton.components]
    known = list(dict.fromkeys(name for pair in names for name in pair))
    ignored = {known_name(name, known, "component") for name in ignore}
    return [number for number, pair in enumerate(names) if ignored.isdisjoint(pair)]


def minimal_sets(graph: StateGraph, criteria: Sequence[Criterion], watched: list[int]) -> list[MinimalSet]:
    meets = [graph.holds(criterion.condition) for criterion in criteria]
    criteria_met = np.sum(meets, axis=0)
    found: list[MinimalSet] = []
    for number, holds in enumerate(meets):
        named = replace(criteria[number], name=criterion_name(criteria, number))
        found += _sets_of_criterion(graph, named, number, np.flatnonzero(holds), watched, criteria_met)
        if len(found) * graph.size > _MOST_WEIGHTS:
            raise too_many()
    return found


def _sets_of_criterion(
    graph: StateGraph, criterion: Criterion, number: int, states: Integers, watched: list[int], criteria_met: Integers
) -> list[MinimalSet]:
    """`states` are those that meet it."""
    rows, row_of = _distinct(graph.vectors(states)[:, watched])
    search = _Search(graph.automaton, criterion.condition, watched, rows)
    cuts = search.run(most=min(MOST_SETS, _MOST_WEIGHTS / graph.size))
    sets_contained = np.sum([cut.is_contained for cut in cuts], axis=0)

    found = []
    for columns, combinations, is_contained in cuts:
        weights = np.zeros(graph.size)
        weights[states] = (is_contained / sets_contained)[row_of] / criteria_met[states]
        components = [graph.automaton.components[watched[column]] for column in columns]
        found.append(MinimalSet(criterion.name, number, members_of(components, combinations), combinations, weights))
    return found


class _Cut(NamedTuple):
    columns: Integers
    combinations: Integers
    is_contained: Mask  # by each row


class _Search:
    """Among `rows`: the distinct values of the watched components in the states that meet one condition."""

    def __init__(self, automaton: Automaton, condition: ex.Expression, watched: list[int], rows: Integers) -> None:
        self._initial = np.array(automaton.initial, dtype=np.int64)
        self._holds = evaluator(condition)
        self._watched = np.array(watched, dtype=np.int64)
        self._rows = rows
        self._is_away = rows != self._initial[self._watched]
        self._sizes = self._is_away.sum(axis=1)
        self._cuts: list[_Cut] = []

    def run(self, most: float) -> list[_Cut]:
        is_covered = np.zeros(len(self._rows), dtype=bool)
        while not is_covered.all():
            uncovered = np.flatnonzero(~is_covered)
            smallest = uncovered[self._sizes[uncovered].argmin()]  # it can contain no other, so it is minimal
            self._cuts.append(self._cut_of(np.flatnonzero(self._is_away[smallest])))
            is_covered |= self._cuts[-1].is_contained
            if len(self._cuts) > most:
                raise too_many()
        return self._cuts

    def _cut_of(self, columns: Integers) -> _Cut:
        are_away = np.asarray(self._is_away[:, columns].all(axis=1))
        candidates = np.flatnonzero(are_away)
        values = self._rows[np.ix_(candidates, columns)]
        if (values == values[0]).all():  # as for all components that have two values
            return _Cut(columns, values[:1], are_away)

        combinations, combination_of = _distinct(values)
        is_minimal = np.ones(len(combinations), dtype=bool)
        for smaller in self._cuts:
            if np.isin(smaller.columns, columns).all():
                is_minimal[combination_of[smaller.is_contained[candidates]]] = False
        fails = np.zeros(len(combinations), dtype=bool)
        fails[combination_of[self._sizes[candidates] == len(columns)]] = True
        for k in np.flatnonzero(is_minimal & ~fails):
            fails[k] = self._would_fail_alone(columns, combinations[k])
        is_contained = np.zeros(len(self._rows), dtype=bool)
        is_contained[candidates] = (is_minimal & fails)[combination_of]
        return _Cut(columns, combinations[is_minimal & fails], is_contained)

    def _would_fail_alone(self, columns: Integers, values: Integers) -> bool:
        """For values that are reached only while other components stand away too."""
        vector = self._initial.copy()
        vector[self._watched[columns]] = values
        with suppress(ModelError):  # the condition need not be defined in a state that is never reached
            return bool(self._holds(tuple(vector.tolist())))
        return False


def _distinct(rows: Integers) -> tuple[Integers, Integers]:
    """The distinct rows, and for each row the number of its own."""
    distinct, numbers = np.unique(rows, axis=0, return_inverse=True)
    return distinct, numbers.ravel()  # a column in numpy 2.0.0


def members_of(components: Sequence[Component], combinations: Integers) -> Members:
    return {own.name: _shown_values(own, combinations[:, k]) for k, own in enumerate(components)}


def _shown_values(component: Component, values: Integers) -> list[bool | int | str]:
    return [component.as_declared(value) for value in np.unique(values).tolist()]


def criterion_name(criteria: Sequence[Criterion], number: int) -> str:
    default = "failure" if len(criteria) == 1 else f"failure {number + 1}"
    return criteria[number].name or default


def too_many() -> LimitError:
    return LimitError(
        f"there are too many cut sets; the limit is {MOST_SETS:,}. Leave out bookkeeping components with --ignore"
    )


def weight_expressions(
    automaton: Automaton, criteria: Sequence[Criterion], sets: list[MinimalSet]
) -> list[ex.Expression]:
    """The `weights` of each set as an expression in the state, for the methods that do not use this graph."""
    conditions = [criterion.condition for criterion in criteria]
    contained = containments(automaton, sets)
    shares = []
    for number in range(len(criteria)):
        of_criterion = [
            condition for condition, own in zip(contained, sets, strict=True) if own.criterion_number == number
        ]
        shares.append(
            ex.named("share", ex.apply("divide", ex.ONE, ex.product(ex.total(of_criterion), ex.total(conditions))))
        )

    weights = []
    for own, is_contained in zip(sets, contained, strict=True):
        counts = ex.all_of([is_contained, conditions[own.criterion_number]])
        weights.append(ex.apply("if", counts, shares[own.criterion_number], ex.ZERO))
    return weights


def containments(automaton: Automaton, sets: list[MinimalSet]) -> list[ex.Expression]:
    """For each set, whether its members have one of its combinations of values."""
    return [ex.any_of(cubes_of(automaton, own)) for own in sets]


def cubes_of(automaton: Automaton, own: MinimalSet) -> list[ex.Expression]:
    """For each of the set's combinations, whether the members have those values."""
    numbers = {component.name: k for k, component in enumerate(automaton.components)}
    members = [variable_of(automaton, numbers[name]) for name in own.members]
    matches = []
    for combination in own.combinations.tolist():
        pairs = zip(members, combination, strict=True)
        matches.append(ex.all_of([ex.apply("eq", member, ex.constant(value)) for member, value in pairs]))
    return matches


def variable_of(automaton: Automaton, index: int) -> ex.Expression:
    component = automaton.components[index]
    kind = Kind.CONDITION if component.is_condition else Kind.INTEGER
    return ex.Variable(kind=kind, name=component.name, index=index)
