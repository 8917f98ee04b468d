"""Covers the reachable states of a model with counters by finitely many cases, in each of which the rules are uniform.

A counter is a component with many values; the values of all others are the mode. The range of each counter is cut
where a rule compares it with a number. A cell is a mode with one interval of each counter. It has several cases if the
rules also compare counters with each other. Only the cells that the rules may lead to are listed.
"""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from itertools import product as combinations
from typing import NamedTuple

import numpy as np
from sympy import QQ
from sympy.polys.rings import PolyRing

from asna.matrices.arrays import Integers, Mask
from asna.model.automaton import Rule, Timing, Vector
from asna.model.boxes import Box, End
from asna.reduction.drift.certificate import TOO_MANY_CASES, Claim, NoProof
from asna.reduction.drift.counters import Counter, counters_of
from asna.reduction.drift.polynomials import (
    Algebra,
    Polynomial,
    Ratio,
    Region,
    Undecided,
    Unreachable,
    constant_of,
    product,
)
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.support import Support
from asna.runtime.errors import ModelError

_MOST_WORK = 100_000  # rules times counters, over all cases: a few seconds
_MOST_POINTS = 200  # in an interval that is cut into single values


class Cell(NamedTuple):
    mode: Vector  # with 0 for the counters
    lows: tuple[int, ...]  # the least distance of each counter from its origin


class Move(NamedTuple):
    rate: Ratio
    mode: Vector
    distances: tuple[Polynomial, ...]


class Case(NamedTuple):
    """Its polynomials are in how far the counters are past the `lows` of the cell."""

    cell: Cell
    distances: tuple[Polynomial, ...]
    moves: list[Move]
    is_instant: bool
    facts: list[Polynomial]  # none is negative in this case


class _NewCut(Exception):
    """The cells have changed."""


class Cover:
    """`cases` leaves out where the goal of the claim is reached. `cells` does not."""

    def __init__(self, claim: Claim, box: Box) -> None:
        self.counters: list[Counter] = counters_of(claim.automaton, box)
        self.ring = PolyRing([f"u{number}" for number in range(len(self.counters))], QQ)
        self._automaton = claim.automaton
        self._is_done = claim.is_done
        self._cuts = [[0, 1] for _ in self.counters]  # where each interval begins
        self._support = Support()
        self._prints = Fingerprints()
        self._work = 0
        self.cells: list[Cell] = []
        self.cases: list[Case] = []
        self.may_pass_origin = False  # whether some move seems to take a counter out of the box at its origin
        self._build()

    def cut_finer(self) -> bool:
        """Cuts short intervals into single values, which proves more at more cost. False if there are none."""
        before = sum(map(len, self._cuts))
        for cuts in self._cuts:
            points = (range(low, high) for low, high in pairwise(cuts) if high - low <= _MOST_POINTS)
            cuts[:] = sorted(set(cuts).union(*points))
        if sum(map(len, self._cuts)) == before:
            return False
        self._build()
        return True

    def widths(self, cell: Cell) -> list[End]:
        """How far each counter may be past its least value in the cell."""
        widths = []
        for counter, cuts, low in zip(self.counters, self._cuts, cell.lows, strict=True):
            following = bisect_right(cuts, low)
            widths.append((cuts[following] - 1 if following < len(cuts) else counter.reach) - low)
        return widths

    def states_in(self, cell: Cell, is_inside: Callable[[Integers], Mask], most: int) -> list[Vector]:
        """Those whose rows of distances pass a test, which must also pass all smaller distances."""
        distances = np.array([cell.lows])
        distances = distances[is_inside(distances)]
        for step, width in zip(np.eye(len(self.counters), dtype=int), self.widths(cell), strict=True):
            layers = [distances]
            count = len(distances)
            while len(layers) <= width and len(layers[-1]):
                further = layers[-1] + step
                layers.append(further[is_inside(further)])
                count += len(layers[-1])
                if count > most:
                    raise NoProof("the counters are shown to fall only beyond more states than can be held")
            distances = np.concatenate(layers)
        return self._states_at(cell, distances)

    def least_state(self, cell: Cell) -> Vector:
        return self._states_at(cell, np.array([cell.lows]))[0]

    def _states_at(self, cell: Cell, distances: Integers) -> list[Vector]:
        states = np.tile(cell.mode, (len(distances), 1))
        for counter, column in zip(self.counters, distances.T, strict=True):
            states[:, counter.index] = counter.origin + counter.direction * column
        return list(map(tuple, states.tolist()))

    def _build(self) -> None:
        while True:
            with suppress(_NewCut):
                return self._search()

    def _search(self) -> None:
        initial = self._automaton.initial
        start = [counter.distance(self.ring(initial[counter.index])) for counter in self.counters]
        self.cells = list(self._cells_at(self._mode_of(initial), start, Region(self.ring, [0] * len(start), {})))
        self.cases = []
        self.may_pass_origin = False
        seen = set(self.cells)
        for cell in self.cells:
            region = Region(self.ring, self.widths(cell), {})
            for case in self._cases_in(cell, {}):
                self.cases.append(case)
                for move in case.moves:
                    self.may_pass_origin |= any(region.range_of(own).low < 0 for own in move.distances)
                    fresh = [new for new in self._cells_at(move.mode, move.distances, region) if new not in seen]
                    seen.update(fresh)
                    self.cells += fresh

    def _mode_of(self, vector: Sequence[int]) -> Vector:
        mode = list(vector)
        for counter in self.counters:
            mode[counter.index] = 0
        return tuple(mode)

    def _cells_at(self, mode: Vector, distances: Sequence[Polynomial], region: Region) -> Iterator[Cell]:
        choices = []
        for cuts, distance in zip(self._cuts, distances, strict=True):
            low, high = region.range_of(distance)
            choices.append(cuts[max(bisect_right(cuts, low) - 1, 0) : bisect_right(cuts, high)])
        return (Cell(mode, lows) for lows in combinations(*choices))

    def _cases_in(self, cell: Cell, answers: dict[Hashable, int]) -> Iterator[Case]:
        self._work += len(self._automaton.rules) * len(self.counters)
        if self._work > _MOST_WORK:
            raise NoProof(TOO_MANY_CASES)
        try:
            case = self._case(cell, Region(self.ring, self.widths(cell), answers))
        except Undecided as undecided:
            question = undecided.question
            is_sign = isinstance(question, Polynomial)
            if is_sign:
                self._cut_at_root(cell, question)
            for answer in (-1, 0, 1) if is_sign else (0, 1):
                yield from self._cases_in(cell, answers | {question: answer})
        except (Unreachable, ModelError):
            return
        else:
            if case:
                yield case

    def _cut_at_root(self, cell: Cell, polynomial: Polynomial) -> None:
        """If it is one counter less a number."""
        variable = polynomial - polynomial.coeff(1)
        if variable not in self.ring.gens:
            return
        number = self.ring.gens.index(variable)
        root = cell.lows[number] - constant_of(polynomial)
        around = {math.ceil(root), math.floor(root) + 1}
        cuts = self._cuts[number]
        if fresh := {cut for cut in around if 0 < cut <= self.counters[number].reach}.difference(cuts):
            cuts[:] = sorted(fresh.union(cuts))
            raise _NewCut

    def _case(self, cell: Cell, region: Region) -> Case | None:
        ends = zip(cell.lows, region.widths, self.ring.gens, strict=True)
        distances = tuple(variable + low if width else self.ring(low) for low, width, variable in ends)
        state = [self.ring(value) for value in cell.mode]
        for counter, distance in zip(self.counters, distances, strict=True):
            state[counter.index] = counter.origin + counter.direction * distance
        algebra = Algebra(region, state, self._support, self._prints)
        if algebra.holds(self._is_done):
            return None
        facts = list(_facts(region))
        if algebra.holds(self._automaton.failed):
            return Case(cell, distances, [], False, facts)
        instant = self._moves(algebra, region, Timing.INSTANT)
        return Case(cell, distances, instant or self._moves(algebra, region, Timing.RATE), bool(instant), facts)

    def _moves(self, algebra: Algebra, region: Region, timing: Timing) -> list[Move]:
        moves = []
        for rule in self._automaton.rules:
            if rule.event.timing is not timing or not algebra.holds(rule.situation.guard):
                continue
            with suppress(Unreachable, ModelError):  # then its rate is 0 in all reachable states of the case
                rate = product(algebra.of(rule.situation.rate), algebra.of(rule.alternative.probability))
                # A weight of 0 lets time pass, which is another case. A rate of 0 only adds nothing.
                if region.holds("gt", rate.numerator) if timing is Timing.INSTANT else rate.numerator:
                    moves.append(self._move(rule, rate, algebra))
        return moves

    def _move(self, rule: Rule, rate: Ratio, algebra: Algebra) -> Move:
        counted = {counter.index for counter in self.counters}
        for assignment in rule.alternative.assignments:
            state = list(algebra.state)
            for target, value in zip(assignment.targets, assignment.values, strict=True):
                index = algebra.index(target)
                if index not in counted and not self._automaton.components[index].admits(algebra.whole(value)):
                    raise Unreachable
                state[index] = algebra.polynomial(value)
            algebra = algebra.at(state)
        mode = self._mode_of(algebra.vector)
        return Move(rate, mode, tuple(counter.distance(algebra.state[counter.index]) for counter in self.counters))


def _facts(region: Region) -> Iterator[Polynomial]:
    for question, sign in region.answers.items():
        if isinstance(question, Polynomial):
            yield from (side * question for side in (-1, 1) if sign in (0, side))
    for variable, width in zip(region.ring.gens, region.widths, strict=True):
        if 0 < width < math.inf:
            yield width - variable
