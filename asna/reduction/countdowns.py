"""Fixed clocks that overlap, rewritten as one clock: a proof test that goes on ticking during a fixed repair.

If fixed clocks start only at time 0, when a fixed clock runs out, or while none is running, then the time left on each
is known at every such moment, and it is a whole number of ticks. So each clock gets a hidden countdown. One timer runs
for the least of them, subtracts that from all, and lets those that reach 0 fire as instant events. The result is a
Markov regenerative process with the same behaviour (cf. the cascaded nets of German, Performance Analysis of
Communication Systems, 2000). A clock that starts or pauses while the timer is running has no such form: the rewritten
model then stops in a state where `is_broken` holds.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from asna.model import expressions as ex
from asna.model.automaton import (
    Alternative,
    Assignment,
    Automaton,
    Component,
    Criterion,
    Event,
    Memory,
    Situation,
    Timing,
)
from asna.model.expressions import ONE, ZERO, Expression, all_of, any_of, apply, constant
from asna.model.laws import make_law
from asna.model.operators import Kind

_STOPPED, _RUNNING, _PAUSED_MIDWAY = range(3)


@dataclass(frozen=True)
class _Clock:
    event: Event
    ticks: int
    left: ex.Variable  # ticks, when the timer last started
    status: ex.Variable  # whether it has run ever since then
    is_enabled: Expression

    @property
    def is_due(self) -> Expression:
        return all_of([_equals(self.left, 0), self.is_enabled])

    @property
    def is_running(self) -> Expression:
        return _equals(self.status, _RUNNING)

    def restart(self) -> Assignment:
        return Assignment((self.left, self.status), (constant(self.ticks), constant(_STOPPED)))

    def after_change(self) -> Assignment:
        """What becomes of the clock if another event has disabled it."""
        if self.event.memory is Memory.RESUME:
            is_cut = all_of([self.is_running, apply("not", self.is_enabled)])
            return Assignment((self.status,), (apply("if", is_cut, constant(_PAUSED_MIDWAY), self.status),))
        left = apply("if", self.is_enabled, self.left, constant(self.ticks))
        return Assignment((self.left, self.status), (left, apply("if", self.is_enabled, self.status, ZERO)))


class Countdowns:
    """`durations` gives the ticks of each fixed event. Phases must already be expanded."""

    def __init__(self, automaton: Automaton, durations: Mapping[str, int], tick: Fraction) -> None:
        self._automaton = automaton
        self._tick = tick
        self._components = list(automaton.components)
        fixed = [event for event in automaton.events if event.name in durations]
        self._clocks = [self._clock(event, durations[event.name]) for event in fixed]
        self.timer = self._hidden("timer", 0, max(durations.values()))
        self._is_settled = ex.named("settled", apply("not", _has_instant_event(automaton)))

    def _hidden(self, name: str, initial: int, most: int) -> ex.Variable:
        self._components.append(Component(name, initial, (0, most)))
        return ex.Variable(kind=Kind.INTEGER, name=name, index=len(self._components) - 1)

    def _clock(self, event: Event, ticks: int) -> _Clock:
        left = self._hidden(f"ticks left of {event.name}", ticks, ticks)
        status = self._hidden(f"status of {event.name}", _STOPPED, _PAUSED_MIDWAY)
        # Conditions need no value in a failure state.
        is_enabled = all_of([apply("not", self._automaton.failed), event.enabled])
        return _Clock(event, ticks, left, status, ex.named("enabled", is_enabled))

    @property
    def is_broken(self) -> Expression:
        """Whether a clock has started or paused while the timer was running."""
        has_started = [all_of([clock.is_enabled, apply("not", clock.is_running)]) for clock in self._clocks]
        has_paused = [_equals(clock.status, _PAUSED_MIDWAY) for clock in self._clocks]
        is_midway = all_of([apply("gt", self.timer, ZERO), any_of(has_started)])
        return all_of([apply("not", self._automaton.failed), any_of([is_midway, *has_paused])])

    def rewritten(self, lengths: Iterable[int] | None) -> Automaton:
        """With a timer event for each of these lengths. With None, one stands for all, which serves to find them."""
        clocks = {clock.event.name: clock for clock in self._clocks}
        events = [self._rewritten_event(event, clocks.get(event.name)) for event in self._automaton.events]
        if lengths is None:
            timers = [self._timer(1, apply("gt", self.timer, ZERO))]
        else:
            timers = [self._timer(length, _equals(self.timer, length)) for length in lengths]
        return replace(
            self._automaton,
            components=tuple(self._components),
            events=(*events, self._setting(), *timers),
            criteria=(*self._automaton.criteria, Criterion("", self.is_broken)),
        )

    def _rewritten_event(self, event: Event, own: _Clock | None) -> Event:
        situations = [self._with_clock_rules(situation, own) for situation in event.situations]
        if own is None:
            return replace(event, situations=tuple(situations))
        # Instant events go first, and of fixed times that tie, the one declared first.
        earlier = any_of([clock.is_due for clock in self._clocks[: self._clocks.index(own)]])
        is_turn = ex.named("turn", all_of([_equals(own.left, 0), self._is_settled, apply("not", earlier)]))
        in_turn = [
            replace(situation, guard=all_of([is_turn, situation.guard]), is_otherwise=False) for situation in situations
        ]
        return replace(event, timing=Timing.INSTANT, law=None, situations=tuple(in_turn))

    def _with_clock_rules(self, situation: Situation, own: _Clock | None) -> Situation:
        if own is None and not situation.completes:  # a hidden phase step changes no condition
            return situation
        rules = []
        for clock in self._clocks:
            restarts = clock is own or clock.event.memory is Memory.RESAMPLE
            rules.append(clock.restart() if restarts else clock.after_change())
        goes_on = any_of([clock.is_running for clock in self._clocks])
        rules.append(Assignment((self.timer,), (apply("if", goes_on, self.timer, ZERO),)))
        alternatives = [
            replace(alternative, assignments=(*alternative.assignments, *rules))
            for alternative in situation.alternatives
        ]
        return replace(situation, alternatives=tuple(alternatives))

    def _setting(self) -> Event:
        """When nothing else is due, the timer is set for the clock that will run out first."""
        clocks = self._clocks
        is_needed = any_of([clock.is_enabled for clock in clocks])
        is_due = any_of([clock.is_due for clock in clocks])
        guard = all_of([_equals(self.timer, 0), self._is_settled, is_needed, apply("not", is_due)])
        longest = constant(max(clock.ticks for clock in clocks))
        lefts = [apply("if", clock.is_enabled, clock.left, longest) for clock in clocks]
        least = apply("min", longest, *lefts)
        statuses = [apply("if", clock.is_enabled, constant(_RUNNING), ZERO) for clock in clocks]
        rule = Assignment((self.timer, *(clock.status for clock in clocks)), (least, *statuses))
        return Event("set the timer", Timing.INSTANT, (_hidden_step(guard, rule),))

    def _timer(self, length: int, guard: Expression) -> Event:
        """When it runs out, its length is taken off each clock that has run all the while."""
        clocks = self._clocks
        lefts = [apply("if", clock.is_running, apply("sub", clock.left, self.timer), clock.left) for clock in clocks]
        cleared = [*(clock.status for clock in clocks), self.timer]
        targets = (*(clock.left for clock in clocks), *cleared)
        rule = Assignment(targets, (*lefts, *(ZERO for _ in cleared)))
        law = make_law("deterministic", [constant(length * self._tick)])
        return Event(f"timer of {length} ticks", Timing.AFTER, (_hidden_step(guard, rule),), law)


def _has_instant_event(automaton: Automaton) -> Expression:
    possible = []
    for event in automaton.events:
        if event.timing is Timing.INSTANT:
            possible += [all_of([situation.guard, apply("gt", situation.rate, ZERO)]) for situation in event.situations]
    return any_of(possible)


def _hidden_step(guard: Expression, rule: Assignment) -> Situation:
    return Situation(guard, ONE, (Alternative((rule,)),), completes=False)


def _equals(variable: ex.Variable, value: int) -> Expression:
    return apply("eq", variable, constant(value))
