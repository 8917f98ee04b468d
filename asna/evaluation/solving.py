"""The door of evaluation: a model, and the questions that can be put to it."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from asna.evaluation.exact.choice import tolerance_of
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.exact.processes import view_of
from asna.evaluation.methods import Task
from asna.evaluation.plan import Plan, make_plan
from asna.evaluation.running import Run
from asna.evaluation.solution import Request, Solution
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.generation.space import Space
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton, Indicator
from asna.model.names import known_name
from asna.reduction.fixed_clocks import with_fixed_clocks
from asna.reduction.phases import expand_phases
from asna.runtime import limits
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import NotApplicable, Options

MOST_MATRIX_STATES = 500  # the whole matrix costs one solution for each state
FEWEST_ARCS_TO_RERATE = 300  # a smaller graph is searched anew sooner than its rates are compiled


class Analysis:
    """A model and its graph, built when first needed.

    `like` is the state space of the same model with other parameters. It is used again if only rates differ.
    """

    def __init__(self, automaton: Automaton, like: Space | None = None) -> None:
        self.automaton = automaton
        self._like = like
        self._graph: StateGraph | None = None

    @property
    def is_general(self) -> bool:
        """Whether some clock has a law that phases cannot represent exactly."""
        return any(event.is_general for event in self.automaton.events)

    @property
    def space(self) -> Space | None:
        """What to pass as `like` for the next choice of parameters."""
        return self._graph.space if self._graph else self._like

    def graph(self, max_states: int = limits.STATES) -> StateGraph:
        """With phases for the phase-type laws. General clocks stay clocks."""
        if self._graph is None or self._graph.size > max_states:
            expanded = expand_phases(self.automaton)
            self._graph = StateGraph(self._rerated(expanded) or explore(expanded, max_states))
        return self._graph

    def fits(self, max_states: int) -> bool:
        """Whether the graph has at most so many states. If so, it is kept."""
        try:
            return self.graph(max_states).size <= max_states
        except LimitError:
            return False

    def _rerated(self, expanded: Automaton) -> Space | None:
        if self._like is None or expanded.varies or self._like.automaton.varies:
            return None
        if len(self._like.arcs.rates) <= FEWEST_ARCS_TO_RERATE:
            return None
        from asna.generation.native.search import rerate

        return rerate(self._like, expanded)

    def chosen(self, only: tuple[str, ...] | None) -> list[Indicator]:
        """The indicators of these names, each once; or all."""
        if only is None:
            return list(self.automaton.indicators)
        by_name = {indicator.name: indicator for indicator in self.automaton.indicators}
        names = dict.fromkeys(known_name(name, by_name, "indicator") for name in only)
        return [by_name[name] for name in names]

    def plan(self, request: Request) -> Plan:
        """What `solve` would try. Making it builds no graph."""
        return make_plan(self._solved_by(request).automaton, self.chosen(request.only), request)

    def _solved_by(self, request: Request) -> Analysis:
        """Beside general clocks, or for a method that is made for them, a calendar is one more clock."""
        wants_phases = request.phases or request.method == "phases"
        needs_clocks = not wants_phases and (self.is_general or request.method in ("renewal", "simulate"))
        return self.with_fixed_clocks if needs_clocks and self.automaton.has_calendars else self

    @cached_property
    def with_fixed_clocks(self) -> Analysis:
        return Analysis(with_fixed_clocks(self.automaton))

    def solve(self, request: Request) -> Solution:
        with self._run(request) as run:
            return run.solution()

    def default_times(self, request: Request) -> list[float]:
        """A short grid on the model's own time scale, and then infinity."""
        with self._run(replace(request, only=None, times=None)) as run:
            return run.default_times()

    @contextmanager
    def _run(self, request: Request) -> Iterator[Run]:
        # Overflow and 0 / 0 are expected on the way. They end up in a value's error or its note.
        with np.errstate(all="ignore"), ExitStack() as resources:
            plan = self.plan(request)
            solved = self._solved_by(request)
            solve_alone = partial(_solve_alone, request)
            yield Run(plan, Task(solved.automaton, request, solved.graph, resources, plan.routes, solve_alone))

    def transition_probabilities(self, request: Request) -> Floats:
        """G_ij(t), with shape (times, states, states). The tolerance is absolute."""
        try:
            view = view_of(self.graph(min(request.max_states, MOST_MATRIX_STATES)))
            tolerance = request.tolerance or tolerance_of(view)
            with np.errstate(all="ignore"):
                matrix = ExactEngine(view, Options(tolerance)).transition_probabilities(np.array(request.times))
        except NotApplicable as refusal:
            raise UsageError(f"no exact method applies: {refusal}") from None
        except LimitError:
            message = f"the whole matrix is given for {MOST_MATRIX_STATES} states at most; set a start"
            raise LimitError(message) from None
        worst = matrix.error.max()
        if not worst <= tolerance:
            raise LimitError(f"the matrix reached an error of {worst:.1e}, and not the tolerance")
        return matrix.value


def _solve_alone(request: Request, automaton: Automaton, times: Floats, tolerance: float | None) -> Solution:
    own = replace(request, times=tuple(times.tolist()), only=None, tolerance=tolerance or request.tolerance)
    return Analysis(automaton).solve(own)
