"""The table of methods. Each entry says how its engine is started, and how its answers are to be taken."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from functools import cached_property

from asna.evaluation.engine import Engine, SolveAlone
from asna.evaluation.exact.choice import engine_for, exact_engine, semi_markov_view, tolerance_of
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.phases.witness import WITNESS_SHARE, Witness
from asna.evaluation.reduced.breadth import is_plainly_larger
from asna.evaluation.reduced.engine import ReducedEngine
from asna.evaluation.reduced.routes import Routes
from asna.evaluation.solution import Request
from asna.generation.graph import StateGraph
from asna.model.automaton import Automaton, Timing
from asna.reduction.fixed_clocks import with_fixed_clocks
from asna.runtime import limits
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import NotApplicable, Options

APPROXIMATE_TOLERANCE = 1e-2  # the default of simulation and of phases: each further digit costs a hundredfold
_NODES_FOR_A_STATE = 10  # a search counts instant states too, and the size of a graph does not
_EXACT_WITNESS_GAIN = 100  # two more digits cost an exact method little, and make its own error negligible


@dataclass
class Task:
    """A model and a request, with what the engines that work on them share."""

    automaton: Automaton
    request: Request
    build_graph: Callable[[int], StateGraph]  # takes the most states allowed
    resources: ExitStack  # closed when the task is done
    routes: Routes
    solve_alone: SolveAlone
    reduced: ReducedEngine | None = field(default=None, init=False)  # once a method has started it
    graph: StateGraph | None = field(default=None, init=False)  # the model's own, once a method has built it
    is_too_large: bool = field(default=False, init=False)  # whether a method has found that it cannot be built

    @cached_property
    def is_small(self) -> bool:
        """Whether the whole graph is so small that it is solved in any case, and its size is reported."""
        most_states = min(limits.SMALL_GRAPH, self.request.max_states)
        tree = self.automaton.tree
        if tree and 2 ** len(tree.events) > most_states:  # its parts are solved sooner than its states are counted
            return False
        if is_plainly_larger(self.automaton, most_states):
            return False
        has_instants = any(event.timing is Timing.INSTANT for event in self.automaton.events)
        most_nodes = min(most_states * (_NODES_FOR_A_STATE if has_instants else 1), self.request.max_states)
        try:
            return self.build_graph(most_nodes).size <= most_states
        except LimitError:
            return False

    @cached_property
    def simulation(self) -> Engine:
        """One for the task, so that a later method can weigh its values against the runs already made."""
        return self.new_simulation(self.request)

    def new_simulation(self, request: Request) -> Engine:
        from asna.evaluation.simulation.engine import SimulationEngine
        from asna.runtime.parallel import mapper_for, on_threads

        if request.states:
            raise UsageError("simulation builds no graph, so it has no --states; ask for P(condition) instead")
        mapper = self.resources.enter_context(mapper_for(request.scheduler, on_threads))
        return SimulationEngine(with_fixed_clocks(self.automaton), _approximate_tolerance(request), request, mapper)


@dataclass(frozen=True)
class Method:
    """`start` takes the task and the most states allowed. It raises `NotApplicable` or `LimitError` to decline."""

    name: str
    start: Callable[[Task, int], Engine] = field(repr=False)
    is_exact: bool = False  # then no rougher method is asked about a value that this one gave
    is_shortcut: bool = False  # then what it refuses or leaves too rough goes on, as if it had not been tried
    weighs_earlier_values: bool = False  # then its answers replace those of the method before it, even if worse


def _approximate_tolerance(request: Request) -> float:
    return request.tolerance or APPROXIMATE_TOLERANCE


def _start_exact(task: Task, max_states: int) -> Engine:
    try:
        if task.reduced and task.reduced.has_outgrown:
            raise LimitError(f"even its reduced model has more than {max_states:,} states")
        task.graph = task.build_graph(max_states)
    except LimitError:
        task.is_too_large = True
        raise
    return engine_for(task.graph, task.request.tolerance, max_states)


def _start_truncation(task: Task, max_states: int) -> Engine:
    from asna.evaluation.truncation.engine import TruncationEngine

    return TruncationEngine(task.automaton, task.request.tolerance, max_states)


def _start_reduced_if_large(task: Task, max_states: int) -> Engine:
    if task.is_small:
        raise NotApplicable("the whole graph is small")
    task.reduced = ReducedEngine(task.routes, task.request.tolerance, max_states, task.solve_alone)
    return task.reduced


def _start_reduced_if_small(task: Task, max_states: int) -> Engine:
    if not task.is_small:
        raise NotApplicable("the reductions have been tried")
    return ReducedEngine(task.routes, task.request.tolerance, max_states)


def _start_semi_markov(task: Task, max_states: int) -> Engine:
    view = semi_markov_view(task.automaton, max_states)
    if view is None:
        return _start_exact(task, max_states)
    return ExactEngine(view, Options(task.request.tolerance or tolerance_of(view)))


def _start_simulation(task: Task, max_states: int) -> Engine:
    return task.simulation


def _phase_engine(task: Task, max_states: int, witness: Witness, defers: bool = False) -> Engine:
    from asna.evaluation.phases.engine import PhaseEngine

    tolerance = _approximate_tolerance(task.request)
    return PhaseEngine(task.automaton, tolerance, task.request.phases, max_states, witness, defers)


def _start_exact_phases(task: Task, max_states: int) -> Engine:
    return _phase_engine(task, max_states, Witness())


def _start_phases(task: Task, max_states: int) -> Engine:
    tolerance = WITNESS_SHARE * _approximate_tolerance(task.request)

    def exact() -> Engine:
        return exact_engine(task.build_graph(max_states), tolerance / _EXACT_WITNESS_GAIN, max_states)

    def simulation() -> Engine:
        return task.new_simulation(replace(task.request, tolerance=tolerance, states=False))

    return _phase_engine(task, max_states, Witness(exact, simulation))


def _start_phases_after_simulation(task: Task, max_states: int) -> Engine:
    return _phase_engine(task, max_states, Witness(lambda: task.simulation), defers=True)


REDUCED = Method("reductions", _start_reduced_if_large, is_exact=True, is_shortcut=True)
REDUCED_AFTER_RENEWAL = Method("reductions", _start_reduced_if_small, is_exact=True, is_shortcut=True)
MARKOV = Method("Markov", _start_exact, is_exact=True)
VARYING = Method("changing rates", _start_exact, is_exact=True)
TRUNCATION = Method("truncation", _start_truncation, is_exact=True)
RENEWAL = Method("renewal", _start_exact, is_exact=True)
SEMI_MARKOV = Method("semi-Markov", _start_semi_markov, is_exact=True)
EXACT_PHASES = Method("exact phases", _start_exact_phases)
PHASES = Method("phases", _start_phases)
SIMULATION = Method("simulation", _start_simulation)
PHASES_AFTER_SIMULATION = Method("phases after simulation", _start_phases_after_simulation, weighs_earlier_values=True)
