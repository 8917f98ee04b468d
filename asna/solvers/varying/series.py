"""One step of dP/dt = P Q(t) by uniformisation, where the rates are polynomials.

With q above every outflow, y(τ) = e^(qτ) P(τ) solves y' = y (Q(τ) + qI). If that matrix is Σ A_j τ^j, the terms of the
Taylor series of y follow from

    (k + 1) y_(k+1) = Σ_j y_(k-j) A_j.

With constant rates this is Jensen's series, in which nothing is subtracted. Otherwise little is, and what is shows in
the sum of the sizes of the terms. The gains ride along as further components, which take no mass away. Arcs that share
a function of time share the sum over j, so a term costs one pass over the arcs.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, polynomial

from asna.matrices.arrays import Floats, Integers, Mask, Sparse, matrix_of, sums_by
from asna.matrices.doubles import ROUNDING, TINY
from asna.solvers.estimate import Estimate
from asna.solvers.varying.flow import Terms
from asna.solvers.varying.panels import DEGREE, POINTS, TO_SERIES, Panel

if TYPE_CHECKING:
    from asna.solvers.varying.compiled_terms import Coded

MOST_JUMPS = 400.0  # the mean number in a step: e^400 leaves room in a double, and the tail adds half as many terms
_DENSE_ENTRIES = 40_000  # up to so many, a dense product is quicker
_LEAST_COMPILED = 20_000  # states; fewer are done before the compiler has started
_ROUNDINGS = 3  # of each term
_TERMS_BETWEEN_LOOKS = 4
_MOST_TERMS = 4000


def _monomials() -> Floats:
    """Row j holds the coefficients of T_j(2τ - 1)."""
    rows = np.zeros((DEGREE + 1, DEGREE + 1))
    for degree in range(DEGREE + 1):
        shifted = chebyshev.Chebyshev.basis(degree, domain=[0, 1]).convert(kind=polynomial.Polynomial)
        rows[degree, : degree + 1] = shifted.coef
    return rows


_MONOMIALS = _monomials()


class Polynomials(NamedTuple):
    """The functions of time over one step, in the share τ of it that has passed."""

    coefficients: Floats  # a row for each function, from the constant term up
    misfit: Floats  # absolute, beside that of their panel
    greatest: Floats  # no less than each

    @classmethod
    def of(cls, panel: Panel, offset: float, length: float, tolerance: float) -> Polynomials:
        """Of the least degree that keeps to a relative tolerance."""
        if panel.is_constant:
            return cls(panel.series, np.zeros(len(panel.series)), panel.greatest)
        series = panel.values(offset + length * POINTS) @ TO_SERIES
        series[~panel.series[:, 1:].any(axis=1), 1:] = 0
        rest = np.cumsum(abs(series[:, ::-1]), axis=1)[:, ::-1]
        is_kept = rest > tolerance * abs(series[:, :1])
        is_kept[:, 0] = True
        terms = int(is_kept.sum(axis=1).max())
        kept = (series * is_kept)[:, :terms]
        return cls(kept @ _MONOMIALS[:terms, :terms], abs(series * ~is_kept).sum(axis=1), abs(kept).sum(axis=1))


class Stepped(NamedTuple):
    vectors: Floats
    earned: Floats
    errors: Floats  # of each probability
    earned_errors: Floats
    misplaced: float  # the mass that the end of the series left out
    rounding: float  # relative


class Series:
    """`rates` and `gains` are those of a chain."""

    def __init__(self, rates: Terms, gains: Terms) -> None:
        self._size, self._count = gains.shape
        self._rates = rates
        self._gains = gains

    @cached_property
    def _terms(self) -> Terms:
        """Of the generator, with the gains as further columns."""
        rates = self._rates
        whole = self._size + self._count
        outflows = Terms(rates.sources, rates.sources, -rates.weights, rates.functions, rates.shape)
        return Terms.joined([rates, outflows, self._gains.moved(0, self._size)], (whole, whole))

    def step(self, vectors: Floats, functions: Polynomials, length: float, pace: float, least: float) -> Stepped:
        """The series ends once every entry has its digits, or the rest holds `least` mass."""
        jumps = pace * length
        sums = self._sums(vectors, functions, length, jumps)
        scale = math.exp(-jumps)
        left_out = sums.run(jumps, least / scale, self._size) * scale
        total = np.maximum(sums.total, 0.0) * scale
        errors = _ROUNDINGS * ROUNDING * math.sqrt(sums.terms) * sums.cancelled() * scale
        size = self._size
        rounding = _ROUNDINGS * ROUNDING * (math.sqrt(sums.terms) + jumps)
        return Stepped(total[:size], total[size:], errors[:size], errors[size:], left_out, rounding)

    def at_shares(self, vector: Floats, functions: Polynomials, length: float, pace: float, shares: Floats) -> Estimate:
        """One distribution after these shares of a step: shape (shares, states)."""
        jumps = pace * length
        sums = self._sums(vector, functions, length, jumps)
        sums.kept = [sums.total.copy()]
        left_out = sums.run(jumps, TINY, self._size)
        terms = np.array(sums.kept)[:, : self._size, 0]
        weights = shares[:, None] ** np.arange(sums.terms) * np.exp(-jumps * shares)[:, None]
        rounding = _ROUNDINGS * ROUNDING * (math.sqrt(sums.terms) + jumps)
        return Estimate(np.maximum(weights @ terms, 0.0), rounding * (weights @ abs(terms)) + left_out)

    def _sums(self, vectors: Floats, functions: Polynomials, length: float, jumps: float) -> _Sums:
        start = np.vstack([vectors, np.zeros((self._count, vectors.shape[1]))])
        return _Sums(start, *self._matrices(functions.coefficients, length, jumps))

    def _matrices(self, coefficients: Floats, length: float, jumps: float) -> tuple[Floats, Floats | Sparse]:
        """What mixes the latest terms into a few vectors, and what takes those, one below another, to the next term."""
        terms = self._terms
        varies = np.asarray(coefficients[:, 1:].any(axis=1))
        degrees = coefficients.shape[1]
        if np.count_nonzero(varies) < degrees:
            mixing = np.vstack([np.eye(1, degrees), coefficients[varies]])
            blocks = np.cumsum(varies) * varies
            factors = np.where(varies, 1.0, coefficients[:, 0])
            parts = [(terms, blocks[terms.functions], factors)]
        else:
            mixing = np.eye(degrees)
            changing = terms.where(varies[terms.functions])
            parts = [(changing if j else terms, np.array(j), coefficients[:, j]) for j in range(degrees)]
        whole = terms.shape[0]
        diagonal = np.arange(whole)
        rows = np.concatenate([diagonal, *(part.targets for part, _, _ in parts)])
        columns = np.concatenate([diagonal, *(part.sources + block * whole for part, block, _ in parts)])
        entries = [np.full(whole, jumps), *(length * part.weights * own[part.functions] for part, _, own in parts)]
        return mixing, _matrix(np.concatenate(entries), rows, columns, (whole, len(mixing) * whole))


def _matrix(entries: Floats, rows: Integers, columns: Integers, shape: tuple[int, int]) -> Floats | Sparse:
    if math.prod(shape) > _DENSE_ENTRIES:
        return matrix_of(entries, rows, columns, shape)
    return sums_by(rows * shape[1] + columns, entries, math.prod(shape)).reshape(shape)


class _Sums:
    """The latest terms stand in a ring."""

    def __init__(self, start: Floats, mixing: Floats, matrix: Floats | Sparse) -> None:
        self._depth = mixing.shape[1]
        self._ring = np.zeros((self._depth, *start.shape))
        self._ring[0] = start
        self._mixings = [mixing[:, (newest - np.arange(self._depth)) % self._depth] for newest in range(self._depth)]
        self._matrix = matrix
        self._sums = np.array([start, start])
        self.total, self._sizes = self._sums
        self.terms = 1
        self.kept: list[Floats] = []  # every term, once the first is put there

    def run(self, jumps: float, least: float, states: int) -> float:
        """Returns the mass that is left out of the first so many components."""
        self._add(int(jumps) + self._depth)
        while self.terms < _MOST_TERMS:
            latest = abs(self._ring).sum(axis=0) * (self.terms / (self.terms - jumps))
            is_open: Mask = latest > ROUNDING * self.total + TINY
            left_out = float((latest[:states] * is_open[:states]).sum(axis=0).max())
            if left_out <= least and not (is_open[states:].any() and left_out == 0):
                return left_out
            self._add(_TERMS_BETWEEN_LOOKS + self.terms // 32)
        return math.inf

    def _add(self, count: int) -> None:
        _, size, columns = self._ring.shape
        if columns == 1 and size >= _LEAST_COMPILED and self._depth > 1 and not self.kept:
            self._add_compiled(count)
        else:
            self._add_by_products(count)
        self.terms += count

    def _add_compiled(self, count: int) -> None:
        from asna.solvers.varying.compiled_terms import add_terms

        ring, sums = (own.reshape(len(own), -1) for own in (self._ring, self._sums))
        add_terms(self._coded, self._mixings, ring, sums, range(self.terms, self.terms + count))

    @cached_property
    def _coded(self) -> Coded:
        from asna.solvers.varying.compiled_terms import Coded

        assert not isinstance(self._matrix, np.ndarray)
        return Coded.of(self._matrix)

    def _add_by_products(self, count: int) -> None:
        depth = self._depth
        flat = self._ring.reshape(depth, -1)
        columns = self._ring.shape[2]
        for k in range(self.terms, self.terms + count):
            mixed = self._mixings[(k - 1) % depth] @ flat if depth > 1 else flat
            term = self._ring[k % depth]
            np.multiply(self._matrix @ mixed.reshape(-1, columns), 1 / k, out=term)
            self.total += term
            if self.kept:
                self.kept.append(term.copy())
            if depth > 1:
                self._sizes += abs(term)

    def cancelled(self) -> Floats:
        """How far the sizes of the terms of each entry exceed their sum."""
        return self._sizes - self.total if self._depth > 1 else np.zeros_like(self.total)
