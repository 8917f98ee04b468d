"""Quick proofs that a graph has more states than a small limit. A wide model would take seconds to compile."""

from __future__ import annotations

from asna.generation.interpreter import Interpreter
from asna.model.automaton import Automaton, Timing
from asna.reduction.independence import Split
from asna.reduction.phases import expand_phases
from asna.runtime.errors import ModelError

_LEAST_BRANCHING = 4  # states found for each that is expanded; below this the ordinary search is no slower


def is_plainly_larger(automaton: Automaton, states: int) -> bool:
    """False proves nothing."""
    if any(event.timing is Timing.INSTANT for event in automaton.events):
        return False  # what is found may take no time, and so not count
    expanded = expand_phases(automaton)
    interpreter = Interpreter(expanded)
    try:
        if 2 ** _parts_that_move(interpreter) > states:
            return True
        return not automaton.has_calendars and _spreads_past(interpreter, states)  # out of turn they spread further
    except ModelError:  # the search reports it, with the shortest way there
        return False


def _parts_that_move(interpreter: Interpreter) -> int:
    """Each of them doubles the states, unless a failure criterion stops them."""
    automaton = interpreter.automaton
    if automaton.criteria:
        return 0
    initial = automaton.initial
    moving = {automaton.rules[own.rule].event.name for own in interpreter.successors(initial) if own.state != initial}
    return sum(any(event.name in moving for event in part.events) for part in Split(automaton).parts)


def _spreads_past(interpreter: Interpreter, states: int) -> bool:
    queue = [interpreter.automaton.initial]
    seen = set(queue)
    for expanded, state in enumerate(queue):
        if len(seen) > states or len(seen) < _LEAST_BRANCHING * expanded:
            break
        fresh = dict.fromkeys(own.state for own in interpreter.successors(state) if own.state not in seen)
        seen.update(fresh)
        queue += fresh
    return len(seen) > states
