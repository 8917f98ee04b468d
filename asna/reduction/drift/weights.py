"""The least weights with which every path of some layered graphs has a length of at most -1.

The length of each edge is linear in the weights. No path is longer than -1 exactly if the nodes have potentials p, with
p(source) >= length + p(target) on every edge, -1 at the first node and 0 at the last. That is a linear programme. It
takes in the graphs that its solution does not yet serve, the smallest first. The proof is the longest path itself.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Floats, Sparse, matrix_of
from asna.reduction.drift.linear import cheapest
from asna.reduction.drift.paths import Paths

_ENOUGH = -0.9  # of the longest path; more work would hardly tighten the bounds
_ROUNDING_MARGIN = 1e-12  # of all terms together, for the rounding of their sums and of the rates
_MOST_EDGES = 60_000  # in the programme: some seconds


class Drift(NamedTuple):
    """Q V over a set of states."""

    paths: Paths
    coefficients: Sparse  # of each weight in each of the conditions

    def greatest(self, weights: Floats) -> float:
        rounding = _ROUNDING_MARGIN * float((abs(self.coefficients) @ weights).sum())
        return self.paths.longest(self.paths.gained @ (self.coefficients @ weights)) + rounding


def falling_weights(drifts: Sequence[Drift], count: int) -> Floats | None:
    """So many weights, with which no drift is above -1; None if none are found."""
    waiting = sorted(drifts, key=lambda drift: drift.paths.nodes)
    taken: list[Drift] = []
    weights = np.zeros(count)
    while unserved := [number for number, drift in enumerate(waiting) if not drift.greatest(weights) <= _ENOUGH]:
        # Twice as many each time, so that the rounds are few.
        taken += [waiting.pop(number) for number in reversed(unserved[: len(taken) + 1])]
        found = _solved(taken, count)
        if found is None:
            return None
        weights = found
    greatest = max((drift.greatest(weights) for drift in drifts), default=-1.0)
    return weights / -greatest if greatest <= _ENOUGH else None


def _solved(drifts: list[Drift], count: int) -> Floats | None:
    if sum(len(drift.paths.sources) for drift in drifts) > _MOST_EDGES:
        return None
    lengths = sparse.vstack([drift.paths.gained @ drift.coefficients for drift in drifts])
    potentials = sparse.block_diag([_differences(drift.paths) for drift in drifts])
    ceilings = np.concatenate([-1.0 * (drift.paths.sources == 0) for drift in drifts])
    is_weight = np.arange(count + potentials.shape[1]) < count
    matrix = sparse.csr_array(sparse.hstack([lengths, potentials]))
    solution = cheapest(is_weight.astype(float), matrix, ceilings, least=np.where(is_weight, 0, -np.inf))
    return None if solution is None else solution[:count]


def _differences(paths: Paths) -> Sparse:
    """p(target) - p(source) for each edge, without the first and the last node, whose potentials are given."""
    ones = np.ones(len(paths.sources))
    edges = np.arange(len(ones))
    shape = (len(ones), paths.nodes)
    return (matrix_of(ones, edges, paths.targets, shape) - matrix_of(ones, edges, paths.sources, shape))[:, 1:-1]
