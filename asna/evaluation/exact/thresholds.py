"""The times at which a probability that reads `elapsed` jumps, kinks or turns, found from its expression.

A quadrature that only looks at values can step over a narrow window at every level. So the expression is taken apart,
from its leaves up. Each part is sampled between the times found for its own parts, where it is plain. Its extrema are
located, and then the times at which it crosses a level where the operation above it changes its behaviour: the other
side of a comparison, a whole number under `floor`, the quantiles of a law.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations, pairwise

import numpy as np

from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Vector
from asna.model.distributions import Distribution
from asna.model.evaluation import evaluator
from asna.model.laws import LawFunction
from asna.model.operators import CHECKS, COMPARISONS, Kind
from asna.runtime.errors import ModelError
from asna.solvers.estimate import NotApplicable

_GRID = 200  # samples over the body of the clock's law, and as many over all its orders of magnitude
_BETWEEN = (0.1, 0.5, 0.9)  # and between each two times that are already known
_BESIDE = 1e-13  # relative: a sample on either side of a jump
_APART = 10 * _BESIDE  # relative: samples that are closer stand on the two sides of a jump
_TAILS = (1e-100, 1e-30, 1e-12, 1e-4, 0.02, 0.25)  # of a law, on both sides: between them its curves are plain
# Likewise for exp, from where it underflows.
_EXPONENTS = (-700.0, -200.0, -60.0, -20.0, -6.0, -2.0, -0.5, 0.5, 2.0, 6.0, 20.0, 60.0)
_MOST_STEPS = 2000  # of floor, ceil, div or mod
_NEGLIGIBLE = 1e-16  # the chance that the clock outlasts the steps that were found
_BODY_TAIL = 1e-6  # the chance that the clock outlasts the evenly spaced samples
_LAST_TAIL = 1e-300  # and all samples: about the least chance that a double holds
_LATEST = 1e300  # leaves room for arithmetic on a time
_EARLIEST = 1e-20  # as a share of the first evenly spaced sample
_LOCATED = 1e-15  # relative: an extremum is located to the last digits of its time
_LEAST_BASE = 1e-320  # stands for 0, which has no logarithm
# These add no turn of their own: a choice turns where its condition does, and a binomial has whole operands.
_PLAIN = ("if", "and", "or", "not", "add", "sub", "mul", "neg", "remainder", "binomial", *CHECKS)

Curve = Callable[[float], float]


@dataclass
class Thresholds:
    kinks: set[float] = field(default_factory=set)  # where a value or its slope may jump
    marks: set[float] = field(default_factory=set)  # where it turns smoothly


def find_thresholds(expressions: Sequence[ex.Expression], vector: Vector, law: Distribution) -> Thresholds:
    """Of expressions in one state, over the times that a clock with this law may take."""
    search = _Search(vector, law)
    for expression in expressions:
        search.visit(expression)
    return search.found


class _Search:
    def __init__(self, vector: Vector, law: Distribution) -> None:
        self._vector = vector
        self._law = law
        end = min(law.upper_quantile(_LAST_TAIL), _LATEST)
        body = np.linspace(0, law.upper_quantile(_BODY_TAIL), _GRID)[1:]
        self._grid = np.union1d(body, np.geomspace(_EARLIEST * body[0], end, _GRID))
        self._seen: set[int] = set()
        self.found = Thresholds()

    def visit(self, node: ex.Expression) -> None:
        if not node.reads & ex.ELAPSED or id(node) in self._seen:
            return
        self._seen.add(id(node))
        for operand in node.operands:
            self.visit(operand)
        curves = [self._curve(operand) for operand in node.operands]
        if isinstance(node, LawFunction):
            self._visit_law(node.law.distribution, curves[0])
        elif isinstance(node, ex.Operation):
            self._visit_operation(node.operator, curves)

    def _visit_law(self, law: Distribution, argument: Curve) -> None:
        self.found.kinks |= self._crossings(argument, [0.0, *law.kinks])
        if law.support:
            quantiles = [find(tail) for tail in _TAILS for find in (law.quantile, law.upper_quantile)]
            self.found.marks |= self._crossings(argument, quantiles)

    def _visit_operation(self, operator: str, curves: list[Curve]) -> None:
        found = self.found
        if operator in COMPARISONS or operator in ("min", "max"):
            for left, right in combinations(curves, 2):
                found.kinks |= self._crossings(_difference(left, right), [0.0])
        elif operator in ("abs", "sqrt", "ln", "log10"):
            found.kinks |= self._crossings(curves[0], [0.0])
        elif operator in ("floor", "ceil"):
            found.kinks |= self._steps(curves[0])
        elif operator in ("div", "mod"):
            found.kinks |= self._steps(_quotient(*curves))
        elif operator in ("exp", "expm1"):
            found.marks |= self._crossings(curves[0], _EXPONENTS)
        elif operator == "power":
            found.marks |= self._crossings(curves[0], [0.0])
            found.marks |= self._crossings(_logarithm_of_power(*curves), _EXPONENTS)
        elif operator in ("sin", "cos"):
            found.marks |= self._steps(_quotient(curves[0], lambda _: math.pi / 2))
        elif operator == "divide":
            found.marks |= set(self._extrema(curves[1], *self._samples(curves[1])))
        elif operator not in _PLAIN:
            raise NotApplicable(f"the turns of {operator} in a probability that reads elapsed cannot be found")

    def _curve(self, node: ex.Expression) -> Curve:
        compute = evaluator(node, Kind.REAL)

        def curve(time: float) -> float:
            try:
                return compute((*self._vector, time))
            except ModelError:  # in a branch that is not taken; or else the quadrature will report it
                return math.nan

        return curve

    def _samples(self, curve: Curve) -> tuple[Floats, Floats]:
        known = np.array(sorted(self.found.kinks | self.found.marks))
        inner = (known[:-1] + share * np.diff(known) for share in _BETWEEN)
        times = np.unique(np.concatenate([self._grid, known * (1 - _BESIDE), known * (1 + _BESIDE), *inner]))
        return times, np.array([curve(time) for time in times.tolist()])

    def _extrema(self, curve: Curve, times: Floats, values: Floats) -> Iterator[float]:
        slopes = np.sign(np.diff(values))
        is_wide = np.diff(times) > _APART * times[1:]
        turns = (slopes[:-1] * slopes[1:] < 0) & is_wide[:-1] & is_wide[1:]
        for k in np.flatnonzero(turns).tolist():
            yield _extremum(curve, times[k : k + 3], is_maximum=slopes[k] > 0)

    def _monotone_samples(self, curve: Curve) -> list[tuple[float, float]]:
        times, values = self._samples(curve)
        extrema = [(time, curve(time)) for time in self._extrema(curve, times, values)]
        return sorted([*zip(times.tolist(), values.tolist(), strict=True), *extrema])

    def _crossings(self, curve: Curve, levels: Sequence[float]) -> set[float]:
        found = set()
        for (low, first), (high, second) in pairwise(self._monotone_samples(curve)):
            for level in levels:
                if first != second and (first <= level <= second or second <= level <= first):
                    found.add(_crossing(curve, level, low, high))
        return found - {float(self._grid[0])}

    def _steps(self, curve: Curve) -> set[float]:
        found: set[float] = set()
        for (low, first), (high, second) in pairwise(self._monotone_samples(curve)):
            if first == second or not math.isfinite(first + second):
                continue
            if self._law.survival(np.array(low)) < _NEGLIGIBLE:
                break
            levels = range(math.ceil(min(first, second)), math.floor(max(first, second)) + 1)
            if len(found) + levels.stop - levels.start > _MOST_STEPS:
                raise NotApplicable("a probability that reads elapsed has too many steps to integrate")
            found.update(_crossing(curve, level, low, high) for level in levels)
        return found - {float(self._grid[0])}


def _extremum(curve: Curve, times: Floats, is_maximum: bool) -> float:
    """Its time, between the first and the last of three samples."""
    from scipy.optimize import minimize_scalar

    before, middle, after = times
    sign = -1 if is_maximum else 1
    # From the middle sample, as the search is precise only beside the size of its argument.
    found = minimize_scalar(
        lambda offset: sign * curve(middle + offset),
        bounds=(before - middle, after - middle),
        method="bounded",
        options={"xatol": _LOCATED * before},
    )
    return float(middle + found.x)


def _crossing(curve: Curve, level: float, low: float, high: float) -> float:
    """By bisection to the last digit, as the curve may jump. Of two neighbours, the one that is on the level."""
    is_below = curve(low) < level
    is_above = curve(low) > level
    if not (is_below or is_above):
        return low
    while low < (middle := (low + high) / 2) < high:
        value = curve(middle)
        if (is_below and value < level) or (is_above and value > level):
            low = middle
        else:
            high = middle
    return high


def _difference(left: Curve, right: Curve) -> Curve:
    return lambda time: left(time) - right(time)


def _quotient(left: Curve, right: Curve) -> Curve:
    return lambda time: left(time) / (right(time) or math.nan)


def _logarithm_of_power(base: Curve, exponent: Curve) -> Curve:
    return lambda time: exponent(time) * math.log(abs(base(time)) or _LEAST_BASE)
