"""The minimal cut sets of a model, each with its probability, its share of their sum, and its sequences.

The probability of a set is Σ_k w_k P_k(t), with the weights w of `search`. No event leaves a state that meets a
failure criterion, so the sum is the unreliability. The model goes on from a state that meets the condition of `--when`,
so there the sum is the probability that the condition holds at t.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asna.evaluation.phases.laws import with_phases
from asna.evaluation.solution import Request, Series
from asna.evaluation.solving import Analysis
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats
from asna.matrices.connectivity import closed_classes
from asna.model.automaton import Automaton, Criterion
from asna.model.expressions import apply
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import Estimate, NotApplicable
from asna.studies.cut_sets import weighing
from asna.studies.cut_sets.search import Members, MinimalSet, minimal_sets, watched_components
from asna.studies.cut_sets.sequences import EventSequence, JumpChain

# Rough choices, which bound the work.
_MOST_GRAPH_STATES = 1_000_000  # past this the sets are first looked for without the graph
_SETS_WITH_SEQUENCES = 30
_ORDER = 16  # phases for a general law, where phases must stand in for it
_MOST_EXPANDED_STATES = 1_000_000  # with those phases, unless the user chose their number
_MOST_SETS_NAMED = 10
_RANKING_DIGITS = 11  # so that sets which are equally likely keep their order, whatever the rounding


@dataclass(frozen=True)
class RatedSet:
    criterion: str
    members: Members
    probability: Series
    share: Estimate  # of the total
    sequences: list[EventSequence]
    has_events: bool = False  # whether the members are basic events of a fault tree, and not components


@dataclass(frozen=True)
class Census:
    """Of all the sets of a static fault tree, however few are listed."""

    counts_by_order: dict[int, int]
    sum_of_products: Series  # the rare-event approximation, of which the shares are parts
    is_coherent: bool


@dataclass(frozen=True)
class RatedSets:
    automaton: Automaton
    times: Floats
    items: list[RatedSet]  # the most probable first
    ranked_at: float  # the time at which they are so
    total: Series
    when: str | None  # the condition, if these are not the sets of the failure criteria
    warnings: list[str]
    census: Census | None = None  # with it, the probabilities are products, and do not add up to the total

    @property
    def counts_by_order(self) -> dict[int, int]:
        if self.census:
            return dict(self.census.counts_by_order)
        return dict(sorted(Counter(len(item.members) for item in self.items).items()))

    @property
    def count(self) -> int:
        return sum(self.counts_by_order.values())


class _Weighed(NamedTuple):
    sets: list[MinimalSet]
    probabilities: weighing.Probabilities
    request: Request  # with the times
    is_mended: bool
    has_graph: bool


def find_cut_sets(
    analysis: Analysis, ignore: Sequence[str], request: Request, when: Criterion | None = None
) -> RatedSets:
    automaton = analysis.automaton
    criteria = (when,) if when else automaton.criteria
    if not criteria:
        raise UsageError("the model has no failure criterion; say when the system is down, as in --when 'not working'")
    watched = watched_components(automaton, ignore)
    with np.errstate(all="ignore"):
        weighed = _weighed(analysis, criteria, watched, request, when)
    sets = weighed.sets
    times = np.array(weighed.request.times, dtype=float)
    probabilities, tolerance, solver_warnings = weighed.probabilities
    total = Estimate(probabilities.value.sum(axis=1), probabilities.error.sum(axis=1), probabilities.method)
    moment = ranking_moment(total, times, weighed.is_mended)
    ranking = np.argsort([-rounded(value) for value in probabilities.value[moment]], kind="stable").tolist()
    ranked = [sets[k] for k in ranking]
    sequences, sequence_warnings = (
        _sequences(analysis, criteria, ranked, watched, request) if weighed.has_graph else ({}, [])
    )

    items = []
    for k, own in zip(ranking, ranked, strict=True):
        probability = Series(probabilities[:, k], tolerance)
        share = share_of(probability.estimate, total)
        items.append(RatedSet(own.criterion, own.members, probability, share, sequences.get(own.key, [])))
    warnings = [*automaton.warnings, *sequence_warnings, *solver_warnings, *_combination_warnings(ranked)]
    return RatedSets(
        automaton=automaton,
        times=times,
        items=items,
        ranked_at=float(times[moment]),
        total=Series(total, tolerance),
        when=when.name if when else None,
        warnings=list(dict.fromkeys(warnings)),
    )


def _weighed(
    analysis: Analysis, criteria: Sequence[Criterion], watched: list[int], request: Request, when: Criterion | None
) -> _Weighed:
    """A large model is tried without its graph first."""
    if not request.whole and not analysis.fits(min(request.max_states, _MOST_GRAPH_STATES)):
        try:
            return _weighed_by_logic(analysis, criteria, watched, request, when)
        except NotApplicable as refusal:
            if not analysis.fits(request.max_states):
                raise _too_large(analysis.automaton, request, refusal) from None
    graph = analysis.graph(request.max_states)
    sets = minimal_sets(graph, criteria, watched)
    _require_sets(sets, when)
    is_mended = when is not None and _is_mended(graph, when)
    request = _with_times(analysis, request, is_mended)
    return _Weighed(sets, weighing.on_the_graph(analysis, criteria, sets, request), request, is_mended, has_graph=True)


def _too_large(automaton: Automaton, request: Request, refusal: NotApplicable) -> LimitError:
    size = f"more than {request.max_states:,} states"
    if automaton.tree and not automaton.tree.is_static:
        cause = f"the cut sets of a dynamic tree come from its whole graph, which has {size}"
        return LimitError(f"{cause}; raise --max-states, or make a subtree the top event of a file of its own")
    return LimitError(
        f"the model has {size}, and {refusal}; raise --max-states, or leave out bookkeeping with --ignore"
    )


def _weighed_by_logic(
    analysis: Analysis, criteria: Sequence[Criterion], watched: list[int], request: Request, when: Criterion | None
) -> _Weighed:
    from asna.studies.cut_sets.logic import sets_by_logic

    automaton = analysis.automaton
    sets, are_all = sets_by_logic(automaton, criteria, watched)
    is_mended = False
    has_long_run = automaton.is_averaged or not automaton.varies
    if when and has_long_run and not automaton.criteria and (request.times is None or math.inf in request.times):
        sides = [when.condition, apply("not", when.condition)]
        long_run = weighing.solved(automaton, sides, replace(request, times=(math.inf,)))
        is_mended = all(series.estimate.value[0] > 0 for series in long_run.indicators.values())
    request = _with_times(analysis, request, is_mended)
    if not are_all:
        weighing.check_nothing_is_left(automaton, criteria, sets, request)
    _require_sets(sets, when)
    probabilities = weighing.without_the_graph(automaton, criteria, sets, request)
    return _Weighed(sets, probabilities, request, is_mended, has_graph=False)


def _require_sets(sets: list[MinimalSet], when: Criterion | None) -> None:
    if not sets:
        subject = f"state in which '{when.name}' holds" if when else "failure state"
        raise UsageError(f"no {subject} can be reached, so there are no cut sets")
    if when and not sets[0].members:
        raise UsageError(
            f"'{when.name}' can hold while all components that are not ignored have their initial values, so it has "
            "no cut sets; --when takes the condition under which the system is down"
        )


def _with_times(analysis: Analysis, request: Request, is_mended: bool) -> Request:
    """The long run is what is asked of a system that is mended, and a curve up to it may cost far more."""
    if request.times is not None:
        return request
    has_long_run = is_mended and (analysis.automaton.is_averaged or not analysis.automaton.varies)
    return replace(request, times=(math.inf,) if has_long_run else tuple(analysis.default_times(request)))


def _is_mended(graph: StateGraph, condition: Criterion) -> bool:
    """Whether the condition comes and goes for ever: in each closed class it holds in some states, and not in all."""
    classes = closed_classes(graph.rates)
    holds = graph.holds(condition.condition)
    closed = np.arange(classes.max() + 1)
    return bool(np.isin(closed, classes[holds]).all() and np.isin(closed, classes[~holds]).all())


def rounded(probability: float) -> float:
    """For ranking."""
    return float(f"{probability:.{_RANKING_DIGITS}g}")


def ranking_moment(total: Estimate, times: Floats, is_mended: bool) -> int:
    """The number of the earliest time at which the system can be down; or of the long run, if it is mended."""
    if is_mended and math.inf in times and total.value[times.argmax()] > 0:
        return int(times.argmax())
    return int(np.lexsort((times, ~(total.value > 0)))[0])


def share_of(probability: Estimate, total: Estimate) -> Estimate:
    """Undefined, and with no error, while the system cannot have failed."""
    with np.errstate(all="ignore"):
        share = probability / total
    return replace(share, error=np.where(total.value > 0, share.error, 0))


def _sequences(
    analysis: Analysis, criteria: Sequence[Criterion], ranked: list[MinimalSet], watched: list[int], request: Request
) -> tuple[dict[tuple[str, ...], list[EventSequence]], list[str]]:
    """For the most probable sets, by their keys; and warnings. They need a Markov chain."""
    if analysis.automaton.varies:
        return {}, [f"no sequences are given, since {analysis.automaton.what_varies}"]
    if not analysis.is_general:
        return _sequences_into(analysis.graph(request.max_states), criteria, ranked[:_SETS_WITH_SEQUENCES]), []
    order = request.phases or _ORDER
    most_states = request.max_states if request.phases else min(request.max_states, _MOST_EXPANDED_STATES)
    try:
        graph = Analysis(with_phases(analysis.automaton, order).automaton).graph(most_states)
    except (NotApplicable, LimitError):
        return {}, ["no sequences are given for these laws"]
    wanted = {own.key for own in ranked[:_SETS_WITH_SEQUENCES]}
    sets = [own for own in minimal_sets(graph, criteria, watched) if own.key in wanted]
    warning = f"the probabilities of the sequences come from {order} phases for each general law"
    return _sequences_into(graph, criteria, sets), [warning]


def _sequences_into(
    graph: StateGraph, criteria: Sequence[Criterion], sets: list[MinimalSet]
) -> dict[tuple[str, ...], list[EventSequence]]:
    is_failed = np.any([graph.holds(criterion.condition) for criterion in criteria], axis=0)
    chain = JumpChain(graph, is_failed)
    return {own.key: chain.likeliest_sequences(own.weights > 0) for own in sets}


def _combination_warnings(ranked: list[MinimalSet]) -> list[str]:
    numbers = [str(number) for number, own in enumerate(ranked, 1) if not own.has_every_combination]
    if not numbers:
        return []
    named = ", ".join(numbers[:_MOST_SETS_NAMED])
    if len(numbers) > _MOST_SETS_NAMED:
        named += " and others"
    return [f"set {named}: only some combinations of the values shown belong to it, and only those are counted"]
