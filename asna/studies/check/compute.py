"""The size and structure of a model's graph, the methods that can solve it, and the plan of `solve`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asna.evaluation.cycles import period_warnings
from asna.evaluation.exact.choice import exact_engine
from asna.evaluation.methods import TRUNCATION
from asna.evaluation.plan import Plan
from asna.evaluation.reduced.routes import reductions_in
from asna.evaluation.solution import Request
from asna.evaluation.solving import Analysis
from asna.evaluation.truncation import TRUNCATION_WORDS
from asna.generation.graph import StateGraph
from asna.model.automaton import Automaton
from asna.reduction.ties import ties_of
from asna.runtime import limits
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import NotApplicable
from asna.studies.check.slips import find_slips


class Verdict(NamedTuple):
    """On one value of --method."""

    applies: bool
    remark: str  # how exact the method is, or what prevents it


@dataclass(frozen=True)
class Diagnosis:
    graph: StateGraph
    class_sizes: list[int]  # of the closed classes
    failure_states: int
    methods: dict[str, Verdict]
    plan: Plan  # of `solve`, with its default options
    warnings: list[str]


def diagnose(analysis: Analysis, request: Request) -> Diagnosis:
    automaton = analysis.automaton
    try:
        graph = analysis.graph(request.max_states)
    except LimitError as error:
        raise LimitError(_with_structure(str(error), analysis, request)) from None
    is_failed = graph.holds(automaton.failed)
    warnings = [*automaton.warnings, *find_slips(automaton, graph, is_failed), *period_warnings(automaton)]
    methods = {
        "phases": _verdict_on_phases(automaton),
        "renewal": _verdict_on_renewal(analysis, graph),
        "simulate": Verdict(True, "statistical"),
    }
    class_sizes = np.bincount(graph.classes[graph.classes >= 0]).tolist()
    return Diagnosis(graph, class_sizes, int(is_failed.sum()), methods, analysis.plan(request), warnings)


def _with_structure(message: str, analysis: Analysis, request: Request) -> str:
    """The refusal of a graph that is too large, and what `solve` can do without it."""
    plan = analysis.plan(request)
    is_reduced = bool(plan.routes) and all(plan.routes.values())
    reductions = list(reductions_in(plan.routes))
    if not is_reduced and any(step.method is TRUNCATION for step in plan.steps):
        reductions.append(TRUNCATION_WORDS)
    sentences = [message]
    if reductions:
        sentences.append(f"`asna solve` may not need the whole graph: {'; '.join(reductions)}")
    if not is_reduced and (ties := ties_of(analysis.automaton)):
        sentences.append(ties)
    return ". ".join(sentences)


def _verdict_on_phases(automaton: Automaton) -> Verdict:
    general = dict.fromkeys(event.family for event in automaton.events if event.is_general)
    if not general:
        return Verdict(True, "exact")
    from asna.evaluation.phases.laws import check_phases_apply

    try:
        check_phases_apply(automaton)
    except NotApplicable as refusal:
        return Verdict(False, str(refusal))
    return Verdict(True, "approximate, for the laws of " + ", ".join(general))


def _verdict_on_renewal(analysis: Analysis, graph: StateGraph) -> Verdict:
    if analysis.is_general:
        try:
            clocked = analysis.with_fixed_clocks.graph() if analysis.automaton.has_calendars else graph
            exact_engine(clocked, None, limits.STATES)
        except (NotApplicable, UsageError, LimitError) as refusal:
            return Verdict(False, str(refusal))
    return Verdict(True, "exact")
