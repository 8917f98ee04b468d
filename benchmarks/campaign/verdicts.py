"""Judging one value against its truth."""

from __future__ import annotations

import math
from dataclasses import dataclass

from .cases import Truth

INTERVAL = "interval"
NO_KIND = "none given"  # a refusal with no result, or a study that names no kind of error

# A 99% interval that misses by twice its half-width is over five standard deviations out: no chance miss.
GROSS_MISS = 2


@dataclass(frozen=True)
class Verdict:
    """What one method said of one value."""

    method: str
    question: str
    time: float
    truth: Truth
    value: float = math.nan
    error: float = math.inf
    kind: str = NO_KIND
    is_answered: bool = False
    tolerance: float = 0.0
    scale: float = 1.0  # what the tolerance is relative to if the truth is 0
    remark: str = ""
    has_crashed: bool = False

    @property
    def gap(self) -> float:
        """The distance from the truth, less what the reference may be off by."""
        if self.value == self.truth.value:
            return 0.0
        if math.isnan(self.value):
            return math.inf
        return abs(self.value - self.truth.value) - self.truth.error

    @property
    def is_missed(self) -> bool:
        """The error does not cover the truth. A refusal with no value claims nothing."""
        if math.isnan(self.value):
            return self.is_answered
        return self.gap > self.error

    @property
    def fault(self) -> str | None:
        if self.has_crashed:
            return "crash"
        allowed = self.tolerance * (abs(self.truth.value) or self.scale)
        cover = self.error
        if self.kind == INTERVAL:
            allowed *= GROSS_MISS
            cover *= GROSS_MISS
        if self.is_answered and (self.gap > allowed or math.isinf(self.gap)):
            return "wrong answer"
        if self.is_missed and self.gap > cover:
            return "error misses the truth"
        return None

    def __str__(self) -> str:
        state = "answered" if self.is_answered else "refused"
        said = f"{self.value:.12g} ± {self.error:.2g} ({self.kind}, {state})"
        return f"{self.method}: `{self.question}` at {self.time!r} is {self.truth.value:.12g}, got {said} {self.remark}"
