"""Checks that the rules keep the second argument of `waiting_time` as a queue, and marks a customer in it."""

from __future__ import annotations

import numpy as np

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask
from asna.model.automaton import Automaton
from asna.model.measures import Completions, Waiting
from asna.model.notation import PLAIN
from asna.reduction.marking import Marked, with_marked_customer
from asna.runtime.errors import ModelError


def marked_queue(graph: StateGraph, waiting: Waiting, warnings: list[str]) -> Marked:
    space = graph.space
    lengths = space.evaluate(waiting.queue)
    if (lengths < 0).any():
        raise space.located(no_queue(waiting, "it is negative"), int((lengths < 0).argmax()))
    sources = space.arcs.sources(np.arange(len(space.arcs.targets)))
    changes = lengths[space.arcs.targets] - lengths[sources]
    if fault := first_fault(graph.automaton, waiting, space.arcs.rules, changes):
        arc, error = fault
        raise space.located(error, int(sources[arc]))
    warnings += other_arrivals(graph.automaton, waiting, space.arcs.rules[changes > 0])
    return with_marked_customer(graph.automaton, waiting, int(lengths.max()))


def no_queue(waiting: Waiting, reason: str) -> ModelError:
    cause = f"the rules do not keep {PLAIN.expression(waiting.queue)} as a queue: {reason}"
    remedy = "it must count those who wait; they come one at a time, and those who give up go one at a time"
    return ModelError.at(waiting.queue.place, cause, remedy)


def rules_among(automaton: Automaton, completions: Completions | None) -> Mask:
    """With one more entry, which is false, for the number -1."""
    return np.array([*(bool(completions and rule.is_among(completions)) for rule in automaton.rules), False])


def first_fault(
    automaton: Automaton, waiting: Waiting, rules: Integers, changes: Floats
) -> tuple[int, ModelError] | None:
    """Among some steps, each by a rule and with a change of the queue."""
    arrives = rules_among(automaton, waiting.arrivals)[rules]
    leaves = rules_among(automaton, waiting.leaving)[rules]
    is_wrong = (arrives & (changes != 0) & (changes != 1)) | (leaves & (changes != 0) & (changes != -1))
    if not is_wrong.any():
        return None
    step = int(is_wrong.argmax())
    role = "the arrival" if arrives[step] else "the leaving event"
    verb = "raises" if changes[step] > 0 else "lowers"
    name = automaton.rules[rules[step]].event.counted_name
    return step, no_queue(waiting, f"{role} '{name}' {verb} it by {abs(changes[step]):g}")


def other_arrivals(automaton: Automaton, waiting: Waiting, raising: Integers) -> list[str]:
    """A warning, if some of these rules, which raise the queue, belong to other events than its arrival."""
    events = (automaton.rules[rule].event for rule in np.unique(raising))
    names = dict.fromkeys(event.family for event in events if event.counted_name not in waiting.arrivals.events)
    if not names:
        return []
    listed = ", ".join(f"'{name}'" for name in names)
    return [f"{PLAIN.expression(waiting.queue)} also rises by {listed}; those are taken to join the end of the queue"]
