"""The probability of a Boolean function f of independent parts, given each part up and given it down, in one pass.

A node n of the decision diagram has the branches n_0 (its part is up) and n_1 (down), and is reached from the root with
the probability R(n). With sums over the nodes of one part, and S for the paths to "true" that pass none of them:

    P(f | up)           = S + Σ R(n) P(n_0)
    P(f | down)         = S + Σ R(n) P(n_1)
    P(failure causes f) = Σ R(n) P(n_1 and not n_0)
    P(failure averts f) = Σ R(n) P(n_0 and not n_1)

Birnbaum's measure is the third less the fourth, which is 0 in coherent logic (Dutuit and Rauzy, Efficient algorithms to
assess component and gate importance in fault tree analysis, RESS 72, 2001). The last two come from the product of the
diagram with itself, so nothing is subtracted. Errors are bounded as in `circuit`.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.matrices.doubles import ROUNDING, TINY
from asna.runtime import progress
from asna.solvers.estimate import Estimate, OverBudget
from asna.solvers.structure.circuit import ONE

# The two states of a part, in the order of a node's branches.
UP = 0
DOWN = 1

# The terminal pairs: of equal functions, of true with false, and of false with true.
_EQUAL = 0
_CAUSED = 1
_AVERTED = 2
_TERMINAL_PAIRS = 3

_MOST_PAIRS = 40_000_000  # about a gigabyte while they are numbered
_MOST_VALUES = 10_000_000  # that are held at once: 80 MB
_ROUNDINGS_PER_LEVEL = 4  # a product and a sum, on the way down or up, with room to spare


class Cofactors(NamedTuple):
    """Each of shape (times, levels), but `top` of shape (times, 1)."""

    top: Estimate
    if_up: Estimate
    if_down: Estimate
    caused: Estimate
    averted: Estimate


class _Pairs(NamedTuple):
    """The product diagram, numbered by levels."""

    starts: Integers  # the first pair of each level, and then their number
    branches: Integers  # shape (2, pairs)
    of_nodes: Integers  # for each node, the pair of its branches


@dataclass(frozen=True)
class BinaryDiagram:
    """The terminals come first, and then the nodes level by level."""

    starts: Integers  # the first node of each level, and then their number
    branches: Integers  # shape (2, nodes); those of a terminal are itself
    root: int

    @property
    def depth(self) -> int:
        return len(self.starts) - 1

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def cofactors(self, weights: Estimate) -> Cofactors:
        """`weights`, of shape (levels, 2, times), has the probabilities that each part is up and down."""
        value = self._in_turns(weights.value)
        highest = weights.value + weights.error
        error = np.nan_to_num(self._in_turns(highest) - value, nan=np.inf, posinf=np.inf)
        found = Estimate(value, abs(error) + 2 * self._roundings * ROUNDING * value, weights.method, weights.note)
        if (value < TINY).any():
            supports, places = np.unique(highest > 0, axis=-1, return_inverse=True)
            found = found.known_positive(self._in_turns(supports)[:, places.ravel()] > 0)
        top, if_up, if_down, caused, averted = (found[k] for k in range(len(Cofactors._fields)))
        return Cofactors(top[:, :1], if_up, if_down, caused, averted)

    @cached_property
    def effects(self) -> tuple[Mask, Mask]:
        """For each level: whether its failure can cause the function to hold, and whether it can avert that."""
        _, _, _, caused, averted = self._sums(np.ones((self.depth, 2, 1), dtype=bool))
        return caused[0] > 0, averted[0] > 0

    def _in_turns(self, weights: Floats | Mask) -> Floats:
        step = max(1, _MOST_VALUES // (self.size + int(self._pairs.starts[-1])))
        turns = [self._sums(weights[..., first : first + step]) for first in range(0, weights.shape[-1], step)]
        return np.concatenate(turns, axis=1)

    def _sums(self, weights: Floats | Mask) -> Floats:
        """Shape (fields of `Cofactors`, times, levels). Boolean weights tell what is possible."""
        count = weights.shape[-1]
        pairs = self._pairs
        holds = _upwards(self.starts, self.branches, ONE, weights)
        caused = _upwards(pairs.starts, pairs.branches, _CAUSED, weights)[pairs.of_nodes]
        averted = np.zeros_like(caused)
        if not self._is_coherent:
            averted = _upwards(pairs.starts, pairs.branches, _AVERTED, weights)[pairs.of_nodes]

        sums = np.zeros((len(Cofactors._fields), count, self.depth))
        reach = np.zeros_like(holds)
        reach[self.root] = 1
        arriving = np.zeros((self.depth + 1, count), weights.dtype)  # of paths to "true", by the next level they meet
        arriving[self._levels[self.root]] = holds[self.root]
        for level in range(self.depth):
            nodes = slice(*self.starts[level : level + 2])
            passing = arriving[level + 1 :].sum(axis=0)
            given = []
            for state, children in enumerate(self.branches[:, nodes]):
                onward = reach[nodes] * holds[children]
                given.append(passing + onward.sum(axis=0))
                np.add.at(arriving, self._levels[children], onward * weights[level, state])
                np.add.at(reach, children, reach[nodes] * weights[level, state])
            critical = [(reach[nodes] * own[nodes]).sum(axis=0) for own in (caused, averted)]
            sums[:, :, level] = [holds[self.root], *given, *critical]
        return sums

    @cached_property
    def _levels(self) -> Integers:
        """Of each node. The terminals lie below all."""
        return np.repeat(np.roll(np.arange(self.depth + 1), 1), np.diff(self.starts, prepend=0))

    @cached_property
    def _roundings(self) -> int:
        """At most so many lie on the way of any term: the longest sum into a node of each level, and into a level."""
        parents = np.bincount(self.branches.ravel(), minlength=self.size)
        most_parents = np.zeros(self.depth + 1, dtype=int)
        np.maximum.at(most_parents, self._levels, parents)
        into_levels = np.bincount(self._levels, weights=parents)
        return int(_ROUNDINGS_PER_LEVEL * self.depth + most_parents[:-1].sum() + into_levels.max())

    @cached_property
    def _is_coherent(self) -> bool:
        return _AVERTED not in self._pairs.branches and _AVERTED not in self._pairs.of_nodes

    @cached_property
    def _pairs(self) -> _Pairs:
        """Those that the branches of some node lead to, as both follow the same states."""
        of_nodes = self._keys(self.branches[DOWN], self.branches[UP])
        waiting = np.unique(of_nodes[of_nodes >= 0])
        found = []
        for level in range(self.depth):
            count = np.searchsorted(waiting, (level + 1) * self.size**2)
            found.append(waiting[:count])
            children = self._children(found[-1], level).ravel()
            waiting = _merged(waiting[count:], children[children >= 0])
            if sum(map(len, found)) + len(waiting) > _MOST_PAIRS:
                raise OverBudget("the decision diagram of the parts is too large")
            progress.report("comparing the branches", level, self.depth)

        keys = np.concatenate([np.arange(-_TERMINAL_PAIRS, 0), *found])
        starts = np.cumsum([_TERMINAL_PAIRS, *map(len, found)])
        branches = np.zeros((2, len(keys)), dtype=np.int32)
        for level, own in enumerate(found):
            branches[:, starts[level] : starts[level + 1]] = np.searchsorted(keys, self._children(own, level))
        return _Pairs(starts, branches, np.searchsorted(keys, of_nodes))

    def _keys(self, first: Integers, second: Integers) -> Integers:
        """A number for each pair, which sorts them by level. Those of the terminal pairs are negative."""
        level = np.minimum(self._levels[first], self._levels[second])
        terminal = np.select([first == second, first == ONE], [_EQUAL, _CAUSED], _AVERTED)
        is_terminal = (first == second) | (level == self.depth)
        return np.where(is_terminal, terminal - _TERMINAL_PAIRS, (level * self.size + first) * self.size + second)

    def _children(self, keys: Integers, level: int) -> Integers:
        """Shape (2, pairs)."""
        sides = np.divmod(keys % self.size**2, self.size)
        first, second = (np.where(self._levels[own] == level, self.branches[:, own], own) for own in sides)
        return self._keys(first, second)


def _merged(known: Integers, more: Integers) -> Integers:
    """Sorted, each once. A stable sort merges two sorted runs in one pass."""
    keys = np.sort(np.concatenate([known, np.sort(more)]), kind="stable")
    return keys[np.diff(keys, prepend=-1) > 0]


def _upwards(starts: Integers, branches: Integers, goal: int, weights: Floats | Mask) -> Floats:
    """For each node, the probability of ending in this terminal: shape (nodes, times)."""
    values = np.zeros((starts[-1], weights.shape[-1]), weights.dtype)
    values[goal] = 1
    for level in reversed(range(len(weights))):
        nodes = slice(*starts[level : level + 2])
        up, down = weights[level]
        values[nodes] = up * values[branches[UP, nodes]] + down * values[branches[DOWN, nodes]]
    return values
