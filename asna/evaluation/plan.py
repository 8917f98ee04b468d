"""The plan: which methods are tried on which indicators, in which order, and why.

It is made from the rules alone, with no graph. Whether a method applies to the graph shows when its step is taken; an
indicator that it refuses, or leaves too rough, goes on to the next step.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asna.evaluation import methods
from asna.evaluation.indicators import questions_of
from asna.evaluation.methods import Method
from asna.evaluation.phases.laws import exact_order, has_smooth_laws
from asna.evaluation.reduced.routes import Routes, reductions_in, routes_of
from asna.evaluation.solution import Request
from asna.evaluation.truncation import TRUNCATION_WORDS
from asna.model.automaton import Automaton, Event, Indicator, Timing
from asna.reduction.relevance import relevant_part
from asna.reduction.sizes import most_states_of
from asna.runtime import limits

_MOST_EXPANDED_STATES = 300_000  # for phases that `auto` tries: more would take longer than a simulation
_MOST_NAMES_SHOWN = 5


@dataclass(frozen=True)
class Step:
    """One method to try."""

    method: Method
    reason: str
    reductions: tuple[str, ...] = ()  # in words: how the method rewrites the model before it solves it
    max_states: int | None = None  # a limit of its own, beside that of the request
    may_be_too_large: bool = False  # past the limit the step is then skipped, and is no error
    needs_graph: bool = False  # skipped if an earlier step found the model's own graph too large
    needs_large_graph: bool = False  # skipped unless an earlier step found that
    is_last_resort: bool = False  # on reaching it the user is warned that no exact method applies


@dataclass(frozen=True)
class Plan:
    """The steps in the order in which they are tried, each on those of the indicators that are still open."""

    indicators: tuple[Indicator, ...]
    steps: tuple[Step, ...]
    routes: Routes = field(default_factory=dict)

    def __str__(self) -> str:
        lines = []
        for number, step in enumerate(self.steps, 1):
            lines.append(f"{number}. {step.method.name}: {step.reason}")
            joint = "where" if step.method.is_shortcut else "with"
            lines.extend(f"   {joint} {reduction}" for reduction in step.reductions)
        return "\n".join(lines)


def make_plan(automaton: Automaton, indicators: Sequence[Indicator], request: Request) -> Plan:
    choice = "phases" if request.phases else request.method
    steps = list(_PLANNERS[choice](automaton, request))
    is_exact = steps[0].method in (methods.MARKOV, methods.RENEWAL, methods.VARYING)
    routes = _routes(automaton, indicators, request) if is_exact else {}
    reductions = reductions_in(routes)
    if reductions and _general_events(automaton):
        steps.insert(1, Step(methods.REDUCED_AFTER_RENEWAL, "for what that refuses on a small graph", reductions))
    if reductions and most_states_of(automaton) > min(limits.SMALL_GRAPH, request.max_states):
        reason = f"exact, if the graph has over {limits.SMALL_GRAPH:,} states"
        steps.insert(0, Step(methods.REDUCED, reason, reductions))
    if choice == "auto" and _may_truncate(automaton, indicators, request):
        steps = list(_with_truncation(automaton, steps, request))
    return Plan(tuple(indicators), tuple(steps), routes)


def _may_truncate(automaton: Automaton, indicators: Sequence[Indicator], request: Request) -> bool:
    """Whether some measure needs no general clock. With no measure, the size of the graph is all there is to tell."""
    if request.whole or request.states or most_states_of(automaton) <= request.max_states:
        return False
    measures = questions_of([indicator.expression for indicator in indicators], np.zeros(1))
    if not _general_events(automaton):
        return bool(measures)
    return any(not _general_events(relevant_part(automaton, [measure])) for measure in measures)


def _with_truncation(automaton: Automaton, steps: list[Step], request: Request) -> Iterator[Step]:
    """Only general laws are simulated after it: a run cannot see what lies behind a rare event, and a bound must."""
    is_markov = not _general_events(automaton)
    for step in steps:
        if step.method in (methods.MARKOV, methods.RENEWAL, methods.VARYING):
            yield replace(step, may_be_too_large=True)
            reason = f"with bounds, if the graph has over {request.max_states:,} states"
            yield Step(methods.TRUNCATION, reason, (*step.reductions, TRUNCATION_WORDS), needs_large_graph=True)
        else:
            yield replace(step, needs_graph=True) if is_markov and step.method is methods.SIMULATION else step


def _routes(automaton: Automaton, indicators: Sequence[Indicator], request: Request) -> Routes:
    """None are looked for where the whole graph is wanted, or is sure to do."""
    is_small = most_states_of(automaton) <= min(limits.SMALL_GRAPH, request.max_states)
    if request.whole or request.states or (is_small and not _general_events(automaton)):
        return {}
    expressions = [indicator.expression for indicator in indicators]
    if request.times is None:  # the mean life sets the default times
        expressions += [indicator.expression for indicator in automaton.indicators if indicator.name == "mttf"]
    return routes_of(automaton, list(questions_of(expressions, np.zeros(1))))


def _automatic_steps(automaton: Automaton, request: Request) -> Iterator[Step]:
    if not _general_events(automaton):
        yield _markov_step(automaton)
        if not request.states:
            yield _simulation_step("for what the Markov methods refuse", is_last_resort=True)
        return
    if automaton.varies:
        reason = "for what needs no general clock"
        yield Step(methods.VARYING, reason, _phase_reductions(automaton), may_be_too_large=True)
        yield _simulation_step("for general laws beside rates that change", is_last_resort=True)
        return
    yield _renewal_step(automaton)
    is_phase_type = exact_order(automaton) is not None
    if is_phase_type:
        yield Step(
            methods.EXACT_PHASES,
            "every general law is phase-type under another name",
            _phase_reductions(automaton, for_general_laws=True),
            max_states=_MOST_EXPANDED_STATES,
            may_be_too_large=True,
            needs_graph=True,
        )
    if request.states:
        yield Step(
            methods.PHASES,
            "where no exact method applies, since simulation has no state probabilities",
            _phase_reductions(automaton, for_general_laws=True),
            needs_graph=True,
            is_last_resort=True,
        )
        return
    yield _simulation_step("for what no exact method gives", is_last_resort=True)
    if has_smooth_laws(automaton):
        yield Step(
            methods.PHASES_AFTER_SIMULATION,
            "for what simulation leaves too rough, since the laws are smooth",
            _phase_reductions(automaton, for_general_laws=True),
            max_states=limits.STATES if is_phase_type else _MOST_EXPANDED_STATES,
            may_be_too_large=True,
            needs_graph=True,
        )


def _steps_for_phases(automaton: Automaton, request: Request) -> Iterator[Step]:
    if _general_events(automaton):
        reason = "it was asked for; another method checks each value"
        yield Step(methods.PHASES, reason, _phase_reductions(automaton, for_general_laws=True))
    else:
        yield _markov_step(automaton)


def _steps_for_renewal(automaton: Automaton, request: Request) -> Iterator[Step]:
    reason = "it was asked for; phase-type laws stay clocks too, if every transition restarts every clock"
    yield Step(methods.SEMI_MARKOV, reason)


def _steps_for_simulation(automaton: Automaton, request: Request) -> Iterator[Step]:
    yield _simulation_step("it was asked for")


# By the value of `--method`.
_PLANNERS: dict[str, Callable[[Automaton, Request], Iterator[Step]]] = {
    "auto": _automatic_steps,
    "phases": _steps_for_phases,
    "renewal": _steps_for_renewal,
    "simulate": _steps_for_simulation,
}


def _markov_step(automaton: Automaton) -> Step:
    if automaton.varies:
        reason = f"{automaton.what_varies}, and every law is exponential or phase-type"
        return Step(methods.VARYING, reason, _phase_reductions(automaton))
    return Step(methods.MARKOV, "every law is exponential or phase-type", _phase_reductions(automaton))


def _renewal_step(automaton: Automaton) -> Step:
    clocks = _names(_general_events(automaton))
    reason = f"exact for the general laws of {clocks}, if the process regenerates"
    return Step(methods.RENEWAL, reason, _phase_reductions(automaton), may_be_too_large=True)


def _simulation_step(reason: str, is_last_resort: bool = False) -> Step:
    reductions = ("only the events that can influence the indicators",)
    return Step(methods.SIMULATION, reason, reductions, is_last_resort=is_last_resort)


def _general_events(automaton: Automaton) -> list[Event]:
    return [event for event in automaton.events if event.is_general]


def _phase_reductions(automaton: Automaton, for_general_laws: bool = False) -> tuple[str, ...]:
    clocks = [event for event in automaton.events if event.timing is Timing.AFTER]
    expanded = [event for event in clocks if for_general_laws or not event.is_general]
    if not expanded:
        return ()
    return (f"phases for {_names(expanded)}",)


def _names(events: list[Event]) -> str:
    families = list(dict.fromkeys(event.family for event in events))
    shown = ", ".join(families[:_MOST_NAMES_SHOWN])
    if len(families) > _MOST_NAMES_SHOWN:
        return f"{shown} and {len(families) - _MOST_NAMES_SHOWN} more"
    return shown
