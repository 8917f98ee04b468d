"""Units with two states whose rules repeat with a period: the chance to be down, in closed form.

Each starts up. `settled` is the chance in the long run, at a moment of the period.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from .precision import Real, mp


@dataclass(frozen=True)
class InspectedUnit:
    """Each test mends it at once. The first comes within one interval."""

    failure: float
    interval: float
    first: float

    def age(self, t: Real) -> Real:
        return (mp.mpf(t) - self.first) % self.interval

    def settled(self, t: Real) -> Real:
        return -mp.expm1(-self.failure * self.age(t))

    def down(self, t: Real) -> Real:
        return -mp.expm1(-self.failure * min(self.age(t), mp.mpf(t)))


@dataclass(frozen=True)
class ShiftUnit:
    """It fails at one rate by day and at another by night, and is mended only by day."""

    by_day: float
    by_night: float
    repair: float
    day: float
    period: float

    def from_dawn(self, chance: Real, t: Real) -> Real:
        """The chance later in the same period."""
        speed = mp.mpf(self.by_day) + self.repair
        chance += (chance - self.by_day / speed) * mp.expm1(-speed * min(t, self.day))
        return chance - (1 - chance) * mp.expm1(-self.by_night * mp.mpf(max(t - self.day, 0)))

    @cached_property
    def exposure(self) -> Real:
        """A period shrinks the distance from the settled chance by the exponential of this."""
        return (mp.mpf(self.by_day) + self.repair) * self.day + mp.mpf(self.by_night) * (self.period - self.day)

    @cached_property
    def at_dawn(self) -> Real:
        return self.from_dawn(mp.zero, self.period) / -mp.expm1(-self.exposure)

    def settled(self, t: Real) -> Real:
        return self.from_dawn(self.at_dawn, t)

    def down(self, t: Real) -> Real:
        periods = mp.floor(mp.mpf(t) / self.period)
        return self.from_dawn(self.at_dawn * -mp.expm1(-periods * self.exposure), t - periods * self.period)


@dataclass(frozen=True)
class CyclingUnit:
    """It fails at the rate λ (1 + a sin ωt), and is mended at the rate that makes their sum s: p' = λ(t) - s p."""

    failure: float
    amplitude: float
    speed: float
    period: float

    def settled(self, t: Real) -> Real:
        speed = mp.mpf(self.speed)
        frequency = 2 * mp.pi / self.period
        wave = (speed * mp.sin(frequency * t) - frequency * mp.cos(frequency * t)) / (speed**2 + frequency**2)
        return self.failure * (1 / speed + self.amplitude * wave)

    def down(self, t: Real) -> Real:
        return self.settled(t) - self.settled(0) * mp.exp(-self.speed * mp.mpf(t))


Unit = InspectedUnit | ShiftUnit | CyclingUnit
