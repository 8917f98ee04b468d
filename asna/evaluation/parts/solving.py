"""Builds the graph of each independent part, reduced further where it is large. Like parts are solved once."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

from asna.evaluation.exact.choice import exact_engine
from asna.evaluation.parts.classes import Classes
from asna.evaluation.parts.marginal import Marginal
from asna.evaluation.reduced.graphs import graph_of
from asna.evaluation.solution import Savings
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
from asna.solvers.estimate import TOLERANCE_MARGIN, Options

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
    """`tolerance` is that of the whole, in which the errors of `count` parts add up."""

    def __init__(self, tolerance: float, count: int, max_states: int) -> None:
        self.savings = Savings()
        self._tolerance = tolerance
        self._count = count
        self._max_states = max_states
        self._prints = Fingerprints()
        self._solved: dict[Hashable, _Solved] = {}

    def classes(self, split: Split, part: int, demands: Demands) -> Classes:
        shown = {atom: Reward(over="instant", gain=atom.expression) for atom in demands.atoms}
        counted = Reward(over="instant", gain=ex.ONE, completions=demands.completions)
        reduced = _model_of(split, part, [*shown.values(), counted], demands)
        solved = self._solution_of(reduced)
        atoms = {atom: _reward(reduced, measure).gain for atom, measure in shown.items()}
        completions = _renamed(_reward(reduced, counted).completions, reduced.automaton, solved.automaton)
        return Classes.of(part, solved.marginal, atoms, completions)

    def _solution_of(self, reduced: Reduced) -> _Solved:
        key = self._prints.of_model(reduced.automaton)
        if key not in self._solved:
            graph = graph_of(reduced.automaton, self._max_states)
            view = exact_engine(graph, self._tolerance, self._max_states).view
            # Digits are dear under general clocks, so those parts get more only when the result lacks them.
            aim = self._tolerance / TOLERANCE_MARGIN / (1 if view.process.clocks else self._count)
            marginal = Marginal(view, view.process, Options(max(aim, _FINEST_AIM)))
            self._solved[key] = _Solved(reduced.automaton, marginal)
            self.savings += Savings(tuple(f"within a part, {words}" for words in reduced.steps), graph.size)
        return self._solved[key]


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
    names = frozenset(other.name for event, other in pairs if event.name in completions.events)
    return replace(completions, events=names)
