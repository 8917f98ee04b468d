"""The probabilities of minimal sets: from the graph, from independent parts, or as indicators for `solve`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asna.evaluation.exact.choice import tolerance_of
from asna.evaluation.exact.engine import ExactEngine
from asna.evaluation.exact.processes import view_of
from asna.evaluation.solution import Request, Solution
from asna.evaluation.solving import Analysis
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Criterion, Indicator
from asna.model.measures import Reward
from asna.reduction.dead_code import without_dead_code
from asna.reduction.independence import Split
from asna.reduction.relevance import relevant_part
from asna.runtime.errors import LimitError
from asna.solvers.estimate import Estimate, NotApplicable, Options, side_by_side
from asna.studies.cut_sets.search import MinimalSet, containments, cubes_of, weight_expressions

_MOST_AS_INDICATORS = 100  # sets; a rough choice, which bounds the work


class Probabilities(NamedTuple):
    estimate: Estimate  # of shape (times, sets)
    tolerance: float
    warnings: list[str]


def on_the_graph(
    analysis: Analysis, criteria: Sequence[Criterion], sets: list[MinimalSet], request: Request
) -> Probabilities:
    """For sets that were read from it."""
    wants_phases = analysis.is_general and request.phases
    if not wants_phases:
        with suppress(NotApplicable):
            view = view_of(analysis.graph(request.max_states))
            tolerance = request.tolerance or tolerance_of(view)
            weights = np.array([own.weights for own in sets])
            estimate = ExactEngine(view, Options(tolerance)).expected(weights, np.array(request.times, dtype=float))
            return Probabilities(estimate, tolerance, [])
    return _as_indicators(analysis.automaton, criteria, sets, request)


def without_the_graph(
    automaton: Automaton, criteria: Sequence[Criterion], sets: list[MinimalSet], request: Request
) -> Probabilities:
    may_have_no_limit = automaton.varies and not automaton.is_averaged and math.inf in (request.times or ())
    is_plain = len(criteria) == 1 and not automaton.criteria and not may_have_no_limit
    if is_plain and request.method == "auto" and not request.phases:
        with suppress(NotApplicable):
            return _by_parts(automaton, criteria[0], sets, request)
    return _as_indicators(automaton, criteria, sets, request)


def check_nothing_is_left(
    automaton: Automaton, criteria: Sequence[Criterion], sets: list[MinimalSet], request: Request
) -> None:
    """Raises `NotApplicable` unless every failure state that is possible at these times contains one of the sets."""
    left_over = []
    for number, criterion in enumerate(criteria):
        contained = containments(automaton, [own for own in sets if own.criterion_number == number])
        left_over.append(ex.all_of([criterion.condition, ex.apply("not", ex.any_of(contained))]))
    rest = solved(automaton, [ex.any_of(left_over)], request).indicators["0"].estimate
    if rest.value.any() or rest.error.any():
        raise NotApplicable("some failure states are reached only while other components stand away too")


def solved(automaton: Automaton, gains: Sequence[ex.Expression], request: Request) -> Solution:
    """With the expectation of each gain as an indicator, named by its number."""
    indicators = tuple(Indicator(str(k), Reward(over="instant", gain=gain)) for k, gain in enumerate(gains))
    return Analysis(replace(automaton, indicators=indicators)).solve(replace(request, only=None))


def _as_indicators(
    automaton: Automaton, criteria: Sequence[Criterion], sets: list[MinimalSet], request: Request
) -> Probabilities:
    """`solve` has the reductions and the approximate methods, and knows their errors."""
    if len(sets) > _MOST_AS_INDICATORS:
        raise LimitError(
            f"no exact method applies, and the others take at most {_MOST_AS_INDICATORS} cut sets, not {len(sets)}; "
            "leave out bookkeeping components with --ignore"
        )
    return as_probabilities(automaton, weight_expressions(automaton, criteria, sets), request)


def as_probabilities(automaton: Automaton, gains: Sequence[ex.Expression], request: Request) -> Probabilities:
    """With a column for the expectation of each gain."""
    solution = solved(automaton, gains, request)
    found = [series.estimate for series in solution.indicators.values()]
    excused = np.column_stack([np.broadcast_to(own.excused, own.value.shape) for own in found])
    by_time = replace(side_by_side([own[:, None] for own in found]), excused=excused)
    tolerance = max(series.tolerance for series in solution.indicators.values())
    # Remarks on indicators would speak of ones that the user never declared.
    warnings = [warning for warning in solution.warnings if not warning.startswith("indicator")]
    return Probabilities(by_time, tolerance, warnings)


def _by_parts(automaton: Automaton, when: Criterion, sets: list[MinimalSet], request: Request) -> Probabilities:
    from asna.evaluation.parts.engine import PartsEngine

    cubes = [cubes_of(automaton, own) for own in sets]
    count = ex.total([ex.any_of(own) for own in cubes])
    is_shared = ex.all_of([when.condition, ex.apply("gt", count, ex.ZERO)])
    share = Reward(over="instant", gain=ex.apply("if", is_shared, ex.apply("divide", ex.ONE, count), ex.ZERO))
    live = without_dead_code(automaton, ()).automaton
    engine = PartsEngine(Split(relevant_part(live, [share])), request.tolerance, request.max_states)
    times, places = np.unique(np.array(request.times, dtype=float), return_inverse=True)
    by_cube = engine.within_cubes(share.gain, [cube for own in cubes for cube in own], times)[places]
    firsts = np.cumsum([0, *map(len, cubes[:-1])])
    value, error = (np.add.reduceat(own, firsts, axis=1) for own in (by_cube.value, by_cube.error))
    return Probabilities(Estimate(value, error, by_cube.method), engine.tolerance, [])
