"""The value of a decision diagram whose branches have weights, such as the probabilities of a part's states.

    value(node) = Σ weight(level of the node, branch) × value(child on that branch)

This is Shannon's decomposition (Rauzy, New algorithms for fault trees analysis, RESS 40, 1993). Nothing is subtracted,
so a small result has as many digits as the weights. It grows with each weight, and faster the greater they are; so the
value at the weights' upper ends bounds the error on both sides.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers
from asna.matrices.doubles import ROUNDING, TINY
from asna.solvers.estimate import Estimate, first_note, methods_of

# The numbers of the two terminal nodes.
ZERO = 0
ONE = 1

_MOST_VALUES = 10_000_000  # that are held at once: 80 MB


class Layer(NamedTuple):
    """Nodes of one level. Their branches take the first weights of that level."""

    level: int
    nodes: Integers
    children: Integers  # shape (nodes, branches)


@dataclass(frozen=True)
class Circuit:
    size: int  # the number of nodes, with the terminals
    layers: tuple[Layer, ...]  # each after those of its children
    roots: Integers

    def evaluate(self, weights: Mapping[int, Estimate], count: int) -> Estimate:
        """The weights of each level have the shape (count, branches), and the result (count, roots)."""
        value = self._values({level: own.value for level, own in weights.items()}, count)
        highest = {level: own.value + own.error for level, own in weights.items()}
        operations = sum(layer.children.shape[1] + 1 for layer in self.layers)
        error = np.nan_to_num(self._values(highest, count) - value, nan=np.inf, posinf=np.inf)
        error = abs(error) + 2 * operations * ROUNDING * value
        estimates = weights.values()
        result = Estimate(value, error, methods_of(*estimates), first_note(*estimates))
        if (value >= TINY).all():
            return result
        is_possible = self._values({level: (own > 0).astype(float) for level, own in highest.items()}, count, most=1.0)
        return result.known_positive(is_possible > 0)

    def _values(self, weights: Mapping[int, Floats], count: int, most: float = np.inf) -> Floats:
        result = np.empty((count, len(self.roots)))
        widest = max((layer.children.size for layer in self.layers), default=0)
        step = max(1, _MOST_VALUES // (self.size + widest))
        for first in range(0, count, step):
            rows = slice(first, min(first + step, count))
            values = np.zeros((self.size, rows.stop - rows.start))
            values[ONE] = 1
            for layer in self.layers:
                own = weights[layer.level][rows, : layer.children.shape[1]]
                values[layer.nodes] = np.minimum(np.einsum("nbt,tb->nt", values[layer.children], own), most)
            result[rows] = values[self.roots].T
        return result
