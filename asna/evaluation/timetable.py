"""When the clocks of fixed length run out, and so where curves over time may jump, and with which period.

The timetable is the run in which nothing happens by chance: only the fixed clocks run out, each with its likeliest
outcome. A clock that one of them starts in another run, as a test starts a repair, adds its own length to those times.
This only chooses times and warnings. No value depends on it.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from asna.evaluation.outline import Outline
from asna.generation.interpreter import Interpreter, Successor
from asna.model.automaton import Automaton, Event, Memory, Timing, Vector
from asna.model.distributions.base import Distribution
from asna.model.evaluation import evaluator
from asna.runtime.errors import ModelError

# Rough choices.
_NARROW = 0.15  # a law whose standard deviation is below this share of its mean keeps time, as a fixed one does
_BRIEF = 0.1  # of the longest fixed time: a random pause this short, such as the test itself, keeps the rhythm
_MOST_STEPS = 4000  # enough for two years of shifts beside a yearly test
_MOST_STATES = 500  # in which to see which clocks start which
_MOST_LANDINGS = 20  # of one completion, through instant states
_LONGEST_CHAIN = 6  # of clocks that start one another off the timetable
_TIME_DIGITS = 12  # sums that agree in so many are one time


class Period(NamedTuple):
    length: float
    first_end: float  # less than the length if the first test comes early


class _Step(NamedTuple):
    time: float
    event: str
    state: Vector  # before the event
    variance: float  # of the time: 0 unless a narrow law or a random pause led here


class _Clock(NamedTuple):
    left: float
    variance: float  # of the time at which it runs out


class _Landing(NamedTuple):
    """A state in which time passes again."""

    state: Vector
    kept: frozenset[str]  # the clocks that ran on all the way there


def timetable_of(automaton: Automaton) -> Timetable | Schedule:
    outline = Outline(automaton)
    return Schedule(outline) if outline else Timetable(automaton)


class Schedule:
    """The timetable of a model that states its own times, in calendars or in what reads the time."""

    def __init__(self, outline: Outline) -> None:
        self.outline = outline
        self.shortest_cycle = outline.shortest_cycle

    @cached_property
    def epochs(self) -> dict[float, float]:
        return dict.fromkeys(self.outline.breaks, 0.0)

    @cached_property
    def period(self) -> Period | None:
        length = self.outline.repetition.period
        return Period(float(length), _tidy(self.outline.repetition.origin + length)) if length else None

    @property
    def keeps_a_calendar(self) -> bool:
        return self.period is not None

    def sequels(self, horizon: float, most: int) -> list[float]:
        return []


class Timetable:
    shortest_cycle = math.inf  # of what changes smoothly

    def __init__(self, automaton: Automaton) -> None:
        self._automaton = automaton
        laws = {event.name: event.law.distribution for event in automaton.events if event.law}
        self._means = {name: law.mean for name, law in laws.items()}
        self._atoms = {name: [time for time, _ in law.atoms] for name, law in laws.items() if law.atoms}
        self._variances = {name: max(law.variance, 0.0) for name, law in laws.items() if _is_narrow(law)}
        self._fixed = frozenset(self._variances)
        clocks = [event for event in automaton.events if event.name in self._fixed or event.name in self._atoms]
        self._enabled = {event.name: evaluator(event.enabled) for event in clocks}
        self._resumed = {event.name for event in clocks if event.memory is Memory.RESUME}
        self._resampled = {event.name for event in clocks if event.memory is Memory.RESAMPLE}

    @cached_property
    def epochs(self) -> dict[float, float]:
        """The first times of the timetable, in increasing order, each with its standard deviation."""
        epochs: dict[float, float] = {}
        for step in self._steps:
            epochs[step.time] = min(epochs.get(step.time, math.inf), math.sqrt(step.variance))
        return epochs

    @cached_property
    def period(self) -> Period | None:
        """The longest wait for an event to come again, or to come again in the same state."""
        firsts: dict[tuple[str, Vector | None], float] = {}
        periods: dict[tuple[str, Vector | None], Period] = {}
        for time, event, state, _ in self._steps:
            for key in (event, None), (event, state):
                first = firsts.setdefault(key, time)
                if time > first:
                    periods.setdefault(key, Period(_tidy(time - first), first))
        if not periods:
            return None
        length, end = max(periods.values())
        earlier_periods = math.ceil(_tidy(end / length)) - 1
        return Period(length, _tidy(end - earlier_periods * length))

    @property
    def keeps_a_calendar(self) -> bool:
        """Whether some fixed time recurs that no random event ever starts, so that chance cannot blur its phase."""
        punctual = set(self._atoms)
        while late := {clock for clock in punctual if not self._starters(clock) <= {None, *punctual}}:
            punctual -= late
        return self.period is not None and any(self._starters(clock) - {None} for clock in punctual)

    def _starters(self, clock: str) -> set[str | None]:
        return {event for event, clocks in self._started.items() if clock in clocks}

    def sequels(self, horizon: float, most: int) -> list[float]:
        """Up to `most` other times at which a clock may run out, if it began at a sure time. Short chains first."""
        ends: list[tuple[float, str | None]] = [(0.0, None)]
        ends += [(step.time, step.event) for step in self._steps if step.time < horizon and not step.variance]
        found: dict[float, None] = {}
        for _ in range(_LONGEST_CHAIN):
            later = {end for time, event in ends for end in self._ends_after(time, event) if end[0] <= horizon}
            ends = [*sorted(later)[:most]]
            found |= dict.fromkeys(time for time, _ in ends if time not in self.epochs)
        return list(found)[:most]

    def _ends_after(self, time: float, event: str | None) -> Iterator[tuple[float, str]]:
        for clock in self._started[event]:
            for length in self._atoms.get(clock, ()):
                yield _tidy(time + length), clock

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self._automaton)

    @cached_property
    def _steps(self) -> list[_Step]:
        steps: list[_Step] = []
        if self._fixed:
            with suppress(ModelError):  # a solver reports it, with the way there
                steps.extend(islice(self._run(), _MOST_STEPS))
        return steps

    def _run(self) -> Iterator[_Step]:
        now = 0.0
        variance = 0.0
        pause_allowed = 0.0
        clocks: dict[str, _Clock] = {}
        landing = next(self._landings(self._automaton.initial, frozenset()), None)
        while landing:
            state, kept = landing
            moves = self._moves(state)
            clocks = {name: clock for name, clock in clocks.items() if name in kept or name in self._resumed}
            running = {
                name: clocks.get(name) or self._new_clock(name, variance) for name in moves if name in self._fixed
            }
            racing = running or self._pauses(moves, pause_allowed, variance)
            if not racing:
                return
            event = min(racing, key=lambda name: racing[name].left)
            wait, variance = racing[event]
            pause_allowed = self._longest_pause if running else pause_allowed - wait
            now = _tidy(now + wait)
            yield _Step(now, event, state, variance)
            clocks |= {name: clock._replace(left=clock.left - wait) for name, clock in running.items()}
            clocks.pop(event, None)
            landing = next(self._landings(moves[event].state, frozenset(running) - self._resampled), None)

    def _new_clock(self, name: str, variance_of_start: float) -> _Clock:
        return _Clock(self._means[name], variance_of_start + self._variances[name])

    def _pauses(self, moves: dict[str, Successor], longest: float, variance_of_start: float) -> dict[str, _Clock]:
        """The random events that are brief enough, each as if it were exponential."""
        means = {name: self._means.get(name, 1 / move.rate) for name, move in moves.items()}
        return {name: _Clock(mean, variance_of_start + mean * mean) for name, mean in means.items() if mean < longest}

    @cached_property
    def _longest_pause(self) -> float:
        return _BRIEF * max(self._means[name] for name in self._fixed)

    def _moves(self, state: Vector) -> dict[str, Successor]:
        """For each event that may occur, in the order declared, its likeliest arc."""
        moves: dict[str, Successor] = {}
        for arc in self._interpreter.successors(state):
            name = self._event_of(arc.rule).name
            if name not in moves or arc.rate > moves[name].rate:
                moves[name] = arc
        return moves

    @cached_property
    def _started(self) -> dict[str | None, set[str]]:
        """The clocks that each event may start; under None, those that run from time 0."""
        started: dict[str | None, set[str]] = defaultdict(set)
        if not self._atoms:
            return started
        with suppress(ModelError):  # a solver reports it, with the way there
            states = [landing.state for landing in self._landings(self._automaton.initial, frozenset())]
            started[None].update(*map(self._running, states))
            seen = set(states)
            for state in islice(states, _MOST_STATES):  # the list grows while it is read
                for event, landing in self._completions(state):
                    started[event] |= self._running(landing.state) - landing.kept
                    if landing.state not in seen:
                        seen.add(landing.state)
                        states.append(landing.state)
        return started

    def _completions(self, state: Vector) -> Iterator[tuple[str, _Landing]]:
        running = self._running(state) - self._resampled
        for target, _, rule in self._interpreter.successors(state):
            event = self._event_of(rule).name
            for landing in islice(self._landings(target, running - {event}), _MOST_LANDINGS):
                yield event, landing

    def _landings(self, state: Vector, kept: frozenset[str]) -> Iterator[_Landing]:
        """Where the instant events lead from a state, the likeliest way first."""
        pending = [_Landing(state, kept)]
        seen: set[Vector] = set()
        while pending and len(seen) < _MOST_STATES:
            state, kept = pending.pop()
            if state in seen:
                continue
            seen.add(state)
            kept &= self._running(state)
            arcs = self._interpreter.successors(state) if self._has_instant_events else []
            if arcs and self._event_of(arcs[0].rule).timing is Timing.INSTANT:
                pending += [_Landing(arc.state, kept) for arc in sorted(arcs, key=lambda arc: arc.rate)]
            else:
                yield _Landing(state, kept)

    @cached_property
    def _has_instant_events(self) -> bool:
        return any(event.timing is Timing.INSTANT for event in self._automaton.events)

    def _running(self, state: Vector) -> frozenset[str]:
        return frozenset(name for name, is_enabled in self._enabled.items() if is_enabled(state))

    def _event_of(self, rule: int) -> Event:
        return self._automaton.rules[rule].event


def _is_narrow(law: Distribution) -> bool:
    with suppress(OverflowError):
        return 0 < law.mean < math.inf and law.variance < (_NARROW * law.mean) ** 2
    return False


def _tidy(time: float) -> float:
    """So that 3 × 0.1 is 0.3."""
    return float(f"{time:.{_TIME_DIGITS}g}")
