"""The best parameters under constraints, and how far the errors of the values let that be claimed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from asna.evaluation.solution import Request, Series, Solution
from asna.evaluation.solving import Analysis
from asna.language.template import Template
from asna.runtime.errors import UsageError
from asna.studies.optimisation.problem import OBJECTIVE, Problem
from asna.studies.optimisation.search import search
from asna.studies.optimisation.trials import Trial, Trials

_ROUGH_TOLERANCE = 1e-4  # an objective held to no more than this cannot rank close points; a rough choice


@dataclass(frozen=True)
class Optimised:
    problem: Problem
    best: Trial
    solution: Solution  # at the best point, with the model's own indicators too
    trials: list[Trial]
    is_global: bool
    warnings: list[str]

    @property
    def on_bounds(self) -> list[str]:
        """The parameters that the best point has at an end of their ranges."""
        names = []
        for name, own in self.problem.ranges.items():
            if own.low < own.high and self.best.point[name] in (own.low, own.high):
                names.append(name)
        return names

    @property
    def indicators(self) -> dict[str, Series]:
        """The model's own, at the best point."""
        added = self.problem.indicators
        return {name: series for name, series in self.solution.indicators.items() if name not in added}


def find_optimum(template: Template, problem: Problem, request: Request) -> Optimised:
    template = template.with_indicators(problem.indicators)
    trials = Trials(template, problem, request)
    is_exhaustive = search(problem, trials, request.seed)
    if trials.best.solution is None:
        raise trials.errors[0]
    if trials.best.cost == math.inf:
        raise UsageError("the objective is undefined or infinite at every point tried; check --time")
    solution = Analysis(template.with_parameters(trials.best.point).bind()).solve(replace(request, only=None))

    doubts = _failures(trials) + _unknown_values(trials)
    is_precise = solution.indicators[OBJECTIVE].tolerance < _ROUGH_TOLERANCE
    if is_exhaustive and is_precise and not doubts:
        doubts += _rivals(problem, trials)
    doubts += _unsure_constraints(problem, trials.best)
    is_global = is_exhaustive and is_precise and not doubts
    return Optimised(problem, trials.best, solution, trials.tried, is_global, doubts + solution.warnings)


def _failures(trials: Trials) -> list[str]:
    if not trials.errors:
        return []
    first = str(trials.errors[0]).splitlines()[0]
    return [f"{len(trials.errors)} points could not be solved; the first: {first}"]


def _unknown_values(trials: Trials) -> list[str]:
    """A warning about the points at which the objective or a constraint has no sure digit."""
    remarks = []
    for trial in trials.tried:
        estimates = [series.estimate for series in trial.solution.indicators.values()] if trial.solution else []
        if unknown := [estimate for estimate in estimates if not math.isfinite(estimate.error[0])]:
            remarks.append(", where ".join(filter(None, [_point_of(trial), unknown[0].note])))
    return [f"{len(remarks)} points have values with no sure digit; the first: {remarks[0]}"] if remarks else []


def _point_of(trial: Trial) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in trial.point.items())


def _rivals(problem: Problem, trials: Trials) -> list[str]:
    """A warning about the first, if there is any."""
    best = trials.best
    for trial in trials.tried:
        if trial is not best and _may_beat(problem, trial, best):
            return [f"the errors of the values leave open whether {_point_of(trial)} is feasible and better"]
    return []


def _may_beat(problem: Problem, trial: Trial, best: Trial) -> bool:
    """Whether a point that lost may, within its errors, be feasible and better by more than the tolerance."""
    if _is_surely_infeasible(problem, trial):
        return False
    if not best.is_feasible:
        return True
    assert best.solution
    objective = trial.interval(OBJECTIVE)
    least_cost = -objective.most if problem.is_maximum else objective.least
    tolerance = best.solution.indicators[OBJECTIVE].tolerance
    return least_cost < best.cost - 2 * tolerance * abs(best.cost)  # one tolerance for each of the two values


def _is_surely_infeasible(problem: Problem, trial: Trial) -> bool:
    for constraint, slack in zip(problem.constraints, trial.slacks, strict=True):
        margin = trial.margin(constraint)
        may_be_met = margin.most >= 0 and margin.least < margin.most
        if slack < 0 and not may_be_met:
            return True
    return False


def _unsure_constraints(problem: Problem, best: Trial) -> list[str]:
    if not best.is_feasible:
        return []
    return [
        f"the constraint '{constraint.text}' is met by less than the error of its values, so it may be broken"
        for constraint in problem.constraints
        if best.margin(constraint).least < 0
    ]
