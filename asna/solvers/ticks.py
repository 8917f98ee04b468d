"""Fixed times as whole numbers of one tick, so that their sums are exact and ties are ties."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

_ROUNDING = Fraction(1, 2**51)  # relative: what a few operations on a written number leave behind


def as_fraction(time: float) -> Fraction:
    """A simple fraction that rounds to about this time: 0.1 is a tenth, and 1 / 3 a third."""
    written = Fraction(repr(float(time)))
    for digits in range(0, 16, 3):
        simple = written.limit_denominator(10**digits)
        if abs(simple - written) <= _ROUNDING * written:
            return simple
    return written


def common_tick(times: Iterable[float]) -> Fraction:
    """The longest time of which all of these are multiples."""
    fractions = [as_fraction(time) for time in times]
    numerator = math.gcd(*(fraction.numerator for fraction in fractions))
    return Fraction(numerator, math.lcm(*(fraction.denominator for fraction in fractions)))


def in_ticks(time: float, tick: Fraction) -> int:
    """Of a time that `tick` was made for."""
    return int(as_fraction(time) / tick)
