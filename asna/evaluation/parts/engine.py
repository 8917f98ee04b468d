"""Computes measures of a model from its independent parts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from oxidd.util import DDMemoryError

from asna.evaluation.engine import Answer, Questions
from asna.evaluation.exact.choice import EXACT_TOLERANCE, RENEWAL_TOLERANCE
from asna.evaluation.parts.cubes import within_cubes
from asna.evaluation.parts.lifetime import Lifetime
from asna.evaluation.parts.recurrence import mean_interval, mean_stay
from asna.evaluation.parts.rewards import Gain
from asna.evaluation.parts.solving import PartSolver
from asna.evaluation.parts.system import Subject, Systems
from asna.evaluation.solution import Savings
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.measures import Interval, Measure, Reach, Reward, Statistic, Stay, TimeTo, is_probability
from asna.reduction.formulas import Inseparable
from asna.reduction.goals import end_of
from asna.reduction.independence import Split
from asna.solvers.estimate import TOLERANCE_MARGIN, Estimate, NotApplicable, stacked
from asna.solvers.method import Method, joined

METHOD = Method("independent parts", "bound")

_SECOND_MARGIN = 4  # a second try aims this much lower than the first one's miss calls for, since there is no third
_FINEST_AIM = 1e-13  # the rounding of a few hundred operations


class PartsEngine:
    def __init__(self, split: Split, tolerance: float | None, max_states: int) -> None:
        is_general = any(event.is_general for event in split.automaton.events)
        self.tolerance = tolerance or (RENEWAL_TOLERANCE if is_general else EXACT_TOLERANCE)
        self.warnings: list[str] = []
        self._split = split
        self._max_states = max_states
        self._may_refine = True
        self._aim_at(self.tolerance)

    def _aim_at(self, tolerance: float) -> None:
        self._aim = max(tolerance / TOLERANCE_MARGIN, _FINEST_AIM)
        self._solver = PartSolver(tolerance, len(self._split.parts), self._max_states)
        self._systems = Systems(self._split, self._solver)

    @property
    def graph(self) -> None:
        return None

    @property
    def savings(self) -> Savings:
        return self._solver.savings

    def probabilities(self, times: Floats) -> Estimate:
        raise NotApplicable("the whole graph is not built")

    def refine(self, shortfall: float) -> bool:
        if not self._may_refine or not np.isfinite(shortfall):
            return False
        self._may_refine = False
        self._aim_at(self.tolerance / (_SECOND_MARGIN * shortfall))
        return True

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        return {measure: self._answer(measure, times) for measure, times in questions.items()}

    def within_cubes(self, gain: ex.Expression, cubes: Sequence[ex.Expression], times: Floats) -> Estimate:
        """See `cubes.within_cubes`. May raise `NotApplicable`."""
        found = _tried(lambda: within_cubes(self._systems.of(Subject(gain, shown=tuple(cubes))), times))
        if isinstance(found, NotApplicable):
            raise found
        return found

    def _answer(self, measure: Measure, times: Floats) -> Answer:
        found = _tried(lambda: self._computed(measure, times))
        if isinstance(found, Estimate) and is_probability(measure):
            return replace(found, value=np.minimum(found.value, 1))
        return found

    def _computed(self, measure: Measure, times: Floats) -> Estimate:
        match measure:
            case Reward(until=None):
                gain = self._gain(Subject(measure.gain, completions=measure.completions))
                return {"instant": gain.at, "total": gain.total, "average": gain.average}[measure.over](times)
            case Reach() if end := end_of(measure):
                outcome = ex.apply("not", measure.goal) if measure.negated else measure.goal
                return _at_all(self._gain(Subject(outcome, end)).at(np.array([measure.end]))[0], times)
            case Statistic(subject=TimeTo(goal, counting)) if counting.value is True:
                return self._lifetime(goal).statistic(measure, times)
            case Statistic(function="mean", subject=Stay(inside)):
                return _at_all(mean_stay(self._systems.of(Subject(inside))), times)
            case Statistic(function="mean", subject=Interval(completions, counting)):
                return _at_all(mean_interval(self._systems.of(Subject(counting, completions=completions))), times)
        raise NotApplicable("this measure is not found from independent parts")

    def _gain(self, subject: Subject) -> Gain:
        return Gain(self._systems.of(subject), subject.completions is not None, self._aim, self.tolerance)

    def _lifetime(self, goal: ex.Expression) -> Lifetime:
        system = self._systems.of(Subject(goal, goal))
        if system.diagram.condition(system.gain) != system.ended:
            raise NotApplicable("a failure criterion may stop the parts before the goal")
        return Lifetime(system, self._aim)


def _tried(compute: Callable[[], Estimate]) -> Answer:
    try:
        found = compute()
    except (NotApplicable, Inseparable) as refusal:
        return NotApplicable(*refusal.args)  # anew, so that no traceback keeps a diagram alive
    except DDMemoryError:
        return NotApplicable("the decision diagram of the parts is too large")
    return replace(found, method=joined(METHOD, found.method))


def _at_all(value: Estimate, times: Floats) -> Estimate:
    return stacked([value] * len(times))
