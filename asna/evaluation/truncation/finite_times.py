"""Bounds on the measures that are decided in a finite time, by finite state projection.

The chain with a sink gives what happens before the first exit. The rest has the probability L(t) of the sink, and a
mean gain of at most some ceiling (Munsky and Khammash, J. Chem. Phys. 124, 2006). For a duration or a goal, the sink is
once taken to end it at once, and once never.

L(t) grows with t, though what has left mostly comes back. If the chain starts at a state with the outflow q, then at
any time it has at most q times the mass that a cycle from there spends in a state. So if a cycle earns between a and b,
at most q (b - a + L(t) b) is missing: from the present cycle, and from exits in earlier ones.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property

import numpy as np

from asna.evaluation.engine import Answer
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.exact.markov_view import MarkovView
from asna.evaluation.truncation.bounds import Bounds
from asna.evaluation.truncation.held import Gain, HeldChain
from asna.evaluation.truncation.outside import EVERY_TIMED_STEP, Outside
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.measures import Measure, Reach, Reward, Statistic, TimeTo
from asna.reduction.drift.certificate import NoProof
from asna.solvers.estimate import NotApplicable
from asna.solvers.method import joined

_WORTH_A_PROOF = 10_000  # states; fewer are solved sooner than a proof of drift is found


class FiniteTimes:
    """Its methods raise `NoProof`, or `NotApplicable` if a solver gives up."""

    def __init__(self, chain: HeldChain, outside: Outside) -> None:
        self._chain = chain
        self._outside = outside
        self._is_outside = chain.truncated.outside
        self._answers: dict[Measure, Answer] = {}
        self._pairs: dict[Reward, tuple[Reward, Reward]] = {}

    @cached_property
    def _engine(self) -> ExactEngine:
        return ExactEngine(MarkovView(self._chain.graph), self._chain.options)

    def prepare(self, questions: Mapping[Reward, Floats]) -> None:
        """Solves for those of these rewards that are new, in one pass through time."""
        asked: dict[Measure, Floats] = {}
        for reward, times in questions.items():
            if reward in self._pairs:
                continue
            inside = replace(reward, gain=ex.apply("if", self._is_outside, ex.ZERO, reward.gain))
            lost = Reward(over=reward.over, gain=self._is_outside)
            self._pairs[reward] = (inside, lost)
            asked |= {inside: times, lost: times}
        if asked:
            self._answers |= self._engine.answer(asked)

    def reward(self, reward: Reward, times: Floats) -> Bounds:
        """One that has been prepared."""
        inside, lost = (_bounds_of(self._answers[measure]) for measure in self._pairs[reward])
        gain = Gain(reward.gain, reward.completions)
        spans = times if reward.over == "total" else np.ones(len(times))
        gains, losses = (self._missing(part, lost.high, spans, times) for part in (gain, gain.negated))
        method = joined(inside.method, lost.method, gains.method, losses.method)
        return Bounds(inside.low - losses.high, inside.high + gains.high, method, gains.obstacle or losses.obstacle)

    def reach(self, reach: Reach) -> Bounds:
        never = replace(reach, hold=self._but_outside(reach.hold), goal=self._but_outside(reach.goal))
        at_once = replace(reach, hold=self._or_outside(reach.hold), goal=self._or_outside(reach.goal))
        least, most = (at_once, never) if reach.negated else (never, at_once)
        any_time = np.zeros(1)
        return self._solved(least, any_time).up_to(self._solved(most, any_time))

    def statistic(self, measure: Statistic, duration: TimeTo, times: Floats) -> Bounds:
        counting = self._or_outside(duration.counting)
        late = replace(measure, subject=TimeTo(self._but_outside(duration.goal), counting))
        early = replace(measure, subject=TimeTo(self._or_outside(duration.goal), counting))
        if measure.function in ("cdf", "laplace"):
            return self._solved(late, times).up_to(self._solved(early, times))
        if measure.function in ("survival", "quantile"):
            return self._solved(early, times).up_to(self._solved(late, times))
        if duration.counting.value is not True:
            raise NoProof("a density is bounded only where all time counts")
        density = self._solved(replace(late, function="pdf"), times)
        density = replace(density, high=density.high + self._missing_density(times))
        if measure.function == "pdf":
            return density
        return density.over(self.statistic(replace(measure, function="survival"), duration, times))

    def _missing_density(self, times: Floats) -> Floats:
        """Any timed event after an exit may end the duration, and so may an exit to an instant state."""
        timed = Gain(ex.ONE, EVERY_TIMED_STEP)
        lost = self._solved(Reward(over="instant", gain=self._is_outside), times).high
        exiting = self._solved(Statistic(function="pdf", subject=TimeTo(self._is_outside)), times).high
        return exiting + _product(lost, self._outside.ceiling(self._chain, timed, times.max()))

    def _or_outside(self, condition: Expression) -> Expression:
        return ex.apply("or", self._is_outside, condition)

    def _but_outside(self, condition: Expression) -> Expression:
        return ex.apply("and", ex.apply("not", self._is_outside), condition)

    def _solved(self, measure: Measure, times: Floats) -> Bounds:
        return _bounds_of(self._engine.answer({measure: times})[measure])

    def _missing(self, gain: Gain, lost: Floats, spans: Floats, times: Floats) -> Bounds:
        """What comes after an exit. For a total, `lost` is summed over time too, and `spans` are those times."""
        if self._outside.is_nothing(gain):
            return Bounds.between(0, 0)
        try:
            missing = Bounds.between(0, _product(lost, self._outside.ceiling(self._chain, gain, times.max())))
        except NoProof as failure:
            missing = Bounds.between(0, math.inf, obstacle=str(failure))
        if missing.obstacle or self._chain.size >= _WORTH_A_PROOF or self._outside.functions:
            with suppress(NoProof):
                by_cycles = self._missing_by_cycles(gain, lost, spans)
                return replace(by_cycles, high=np.minimum(missing.high, by_cycles.high))
        return missing

    def _missing_by_cycles(self, gain: Gain, lost: Floats, spans: Floats) -> Bounds:
        chain = self._chain
        if chain.is_end.any() or not chain.lasts[0]:
            raise NoProof("there are no cycles from the initial state")
        earning = self._outside.earning(chain, gain, ex.FALSE)
        cycles = chain.cycles(home=0)
        least, most = cycles.per_cycle(earning)
        missing = chain.outflow[0] * (_product(spans, most - least) + _product(lost, most))
        return Bounds.between(0, missing, cycles.method)


def _bounds_of(answer: Answer) -> Bounds:
    if isinstance(answer, NotApplicable):
        raise answer
    return Bounds.around(answer)


def _product(weights: Floats, amount: float) -> Floats:
    """With 0 for a weight of 0, though the amount be infinite."""
    return np.where(weights > 0, weights * amount, 0)
