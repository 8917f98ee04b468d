"""Bounds on the measures that look infinitely far ahead: the long run, and all that is summed or decided at an end.

They come from cycles (`solvers.truncation.cycles`) and a proof of drift. Which end is reached needs no proof: the
probability of an exit before any end bounds what is missing.
"""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from asna.evaluation.truncation.bounds import Bounds
from asna.evaluation.truncation.held import TIME, Gain, HeldChain
from asna.evaluation.truncation.outside import Outside
from asna.matrices.arrays import Floats, Mask
from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.measures import Interval, Reach, Reward, Stay, TimeTo
from asna.reduction.drift.certificate import NoProof
from asna.solvers.markov.solver import MarkovSolver
from asna.solvers.method import joined
from asna.solvers.process import Process
from asna.solvers.truncation.cycles import Earning

_NOTHING = Bounds.between(0, 0)
_STANDSTILL = "the model may come to a standstill, or to a closed class"


class LongRun:
    """The model stops at the goals of its measures. Its methods raise `NoProof`."""

    def __init__(self, chain: HeldChain, outside: Outside) -> None:
        self._chain = chain
        self._outside = outside
        self._failed = outside.automaton.failed

    def reward(self, reward: Reward) -> Bounds:
        gain = Gain(reward.gain, reward.completions)
        if reward.until:
            return self._total_until(gain, reward.until, "its end may never come")
        final = self._outside.after_failure(gain)
        is_settled = final.is_point and self._failed.value is not False and self._is_sure(self._failed)
        if reward.over == "total":
            return self._total_until(gain, self._failed, "") if is_settled and not final.low else self._total(gain)
        if is_settled:  # as the reliability is, which no bound on what is missing would show to be 0
            return Bounds.between(float(final.low), float(final.low))
        return self._rate(gain) - self._rate(gain.negated)

    def mean(self, duration: TimeTo | Stay | Interval) -> Bounds:
        """That of a stay or an interval is the share of time in it, over the frequency of its beginnings."""
        if isinstance(duration, TimeTo):
            return self._total_until(Gain(duration.counting), duration.goal, "the duration may never end")
        if isinstance(duration, Stay):
            counted = Gain(duration.inside)
            beginnings = self._outside.entries(self._chain, duration.inside)
        else:
            counted = Gain(duration.counting)
            beginnings = self._earning(Gain(ex.ONE, duration.completions))
        return self._ratio(self._earning(counted), beginnings)

    def reach(self, reach: Reach) -> Bounds:
        if reach.hold.value is True and self._is_sure(reach.goal):
            return Bounds.between(not reach.negated, not reach.negated)
        ends = self._chain.is_end & (self._goals(reach.goal) != reach.negated)
        times = self._chain.cycles().until_exit
        flows = self._chain.rates @ ends.astype(float)
        return Bounds.between(times.least(flows), times.most(flows + self._chain.exits), times.method)

    def _goals(self, goal: Expression) -> Mask:
        is_goal = self._chain.holds(goal)
        if (is_goal & (self._chain.outflow > 0)).any():
            raise NoProof("the model goes on past its goal")
        return is_goal

    def _is_sure(self, goal: Expression) -> bool:
        """Whether the mean time to it is shown to be finite."""
        with suppress(NoProof):
            return bool(self._total_until(TIME, goal, "").high < math.inf)
        return False

    def _earning(self, gain: Gain) -> Earning:
        return self._outside.earning(self._chain, gain, ex.FALSE)

    def _ratio(self, earning: Earning, time: Earning) -> Bounds:
        if self._chain.is_end.any():
            raise NoProof(_STANDSTILL)
        cycles = self._chain.cycles()
        return Bounds.between(*cycles.long_run(earning, time), cycles.method)

    def _rate(self, gain: Gain) -> Bounds:
        if self._outside.is_nothing(gain):
            return _NOTHING
        if (self._chain.is_end & self._chain.is_reached).any():
            return self._rate_at_ends(gain)
        try:
            return self._ratio(self._earning(gain), self._earning(TIME))
        except NoProof:
            if self._failed.value is False:
                raise
        return self._rate_at_ends(gain)  # no failure state is held yet

    def _rate_at_ends(self, gain: Gain) -> Bounds:
        """Each closed class with the probability of reaching it before an exit."""
        chain = self._chain
        most_outside = self._most_in_the_long_run(gain)
        times = chain.cycles().until_exit
        rewards = chain.rewards_of(gain)
        least = self._in_classes(times.low, rewards)
        most = self._in_classes(times.high, rewards)
        bounds = least.up_to(replace(most, high=most.high + times.most(chain.exits) * most_outside))
        return replace(bounds, method=joined(times.method, bounds.method))

    def _most_in_the_long_run(self, gain: Gain) -> float:
        if self._outside.envelope(gain).order:
            raise NoProof("the gain has no bound there, and the model may stop anywhere")
        return self._outside.ceiling(self._chain, gain, math.inf)

    def _in_classes(self, times: Floats, rewards: Floats) -> Bounds:
        """The long run of what these times send to the ends."""
        chain = self._chain
        if not np.isfinite(times).all():
            return Bounds.between(0, math.inf)
        entering = (times @ chain.rates) * chain.is_end
        if not entering.any():
            return _NOTHING
        graph = chain.graph
        start = graph.after_instants(np.append(entering, 0))
        return Bounds.around(MarkovSolver(Process(start, graph.rates), chain.options).long_run(rewards[None])[0])

    def _total(self, gain: Gain) -> Bounds:
        """Over all time."""
        if self._outside.is_nothing(gain) and self._outside.is_nothing(gain.negated):
            return _NOTHING
        rate = self._rate(gain) - self._rate(gain.negated)
        low = math.inf if rate.low > 0 else -math.inf
        high = -math.inf if rate.high < 0 else math.inf
        may_be_finite = low < high and self._chain.is_end.any()
        return Bounds.between(low, high, rate.method, "the gain may go on there for ever" if may_be_finite else "")

    def _total_until(self, gain: Gain, goal: Expression, if_endless: str) -> Bounds:
        is_trap = self._chain.is_end & ~self._goals(goal)
        if (is_trap & self._chain.is_reached).any():
            return replace(Bounds.between(math.inf, math.inf), note=if_endless)
        cycles = self._chain.cycles()
        try:
            time = self._outside.earning(self._chain, TIME, goal)
            if is_trap.any():
                raise NoProof(_STANDSTILL)
            gains, losses = (self._outside.earning(self._chain, part, goal) for part in (gain, gain.negated))
        except NoProof as failure:
            least = cycles.until_exit.least(self._chain.rates_of(gain))
            low = least if self._outside.is_nothing(gain.negated) else -math.inf
            return Bounds.between(low, math.inf, cycles.method, str(failure))
        total = Bounds.between(*cycles.total(gains)) - Bounds.between(*cycles.total(losses))
        high = total.high if cycles.total(time)[1] < math.inf else math.inf  # else the goal may never come
        return Bounds.between(total.low, high, cycles.method)
