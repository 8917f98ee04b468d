"""The importance of basic events that are not independent, by solving the model twice more for each.

Once the event is impossible, and once it has occurred at the start and is never mended. For independent events these
give P(top | up) and P(top | down). Birnbaum and Fussell–Vesely are then differences, which carry the errors of both
terms; a small one is held to the absolute error of a larger one, as a small elasticity is in `sensitivity`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asna.evaluation.solution import Request, Solution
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
from asna.studies.importance.units import basic_events, variable

_SMALL_SHARE = 0.01  # of P(top): a smaller difference is allowed the error of one of this size
_ROUGHEST = 0.2  # of default tolerances: beyond this not even a ranking is left


def rating_by_solving(automaton: Automaton, condition: Expression, request: Request) -> Rating:
    """The request has its times."""
    finer = replace(request, only=None, states=False, tolerance=request.tolerance and request.tolerance * _SMALL_SHARE)
    events = basic_events(automaton)
    solutions: list[Solution] = []

    def solved(model: Automaton, conditions: Sequence[Expression]) -> list[Estimate]:
        rewards = [Reward(over="instant", gain=own) for own in conditions]
        indicators = tuple(Indicator(str(k), reward) for k, reward in enumerate(rewards))
        with progress.listening(None):
            solution = Analysis(replace(relevant_part(model, rewards), indicators=indicators)).solve(finer)
        solutions.append(replace(solution, graph=None))  # all the graphs together would fill the memory
        return [series.estimate for series in solution.indicators.values()]

    [top] = solved(automaton, [condition])
    unstopped = replace(automaton, criteria=())
    found = {}
    for index, (name, failed) in events.items():
        sound = automaton.initial[index] if automaton.initial[index] != failed else int(not failed)
        [if_up] = solved(_pinned(automaton, index, sound), [condition])
        [if_down] = solved(_pinned(automaton, index, failed), [condition])
        [own] = solved(unstopped, [ex.apply("eq", variable(automaton, index), ex.constant(failed))])
        found[name] = (if_up, if_down, own)
        progress.report("solving again for each event", len(found), len(events))

    roughest = max(series.tolerance for solution in solutions for series in solution.indicators.values())
    tolerance = request.tolerance or min(roughest / _SMALL_SHARE, _ROUGHEST)
    parts = [RatedPart(name, _measures(top, *own, tolerance)) for name, own in found.items()]
    # Remarks on indicators would speak of ones that the user never declared.
    warnings = [own for solution in solutions for own in solution.warnings if not own.startswith("indicator")]
    return Rating(top, parts, tolerance, warnings)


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
