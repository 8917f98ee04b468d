"""A linear programme that makes polynomials negative wherever their variables are not.

It is enough that no coefficient is positive. That also holds after adding a multiple, by any monomial, of a polynomial
that is known not to be negative (Handelman, Representing polynomials by positive linear functions, 1988). The programme
is solved in doubles, and its solution is then checked in fractions, so nothing rests on the solver.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping
from fractions import Fraction

import numpy as np

from asna.matrices.arrays import Floats, Sparse, matrix_of
from asna.reduction.drift.linear import cheapest
from asna.reduction.drift.polynomials import Polynomial, as_fraction

CHECKED_SHARE = Fraction(9, 10)  # of the constant terms; the rest is room for the solver's errors

_STRICTNESS = 1e-6  # by which negative terms must outweigh positive ones in a row without a constant term
_TIE_BREAK = 1e-9  # the cost of every unknown, so that none is larger than it need be


class Programme:
    """Its unknowns are not negative, and are named by any keys."""

    def __init__(self) -> None:
        self.columns: dict[Hashable, int] = {}
        self._rows: dict[tuple[frozenset[tuple[int, Fraction]], Fraction], None] = {}

    def column(self, unknown: Hashable) -> int:
        return self.columns.setdefault(unknown, len(self.columns))

    def require(self, terms: Mapping[Hashable, Polynomial], constant: Polynomial) -> None:
        """That the sum of each unknown times its polynomial, plus the constant one, has no positive coefficient."""
        rows: dict[Hashable, set[tuple[int, Fraction]]] = defaultdict(set)
        for unknown, polynomial in terms.items():
            for monomial, coefficient in polynomial.items():
                rows[monomial].add((self.column(unknown), as_fraction(coefficient)))
        for monomial in {*rows, *constant}:
            self._rows[frozenset(rows[monomial]), as_fraction(constant.get(monomial, 0))] = None

    def solve(self, costs: Mapping[Hashable, float], limits: Mapping[Hashable, float]) -> Floats | None:
        """The unknowns of least cost, within some upper limits; None if none are found that pass the check."""
        if not self.columns:
            return np.zeros(0) if self.is_met_by(np.zeros(0)) else None
        objective = np.full(len(self.columns), _TIE_BREAK)
        most = np.full(len(self.columns), np.inf)
        for unknown, cost in costs.items():
            objective[self.columns[unknown]] = cost
        for unknown, limit in limits.items():
            most[self.columns[unknown]] = limit
        for strictness in (_STRICTNESS, 0.0):
            matrix, ceilings = self._in_doubles(strictness)
            solution = cheapest(objective, matrix, ceilings, most=most)
            if solution is not None and self.is_met_by(solution):
                return solution
        return None

    def is_met_by(self, solution: Floats) -> bool:
        """Exactly, with the checked share of the constant terms."""
        exact = [Fraction(value) for value in solution]
        return all(
            sum(exact[column] * coefficient for column, coefficient in entries) + CHECKED_SHARE * constant <= 0
            for entries, constant in self._rows
        )

    def _in_doubles(self, strictness: float) -> tuple[Sparse, Floats]:
        """Each row is scaled by its constant term, or else by its greatest coefficient."""
        triples = []
        ceilings = []
        for row, (entries, constant) in enumerate(self._rows):
            scale = abs(constant) or max(abs(coefficient) for _, coefficient in entries)
            shrinking = 1.0 if constant else 1 - strictness
            for column, coefficient in entries:
                triples.append((float(coefficient / scale) * (shrinking if coefficient < 0 else 1), row, column))
            ceilings.append(-float(constant / scale))
        values, rows, columns = np.array(triples).reshape(-1, 3).T
        return matrix_of(values, rows, columns, (len(ceilings), len(self.columns))), np.array(ceilings)
