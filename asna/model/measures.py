"""The quantities that solvers compute. An indicator is an expression whose leaves are these."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from asna.model.expressions import MEASURES, TIME, TRUE, Expression, apply, bare
from asna.model.laws import Law, LawFunction, law_function
from asna.model.operators import Kind

# The functions of a duration or a law.
CURVES = ("cdf", "survival", "pdf", "hazard")  # of time
SUMMARIES = ("mean", "variance", "std")  # of nothing else
POINTED = ("moment", "quantile", "laplace")  # of an order, a level, or the argument of the transform
_OPPOSITES = {"cdf": "survival", "survival": "cdf"}


@dataclass(frozen=True)
class Completions:
    """The completions of some events, in any situation or in those of one name."""

    text: str
    events: frozenset[str]
    situation: str | None = None


@dataclass(frozen=True)
class TimeTo:
    """From the start until `goal` first holds."""

    goal: Expression
    counting: Expression = TRUE  # only the time during which this holds counts


@dataclass(frozen=True)
class Stay:
    """One unbroken stay in a set of states, over all entries in the long run."""

    inside: Expression


@dataclass(frozen=True)
class Interval:
    """Between two completions, in the long run."""

    completions: Completions
    counting: Expression = TRUE


@dataclass(frozen=True)
class Waiting:
    """The wait of a customer who comes with one of the `arrivals` in the long run, first come first served.

    `queue` counts those who wait. When it falls the head is taken, but by a `leaving` completion any one of them.
    """

    arrivals: Completions
    queue: Expression
    leaving: Completions | None = None


Duration = TimeTo | Stay | Interval | Waiting


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure(Expression):
    """A leaf whose value a solver must find."""

    kind: Kind = Kind.REAL
    reads: int = MEASURES


@dataclass(frozen=True, eq=False, kw_only=True)
class Reward(Measure):
    """The expected `gain` per unit time at t, its integral up to t, or that integral over t.

    With `completions`, the gain comes at each of them, and is read in the state before. With `until`, the total runs
    until that condition first holds, whatever t is, and is infinite if it may never hold.
    """

    over: Literal["instant", "total", "average"]
    gain: Expression
    completions: Completions | None = None
    until: Expression | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Reach(Measure):
    """The probability that `goal` holds at some time in [start, end], and `hold` at all times before.

    If `negated`, the probability that this is not so.
    """

    hold: Expression
    goal: Expression
    start: float = 0.0
    end: float = math.inf
    negated: bool = False
    window: tuple[Expression, ...] = ()  # what `start` and a finite `end` were computed from


@dataclass(frozen=True, eq=False, kw_only=True)
class Statistic(Measure):
    """One of CURVES at t, of SUMMARIES, or of POINTED with its `argument`."""

    function: str
    subject: Duration | Law
    argument: Expression | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class At(Expression):
    """Its one operand, at a fixed time in place of t."""

    time: float
    moment: Expression | None = None  # what the time was computed from; None for the long run

    @property
    def body(self) -> Expression:
        return self.operands[0]


def completions_of(measure: Expression) -> list[Completions]:
    """Those that a measure counts or follows."""
    match measure:
        case Reward(completions=Completions() as counted) | Statistic(subject=Interval(counted)):
            return [counted]
        case Statistic(subject=Waiting(arrivals, _, leaving)):
            return [arrivals, leaving] if leaving else [arrivals]
    return []


def reads_time(measure: Measure) -> bool:
    return isinstance(measure, Reward) and bool(measure.gain.reads & TIME)


def is_probability(measure: Measure) -> bool:
    if isinstance(measure, Reward):
        return measure.gain.kind is Kind.CONDITION and measure.over != "total" and not measure.completions
    if isinstance(measure, Statistic):
        return measure.function in ("cdf", "survival", "laplace")
    return True


def complement(expression: Expression) -> Expression | None:
    """1 - expression as a quantity of its own, if it is a probability: a small one must never come from 1 - p."""
    match bare(expression):
        case Reach() as reach:
            return replace(reach, negated=not reach.negated)
        case Statistic() as statistic if statistic.function in _OPPOSITES:
            return replace(statistic, function=_OPPOSITES[statistic.function])
        case LawFunction() as curve if curve.function in _OPPOSITES:
            return law_function(_OPPOSITES[curve.function], curve.law, curve.operands, curve.place)
        case Reward() as reward if is_probability(reward):
            return replace(reward, gain=apply("not", reward.gain))
        case At() as at if inner := complement(at.body):
            return replace(at, operands=(inner,))
    return None
