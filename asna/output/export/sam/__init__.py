"""An automaton as a model file that gives the same values."""

from __future__ import annotations

from itertools import groupby

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Component, Criterion, Indicator, Memory, Timing
from asna.model.measures import completions_of
from asna.model.operators import Precedence
from asna.output.export.exchange import Exported, Subject
from asna.output.export.sam.events import family_paragraphs
from asna.output.export.sam.notation import SamNotation, quoted, without_subscript
from asna.output.markup import printable
from asna.runtime.errors import UsageError

_WRITTEN_OUT = "Families, sums and phases are written out, so parameters that sized them no longer change them."


def export_sam(subject: Subject) -> Exported:
    notation = SamNotation(subject.automaton)
    return Exported([_text(notation, subject.remarks)], notation.rounding.warnings)


def write_sam(automaton: Automaton, remarks: list[str]) -> str:
    """`remarks` become comments at the top, and so do any warnings."""
    return _text(SamNotation(automaton), remarks)


def _text(notation: SamNotation, remarks: list[str]) -> str:
    automaton = notation.automaton
    _refuse_steps_that_would_resample(automaton)
    lists = groupby(automaton.parameters, lambda parameter: without_subscript(parameter.name))
    parameters = [_parameter(notation, list(members)) for _, members in lists]
    if automaton.period:
        parameters.append(f"period {notation.expression(automaton.period)}")
    arrays = groupby(automaton.components, _declared_name)
    components = [_component(notation, list(members)) for _, members in arrays]
    counted = _counted_families(automaton)
    events = []
    for family, members in groupby(automaton.events, lambda event: event.family):
        events += family_paragraphs(notation, list(members), family in counted)
    criteria = [_criterion(notation, criterion) for criterion in automaton.criteria]
    indicators = [_indicator(notation, indicator) for indicator in automaton.indicators if not indicator.is_automatic]
    # Only now are all the definitions known.
    definitions = [f"let {name} = {text}" for name, text in notation.definitions.items()]
    head = _head(automaton, [*remarks, *map(printable, notation.rounding.warnings)])
    paragraphs = [head, parameters, components, definitions, *events, criteria, indicators]
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines) + "\n"


def _refuse_steps_that_would_resample(automaton: Automaton) -> None:
    """Written out, a step between phases is an event like any other."""
    has_steps = not all(rule.situation.completes for rule in automaton.rules)
    for event in automaton.events:
        if has_steps and event.timing is Timing.AFTER and event.memory is Memory.RESAMPLE:
            cause = f"written out as events, the steps between phases would restart the clock of '{event.name}'"
            raise UsageError(f"{cause}; give it phases too, with --phases N")


def _head(automaton: Automaton, remarks: list[str]) -> list[str]:
    lines = [f"# {remark}" for remark in remarks]
    has_arrays_or_phases = any(component.phase_of or "[" in component.name for component in automaton.components)
    has_families = any("[" in event.name for event in automaton.events)
    if has_arrays_or_phases or has_families:
        lines.append(f"# {_WRITTEN_OUT}")
    if automaton.title:
        lines.append(f"model{quoted(automaton.title)}")
    return lines


def _counted_families(automaton: Automaton) -> set[str]:
    """The events and families whose completions some indicator reads."""
    nodes = ex.walk(*(indicator.expression for indicator in automaton.indicators))
    return {without_subscript(name) for node in nodes for own in completions_of(node) for name in own.events}


def _parameter(notation: SamNotation, members: list[ex.Parameter]) -> str:
    """Those of a list, or a plain one alone."""
    first = members[0]
    name = without_subscript(first.name)
    value = ", ".join(notation.expression(member.definition) for member in members)
    if name != first.name:
        value = f"[{value}]"
    law = notation.automaton.law_of(first)
    uncertainty = f" ~ {notation.law_of_value(law)}" if law else ""
    return f"param {notation.rename(name)} = {value}{uncertainty}{quoted(first.description)}"


def _declared_name(component: Component) -> str:
    """The members of an array share a declaration, while each phase counter has its own."""
    return component.name if component.phase_of else without_subscript(component.name)


def _component(notation: SamNotation, members: list[Component]) -> str:
    first = members[0]
    name = notation.rename(_declared_name(first))
    if any(member.initial != first.initial for member in members):
        cause = f"the members of '{name}' start with different values, which a model file cannot say"
        raise UsageError(f"{cause}; use --start")
    is_array = _declared_name(first) != first.name
    size = f"[{len(members)}]" if is_array else ""
    return f"state {name}{size} = {_start_and_domain(notation, first)}{quoted(first.description)}"


def _start_and_domain(notation: SamNotation, component: Component) -> str:
    if component.written:
        initial, *bounds = (notation.expression(part, Precedence.SUM) for part in component.written)
    else:
        initial = str(component.initial)
        bounds = [str(bound) for bound in component.bounds or ()]
    if component.is_condition:
        return "true" if component.initial else "false"
    if component.labels:
        labels = ", ".join(map(notation.rename, component.labels.values()))
        return f"{initial} in {{{labels}}}"
    return f"{initial} in {'..'.join(bounds)}" if bounds else initial


def _criterion(notation: SamNotation, criterion: Criterion) -> str:
    name = f"{criterion.name}: " if criterion.name else ""
    return f"failure {name}{notation.expression(criterion.condition)}{quoted(criterion.description)}"


def _indicator(notation: SamNotation, indicator: Indicator) -> str:
    name = indicator.name if indicator.name.isidentifier() else notation.rename(indicator.name)
    return f"indicator {name} = {notation.indicator(indicator.expression)}{quoted(indicator.description)}"
