"""The states that one of the like units may be in, whatever the others do."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product

from asna.model import expressions as ex
from asna.model.automaton import Component, Vector
from asna.model.expressions import Expression
from asna.model.operators import Kind
from asna.reduction.symmetry.events import EventForm
from asna.reduction.symmetry.forms import Asymmetric
from asna.reduction.symmetry.population import Cohort, Population, Values

_MOST_LOCAL_STATES = 200  # each is a component of the counted model, and has a copy of every event


def values_of(state: Vector, roles: Sequence[Component]) -> Values:
    return tuple(map(_constant, state, roles))


def _constant(value: int, role: Component) -> Expression:
    if role.labels:
        return ex.Constant(kind=Kind.NAME, value=value, label=role.labels[value])
    return ex.constant(bool(value) if role.is_condition else value)


def possible_states(values: Values, roles: Sequence[Component], components: Sequence[Component]) -> Iterator[Vector]:
    """All that a unit with these values may be in. Raises `Asymmetric` if one may be out of range."""
    choices = [sorted(_possible(value, components)) for value in values]
    for role, own in zip(roles, choices, strict=True):
        if not all(map(role.admits, own)):
            raise Asymmetric  # the whole graph tells whether that happens
    return product(*choices)


def _possible(value: Expression, components: Sequence[Component]) -> set[int]:
    value = ex.bare(value)
    if value.value is not None:
        return {int(value.value)}
    if value.kind is Kind.CONDITION:
        return {0, 1}
    if ex.is_operation(value, "if"):
        return _possible(value.operands[1], components) | _possible(value.operands[2], components)
    if isinstance(value, ex.Variable) and value.index < len(components):
        component = components[value.index]
        low, high = component.bounds or (0, _MOST_LOCAL_STATES)
        if component.labels or high - low < _MOST_LOCAL_STATES:
            return set(component.labels or range(low, high + 1))
    raise Asymmetric


def local_states(
    initial: Sequence[Vector],
    events: Sequence[tuple[EventForm, bool]],
    roles: Sequence[Component],
    components: Sequence[Component],
) -> list[Vector]:
    """In increasing order. Each event comes with whether it has a unit of its own."""
    # Every fold runs over this cohort too, of which nothing is known.
    unknown = ex.Variable(kind=Kind.INTEGER, name="", index=len(components))
    kinds = [value.kind for value in values_of(initial[0], roles)]
    strangers = Cohort(unknown, tuple(ex.Variable(kind=kind, name="", index=len(components)) for kind in kinds))
    found = list(dict.fromkeys(initial))
    for state in found:
        values = values_of(state, roles)
        for after in _successors(values, events, strangers):
            found += [new for new in possible_states(after, roles, components) if new not in found]
        if len(found) > _MOST_LOCAL_STATES:
            raise Asymmetric
    return sorted(found)


def _successors(values: Values, events: Sequence[tuple[EventForm, bool]], strangers: Cohort) -> Iterator[Values]:
    """Of a unit: by its own events, and by those of the others and of no unit."""
    unit = Cohort(ex.ONE, values)
    stranger = strangers._replace(size=ex.ONE)
    for event, has_unit in events:
        for own in (0, 1) if has_unit else (None,):
            for situation in event:
                if Population([unit, stranger, strangers], own).value(situation.guard).value is False:
                    continue
                for alternative in situation.alternatives:
                    population = Population([unit, stranger, strangers], own)
                    if population.value(alternative.probability).value == 0:
                        continue
                    for step in alternative.steps:
                        population.carry_out(step)
                    yield population.cohorts[0].values
