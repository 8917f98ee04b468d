"""Computes measures on the graph of a model that varies with time."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import TypeVar

import numpy as np

from asna.evaluation.engine import Answer, Questions
from asna.evaluation.exact.rewards import at_times
from asna.evaluation.queues import marked_queue
from asna.evaluation.solution import Savings
from asna.evaluation.varying import durations, rewards
from asna.evaluation.varying.closer import FIRST_ABSOLUTE, Compute, closely, closer
from asna.evaluation.varying.rewards import Start
from asna.evaluation.varying.view import VaryingView
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.matrices.arrays import Floats
from asna.model.laws import Law
from asna.model.measures import (
    Duration,
    Interval,
    Measure,
    Reach,
    Reward,
    Statistic,
    Stay,
    TimeTo,
    Waiting,
    is_probability,
    reads_time,
)
from asna.model.timed.shapes import is_stepwise
from asna.reduction.marking import Marked, with_marked_completion
from asna.solvers.estimate import TOLERANCE_MARGIN, Estimate, NotApplicable, OverBudget, stacked
from asna.solvers.varying.flow import Gains, Terms
from asna.solvers.varying.mass import Aim

Asked = TypeVar("Asked", bound=Measure)

STEPWISE_TOLERANCE = 1e-8  # as for any Markov model
SMOOTH_TOLERANCE = 1e-6  # the steps of a stiff chain keep fewer digits

_SECOND_MARGIN = 4  # a second try aims this much lower than the first one's miss calls for, since there is no third


def tolerance_of(view: VaryingView) -> float:
    return STEPWISE_TOLERANCE if view.functions.signals.is_stepwise else SMOOTH_TOLERANCE


class VaryingEngine:
    """Raises `NotApplicable` if a general clock runs, or an instant event reads the time."""

    def __init__(self, graph: StateGraph, tolerance: float | None) -> None:
        self.graph = graph
        self.warnings: list[str] = []
        self.savings = Savings()
        self._view = VaryingView(graph)
        self._is_tolerance_given = tolerance is not None
        self.tolerance = tolerance or tolerance_of(self._view)
        self._divisor = 1.0
        self._law_of = cache(self._law)
        self._marked_view = cache(self._marked)

    def refine(self, shortfall: float) -> bool:
        if self._divisor > 1 or not np.isfinite(shortfall):
            return False
        self._divisor = _SECOND_MARGIN * shortfall
        return True

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        gains = [measure.gain for measure in questions if isinstance(measure, Reward)]
        if not self._is_tolerance_given and not all(map(is_stepwise, gains)):
            self.tolerance = SMOOTH_TOLERANCE
        together = {
            measure: times
            for measure, times in questions.items()
            if isinstance(measure, Reward) and measure.until is None and not reads_time(measure)
        }
        answers = self._closely(together, self._rewards)
        for measure, times in questions.items():
            if measure not in answers:
                answers |= self._closely({measure: times}, self._alone)
        return {measure: self._finished(measure, answers[measure]) for measure in questions}

    def _finished(self, measure: Measure, answer: Answer) -> Answer:
        if isinstance(answer, NotApplicable):
            return answer
        if is_probability(measure):
            answer = replace(answer, value=np.minimum(answer.value, 1))
        return answer.widened(self._view.rounding)

    def _closely(self, questions: Mapping[Asked, Floats], compute: Compute[Asked]) -> dict[Measure, Answer]:
        try:
            found = closer(questions, compute, self.tolerance, self._aim)
        except NotApplicable as refusal:
            return dict.fromkeys(questions, NotApplicable(*refusal.args))
        return {measure: found[measure] for measure in questions}

    @property
    def _aim(self) -> Aim:
        return Aim.at(self.tolerance / TOLERANCE_MARGIN / self._divisor, FIRST_ABSOLUTE / self._divisor)

    def _rewards(self, questions: Mapping[Reward, Floats], aim: Aim) -> dict[Reward, Estimate]:
        view = self._view
        functions = view.functions.copy()
        with view.explaining(*(reward.gain for reward in questions)):
            parts = {reward: view.gains(reward, functions) for reward in questions}
            setting = view.setting(aim, functions if any(map(reads_time, questions)) else None)
            if until := next((reward.until for reward in questions if reward.until), None):
                [(reward, own)] = parts.items()
                ended = view.graph.holds(until)
                total = durations.first_passage(view, setting, ended, ~ended).total(Gains.side_by_side(own))
                value = total[0] if np.isinf(total.value).all() else rewards.net(total, aim.overall)
                return {reward: stacked([value] * len(questions[reward]))}
            return rewards.values_of(view, Start(setting, view.flow, view.start(setting)), parts, questions)

    def _alone(self, questions: Questions, aim: Aim) -> Mapping[Measure, Estimate]:
        [(measure, times)] = questions.items()
        view = self._view
        if isinstance(measure, Reward):
            return {measure: self._rewards({measure: times}, aim)[measure]}
        if isinstance(measure, Reach):
            setting = view.setting(aim)
            with view.explaining():
                chance = rewards.chance_to_reach(view, Start(setting, view.flow, view.start(setting)), measure)
            return {measure: stacked([chance] * len(times))}
        assert isinstance(measure, Statistic) and not isinstance(measure.subject, Law)
        try:
            with self._view_for(measure.subject).explaining():
                return {measure: durations.statistic_of(self._law_of(measure.subject, aim), measure, times)}
        except durations.Undefined as reason:
            return {measure: Estimate.exact(np.full(len(times), np.nan), note=str(reason))}
        except OverBudget as refusal:  # a simulation would have to go as far
            return {measure: Estimate.unknown(times.shape, str(refusal))}

    def _marked(self, duration: Interval | Waiting) -> tuple[VaryingView, Marked]:
        if isinstance(duration, Waiting):
            marked = marked_queue(self.graph, duration, self.warnings)
        else:
            marked = with_marked_completion(self.graph.automaton, duration.completions)
        return VaryingView(StateGraph(explore(marked.automaton))), marked

    def _view_for(self, duration: Duration) -> VaryingView:
        return self._view if isinstance(duration, TimeTo | Stay) else self._marked_view(duration)[0]

    def _law(self, duration: Duration, aim: Aim) -> durations.Law:
        view = self._view_for(duration)
        holds = view.graph.holds
        if isinstance(duration, TimeTo):
            passage = durations.first_passage(view, view.setting(aim), holds(duration.goal), holds(duration.counting))
            return durations.Once(passage, Estimate.exact(1.0))
        if isinstance(duration, Stay):
            inside = holds(duration.inside)
            return durations.recurring(view, view.setting(aim), inside, ~inside, inside, is_marked=False)
        _, marked = self._marked_view(duration)
        inside = holds(marked.is_marked)
        counted = inside & holds(duration.counting) if isinstance(duration, Interval) else inside
        return durations.recurring(view, view.setting(aim), inside, holds(marked.is_done), counted, is_marked=True)

    def probabilities(self, times: Floats) -> Estimate:
        return closely(partial(self._probabilities, times), self.tolerance, self._aim)

    def _probabilities(self, times: Floats, aim: Aim) -> Estimate:
        view = self._view
        size = view.graph.size
        setting = view.setting(aim)
        finite = np.unique(times[np.isfinite(times)])
        curve = None
        limit = None
        with view.explaining():
            if len(finite):
                mass = view.start(setting)
                course = setting.course(view.flow, Gains.none(view.flow))
                curve = stacked([mass.probabilities for _ in course.follow(mass, 0.0, finite)])
            if np.isinf(times).any():
                gains = Gains.over_time(Terms.constant(np.arange(size), np.arange(size), 1.0, (size, size)), view.flow)
                is_averaged = np.full(size, view.graph.automaton.is_averaged)
                limit = Start(setting, view.flow, view.start(setting)).limits(gains, is_averaged)
        return at_times(times, finite, curve, limit)
