"""The event loop for rates that change with time.

Candidates come at a constant rate that bounds the true one over a panel of time, and each is taken with the ratio of
the two (Lewis and Shedler, Simulation of nonhomogeneous Poisson processes by thinning, 1979). The compiled model reads
the functions of time from the words behind its state: their values, or the ends of their ranges. A candidate that is
not taken, and a break, end a row with no event.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.runtime.jit import call, in_place_kernel, kernel_step
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.clocks import first_clock, move_on, only_situation, set_clocks
from asna.solvers.simulation.layout import (
    DETAIL,
    ENOUGH,
    FAILURE_STATE,
    FAULT,
    GOES_ON,
    INSTANT_STATE,
    IS_RUNNING,
    NEEDS_DURATIONS,
    NEEDS_TIME,
    NONE,
    NOW,
    PANEL,
    PAUSED,
    PERIODS,
    ROWS,
    RUNS,
    Clocks,
    Code,
    Position,
    Record,
    Stopping,
)
from asna.solvers.simulation.loop import (
    Event,
    begin_run,
    copy,
    fire,
    instant_event,
    pick,
    total_rate,
    uniform,
    write_row,
)

_FAULTY = -2  # in place of the clock of an event
_BOUND_SLACK = 1 + 1e-9  # a rate may pass its bound by rounding


class Table(NamedTuple):
    """The panels of some functions of time."""

    edges: Floats  # one more than there are panels
    series: Floats  # Chebyshev coefficients: shape (panels, functions, terms)
    ends_row: Mask  # whether a break, or the end of the table, follows the panel
    is_typical: Mask  # whether its rates tell the time scale of the model
    again: int  # the panel that follows the last, a period later; or NONE if the table has to grow
    period: float
    is_observed: bool  # whether a row ends at a break in a failure state too


@in_place_kernel
def advance(
    code: Code, clocks: Clocks, position: Position, record: Record, stopping: Stopping, table: Table, inputs: Floats
) -> int:
    """As `loop.advance`. `inputs` are the words behind the state: 1 for values or 0 for ranges, then two for each."""
    counters = position.counters
    while counters[ROWS] < stopping.most_rows:
        if not counters[IS_RUNNING]:
            has_enough = counters[ROWS] >= stopping.enough_rows and counters[RUNS] >= stopping.least_runs
            if has_enough or counters[RUNS] == stopping.most_runs:
                return ENOUGH
            begin_run(clocks, position, record)
            counters[PANEL] = 0
            counters[PERIODS] = 0
        if not _find_panel(position, table):
            return NEEDS_TIME
        status = _visit(code, clocks, position, record, stopping, table, inputs)
        if status != GOES_ON:
            return status
    return PAUSED


@kernel_step
def _end_of_panel(position: Position, table: Table) -> float:
    return table.edges[position.counters[PANEL] + 1] + position.counters[PERIODS] * table.period


@kernel_step
def _find_panel(position: Position, table: Table) -> bool:
    """False if the table ends too soon."""
    counters = position.counters
    while _end_of_panel(position, table) <= position.readings[NOW] * (1 + SAME_TIME):
        if counters[PANEL] + 1 < len(table.series):
            counters[PANEL] += 1
        elif table.again == NONE:
            return False
        else:
            counters[PANEL] = table.again
            counters[PERIODS] += 1
    return True


@kernel_step
def _visit(
    code: Code, clocks: Clocks, position: Position, record: Record, stopping: Stopping, table: Table, inputs: Floats
) -> int:
    counters = position.counters
    row = counters[ROWS]
    now = position.readings[NOW]
    counters[DETAIL] = NONE
    copy(position.state, position.before)

    kind = _options_at(code, position, table, inputs, now)
    if kind < 0:
        return FAULT
    if kind != FAILURE_STATE and set_clocks(clocks, position) == NEEDS_DURATIONS:
        return NEEDS_DURATIONS
    status = write_row(code, position, record, kind, now)
    if status != GOES_ON:
        return status
    if kind == INSTANT_STATE:
        event = instant_event(clocks, position)
    elif kind == FAILURE_STATE:
        event = Event(NONE, NONE, _end_of_panel(position, table) if table.is_observed else np.inf)
    else:
        event = _timed_event(code, clocks, position, table, inputs)
    record.ends[row] = event.time
    if event.clock == _FAULTY:
        position.readings[NOW] = event.time
        return FAULT
    if now <= stopping.mark < event.time:
        copy(position.state, record.marked[counters[RUNS] - 1])

    is_at_goal = stopping.column == NONE or record.values[row, stopping.column] != 0
    if event.time == np.inf or (event.time > max(stopping.horizon, now) and is_at_goal):
        counters[IS_RUNNING] = False
        return GOES_ON
    move_on(clocks, position.readings, event.clock, event.time)
    if event.clock == NONE and event.situation == NONE:
        return GOES_ON
    record.rules[row] = fire(code, clocks, position, event)
    return FAULT if record.rules[row] < 0 else GOES_ON


@kernel_step
def _timed_event(code: Code, clocks: Clocks, position: Position, table: Table, inputs: Floats) -> Event:
    """The inputs are left with the values at its time."""
    counters = position.counters
    time = position.readings[NOW]
    clock, deadline = first_clock(clocks, time)
    unit_wait = -np.log(uniform(counters))
    while True:
        end = _end_of_panel(position, table)
        _write_ranges(position, table, inputs)
        if call(code.options, (position.state.ctypes.data, code.data, position.rates.ctypes.data)) < 0:
            return Event(_FAULTY, NONE, time)
        if table.is_typical[counters[PANEL]]:
            total_rate(position, clocks.bounds[-1])
        bound = _sum_of_rates(clocks, position)
        if bound > 0 and time + unit_wait / bound < min(end, deadline):
            return _candidate(code, clocks, position, table, inputs, time + unit_wait / bound, bound)
        if deadline * (1 + SAME_TIME) < end:
            _write_values(position, table, inputs, deadline)
            return Event(clock, only_situation(clocks, position.rates, clock), deadline)
        if deadline <= end * (1 + SAME_TIME):  # the clock runs out in the next row, with the values after the break
            return Event(NONE, NONE, deadline)
        if table.ends_row[counters[PANEL]]:
            return Event(NONE, NONE, end)
        unit_wait -= bound * (end - time)
        time = end
        counters[PANEL] += 1


@kernel_step
def _candidate(
    code: Code, clocks: Clocks, position: Position, table: Table, inputs: Floats, time: float, bound: float
) -> Event:
    if _options_at(code, position, table, inputs, time) < 0:
        return Event(_FAULTY, NONE, time)
    total = _sum_of_rates(clocks, position)
    if total > bound * _BOUND_SLACK:
        return Event(_FAULTY, NONE, time)
    share = bound * uniform(position.counters)
    if share >= total:
        return Event(NONE, NONE, time)
    return Event(NONE, pick(position.rates, clocks.bounds[-1], len(position.rates), share), time)


@kernel_step
def _sum_of_rates(clocks: Clocks, position: Position) -> float:
    total = 0.0
    for situation in range(clocks.bounds[-1], len(position.rates)):
        total += position.rates[situation]
    return total


@kernel_step
def _options_at(code: Code, position: Position, table: Table, inputs: Floats, time: float) -> int:
    _write_values(position, table, inputs, time)
    return call(code.options, (position.state.ctypes.data, code.data, position.rates.ctypes.data))


@kernel_step
def _write_values(position: Position, table: Table, inputs: Floats, time: float) -> None:
    """By Clenshaw's recurrence. A function that has one sign in a panel keeps it, in spite of rounding."""
    panel = position.counters[PANEL]
    width = table.edges[panel + 1] - table.edges[panel]
    place = 0.0 if width == np.inf else min(max(1 - 2 * (_end_of_panel(position, table) - time) / width, -1.0), 1.0)
    inputs[0] = 1.0
    for function in range(table.series.shape[1]):
        terms = table.series[panel, function]
        later = 0.0
        latest = 0.0
        for degree in range(len(terms) - 1, 0, -1):
            newest = 2 * place * later - latest + terms[degree]
            latest = later
            later = newest
        value = place * later - latest + terms[0]
        if abs(value) < (_BOUND_SLACK - 1) * abs(terms[0]) and value * terms[0] < 0:
            value = 0.0
        inputs[1 + 2 * function] = value
        inputs[2 + 2 * function] = value


@kernel_step
def _write_ranges(position: Position, table: Table, inputs: Floats) -> None:
    panel = position.counters[PANEL]
    inputs[0] = 0.0
    for function in range(table.series.shape[1]):
        terms = table.series[panel, function]
        swing = 0.0
        for degree in range(1, len(terms)):
            swing += abs(terms[degree])
        inputs[1 + 2 * function] = terms[0] - swing
        inputs[2 + 2 * function] = terms[0] + swing
