"""The quantities that solvers compute. An indicator is an expression whose leaves are these."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Literal

from asna.model.expressions import MEASURES, TRUE, Expression, apply, bare
from asna.model.laws import Law, LawFunction, law_function
from asna.model.operators import Kind

CURVES = ("cdf", "survival", "pdf", "hazard")
SUMMARIES = ("mean", "variance", "std")
POINTED = ("moment", "quantile", "laplace")


@dataclass(frozen=True)
class Completions:
    """The completions of some events, in any situation or in those of one name."""

    text: str
    events: frozenset[str]
    situation: str | None = None


@dataclass(frozen=True)
class TimeTo:
    goal: Expression
    counting: Expression = TRUE  # only the time during which this holds counts


@dataclass(frozen=True)
class Stay:
    inside: Expression


@dataclass(frozen=True)
class Interval:
    completions: Completions
    counting: Expression = TRUE


Duration = TimeTo | Stay | Interval


@dataclass(frozen=True, eq=False, kw_only=True)
class Measure(Expression):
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
    """The probability that `goal` holds at some time in [start, end], and `hold` at all times before; or that not."""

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


def is_probability(measure: Measure) -> bool:
    if isinstance(measure, Reward):
        return measure.gain.kind is Kind.CONDITION and measure.over != "total" and not measure.completions
    return not isinstance(measure, Statistic) or measure.function in ("cdf", "survival", "laplace")


def complement(expression: Expression) -> Expression | None:
    """1 - expression as a quantity of its own, if it is a probability: a small one must never come from 1 - p."""
    node = bare(expression)
    opposite = {"cdf": "survival", "survival": "cdf"}
    if isinstance(node, Reach):
        return replace(node, negated=not node.negated)
    if isinstance(node, Statistic) and node.function in opposite:
        return replace(node, function=opposite[node.function])
    if isinstance(node, LawFunction) and node.function in opposite:
        return law_function(opposite[node.function], node.law, node.operands, node.place)
    if isinstance(node, Reward) and node.gain.kind is Kind.CONDITION and node.over != "total" and not node.completions:
        return replace(node, gain=apply("not", node.gain))
    if isinstance(node, At) and (inner := complement(node.operands[0])):
        return replace(node, operands=(inner,))
    return None
