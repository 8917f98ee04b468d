"""A chain that varies with time, and its gains, as arrays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask, Numbers, Sparse, matrix_of, sums_by

CONSTANT = 0  # the number of the function that is always 1


@dataclass(frozen=True)
class Terms:
    """A matrix with a row for each state. Each term is a positive weight times one of the functions of time."""

    sources: Integers
    targets: Integers
    weights: Floats
    functions: Integers
    shape: tuple[int, int]

    @classmethod
    def of(
        cls, sources: Integers, targets: Integers, weights: Floats, functions: Integers, shape: tuple[int, int]
    ) -> Terms:
        """Without the terms that are 0."""
        return cls(sources, targets, weights, functions, shape).where(weights != 0)

    @classmethod
    def constant(cls, sources: Integers, targets: Integers, weight: float, shape: tuple[int, int]) -> Terms:
        return cls.of(sources, targets, np.full(len(sources), weight), np.full(len(sources), CONSTANT), shape)

    @classmethod
    def none(cls, shape: tuple[int, int]) -> Terms:
        return cls.constant(np.zeros(0, dtype=int), np.zeros(0, dtype=int), 1.0, shape)

    @classmethod
    def in_states(cls, states: Mask) -> Terms:
        """One column, which is 1 in these states."""
        sources = np.flatnonzero(states)
        return cls.constant(sources, np.zeros_like(sources), 1.0, (len(states), 1))

    @classmethod
    def joined(cls, parts: Sequence[Terms], shape: tuple[int, int]) -> Terms:
        """Their sum."""
        return cls(
            sources=np.concatenate([part.sources for part in parts]),
            targets=np.concatenate([part.targets for part in parts]),
            weights=np.concatenate([part.weights for part in parts]),
            functions=np.concatenate([part.functions for part in parts]),
            shape=shape,
        )

    @classmethod
    def side_by_side(cls, parts: Sequence[Terms]) -> Terms:
        firsts = np.cumsum([0, *(part.shape[1] for part in parts)])
        moved = [part.moved(0, int(first)) for part, first in zip(parts, firsts, strict=False)]
        return cls.joined(moved, (parts[0].shape[0], int(firsts[-1])))

    def __len__(self) -> int:
        return len(self.weights)

    def where(self, kept: Mask) -> Terms:
        if kept.all():
            return self
        return Terms(self.sources[kept], self.targets[kept], self.weights[kept], self.functions[kept], self.shape)

    def leaving(self, states: Mask) -> Terms:
        return self.where(states[self.sources])

    def moved(self, down: int, right: int) -> Terms:
        return replace(self, sources=self.sources + down, targets=self.targets + right)

    def at(self, values: Numbers) -> Sparse:
        """With these values of the functions."""
        return matrix_of(self.weights * values[self.functions], self.sources, self.targets, self.shape)

    def dense_at(self, values: Floats) -> Floats:
        entries = sums_by(self._places, self.weights * values[self.functions], self.shape[0] * self.shape[1])
        return entries.reshape(self.shape)

    @cached_property
    def _places(self) -> Integers:
        return self.sources.astype(np.int64) * self.shape[1] + self.targets

    def row_sums(self, values: Floats) -> Floats:
        return sums_by(self.sources, self.weights * values[self.functions], self.shape[0])

    def applied(self, vectors: Floats, values: Floats) -> Floats:
        """What the vectors, which are columns over the states, bring to each target."""
        if vectors.shape[1] != 1:
            return self.at(values).T @ vectors
        amounts = self.weights * values[self.functions] * vectors[self.sources, 0]
        return sums_by(self.targets, amounts, self.shape[1])[:, None]

    def stakes(self, count: int) -> Floats:
        """For each of so many functions, no less than the sum of its weights in any one row."""
        stakes = np.zeros(count)
        if len(self):
            np.maximum.at(stakes, self.functions, self.weights)
        return stakes * np.bincount(self.sources).max(initial=0)

    def ceilings(self, values: Floats, states: Mask) -> Floats:
        """For each target, no less than any one of these states brings to it."""
        greatest = np.zeros(self.shape[1])
        np.maximum.at(greatest, self.targets, self.weights * values[self.functions] * states[self.sources])
        return greatest * self._most_at_a_place

    @cached_property
    def _most_at_a_place(self) -> int:
        return int(np.unique(self._places, return_counts=True)[1].max(initial=1))


class Dates(NamedTuple):
    """The times of a scheduled event. With a `step` there is one, from which it recurs."""

    times: tuple[Fraction, ...]
    step: Fraction | None


@dataclass(frozen=True)
class Flow:
    """`jumps` has the probabilities of each scheduled event; a state with none stays as it is.

    Nothing happens to the mass that lies in a `stopped` state. Between two events of one time it only passes through.
    """

    rates: Terms  # with no loops
    jumps: tuple[Terms, ...]
    stopped: Mask

    @property
    def size(self) -> int:
        return len(self.stopped)

    def stopped_in(self, states: Mask) -> Flow:
        return Flow(self.rates.leaving(~states), self.jumps, self.stopped | states)

    def closed_to(self, states: Mask) -> Flow:
        """Without the arcs into these states, which must be too unlikely to be missed."""
        rates, *jumps = (terms.where(~states[terms.targets]) for terms in (self.rates, *self.jumps))
        return Flow(rates, tuple(jumps), self.stopped)

    @cached_property
    def pattern(self) -> Sparse:
        """Which state may ever follow which. For a jump that passes through a stopped state it shows too little."""
        arcs = Terms.joined([self.rates, *(jump.leaving(~self.stopped) for jump in self.jumps)], self.rates.shape)
        arcs = arcs.where(arcs.sources != arcs.targets)
        return matrix_of(np.ones(len(arcs)), arcs.sources, arcs.targets, arcs.shape)

    @cached_property
    def is_absorbing(self) -> Mask:
        return np.diff(self.pattern.indptr) == 0


@dataclass(frozen=True)
class Gains:
    """Non-negative rewards, as columns: earned per unit time, and at each scheduled event in the state before it.

    With `entered`, the last of them also counts the mass that the events of one time carry into those states.
    Unless they `are_summed`, only the gains per unit time may be read, and the series spares itself their totals.
    """

    per_time: Terms
    at_jumps: tuple[Terms, ...]
    entered: Mask | None = None
    are_summed: bool = True

    @classmethod
    def over_time(cls, per_time: Terms, flow: Flow) -> Gains:
        return cls(per_time, (Terms.none(per_time.shape),) * len(flow.jumps))

    @classmethod
    def none(cls, flow: Flow) -> Gains:
        return cls.over_time(Terms.none((flow.size, 0)), flow)

    @classmethod
    def side_by_side(cls, parts: Sequence[Gains]) -> Gains:
        per_time = Terms.side_by_side([part.per_time for part in parts])
        at_jumps = tuple(map(Terms.side_by_side, zip(*(part.at_jumps for part in parts), strict=True)))
        return cls(per_time, at_jumps, parts[-1].entered)

    @property
    def count(self) -> int:
        return self.per_time.shape[1]

    def only_in(self, states: Mask) -> Gains:
        return replace(self, per_time=self.per_time.leaving(states))
