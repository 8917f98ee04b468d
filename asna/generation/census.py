"""Tells, without the search, that a graph has more states than a limit.

A probe settles the components one after another. For each it finds some values that can be reached while the settled
ones stay, and draws one of them. Different draws end in different states, so the inverse of the probability of all
draws has a mean of at most the number of states (Knuth, Estimating the efficiency of backtrack programs, 1975).

If the graph is within the limit, the product of (1 + estimate / limit) / 2 over the probes is therefore a
supermartingale, and ever reaches E with a probability of at most 1 / E (Ville's inequality).
"""

from __future__ import annotations

import heapq
import math
import random
from contextlib import suppress

from asna.generation.interpreter import Interpreter, Successor, work_of_a_state
from asna.generation.rays import Ray, ray_after
from asna.model.automaton import Automaton, Component, Vector
from asna.model.evaluation import evaluator
from asna.runtime.errors import ModelError

_EVIDENCE = 1e6  # the E above
_HOPELESS = 0.2  # the product after three probes that found little
_GREATEST_RATIO = 10_000  # of an estimate to the limit; a probe stops there, and two such are evidence enough
_MOST_WORK = 6_000_000  # operations: about a second
_WORK_OF_AN_ARC = 10  # operations, beside comparing the vector: a rough figure
_COMPARISONS_IN_AN_OPERATION = 4  # of components

_WIDE_RANGE = 100  # a component with more values may be a counter, which is worth following further
_MOST_VALUES = 24  # of one component that are found step by step; a cycle shows within so many
_PATIENCE = 2  # states that are expanded without finding a new value
_WIDE_PATIENCE = 200  # the same for all wide components together, whose steps may lie behind hidden phases

# Where a failure criterion allows only a few units out, the states are many only if few draws change their unit.
_MANY_COMPONENTS = 30
_FEW_CHANGES = 6


def is_surely_too_large(automaton: Automaton, max_states: int) -> bool:
    """False proves nothing. True is wrong once in a million models at most. Expand the phases first."""
    if math.prod(map(_width, automaton.components)) <= max_states:
        return False
    count = len(automaton.components)
    if _Census(automaton, max_states).finds_too_many():
        return True
    return count >= _MANY_COMPONENTS and _Census(automaton, max_states, _FEW_CHANGES / count).finds_too_many()


def _width(component: Component) -> int:
    if component.bounds is None:
        return 2**64
    low, high = component.bounds
    return high - low + 1


class _Census:
    """`change` is the chance that a draw changes its component; by default all values are equally likely."""

    def __init__(self, automaton: Automaton, max_states: int, change: float | None = None) -> None:
        self._interpreter = Interpreter(automaton)
        self._has_failed = evaluator(automaton.failed)
        self._initial = automaton.initial
        self._max_states = max_states
        self._change = change
        self._random = random.Random(0)
        self._widths = [_width(component) for component in automaton.components]
        self._wide = [index for index, width in enumerate(self._widths) if width > _WIDE_RANGE]
        self._narrow = [index for index, width in enumerate(self._widths) if width <= _WIDE_RANGE]
        self._state_work = work_of_a_state(automaton)
        self._arc_work = _WORK_OF_AN_ARC + len(self._widths) // _COMPARISONS_IN_AN_OPERATION
        self._work = 0
        self._successors: dict[Vector, list[Successor]] = {}

    def finds_too_many(self) -> bool:
        evidence = 1.0
        with suppress(ModelError):  # the search reports it, with the shortest way there
            while _HOPELESS < evidence < _EVIDENCE and self._work < _MOST_WORK:
                evidence *= (1 + self._probe() / self._max_states) / 2
        return evidence >= _EVIDENCE

    def _probe(self) -> float:
        enough = _GREATEST_RATIO * self._max_states
        state = self._initial
        settled: list[int] = []
        estimate = 1.0
        for index in (*self._wide, *self._narrow):
            if estimate >= enough or self._work >= _MOST_WORK:
                break
            others, ray = self._other_values(state, index, settled, longest=math.ceil(enough / estimate))
            settled.append(index)
            self._work += _WORK_OF_AN_ARC
            choices = len(others) + (ray.length if ray else 0)
            change = self._change if self._change and choices else choices / (choices + 1)
            if self._random.random() >= change:
                estimate /= 1 - change
                continue
            estimate *= choices / change
            number = self._random.randrange(choices)
            state = ray.state(number - len(others) + 1) if ray and number >= len(others) else others[number]
        return estimate

    def _other_values(
        self, start: Vector, index: int, settled: list[int], longest: int
    ) -> tuple[list[Vector], Ray | None]:
        """States that differ in one component, from `start` and from each other, and agree in the settled ones."""
        patience = _PATIENCE
        if self._widths[index] > _WIDE_RANGE:
            patience += _WIDE_PATIENCE // len(self._wide)
        found = {start[index]: start}
        came_by: dict[Vector, tuple[Vector, int]] = {start: (start, 0)}
        queue = [(0, 0, start)]
        idle = 0
        while queue and idle < patience and len(found) < min(self._widths[index], _MOST_VALUES):
            state = heapq.heappop(queue)[-1]
            idle += 1
            for target, _, rule in self._expanded(state):
                if target in came_by:
                    continue
                came_by[target] = (state, rule)
                detour = sum(abs(target[other] - start[other]) for other in settled)
                heapq.heappush(queue, (detour - abs(target[index] - start[index]), len(came_by), target))
                is_new = not detour and target[index] not in found
                if is_new and not self._has_failed(target):  # a probe could not go on from there
                    found[target[index]] = target
                    idle = 0
        others = list(found.values())[1:]
        if len(found) < _MOST_VALUES:
            return others, None
        farthest = max(others, key=lambda vector: abs(vector[index] - start[index]))
        ray = ray_after(self._interpreter, _path_to(farthest, came_by), longest)
        if ray is None or any(ray.shift[other] for other in settled):
            return others, None
        leads_away = ray.shift[index] * (farthest[index] - start[index]) > 0  # so its values are all new
        return others, ray if leads_away else None

    def _expanded(self, state: Vector) -> list[Successor]:
        if state not in self._successors:
            self._successors[state] = self._interpreter.successors(state)
            self._work += self._state_work
        self._work += self._arc_work * len(self._successors[state])
        return self._successors[state]


def _path_to(state: Vector, came_by: dict[Vector, tuple[Vector, int]]) -> list[Successor]:
    """Each state on the way, with the rule that led to it."""
    path = []
    while True:
        parent, rule = came_by[state]
        path.append(Successor(state, 0.0, rule))
        if parent == state:
            return path[::-1]
        state = parent
