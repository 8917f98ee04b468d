"""Builds the graph of each independent part, reduced further where it is large. Like parts are solved once."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from asna.evaluation.exact.choice import exact_engine
from asna.evaluation.parts.classes import Classes
from asna.evaluation.parts.marginal import Marginal
from asna.evaluation.parts.rough import RoughClasses, RoughPart
from asna.evaluation.parts.steady import SteadyMarginal
from asna.evaluation.reduced.graphs import graph_of
from asna.evaluation.solution import Savings, Solution
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.expressions import Expression
from asna.model.measures import Completions, Measure, Reward, Statistic, TimeTo
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.formulas import Atom
from asna.reduction.goals import stopped_at_goal
from asna.reduction.independence import Split
from asna.reduction.reduced import Reduced
from asna.reduction.sizes import most_states_of
from asna.reduction.smallest import smallest
from asna.solvers.estimate import TOLERANCE_MARGIN, NotApplicable, Options

_FEW_STATES = 64  # a part that has no more is not worth reducing
_FINEST_AIM = 1e-14  # the rounding of a few dozen operations


class Demands(NamedTuple):
    """What a measure asks of one part."""

    atoms: Sequence[Atom]
    criteria: Sequence[Expression]  # the failure criteria that read no other part
    goals: Sequence[Expression]  # likewise, of the conditions that end the measure
    completions: Completions | None


class _Solved(NamedTuple):
    automaton: Automaton
    marginal: Marginal


class PartSolver:
    """`tolerance` is that of the whole, in which the errors of `count` parts add up.

    `solve_roughly` takes the parts that have no exact solution. Without it they are refused.
    """

    def __init__(
        self,
        tolerance: float,
        count: int,
        max_states: int,
        solve_roughly: Callable[[Automaton, Floats], Solution] | None,
    ) -> None:
        self._savings = Savings()
        self._solve_roughly = solve_roughly
        self._rough: dict[Hashable, RoughPart] = {}
        self._tolerance = tolerance
        self._count = count
        self._max_states = max_states
        self._prints = Fingerprints()
        self._solved: dict[Hashable, _Solved] = {}

    @property
    def rough_solutions(self) -> list[Solution]:
        return [solution for part in self._rough.values() for solution in part.solutions]

    @property
    def savings(self) -> Savings:
        total = self._savings
        for solution in self.rough_solutions:
            total += _within_a_part(solution.savings.reductions, solution.solved_states)
        return total

    def classes(self, split: Split, part: int, demands: Demands) -> Classes:
        shown = {atom: Reward(over="instant", gain=atom.expression) for atom in demands.atoms}
        counted = Reward(over="instant", gain=ex.ONE, completions=demands.completions)
        reduced = _model_of(split, part, [*shown.values(), counted], demands)
        atoms = {atom: _reward(reduced, measure).gain for atom, measure in shown.items()}
        key = self._prints.of_model(reduced.automaton)
        if key not in self._solved and key not in self._rough:
            self._begin(key, reduced)
        if key in self._rough:
            if demands.completions:
                raise NotApplicable("a part has no exact solution")
            return RoughClasses.of_part(part, self._rough[key], atoms)
        solved = self._solved[key]
        completions = _renamed(_reward(reduced, counted).completions, reduced.automaton, solved.automaton)
        return Classes.of(part, solved.marginal, atoms, completions)

    def _begin(self, key: Hashable, reduced: Reduced) -> None:
        try:
            marginal = self._marginal(graph_of(reduced.automaton, self._max_states))
        except NotApplicable:
            if self._solve_roughly is None:
                raise
            self._rough[key] = RoughPart(reduced.automaton, self._solve_roughly)
            self._savings += _within_a_part(reduced.steps, 0)
            return
        self._solved[key] = _Solved(reduced.automaton, marginal)
        self._savings += _within_a_part(reduced.steps, marginal.graph.size)

    def _marginal(self, graph: StateGraph) -> Marginal:
        """Digits are dear under general clocks and changing rates. Such parts get more if the result lacks them."""
        aim = self._tolerance / TOLERANCE_MARGIN
        if graph.automaton.varies:
            from asna.evaluation.parts.varying import VaryingMarginal
            from asna.evaluation.varying.view import VaryingView

            return VaryingMarginal(VaryingView(graph), aim)
        view = exact_engine(graph, self._tolerance, self._max_states).view
        aim /= 1 if view.process.clocks else self._count
        return SteadyMarginal(view, view.process, Options(max(aim, _FINEST_AIM)))


def _within_a_part(reductions: Sequence[str], states: int) -> Savings:
    return Savings(tuple(f"within a part, {words}" for words in reductions), states)


def _model_of(split: Split, part: int, measures: list[Measure], demands: Demands) -> Reduced:
    passage = Statistic(function="mean", subject=TimeTo(ex.any_of(demands.goals)))
    own = split.model_of(part, [*measures, passage], demands.criteria)
    stopped = stopped_at_goal(own.automaton, [own.measures[passage]]) if demands.goals else None
    reduced = Reduced((stopped or own).automaton, {measure: own.measures[measure] for measure in measures})
    if most_states_of(reduced.automaton) <= _FEW_STATES:
        return reduced
    return reduced.then(smallest(reduced.automaton, reduced.own_measures))


def _reward(reduced: Reduced, given: Reward) -> Reward:
    own = reduced.measures[given]
    assert isinstance(own, Reward)
    return own


def _renamed(completions: Completions | None, model: Automaton, twin: Automaton) -> Completions | None:
    """By the names of the same events in a like part."""
    if completions is None:
        return None
    pairs = zip(model.events, twin.events, strict=True)
    names = frozenset(other.counted_name for event, other in pairs if event.counted_name in completions.events)
    return replace(completions, events=names)
