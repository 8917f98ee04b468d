"""Numbers that are equal for expressions and models which compute alike, whatever their names and places."""

from __future__ import annotations

from collections.abc import Hashable

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Automaton, Event, Situation
from asna.model.expressions import Expression
from asna.model.laws import LawFunction


class Fingerprints:
    """Only those from one instance can be compared. Different ones say nothing."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[Expression, int] = {}

    def of(self, node: Expression) -> int:
        node = ex.bare(node)
        if node not in self._known:
            self._known[node] = self._numbers.setdefault(self._form(node), len(self._numbers))
        return self._known[node]

    def of_model(self, automaton: Automaton) -> Hashable:
        components = tuple(
            (component.initial, component.bounds, tuple(component.labels or ())) for component in automaton.components
        )
        return components, tuple(map(self._of_event, automaton.events)), self.of(automaton.failed)

    def _form(self, node: Expression) -> Hashable:
        if node.value is not None:
            return node.kind, isinstance(node.value, float), node.value, node.error
        operands = tuple(map(self.of, node.operands))
        match node:
            case ex.Variable() | ex.Element():
                return node.kind, ex.indices(node), operands
            case ex.Operation():
                return node.kind, node.operator, node.in_doubles, operands
            case LawFunction():
                return node.function, node.law.distribution, operands
            case ex.Elapsed() | ex.Time():
                return type(node).__name__
        return node

    def _of_event(self, event: Event) -> Hashable:
        law = (event.law.family, event.law.distribution) if event.law else None
        dates = (event.calendar.dates, event.calendar.step) if event.calendar else None
        return event.timing, event.memory, law, dates, tuple(map(self._of_situation, event.situations))

    def _of_situation(self, situation: Situation) -> Hashable:
        alternatives = tuple(map(self._of_alternative, situation.alternatives))
        return self.of(situation.guard), self.of(situation.rate), situation.name, situation.completes, alternatives

    def _of_alternative(self, alternative: Alternative) -> Hashable:
        assignments = tuple(
            (tuple(map(self.of, assignment.targets)), tuple(map(self.of, assignment.values)))
            for assignment in alternative.assignments
        )
        return self.of(alternative.probability), assignments
