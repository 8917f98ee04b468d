"""How long a model takes to forget its start: the relaxation time, 1 / min |Re λ| over the eigenvalues λ ≠ 0 of Q.

A unit that fails once a century and is repaired in an hour forgets in an hour. If only a yearly test finds the failure,
it takes a year. Each clock stands here as an exponential one of its mean. A large graph is seen one component at a
time, which moves at the greatest rate that any state gives it. So this is an order of magnitude, and only sets a scale.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from asna.evaluation.outline import usual_factor
from asna.generation.graph import StateGraph
from asna.generation.space import Space
from asna.matrices.arrays import Floats, Integers, Mask, matrix_of
from asna.matrices.connectivity import closed_classes
from asna.model.automaton import Automaton, Rule, Timing
from asna.model.expressions import Expression

# Rough choices, which keep this to a fraction of a second.
_MOST_STATES = 300  # of a chain whose eigenvalues are found
_SAMPLED_ARCS = 200_000  # the first ones, nearest to the start
_INSTANT_SPEED = 10  # times the greatest rate: that of an instant event here
_RESOLVED = 1e-14  # of the greatest eigenvalue: smaller ones are lost in rounding


def relaxation_time(space: Space, components: Sequence[int], goals: Sequence[Expression] = ()) -> float:
    """That of these components, or the time to reach one of the `goals` if it is longer; 0 if nothing changes."""
    sample = _Sample(space)
    if not components or not len(sample.rates):
        return 0.0
    joint = sample.classes(components)
    if joint.max() >= _MOST_STATES:
        return max(sample.relaxation(sample.classes([component])) for component in components)
    stops = [space.evaluate(goal, sample.nodes) != 0 for goal in goals]
    return max(sample.relaxation(joint, is_stopped) for is_stopped in (None, *stops))


def first_stay(graph: StateGraph) -> float:
    """About how long the likeliest initial state lasts."""
    arcs = graph.arcs_of(graph.nodes(np.array([graph.start.argmax()])))
    rate = _exponential_rates(graph.automaton, graph.arcs.rules[arcs], graph.arcs.rates[arcs]).sum()
    return float(1 / rate) if rate > 0 else math.inf


class _Sample:
    """The nodes nearest to the start, and the arcs among them."""

    def __init__(self, space: Space) -> None:
        arcs = space.arcs
        count = int(np.searchsorted(arcs.offsets, _SAMPLED_ARCS, side="right")) - 1
        taken = np.flatnonzero(arcs.targets[: arcs.offsets[count]] < count)
        self._space = space
        self.nodes = np.arange(count)
        self.sources = arcs.sources(taken)
        self.targets = arcs.targets[taken]
        self.rates = _exponential_rates(space.automaton, arcs.rules[taken], arcs.rates[taken])

    def classes(self, components: Sequence[int]) -> Integers:
        """For each node, a number that it shares with those that have the same values of these components."""
        states = self._space.states[self.nodes]
        numbers = np.zeros(len(states), dtype=np.int64)
        for component in components:
            _, own = np.unique(self._space.layout.column(states, component), return_inverse=True)
            _, numbers = np.unique(numbers * len(states) + own, return_inverse=True)
        return numbers

    def relaxation(self, classes: Integers, is_stopped: Mask | None = None) -> float:
        """That of the chain of the classes, with no way out of the stopped nodes; 0 if they are too many."""
        size = int(classes.max()) + 1
        if size > _MOST_STATES:
            return 0.0
        is_move = classes[self.sources] != classes[self.targets]
        if is_stopped is not None:
            is_move &= ~is_stopped[self.sources]
        shape = (len(classes), size)
        into = matrix_of(self.rates[is_move], self.sources[is_move], classes[self.targets[is_move]], shape).tocoo()
        rates = np.zeros((size, size))
        np.maximum.at(rates, (classes[into.row], into.col), into.data)
        return _slowest_decay(rates)


def _exponential_rates(automaton: Automaton, rule_numbers: Integers, rates: Floats) -> Floats:
    """The arc of a clock holds the chance of its outcome, and that of an instant event its weight."""
    rules = automaton.rules
    rates = rates * np.array([_pace(automaton, rule) for rule in rules])[rule_numbers]
    is_instant = np.array([rule.event.timing is Timing.INSTANT for rule in rules], dtype=bool)[rule_numbers]
    if is_instant.any():
        rates[is_instant] *= _INSTANT_SPEED * rates[~is_instant].max(initial=0.0) / rates[is_instant].max()
    return rates


def _pace(automaton: Automaton, rule: Rule) -> float:
    event = rule.event
    if event.timing is Timing.AFTER and event.law:
        return 1 / event.law.distribution.mean
    return usual_factor(automaton, rule)


def _slowest_decay(rates: Floats) -> float:
    """In units of time. Q has one eigenvalue 0 for each closed class."""
    if not rates.any() or not np.isfinite(rates).all():
        return 0.0
    sources, targets = np.nonzero(rates)
    zeros = closed_classes(matrix_of(rates[sources, targets], sources, targets, (len(rates), len(rates)))).max() + 1
    generator = rates - np.diag(rates.sum(axis=1))
    decays = np.sort(abs(np.linalg.eigvals(generator).real))[zeros:]
    return float(1 / max(decays[0], _RESOLVED * decays[-1]))
