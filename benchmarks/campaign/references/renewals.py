"""Exact sums for a unit that fails at a constant rate and is tested or repaired in fixed times."""

from __future__ import annotations

from dataclasses import dataclass

from .precision import Real, mp, poisson


@dataclass(frozen=True)
class FixedRepair:
    """After k repairs the unit has worked for t - kd, and its failures are a Poisson process in that time."""

    rate: Real
    repair: Real

    def exposures(self, t: Real) -> list[Real]:
        """The expected failures in t - kd, for k = 0, 1, …"""
        return [self.rate * (t - k * mp.mpf(self.repair)) for k in range(int(t / self.repair) + 1)]

    def up(self, t: Real) -> Real:
        return mp.fsum(poisson(k, x) for k, x in enumerate(self.exposures(t)))

    def failures(self, t: Real) -> Real:
        return mp.fsum(mp.gammainc(k + 1, 0, x, regularized=True) for k, x in enumerate(self.exposures(t)))

    def repairs(self, t: Real) -> Real:
        return self.failures(mp.mpf(t) - self.repair) if t > self.repair else mp.zero


@dataclass(frozen=True)
class StoppedTests:
    """A period of work, a test, and a repair if the unit had failed; only then does the next period begin."""

    rate: float
    period: float
    test: float
    repair: float

    def failed_within(self, t: Real) -> Real:
        return -mp.expm1(-mp.mpf(self.rate) * t)

    def out(self, t: float) -> Real:
        """Period k begins at k (period + test) + j repair, where j, the number of repairs, is binomial."""
        q = self.failed_within(self.period)
        cycle = self.period + self.test
        total = mp.zero
        for k in range(int(t / cycle) + 1):
            for j in range(k + 1):
                age = mp.mpf(t) - k * cycle - j * self.repair
                if 0 <= age < cycle + self.repair:
                    total += mp.binomial(k, j) * q**j * (1 - q) ** (k - j) * self.out_at_age(age)
        return total

    def out_at_age(self, age: Real) -> Real:
        """The chance that a cycle lasts to this age, and that the unit is out then."""
        if age < self.period:
            return self.failed_within(age)
        if age < self.period + self.test:
            return mp.one
        return self.failed_within(self.period)

    def mean_cycle(self) -> Real:
        return self.failed_within(self.period) * self.repair + self.period + self.test

    def share_out(self) -> Real:
        return 1 - self.failed_within(self.period) / self.rate / self.mean_cycle()


@dataclass(frozen=True)
class CalendarTests:
    """A test at every multiple of the period, whose clock runs on during a repair that is shorter than the period."""

    rate: float
    period: float
    repair: float

    def failed_within(self, t: Real) -> Real:
        return -mp.expm1(-mp.mpf(self.rate) * t)

    def found(self, test: Real) -> Real:
        """The chance p(k) that test k finds a failure: p(k + 1) = p(k) after_repair + (1 - p(k)) after_pass."""
        after_pass = self.failed_within(self.period)
        after_repair = self.failed_within(self.period - self.repair)
        limit = after_pass / (1 + after_pass - after_repair)
        if test == mp.inf:
            return limit
        return limit * (1 - (after_repair - after_pass) ** test)

    def out(self, t: float) -> Real:
        age = t % self.period
        found = self.found(round((t - age) / self.period))
        if_found = mp.one if age < self.repair else self.failed_within(mp.mpf(age) - self.repair)
        return found * if_found + (1 - found) * self.failed_within(age)

    def share_out(self) -> Real:
        """Each failure is found once, and comes after a mean of 1 / rate of work."""
        return 1 - self.found(mp.inf) / self.rate / self.period
