"""Random numbers and laws of the kinds that people write."""

from __future__ import annotations

import math
from random import Random

from .references.laws import Deterministic, Gamma, Law, Lognormal, Uniform, Weibull

FIXED_TIME_BITS = 6  # so few that sums and multiples of fixed times are exact, and a tie is a tie


def rounded(number: float, digits: int = 3) -> float:
    return float(f"{number:.{digits}g}")


def between(random: Random, low: float, high: float) -> float:
    """A short decimal, uniform on a log scale."""
    return rounded(math.exp(random.uniform(math.log(low), math.log(high))))


def fixed_time(random: Random, low: float, high: float) -> float:
    """A short binary fraction, uniform on a log scale."""
    mantissa, exponent = math.frexp(between(random, low, high))
    return math.ldexp(round(mantissa * 2**FIXED_TIME_BITS), exponent - FIXED_TIME_BITS)


def hair(random: Random, time: float) -> float:
    """A power of two, from about a billionth to a hundredth of the time."""
    return 2.0 ** (math.floor(math.log2(time)) - random.randint(6, 28))


def around(random: Random, time: float) -> list[float]:
    """Just before, on and just after a time."""
    return [time - hair(random, time), time, time + hair(random, time)]


def smooth_law(random: Random, mean: float) -> Law:
    """A law with a density and no kink, whose mean is of about this size."""
    kind = random.choice(["weibull", "weibull", "gamma", "lognormal", "erlang"])
    if kind == "weibull":
        return Weibull(between(random, 0.6, 5), rounded(mean))
    if kind == "lognormal":
        return Lognormal(rounded(mean), between(random, 0.15, 1.5))
    shape = between(random, 0.6, 12) if kind == "gamma" else random.randint(1, 6)
    return Gamma(shape, rounded(shape / mean))


def bounded_law(random: Random, mean: float) -> Law:
    middle = fixed_time(random, mean, mean)
    if random.random() < 0.5:
        return Deterministic(middle)
    half_width = middle * random.choice([1, 1 / 2, 1 / 8, 1 / 128])
    return Uniform(middle - half_width, middle + half_width)


def any_law(random: Random, mean: float) -> Law:
    draw = random.choice([smooth_law, smooth_law, bounded_law])
    return draw(random, mean)


def narrow_law(random: Random, mean: float) -> Law:
    """A law with a density, whose spread is from a few millionths to a tenth of its mean."""
    kind = random.choice(["weibull", "gamma", "lognormal", "uniform"])
    if kind == "weibull":
        return Weibull(between(random, 12, 500), rounded(mean))
    if kind == "gamma":
        shape = between(random, 100, 900) + 0.5
        return Gamma(shape, rounded(shape / mean))
    if kind == "lognormal":
        return Lognormal(rounded(mean), between(random, 1e-4, 0.1))
    low = fixed_time(random, mean, mean)
    return Uniform(low, low + low / 2 ** random.randint(4, 16))
