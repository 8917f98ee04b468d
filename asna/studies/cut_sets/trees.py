"""The minimal cut sets of a fault tree, with the names that its file gives.

Those of a static tree come from the decision diagram of the top event. All are counted, and the most probable are
listed, each with the product of its events' probabilities (Vesely and others, Fault Tree Handbook, NUREG-0492, 1981).
The sets overlap, so the probability of the top event is solved by itself. Those of a dynamic tree come from the graph.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import islice
from operator import mul
from typing import NamedTuple

import numpy as np
from oxidd.util import DDMemoryError

from asna.evaluation.parts.diagram import Diagram
from asna.evaluation.solution import Request, Series
from asna.evaluation.solving import Analysis
from asna.matrices.doubles import ROUNDING, TINY
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Criterion, Timing
from asna.model.fault_trees import BasicEvent, FaultTree
from asna.model.measures import Reward
from asna.model.names import known_name
from asna.model.operators import Number
from asna.reduction.formulas import Atom, Formulas, Inseparable, atoms_of
from asna.reduction.independence import Split
from asna.reduction.relevance import expressions_of
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side
from asna.studies.cut_sets import weighing
from asna.studies.cut_sets.compute import Census, RatedSet, RatedSets, find_cut_sets, ranking_moment, rounded, share_of
from asna.studies.cut_sets.families import Family, minimal_solutions, monotone_hull
from asna.studies.cut_sets.logic import level_of
from asna.studies.cut_sets.search import MOST_SETS, Members, variable_of

_ROUNDINGS_PER_EVENT = 6  # a product and a sum at each level, in each of two sums and in their difference
_AVERAGES_WARNING = (
    "in the long run a set has the product of its events' averages over time, which understates it if they are tested "
    "at the same times; that of the top event allows for this"
)


class _Logic(NamedTuple):
    events: list[BasicEvent]  # the variables of the family
    family: Family
    is_coherent: bool


@dataclass(frozen=True)
class _EventLevel:
    """A basic event, with the classes "has not occurred" and "has occurred"."""

    part: int
    event: BasicEvent
    values: Mapping[Atom, list[Number | None]]
    count: int = 2


def cut_sets_of(
    analysis: Analysis, ignore: Sequence[str], request: Request, when: Criterion | None = None
) -> RatedSets:
    """Of any model, whether or not it was read from a tree."""
    automaton = analysis.automaton
    tree = automaton.tree
    if tree is None or automaton.top_event is None:
        return find_cut_sets(analysis, ignore, request, when)
    top = Criterion(tree.top, automaton.top_event)
    if when is None and tree.is_static:
        if ignore:
            raise UsageError("the cut sets of a static fault tree hold only basic events, so none can be ignored")
        with np.errstate(all="ignore"):
            return _of_static_tree(analysis, tree, top, request)
    if when is None and not automaton.criteria:
        when = top
    found = find_cut_sets(analysis, _ignored(automaton, tree, ignore), request, when)
    items = [replace(item, members=_as_events(item.members, tree), has_events=True) for item in found.items]
    return replace(found, items=items)


def _ignored(automaton: Automaton, tree: FaultTree, ignore: Sequence[str]) -> list[str]:
    """The components of these events, and those that are no basic event's."""
    names = {name if name in tree.events else known_name(name, tree.events, "basic event") for name in ignore}
    watched = {event.component for name, event in tree.events.items() if name not in names}
    return [component.name for component in automaton.components if component.name not in watched]


def _as_events(members: Members, tree: FaultTree) -> Members:
    events = {event.component: event for event in tree.events.values()}
    named: Members = {}
    for component, values in members.items():
        event = events[component]
        named[event.name] = [True] if values == [event.failed] else values
    return named


def _of_static_tree(analysis: Analysis, tree: FaultTree, top: Criterion, request: Request) -> RatedSets:
    automaton = analysis.automaton
    logic = _logic_of(automaton, tree, top.condition)
    counts = logic.family.counts_by_order()
    if not counts:
        raise UsageError(f"the top event '{tree.top}' cannot occur, so there are no cut sets")
    request = replace(request, times=request.times or _default_times(analysis, request))
    times = np.array(request.times, dtype=float)
    exact = weighing.as_probabilities(automaton, [top.condition], request)
    of_events = _event_probabilities(automaton, logic.events, request)
    tolerance = max(exact.tolerance, of_events.tolerance)
    total = _sum_of_products(logic.family, of_events.estimate)
    has_telling_limit = bool((of_events.estimate.value + of_events.estimate.error < 1)[times.argmax()].all())
    moment = ranking_moment(total, times, has_telling_limit)

    items = []
    for members, product in _most_probable(logic, of_events.estimate, moment):
        probability = Series(product, tolerance)
        items.append(RatedSet(tree.top, members, probability, share_of(product, total), [], has_events=True))
    warnings = [*automaton.warnings, *exact.warnings, *of_events.warnings, *_warnings(automaton, logic, counts)]
    if automaton.is_averaged and math.inf in times:
        warnings.append(_AVERAGES_WARNING)
    return RatedSets(
        automaton=automaton,
        times=times,
        items=items,
        ranked_at=float(times[moment]),
        total=Series(exact.estimate[:, 0], exact.tolerance),
        when=None if automaton.criteria else tree.top,
        warnings=list(dict.fromkeys(warnings)),
        census=Census(counts, Series(total, tolerance), logic.is_coherent),
    )


def _default_times(analysis: Analysis, request: Request) -> tuple[float, ...]:
    """One time is enough if every event is drawn at the start."""
    if all(event.timing is Timing.INSTANT for event in analysis.automaton.events):
        return (math.inf,)
    return tuple(analysis.default_times(request))


def _logic_of(automaton: Automaton, tree: FaultTree, condition: ex.Expression) -> _Logic:
    split = Split.by_components(automaton)
    events = {event.component: event for event in tree.events.values()}
    try:
        formula = Formulas(split).of(condition)
        atoms: dict[int, list[Atom]] = {}
        for atom in atoms_of(formula):
            atoms.setdefault(atom.part, []).append(atom)
        levels = [_event_level(split, part, own, events) for part, own in atoms.items()]
        function = Diagram(levels).condition(formula)
        hull = monotone_hull(function)
        return _Logic([level.event for level in levels], minimal_solutions(hull), is_coherent=hull == function)
    except DDMemoryError:
        raise LimitError("the decision diagram of this tree is too large to give its cut sets") from None
    except (Inseparable, NotApplicable) as refusal:
        raise LimitError(f"the cut sets of this tree cannot be found: {refusal}") from None


def _event_level(split: Split, part: int, atoms: list[Atom], events: Mapping[str, BasicEvent]) -> _EventLevel:
    level = level_of(split, part, atoms)
    name = split.automaton.components[level.index].name
    event = events.get(name)
    if event is None or event.failed not in level.numbers:
        raise NotApplicable(f"the top event reads '{name}', which is no basic event")
    values = {}
    for atom in atoms:
        by_number = dict(zip(level.numbers, level.values[atom], strict=True))
        occurred = by_number.pop(event.failed)
        otherwise = set(by_number.values())
        if len(otherwise) != 1:
            raise NotApplicable(f"the top event reads more of '{event.name}' than whether it has occurred")
        values[atom] = [otherwise.pop(), occurred]
    return _EventLevel(part, event, values)


def _occurrences(automaton: Automaton, events: list[BasicEvent]) -> list[ex.Expression]:
    numbers = {component.name: k for k, component in enumerate(automaton.components)}
    return [ex.apply("eq", variable_of(automaton, numbers[own.component]), ex.constant(own.failed)) for own in events]


def _event_probabilities(automaton: Automaton, events: list[BasicEvent], request: Request) -> weighing.Probabilities:
    """Each from its own part, which the top event does not stop. One plan for them all would take quadratic time."""
    split = Split(automaton)
    found = []
    for occurrence in _occurrences(automaton, events):
        part = split.model_of(split.owner(occurrence), [Reward(over="instant", gain=occurrence)])
        found.append(weighing.as_probabilities(part.automaton, expressions_of(*part.own_measures), request))
    no_columns = Estimate.zeros((len(request.times or ()), 0))
    return weighing.Probabilities(
        side_by_side([no_columns, *(own.estimate for own in found)]),
        tolerance=max((own.tolerance for own in found), default=0.0),
        warnings=[warning for own in found for warning in own.warnings],
    )


def _sum_of_products(family: Family, of_events: Estimate) -> Estimate:
    """It is convex along any rise of the probabilities, so their errors change it most when they are all added."""
    value = family.sum_of_products(of_events.value.T)
    greatest = family.sum_of_products((of_events.value + of_events.error).T)
    rounding = _ROUNDINGS_PER_EVENT * of_events.value.shape[1] * ROUNDING * greatest
    is_possible = family.sum_of_products(np.sign(of_events.value + of_events.error).T) > 0
    return Estimate(value, greatest - value + rounding, of_events.method).known_positive(is_possible)


def _most_probable(logic: _Logic, of_events: Estimate, moment: int) -> list[tuple[Members, Estimate]]:
    """Up to `MOST_SETS`, with their products. Those that are equally probable go by their orders and names."""
    costs = -np.log(np.fmax(of_events.value[moment], TINY))
    certain = Estimate.exact(np.ones(len(of_events.value)))
    found: list[tuple[Members, Estimate]] = []
    for variables in islice(logic.family.cheapest_first(costs.tolist()), MOST_SETS):
        names = sorted(logic.events[k].name for k in variables)
        product = reduce(mul, (of_events[:, k] for k in variables), certain)
        found.append(({name: [True] for name in names}, product))
    return sorted(found, key=lambda own: (-rounded(own[1].value[moment]), len(own[0]), list(own[0])))


def _warnings(automaton: Automaton, logic: _Logic, counts: Mapping[int, int]) -> list[str]:
    warnings = []
    if 0 in counts:
        warnings.append("the top event holds while no basic event has occurred, so the only minimal cut set is empty")
    split = Split(automaton)
    parts = [split.owner(own) for own in _occurrences(automaton, logic.events)]
    if len(set(parts)) < len(parts):
        warnings.append(
            "some basic events depend on each other, as through a common inspection, so a product of their "
            "probabilities is not the probability that all have occurred"
        )
    return warnings
