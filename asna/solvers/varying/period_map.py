"""What one period does to a distribution, as a matrix M with the gains G beside it. Its powers leap over periods.

A small chain has a column for each state. A large one is stepped until one period only scales the mass that can still
move: if a P ≤ P M ≤ b P in each such state, then a^k P ≤ P M^k ≤ b^k P, since M is not negative (Collatz, 1942). Three
columns then suffice: that mass, what it has lately lost to absorbing states, and what lay there before.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Floats, Mask, Sparse
from asna.matrices.connectivity import closed_classes
from asna.matrices.doubles import LEAST_NORMAL, ROUNDING, TINY
from asna.solvers.varying.mass import Mass
from asna.solvers.varying.stepping import Stepper


@dataclass(frozen=True)
class PeriodMap:
    basis: Sparse  # its columns are distributions
    chances: Floats  # column j is what one period makes of the j-th of those, in terms of them all
    passed: Mass  # each of them after a period

    @classmethod
    def of_states(cls, stepper: Stepper, states: Mask) -> PeriodMap:
        """No period may lead out of these."""
        basis = sparse.csr_array(sparse.eye_array(len(states), format="csr")[:, np.flatnonzero(states)])
        passed = _after_a_period(stepper, basis.toarray(), states)
        chances = passed.vectors[states]
        return cls(basis, chances / chances.sum(axis=0), passed)

    def leap(self, mass: Mass, coordinates: Floats, count: int) -> None:
        """`coordinates` give the mass in terms of the basis."""
        passed = self.passed
        chances = self.chances
        gains = len(passed.totals)
        earned = np.vstack([passed.totals, passed.total_errors])
        sums = np.zeros((2 * gains, coordinates.shape[1]))
        for digit in reversed(f"{count:b}"):
            if digit == "1":
                sums += earned @ coordinates
                coordinates = chances @ coordinates
            earned = earned + earned @ chances
            chances = chances @ chances
            chances /= chances.sum(axis=0)
            chances[chances < LEAST_NORMAL] = 0  # subnormal numbers are slow
        mass.vectors = self.basis @ coordinates
        mass.misplaced += min(count * passed.misplaced, 1.0) * float(coordinates.sum(axis=0).max())
        mass.totals += sums[:gains]
        mass.total_errors += sums[gains:] + float(count) * mass.misplaced * passed.totals.max(axis=1, keepdims=True)
        mass.earning = mass.earning | passed.earning
        mass.possible = mass.possible | passed.possible
        self.lend_errors(mass, count)

    def lend_errors(self, mass: Mass, count: float) -> None:
        """Over many periods, the relative error of one acts as an error of the rates."""
        passed = self.passed
        rounding = ROUNDING * (len(self.chances) + np.log2(count + 1.0))
        mass.perturbation = max(mass.perturbation, passed.perturbation + passed.relative + float(rounding))
        mass.add_method(passed.method)


def _after_a_period(stepper: Stepper, vectors: Floats, possible: Mask) -> Mass:
    mass = Mass.of(vectors, stepper.gains.count)
    mass.possible = possible
    stepper.advance(mass, stepper.timeline.origin, stepper.timeline.end)
    return mass


def states_at_period_ends(stepper: Stepper, possible: Mask) -> Mask:
    """Those that are possible after any number of periods, from 0 on."""
    timeline = stepper.timeline
    while True:
        later = possible | stepper.trace(possible, timeline.origin, timeline.end).possible
        if (later == possible).all():
            return possible
        possible = later


def periods_in_a_cycle(stepper: Stepper, possible: Mask) -> int:
    """After how many the chain repeats in the long run: more than one if, say, every third test is a renewal.

    That is the common period of the closed classes at the ends of periods. Each is the greatest common divisor of the
    amounts by which its arcs skip the levels of a search (Jarvis and Shier, Graph-theoretic analysis of finite Markov
    chains, 1999).
    """
    if not stepper.flow.jumps:  # any state may then last a whole period
        return 1
    from scipy.sparse.csgraph import shortest_path

    timeline = stepper.timeline
    states = np.flatnonzero(states_at_period_ends(stepper, possible))
    starts = (np.arange(len(possible)) == state for state in states)
    pattern = sparse.csr_array([stepper.trace(own, timeline.origin, timeline.end).possible[states] for own in starts])
    classes = closed_classes(pattern)
    count = 1
    for members in (np.flatnonzero(classes == own) for own in range(classes.max() + 1)):
        arcs = pattern[members][:, members].tocoo()
        levels = shortest_path(arcs.tocsr(), unweighted=True, indices=0).astype(int)
        count = math.lcm(count, int(np.gcd.reduce(levels[arcs.row] + 1 - levels[arcs.col])))
    return count


@dataclass(frozen=True)
class Shape:
    """How nearly the latest period has only scaled the mass that can still move."""

    spread: float  # of the factors by which the states were scaled
    stray: float  # the mass in states that are too unlikely to have their digits

    @classmethod
    def of(cls, stepper: Stepper, before: Floats, after: Floats) -> Shape:
        is_moving = ~stepper.flow.is_absorbing
        aim = stepper.aim
        counts = is_moving & (np.maximum(before, after) > aim.absolute / aim.relative)
        factors = after[counts] / (before[counts] + TINY)
        spread = float(np.ptp(factors) / (factors.min() + TINY)) if len(factors) else 0.0
        lost = after[is_moving].sum() / (before[is_moving].sum() + TINY)
        return cls(spread, float(abs(after - lost * before)[is_moving & ~counts].sum()))


def leap_by_shape(stepper: Stepper, mass: Mass, count: int, shape: Shape) -> None:
    """For one distribution."""
    is_absorbing = stepper.flow.is_absorbing
    possible = states_at_period_ends(stepper, mass.possible)
    moving, settled = (mass.vectors[:, 0] * part for part in (~is_absorbing, is_absorbing))
    first = _after_a_period(stepper, _unit(moving)[:, None], possible)
    lost = first.vectors[:, 0] * is_absorbing
    basis = np.column_stack([_unit(moving), _unit(lost), _unit(settled)])
    passed = _after_a_period(stepper, basis, possible) if is_absorbing.any() else _padded(first)
    chances = np.eye(3)
    if moving.any():
        chances[:2, 0] = _unit(np.array([first.vectors[~is_absorbing].sum(), lost.sum()]))
    mass.relative += count * shape.spread
    mass.misplaced += count * shape.stray
    coordinates = np.array([[moving.sum()], [0.0], [settled.sum()]])
    PeriodMap(sparse.csr_array(basis), chances, passed).leap(mass, coordinates, count)


def _unit(vector: Floats) -> Floats:
    return vector / (vector.sum() or 1.0)


def _padded(mass: Mass) -> Mass:
    """With two more columns, which are empty."""
    mass.totals = np.pad(mass.totals, ((0, 0), (0, 2)))
    mass.total_errors = np.pad(mass.total_errors, ((0, 0), (0, 2)))
    return mass
