"""A batch of independent runs, each with all the copies that descend from it, and what each run has earned."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, sums_by
from asna.solvers.simulation import layout as plain
from asna.solvers.simulation.runs import Machine, Stuck, Taper, new_clocks, new_position
from asna.solvers.simulation.splitting import layout, loop
from asna.solvers.simulation.splitting.hazards import hazards_of
from asna.solvers.simulation.splitting.stack import CLOCK_ROWS

_SLOTS = 1024  # states on the stack. A line of descent needs about one for each level
_FRAMES = 32_768  # beside those that one state may need
_ROWS = 16_384  # likewise
_EVENTS_BETWEEN_PAUSES = 300_000  # a chance for Ctrl-C
_SHORT_STAY = 1e-4  # as a share of a taper

# The fields of `Traffic`, by how those of two batches are joined.
_SUMS = (
    "masses",
    "lucky_masses",
    "credits",
    "firings",
    "unsplit_firings",
    "unsplit_masses",
    "entrances",
    "completions",
    "lapses",
    "arrivals",
    "supposed",
    "steps",
    "earned",
    "hasty",
)
_PEAKS = ("greatest_gain", "fastest", "latest")


class Span(NamedTuple):
    """The weight 1 on the times after `start`, up to and including `stop`."""

    start: float
    stop: float


# The weight of what is earned at each time. A taper gives a rate per unit time.
Window = Span | Taper


class Allowance(NamedTuple):
    """In events."""

    enough: int  # no run is begun after these
    most: int  # and after these, the present one is given up


@dataclass(frozen=True)
class Traffic:
    """Where some runs and their copies went. The arrays are those of `layout.Ledger`."""

    masses: Floats
    lucky_masses: Floats
    credits: Floats
    firings: Floats
    unsplit_firings: Floats
    unsplit_masses: Floats
    entrances: Floats
    completions: Floats
    lapses: Floats
    arrivals: Floats
    supposed: Floats
    steps: int
    earned: float  # in all, whatever its sign and its time
    hasty: float
    greatest_gain: float
    fastest: float  # the greatest sum of rates
    latest: float  # of the times at which something was earned

    def __add__(self, other: Traffic) -> Traffic:
        sums = {name: getattr(self, name) + getattr(other, name) for name in _SUMS}
        peaks = {name: max(getattr(self, name), getattr(other, name)) for name in _PEAKS}
        return Traffic(**sums, **peaks)


@dataclass(frozen=True)
class Replications:
    sums: Floats  # shape (windows, runs)
    traffic: Traffic
    events: int
    is_whole: bool  # if not, the last run was given up, and the sums must not be used


class Setting(NamedTuple):
    """All that a batch needs beside its model."""

    score: layout.Score
    guide: layout.Guide
    aim: layout.Aim
    windows: tuple[Window, ...]
    allowance: Allowance


def replicate(machine: Machine, rules: layout.Rules, setting: Setting, seed: tuple[int, ...]) -> Replications:
    """The result depends on nothing but the arguments."""
    world = _new_world(machine, rules, setting, np.random.default_rng(seed))
    counters = world.position.counters
    enough, most = setting.allowance
    windows = (*setting.windows, Span(-np.inf, np.inf))
    sums = np.zeros((len(windows), 0))
    earned = 0.0
    latest = 0.0
    status = plain.PAUSED
    events = 0
    while status == plain.PAUSED and events < most:
        status = loop.advance(world, enough, min(events + _EVENTS_BETWEEN_PAUSES, most))
        if status in (plain.FAULT, plain.TIMELESS):
            elapsed = float(world.position.readings[plain.ELAPSED])
            rules_taken = np.flatnonzero(world.ledger.firings >= loop.MOST_INSTANTS / len(rules.is_counted))
            raise Stuck(status, world.position.before, int(counters[plain.DETAIL]), elapsed, rules_taken)
        events = int(world.stack.counters[layout.EVENTS])
        rows = world.ledger.rows[: counters[plain.ROWS]]
        counters[plain.ROWS] = 0
        amounts = _amounts(rows, windows, setting.aim.earning)
        runs = int(counters[plain.RUNS])
        sums = np.pad(sums, ((0, 0), (0, runs - sums.shape[1])))
        sums += [sums_by(rows[:, layout.OWNER].astype(np.int64), own, runs) for own in amounts]
        earned += float(abs(amounts[-1]).sum())
        latest = max(latest, float(rows[:, layout.BEGIN].max(initial=0.0)))
    return Replications(sums[:-1], _traffic(world, earned, latest), events, status == plain.ENOUGH)


def _amounts(rows: Floats, windows: Sequence[Window], earning: int) -> list[Floats]:
    """What each row brings in each window."""
    begins = rows[:, layout.BEGIN]
    ends = rows[:, layout.END]
    weigh = _weight_over if earning == layout.DURATION else _weight_at
    return [rows[:, layout.AMOUNT] * weigh(window, begins, ends) for window in windows]


def _weight_over(window: Window, begins: Floats, ends: Floats) -> Floats:
    if isinstance(window, Span):
        return np.clip(ends, *window) - np.clip(begins, *window)
    # Simpson's rule where the difference of two shares would cancel; it is as good as exact for so short a stay.
    lengths = (ends - begins) / (window.stop - window.start)
    heights = (window.height(begins) + 4 * window.height((begins + ends) / 2) + window.height(ends)) / 6
    return np.where(lengths < _SHORT_STAY, heights * lengths, window.share_before(ends) - window.share_before(begins))


def _weight_at(window: Window, begins: Floats, ends: Floats) -> Floats:
    if isinstance(window, Span):
        return np.where((ends > window.start) & (ends <= window.stop), 1.0, 0.0)
    return window.height(ends) / (window.stop - window.start)


def _traffic(world: layout.World, earned: float, latest: float) -> Traffic:
    ledger = world.ledger
    return Traffic(
        masses=ledger.masses,
        lucky_masses=ledger.lucky_masses,
        credits=ledger.credits,
        firings=ledger.firings,
        unsplit_firings=ledger.unsplit_firings,
        unsplit_masses=ledger.unsplit_masses,
        entrances=ledger.entrances,
        completions=ledger.completions,
        lapses=ledger.lapses,
        arrivals=ledger.arrivals,
        supposed=ledger.supposed,
        steps=int(world.stack.counters[layout.STEPS]),
        earned=earned,
        hasty=float(ledger.hasty[0]),
        greatest_gain=float(ledger.greatest[0]),
        fastest=float(world.position.readings[plain.FASTEST]),
        latest=latest,
    )


def _new_world(machine: Machine, rules: layout.Rules, setting: Setting, random: np.random.Generator) -> layout.World:
    distinct = list(dict.fromkeys(machine.laws))
    clocks = new_clocks(machine, distinct, None)
    clocks.unspent[:] = plain.UNDRAWN
    count = len(machine.laws)
    rule_count = len(rules.is_counted)
    spare = loop.spare_room(rule_count)
    particle = layout.Particle(
        marks=np.zeros(layout.PARTICLE_MARKS, dtype=np.int64),
        readings=np.zeros(layout.PARTICLE_READINGS),
        ages=np.zeros(count),
        lucks=np.zeros((layout.SIDES, count + 1)),
        lengths=np.zeros((layout.SIDES, count + 1)),
        trail=np.zeros((layout.TRAIL_LENGTH, setting.guide.importances.ndim), dtype=np.int64),
        held=np.zeros(count, dtype=np.int64),
    )
    stack = layout.Stack(
        marks=np.empty((_FRAMES + spare, layout.FRAME_MARKS), dtype=np.int64),
        spans=np.empty((_FRAMES + spare, layout.FRAME_SPANS)),
        counters=np.zeros(layout.STACK_COUNTERS, dtype=np.int64),
        states=np.empty((_SLOTS, len(machine.initial)), dtype=np.int64),
        held=np.empty((_SLOTS, count), dtype=np.int64),
        clocks=np.empty((_SLOTS, CLOCK_ROWS, count)),
        lucks=np.empty((_SLOTS, layout.SIDES, count + 1)),
        lengths=np.empty((_SLOTS, layout.SIDES, count + 1)),
        times=np.empty((_SLOTS, plain.READINGS)),
    )
    scratch = layout.Scratch(
        state=machine.initial.copy(),
        values=np.zeros(machine.observed),
        next_values=np.zeros(machine.observed),
        chances=np.zeros(rules.counts.max(initial=1)),
        gates=np.zeros(len(setting.score.gates.needs)),
        lacks=np.zeros(layout.MOST_STEPS + 1),
        deadlines=np.zeros(count),
        lucks=np.zeros((layout.SIDES, count)),
        known=np.full((layout.KNOWN_STATES, layout.KNOWN_COLUMNS), plain.NONE),
    )
    ledger = layout.Ledger(
        rows=np.empty((_ROWS + spare, layout.ROW_COLUMNS)),
        masses=np.zeros(setting.guide.importances.shape),
        lucky_masses=np.zeros(setting.guide.luck.importances.shape),
        credits=np.zeros(setting.guide.luck.importances.shape),
        firings=np.zeros(rule_count),
        unsplit_firings=np.zeros(rule_count),
        unsplit_masses=np.zeros(rule_count),
        entrances=np.zeros(rule_count),
        completions=np.zeros(machine.situations),
        lapses=np.zeros(machine.situations),
        arrivals=np.zeros((machine.situations, layout.LEVELS)),
        supposed=np.zeros((machine.situations, layout.LEVELS)),
        hasty=np.zeros(1),
        greatest=np.zeros(1),
    )
    return layout.World(
        code=machine.code,
        clocks=clocks,
        position=new_position(machine, None, random),
        rules=rules,
        hazards=hazards_of(tuple(distinct)),
        score=setting.score,
        guide=setting.guide,
        aim=setting.aim,
        particle=particle,
        stack=stack,
        scratch=scratch,
        ledger=ledger,
    )
