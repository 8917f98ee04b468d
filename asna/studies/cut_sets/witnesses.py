"""Short searches for the state in which just some components stand away from their initial values."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from asna.generation.interpreter import Interpreter
from asna.model.automaton import Automaton, Timing, Vector
from asna.reduction.phases import expand_phases

Away = frozenset[tuple[int, int]]  # components, each with its value

_MOST_SEARCHED = 5000  # states, for one witness
_MOST_REMEMBERED = 2000  # states with their successors; those near the start are met in every search


class _Steps(NamedTuple):
    lasts: bool  # whether time passes in the state
    targets: list[Vector]


class Witnesses:
    """Only the `watched` components count as standing away."""

    def __init__(self, automaton: Automaton, watched: list[int]) -> None:
        expanded = expand_phases(automaton)
        self._interpreter = Interpreter(expanded)
        self._initial = expanded.initial
        self._watched = watched
        self._is_instant = [rule.event.timing is Timing.INSTANT for rule in expanded.rules]
        self._steps = lru_cache(_MOST_REMEMBERED)(self._steps_from)

    def reaches(self, wanted: Away) -> bool:
        """Whether time passes in such a state, on a way on which no other component stays away."""
        members = {index for index, _ in wanted}
        others = [index for index in self._watched if index not in members]
        at_rest = [self._initial[index] for index in others]
        has_instants = any(self._is_instant)
        queue = [self._initial]
        seen = {self._initial}
        for state in queue:
            is_on_the_way = list(map(state.__getitem__, others)) == at_rest
            if not is_on_the_way and (not has_instants or self._steps(state).lasts):
                continue
            if is_on_the_way and all(state[index] == value for index, value in wanted) and self._steps(state).lasts:
                return True
            fresh = [target for target in self._steps(state).targets if target not in seen]
            if len(seen) < _MOST_SEARCHED:
                seen.update(fresh)
                queue += dict.fromkeys(fresh)
        return False

    def _steps_from(self, state: Vector) -> _Steps:
        successors = self._interpreter.successors(state)
        lasts = not successors or not self._is_instant[successors[0].rule]
        return _Steps(lasts, [successor.state for successor in successors])
