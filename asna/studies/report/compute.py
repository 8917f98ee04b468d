"""Gathers what the report shows. A part that would take too long is replaced by a remark."""

from __future__ import annotations

import math
import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

from asna.data.choices import names_of_calls
from asna.evaluation.solution import Request, Solution
from asna.evaluation.solving import Analysis
from asna.generation.graph import StateGraph
from asna.generation.search import explore
from asna.language.template import Template
from asna.model.automaton import Automaton
from asna.output import diagrams
from asna.output.network import Network
from asna.reduction.phases import expand_phases
from asna.runtime.errors import AsnaError, LimitError, UsageError
from asna.studies.cut_sets.compute import RatedSets
from asna.studies.cut_sets.trees import cut_sets_of
from asna.studies.display import counted
from asna.studies.fit.compute import fits_of
from asna.studies.fit.fitted import Fitted
from asna.studies.fit.phases import fit_law
from asna.studies.importance.compute import Ranking, importance_of
from asna.studies.solve.compute import Solved, solve, timed_indicators
from asna.studies.uncertainty.compute import Propagated, propagate

# Rough choices, which keep a report quick to make and to read.
_CURVE_STATES = 2000  # the most for which P_k(t) is drawn through many points
_COURSE_STATES = 20_000  # and for which it is computed at finite times, if the long run is asked for too
_TABLE_STATES = 300_000  # and for which it is computed at all, as are the cut sets
_TREE_STATES = 50_000  # of a dynamic tree, whose graph may be built only for its cut sets
_RANKED_EVENTS = 60  # of a dynamic tree, which is solved twice more for each
_STATE_TOLERANCE = 1e-6  # of P_k(t) in a Markov model
_CUT_SET_TIMES = 5
_SAMPLES = 512  # for the uncertainty
_FEW_SAMPLES = 128  # for that of a larger model, or of one with general laws
_DRAWN_STATES = 40  # of a graph that is too large to draw whole
_EXPLORED_STATES = 5 * diagrams.READABLE_STATES  # with the instant ones, which are not drawn

_PHASES_METHOD = re.compile(r"(\d+) phases for each")


class Excerpt(NamedTuple):
    """As much of the graph as can be drawn."""

    network: Network | None
    remark: str = ""  # on what is left out


@dataclass(frozen=True)
class Contents:
    solved: Solved
    states: Solution | None  # P_k(t) at the times of its table
    curves: Solution | None  # at the times of a plot, with P_k(t) if that is drawn
    excerpt: Excerpt
    fits: dict[str, Fitted]  # by what was fitted
    cut_sets: RatedSets | None
    ranking: Ranking | None  # of the basic events of a tree
    uncertainty: Propagated | None
    settings: dict[str, str]  # what the call changed
    remarks: list[str]
    are_times_given: bool

    @property
    def solution(self) -> Solution:
        return self.solved.solution


def gather(template: Template, analysis: Analysis, request: Request) -> Contents:
    solved = _solved_over_time(analysis, request)
    remarks: list[str] = []
    states = _states(solved, remarks)
    return Contents(
        solved,
        states,
        curves=_curves(solved, with_states=states is not None and _state_count(states) <= _CURVE_STATES),
        excerpt=_excerpt(analysis.automaton),
        fits=_fits_of_data(template) | _fits_of_laws(solved.solution),
        cut_sets=_cut_sets(solved, remarks),
        ranking=_ranking(solved, remarks),
        uncertainty=_uncertainty(template, solved, remarks),
        settings=_settings(template, request),
        remarks=remarks,
        are_times_given=request.times is not None,
    )


def _solved_over_time(analysis: Analysis, request: Request) -> Solved:
    """If no times are given, on the default grid even if no indicator needs it: P_k(t) does."""
    solution = analysis.solve(request)
    if request.times is None and len(solution.times) == 1:
        times = analysis.default_times(request)
        if len(times) > 1:
            return solve(analysis, replace(request, times=tuple(times)))
    return Solved(solution, analysis, replace(request, times=tuple(solution.times.tolist())))


def _state_count(solution: Solution) -> int:
    """0 if no graph was built."""
    return solution.graph.size if solution.graph else 0


def _states(solved: Solved, remarks: list[str]) -> Solution | None:
    """P_k(t), where that is affordable."""
    size = _state_count(solved.solution)
    if not size or _is_simulated(solved.solution):
        return None
    if size > _TABLE_STATES:
        remarks.append(f"P_k(t) is left out for more than {_TABLE_STATES:,} states; `asna solve --states` gives it")
        return None
    request = replace(solved.request, only=(), states=True)
    if not solved.analysis.is_general:
        request = replace(request, tolerance=max(request.tolerance or 0, _STATE_TOLERANCE))
    if size > _COURSE_STATES and math.inf in solved.solution.times:
        request = replace(request, times=(math.inf,))
    try:
        return solved.analysis.solve(request)
    except (LimitError, UsageError) as error:
        remarks.append(f"P_k(t) is left out: {error}")
        return None


def _curves(solved: Solved, with_states: bool) -> Solution | None:
    grid = solved.plot_times
    if not len(grid.times):
        return None
    if with_states:
        with suppress(LimitError, UsageError):  # P_k(t) then has its table only
            return solved.curves(grid, with_states=True)
    return solved.curves(grid) if timed_indicators(solved.solution) else None


def _cut_sets(solved: Solved, remarks: list[str]) -> RatedSets | None:
    tree = solved.solution.automaton.tree
    if tree is None and not solved.solution.automaton.criteria:
        return None
    if tree and not tree.is_static and not solved.analysis.fits(_TREE_STATES):
        remarks.append(f"cut sets are left out for a dynamic tree of more than {_TREE_STATES:,} states")
        return None
    if tree is None and not 0 < _state_count(solved.solution) <= _TABLE_STATES:
        if solved.solution.savings.reductions:
            remarks.append("cut sets are left out for so large a model; `asna cutsets` gives them")
        return None
    times = solved.solution.times[-_CUT_SET_TIMES:].tolist()
    try:
        return cut_sets_of(solved.analysis, (), replace(solved.request, times=tuple(times)))
    except (LimitError, UsageError) as error:
        remarks.append(f"cut sets are left out: {error}")
        return None


def _ranking(solved: Solved, remarks: list[str]) -> Ranking | None:
    """At the last finite time, if there is one: in the long run a tree without repair has failed anyway."""
    tree = solved.solution.automaton.tree
    if tree is None:
        return None
    if not tree.is_static and (len(tree.events) > _RANKED_EVENTS or _is_simulated(solved.solution)):
        remarks.append("the importance of the events is left out, as it takes long; `asna importance` gives it")
        return None
    finite = [time for time in solved.solution.times.tolist() if time < math.inf]
    try:
        return importance_of(solved.analysis, replace(solved.request, times=(max(finite, default=math.inf),)))
    except (LimitError, UsageError) as error:
        remarks.append(f"the importance of the events is left out: {error}")
        return None


def _uncertainty(template: Template, solved: Solved, remarks: list[str]) -> Propagated | None:
    """Only where the model declares it: a fit alone would make every report with data slow."""
    solution = solved.solution
    if not solution.automaton.uncertain or not solution.indicators:
        return None
    size = solution.solved_states
    if _is_simulated(solution) or size > _TABLE_STATES:
        remarks.append("the uncertainty is left out, as each sample takes long; `asna uncertainty` gives it")
        return None
    is_markov = not solved.analysis.is_general and not solution.automaton.varies
    is_quick = size <= _CURVE_STATES and is_markov and not solution.savings.reductions
    samples = _SAMPLES if is_quick else _FEW_SAMPLES
    try:
        return propagate(template, solved.analysis, solved.request, samples, journal=None, resume=False)
    except AsnaError as error:
        remarks.append(f"the uncertainty is left out: {str(error).splitlines()[0].replace('error: ', '')}")
        return None


def _is_simulated(solution: Solution) -> bool:
    return any(series.estimate.kind == "interval" for series in solution.indicators.values())


def _excerpt(automaton: Automaton) -> Excerpt:
    """The whole graph if it is readable, and else its first few levels."""
    expanded = expand_phases(automaton)
    excerpt = Excerpt(None, "The graph is too large to draw.")
    for depth in range(1, diagrams.READABLE_STATES + 1):
        try:
            network = Network.of(StateGraph(explore(expanded, _EXPLORED_STATES, depth)), is_partial=True)
        except LimitError:
            break
        if not diagrams.is_readable(network):
            break
        if not any(state.is_cut for state in network.states):
            return Excerpt(network)
        if excerpt.network is None or len(network.states) <= _DRAWN_STATES:
            remark = f"These are the states at most {counted(depth, 'transition')} from the start."
            excerpt = Excerpt(network, f"The graph is too large to draw whole. {remark}")
    return excerpt


def _fits_of_data(template: Template) -> dict[str, Fitted]:
    fits = fits_of(template)
    return dict(zip(names_of_calls(list(fits)), fits.values(), strict=True))


def _fits_of_laws(solution: Solution) -> dict[str, Fitted]:
    """Of the general laws, if phases stood in for them."""
    methods = " ".join(series.estimate.method for series in solution.indicators.values())
    used = _PHASES_METHOD.search(methods)
    if used is None:
        return {}
    fits = {}
    for event in solution.automaton.events:
        name = f"the law of {event.family}"
        if event.is_general and event.law and name not in fits:
            fits[name] = fit_law(event.law.distribution, order=int(used[1]))
    return fits


def _settings(template: Template, request: Request) -> dict[str, str]:
    settings = {name: node.place.source.text for name, node in template.settings.items()}
    for name, node in template.start.items():
        settings[f"initial {name}"] = node.place.source.text
    defaults = vars(Request())
    for name, value in vars(request).items():
        if value != defaults[name] and name not in ("times", "scheduler"):
            settings[name] = str(value)
    return settings
