"""Small Markov chains that change with time: dP/dt = P Q(t), with jumps at scheduled times.

A row holds the probabilities, then the total of a gain, then the count of some arcs. A matrix carries it from one time
to another. That of one period, the period map, gives late times by its powers and the long run by its balance.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise, product
from typing import NamedTuple

from .chains import Chain
from .precision import Real, mp

EXPONENTIAL_ERROR = 1e-45  # absolute: 60 digits, less what the powers of a period map and the size of a total take


class Arc(NamedTuple):
    source: Hashable
    target: Hashable
    weight: Real  # a rate, or the probability of a scheduled jump
    is_counted: bool = False


@dataclass(kw_only=True)
class VaryingChain(ABC):
    """At an infinite time, a value is the average over a settled period."""

    gains: dict[Hashable, float]  # of every state; the chain starts in the first
    period: float = math.inf
    repeats_from: float = 0.0
    _rows: dict[float, mp.matrix] = field(default_factory=dict, init=False)

    @abstractmethod
    def rates_at(self, t: float) -> list[Arc]: ...

    @abstractmethod
    def carry(self, start: float, end: float) -> mp.matrix:
        """From just after one time to just after another, no later than the end of the first period."""

    @property
    def size(self) -> int:
        return len(self.gains)

    @property
    def total_column(self) -> int:
        return self.size

    @property
    def count_column(self) -> int:
        return self.size + 1

    @property
    def width(self) -> int:
        return self.size + 2

    @cached_property
    def positions(self) -> dict[Hashable, int]:
        return {state: position for position, state in enumerate(self.gains)}

    def entries(self, arcs: Iterable[Arc]) -> Iterator[tuple[int, int, Real]]:
        """What the arcs add to a generator: a row, a column and a term."""
        for arc in arcs:
            source = self.positions[arc.source]
            yield source, self.positions[arc.target], arc.weight
            yield source, source, -arc.weight
            if arc.is_counted:
                yield source, self.count_column, arc.weight

    @cached_property
    def period_map(self) -> mp.matrix:
        return self.carry(self.repeats_from, self.repeats_from + self.period)

    def folded(self, t: float) -> tuple[int, float]:
        """The whole periods that have passed, and the same moment in the first period."""
        if t < self.repeats_from + self.period:
            return 0, t
        periods, rest = divmod(t - self.repeats_from, self.period)
        return int(periods), self.repeats_from + rest

    def row(self, t: float) -> mp.matrix:
        if t not in self._rows:
            periods, moment = self.folded(t)
            if periods:
                leap = self.period_map**periods
                self._rows[t] = self.row(self.repeats_from) * leap * self.carry(self.repeats_from, moment)
            else:
                self._rows[t] = self.carry(0.0, t)[0, :]
        return self._rows[t]

    @cached_property
    def settled_period(self) -> mp.matrix:
        """The row after one period from the settled law. The chain must have one closed class."""
        pairs = product(range(self.size), repeat=2)
        chain = Chain(self.size, {(i, j): self.period_map[i, j] for i, j in pairs if i != j})
        return mp.matrix([[*chain.long_run(), 0, 0]]) * self.period_map

    def probability(self, t: float, states: Iterable[Hashable]) -> Real:
        return mp.fsum(self.row(t)[self.positions[state]] for state in states)

    def expectation(self, t: float) -> Real:
        if math.isinf(t):
            return self.settled_period[self.total_column] / self.period
        return mp.fsum(gain * self.probability(t, [state]) for state, gain in self.gains.items())

    def total(self, t: float) -> Real:
        return self.row(t)[self.total_column]

    def average(self, t: float) -> Real:
        return self.expectation(t) if math.isinf(t) else self.total(t) / t

    def count(self, t: float) -> Real:
        return self.row(t)[self.count_column]

    def throughput(self, t: float) -> Real:
        if math.isinf(t):
            return self.settled_period[self.count_column] / self.period
        _, moment = self.folded(t)
        counted = [arc for arc in self.rates_at(moment) if arc.is_counted]
        return mp.fsum(arc.weight * self.probability(t, [arc.source]) for arc in counted)

    def final_total(self) -> Real:
        """Over all time, where the last state absorbs every history and gains nothing."""
        last = self.size - 1
        balance = -self.period_map[:last, :last]
        for i in range(last):
            # The chance to leave, since 1 less the chance to stay would lose a rare exit.
            balance[i, i] = mp.fsum(self.period_map[i, j] for j in range(self.size) if j != i)
        to_come = mp.lu_solve(balance, self.period_map[:last, self.total_column])
        start = self.row(self.repeats_from)
        return start[self.total_column] + mp.fsum(start[i] * to_come[i] for i in range(last))


@dataclass(kw_only=True)
class StepwiseChain(VaryingChain):
    """Matrix exponentials between the known breaks."""

    rates: dict[float, list[Arc]]  # from each time on
    dates: list[tuple[float, list[Arc]]] = field(default_factory=list)  # those at one time go in this order
    _exponentials: dict[tuple[float, float], mp.matrix] = field(default_factory=dict, init=False)

    def last_change(self, t: float) -> float:
        return max(change for change in self.rates if change <= t)

    def rates_at(self, t: float) -> list[Arc]:
        return self.rates[self.last_change(t)]

    def generator(self, arcs: Iterable[Arc]) -> mp.matrix:
        matrix = mp.zeros(self.width)
        for row, column, term in self.entries(arcs):
            matrix[row, column] += term
        return matrix

    def exponential(self, change: float, length: float) -> mp.matrix:
        if (change, length) not in self._exponentials:
            matrix = self.generator(self.rates[change])
            matrix[: self.size, self.total_column] = mp.matrix(list(self.gains.values()))
            self._exponentials[change, length] = mp.expm(matrix * length)
        return self._exponentials[change, length]

    def carry(self, start: float, end: float) -> mp.matrix:
        breaks = [*self.rates, *(date for date, _ in self.dates)]
        ends = sorted({start, end, *(t for t in breaks if start < t < end)})
        matrix = mp.eye(self.width)
        for left, right in pairwise(ends):
            matrix *= self.exponential(self.last_change(left), right - left)
            for date, jumps in self.dates:
                if date == right:
                    matrix *= mp.eye(self.width) + self.generator(jumps)
        return matrix
