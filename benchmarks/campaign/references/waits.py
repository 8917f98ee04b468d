"""The wait of a customer who is served in order, as a passage through exponential stages.

A Poisson arrival finds the queue as it is in the long run, and so has some number of stages to wait through. The
curves follow by uniformisation, and the moments by the first step. Both are exact far beyond the digits of a double.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from .precision import Real, mp

NEGLIGIBLE = 1e-40  # a term of a series, against its sum
QUANTILE_ERROR = 1e-13  # relative: the bisection goes on to a hundredth of it


@dataclass(frozen=True)
class Wait:
    found: Sequence[Real]  # the chance of each number of stages, from none
    advances: Sequence[Real]  # advances[k] is the rate from k + 1 stages to k
    leaving: float = 0.0  # the rate at which the customer gives up

    def remaining(self, t: Real) -> list[Real]:
        """The chance that each number of stages is left, from one, for a customer who is still waiting."""
        speed = mp.mpf(max(self.advances))
        shares = [rate / speed for rate in self.advances]
        term = [chance * mp.exp(-(speed + self.leaving) * t) for chance in self.found[1:]]
        chances = term
        for jumps in itertools.count(1):
            moved = [chance * share for chance, share in zip(term, shares, strict=True)]
            flows = zip(term, moved, [*moved[1:], 0], strict=True)
            factor = speed * t / jumps
            term = [(chance - out + into) * factor for chance, out, into in flows]
            chances = [chance + more for chance, more in zip(chances, term, strict=True)]
            if jumps > speed * t and mp.fsum(term) <= NEGLIGIBLE * mp.fsum(chances):
                break
        return chances

    def survival(self, t: Real) -> Real:
        return mp.fsum(self.remaining(t))

    def cdf(self, t: Real) -> Real:
        return 1 - self.survival(t)

    def pdf(self, t: Real) -> Real:
        chances = self.remaining(t)
        return chances[0] * self.advances[0] + self.leaving * mp.fsum(chances)

    def moment(self, order: int) -> Real:
        lower = [mp.one] * len(self.advances)
        for power in range(1, order + 1):
            moments = [mp.zero]
            for rate, below in zip(self.advances, lower, strict=True):
                moments.append((power * below + rate * moments[-1]) / (mp.mpf(rate) + self.leaving))
            lower = moments[1:]
        return mp.fdot(self.found[1:], lower)

    def quantile(self, p: Real) -> Real:
        """It is 0 if so many do not wait at all."""
        if self.found[0] >= p:
            return mp.zero
        low = mp.zero
        high = self.moment(1) / (1 - self.found[0])
        while self.cdf(high) < p:
            high *= 2
        while high - low > QUANTILE_ERROR / 100 * high:
            middle = (low + high) / 2
            if self.cdf(middle) >= p:
                high = middle
            else:
                low = middle
        return high


def phases_of_work(rate: float, order: int, phase_rate: float, places: int) -> list[Real]:
    """M/Erlang/1/K: the long-run law of the phases still to serve, from the balance across each level."""
    most_with_room = (places - 1) * order
    weights = [mp.one]
    for level in range(places * order):
        crossing = weights[max(level - order + 1, 0) : min(level, most_with_room) + 1]
        weights.append(rate * mp.fsum(crossing) / phase_rate)
    total = mp.fsum(weights)
    return [weight / total for weight in weights]
