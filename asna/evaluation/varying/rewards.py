"""Expected gains in a chain that varies with time, and its chances to reach a goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from asna.evaluation.exact.rewards import at_times
from asna.evaluation.varying.view import VaryingView
from asna.matrices.arrays import Floats, Mask
from asna.model.measures import Reach, Reward
from asna.solvers.estimate import TOLERANCE_MARGIN, Estimate, NotApplicable, stacked
from asna.solvers.kinks import SAME_TIME
from asna.solvers.varying import endings
from asna.solvers.varying.durations import Setting
from asna.solvers.varying.flow import Flow, Gains, Terms
from asna.solvers.varying.many_times import rates_at
from asna.solvers.varying.mass import Mass

RATE = 0
TOTAL = 1

_PULSE = "it is infinite at a scheduled time, and where a rate is; count(…) gives the number of completions"


def or_unknown(compute: Callable[[], Estimate], shape: tuple[int, ...] = ()) -> Estimate:
    """A long run that is out of reach must not take the other times with it."""
    try:
        return compute()
    except NotApplicable as refusal:
        return Estimate.unknown(shape, str(refusal))


class Start(NamedTuple):
    """A chain, with a distribution at some time."""

    setting: Setting
    flow: Flow
    mass: Mass
    time: float = 0.0

    def curves(self, gains: Gains, times: Floats) -> Estimate:
        """The gains per unit time, and their totals: shape (times, 2, gains)."""
        course = self.setting.course(self.flow, gains)
        mass = self.mass.afresh(gains.count)
        moments = course.follow(mass, self.time, times)
        return stacked([stacked([course.stepper.rates(mass, time), mass.earned]) for time in moments])

    def rates(self, gains: Gains, times: Floats) -> Estimate:
        """The gains per unit time alone: shape (times, gains)."""
        return rates_at(self.setting.course(self.flow, gains), self.mass.afresh(gains.count), self.time, times)

    def limits(self, gains: Gains, is_averaged: Mask) -> Estimate:
        course = self.setting.course(self.flow, gains)
        found = partial(endings.limits, course, self.mass.afresh(gains.count), self.time, is_averaged)
        return or_unknown(found, (gains.count,))

    def totals(self, gains: Gains) -> Estimate:
        course = self.setting.course(self.flow, gains)
        return or_unknown(partial(endings.totals, course, self.mass.afresh(gains.count), self.time), (gains.count,))


def values_of(
    view: VaryingView, start: Start, parts: Mapping[Reward, list[Gains]], questions: Mapping[Reward, Floats]
) -> dict[Reward, Estimate]:
    """Each reward at its times, from its non-negative parts. Those that ask for the same kind of value share a pass."""
    finite = np.unique([time for times in questions.values() for time in times if time < math.inf])
    timed = [reward for reward, times in questions.items() if np.isfinite(times).any()]
    endless = [reward for reward, times in questions.items() if np.isinf(times).any()]
    summed = [reward for reward in endless if reward.over == "total"]
    limited = [reward for reward in endless if reward.over != "total"]
    is_averaged = [view.graph.automaton.is_averaged or own.over == "average" for own in limited for _ in parts[own]]

    def each(rewards: list[Reward], compute: Callable[[Gains], Estimate]) -> dict[Reward, Estimate]:
        if not rewards:
            return {}
        found = compute(Gains.side_by_side([part for reward in rewards for part in parts[reward]]))
        ends = np.cumsum([len(parts[reward]) for reward in rewards]).tolist()
        return {own: found[..., end - len(parts[own]) : end] for own, end in zip(rewards, ends, strict=True)}

    tolerance = start.setting.aim.overall
    are_summed = any(reward.over != "instant" for reward in timed)
    curves = each(timed, lambda gains: start.curves(replace(gains, are_summed=are_summed), finite))
    limits = each(limited, lambda gains: start.limits(gains, np.array(is_averaged))) | each(summed, start.totals)
    for reward in summed:
        if np.isinf(limits[reward].value).sum() > 1:
            limits[reward] = _drift(start.limits(Gains.side_by_side(parts[reward]), np.ones(2, dtype=bool)))
    results = {}
    for reward, times in questions.items():
        curve = net(_curve(reward, curves[reward], finite), tolerance) if reward in curves else None
        results[reward] = at_times(times, finite, curve, net(limits[reward], tolerance) if reward in limits else None)
    return results


def _curve(reward: Reward, found: Estimate, times: Floats) -> Estimate:
    if reward.over == "instant":
        return replace(found[:, RATE], note=_PULSE if np.isinf(found.value[:, RATE]).any() else "")
    if reward.over == "total":
        return found[:, TOTAL]
    return stacked([found[k, TOTAL].scaled(1 / time) if time else found[k, RATE] for k, time in enumerate(times)])


def _drift(rates: Estimate) -> Estimate:
    """If the gains and the losses are both infinite, those that grow faster decide."""
    drift = rates[:1] - rates[1:]
    if not abs(drift.value) > drift.error:
        return Estimate.exact([np.nan], drift.method, "its gains and its losses both grow without end")
    return Estimate.exact(np.inf * np.sign(drift.value), drift.method)


def net(parts: Estimate, tolerance: float) -> Estimate:
    """The gains less any losses. A difference within the tolerance of their size is taken as 0."""
    gains = parts[..., 0]
    if parts.value.shape[-1] == 1:
        return gains
    return (gains - parts[..., 1]).zeroed(TOLERANCE_MARGIN * tolerance * abs(gains.value))


def chance_to_reach(view: VaryingView, start: Start, reach: Reach) -> Estimate:
    """A negated measure sums the other states, and is never taken as 1 - p."""
    hold = view.graph.holds(reach.hold)
    goal = view.graph.holds(reach.goal)
    lost = Estimate.exact(0.0)
    if reach.start > 0:
        waiting = start.flow.stopped_in(~hold)
        course = start.setting.course(waiting, Gains.over_time(Terms.in_states(~hold), waiting))
        mass = start.mass.afresh(1)
        [time] = course.follow(mass, 0.0, np.array([reach.start]))
        lost = course.stepper.rates(mass, time)[0] if reach.negated else lost
        _refuse_entry_at_that_time(start, time, goal & ~hold)
        mass.vectors = mass.vectors * hold[:, None]
        mass.possible = mass.possible & hold
        start = start._replace(mass=mass, time=time)
    start = start._replace(flow=start.flow.stopped_in(goal | ~hold))
    gains = Gains.over_time(Terms.in_states(goal != reach.negated), start.flow)
    if reach.end == math.inf:
        return lost + start.limits(gains, np.ones(1, dtype=bool))[0]
    return lost + start.curves(gains, np.array([start.time + (reach.end - reach.start)]))[0, RATE, 0]


def _refuse_entry_at_that_time(start: Start, time: float, states: Mask) -> None:
    """Entering these states counts at the very start of a window, and not before."""
    if states.any() and any(start.setting.timeline.epochs(time * (1 - 10 * SAME_TIME), time)):
        raise NotApplicable("an event is scheduled just at the start of a time window")
