"""Events with the names of like units taken out. Two events that differ only by their units have equal forms."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Event
from asna.reduction.symmetry.forms import Applied, Asymmetric, Fold, Form, Forms, Own, Shared, forms_in, only_unit


class Write(NamedTuple):
    """An assignment to shared components, and to those of the own unit."""

    targets: tuple[Form, ...]
    values: tuple[Form, ...]


class Broadcast(NamedTuple):
    """What is done to every unit, or to all but the own one: a common cause, or the restart of their clocks."""

    writes: tuple[Write, ...]


class AlternativeForm(NamedTuple):
    probability: Form
    steps: tuple[Write | Broadcast, ...]


class SituationForm(NamedTuple):
    guard: Form
    rate: Form
    alternatives: tuple[AlternativeForm, ...]
    name: str
    completes: bool


EventForm = tuple[SituationForm, ...]


class _Access(NamedTuple):
    """What some writes touch: roles as a set, and shared components as bits."""

    roles: frozenset[int] = frozenset()
    shared: int = 0

    def meets(self, other: _Access) -> bool:
        return bool(self.roles & other.roles or self.shared & other.shared)

    def with_all_of(self, other: _Access) -> _Access:
        return _Access(self.roles | other.roles, self.shared | other.shared)


@dataclass
class _Run:
    """Consecutive writes, of which those to different units and those to shared components can change places."""

    by_unit: dict[int, list[Write]] = field(default_factory=dict)
    shared: list[Write] = field(default_factory=list)
    units_read: _Access = field(default_factory=_Access)  # beside their own components
    units_written: _Access = field(default_factory=_Access)
    shared_read: _Access = field(default_factory=_Access)
    shared_written: _Access = field(default_factory=_Access)

    def takes(self, write: Write, unit: int | None, read: _Access, written: _Access) -> bool:
        """Adds the write if it can. `unit` is None for one to shared components."""
        if read.meets(self.units_written) or written.meets(self.units_read):
            return False
        if unit is None:
            self.shared.append(write)
            self.shared_read = self.shared_read.with_all_of(read)
            self.shared_written = self.shared_written.with_all_of(written)
            return True
        if read.meets(self.shared_written) or written.meets(self.shared_read):
            return False
        self.by_unit.setdefault(unit, []).append(write)
        self.units_read = self.units_read.with_all_of(read)
        self.units_written = self.units_written.with_all_of(written)
        return True


class EventForms:
    """Its methods raise `Asymmetric`."""

    def __init__(self, forms: Forms) -> None:
        self._forms = forms
        self._units: list[int | None] = []  # that the present event singles out
        self._access = cache(self._access_of)

    def read(self, event: Event) -> tuple[EventForm, int | None]:
        """With its own unit, if it has one."""
        self._units = []
        runs = [[self._runs(own) for own in situation.alternatives] for situation in event.situations]
        heads = [(self._form(situation.guard), self._form(situation.rate)) for situation in event.situations]
        chances = [[self._form(own.probability) for own in situation.alternatives] for situation in event.situations]
        unit = only_unit(self._units)
        situations = []
        for situation, head, own_chances, own_runs in zip(event.situations, heads, chances, runs, strict=True):
            steps = [tuple(step for run in own for step in self._steps(run, unit)) for own in own_runs]
            alternatives = tuple(map(AlternativeForm, own_chances, steps))
            situations.append(SituationForm(*head, alternatives, situation.name, situation.completes))
        return tuple(situations), unit

    def _form(self, expression: ex.Expression) -> Form:
        form, unit = self._forms.read(expression)
        self._units.append(unit)
        return form

    def _runs(self, alternative: Alternative) -> list[_Run]:
        runs = [_Run()]
        for assignment in _separated(alternative.assignments):
            if not all(isinstance(target, ex.Variable) for target in assignment.targets):
                raise Asymmetric
            targets = [self._forms.read(target) for target in assignment.targets]
            values = [self._forms.read(value) for value in assignment.values]
            write = Write(tuple(own.form for own in targets), tuple(own.form for own in values))
            unit = only_unit(own.unit for own in (*targets, *values))
            is_local = all(isinstance(target, Own) for target in write.targets)
            if not is_local:
                self._units.append(unit)
            read, written = self._access(write, is_local)
            if not is_local and written.roles:  # it belongs to both lanes, and so stands alone
                runs += [_Run(shared=[write]), _Run()]
            elif not runs[-1].takes(write, unit if is_local else None, read, written):
                runs.append(_Run())
                runs[-1].takes(write, unit if is_local else None, read, written)
        self._units += [self._odd_unit(run) for run in runs]
        return runs

    def _access_of(self, write: Write, is_local: bool) -> tuple[_Access, _Access]:
        """What it reads, and what it writes. A unit's reading of its own components conflicts with no other unit."""
        below = [form for value in write.values for form in forms_in(value)]
        folded = [form for fold in below if isinstance(fold, Fold) for form in forms_in(fold)]
        return self._touched(folded if is_local else below, below), self._touched(write.targets, write.targets)

    def _touched(
        self, with_roles: list[Form] | tuple[Form, ...], with_shared: list[Form] | tuple[Form, ...]
    ) -> _Access:
        roles = frozenset(form.role for form in with_roles if isinstance(form, Own))
        shared = self._forms.support.of_all(form.expression for form in with_shared if isinstance(form, Shared))
        if any(isinstance(form, Applied) and isinstance(form.pattern, ex.Element) for form in with_shared):
            shared = -1  # any of them
        return _Access(roles, shared)

    def _odd_unit(self, run: _Run) -> int | None:
        """The one that the run treats otherwise than the rest. Of two that are both written, either may be."""
        if len(run.by_unit) <= 1:
            return next(iter(run.by_unit), None)
        if self._forms.count == 2:
            return None
        programs = [run.by_unit.get(unit, []) for unit in range(self._forms.count)]
        usual = programs[0] if programs[0] in programs[1:3] else programs[1]
        return only_unit(unit for unit, program in enumerate(programs) if program != usual)

    def _steps(self, run: _Run, unit: int | None) -> Iterator[Write | Broadcast]:
        yield from run.by_unit.get(unit, []) if unit is not None else ()
        yield from run.shared
        others = [tuple(program) for other, program in run.by_unit.items() if other != unit]
        if others and (len(set(others)) > 1 or len(others) < self._forms.count - (unit is not None)):
            raise Asymmetric
        if others:
            yield Broadcast(others[0])


def _separated(assignments: tuple[Assignment, ...]) -> Iterator[Assignment]:
    """Constants can as well be assigned one after the other."""
    for assignment in assignments:
        if any(value.reads & ex.STATE for value in assignment.values):
            yield assignment
        else:
            for target, value in zip(assignment.targets, assignment.values, strict=True):
                yield Assignment((target,), (value,), assignment.place)
