"""Carries out a plan: takes its steps in turn, until every indicator has a value within its tolerance."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np

from asna.evaluation import methods
from asna.evaluation.cycles import cycle_warnings, moment_warnings, period_warnings
from asna.evaluation.engine import Engine
from asna.evaluation.indicators import Arithmetic, depends_on_time, questions_of
from asna.evaluation.methods import Method, Task
from asna.evaluation.plan import Plan, Step
from asna.evaluation.reduced.routes import curve_models, has_whole_curve
from asna.evaluation.solution import ROUGH_BUDGET_DIVISOR, Savings, Series, Solution
from asna.evaluation.timescale import default_times
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.model.automaton import Indicator
from asna.reduction.ties import ties_of
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import Estimate, NotApplicable
from asna.solvers.method import FORMULA

_TIME_SCALE_TOLERANCE = 0.2  # the default times are rounded to 1, 2 or 5, so a rough mean life is enough


class Run:
    """One use of a plan."""

    def __init__(self, plan: Plan, task: Task) -> None:
        self._plan = plan
        self._task = task
        self._request = task.request
        self._found: dict[str, Series] = {}
        self._warnings = list(task.automaton.warnings)
        self._solved_graph: StateGraph | None = None
        self._probabilities: Estimate | None = None
        self._savings = Savings()
        self._obstacle = ""  # why the latest method could not do all

    def solution(self) -> Solution:
        engines = self._engines()
        leading = self._leading(engines)
        if not leading:
            raise self._refusal("this model")
        times = self._times(*leading[-1])
        pending = list(self._plan.indicators)
        for method, engine in chain(leading, engines):
            self._take_step(method, engine, pending, times)
            pending = [indicator for indicator in pending if self._is_open(indicator, method)]
            if not pending:
                break
        series = self._series()
        on_cycles = cycle_warnings(self._task.automaton, self._plan.indicators, has_long_run=math.inf in times)
        on_cycles += period_warnings(self._task.automaton)
        on_cycles += moment_warnings(self._task.automaton, times)
        warnings = list(dict.fromkeys([*self._warnings, *_notes(series), *on_cycles]))
        return Solution(self._task.automaton, times, series, self._graph, self._probabilities, warnings, self._savings)

    def default_times(self) -> list[float]:
        """A short grid on the model's own time scale, and then infinity."""
        leading = self._leading(self._engines())
        return self._grid(self._mean_life(*leading[-1]) if leading else math.nan)

    def _leading(self, engines: Iterator[tuple[Method, Engine]]) -> list[tuple[Method, Engine]]:
        """The first, or the first two if the reductions cannot give the time scale. The last one sets it."""
        leading = list(islice(engines, 1))
        is_shortcut = bool(leading) and leading[0][0].is_shortcut
        if is_shortcut and self._request.times is None and has_whole_curve(self._plan.routes):
            leading += islice(engines, 1)
        return leading

    @property
    def _graph(self) -> StateGraph | None:
        return self._solved_graph or self._task.graph

    @property
    def _has_all_values(self) -> bool:
        """Even if some are too rough."""
        return bool(self._found) and len(self._found) == len(self._plan.indicators)

    def _engines(self) -> Iterator[tuple[Method, Engine]]:
        """Those of the steps that apply. Each is started only when the one before has left something open."""
        first_obstacle = ""
        for step in self._plan.steps:
            if self._is_skipped(step):
                continue
            if step.is_last_resort:
                self._warnings.append(f"no exact method applies to all indicators: {first_obstacle}")
            if engine := self._start(step):
                yield step.method, engine
            if not step.method.is_shortcut:
                first_obstacle = first_obstacle or self._obstacle

    def _is_skipped(self, step: Step) -> bool:
        lacks_graph = step.needs_graph and self._graph is None
        return lacks_graph or (step.needs_large_graph and not self._task.is_too_large)

    def _start(self, step: Step) -> Engine | None:
        max_states = min(self._request.max_states, step.max_states or self._request.max_states)
        try:
            return step.method.start(self._task, max_states)
        except NotApplicable as refusal:
            self._obstacle = str(refusal)
        except LimitError:
            if not step.may_be_too_large and not self._has_all_values:
                raise
            self._obstacle = "the graph is too large"
            if step.method is methods.RENEWAL and (ties := ties_of(self._task.automaton)):
                self._obstacle += f", and {ties}"
        return None

    def _take_step(self, method: Method, engine: Engine, pending: list[Indicator], times: Floats) -> None:
        results = self._evaluate(method, engine, pending, times)
        better = {name: new for name, new in results.items() if _supersedes(method, new, self._found.get(name))}
        if self._request.states and self._probabilities is None:
            self._find_probabilities(engine, times)
        elif better or not (self._found or method.is_shortcut):
            self._warnings += engine.warnings
            self._savings += engine.savings
            if self._probabilities is None:  # else the graph must stay the one that they belong to
                self._solved_graph = engine.graph or self._solved_graph
        self._found |= better

    def _is_open(self, indicator: Indicator, method: Method) -> bool:
        series = self._found.get(indicator.name)
        if series is None:
            return True
        return bool(series.shortfall) and (method.is_shortcut or not method.is_exact)

    def _series(self) -> dict[str, Series]:
        for indicator in self._plan.indicators:
            if indicator.name not in self._found:
                raise self._refusal(f"'{indicator.name}'")
        return {indicator.name: self._found[indicator.name] for indicator in self._plan.indicators}

    def _refusal(self, subject: str) -> UsageError:
        method = self._request.method
        return UsageError(f"--method {method} does not apply to {subject}: {self._obstacle}; try --method auto")

    def _times(self, method: Method, engine: Engine) -> Floats:
        if self._request.times is not None:
            return np.array(self._request.times, dtype=float)
        is_timed = any(depends_on_time(indicator.expression) for indicator in self._plan.indicators)
        if is_timed or self._request.states:
            return np.array(self._grid(self._mean_life(method, engine)))
        return np.array([math.inf])

    def _grid(self, mean_life: float) -> list[float]:
        return default_times(self._task.automaton, self._graph, mean_life, curve_models(self._plan.routes))

    def _mean_life(self, method: Method, engine: Engine) -> float:
        """The indicator `mttf`, roughly; nan if there is none."""
        mttf = [indicator for indicator in self._task.automaton.indicators if indicator.name == "mttf"]
        if not mttf:
            return math.nan
        if not method.is_exact:  # a rough engine keeps to the questions that it is first asked, so take another
            budget = self._request.budget // ROUGH_BUDGET_DIVISOR
            rough = replace(self._request, tolerance=_TIME_SCALE_TOLERANCE, budget=budget, states=False)
            engine = self._task.new_simulation(rough)
        found = self._evaluate(method, engine, mttf, np.array([math.inf]))
        return float(found["mttf"].estimate.value[0]) if found else math.nan

    def _evaluate(
        self, method: Method, engine: Engine, indicators: list[Indicator], times: Floats
    ) -> dict[str, Series]:
        """The indicators that the engine can give, refined until they meet its tolerance or it can do no better."""
        found: dict[str, Series] = {}
        while indicators:
            found |= self._evaluate_once(engine, indicators, times)
            shortfalls = {name: series.shortfall for name, series in found.items()}
            behind = [indicator for indicator in indicators if shortfalls.get(indicator.name)]
            if not behind or not engine.refine(max(shortfalls[indicator.name] for indicator in behind)):
                break
            if method.is_exact:  # rough values are all taken anew, so that they stay consistent with each other
                indicators = behind
        return found

    def _evaluate_once(self, engine: Engine, indicators: Sequence[Indicator], times: Floats) -> dict[str, Series]:
        questions = questions_of([indicator.expression for indicator in indicators], times)
        arithmetic = Arithmetic(questions, engine.answer(questions))
        found = {}
        for indicator in indicators:
            try:
                estimate = arithmetic.value(indicator.expression, times)
            except NotApplicable as refusal:
                self._obstacle = str(refusal)
                continue
            estimate = replace(estimate, method=estimate.method or FORMULA)
            is_constant = not depends_on_time(indicator.expression)
            found[indicator.name] = Series(estimate, engine.tolerance, indicator.description, is_constant)
        return found

    def _find_probabilities(self, engine: Engine, times: Floats) -> None:
        try:
            probabilities = engine.probabilities(times)
        except NotApplicable as refusal:
            raise LimitError(f"the state probabilities are out of reach: {refusal}; try --method phases") from None
        self._probabilities = probabilities
        self._solved_graph = engine.graph
        self._warnings += engine.warnings
        is_missed = ~probabilities.meets(engine.tolerance)
        if not is_missed.any():
            return
        worst = probabilities.error[is_missed].max()
        if not worst <= engine.tolerance:
            raise LimitError(f"the state probabilities reached an error of {worst:.1e}, and not the tolerance")
        self._warnings.append(f"the smallest state probabilities have an absolute error only, of up to {worst:.1e}")


def _supersedes(method: Method, new: Series, old: Series | None) -> bool:
    if old is None:
        return True
    if method.weighs_earlier_values:  # if its error is the greater, the two methods disagree, and that must show
        return not np.array_equal(new.estimate.error, old.estimate.error)
    return new.shortfall < old.shortfall


def _notes(series: dict[str, Series]) -> Iterator[str]:
    """Why each odd value is so."""
    for name, entry in series.items():
        estimate = entry.estimate
        is_odd = not np.isfinite(estimate.value).all() or np.any(estimate.excused) or entry.shortfall
        if is_odd and estimate.note:
            yield f"indicator '{name}': {estimate.note}"
        elif np.isnan(estimate.value).any():
            yield f"indicator '{name}': it has no value"
