"""Long-run laws of queues."""

from __future__ import annotations

from collections.abc import Sequence

from .laws import Deterministic, Gamma, Law, Mixture, Uniform
from .precision import Real, mp, poisson

DIGITS = 200  # the recursion of the embedded chain subtracts, and its terms fall to 1e-100


def birth_and_death(births: Sequence[Real], deaths: Sequence[Real]) -> list[Real]:
    """The product form; births[k] leads from k to k + 1, and deaths[k] back."""
    weights = [mp.one]
    for birth, death in zip(births, deaths, strict=True):
        weights.append(weights[-1] * birth / death)
    total = mp.fsum(weights)
    return [weight / total for weight in weights]


def arrivals_during(law: Law, rate: Real, count: int) -> Real:
    """The chance of so many Poisson arrivals in one duration."""
    rate = mp.mpf(rate)
    match law:
        case Deterministic(time):
            return poisson(count, rate * time)
        case Uniform(low, high):
            return mp.gammainc(count + 1, rate * low, rate * high, regularized=True) / (rate * law.width)
        case Gamma(shape, phase_rate):
            share = rate / (rate + phase_rate)
            return mp.rf(shape, count) / mp.factorial(count) * share**count * (1 - share) ** shape
        case Mixture(first, second):
            return law.mix(arrivals_during(first, rate, count), arrivals_during(second, rate, count))
    raise ValueError(f"no closed form for {law}")


def single_server(rate: Real, service: Law, places: int) -> list[Real]:
    """M/G/1/K, from the chain that departures leave behind."""
    with mp.workdps(DIGITS):
        arrivals = [arrivals_during(service, rate, count) for count in range(places)]
        left = [mp.one]
        for k in range(places - 1):
            inflow = left[0] * arrivals[k] + mp.fsum(left[j] * arrivals[k - j + 1] for j in range(1, k + 1))
            left.append((left[k] - inflow) / arrivals[0])
        total = left[0] + rate * service.mean * mp.fsum(left)
        with_room = [weight / total for weight in left]
        return [*with_room, 1 - mp.fsum(with_room)]
