"""The arrays that the event loop works on, and the codes in them. It allocates nothing, so all its state is here."""

from __future__ import annotations

from typing import NamedTuple

from asna.matrices.arrays import Floats, Integers

# Why the loop returned.
GOES_ON = 0  # it did not: a step has nothing to report
PAUSED = 1  # it has written the rows that it was allowed
ENOUGH = 2  # the batch is complete
NEEDS_DURATIONS = 3  # the pool in DETAIL is empty
FAULT = 4  # the model has no meaning in the present state, or for the situation in DETAIL
TIMELESS = 5  # instant events follow each other without end
NEEDS_TIME = 6  # the table of the functions of time has ended

# The memories of clocks.
RESTART = 0  # a clock that was disabled draws a new duration
RESUME = 1  # it goes on with the time that it had left
RESAMPLE = 2  # it draws a new duration after every event

# The kinds of state, as `Code.options` returns them. A negative number is a fault.
FAILURE_STATE = 0
INSTANT_STATE = 1
TIMED_STATE = 2

# The places in `Position.counters`.
ROWS = 0
RUNS = 1
IS_RUNNING = 2
INSTANTS = 3  # instant states in a row
SEED = 4
DETAIL = 5  # of why the loop returned
PANEL = 6  # of the functions of time
PERIODS = 7  # of those, that have passed
COUNTERS = 8  # their number

# The places in `Position.readings`.
NOW = 0
RESIDUE = 1  # what rounding left out of NOW
SLOWEST = 2  # the least positive rate so far
FASTEST = 3  # the greatest sum of rates
ELAPSED = 4  # the duration of the clock that fired last
READINGS = 5  # their number

NO_RULE = -1  # in the last row of a run
NONE = -1  # in place of a clock, a situation or a column
UNDRAWN = -1.0  # the time left on a clock that needs a new duration
RESOLUTION = 2e-15  # relative: a time may be off by so much, since the durations that it sums are rounded


class Code(NamedTuple):
    """The addresses of the compiled model's functions, and of their constants."""

    options: int  # writes the rate of each situation, and returns the kind of state
    fire: int  # changes the state by a situation, and returns the rule
    observe: int  # writes the observed values
    data: int


class Clocks(NamedTuple):
    """Situations `bounds[c]:bounds[c + 1]` belong to clock c; instant ones come before them, and rates after."""

    bounds: Integers
    memories: Integers
    laws: Integers  # the row of each clock in `pools`
    pools: Floats  # durations drawn ahead
    used: Integers  # of each pool
    given: Floats  # the first duration of each clock in a run, or UNDRAWN
    unspent: Floats  # those of the given durations that this run has not used yet
    deadlines: Floats  # inf while a clock stands
    residues: Floats  # what rounding left out of each deadline, so that ties last through any number of periods
    left: Floats  # when it was paused, or UNDRAWN
    durations: Floats  # as they were drawn


class Position(NamedTuple):
    """Where the present run stands."""

    start: Integers
    state: Integers
    before: Integers  # the state as it was before the present event, for messages
    rates: Floats  # of each situation
    counters: Integers
    readings: Floats


class Record(NamedTuple):
    """A row for each state visited."""

    ends: Floats  # the time at which it was left
    rules: Integers  # and the rule by which
    values: Floats  # that were observed in it
    firsts: Integers  # the first row of each run
    marked: Integers  # the state of each run at the time `Stopping.mark`
    lowest: Floats  # of each observed value
    highest: Floats


class Stopping(NamedTuple):
    """A run goes on until `horizon`, and from there until the observed value in `column`, if any, is true."""

    horizon: float
    column: int
    mark: float
    least_runs: int
    most_runs: int
    enough_rows: int  # no more runs are begun after these
    most_rows: int  # the loop pauses after these
