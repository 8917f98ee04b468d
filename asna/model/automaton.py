"""The structure automaton: a model with its parameters set, its names resolved and its families written out."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

from asna.model.calendars import Calendar
from asna.model.doubles import is_changed_by_doubles
from asna.model.expressions import ELAPSED, ONE, TIME, TRUE, Expression, Parameter, all_of, any_of, apply, walk
from asna.model.fault_trees import FaultTree
from asna.model.laws import Law, parameters_read
from asna.model.measures import Completions, Duration, Statistic, Waiting
from asna.model.operators import Kind
from asna.model.uncertainty import Uncertain, ValueLaw
from asna.runtime.errors import Place, Source

Vector = tuple[int, ...]


class Timing(Enum):
    """What makes an event occur: an exponential rate, the clock of a law, a calendar, or nothing at all."""

    RATE = "rate"
    AFTER = "after"
    SCHEDULED = "scheduled"
    INSTANT = "instant"


class Memory(Enum):
    """What becomes of the progress of an `after` clock."""

    RESTART = "restart"
    RESUME = "resume"
    RESAMPLE = "resample"


@dataclass(frozen=True)
class Component:
    """One integer of the state vector."""

    name: str  # `up[2]` for a member of an array
    initial: int
    bounds: tuple[int, int] | None = None
    labels: Mapping[int, str] | None = None  # named values by their codes, which all components share
    is_condition: bool = False  # declared as true or false
    description: str = ""
    place: Place | None = None
    phase_of: str = ""  # the event whose hidden phase counter this is
    written: tuple[Expression, ...] = ()  # the initial value and any bounds, in terms of the parameters

    def admits(self, value: int) -> bool:
        if self.labels:
            return value in self.labels
        if self.bounds is None:
            return True
        low, high = self.bounds
        return low <= value <= high

    def show(self, value: int) -> int | str:
        return self.labels[value] if self.labels else int(value)

    def as_declared(self, value: int) -> bool | int | str:
        """Like `show`, but a Boolean is one."""
        return bool(value) if self.is_condition else self.show(value)

    @property
    def domain(self) -> str:
        """As a declaration writes it."""
        if self.labels:
            return "{" + ", ".join(self.labels.values()) + "}"
        if self.bounds is None:
            return ""
        low, high = self.bounds
        return f"{low}..{high}"


@dataclass(frozen=True)
class Assignment:
    """Sets its targets, each a `Variable` or an `Element`, all at once."""

    targets: tuple[Expression, ...]
    values: tuple[Expression, ...]
    place: Place | None = None


@dataclass(frozen=True)
class Alternative:
    """One outcome of a situation. Its assignments are made in order, each seeing the one before."""

    assignments: tuple[Assignment, ...]
    probability: Expression = ONE
    is_else: bool = False

    @property
    def assigned(self) -> list[Expression]:
        """The targets and the values of all its assignments."""
        found: list[Expression] = []
        for assignment in self.assignments:
            found += [*assignment.targets, *assignment.values]
        return found


@dataclass(frozen=True)
class Situation:
    """A condition under which an event may occur, and what then happens."""

    guard: Expression  # for `otherwise`, that no earlier situation holds
    rate: Expression  # the weight in an instant event, and 1 in an `after` or a scheduled event
    alternatives: tuple[Alternative, ...]
    name: str = ""
    description: str = ""
    place: Place | None = None
    is_otherwise: bool = False
    completes: bool = True  # false for a step from one hidden phase to the next

    @property
    def reads_elapsed(self) -> bool:
        return any(alternative.probability.reads & ELAPSED for alternative in self.alternatives)

    @property
    def reads_time(self) -> bool:
        return bool(self.rate.reads & TIME) or self.has_changing_chances

    @property
    def has_changing_chances(self) -> bool:
        return any(alternative.probability.reads & TIME for alternative in self.alternatives)


@dataclass(frozen=True)
class Event:
    name: str  # `fail[2]` for a member of a family
    timing: Timing
    situations: tuple[Situation, ...]
    law: Law | None = None  # set for an `after` event, and kept when its phases are expanded into rates
    memory: Memory = Memory.RESTART
    description: str = ""
    place: Place | None = None
    calendar: Calendar | None = None  # set for a scheduled event
    stands_for: str = ""  # the event of the model, where a rewrite has made several of it

    @property
    def counted_name(self) -> str:
        """That by which measures count its completions."""
        return self.stands_for or self.name

    @property
    def has_one_outcome(self) -> bool:
        """Whether at most one of its situations may hold, as it has one clock or one calendar."""
        return self.law is not None or self.calendar is not None

    @property
    def family(self) -> str:
        """The name without its indices."""
        return self.name.partition("[")[0]

    @property
    def enabled(self) -> Expression:
        if any(situation.is_otherwise for situation in self.situations):
            return TRUE
        return any_of([situation.guard for situation in self.situations])

    @property
    def is_general(self) -> bool:
        """Whether the event has a clock that phases cannot represent exactly."""
        if self.timing is not Timing.AFTER or self.law is None:
            return False
        return not self.law.is_phase_type or any(situation.reads_elapsed for situation in self.situations)


def in_its_turn(event: Event, is_its_turn: Expression, onward: tuple[Assignment, ...]) -> tuple[Situation, ...]:
    """The situations of a scheduled event, where the state tells its turn. If none holds, the turn only passes."""
    situations = []
    for situation in event.situations:
        alternatives = tuple(replace(own, assignments=(*own.assignments, *onward)) for own in situation.alternatives)
        guard = all_of([is_its_turn, situation.guard])
        situations.append(replace(situation, guard=guard, alternatives=alternatives, is_otherwise=False))
    is_idle = all_of([is_its_turn, apply("not", event.enabled)])
    passing = Situation(is_idle, ONE, (Alternative(onward),), description="passes", place=event.place, completes=False)
    return (*situations, passing)


@dataclass(frozen=True)
class Rule:
    """One way for the state to change: what stands behind an arc."""

    event: Event
    situation: Situation
    alternative: Alternative

    def is_among(self, completions: Completions) -> bool:
        is_named = completions.situation in (None, self.situation.name)
        return self.situation.completes and is_named and self.event.counted_name in completions.events


@dataclass(frozen=True)
class Criterion:
    """A failure criterion: no event occurs in a state where it holds."""

    name: str  # may be empty
    condition: Expression
    description: str = ""


@dataclass(frozen=True)
class Indicator:
    name: str
    expression: Expression
    description: str = ""
    is_automatic: bool = False


@dataclass(frozen=True)
class Definition:
    """A `let` or a `law`, kept to be shown: what uses it holds its meaning already."""

    name: str
    meaning: Expression | Law | Duration


@dataclass(frozen=True, eq=False)
class Automaton:
    """What every reader gives, and every engine takes."""

    source: Source
    title: str
    parameters: tuple[Parameter, ...]
    components: tuple[Component, ...]
    events: tuple[Event, ...]
    criteria: tuple[Criterion, ...]
    indicators: tuple[Indicator, ...]
    unused_parameters: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    counts: tuple[Expression, ...] = ()  # what sizes, ranges, initial values and orders were computed from
    uncertain: tuple[Uncertain, ...] = ()
    definitions: tuple[Definition, ...] = ()
    period: Expression | None = None  # as it was declared
    is_averaged: bool = False  # whether a period, declared or inferred, makes the long run an average over time
    tree: FaultTree | None = None  # that it was read from

    @property
    def initial(self) -> Vector:
        return tuple(component.initial for component in self.components)

    @cached_property
    def failed(self) -> Expression:
        return any_of([criterion.condition for criterion in self.criteria])

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """In the order of the text. Arcs refer to them by position."""
        rules = []
        for event in self.events:
            for situation in event.situations:
                rules += [Rule(event, situation, alternative) for alternative in situation.alternatives]
        return tuple(rules)

    @cached_property
    def reads_time(self) -> bool:
        """Whether some rate or probability does."""
        return any(situation.reads_time for event in self.events for situation in event.situations)

    @property
    def has_calendars(self) -> bool:
        return any(event.calendar for event in self.events)

    @property
    def varies(self) -> bool:
        """Whether what can happen depends on the time. The rates on the arcs of its graph are then only factors."""
        return self.reads_time or self.has_calendars

    @property
    def what_varies(self) -> str:
        """The first reason why it does, in words."""
        for event in self.events:
            if event.calendar:
                return f"the event '{event.name}' is scheduled"
            if any(situation.reads_time for situation in event.situations):
                return f"the event '{event.name}' reads the time"
        return ""

    @cached_property
    def structural_parameters(self) -> frozenset[str]:
        """Those that decide which states and arcs there are, and not just how fast they are taken."""
        deciding = [self.failed, *self.counts]
        for rule in self.rules:
            deciding += [rule.situation.guard, *rule.alternative.assigned]
        for node in walk(*(indicator.expression for indicator in self.indicators)):
            if isinstance(node, Statistic) and isinstance(node.subject, Waiting):
                deciding.append(node.subject.queue)
        # What rounding has decided has no formula or slope in the parameters.
        deciding += filter(is_changed_by_doubles, walk(*(rule.situation.rate for rule in self.rules)))
        for parameter in self.parameters:
            if any(map(is_changed_by_doubles, walk(parameter.definition))):
                deciding.append(parameter)
        return parameters_read(*deciding)

    @property
    def top_event(self) -> Expression | None:
        """The condition that it holds, in a model that was read from a fault tree."""
        meanings = (own.meaning for own in self.definitions if self.tree and own.name == self.tree.condition)
        return next((meaning for meaning in meanings if isinstance(meaning, Expression)), None)

    def law_of(self, parameter: Parameter) -> Law | ValueLaw | None:
        """That after its `~`."""
        return next((uncertain.law for uncertain in self.uncertain if uncertain.name == parameter.name), None)

    def shown_value(self, parameter: Parameter) -> bool | int | float | str:
        value = parameter.value or 0
        if parameter.kind is Kind.NAME:
            return self._label(int(value))
        if parameter.kind is Kind.CONDITION:
            return bool(value)
        return value if isinstance(value, int) else float(value)

    def _label(self, code: int) -> str:
        labels: dict[int, str] = {}
        for component in self.components:
            labels.update(component.labels or {})
        return labels[code]

    def values(self, vector: Sequence[int]) -> dict[str, int | str]:
        pairs = zip(self.components, vector, strict=True)
        return {component.name: component.show(value) for component, value in pairs}

    def show(self, vector: Sequence[int]) -> str:
        return "(" + ", ".join(f"{name} = {value}" for name, value in self.values(vector).items()) + ")"
