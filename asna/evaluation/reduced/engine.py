"""Computes each measure by the first of its routes that applies."""

from __future__ import annotations

from asna.evaluation.engine import Answer, Engine, Questions, SolveAlone
from asna.evaluation.exact.choice import EXACT_TOLERANCE, engine_for
from asna.evaluation.reduced.graphs import graph_of
from asna.evaluation.reduced.routes import Route, Routes
from asna.evaluation.solution import Savings
from asna.matrices.arrays import Floats
from asna.model.measures import Measure
from asna.solvers.estimate import Estimate, NotApplicable, OverBudget


class ReducedEngine:
    """`solve_alone` takes the independent parts that have no exact solution."""

    def __init__(
        self, routes: Routes, tolerance: float | None, max_states: int, solve_alone: SolveAlone | None = None
    ) -> None:
        self.has_outgrown = False  # whether a reduced model was too large, so that the whole one need not be searched
        self._solve_alone = solve_alone
        self._routes = routes
        self._asked_tolerance = tolerance
        self._max_states = max_states
        self._engines: dict[Route, Engine | NotApplicable] = {}
        self._used: dict[Route, Engine] = {}  # those that gave an answer

    @property
    def graph(self) -> None:
        return None

    @property
    def tolerance(self) -> float:
        return max((engine.tolerance for engine in self._used.values()), default=EXACT_TOLERANCE)

    @property
    def warnings(self) -> list[str]:
        return [warning for engine in self._used.values() for warning in engine.warnings]

    @property
    def savings(self) -> Savings:
        total = Savings()
        for route, engine in self._used.items():
            total += Savings(route.steps, engine.graph.size if engine.graph else 0) + engine.savings
        return total

    def probabilities(self, times: Floats) -> Estimate:
        raise NotApplicable("the whole graph is not built")

    def refine(self, shortfall: float) -> bool:
        can_refine = [engine.refine(shortfall) for engine in self._used.values()]
        return any(can_refine)

    def answer(self, questions: Questions) -> dict[Measure, Answer]:
        answers: dict[Measure, Answer] = dict.fromkeys(questions, NotApplicable("no reduction applies"))
        untried = {measure: list(self._routes.get(measure, ())) for measure in questions}
        while route := next((routes[0] for routes in untried.values() if routes), None):
            asked = {measure: questions[measure] for measure, routes in untried.items() if route in routes[:1]}
            for measure, answer in self._answer_by(route, asked).items():
                if isinstance(answer, Estimate) or route is self._routes[measure][0]:  # the first refusal says most
                    answers[measure] = answer
                untried[measure] = untried[measure][1:] if isinstance(answer, NotApplicable) else []
        return answers

    def _answer_by(self, route: Route, questions: Questions) -> dict[Measure, Answer]:
        if route not in self._engines:
            self._engines[route] = self._started(route)
        engine = self._engines[route]
        if isinstance(engine, NotApplicable):
            return dict.fromkeys(questions, engine)
        own = route.reduced.measures
        answers = engine.answer({own[measure]: times for measure, times in questions.items()})
        if any(isinstance(answer, Estimate) for answer in answers.values()):
            self._used[route] = engine
        return {measure: answers[own[measure]] for measure in questions}

    def _started(self, route: Route) -> Engine | NotApplicable:
        if route.split:
            from asna.evaluation.parts.engine import PartsEngine

            return PartsEngine(route.split, self._asked_tolerance, self._max_states, self._solve_alone)
        if not route.steps:
            return NotApplicable("no reduction applies")
        try:
            graph = graph_of(route.reduced.automaton, self._max_states)
        except OverBudget as refusal:
            self.has_outgrown = True
            return NotApplicable(*refusal.args)
        try:
            return engine_for(graph, self._asked_tolerance, self._max_states)
        except NotApplicable as refusal:
            return NotApplicable(*refusal.args)
