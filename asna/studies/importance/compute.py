"""Ranks the parts of a model, or the basic events of a tree, by their importance to a condition: the top event."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from asna.evaluation.parts.engine import PartsEngine
from asna.evaluation.solution import Request, Series
from asna.evaluation.solving import Analysis
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton, Criterion, Timing
from asna.model.expressions import Expression
from asna.reduction.independence import Split
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import NotApplicable, OverBudget
from asna.solvers.structure.cofactors import UP
from asna.studies.importance.measures import HEADINGS, RatedPart, Rating
from asna.studies.importance.resolving import rating_by_solving
from asna.studies.importance.structure import Structure, structure_of
from asna.studies.importance.units import units_of

_LONG_RUN = (math.inf,)
_RANKING_DIGITS = 7  # so that parts which matter equally keep their order, whatever the rounding


@dataclass(frozen=True)
class Ranking:
    automaton: Automaton
    times: Floats
    top: Series
    parts: list[RatedPart]  # the most important first
    moment: int  # the number of the time at which they are so
    when: str | None  # the condition, if one was given
    why_solved_again: str  # empty if the parts are independent
    warnings: list[str]

    def ranked_at(self, k: int) -> list[RatedPart]:
        return _ranked(self.parts, k)

    @property
    def misses(self) -> list[str]:
        """A sentence for each measure that is outside the tolerance, with the worst of the parts."""
        tolerance = self.top.tolerance
        misses = [_miss("P(top)", self.top)] if self.top.shortfall else []
        for column, heading in enumerate(HEADINGS):
            by_part = {part.name: Series(part.measures[column], tolerance) for part in self.parts}
            missing = [name for name, series in by_part.items() if not series.estimate.meets(tolerance).all()]
            if missing:
                worst = max(missing, key=lambda name: by_part[name].shortfall)
                others = f"; {len(missing) - 1:,} more missed it" if len(missing) > 1 else ""
                misses.append(_miss(f"the {heading} of '{worst}'", by_part[worst]) + others)
        return misses


def importance_of(analysis: Analysis, request: Request, when: Criterion | None = None) -> Ranking:
    """Raises `UsageError` for a model that is no tree, and has no independent parts of two states."""
    automaton = analysis.automaton
    condition = _condition(automaton, when)
    why_solved_again = ""
    with np.errstate(all="ignore"):
        try:
            times, rating = _by_diagram(analysis, condition, request)
        except OverBudget as refusal:
            raise LimitError(str(refusal)) from None
        except NotApplicable as refusal:
            if not automaton.tree:
                raise UsageError(f"importance needs independent parts of two states, but {refusal}") from None
            why_solved_again = str(refusal)
        if why_solved_again:
            times = request.times or _curve_times(analysis, request, has_long_run=not automaton.criteria)
            rating = rating_by_solving(automaton, condition, replace(request, times=times))
    moment = _ranking_moment(rating, np.array(times))
    return Ranking(
        automaton=automaton,
        times=np.array(times, dtype=float),
        top=Series(rating.top, rating.tolerance),
        parts=_ranked(rating.parts, moment),
        moment=moment,
        when=when.name if when else None,
        why_solved_again=why_solved_again,
        warnings=list(dict.fromkeys([*automaton.warnings, *rating.warnings])),
    )


def _condition(automaton: Automaton, when: Criterion | None) -> Expression:
    if when:
        return when.condition
    if (top_event := automaton.top_event) is not None:
        return top_event
    if not automaton.criteria:
        raise UsageError("the model has no failure criterion; say when the system is down, as in --when 'not working'")
    return automaton.failed


def _by_diagram(analysis: Analysis, condition: Expression, request: Request) -> tuple[tuple[float, ...], Rating]:
    automaton = analysis.automaton
    if request.method != "auto" or request.phases or request.whole:
        if not automaton.tree:
            raise UsageError("--method, --phases and --whole serve only trees; here each part has its own exact method")
        raise NotApplicable("--method, --phases or --whole was given")
    tolerance = PartsEngine(Split(automaton), request.tolerance, request.max_states).tolerance
    structure = _structure(automaton, condition, tolerance, request)
    times = request.times or _default_times(analysis, structure, request)
    rating = structure.rating(np.array(times), tolerance)
    if not rating.is_within_tolerance and len(structure.levels) > 1:
        # Under general laws or changing rates, each part took the whole tolerance, though their errors add up.
        finer = _structure(automaton, condition, tolerance / len(structure.levels), request)
        rating = finer.rating(np.array(times), tolerance)
    return times, rating


def _structure(automaton: Automaton, condition: Expression, tolerance: float, request: Request) -> Structure:
    units = units_of(automaton, condition, tolerance, request.max_states)
    if not units:
        raise NotApplicable("the condition reads no component that changes")
    if len(units) == 1 and len(units[0].values) > 2 and not automaton.tree:
        cause = f"the condition reads only '{units[0].name}', which takes {len(units[0].values)} values"
        raise NotApplicable(f"{cause}; give each unit a component of its own")
    return structure_of(automaton, condition, units)


def _default_times(analysis: Analysis, structure: Structure, request: Request) -> tuple[float, ...]:
    """The long run alone if all parts are mended, or none changes. It says nothing of parts that all end up failed."""
    automaton = analysis.automaton
    if not automaton.varies and all(event.timing is Timing.INSTANT for event in automaton.events):
        return _LONG_RUN
    has_long_run = not (automaton.criteria or automaton.varies or structure.why_no_long_run)
    if has_long_run and structure.weights(np.array(_LONG_RUN)).value[:, UP].all():
        return _LONG_RUN
    return _curve_times(analysis, request, has_long_run=False)


def _curve_times(analysis: Analysis, request: Request, has_long_run: bool) -> tuple[float, ...]:
    times = analysis.default_times(request)
    return tuple(time for time in times if has_long_run or time < math.inf) or _LONG_RUN


def _ranking_moment(rating: Rating, times: Floats) -> int:
    """The number of the long run, unless the top event is foregone there; or of the first time that it can hold."""
    top = rating.top
    is_open = np.isinf(times) & (top.value > 0) & (top.value + top.error < 1)
    return int(np.lexsort((times, ~(top.value > 0), ~is_open))[0])


def _ranked(parts: list[RatedPart], k: int) -> list[RatedPart]:
    """By the size of Fussell–Vesely, and then of Birnbaum."""

    def sizes(part: RatedPart) -> list[float]:
        values = np.nan_to_num([part.measures.fussell_vesely.value[k], part.measures.birnbaum.value[k]])
        return [-float(f"{abs(value):.{_RANKING_DIGITS}g}") for value in values]

    return sorted(parts, key=sizes)


def _miss(subject: str, series: Series) -> str:
    reached = series.shortfall * series.tolerance
    outcome = f"reached a relative error of {reached:.1e}" if 0 < reached < 1 else "has no sure digit"
    return f"{subject} {outcome}, and not the tolerance of {series.tolerance:g}"
