"""Computes measures of a model from its independent parts."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from oxidd.util import DDMemoryError

from asna.evaluation.engine import Answer, Questions, SolveAlone
from asna.evaluation.exact.choice import EXACT_TOLERANCE, RENEWAL_TOLERANCE
from asna.evaluation.exact.rewards import at_times
from asna.evaluation.parts.cubes import within_cubes
from asna.evaluation.parts.lifetime import Lifetime
from asna.evaluation.parts.recurrence import mean_interval, mean_stay
from asna.evaluation.parts.rewards import Gain
from asna.evaluation.parts.solving import PartSolver
from asna.evaluation.parts.system import Subject, Systems
from asna.evaluation.solution import Savings, Solution
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.measures import Interval, Measure, Reach, Reward, Statistic, Stay, TimeTo, is_probability, reads_time
from asna.model.timed.shapes import changes_smoothly
from asna.reduction.formulas import Inseparable
from asna.reduction.goals import end_of
from asna.reduction.independence import Split
from asna.solvers.estimate import TOLERANCE_MARGIN, Estimate, NotApplicable, stacked
from asna.solvers.method import Method, joined

METHOD = Method("independent parts", "bound")

_SECOND_MARGIN = 4  # a second try aims this much lower than the first one's miss calls for, since there is no third
_SECOND_ROUGH_MARGIN = 1.5  # the same for rough parts, whose work grows with its square
_FINEST_AIM = 1e-13  # the rounding of a few hundred operations


class PartsEngine:
    """`solve_alone` takes the parts that have no exact solution. Their tolerance then becomes that of the whole."""

    def __init__(
        self, split: Split, tolerance: float | None, max_states: int, solve_alone: SolveAlone | None = None
    ) -> None:
        self._exact_tolerance = tolerance or _default_tolerance(split.automaton)
        self._rough_tolerance = 0.0
        self._solve_alone = solve_alone
        self._split = split
        self._max_states = max_states
        self._may_refine = True
        self._aim_lower(1.0)

    def _aim_lower(self, divisor: float) -> None:
        tolerance = self._exact_tolerance / divisor
        self._aim = max(tolerance / TOLERANCE_MARGIN, _FINEST_AIM)
        solve_roughly = partial(self._solved_roughly, divisor) if self._solve_alone else None
        self._solver = PartSolver(tolerance, len(self._split.parts), self._max_states, solve_roughly)
        self._systems = Systems(self._split, self._solver)

    def _solved_roughly(self, divisor: float, automaton: Automaton, times: Floats) -> Solution:
        assert self._solve_alone
        tolerance = self._rough_tolerance / divisor if divisor > 1 else None
        solution = self._solve_alone(automaton, times, tolerance)
        self._rough_tolerance = max(self._rough_tolerance, *(own.tolerance for own in solution.indicators.values()))
        return solution

    @property
    def tolerance(self) -> float:
        return max(self._exact_tolerance, self._rough_tolerance)

    @property
    def warnings(self) -> list[str]:
        """Those of the rough parts, without the names of indicators that the user never declared."""
        remarks = (warning for solution in self._solver.rough_solutions for warning in solution.warnings)
        return ["in a part, " + re.sub(r"^indicator '\d+': ", "", remark) for remark in remarks]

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
        self._aim_lower(shortfall * (_SECOND_ROUGH_MARGIN if self._rough_tolerance else _SECOND_MARGIN))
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
            case Reward(until=None) if not reads_time(measure):
                return self._reward(measure, times)
            case Reach() if end := end_of(measure):
                outcome = ex.apply("not", measure.goal) if measure.negated else measure.goal
                return _at_all(self._gain(Subject(outcome, end)).at(np.array([measure.end]))[0], times)
            case Statistic(subject=TimeTo(goal, counting)) if counting.value is True:
                return self._lifetime(goal).statistic(measure, times)
            case Statistic(function="mean", subject=Stay(inside)):
                return _at_all(mean_stay(self._systems.of(Subject(inside)), self._aim), times)
            case Statistic(function="mean", subject=Interval(completions, counting)):
                return _at_all(
                    mean_interval(self._systems.of(Subject(counting, completions=completions)), self._aim), times
                )
        raise NotApplicable("this measure is not found from independent parts")

    def _reward(self, reward: Reward, times: Floats) -> Estimate:
        gain = self._gain(Subject(reward.gain, completions=reward.completions))
        if reward.over != "instant":
            return gain.total(times) if reward.over == "total" else gain.average(times)
        if self._split.automaton.is_averaged or np.isfinite(times).all() or not gain.may_swing:
            return gain.at(times)
        finite = times[np.isfinite(times)]
        return at_times(times, finite, gain.at(finite) if len(finite) else None, gain.swinging_limit())

    def _gain(self, subject: Subject) -> Gain:
        return Gain(self._systems.of(subject), subject.completions is not None, self._aim, self._exact_tolerance)

    def _lifetime(self, goal: ex.Expression) -> Lifetime:
        system = self._systems.of(Subject(goal, goal))
        if system.diagram.condition(system.gain) != system.ended:
            raise NotApplicable("a failure criterion may stop the parts before the goal")
        return Lifetime(system, self._aim)


def _default_tolerance(automaton: Automaton) -> float:
    is_general = any(event.is_general for event in automaton.events)
    return RENEWAL_TOLERANCE if is_general or changes_smoothly(automaton) else EXACT_TOLERANCE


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
