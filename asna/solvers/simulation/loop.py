"""The event loop. It writes one row for each state visited, and can be left and entered again between any two.

In each state the general clocks race with one exponential time for all rates together. This is the generalised
semi-Markov process of Glynn, "A GSMP formalism for discrete event systems", Proceedings of the IEEE 77 (1989).
`advance` is the entry, `_visit` is one turn of it, and `layout` describes their arrays.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers
from asna.runtime.jit import call, in_place_kernel, kernel_step
from asna.solvers.simulation.clocks import first_clock, move_on, only_situation, reset_clock, set_clocks
from asna.solvers.simulation.layout import (
    DETAIL,
    ELAPSED,
    ENOUGH,
    FAILURE_STATE,
    FASTEST,
    FAULT,
    GOES_ON,
    INSTANT_STATE,
    INSTANTS,
    IS_RUNNING,
    NEEDS_DURATIONS,
    NO_RULE,
    NONE,
    NOW,
    PAUSED,
    RESAMPLE,
    RESIDUE,
    ROWS,
    RUNS,
    SEED,
    SLOWEST,
    TIMELESS,
    Clocks,
    Code,
    Position,
    Record,
    Stopping,
)

MOST_INSTANTS = 1_000_000  # in a row; more are taken for a cycle that never lets time pass


class Event(NamedTuple):
    """What ends the present state."""

    clock: int  # NONE unless a general clock runs out
    situation: int
    time: float  # inf if nothing happens


@in_place_kernel
def advance(code: Code, clocks: Clocks, position: Position, record: Record, stopping: Stopping) -> int:
    """Goes on with the present run and with new ones, and returns why it stopped."""
    counters = position.counters
    while counters[ROWS] < stopping.most_rows:
        if not counters[IS_RUNNING]:
            has_enough = counters[ROWS] >= stopping.enough_rows and counters[RUNS] >= stopping.least_runs
            if has_enough or counters[RUNS] == stopping.most_runs:
                return ENOUGH
            begin_run(clocks, position, record)
        status = _visit(code, clocks, position, record, stopping)
        if status != GOES_ON:
            return status
    return PAUSED


@kernel_step
def _visit(code: Code, clocks: Clocks, position: Position, record: Record, stopping: Stopping) -> int:
    """Records the present state, and then leaves it or ends the run."""
    counters = position.counters
    row = counters[ROWS]
    counters[DETAIL] = NONE
    copy(position.state, position.before)

    kind = call(code.options, (position.state.ctypes.data, code.data, position.rates.ctypes.data))
    if kind < 0:
        return FAULT
    if kind != FAILURE_STATE and set_clocks(clocks, position) == NEEDS_DURATIONS:
        return NEEDS_DURATIONS
    event = instant_event(clocks, position) if kind == INSTANT_STATE else timed_event(clocks, position, kind)

    status = write_row(code, position, record, kind, event.time)
    if status != GOES_ON:
        return status
    if position.readings[NOW] <= stopping.mark < event.time:
        copy(position.state, record.marked[counters[RUNS] - 1])

    # A run ends only in a state that lasts: not in an instant one, nor between two clocks that tie.
    is_past_horizon = event.time > max(stopping.horizon, position.readings[NOW])
    is_at_goal = stopping.column == NONE or record.values[row, stopping.column] != 0
    if event.time == np.inf or (is_past_horizon and is_at_goal):
        counters[IS_RUNNING] = False
        return GOES_ON
    move_on(clocks, position.readings, event.clock, event.time)
    record.rules[row] = fire(code, clocks, position, event)
    return FAULT if record.rules[row] < 0 else GOES_ON


@kernel_step
def begin_run(clocks: Clocks, position: Position, record: Record) -> None:
    counters = position.counters
    copy(position.start, position.state)
    copy(clocks.given, clocks.unspent)
    for clock in range(len(clocks.laws)):
        reset_clock(clocks, clock)
    record.firsts[counters[RUNS]] = counters[ROWS]
    position.readings[NOW] = 0.0
    position.readings[RESIDUE] = 0.0
    counters[RUNS] += 1
    counters[IS_RUNNING] = True
    counters[INSTANTS] = 0


@kernel_step
def instant_event(clocks: Clocks, position: Position) -> Event:
    """One of the instant situations, by their weights."""
    stop = clocks.bounds[0]
    total = 0.0
    for situation in range(stop):
        total += position.rates[situation]
    chosen = pick(position.rates, 0, stop, total * uniform(position.counters))
    return Event(NONE, chosen, position.readings[NOW])


@kernel_step
def timed_event(clocks: Clocks, position: Position, kind: int) -> Event:
    """The first of the general clocks and the exponential events."""
    unit_wait = -np.log(uniform(position.counters))
    if kind == FAILURE_STATE:
        return Event(NONE, NONE, np.inf)
    rates = position.rates
    now = position.readings[NOW]
    total = total_rate(position, clocks.bounds[-1])
    clock, deadline = first_clock(clocks, now)
    if total > 0 and now + unit_wait / total < deadline:
        chosen = pick(rates, clocks.bounds[-1], len(rates), total * uniform(position.counters))
        return Event(NONE, chosen, now + unit_wait / total)
    if clock == NONE:
        return Event(NONE, NONE, np.inf)
    return Event(clock, only_situation(clocks, rates, clock), deadline)


@kernel_step
def total_rate(position: Position, first: int) -> float:
    """Of the situations from `first` on. Also keeps the readings of the slowest and the fastest."""
    total = 0.0
    for situation in range(first, len(position.rates)):
        rate = position.rates[situation]
        total += rate
        if 0 < rate < position.readings[SLOWEST]:
            position.readings[SLOWEST] = rate
    position.readings[FASTEST] = max(position.readings[FASTEST], total)
    return total


@kernel_step
def pick(rates: Floats, first: int, stop: int, share: float) -> int:
    """The situation in which the running sum of the rates passes `share`; after rounding, the last possible one."""
    chosen = NONE
    for situation in range(first, stop):
        if rates[situation] > 0:
            chosen = situation
            share -= rates[situation]
            if share < 0:
                break
    return chosen


@kernel_step
def write_row(code: Code, position: Position, record: Record, kind: int, end: float) -> int:
    """Values need not be defined in an instant state."""
    counters = position.counters
    row = counters[ROWS]
    call(code.observe, (position.state.ctypes.data, code.data, record.values[row:].ctypes.data))
    if kind == INSTANT_STATE:
        counters[INSTANTS] += 1
    else:
        counters[INSTANTS] = 0
        for column in range(record.values.shape[1]):
            value = record.values[row, column]
            if np.isnan(value):
                return FAULT
            record.lowest[column] = min(record.lowest[column], value)
            record.highest[column] = max(record.highest[column], value)
    record.ends[row] = end
    record.rules[row] = NO_RULE
    counters[ROWS] += 1
    return TIMELESS if counters[INSTANTS] > MOST_INSTANTS else GOES_ON


@kernel_step
def fire(code: Code, clocks: Clocks, position: Position, event: Event) -> int:
    """Changes the state and resets the clocks that start anew. Returns the rule, which is negative on a fault."""
    elapsed = complete(clocks, position, event)
    chance = uniform(position.counters)  # which picks among the alternatives
    return call(code.fire, (position.state.ctypes.data, code.data, event.situation, chance, elapsed))


@kernel_step
def complete(clocks: Clocks, position: Position, event: Event) -> float:
    """Resets the clocks that start anew after the event. Returns the time that its own clock ran."""
    elapsed = 0.0 if event.clock == NONE else clocks.durations[event.clock]
    position.counters[DETAIL] = event.situation
    position.readings[ELAPSED] = elapsed
    for clock in range(len(clocks.laws)):
        if clock == event.clock or clocks.memories[clock] == RESAMPLE:
            reset_clock(clocks, clock)
    return elapsed


@kernel_step
def uniform(counters: Integers) -> float:
    """By SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number generators", 2014); never 0 or 1."""
    z = np.uint64(counters[SEED]) + np.uint64(0x9E3779B97F4A7C15)
    counters[SEED] = np.int64(z)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    z = z ^ (z >> np.uint64(31))
    top_fifty_bits = z >> np.uint64(14)
    return (np.float64(top_fifty_bits) + 0.5) * 2.0**-50


@kernel_step
def copy(source: Floats | Integers, target: Floats | Integers) -> None:
    """Assigning to a slice may allocate."""
    for k in range(len(source)):
        target[k] = source[k]
