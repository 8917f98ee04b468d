"""Says why a rate, a probability or a gain that reads the time is wrong at some time."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from asna.generation.graph import StateGraph
from asna.generation.interpreter import Interpreter
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Situation, Vector
from asna.model.evaluation import evaluator
from asna.model.expressions import Expression
from asna.model.timed.factors import at_time
from asna.runtime.errors import ModelError

NEARBY = (1.0, 1 - 1e-9, 1 + 1e-6, 1 + 1e-3)  # times the time at which doubles first showed the fault


def explained(graph: StateGraph, time: float, state: int, gains: Sequence[Expression]) -> ModelError:
    [node] = graph.nodes(np.array([state])).tolist()
    return graph.space.located(fault_at(graph.automaton, graph.vector(state), time, gains), node)


def fault_at(automaton: Automaton, vector: Vector, time: float, gains: Sequence[Expression] = ()) -> ModelError:
    for factor in NEARBY:
        now = ex.constant(Fraction(time * factor))
        try:
            Interpreter(frozen(automaton, now)).successors(vector)
            for gain in gains:
                evaluator(at_time(gain, now))(vector)
        except ModelError as error:
            return dated(error, time)
    places = (own.place for event in automaton.events for own in event.situations if own.reads_time)
    cause = f"at time {time:.6g}, a rate, a probability or a gain is negative, or has no finite integral"
    return ModelError.at(next(places, None), cause, "check what reads the time")


def dated(error: ModelError, time: float) -> ModelError:
    problem = error.problems[0]
    cause, is_negative, _ = problem.cause.partition("the rate is -")
    if is_negative:
        problem = replace(problem, remedy="keep it from falling below 0, as max(0, …) does")
        cause += "the rate has turned negative"
    return ModelError(replace(problem, cause=f"at time {time:.6g}, {cause}"))


def frozen(automaton: Automaton, now: Expression) -> Automaton:
    """With the rates and probabilities of one time."""

    def situation_then(situation: Situation) -> Situation:
        alternatives = tuple(replace(own, probability=at_time(own.probability, now)) for own in situation.alternatives)
        return replace(situation, rate=at_time(situation.rate, now), alternatives=alternatives)

    events = (replace(event, situations=tuple(map(situation_then, event.situations))) for event in automaton.events)
    return replace(automaton, events=tuple(events))
