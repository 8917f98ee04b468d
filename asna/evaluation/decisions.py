"""The values that the graph alone decides, for any laws: what is constant, sure, impossible or endless."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from asna.evaluation.exact.durations import NOT_RECURRING
from asna.evaluation.possibilities import Possibilities, Remainder
from asna.matrices.arrays import Floats, Mask
from asna.model.expressions import Expression
from asna.model.laws import number
from asna.model.measures import CURVES, Completions, Interval, Measure, Reach, Reward, Statistic, Stay, TimeTo, Waiting
from asna.runtime.errors import ModelError
from asna.solvers.estimate import ROUNDING, Estimate
from asna.solvers.method import CLOSED_CLASSES

_GAIN_ROUNDING = 8 * ROUNDING  # of a gain that is no whole number, and of its product with a time
_ENDLESS = "the duration may never end"


class _Passage:
    """The process until it first meets a goal, or a node in which it fails to."""

    def __init__(self, whole: Possibilities, goal: Mask, failing: Mask | None = None) -> None:
        self._goal = goal
        self._way = whole.stopped(goal if failing is None else goal | failing)

    @cached_property
    def is_impossible(self) -> bool:
        return not (self._way.reached & self._goal).any()

    @cached_property
    def is_immediate(self) -> bool:
        return bool(self._goal[self._way.first].all())

    @cached_property
    def is_sure(self) -> bool:
        return bool(self._goal[self._way.final.nodes].all())

    @cached_property
    def traps(self) -> Mask:
        return self._way.cut_off_from(self._goal)

    @cached_property
    def is_unsure(self) -> bool:
        """Whether the goal is missed with a positive probability."""
        return self._way.surely_risks(self.traps)

    def chance(self, time: float) -> float | None:
        if self.is_impossible:
            return 0.0
        if self.is_immediate or (time == math.inf and self.is_sure):
            return 1.0
        return None


class Decisions:
    """Saves a simulation from estimating what is exactly 0, 1 or infinite, which no number of runs could show."""

    def __init__(self, possibilities: Possibilities) -> None:
        self._whole = possibilities
        self._passages: dict[Expression, _Passage] = {}
        self._gains: dict[tuple[Reward, bool], Floats] = {}

    def value(self, measure: Measure, time: float) -> Estimate | None:
        """None where the value depends on the laws."""
        try:
            if isinstance(measure, Reward):
                return self._reward(measure, time)
            if isinstance(measure, Reach):
                return self._reach(measure)
            assert isinstance(measure, Statistic)
            return self._statistic(measure, time)
        except ModelError:  # perhaps in a state that the clocks rule out
            return None

    def has_trap(self, goal: Expression) -> bool:
        """Whether the graph has a way into states from which the goal cannot be reached."""
        try:
            return bool(self._passage(goal).traps.any())
        except ModelError:
            return False

    def greatest_closed_gain(self, reward: Reward) -> float:
        """The greatest size of the gain in any closed class."""
        whole = self._whole
        is_closed = whole.reached & (whole.classes[whole.origins] >= 0)
        try:
            gains = self._gains_in(reward, Remainder(is_closed, is_closed[whole.moves.sources]))
        except ModelError:
            return math.inf
        return float(abs(gains).max())

    def _passage(self, goal: Expression) -> _Passage:
        if goal not in self._passages:
            self._passages[goal] = _Passage(self._whole, self._whole.holds(goal))
        return self._passages[goal]

    def _completing(self, completions: Completions, moves: Mask) -> Mask:
        """The nodes in which one of these moves is such a completion."""
        whole = self._whole
        counted = np.append(whole.graph.rules_where(lambda rule: rule.is_among(completions)), False)
        sources = whole.moves.sources[moves & counted[whole.moves.rules]]
        return np.bincount(sources, minlength=whole.size) > 0

    def _gains_in(self, reward: Reward, part: Remainder) -> Floats:
        """The different values in increasing order. With completions, 0 stands for the time between them."""
        whole = self._whole
        if reward.completions:
            return np.union1d(whole.values(reward.gain, self._completing(reward.completions, part.moves)), 0.0)
        earning = part.nodes & whole.is_lasting
        return np.unique(whole.values(reward.gain, earning)[earning])

    def _gains_of(self, reward: Reward, is_final: bool) -> Floats:
        if (reward, is_final) not in self._gains:
            whole = self._whole
            part = whole.final if is_final else Remainder(whole.reached, whole.reached[whole.moves.sources])
            self._gains[reward, is_final] = self._gains_in(reward, part)
        return self._gains[reward, is_final]

    def _reward(self, reward: Reward, time: float) -> Estimate | None:
        if reward.until:
            passage = self._passage(reward.until)
            if passage.is_unsure:
                return Estimate.exact(np.inf, CLOSED_CLASSES, "its end may never come")
            earns_nothing = passage.is_sure and not self._gains_of(reward, is_final=False).any()
            return _exactly(0.0) if passage.is_immediate or earns_nothing else None
        if reward.over != "total":
            gains = self._gains_of(reward, is_final=time == math.inf)
            return _exactly(gains[0]) if len(gains) == 1 else None
        gains = self._gains_of(reward, is_final=False)
        if not gains.any():
            return _exactly(0.0)
        if time < math.inf:
            return _exactly(gains[0] * time) if len(gains) == 1 else None
        signs = np.unique(np.sign(self._gains_of(reward, is_final=True)))
        return _exactly(signs[0] * np.inf) if len(signs) == 1 and signs[0] else None

    def _reach(self, reach: Reach) -> Estimate | None:
        whole = self._whole
        if reach.start > 0:
            may_begin = whole.holds(reach.hold)[whole.first].any()
            chance = None if may_begin and not self._passage(reach.goal).is_impossible else 0.0
        else:
            if reach not in self._passages:
                failing = whole.is_lasting & ~whole.holds(reach.hold)
                self._passages[reach] = _Passage(whole, whole.holds(reach.goal), failing)
            chance = self._passages[reach].chance(reach.end)
        if chance is None:
            return None
        return _exactly(1 - chance if reach.negated else chance)

    def _statistic(self, measure: Statistic, time: float) -> Estimate | None:
        duration = measure.subject
        if isinstance(duration, TimeTo):
            passage = self._passage(duration.goal)
            if measure.function in CURVES:
                return _curve(passage, measure.function, time)
            return _summary(passage, measure.function, number(measure.argument) if measure.argument else 1)
        whole = self._whole
        if isinstance(duration, Waiting):
            may_recur = bool(self._completing(duration.arrivals, whole.final.moves).any())
        elif isinstance(duration, Stay):
            inside = whole.holds(duration.inside)[whole.final.nodes & whole.is_lasting]
            may_recur = bool(inside.any()) and not inside.all()
        else:
            assert isinstance(duration, Interval)
            may_recur = bool(self._completing(duration.completions, whole.final.moves).any())
        return None if may_recur else Estimate.exact(np.nan, CLOSED_CLASSES, NOT_RECURRING)


def _exactly(value: float) -> Estimate:
    return Estimate.exact(value, CLOSED_CLASSES).widened(0 if float(value).is_integer() else _GAIN_ROUNDING)


def _curve(passage: _Passage, function: str, time: float) -> Estimate | None:
    chance = passage.chance(time)
    if function == "pdf":
        return _exactly(0.0) if time == math.inf or chance is not None else None
    if function == "hazard":
        return _exactly(0.0) if passage.is_impossible or (time == math.inf and passage.is_unsure) else None
    if chance is None:
        return None
    return _exactly(chance if function == "cdf" else 1 - chance)


def _summary(passage: _Passage, function: str, argument: float) -> Estimate | None:
    if not argument:
        return None
    if function == "laplace":
        return _curve(passage, "cdf", 0.0)
    if passage.is_immediate:
        return _exactly(0.0)
    is_endless = passage.is_impossible if function == "quantile" else passage.is_unsure
    return Estimate.exact(np.inf, CLOSED_CLASSES, _ENDLESS) if is_endless else None
