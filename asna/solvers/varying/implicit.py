"""One step of a stiff dP/dt = P Q(t), by implicit Euler steps and extrapolation.

The step is taken in 1, 2, 3, 4, 6, … parts, each x_(j+1) (I - h Q(t_(j+1))) = x_j. Their errors are series in h, so a
polynomial through the results gives the limit, and leaving the roughest out gives the error (Hairer and Wanner, Solving
Ordinary Differential Equations II, section IV.9). Each part is a balance equation and is solved with no subtraction, so
that a rate of 1e-12 beside one of 1e6 keeps its digits.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from asna.matrices.arrays import Floats
from asna.matrices.doubles import ROUNDING
from asna.runtime import progress
from asna.solvers.estimate import Options
from asna.solvers.markov.balance import Balance
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.dense_gth import DenseFactors
from asna.solvers.varying.flow import Terms
from asna.solvers.varying.panels import Panel
from asna.solvers.varying.series import Stepped

PARTS = np.array([1, 2, 3, 4, 6, 8, 12, 16])  # Bulirsch's sequence, which magnifies rounding only 200 times
MOST_DENSE_STATES = 150
_FINEST_SOLUTION = 1e-13  # the least relative error that an iteration can reach
_ROUNDINGS = 40  # of the parts together, as the extrapolation leaves them; a rough count

# Takes vectors across one part.
Solve = Callable[[Floats], Floats]


def _limit_weights(parts: Floats) -> Floats:
    """Those of Lagrange's polynomial through the lengths of the parts, at the length 0."""
    ratios = parts[:, None] / (parts[:, None] - parts + np.diag(parts))
    return ratios.prod(axis=1)


_LIMIT = _limit_weights(PARTS * 1.0)
_ERROR = _LIMIT - np.append(0.0, _limit_weights(PARTS[1:] * 1.0))
_LENGTHS = np.repeat(1 / PARTS, PARTS)  # of all parts in turn, as shares of the step
_ENDS = np.concatenate([np.arange(1, count + 1) / count for count in PARTS])


class Implicit:
    """`rates` and `gains` are those of a chain."""

    def __init__(self, rates: Terms, gains: Terms) -> None:
        self._rates = rates
        self._gains = gains
        self._size = rates.shape[0]

    def step(self, vectors: Floats, panel: Panel, offset: float, length: float) -> Stepped:
        values = np.maximum(panel.values(offset + length * _ENDS), 0.0).T
        solvers = self.solvers(values, length * _LENGTHS)
        results = []
        part = 0
        for count in PARTS.tolist():
            moved = vectors
            earned = np.zeros((self._gains.shape[1], vectors.shape[1]))
            for _ in range(count):
                moved = solvers[part](moved)
                earned += self._gains.applied(moved, values[part])
                part += 1
            results.append(np.vstack([moved, earned * (length / count)]))
        finest = results[-1]
        changes = np.array(results) - finest
        limit = finest + np.tensordot(_LIMIT, changes, axes=1)
        gaps = abs(np.tensordot(_ERROR, changes, axes=1))
        # What cannot be 0 must stay positive, or the states that follow it would seem out of reach.
        errors = np.where(limit > 0, gaps, gaps + finest - limit)
        limit = np.where(limit > 0, limit, finest)
        size = self._size
        return Stepped(limit[:size], limit[size:], errors[:size], errors[size:], 0.0, _ROUNDINGS * ROUNDING)

    def solvers(self, values: Floats, lengths: Floats) -> list[Solve]:
        """For an implicit Euler step of each length, with a row of values of the functions for each."""
        if self._size > MOST_DENSE_STATES:
            return [_Sparse(self._rates, own, length) for own, length in zip(values, lengths.tolist(), strict=True)]
        chances = np.array([self._rates.dense_at(own) for own in values * lengths[:, None]])
        factors = DenseFactors(chances, np.ones(chances.shape[:2]))
        triangles = -factors.table[..., :-1]
        diagonal = np.arange(self._size)
        triangles[:, diagonal, diagonal] = factors.pivots
        return [_Dense(own) for own in triangles]


class _Dense:
    """The entries beside the diagonal are negative, so substitution only adds."""

    def __init__(self, triangles: Floats) -> None:
        self._transposed = triangles.T

    def __call__(self, vectors: Floats) -> Floats:
        from scipy.linalg.blas import dtrsm

        onward = dtrsm(1.0, self._transposed, vectors, lower=True, diag=True)
        return dtrsm(1.0, self._transposed, onward, lower=False)


class _Sparse:
    def __init__(self, rates: Terms, values: Floats, length: float) -> None:
        self._rates = rates
        self._values = values
        self._length = length

    def __call__(self, vectors: Floats) -> Floats:
        chain = Chain.closed(self._rates.at(self._values * self._length)).killed_after(1.0)
        balance = Balance(chain, Options(_FINEST_SOLUTION), repeats=vectors.shape[1])
        with progress.listening(None):
            return np.column_stack([balance.sojourn(np.ascontiguousarray(own)).value for own in vectors.T])
