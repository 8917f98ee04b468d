"""The minimal solutions of a Boolean function, as a zero-suppressed decision diagram (Minato, DAC 1993).

A solution is a set of variables that make the function true while all others are false. With f_0 and f_1 for a monotone
function whose first variable x is false and true,

    min(f) = min(f_0) ∪ {s ∪ {x} : s in min(f_1) and not in min(f_0)}

(Rauzy, New algorithms for fault trees analysis, RESS 40, 1993). The plain difference is enough, since a solution of f_0
also solves f_1. Any other function is first replaced by the least monotone one above it, which has the same minimal
solutions: its prime implicants with their negated variables dropped, and minimised again.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, zip_longest
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from asna.matrices.arrays import Floats

MOST_NODES = 4_000_000  # as for the diagram of the function
_CACHE_ENTRIES = 1 << 20

# The numbers of the two terminal nodes.
_NO_SET = 0
_EMPTY_SET = 1
_TERMINALS = 2

_Function = TypeVar("_Function", BDDFunction, ZBDDFunction)


class Node(NamedTuple):
    """The sets of `high`, each with the variable added, and those of `low`."""

    variable: int
    high: int
    low: int


@dataclass(frozen=True)
class Family:
    """A set of sets of variables. The nodes are numbered after the terminals, and each stands after its branches."""

    nodes: list[Node]
    root: int

    def counts_by_order(self) -> dict[int, int]:
        """How many sets there are of each size."""
        counts: list[list[int]] = [[], [1]]
        for _, high, low in self.nodes:
            pairs = zip_longest([0, *counts[high]], counts[low], fillvalue=0)
            counts.append([with_it + without for with_it, without in pairs])
        return {order: number for order, number in enumerate(counts[self.root]) if number}

    def sum_of_products(self, weights: Floats) -> Floats:
        """Over all sets, of their members' weights. These have a row for each variable, and the result is one row."""
        rows = list(weights)
        sums = [np.zeros(weights.shape[1]), np.ones(weights.shape[1])]
        for variable, high, low in self.nodes:
            sums.append(rows[variable] * sums[high] + sums[low])
        return sums[self.root]

    def cheapest_first(self, costs: Sequence[float]) -> Iterator[tuple[int, ...]]:
        """The sets, by the sum of their members' finite costs.

        The least cost below each node is known, so the search never turns back: it follows the best path to its end,
        and queues the branches that it passes.
        """
        least = [inf, 0.0]
        for variable, high, low in self.nodes:
            least.append(min(costs[variable] + least[high], least[low]))
        arrival = count()
        queue = [_Path(least[self.root], next(arrival), self.root, 0.0, ())]
        while queue and queue[0].bound < inf:
            path = heapq.heappop(queue)
            while path.node != _EMPTY_SET:
                variable, high, low = self.nodes[path.node - _TERMINALS]
                cost = path.cost + costs[variable]
                taken = _Path(cost + least[high], next(arrival), high, cost, (*path.members, variable))
                skipped = _Path(path.cost + least[low], next(arrival), low, path.cost, path.members)
                path, passed = sorted((taken, skipped))
                if passed.node != _NO_SET:
                    heapq.heappush(queue, passed)
            yield path.members


class _Path(NamedTuple):
    bound: float  # the cost of the best set that begins so
    arrival: int  # which breaks ties
    node: int
    cost: float
    members: tuple[int, ...]


def monotone_hull(function: BDDFunction) -> BDDFunction:
    """It holds for a set if the function does for some subset. A monotone function is its own."""
    manager = function.manager
    hulls = {manager.false(): manager.false(), manager.true(): manager.true()}
    for node, variable, high, low in _bottom_up(function):
        hulls[node] = manager.var(variable).ite(hulls[high] | hulls[low], hulls[low])
    return hulls[function]


def minimal_solutions(monotone: BDDFunction) -> Family:
    """Raises `oxidd.util.DDMemoryError` past `MOST_NODES`."""
    manager = ZBDDManager(MOST_NODES, _CACHE_ENTRIES, 1)
    singletons = [manager.singleton(variable) for variable in manager.add_vars(monotone.manager.num_vars())]
    solutions = {monotone.manager.false(): manager.empty(), monotone.manager.true(): manager.base()}
    for node, variable, high, low in _bottom_up(monotone):
        needing_it = solutions[low].imp_strict(solutions[high])  # the second less the first
        solutions[node] = singletons[variable].make_node(needing_it, solutions[low])

    numbers = {manager.empty(): _NO_SET, manager.base(): _EMPTY_SET}
    nodes = []
    for sets, variable, with_it, without in _bottom_up(solutions[monotone]):
        numbers[sets] = len(numbers)
        nodes.append(Node(variable, numbers[with_it], numbers[without]))
    return Family(nodes, numbers[solutions[monotone]])


def _bottom_up(root: _Function) -> list[tuple[_Function, int, _Function, _Function]]:
    """The inner nodes, each with its variable and its high and low branches. The last variable comes first."""
    found = []
    seen = {root}
    pending = [root]
    while pending:
        node = pending.pop()
        variable = node.node_var()
        high = node.cofactor_true()
        low = node.cofactor_false()
        if variable is None or high is None or low is None:
            continue
        found.append((node, variable, high, low))
        for branch in (high, low):
            if branch not in seen:
                seen.add(branch)
                pending.append(branch)
    return sorted(found, key=lambda entry: -entry[1])
