"""The components that are ranked, each solved as an independent part. What is no such part is refused by name."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from asna.evaluation.parts.classes import Classes
from asna.evaluation.parts.solving import Demands, PartSolver
from asna.matrices.arrays import Floats
from asna.matrices.doubles import ROUNDING
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Component
from asna.model.expressions import Expression
from asna.model.measures import Reward
from asna.model.operators import Kind
from asna.reduction.dead_code import without_dead_code
from asna.reduction.formulas import Atom, disjuncts
from asna.reduction.independence import Split
from asna.reduction.relevance import relevant_part, written_components
from asna.reduction.support import Support
from asna.runtime import progress
from asna.solvers.estimate import Estimate, NotApplicable


@dataclass(frozen=True)
class Unit:
    """A component, and the law of its value over time."""

    name: str
    index: int
    component: Component
    failed: int | None  # its failed value, if it is a basic event
    reached: list[int]  # its value in each of the classes
    classes: Classes | None  # None if it never changes

    @property
    def values(self) -> list[int]:
        """With the state that it lacks, if that is known: what cannot fail may still matter if it did."""
        lacking = _both_values(self.component) if self.failed is None else [sound_value(self.failed), self.failed]
        return list(dict.fromkeys([self.component.initial, *self.reached, *lacking]))

    def probabilities(self, down: Sequence[int], times: Floats) -> Estimate:
        """That it is up, and that it has one of these values: shape (2, times)."""
        is_down = np.isin(self.reached, down)
        found = self.classes.probabilities(times) if self.classes else Estimate.exact(np.ones((len(times), 1)))
        by_class = replace(found, value=found.value.T, error=found.error.T)
        return by_class.weighted(1.0 * np.array([~is_down, is_down])).widened((len(self.reached) - 1) * ROUNDING)


def variable(automaton: Automaton, index: int) -> Expression:
    return ex.Variable(kind=Kind.INTEGER, name=automaton.components[index].name, index=index)


def sound_value(failed: int) -> int:
    """That of a basic event as new."""
    return 0 if failed else 1


def basic_events(automaton: Automaton) -> dict[int, tuple[str, int]]:
    """By the index of its component, the name and the failed value of each."""
    places = {component.name: index for index, component in enumerate(automaton.components)}
    events = automaton.tree.events.values() if automaton.tree else ()
    return {places[event.component]: (event.name, event.failed) for event in events}


def units_of(automaton: Automaton, condition: Expression, tolerance: float, max_states: int) -> list[Unit]:
    """The basic events of a tree, or else the components that the condition reads. Raises `NotApplicable`."""
    names = _names(automaton, condition)
    failed = {index: value for index, (_, value) in basic_events(automaton).items()}
    read = [Reward(over="instant", gain=variable(automaton, index)) for index in names]
    split = Split(relevant_part(without_dead_code(automaton, ()).automaton, read))
    owners = {index: split.owner(variable(automaton, index)) for index in names}
    _require_independence(split, owners, names)

    criteria: dict[int, list[Expression]] = {}
    for criterion in disjuncts(split.automaton.failed):
        criteria.setdefault(split.owner(criterion), []).append(criterion)
    solver = PartSolver(tolerance, len(names), max_states, None)
    units = []
    for index, part in owners.items():
        component = automaton.components[index]
        unit = Unit(names[index], index, component, failed.get(index), [component.initial], None)
        if part >= 0:
            unit = _solved(unit, solver, split, part, criteria.get(part, []))
        units.append(unit)
        progress.report("building the parts", len(units), len(owners))
    return units


def _names(automaton: Automaton, condition: Expression) -> dict[int, str]:
    read = sorted(ex.components_read(condition, automaton.failed).intersection(written_components(automaton)))
    if not automaton.tree:
        return {index: automaton.components[index].name for index in read}
    names = {index: name for index, (name, _) in basic_events(automaton).items()}
    if not automaton.tree.is_static or not names.keys() >= set(read):
        raise NotApplicable("the tree has dynamic gates")
    return names


def _solved(unit: Unit, solver: PartSolver, split: Split, part: int, criteria: Sequence[Expression]) -> Unit:
    atom = Atom(part, variable(split.automaton, unit.index))
    try:
        with progress.listening(None):
            classes = solver.classes(split, part, Demands([atom], criteria, (), None))
    except NotApplicable as refusal:
        raise NotApplicable(f"'{unit.name}' has no exact solution: {refusal}") from None
    return replace(unit, reached=[int(value or 0) for value in classes.values[atom]], classes=classes)


def _require_independence(split: Split, owners: Mapping[int, int], names: Mapping[int, str]) -> None:
    firsts: dict[int, int] = {}
    for index, part in owners.items():
        first = firsts.setdefault(part, index)
        if part >= 0 and first != index:
            pair = f"'{names[first]}' and '{names[index]}'"
            raise NotApplicable(f"{pair} are not independent, as {_tie(split, part, 1 << first | 1 << index)}")


def _tie(split: Split, part: int, both: int) -> str:
    support = Support()
    for event in split.parts[part].events:
        if support.of_event(event) & both == both:
            return f"the event '{event.name}' reads or changes both"
    return "events tie them through other components or a resampled clock"


def _both_values(component: Component) -> list[int]:
    """Empty unless it is declared with two."""
    if component.labels:
        return list(component.labels) if len(component.labels) == 2 else []
    low, high = (0, 1) if component.is_condition else component.bounds or (0, 0)
    return [low, high] if high - low == 1 else []
