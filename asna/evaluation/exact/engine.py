"""Computes measures on a graph, by the Markov or the renewal solvers."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np

from asna.evaluation.engine import Answer, Questions
from asna.evaluation.exact.durations import Durations
from asna.evaluation.exact.markov_view import MarkovView
from asna.evaluation.exact.reaching import chance_to_reach
from asna.evaluation.exact.rewards import AT_A_TIME, Rewards, Valuer, at_times
from asna.evaluation.exact.rounding import rounding_of_rates
from asna.evaluation.exact.waits import Waits
from asna.evaluation.exact.workspace import Workspace
from asna.evaluation.solution import Savings
from asna.matrices.arrays import Floats
from asna.model.measures import Measure, Reach, Reward, Statistic, Waiting, is_probability, reads_time
from asna.solvers.estimate import Estimate, NotApplicable, Options, stacked
from asna.solvers.solver import Solver

_MARGIN = 16  # solvers aim this much below the tolerance, which leaves room for arithmetic on their results
_SECOND_MARGIN = 4  # a second try aims this much lower than the first one's miss calls for, since there is no third
_FINEST_AIM = 1e-14  # the rounding of a few dozen operations
_FAR_OFF = 100  # tolerances; a smaller miss may come from errors that add up, which a lower aim does mend


class ExactEngine:
    """`valuer` gives the gains of rewards, in place of the graph's own values."""

    def __init__(self, view: MarkovView, options: Options, valuer: Valuer | None = None) -> None:
        self.view = view
        self.graph = view.graph
        self.tolerance = options.tolerance
        self.warnings: list[str] = []
        self.savings = Savings()
        self._valuer = valuer or view.graph.space.evaluate
        self._may_refine = True
        self._given_up: dict[tuple[Measure, bytes], Answer] = {}
        self._aim_at(replace(options, tolerance=options.tolerance / _MARGIN))

    def _aim_at(self, options: Options) -> None:
        self._workspace = Workspace(self.view, options, self.warnings)
        self._rewards = Rewards(self._workspace, self._valuer, self.tolerance)
        self._durations = Durations(self._workspace)
        self._waits = Waits(self._workspace, self.warnings)

    def refine(self, shortfall: float) -> bool:
        if not self._may_refine or not np.isfinite(shortfall):
            return False
        self._may_refine = False
        options = self._workspace.options
        aim = options.tolerance / (_SECOND_MARGIN * shortfall)
        self._aim_at(replace(options, tolerance=max(aim, _FINEST_AIM)))
        return True

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        """Refining serves the arithmetic on measures. One that missed the tolerance by itself would only miss again."""
        keys = {measure: (measure, times.tobytes()) for measure, times in questions.items()}
        answers = {measure: self._given_up[key] for measure, key in keys.items() if key in self._given_up}
        remaining = {measure: times for measure, times in questions.items() if measure not in answers}
        for measure, answer in self._computed(remaining).items():
            if isinstance(answer, NotApplicable):
                answers[measure] = answer
                continue
            if is_probability(measure) and not np.iscomplexobj(answer.value):
                answer = replace(answer, value=np.minimum(answer.value, 1))
            answers[measure] = answer.widened(self._rounding_of_rates)
            if not answer.meets(_FAR_OFF * self.tolerance).all():
                self._given_up[keys[measure]] = answers[measure]
        return {measure: answers[measure] for measure in questions}

    def _computed(self, questions: Questions) -> dict[Measure, Answer]:
        together = {
            measure: times
            for measure, times in questions.items()
            if isinstance(measure, Reward) and measure.until is None and not reads_time(measure)
        }
        answers: dict[Measure, Answer] = {}
        try:
            answers.update(self._rewards.values(together).items())
        except NotApplicable as refusal:
            answers.update(dict.fromkeys(together, refusal))
        for measure, times in questions.items():
            if measure in answers:
                continue
            try:
                answers[measure] = self._computed_alone(measure, times)
            except NotApplicable as refusal:
                answers[measure] = refusal
        return answers

    def _computed_alone(self, measure: Measure, times: Floats) -> Estimate:
        if reads_time(measure) or (isinstance(measure, Statistic) and isinstance(measure.subject, Waiting)):
            return self._on_a_graph_of_its_own(measure, times)
        if isinstance(measure, Statistic):
            return self._durations.statistic(measure, times)
        if isinstance(measure, Reach):
            value = chance_to_reach(self._workspace, measure)
        else:
            assert isinstance(measure, Reward) and measure.until
            value = self._rewards.total_until(measure, measure.until)
        return stacked([value] * len(times))

    def _on_a_graph_of_its_own(self, measure: Measure, times: Floats) -> Estimate:
        graph = self.view.graph
        if np.iscomplexobj(graph.arcs.rates):
            raise NotApplicable("a wait, or a gain that reads the time, is not differentiated")
        if isinstance(measure, Statistic):
            return self._waits.statistic(measure, times)
        from asna.evaluation.varying.engine import VaryingEngine

        [answer] = VaryingEngine(graph, self._workspace.options.tolerance * _MARGIN).answer({measure: times}).values()
        if isinstance(answer, NotApplicable):
            raise answer
        return answer

    @cached_property
    def _rounding_of_rates(self) -> float:
        return rounding_of_rates(self.view.graph.automaton)

    def probabilities(self, times: Floats) -> Estimate:
        """P_k(t): shape (times, states)."""
        return self._probabilities_by(self._workspace.solver, times)

    def transition_probabilities(self, times: Floats) -> Estimate:
        """G_ij(t), with the general clocks new in state i: shape (times, states, states)."""
        process = self.view.process
        rows = []
        for start in np.eye(process.size):
            solver = self._workspace.solver_of(replace(process, start=start))
            rows.append(self._probabilities_by(solver, times))
        whole = stacked(rows)
        return Estimate(whole.value.swapaxes(0, 1), whole.error.swapaxes(0, 1), whole.method)

    def expected(self, gains: Floats, times: Floats) -> Estimate:
        """The means of non-negative rows of values over the states: shape (times, rows)."""
        rewards = np.array([self.view.process.per_time(row) for row in gains])
        return _over_time(self._workspace.solver, rewards, times)

    def _probabilities_by(self, solver: Solver, times: Floats) -> Estimate:
        activity = _over_time(solver, None, times)
        return activity[:, self.view.process.firings :]


def _over_time(solver: Solver, rewards: Floats | None, times: Floats) -> Estimate:
    finite = np.unique(times[np.isfinite(times)])
    curve = solver.transient(finite, rewards)[AT_A_TIME] if len(finite) else None
    limit = solver.long_run(rewards) if np.isinf(times).any() else None
    return at_times(times, finite, curve, limit)
