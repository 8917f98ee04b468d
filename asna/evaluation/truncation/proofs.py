"""Finds the proofs about the states that are left out, once each, by whichever prover suits the model."""

from __future__ import annotations

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar

from asna.model.automaton import Automaton, Vector
from asna.model.boxes import ANYTHING, Box, Range
from asna.model.expressions import FALSE, Expression
from asna.reduction.drift.certificate import Certificate, Claim, NoProof
from asna.reduction.drift.counters import counters_of
from asna.reduction.drift.extents import reachable_box
from asna.reduction.fingerprints import Fingerprints

if TYPE_CHECKING:
    from asna.reduction.drift.queues import QueueProver


_LONG_QUEUE = 40  # places; a shorter one is taken value by value, like a unit
_MANY_UNITS = 10  # components

Key = TypeVar("Key")
Found = TypeVar("Found")


class Scales(NamedTuple):
    speed: float  # a typical rate of the model
    pace: float  # the rate that an instant event is given for each unit of its weight


class Proofs:
    """Its methods raise `NoProof`. The provers are imported late: each needs a large library."""

    def __init__(self, automaton: Automaton, scales: Scales, most_core: int) -> None:
        self._automaton = automaton
        self.scales = scales
        self._most_core = most_core
        self._prints = Fingerprints()
        self._goals: dict[int, Expression] = {}  # one of each, though several measures write it
        self._drifts: dict[tuple[Expression, int], Certificate | NoProof] = {}
        self._growths: dict[tuple[int, float], tuple[Expression, float] | NoProof] = {}
        self._unit_drifts: dict[Expression, Certificate | NoProof] = {}
        self._queue_provers: dict[Expression, QueueProver | NoProof] = {}

    @cached_property
    def box(self) -> Box:
        """Holds every reachable state. A counter may stay above 0 only by its ties to the mode, which cells show."""
        box = reachable_box(self._automaton)
        if ANYTHING not in box:
            return box
        from asna.reduction.drift.cells import Cover

        pairs = zip(box, self._automaton.initial, strict=True)
        guess = [Range(min(initial, 0), math.inf) if own == ANYTHING else own for own, initial in pairs]
        with suppress(NoProof):
            if not Cover(self._claim(FALSE), guess).may_pass_origin:
                return guess
        return box

    def drift(self, goal: Expression, order: int, likeliest: Vector) -> Certificate:
        """Of at least that order, or else for a finite box."""
        goal = self._goals.setdefault(self._prints.of(goal), goal)
        for (known_goal, _), known in self._drifts.items():
            if known_goal is goal and isinstance(known, Certificate) and known.order >= order:
                return known
        return _remembered(self._drifts, (goal, order), lambda: self._drift(goal, order, likeliest))

    def growth(self, order: int, time: float) -> tuple[Expression, float]:
        """A function that is at least (1 + d)^order, and the rate at which its mean may grow."""
        return _remembered(self._growths, (order, time), lambda: self._queue_prover(FALSE).growth(order, time))

    def _drift(self, goal: Expression, order: int, likeliest: Vector) -> Certificate:
        """If both provers fail, the reason is that of the one that suits the model better."""
        provers = [lambda: self._unit_drift(goal, likeliest), lambda: self._queue_prover(goal).drift(order)]
        if self._is_like_queues:
            provers.reverse()
        first, second = provers
        try:
            return first()
        except NoProof:
            with suppress(NoProof):
                return second()
            raise

    @property
    def _is_like_queues(self) -> bool:
        with suppress(NoProof):
            return any(counter.reach > _LONG_QUEUE for counter in counters_of(self._automaton, self.box))
        return ANYTHING in self.box and len(self.box) < _MANY_UNITS

    def _claim(self, goal: Expression) -> Claim:
        return Claim(self._automaton, goal, self.scales.pace, self._most_core)

    def _unit_drift(self, goal: Expression, likeliest: Vector) -> Certificate:
        from asna.reduction.drift.units import unit_drift

        speed = self.scales.speed
        return _remembered(self._unit_drifts, goal, lambda: unit_drift(self._claim(goal), self.box, likeliest, speed))

    def _queue_prover(self, goal: Expression) -> QueueProver:
        from asna.reduction.drift.queues import QueueProver

        speed = self.scales.speed
        return _remembered(self._queue_provers, goal, lambda: QueueProver(self._claim(goal), self.box, speed))


def _remembered(known: dict[Key, Found | NoProof], key: Key, find: Callable[[], Found]) -> Found:
    if key not in known:
        try:
            known[key] = find()
        except NoProof as failure:
            known[key] = failure
    found = known[key]
    if isinstance(found, NoProof):
        raise found
    return found
