"""Drift functions for queues: polynomials in the counters, whose lower terms depend on the mode.

With y the distances of the counters, g = (1 + Σ y)^p, and V of degree p + 1, a linear programme looks for

    Q V + g + Σ s_i y_i^p  <=  B        in every case of the rules,

so that V falls outside a bounded core (Kumar and Meyn, Stability of queueing networks and scheduling policies, IEEE TAC
40, 1995). A small B and large s_i keep the core small. For finite times it is enough that V grows no faster than
exponentially: if Q V <= c V, the mean of V after a time t is at most e^(ct) times its first value.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.model import expressions as ex
from asna.model.automaton import Vector
from asna.model.boxes import Box
from asna.reduction.drift.cells import Case, Cell, Cover
from asna.reduction.drift.certificate import TOO_MANY_CASES, Certificate, Claim, NoProof
from asna.reduction.drift.polynomials import Polynomial
from asna.reduction.drift.programme import CHECKED_SHARE, Programme

_CEILING = "B"
_KEPT_SHARE = 0.1  # of g, by which V is claimed to fall; the rest of it bounds the core
_CEILING_SLACK = 2  # times the least B, which may be spent on large s_i
_MOST_TERMS = 150_000  # moves times monomials: a few seconds
_MOST_GROWTH = 64  # of c t: past e^64, no truncation would be small enough
_ROUNDING_MARGIN = 1 + 1e-9


class _Term(NamedTuple):
    """A coefficient of V. One of the highest degree has no mode: modes that lead to each other must share it."""

    mode: Vector | None
    powers: tuple[int, ...]


class QueueProver:
    """`speed` is a typical rate of the model. Rates are divided by it, so that the unit of time does not matter."""

    def __init__(self, claim: Claim, box: Box, speed: float) -> None:
        self._claim = claim
        self._box = box
        self._speed = speed
        self._cover = Cover(claim, box)
        self._ring = self._cover.ring

    def drift(self, order: int) -> Certificate:
        """Of that order or a higher one."""
        if order == 0 and (linear := self._linear_drift()):
            return linear
        order = max(order, 1)
        found = self._drift(order)
        if found is None and self._cover.cut_finer():
            found = self._drift(order)
        found = found or self._drift(order + 1)
        if found is None:
            raise NoProof("no polynomial in the counters was found that falls whenever they are large")
        return found

    def growth(self, order: int, time: float) -> tuple[ex.Expression, float]:
        """A function that is at least g, and its c."""
        exponent = 1
        while exponent <= _MOST_GROWTH:
            programme = Programme()
            for case in self._cover.cases:
                self._require_growth(programme, case, order, exponent / time)
            solution = programme.solve(dict.fromkeys(programme.columns, 1.0), {})
            if solution is not None:
                return self._function(programme, solution / float(CHECKED_SHARE)), exponent / time
            exponent *= 2
        raise NoProof("no bound was found on how fast the counters grow")

    def _linear_drift(self) -> Certificate | None:
        """With Q V <= -1 in every cell but those of a single state, which are the core."""
        programme = Programme()
        singles: dict[Cell, None] = {}
        for case in self._cover.cases:
            if any(self._cover.widths(case.cell)):
                self._require(programme, case, *self._changes(case, degree=1), order=0)
            else:
                singles[case.cell] = None
        solution = programme.solve(dict.fromkeys(programme.columns, 1.0), {})
        if solution is None:
            return None
        function = self._function(programme, solution / self._speed / float(CHECKED_SHARE))
        return Certificate(function, 0, [self._cover.least_state(cell) for cell in singles], self._box)

    def _drift(self, order: int) -> Certificate | None:
        programme = Programme()
        slopes = [("s", number) for number in range(self._ring.ngens)]
        for unknown in (_CEILING, *slopes):
            programme.column(unknown)
        for case in self._cover.cases:
            terms, denominator = self._changes(case, order + 1)
            terms[_CEILING] = -denominator
            terms |= {slope: denominator * y**order for slope, y in zip(slopes, case.distances, strict=True)}
            self._require(programme, case, terms, denominator * _gauge(case, order), order)
        least = programme.solve({_CEILING: 1.0}, {})
        if least is None:
            return None
        limits = dict.fromkeys((_CEILING, *slopes), _CEILING_SLACK * least[0] + 1)
        steepest = [programme.solve({slope: -1.0}, limits) for slope in slopes]
        solution = np.mean([least, *(found for found in steepest if found is not None)], axis=0)
        if not programme.is_met_by(solution):
            solution = least
        core = self._core(solution[0] * _ROUNDING_MARGIN, solution[1 : 1 + len(slopes)], order)
        return Certificate(self._function(programme, solution / self._speed / _KEPT_SHARE), order, core, self._box)

    def _require_growth(self, programme: Programme, case: Case, order: int, rate: float) -> None:
        values = dict(self._monomials(case.cell.mode, case.distances, order))
        programme.require({term: -value for term, value in values.items()}, _gauge(case, order))
        terms, denominator = self._changes(case, order)
        if case.is_instant:
            self._require(programme, case, terms, denominator * _gauge(case, order - 1), order - 1)
            return
        relative_rate = self._exact(Fraction(rate) / Fraction(self._speed))
        for term, value in values.items():
            terms[term] -= denominator * value * relative_rate
        self._require(programme, case, terms, denominator * _gauge(case, order) * relative_rate, order)

    def _require(
        self, programme: Programme, case: Case, terms: dict[Hashable, Polynomial], constant: Polynomial, order: int
    ) -> None:
        """With multiples of the facts of the case, up to the degree `order`."""
        for fact in case.facts:
            for powers in _powers(self._ring.ngens, max(order - 1, 0)):
                terms[object()] = fact * self._ring({powers: 1})
        programme.require(terms, constant)

    def _changes(self, case: Case, degree: int) -> tuple[dict[Hashable, Polynomial], Polynomial]:
        """What each coefficient of V adds to Q V, times a common denominator; and that denominator."""
        if len(self._cover.cases) * len(case.moves) * math.comb(self._ring.ngens + degree, degree) > _MOST_TERMS:
            raise NoProof(TOO_MANY_CASES)
        denominators = dict.fromkeys(move.rate.denominator for move in case.moves)
        common = math.prod(denominators, start=self._ring.one)
        scale = self._exact(Fraction(self._claim.pace if case.is_instant else 1) / Fraction(self._speed))
        multipliers = {denominator: common.exquo(denominator) * scale for denominator in denominators}
        before = dict(self._monomials(case.cell.mode, case.distances, degree))
        terms: dict[Hashable, Polynomial] = defaultdict(lambda: self._ring.zero)
        for move in case.moves:
            rate = move.rate.numerator * multipliers[move.rate.denominator]
            after = dict(self._monomials(move.mode, move.distances, degree))
            for term in before | after:
                if change := after.get(term, self._ring.zero) - before.get(term, self._ring.zero):
                    terms[term] += rate * change
        return terms, common

    def _exact(self, number: Fraction) -> Polynomial:
        return self._ring(self._ring.domain(*number.as_integer_ratio()))

    def _monomials(self, mode: Vector, at: Sequence[Polynomial], degree: int) -> Iterator[tuple[_Term, Polynomial]]:
        for powers in _powers(self._ring.ngens, degree):
            factors = (value**power for value, power in zip(at, powers, strict=True) if power)
            yield _Term(mode if sum(powers) < degree else None, powers), math.prod(factors, start=self._ring.one)

    def _core(self, ceiling: float, slopes: Floats, order: int) -> list[Vector]:
        """The states of the cells in which B outweighs what is left of g and of the s_i."""

        def is_inside(distances: Integers) -> Mask:
            gauge = (float(CHECKED_SHARE) - _KEPT_SHARE) * (1.0 + distances.sum(axis=1)) ** order
            return gauge + distances.astype(float) ** order @ slopes < ceiling

        core: list[Vector] = []
        for cell in dict.fromkeys(case.cell for case in self._cover.cases):
            core += self._cover.states_in(cell, is_inside, self._claim.most_core - len(core))
        return core

    def _function(self, programme: Programme, solution: Floats) -> ex.Expression:
        """With the greatest coefficient of any mode, which is simpler and still an upper bound."""
        greatest: dict[tuple[int, ...], float] = defaultdict(float)
        for term, column in programme.columns.items():
            if isinstance(term, _Term):
                greatest[term.powers] = max(greatest[term.powers], solution[column] * _ROUNDING_MARGIN)
        distances = [counter.distance_expression() for counter in self._cover.counters]
        terms = []
        for powers, coefficient in greatest.items():
            factors = [distance for distance, power in zip(distances, powers, strict=True) for _ in range(power)]
            terms.append(ex.product(ex.constant(float(coefficient)), *factors))
        return ex.total(terms)


def _gauge(case: Case, order: int) -> Polynomial:
    return (1 + sum(case.distances)) ** order


@cache
def _powers(variables: int, degree: int) -> list[tuple[int, ...]]:
    """Of all monomials up to a degree."""
    found: list[tuple[int, ...]] = [()]
    for _ in range(variables):
        found = [(*first, power) for first in found for power in range(degree - sum(first) + 1)]
    return found
