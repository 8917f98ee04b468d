"""The times at which a scheduled event occurs."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from asna.model.nodes import Expression


@dataclass(frozen=True)
class Calendar:
    """`times` are in increasing order. With an `interval` there is one, from which the event recurs for ever."""

    times: tuple[Expression, ...]
    interval: Expression | None = None

    @property
    def dates(self) -> tuple[Fraction, ...]:
        return tuple(map(exact, self.times))

    @property
    def step(self) -> Fraction | None:
        return None if self.interval is None else exact(self.interval)

    def until(self, end: Fraction) -> Iterator[Fraction]:
        """All its times up to this one."""
        if (step := self.step) is None:
            return (date for date in self.dates if date <= end)
        [first] = self.dates
        return (first + count * step for count in range((end - first) // step + 1))

    def includes(self, time: Fraction) -> bool:
        if (step := self.step) is None:
            return time in self.dates
        [first] = self.dates
        return time >= first and (time - first) % step == 0

    def expressions(self) -> list[Expression]:
        return [*self.times, self.interval] if self.interval else [*self.times]


def exact(time: Expression) -> Fraction:
    assert time.value is not None
    return Fraction(time.value)
