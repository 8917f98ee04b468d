"""What is to be optimised: an objective, constraints, and the ranges of some parameters."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from asna.model.names import known_parameter
from asna.runtime.errors import UsageError

OBJECTIVE = "objective_"  # the name under which it is solved as an indicator

Bounds = range | tuple[float, float]

_AT_END = 1e-9  # a share of a range this near its end is the end itself, so that an optimum on a bound shows as one
_WIDE = 20  # the ratio of its ends past which a range is searched on a logarithmic scale; a rough choice

_COMPARISON = re.compile(r"<=|>=|≤|≥|<(?!>)|(?<![<-])>")  # but not <> or ->
_FURTHER_CONDITION = re.compile(r"[<>≤≥]|\b(and|or)\b")
_BRACKETED = re.compile(r"\(.*\)")


@dataclass(frozen=True)
class Range:
    low: float
    high: float
    is_integer: bool

    @property
    def is_continuous(self) -> bool:
        return not self.is_integer and self.low < self.high

    def choices(self) -> Sequence[float]:
        """All the values of a range that is not continuous."""
        return range(int(self.low), int(self.high) + 1) if self.is_integer else [self.low]

    def at(self, share: float) -> float:
        """The value at a share of the way, from 0 to 1."""
        if share <= _AT_END:
            return self.low
        if share >= 1 - _AT_END:
            return self.high
        if self.low > 0 and self.high > _WIDE * self.low:
            return float(self.low * (self.high / self.low) ** share)
        return float(self.low + (self.high - self.low) * share)


@dataclass(frozen=True)
class Constraint:
    """Each side is solved as an indicator."""

    number: int
    text: str
    lesser: str
    greater: str
    is_strict: bool

    @property
    def lesser_name(self) -> str:
        return f"constraint_{self.number}_a"

    @property
    def greater_name(self) -> str:
        return f"constraint_{self.number}_b"


@dataclass(frozen=True)
class Problem:
    objective: str
    is_maximum: bool
    ranges: dict[str, Range]
    constraints: list[Constraint]

    @property
    def sign(self) -> int:
        """Turns the objective into a cost, and back."""
        return -1 if self.is_maximum else 1

    @property
    def indicators(self) -> dict[str, str]:
        """The expressions to solve at each point, by name."""
        expressions = {OBJECTIVE: self.objective}
        for constraint in self.constraints:
            expressions[constraint.lesser_name] = constraint.lesser
            expressions[constraint.greater_name] = constraint.greater
        return expressions


def problem_of(
    over: Mapping[str, Bounds],
    minimize: str | None,
    maximize: str | None,
    subject_to: str | Sequence[str],
    known: list[str],
) -> Problem:
    """`known` are the names of the model's parameters."""
    if (minimize is None) == (maximize is None):
        raise UsageError("give one objective, to minimize or to maximize")
    ranges = {known_parameter(name, known): _range_of(bounds) for name, bounds in over.items()}
    if not ranges or not all(-math.inf < own.low <= own.high < math.inf for own in ranges.values()):
        raise UsageError(
            "give each parameter a finite range with the lower bound first, as in --over 'm=1..10' or 'μ=0.1:5'"
        )
    texts = [subject_to] if isinstance(subject_to, str) else subject_to or ()
    constraints = [_constraint_of(number, text) for number, text in enumerate(texts, 1)]
    return Problem(minimize or maximize or "", minimize is None, ranges, constraints)


def _range_of(bounds: Bounds) -> Range:
    if not isinstance(bounds, range):
        try:
            low, high = () if isinstance(bounds, str) else map(float, bounds)
        except (TypeError, ValueError):
            raise UsageError(f"give a range of integers, or the two bounds of a real, and not {bounds!r}") from None
        return Range(low, high, is_integer=False)
    if bounds.step != 1:
        raise UsageError("a range of integers has the step 1")
    return Range(bounds.start, bounds.stop - 1, is_integer=True)


def _constraint_of(number: int, text: str) -> Constraint:
    """Split at its one comparison outside brackets. The sides stay text, so that messages can quote them."""
    for sign in _COMPARISON.finditer(text):
        left = text[: sign.start()]
        right = text[sign.end() :]
        if left.count("(") != left.count(")"):
            continue
        if _FURTHER_CONDITION.search(_BRACKETED.sub("", right)):
            break
        is_strict = sign[0] in ("<", ">")
        if sign[0] in ("<", "<=", "≤"):
            return Constraint(number, text, lesser=left, greater=right, is_strict=is_strict)
        return Constraint(number, text, lesser=right, greater=left, is_strict=is_strict)
    raise UsageError(f"a constraint is one comparison with <= or >=, such as 'loss <= 1e-3', and not '{text}'")
