"""The arrays that the splitting loop works on, beside those of the plain one, and the codes in them."""

from __future__ import annotations

from typing import NamedTuple

from asna.matrices.arrays import Floats, Integers, Mask
from asna.solvers.simulation.layout import Clocks, Code, Position

OVERGROWN = 6  # a further reason for the loop to return: the copies that wait fill the stack

# The observed values. The columns that gates read follow these.
GAIN = 0
HOLD = 1  # a passage fails where this is false
TARGET = 2  # whether the state is one of the rare ones
FIXED_COLUMNS = 3

# What is earned.
PASSAGE = 0  # 1, on first meeting a state with a gain
FINAL_VALUE = 1  # the gain at the horizon
DURATION = 2  # the gain in each unit of time
COMPLETIONS = 3  # the gain at each completion by a counted rule

# The axes of the cells, which are the classes of states that share an importance, and the lengths of the last three.
STAGE_AXIS, DOOR_AXIS, PROGRESS_AXIS, DEPTH_AXIS, LEVEL_AXIS = range(5)
PROGRESSES = 16  # steps of a watched clock, so that one that wins once in 1e12 takes each once in six
DEPTHS = 16  # distances from the initial state; all greater ones count as the last
LEVELS = 128  # enough for a factor of two each, down to 1e-38
TOP = LEVELS - 1  # the level of the targets

Cell = tuple[int, int, int, int, int]

# A lucky cell has the same axes, but that of progress holds each step of luck for each band of progress.
LUCKS = 16
PROGRESS_BAND = 4  # steps; to tell each apart would spread the work too thinly
SIDES = 2
SHORT, LONG = range(SIDES)
HANDED = -1  # after the row of each clock: that of the last completion, which goes to the clocks that start
MOST_DRAWS = 12  # moments at which one clock is forced to complete during one stay
TRAIL_LENGTH = 4096  # after which it is written over

# How the completions of a clock are foreseen.
BY_HAZARD = 0
BY_SAMPLE = 1  # by its hazard at one random moment, since it has atoms, or its alternatives read `elapsed`
FIXED = 2  # not at all

# The buckets of a `Column`: 128 for each power of two, and 24 such powers on either side of the law's median.
BUCKET_SHIFT = 45
BUCKETS = 6144

# The kinds of term in a gate.
MEMBERS = 0  # a column that counts how many of some like conditions hold
COUNTER = 1  # a column that rises step by step
GATE = 2  # an earlier gate
ENABLER = 3  # an earlier gate that allows an event, by which the term may then come to hold
MOST_STEPS = 32  # into which a gate divides what it lacks

# The kinds of frame on the stack.
ONWARD = 0  # the run itself goes on
COPY = 1  # copies are made at an event that came by itself
FORCED = 2  # copies are made by an event that is forced to come
SUPPOSED = 3  # no frame: it is only noted where the event would lead

# The columns of `Stack.marks`, and the places in `Particle.marks`. A particle has only the first five.
STAGE, DOOR, PROGRESS, LUCK, TRAIL, KIND, SLOT, CLOCK, SITUATION, RULE, COPIES = range(11)
PARTICLE_MARKS = 5
FRAME_MARKS = 11

# The columns of `Stack.spans`: the times between which the event comes, and the ranks that the copies have.
EARLIEST, LATEST, LOWEST_RANK, HIGHEST_RANK = range(4)
FRAME_SPANS = 4

# The places in `Particle.readings`.
RANK, IMPORTANCE = range(2)
PARTICLE_READINGS = 2

# The places in `Stack.counters`.
FRAMES = 0
EVENTS = 1  # taken or looked at
STEPS = 2  # taken
IS_LOADED = 3  # whether the top frame belongs to the state in which the loop stands
STACK_COUNTERS = 4

# The rows and the columns of `Scratch.known`.
KNOWN_STATES = 1 << 14  # these stay in the processor's cache
KNOWN_KEY, KNOWN_DEPTH, KNOWN_LEVEL = range(3)
KNOWN_COLUMNS = 3

# The columns of `Ledger.rows`.
BEGIN, END, AMOUNT, OWNER = range(4)
ROW_COLUMNS = 4


class Rules(NamedTuple):
    """What the loop must know of the rules to follow one of them."""

    chances: int  # the addresses of these two functions of the compiled model
    follow: int
    firsts: Integers  # the first rule of each situation
    counts: Integers  # and the number of its rules
    foresight: Integers  # for each clock
    supposed_rates: Floats  # for each clock: 1 / its mean if it is like a time limit, and else 0
    is_counted: Mask  # for each rule


class Column(NamedTuple):
    """Numbers that increase within each law, with an index by their leading bits that spares most of a search."""

    numbers: Floats
    bases: Integers  # for each law: the leading bits of its first bucket
    bounds: Integers  # and the last knot before each bucket, or else its first; then its very last


class Hazards(NamedTuple):
    """Knots `firsts[k]:firsts[k + 1]` belong to the law k; see `hazards`."""

    firsts: Integers
    origins: Floats  # the least duration of each law
    times: Column
    values: Column  # of the cumulative hazard
    powers: Floats  # with which it grows up to the next knot


class Gates(NamedTuple):
    """A gate holds if the weighted sum of its terms, `firsts[g]:firsts[g + 1]`, is at least its need."""

    firsts: Integers
    needs: Floats
    units: Floats  # the least weight in each
    kinds: Integers
    sources: Integers  # a column or a gate
    weights: Floats
    sizes: Floats  # the number of members
    chances: Floats  # of one step


class Score(NamedTuple):
    """The level of a state: from the table of all states if there is one, and else from the last of the gates."""

    multipliers: Integers  # the key of a state is its product with these
    keys: Integers  # in increasing order
    levels: Integers
    gates: Gates
    step: float  # of the logarithm of the last gate's chance, from one level to the next
    reaches: Integers  # the most that each component adds to the depth


class Watch(NamedTuple):
    """The clocks whose ages are a part of the cell."""

    ages: Floats  # for each clock: those at which its progress rises by one; the last is inf
    precedences: (
        Floats  # inf if it is not watched. Of the clocks that have taken a step, only those with the least count
    )


class Luck(NamedTuple):
    """The clocks whose unusual durations are split for."""

    is_steep: Mask  # for each clock
    step: float  # of the logarithm of a chance; 0 while luck is not followed
    importances: Floats  # of each lucky cell
    pays: bool = False  # whether much of the gain has come after short durations


class Guide(NamedTuple):
    """What the pilot runs have found."""

    importances: Floats  # of each cell: the number of copies that stand for one run there
    doors: Integers  # for each rule: the place on the door axis of a copy that has passed it
    watch: Watch
    luck: Luck
    forces_survival: bool  # whether stays are forced to last until their scheduled ends, which takes time


class Aim(NamedTuple):
    earning: int
    ends: Floats  # of the stages; the last is the horizon
    start: float  # before which no passage counts


class Particle(NamedTuple):
    """The present run or copy, beside its `Position` and its `Clocks`."""

    marks: Integers
    readings: Floats
    ages: Floats  # of each clock
    lucks: Floats  # for each side, of the row with which each clock began; see `rows`
    lengths: Floats  # likewise
    trail: Integers  # a row for each lucky cell on its way
    held: Integers  # the situation of each clock in the last state, or NONE


class Stack(NamedTuple):
    """A frame is an event that some copies are still to take, from the state that is saved in its slot."""

    marks: Integers
    spans: Floats
    counters: Integers
    states: Integers  # for each slot
    held: Integers
    clocks: Floats
    lucks: Floats
    lengths: Floats
    times: Floats


class Scratch(NamedTuple):
    state: Integers  # a successor
    values: Floats  # that are observed in the present state
    next_values: Floats  # and in the successor
    chances: Floats  # of the alternatives of a situation
    gates: Floats  # the chance of each gate; 1 if it holds
    lacks: Floats  # the chance to gain each number of steps
    deadlines: Floats  # of the fixed times
    lucks: Floats  # for each side and clock, with the age that it has
    known: Integers  # some states that were met before, by their keys


class Ledger(NamedTuple):
    """What the runs have earned, and where they went."""

    rows: Floats  # an amount, over a span of time or at a moment, and the run that it belongs to
    masses: Floats  # for each cell: the number of entries that plain runs would make
    lucky_masses: Floats  # likewise for each lucky cell
    credits: Floats  # and what was earned soon after its entries
    firings: Floats  # for each rule: the number that the runs and their copies are expected to make
    unsplit_firings: Floats  # those of them that bring hardly any copies
    unsplit_masses: Floats  # and the number of these that plain runs would make
    entrances: Floats  # for each rule: the number of entries into the targets that plain runs would make by it
    completions: Floats  # for each situation of a clock
    lapses: Floats  # and the times that it ceased to hold before the clock ran out
    arrivals: Floats  # for each situation and level: the number of entries that plain runs would make by it
    supposed: Floats  # likewise, if the clock of a time limit were exponential
    hasty: Floats  # one number: what was earned after a row of very short durations
    greatest: Floats  # one number: the greatest size of a gain


class World(NamedTuple):
    code: Code
    clocks: Clocks
    position: Position
    rules: Rules
    hazards: Hazards
    score: Score
    guide: Guide
    aim: Aim
    particle: Particle
    stack: Stack
    scratch: Scratch
    ledger: Ledger
