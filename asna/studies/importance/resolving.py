"""The importance of basic events that are not independent, by solving the model twice more for each.

Once the event is impossible, and once it has occurred at the start and is never mended. For independent events these
give P(top | up) and P(top | down). Birnbaum and Fussell–Vesely are then differences, which carry the errors of both
terms; a small one is held to the absolute error of a larger one, as a small elasticity is in `sensitivity`.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from asna.evaluation.solution import Request
from asna.evaluation.solving import Analysis
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Event, Indicator, Situation
from asna.model.expressions import Expression
from asna.model.measures import Reward
from asna.reduction.relevance import relevant_part
from asna.runtime import progress
from asna.solvers.estimate import Estimate
from asna.studies.importance.measures import Measures, RatedPart, Rating, ratio
from asna.studies.importance.units import basic_events, sound_value, variable

_SMALL_SHARE = 0.01  # of P(top): a smaller difference is allowed the error of one of this size
_ROUGHEST = 0.2  # of default tolerances: beyond this not even a ranking is left


class _Solver:
    """Gives the probability of a condition in one model after another."""

    def __init__(self, request: Request) -> None:
        self.tolerance = 0.0  # the roughest so far
        self.warnings: list[str] = []
        self._request = replace(request, only=None, states=False)

    def probability(self, automaton: Automaton, condition: Expression) -> Estimate:
        reward = Reward(over="instant", gain=condition)
        model = replace(relevant_part(automaton, [reward]), indicators=(Indicator("P", reward),))
        with progress.listening(None):
            solution = Analysis(model).solve(self._request)
        [series] = solution.indicators.values()
        self.tolerance = max(self.tolerance, series.tolerance)
        # Remarks on the indicator would speak of one that the user never declared.
        self.warnings += [warning for warning in solution.warnings if not warning.startswith("indicator")]
        return series.estimate


def rating_by_solving(automaton: Automaton, condition: Expression, request: Request) -> Rating:
    """The request has its times."""
    solver = _Solver(replace(request, tolerance=request.tolerance and request.tolerance * _SMALL_SHARE))
    top = solver.probability(automaton, condition)
    unstopped = replace(automaton, criteria=())
    events = basic_events(automaton)
    found = {}
    for index, (name, failed) in events.items():
        if_up = solver.probability(_pinned(automaton, index, sound_value(failed)), condition)
        if_down = solver.probability(_pinned(automaton, index, failed), condition)
        own = solver.probability(unstopped, ex.apply("eq", variable(automaton, index), ex.constant(failed)))
        found[name] = (if_up, if_down, own)
        progress.report("solving again for each event", len(found), len(events))
    tolerance = request.tolerance or min(solver.tolerance / _SMALL_SHARE, _ROUGHEST)
    parts = [RatedPart(name, _measures(top, *own, tolerance)) for name, own in found.items()]
    return Rating(top, parts, tolerance, solver.warnings)


def _measures(top: Estimate, if_up: Estimate, if_down: Estimate, probability: Estimate, tolerance: float) -> Measures:
    allowed = tolerance * _SMALL_SHARE
    return Measures(
        birnbaum=_held_to(if_down - if_up, allowed * top.value),
        fussell_vesely=_held_to(ratio(top - if_up, top), allowed),
        raw=ratio(if_down, top),
        rrw=ratio(top, if_up),
        probability=probability,
    )


def _held_to(difference: Estimate, allowed: Floats | float) -> Estimate:
    return replace(difference.zeroed(allowed), excused=np.asarray(difference.error <= allowed))


def _pinned(automaton: Automaton, index: int, value: int) -> Automaton:
    """The model in which this component has this value from the start, and keeps it."""

    def assignment(own: Assignment) -> Assignment:
        kept = [k for k, target in enumerate(own.targets) if index not in ex.indices(target)]
        return replace(own, targets=tuple(own.targets[k] for k in kept), values=tuple(own.values[k] for k in kept))

    def alternative(own: Alternative) -> Alternative:
        return replace(own, assignments=tuple(new for new in map(assignment, own.assignments) if new.targets))

    def situation(own: Situation) -> Situation:
        return replace(own, alternatives=tuple(map(alternative, own.alternatives)))

    def event(own: Event) -> Event:
        return replace(own, situations=tuple(map(situation, own.situations)))

    components = list(automaton.components)
    components[index] = replace(components[index], initial=value, written=())
    return replace(automaton, components=tuple(components), events=tuple(map(event, automaton.events)))
