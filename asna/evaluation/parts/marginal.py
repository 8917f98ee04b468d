"""One independent part as a process of its own: what the system asks of it, whichever method solves it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from functools import cached_property
from typing import Protocol

import numpy as np

from asna.evaluation.exact.rounding import rounding_of_rates
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask, Sparse
from asna.matrices.connectivity import TRANSIENT, closed_classes, reachable
from asna.model.measures import Completions
from asna.solvers.estimate import Estimate


class Activities(Protocol):
    """As `Process` has them: some frequencies of firing, and then the probabilities of the states."""

    @property
    def start(self) -> Floats: ...

    @property
    def size(self) -> int: ...

    @property
    def firings(self) -> int: ...

    @property
    def owners(self) -> Integers: ...

    @property
    def flows(self) -> Sparse: ...

    @property
    def pattern(self) -> Sparse: ...


class Marginal(ABC):
    """Like parts share one. Rewards are the rows of a sparse matrix over the activities of `process`."""

    def __init__(self, graph: StateGraph, process: Activities) -> None:
        self.graph = graph
        self.process = process
        self._rounding = rounding_of_rates(graph.automaton)
        self._known: dict[Hashable, Estimate] = {}
        self._settling_moments: dict[int, float] = {}

    @abstractmethod
    def stopped(self, states: Mask) -> Marginal: ...

    @abstractmethod
    def earnings(self, completions: Completions, gain: Callable[[Integers], Floats]) -> Floats:
        """The reward that pays at each such completion. `gain` gives its amount in some nodes of the space."""

    def at(self, rewards: Sparse, times: Floats) -> Estimate:
        """The rewards per unit time at increasing times, or averaged in the long run: shape (times, rewards)."""
        key = (rewards.indptr.tobytes(), rewards.indices.tobytes(), rewards.data.tobytes(), times.tobytes())
        if key not in self._known:
            self._known[key] = self._at(rewards, times).widened(self._rounding)
        return self._known[key]

    @abstractmethod
    def _at(self, rewards: Sparse, times: Floats) -> Estimate: ...

    def up_to(self, rewards: Sparse, times: Floats) -> Estimate:
        """The integrals of the rewards up to increasing times, which may end in inf: shape (times, rewards)."""
        return self._up_to(rewards, times).widened(self._rounding)

    @abstractmethod
    def _up_to(self, rewards: Sparse, times: Floats) -> Estimate: ...

    def settling_moment(self, order: int) -> float:
        """At least this moment of the time until the part is in a closed class."""
        if order not in self._settling_moments:
            moment = self._moment_until(self.closed_classes != TRANSIENT, order)
            self._settling_moments[order] = float(moment.value + moment.error)
        return self._settling_moments[order]

    @abstractmethod
    def _moment_until(self, ended: Mask, order: int) -> Estimate:
        """Roughly."""

    @cached_property
    def is_reached(self) -> Mask:
        return reachable(self.process.pattern, self.process.start != 0)

    @cached_property
    def closed_classes(self) -> Integers:
        """For each state, that in which it lies. Those that cannot be reached do not count."""
        return np.where(self.is_reached, closed_classes(self.process.pattern), TRANSIENT)

    @property
    def has_passing_states(self) -> bool:
        """Whether it may be in a state for no time: an instant one, or one between two scheduled events."""
        calendars = sum(bool(event.calendar) for event in self.graph.automaton.events)
        return calendars > 1 or bool(len(self.graph.instant))

    @abstractmethod
    def has_pulses(self, rewards: Sparse) -> bool:
        """Whether they may be earned at a fixed time."""

    @property
    @abstractmethod
    def cycles(self) -> list[Mask]:
        """Sets of states, among each of which its probability may move to and fro for ever."""

    @property
    @abstractmethod
    def period(self) -> float | None:
        """That of its cycles, if they have one that is known."""

    @property
    def origin(self) -> float:
        """The time from which all its arcs are there for good, or recur; infinite if that is not known."""
        return 0.0

    def settled(self) -> Marginal:
        """One with the same long run, which it may reach sooner. It serves from the origin on."""
        return self

    @property
    def kinks(self) -> set[float]:
        """Durations, at the sums of which its curves may jump or bend."""
        return set()

    def breaks(self, start: float, stop: float) -> list[float]:
        """The other times between these two at which its curves may jump or bend."""
        return []
