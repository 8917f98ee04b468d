"""A model in tables: its parameters, state vector, events, rules, failure criteria and indicators."""

from __future__ import annotations

from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Definition, Event, Memory, Rule, Situation, Timing
from asna.model.laws import Law
from asna.model.notation import TYPESET, Notation
from asna.model.operators import Precedence
from asna.output.tables import Cell, Table

RULES_TITLE = "Structure-automaton table"


class _Bracketed(Notation):
    """Writes (a and b) or c: failure logic is read by people who do not know which of the two binds first."""

    def expression(self, node: ex.Expression, above: int = Precedence.IF) -> str:
        is_conjunction = isinstance(node, ex.Operation) and node.operator == "and"
        text = super().expression(node, above)
        return f"({text})" if is_conjunction and above == Precedence.OR else text


_BRACKETED = _Bracketed(typeset=True)


def verbal_tables(automaton: Automaton) -> dict[str, Table]:
    """By their titles. Empty tables and columns are left out."""
    makers = (_parameters, _components, _events, _names, _rules, _criteria, _indicators)
    tables = [make(automaton) for make in makers]
    return {table.title: table.without_empty_columns() for table in tables if table.rows}


def _parameters(automaton: Automaton) -> Table:
    rows: list[list[Cell]] = []
    for parameter in automaton.parameters:
        is_literal = isinstance(parameter.definition, ex.Constant)
        value = None if is_literal else automaton.shown_value(parameter)
        law = automaton.law_of(parameter)
        uncertainty = TYPESET.law_of_value(law) if law else None
        rows.append(
            [parameter.name, TYPESET.expression(parameter.definition), value, uncertainty, parameter.description]
        )
    return Table("Parameters", ["parameter", "is", "value", "uncertainty", "meaning"], rows)


def _components(automaton: Automaton) -> Table:
    rows = [
        [component.name, component.show(component.initial), component.domain, component.description]
        for component in automaton.components
    ]
    return Table("State vector", ["component", "initially", "range", "meaning"], rows)


def _events(automaton: Automaton) -> Table:
    rows = [[event.name, _timing(event), event.description] for event in automaton.events]
    return Table("Basic events", ["event", "timing", "meaning"], rows)


def _names(automaton: Automaton) -> Table:
    """Every `let` and `law`, in the order of the text, and the period."""
    rows = [[own.name, _defined_as(own)] for own in automaton.definitions]
    if automaton.period:
        rows.append(["period", TYPESET.expression(automaton.period)])
    return Table("Names", ["name", "is"], rows)


def _defined_as(definition: Definition) -> str:
    meaning = definition.meaning
    if isinstance(meaning, ex.Named):
        return _BRACKETED.expression(meaning.body)
    if isinstance(meaning, ex.Expression):
        return _BRACKETED.expression(meaning)
    if isinstance(meaning, Law):
        return TYPESET.law(replace(meaning, name=""))
    return TYPESET.duration(meaning)


def _rules(automaton: Automaton) -> Table:
    header = ["event", "situation", "rate", "probability", "rules", "meaning"]
    return Table(RULES_TITLE, header, [_row_of(rule) for rule in automaton.rules])


def _row_of(rule: Rule) -> list[Cell]:
    """An event or a situation is written only in the first of its rows."""
    event = rule.event
    situation = rule.situation
    alternative = rule.alternative
    probability = "" if alternative.probability is ex.ONE else TYPESET.expression(alternative.probability)
    assignments = TYPESET.assignments(alternative.assignments)
    if alternative is not situation.alternatives[0]:
        return ["", "", "", probability, assignments, ""]
    name = event.name if situation is event.situations[0] else ""
    meaning = ": ".join(filter(None, (situation.name, situation.description)))
    return [name, _guard(situation), _rate(event, situation), probability, assignments, meaning]


def _criteria(automaton: Automaton) -> Table:
    rows = [
        [criterion.name, TYPESET.expression(criterion.condition), criterion.description]
        for criterion in automaton.criteria
    ]
    return Table("Failure criteria", ["name", "condition", "meaning"], rows)


def _indicators(automaton: Automaton) -> Table:
    rows = [
        [indicator.name, TYPESET.expression(indicator.expression), indicator.description]
        for indicator in automaton.indicators
    ]
    return Table("Indicators", ["indicator", "is", "meaning"], rows)


def _timing(event: Event) -> str:
    if event.timing is Timing.INSTANT:
        return "instant"
    if event.calendar:
        return TYPESET.calendar(event.calendar)
    if any(situation.rate.reads & ex.TIME for situation in event.situations):
        return "a rate that changes with time"
    if event.timing is Timing.RATE or event.law is None:
        return "exponential"
    timing = f"after {TYPESET.law(event.law)}"
    if event.memory is not Memory.RESTART:
        timing += f" {event.memory.value}"
    return timing


def _guard(situation: Situation) -> str:
    if situation.is_otherwise:
        return "otherwise"
    if situation.guard.value is True:
        return "always"
    return TYPESET.expression(situation.guard)


def _rate(event: Event, situation: Situation) -> str:
    if event.timing in (Timing.AFTER, Timing.SCHEDULED):
        return _timing(event)
    rate = TYPESET.expression(situation.rate)
    return f"instant, weight {rate}" if event.timing is Timing.INSTANT else rate
