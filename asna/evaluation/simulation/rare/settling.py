"""How long a run must be to show the long run of a rare event, or the settled hazard of a rare failure.

Plain runs find that length, with all their checks. For a failure they cannot do so on the model itself, which would be
settled only once it has failed. They do it on a model that begins anew at each failure.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from asna.evaluation.engine import Questions
from asna.evaluation.simulation.batches import Simulator
from asna.evaluation.simulation.design import Design
from asna.evaluation.simulation.rare.targets import is_same
from asna.evaluation.simulation.runner import Runner
from asna.evaluation.simulation.tails import share_older_than
from asna.evaluation.simulation.windows import Windows
from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Event, Situation, Timing
from asna.model.measures import Reward
from asna.model.operators import Kind
from asna.reduction.relevance import written_components
from asna.runtime.errors import ModelError

LEVERAGE = 30  # a rare event needs many things at once, and so has many times the relative bias of each

_TRIAL_SHARE = 8  # one in so many events of the budget may go to finding whether a hazard settles
_MOST_DOUBLINGS = 40


def age_bias(automaton: Automaton, horizon: float) -> float:
    """The greatest share of the time in which a clock would be older than it can be halfway through a run."""
    laws = {event.law.distribution for event in automaton.events if event.law}
    return max((share_older_than(law, horizon / 2) for law in laws if law.mean), default=0.0)


def long_enough(automaton: Automaton, horizon: float, allowed_bias: float) -> float:
    """This horizon, or a multiple of it."""
    for _ in range(_MOST_DOUBLINGS):
        if LEVERAGE * age_bias(automaton, horizon) <= allowed_bias:
            break
        horizon *= 2
    return horizon


def time_to_settle(runner: Runner, goal: ex.Expression, tolerance: float) -> float | None:
    """Of the model until it meets the goal; None if it is not seen to settle."""
    automaton = runner.automaton
    if automaton.criteria and not is_same(goal, automaton.failed):  # it may stop short of the goal
        return None
    renewed = _renewed_at(automaton, goal)
    question: Questions = {Reward(over="instant", gain=goal): np.array([math.inf])}
    design = Design(renewed, question, Windows(renewed, None), tolerance)
    budget = runner.events_left // _TRIAL_SHARE
    trial = Runner(Simulator(renewed, design.observed), None, runner.seed, budget, runner.mapper)
    try:
        design.long_run.extend(trial, 1.0, budget)
    except ModelError:  # the rules need have no meaning in a failure state
        return None
    finally:
        runner.events_left -= budget - trial.events_left
    return design.long_run.horizon if design.long_run.is_settled else None


def _renewed_at(automaton: Automaton, goal: ex.Expression) -> Automaton:
    assignments = []
    for index in written_components(automaton):
        component = automaton.components[index]
        variable = ex.Variable(kind=Kind.INTEGER, name=component.name, index=index)
        assignments.append(Assignment((variable,), (ex.constant(int(component.initial)),)))
    renewal = Event("(renewal)", Timing.INSTANT, (Situation(goal, ex.ONE, (Alternative(tuple(assignments)),)),))
    events = [_unless(event, goal) if event.timing is Timing.INSTANT else event for event in automaton.events]
    return replace(automaton, events=(*events, renewal), criteria=())


def _unless(event: Event, goal: ex.Expression) -> Event:
    elsewhere = ex.apply("not", goal)
    situations = [replace(own, guard=ex.all_of([elsewhere, own.guard])) for own in event.situations]
    return replace(event, situations=tuple(situations))
