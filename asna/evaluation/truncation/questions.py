"""Which kind of bound serves which measure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from asna.evaluation.truncation.bounds import Bounds
from asna.evaluation.truncation.finite_times import FiniteTimes
from asna.evaluation.truncation.held import HeldChain
from asna.evaluation.truncation.long_run import LongRun
from asna.evaluation.truncation.outside import Outside
from asna.matrices.arrays import Floats
from asna.model.expressions import TRUE
from asna.model.laws import Law
from asna.model.measures import Measure, Reach, Reward, Statistic, TimeTo, Waiting, is_probability
from asna.reduction.drift.certificate import NoProof
from asna.solvers.estimate import NotApplicable


class Question(NamedTuple):
    """A measure at finite times, or else at infinity alone. One that does not depend on time is asked at infinity."""

    measure: Measure
    times: tuple[float, ...]

    @property
    def horizon(self) -> float:
        """The latest time that matters."""
        return self.measure.end if isinstance(self.measure, Reach) else max(self.times)


def bounds_for(questions: Sequence[Question], chain: HeldChain, outside: Outside) -> dict[Question, Bounds]:
    finite_times = FiniteTimes(chain, outside)
    long_run = LongRun(chain, outside)
    found = {}
    # The proofs come first, since their cores may call for a new chain.
    for question in sorted(questions, key=lambda question: -question.horizon):
        try:
            if question.horizon < math.inf:
                finite_times.prepare(_curves_among(questions))
            bounds = _bounds(question, finite_times, long_run)
        except (NoProof, NotApplicable) as failure:
            bounds = Bounds.unknown(str(failure))
        found[question] = bounds.within(0, 1) if is_probability(question.measure) else bounds
    return found


def _curves_among(questions: Sequence[Question]) -> dict[Reward, Floats]:
    return {
        measure: np.array(times) for measure, times in questions if isinstance(measure, Reward) and times[0] < math.inf
    }


def _bounds(question: Question, finite_times: FiniteTimes, long_run: LongRun) -> Bounds:
    measure = question.measure
    times = np.array(question.times)
    if isinstance(measure, Reward):
        return finite_times.reward(measure, times) if times[0] < math.inf else long_run.reward(measure)
    if isinstance(measure, Reach):
        is_timeless = measure.start == 0 and measure.end == math.inf
        return long_run.reach(measure) if is_timeless else finite_times.reach(measure)
    assert isinstance(measure, Statistic) and not isinstance(measure.subject, Law)
    function = measure.function
    duration = measure.subject
    assert not isinstance(duration, Waiting)
    if function == "mean" or (function == "moment" and measure.argument and measure.argument.value == 1):
        return long_run.mean(duration)
    if isinstance(duration, TimeTo):
        if function in ("quantile", "laplace") or times[0] < math.inf:
            return finite_times.statistic(measure, duration, times)
        if function in ("cdf", "survival"):
            return long_run.reach(Reach(hold=TRUE, goal=duration.goal, negated=function == "survival"))
        if function == "pdf":
            return Bounds.between(0, 0)
    raise NotApplicable(f"truncation has no bounds for '{function}' of this duration")
