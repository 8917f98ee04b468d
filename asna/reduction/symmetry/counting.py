"""Rewrites a model with like units into one that counts how many of them are in each local state.

An event of a unit becomes one event for each local state, with its rate or weight times the number of units there. The
result is the lumped chain (Kemeny and Snell, Finite Markov Chains, section 6.3), and is exact.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Component, Event, Situation, Timing, Vector
from asna.model.expressions import ONE, Expression
from asna.model.measures import Completions, Interval, Measure, Reward, Statistic, Waiting
from asna.model.operators import Kind
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import counted_events
from asna.reduction.rewriting import rewritten_measure
from asna.reduction.support import Support
from asna.reduction.symmetry.candidates import Units
from asna.reduction.symmetry.events import AlternativeForm, EventForm, EventForms
from asna.reduction.symmetry.forms import Asymmetric, Forms
from asna.reduction.symmetry.local_states import local_states, possible_states, values_of
from asna.reduction.symmetry.population import Cohort, Population, is_present, operate, summed, times


class _Pattern(NamedTuple):
    """An event of the first unit, which stands for those of all; or an event of no unit."""

    event: Event
    form: EventForm
    has_unit: bool


def counted_units(automaton: Automaton, measures: Sequence[Measure], units: Units, support: Support) -> Reduced:
    """The counters come last, and the units' components stay unused. Raises `Asymmetric`."""
    forms = Forms(units, support)
    patterns = _patterns(automaton, measures, forms)
    counters = _Counters(automaton, units, list(patterns.values()))
    events: list[Event] = []
    names: dict[str, list[str]] = {}
    for event in automaton.events:
        if not support.of_event(event) & forms.components:
            own = [event]
        else:
            own = list(counters.events(patterns[event.name])) if event.name in patterns else []
        events += own
        names[event.name] = [new.name for new in own]

    def counted(expression: Expression) -> Expression:
        form, unit = forms.read(expression)
        if unit is not None:
            raise Asymmetric
        return counters.population(None).value(form)

    criteria = tuple(replace(criterion, condition=counted(criterion.condition)) for criterion in automaton.criteria)
    components = (*automaton.components, *counters.components)
    model = replace(automaton, components=components, events=tuple(events), criteria=criteria)
    return Reduced(model, {measure: _renamed(rewritten_measure(measure, counted), names) for measure in measures})


def _patterns(automaton: Automaton, measures: Sequence[Measure], forms: Forms) -> dict[str, _Pattern]:
    """By the names of their events. Every unit must have the same events, and the same measures must count them."""
    reader = EventForms(forms)
    counted = [counted_events(measure) for measure in measures]
    patterns = {}
    own_events: list[Counter[Hashable]] = [Counter() for _ in range(forms.count)]
    for event in automaton.events:
        if not forms.support.of_event(event) & forms.components:
            continue
        form, unit = reader.read(event)
        if unit is not None and event.timing in (Timing.AFTER, Timing.SCHEDULED):
            raise Asymmetric  # the ages of general clocks tell the units apart, and calendars do not add up as rates do
        if unit is not None:
            own_events[unit][event.timing, form, tuple(event.name in names for names in counted)] += 1
        if not unit:
            patterns[event.name] = _Pattern(event, form, has_unit=unit is not None)
    if any(own != own_events[0] for own in own_events):
        raise Asymmetric
    return patterns


def _renamed(measure: Measure, names: dict[str, list[str]]) -> Measure:
    def renamed(completions: Completions) -> Completions:
        return replace(completions, events=frozenset(new for old in completions.events for new in names.get(old, ())))

    if isinstance(measure, Reward) and measure.completions:
        return replace(measure, completions=renamed(measure.completions))
    if isinstance(measure, Statistic) and isinstance(interval := measure.subject, Interval):
        return replace(measure, subject=Interval(renamed(interval.completions), interval.counting))
    if isinstance(measure, Statistic) and isinstance(waiting := measure.subject, Waiting):
        leaving = renamed(waiting.leaving) if waiting.leaving else None
        return replace(measure, subject=Waiting(renamed(waiting.arrivals), waiting.queue, leaving))
    return measure


class _Counters:
    """One for each local state but the commonest initial one, which holds the remaining units."""

    def __init__(self, automaton: Automaton, units: Units, patterns: list[_Pattern]) -> None:
        self._all_components = automaton.components
        self._roles = [automaton.components[index] for index in units[0]]
        initial = Counter(tuple(automaton.components[index].initial for index in unit) for unit in units)
        events = [(pattern.form, pattern.has_unit) for pattern in patterns]
        self._states = local_states(list(initial), events, self._roles, automaton.components)
        if not _is_worth_counting(len(units), len(self._states)):
            raise Asymmetric
        [(rest, _)] = initial.most_common(1)
        counted = [state for state in self._states if state != rest]
        self.components = [Component(self._name(state), initial[state], (0, len(units))) for state in counted]
        self._variables = {
            state: ex.Variable(kind=Kind.INTEGER, name=self._name(state), index=index, is_signed=False)
            for index, state in enumerate(counted, len(automaton.components))
        }
        remaining = summed([(1, ex.constant(len(units))), *((-1, own) for own in self._variables.values())])
        self._sizes: dict[Vector, Expression] = {rest: remaining, **self._variables}

    def _name(self, state: Vector) -> str:
        shown = (f"{role.name} = {role.show(value)}" for role, value in zip(self._roles, state, strict=True))
        return f"units like ({', '.join(shown)})"

    def population(self, own: Vector | None) -> Population:
        """A cohort for each local state, in their order; and then the own unit, which is taken out of its cohort."""
        cohorts = []
        for state in self._states:
            size = self._sizes[state]
            cohorts.append(Cohort(operate("sub", size, ONE) if state == own else size, values_of(state, self._roles)))
        if own is None:
            return Population(cohorts)
        return Population([*cohorts, Cohort(ONE, values_of(own, self._roles))], own=len(cohorts))

    def events(self, pattern: _Pattern) -> Iterator[Event]:
        event = pattern.event
        if not pattern.has_unit:
            yield replace(event, situations=tuple(self._situations(pattern, None)))
            return
        for number, state in enumerate(self._states):
            if situations := tuple(self._situations(pattern, state)):
                yield replace(event, name=f"{event.name}[like {number}]", situations=situations)

    def _situations(self, pattern: _Pattern, own: Vector | None) -> Iterator[Situation]:
        before = self.population(own)
        for situation, form in zip(pattern.event.situations, pattern.form, strict=True):
            guard = before.value(form.guard)
            if guard.value is False:
                continue
            rate = before.value(form.rate)
            pairs = zip(situation.alternatives, form.alternatives, strict=True)
            alternatives = tuple(self._alternative(alternative, own_form, own) for alternative, own_form in pairs)
            if own is None:
                yield replace(situation, guard=guard, rate=rate, alternatives=alternatives)
                continue
            size = self._sizes[own]
            guard = operate("and", is_present(size), guard)
            rate = ex.product(size, rate)
            yield replace(situation, guard=guard, rate=rate, alternatives=alternatives, is_otherwise=False)

    def _alternative(self, alternative: Alternative, form: AlternativeForm, own: Vector | None) -> Alternative:
        population = self.population(own)
        probability = population.value(form.probability)
        for step in form.steps if probability.value != 0 else ():
            population.carry_out(step)
        origins = self._states if own is None else [*self._states, own]
        writes = [*population.shared.values(), *self._new_counts(population.cohorts, origins)]
        if not writes:
            return replace(alternative, assignments=(), probability=probability)
        targets, values = zip(*writes, strict=True)
        assignment = Assignment(targets, values, alternative.assignments[0].place)
        return replace(alternative, assignments=(assignment,), probability=probability)

    def _new_counts(self, cohorts: list[Cohort], origins: list[Vector]) -> Iterator[tuple[ex.Variable, Expression]]:
        changes: dict[Vector, list[tuple[int, Expression]]] = {state: [] for state in self._states}
        for cohort, origin in zip(cohorts, origins, strict=True):
            for state in possible_states(cohort.values, self._roles, self._all_components):
                if state == origin:
                    continue
                if state not in changes:
                    raise Asymmetric  # it was not foreseen
                pairs = zip(cohort.values, values_of(state, self._roles), strict=True)
                moved = times(cohort.size, operate("and", *(operate("eq", *pair) for pair in pairs)))
                changes[state].append((1, moved))
                changes[origin].append((-1, moved))
        for state, variable in self._variables.items():
            if changes[state]:
                yield variable, summed([(1, variable), *changes[state]])


def _is_worth_counting(units: int, local_states: int) -> bool:
    """The states must become fewer by as much as each becomes dearer: it has a component for each local state."""
    counted = math.comb(units + local_states - 1, units)
    return local_states > 1 and units * local_states**units >= local_states * counted
