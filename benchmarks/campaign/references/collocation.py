"""Chains whose rates change smoothly, by Radau collocation on a fixed mesh.

With s stages the method has the order 2s - 1 and damps what is stiff. The equation is linear, so a step is one linear
system. The mesh is graded toward the start, for a quick transient or a hazard that is infinite there. The error shows
in the difference between two meshes. See Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.5.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, reduce

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .precision import mp
from .varying import Arc, VaryingChain

Floats = NDArray[np.float64]

STAGES = 7
EVEN_STEPS = 48  # of the coarsest mesh, besides the graded ones
STEPS_IN_AN_OCTAVE = 2  # of the coarsest mesh
REFINEMENTS = 2  # of a linear solution: elimination alone leaves the rounding of the large entries in the small ones


@cache
def tableau() -> tuple[Floats, Floats]:
    """The nodes c, and the weights a that integrate every polynomial of a degree below s from 0 to each node."""
    inner, _ = special.roots_jacobi(STAGES - 1, 1, 0)
    nodes = np.append((inner + 1) / 2, 1.0)
    powers = mp.matrix([[mp.mpf(node) ** k for k in range(STAGES)] for node in nodes])
    integrals = mp.matrix([[mp.mpf(node) ** (k + 1) / (k + 1) for k in range(STAGES)] for node in nodes])
    return nodes, np.array((integrals * mp.inverse(powers)).tolist(), dtype=float)


@dataclass(kw_only=True)
class SmoothChain(VaryingChain):
    rates: Callable[[Floats], list[Arc]]  # at many times at once
    octaves: int = 30  # of the grading: so many that next to nothing happens in the first step
    fineness: int = 1

    def rates_at(self, t: float) -> list[Arc]:
        return [arc._replace(weight=float(arc.weight)) for arc in self.rates(np.array(t))]

    def mesh(self, start: float, end: float) -> Floats:
        """A finer mesh also begins lower, so that the error of the first step shows."""
        octaves = self.octaves + self.fineness
        graded = np.geomspace(2.0**-octaves, 1, STEPS_IN_AN_OCTAVE * self.fineness * octaves)
        even = np.linspace(0, 1, EVEN_STEPS * self.fineness + 1)
        return start + (end - start) * np.union1d(graded, even)

    def generators(self, times: Floats) -> Floats:
        matrices = np.zeros((*times.shape, self.width, self.width))
        matrices[..., : self.size, self.total_column] = list(self.gains.values())
        for row, column, term in self.entries(self.rates(times)):
            matrices[..., row, column] += term
        return matrices

    def steps(self, mesh: Floats) -> Floats:
        """The matrix of each step. Its stages solve Y_i = I + h Σ_j a_ij Y_j Q(t + c_j h), and the last is its end."""
        nodes, weights = tableau()
        lengths = np.diff(mesh)
        generators = self.generators(mesh[:-1, None] + lengths[:, None] * nodes)
        unknowns = STAGES * self.width
        coupling = np.einsum("n,ij,njpq->njpiq", lengths, weights, generators).reshape(-1, unknowns, unknowns)
        starts = np.tile(np.eye(self.size), STAGES)
        # Elimination over the states alone, since a pivot from the total would spoil the small probabilities.
        is_state = np.arange(unknowns) % self.width < self.size
        outflows = coupling[:, is_state]
        system = np.eye(STAGES * self.size) - outflows[:, :, is_state]
        inverse = np.linalg.inv(system)
        stages = starts @ inverse
        for _ in range(REFINEMENTS):
            stages += (starts - stages @ system) @ inverse

        matrices = np.tile(np.eye(self.width), (len(lengths), 1, 1))
        matrices[:, : self.size, : self.size] = stages[:, :, -self.size :]
        matrices[:, : self.size, self.size :] = stages @ outflows[:, :, self.size - self.width :]
        # A stiff step leaks mass by rounding, which would pass for a rare exit.
        matrices[:, : self.size] /= matrices[:, : self.size, : self.size].sum(axis=2, keepdims=True)
        return matrices

    def carry(self, start: float, end: float) -> mp.matrix:
        if start == end:
            return mp.eye(self.width)
        return mp.matrix(reduce(np.matmul, self.steps(self.mesh(start, end))).tolist())
