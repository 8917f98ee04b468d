"""A batch of simulated runs, and what can be read from each run."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, TypeVar, cast

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Floats, Integers, Mask, Numbers
from asna.model.distributions import Distribution
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation import layout, loop

if TYPE_CHECKING:
    from asna.solvers.simulation.tables import Tables
    from asna.solvers.simulation.thinning import Table

# The sizes of a batch. These are rough choices, and changing one changes what a seed gives.
_POOL_NUMBERS = 1 << 16  # durations that are drawn ahead, of all laws together,
_SPARE_POOLS = 8  # as if there were so many more laws, since a short batch would waste a large pool
_LEAST_POOL = 64
_BATCH_WORK = 4_000_000  # situations looked at
_ROW_WORK = 30  # of a row, beside its situations and its state
_LEAST_ROWS = 2000

_MOST_NUMBERS = 60_000_000  # recorded of one batch: 480 MB
_NUMBERS_OF_A_ROW = 6  # beside the observed values, while a batch is read

Found = TypeVar("Found")


class Stuck(Exception):
    """Holds the loop's status, the state, the situation chosen or -1, the time elapsed, the rules so far, and when."""


class Endless(Exception):
    """One run is too long to record. The argument is its number of events."""


@dataclass(frozen=True)
class Machine:
    """A compiled model, as `loop.advance` takes it."""

    code: layout.Code
    initial: Integers
    bounds: Integers
    memories: Integers
    laws: tuple[Distribution, ...]  # of each clock
    situations: int  # their number
    observed: int  # that of the values in a row
    tables: Tables | None = None  # of the functions of time, if it reads any


@dataclass(frozen=True)
class Start:
    """A state in which runs begin with new clocks. One clock may be given its first duration."""

    state: tuple[int, ...]
    clock: int = layout.NONE
    duration: float = 0.0


@dataclass(frozen=True)
class Course:
    """A run lasts until `horizon`, and from there until the observed value in `stop_column` is true."""

    horizon: float
    stop_column: int = layout.NONE
    mark: float = -1.0  # the time at which the state is recorded, if it is not negative
    start: Start | None = None  # in place of the initial state
    least_runs: int = 1
    most_runs: int | None = None
    most_rows: float = math.inf


class Taper(NamedTuple):
    """The weight 30 u² (1 - u)² on a span of time, with u from 0 to 1.

    A plain average over a span is off by about a period over its length where runs are periodic, and this by the cube.
    """

    start: float
    stop: float

    def _fraction(self, times: Floats) -> Floats:
        return np.clip((times - self.start) / (self.stop - self.start), 0, 1)

    def height(self, times: Floats) -> Floats:
        """With a mean of 1."""
        u = self._fraction(times)
        return 30 * (u * (1 - u)) ** 2

    def share_before(self, times: Floats) -> Floats:
        """The integral of the weight."""
        u = self._fraction(times)
        return u * u * u * (10 + u * (6 * u - 15))


@dataclass(frozen=True)
class Runs:
    """A row for each state visited: when it was left, by which rule, and the values observed in it."""

    firsts: Integers
    ends: Floats
    rules: Integers
    values: Floats
    slowest: float  # the least positive rate that was met
    fastest: float  # the greatest sum of rates
    marked: Integers  # the state of each run at the mark of its course
    lowest: Floats  # of each observed value
    highest: Floats
    _shared: dict[Hashable, object] = field(default_factory=dict)

    def shared(self, key: Hashable, compute: Callable[[], Found]) -> Found:
        """What several readers need is computed for the first of them."""
        if key not in self._shared:
            self._shared[key] = compute()
        return cast(Found, self._shared[key])

    @cached_property
    def begins(self) -> Floats:
        """The time at which the state of each row was entered."""
        begins = np.roll(self.ends, 1)
        begins[self.firsts] = 0
        return begins

    @cached_property
    def run_of(self) -> Integers:
        return np.repeat(np.arange(len(self.firsts)), np.diff(self.firsts, append=len(self.ends)))

    @property
    def lasts(self) -> Integers:
        """The last row of each run."""
        return np.append(self.firsts[1:], len(self.ends)) - 1

    @cached_property
    def latest(self) -> float:
        """The time of the last event of any run."""
        return float(self.begins[self.lasts].max())

    @cached_property
    def is_lasting(self) -> Mask:
        return self.ends > self.begins

    def column(self, number: int) -> Floats:
        """With 0 in instant states."""
        return np.where(self.is_lasting, self.values[:, number], 0)

    def per_run(self, terms: Numbers) -> Floats:
        """The sum over the rows of each run."""
        return np.add.reduceat(terms, self.firsts, dtype=float)

    def covering(self, time: float) -> Mask:
        """The row of each run at a time, after the events that fall on it."""
        time *= 1 + SAME_TIME
        return (self.begins <= time) & (time < self.ends)

    def integral(self, gains: Floats, start: float, stop: float) -> Floats:
        """For each run, of gains per unit time."""
        stays = np.clip(self.ends, start, stop) - np.clip(self.begins, start, stop)
        return self.per_run(gains * stays)

    def averages(self, taper: Taper) -> Floats:
        """Of each observed value over time: shape (runs, columns)."""
        passed = taper.share_before(self.ends)
        shares = np.diff(passed, prepend=0)
        shares[self.firsts] = passed[self.firsts]
        rows = len(shares)
        weights = sparse.csr_array((shares, np.arange(rows), np.append(self.firsts, rows)))
        weights.eliminate_zeros()  # values need not be defined in instant states
        return weights @ self.values

    def impulses(self, gains: Floats, start: float, stop: float) -> Floats:
        """Of the events after `start`, up to and including `stop`."""
        is_within = (self.ends > start * (1 + SAME_TIME)) & (self.ends <= stop * (1 + SAME_TIME))
        return self.per_run(np.where(is_within, gains, 0))


def new_clocks(machine: Machine, distinct: list[Distribution], start: Start | None) -> layout.Clocks:
    count = len(machine.laws)
    pool_size = max(_LEAST_POOL, _POOL_NUMBERS // (_SPARE_POOLS + len(distinct)))
    given = np.full(count, layout.UNDRAWN)
    if start and start.clock != layout.NONE:
        given[start.clock] = start.duration
    return layout.Clocks(
        bounds=machine.bounds,
        memories=machine.memories,
        laws=np.array([distinct.index(law) for law in machine.laws], dtype=np.int64),
        pools=np.empty((len(distinct), pool_size)),
        used=np.full(len(distinct), pool_size),
        given=given,
        unspent=np.empty(count),
        deadlines=np.empty(count),
        residues=np.zeros(count),
        left=np.empty(count),
        durations=np.zeros(count),
    )


def new_position(machine: Machine, start: Start | None, random: np.random.Generator) -> layout.Position:
    state = np.array(start.state, dtype=np.int64) if start and start.state else machine.initial
    counters = np.zeros(layout.COUNTERS, dtype=np.int64)
    counters[layout.SEED] = random.integers(2**63)
    readings = np.zeros(layout.READINGS)
    readings[layout.SLOWEST] = np.inf
    inputs = 1 + 2 * machine.tables.count if machine.tables else 0
    present = np.pad(state, (0, inputs))[: len(state)]  # a view, with room for the inputs behind it
    return layout.Position(state, present, state.copy(), np.zeros(machine.situations), counters, readings)


def _new_record(machine: Machine, rows: int, most_runs: int, is_marking: bool) -> layout.Record:
    return layout.Record(
        ends=np.empty(rows),
        rules=np.empty(rows, dtype=np.int64),
        values=np.empty((rows, machine.observed)),
        firsts=np.empty(most_runs, dtype=np.int64),
        marked=np.empty((most_runs if is_marking else 0, len(machine.initial)), dtype=np.int64),
        lowest=np.full(machine.observed, np.inf),
        highest=np.full(machine.observed, -np.inf),
    )


def _lengthen(record: layout.Record, most_rows: float) -> None:
    rows, columns = record.values.shape
    if rows > min(most_rows, _MOST_NUMBERS / (columns + _NUMBERS_OF_A_ROW)):
        raise Endless(rows)
    for array in (record.ends, record.rules, record.values):
        array.resize((rows + rows // 2, *array.shape[1:]), refcheck=False)


def simulate(machine: Machine, course: Course, seed: tuple[int, ...]) -> Runs:
    """Whole runs, until a fixed amount of work is done. The result depends on nothing but the arguments."""
    random = np.random.default_rng(seed)
    distinct = list(dict.fromkeys(machine.laws))
    enough = max(_LEAST_ROWS, _BATCH_WORK // (_ROW_WORK + machine.situations + len(machine.initial)))
    most_runs = course.most_runs or enough
    clocks = new_clocks(machine, distinct, course.start)
    position = new_position(machine, course.start, random)
    record = _new_record(machine, 2 * enough, most_runs, course.mark >= 0)
    counters = position.counters
    horizon = course.horizon * (1 + SAME_TIME)
    status = layout.PAUSED
    tables = 0  # that have proved too short
    while status != layout.ENOUGH:
        rows = int(counters[layout.ROWS])
        if rows == len(record.ends):
            _lengthen(record, course.most_rows)
        pause = min(len(record.ends), rows + 2 * enough)  # a chance for Ctrl-C
        stopping = layout.Stopping(
            horizon, course.stop_column, course.mark, course.least_runs, most_runs, enough, pause
        )
        if machine.tables:
            status = _advance_in_time(machine.tables.table(tables), machine.code, clocks, position, record, stopping)
        else:
            status = loop.advance(machine.code, clocks, position, record, stopping)
        if status == layout.NEEDS_TIME:
            tables += 1
        elif status == layout.NEEDS_DURATIONS:
            law = counters[layout.DETAIL]
            clocks.pools[law] = distinct[law].sample(random, clocks.pools.shape[1])
            clocks.used[law] = 0
        elif status in (layout.FAULT, layout.TIMELESS):
            raise _stuck(status, position, record)
    return _runs_in(record, position)


def _advance_in_time(
    table: Table | None,
    code: layout.Code,
    clocks: layout.Clocks,
    position: layout.Position,
    record: layout.Record,
    stopping: layout.Stopping,
) -> int:
    from asna.solvers.simulation import thinning

    if table is None:
        raise Endless(int(position.counters[layout.ROWS]))
    inputs = np.asarray(position.state.base)[len(position.state) :].view(float)
    return thinning.advance(code, clocks, position, record, stopping, table, inputs)


def _stuck(status: int, position: layout.Position, record: layout.Record) -> Stuck:
    counters = position.counters
    first_row = record.firsts[counters[layout.RUNS] - 1]
    rules = record.rules[first_row : counters[layout.ROWS]]
    elapsed = float(position.readings[layout.ELAPSED])
    now = float(position.readings[layout.NOW])
    return Stuck(status, position.before, int(counters[layout.DETAIL]), elapsed, rules[rules >= 0], now)


def _runs_in(record: layout.Record, position: layout.Position) -> Runs:
    rows = int(position.counters[layout.ROWS])
    runs = int(position.counters[layout.RUNS])
    return Runs(
        firsts=record.firsts[:runs],
        ends=record.ends[:rows],
        rules=record.rules[:rows],
        values=record.values[:rows],
        slowest=float(position.readings[layout.SLOWEST]),
        fastest=float(position.readings[layout.FASTEST]),
        marked=record.marked[:runs],
        lowest=record.lowest,
        highest=record.highest,
    )
