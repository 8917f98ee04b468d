"""Plants too large for a graph: independent units under a structure function, and like units with shared crews."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from operator import mul
from random import Random

from ..cases import INF, RATE, TIME, ModelCase, constant, curve
from ..draws import any_law, between, narrow_law, smooth_law
from ..references.laws import Law
from ..references.precision import Real, mp
from .units import components, number_down, units_with_rates

QUADRATURE_ERROR = 1e-9  # relative, of a reference that is an integral


def draw(random: Random) -> ModelCase:
    return random.choice([mended_units, mended_by_any_law, wearing_units, like_units])(random)


def failure_frequency(chances: Sequence[Real], frequencies: Sequence[Real], threshold: int) -> Real:
    """Of the entries into "at least so many are down". `frequencies` are those of the units' own failures."""
    others = (number_down([*chances[:i], *chances[i + 1 :]]) for i in range(len(chances)))
    return mp.fsum(frequency * law[threshold - 1] for frequency, law in zip(frequencies, others, strict=True))


def mended_units(random: Random) -> ModelCase:
    size = random.randint(15, 25)
    threshold = random.choice([1, 2, 3, size // 2, size])
    spread = random.choice([3, 1e3])
    failures, repairs, lines = units_with_rates(random, size, spread)
    speeds = [mp.mpf(failure) + repair for failure, repair in zip(failures, repairs, strict=True)]

    def chances(t: float) -> list[Real]:
        return [failure / speed * -mp.expm1(-speed * t) for failure, speed in zip(failures, speeds, strict=True)]

    def is_down(t: float) -> Real:
        return mp.fsum(number_down(chances(t))[threshold:])

    def in_total(t: float) -> Real:
        """Of the first two units being down together: a sum of four exponentials."""
        first, second = speeds[:2]
        decays = [-mp.expm1(-speed * t) / speed for speed in (first, second, first + second)]
        return failures[0] / first * failures[1] / second * (t - decays[0] - decays[1] + decays[2])

    times = [between(random, 0.01, 1), between(random, 1, 3 * spread)]
    frequencies = [chance * repair for chance, repair in zip(chances(INF), repairs, strict=True)]
    frequency = failure_frequency(chances(INF), frequencies, threshold)
    questions = [
        curve(f"P(n >= {threshold})", [*times, INF], is_down),
        curve("E(n)", [*times, INF], lambda t: mp.fsum(chances(t))),
        curve("total(down[1] + down[2] = 2 and n >= 0)", times, in_total, TIME, relative=QUADRATURE_ERROR),
        constant(f"mean(stay(n >= {threshold}))", is_down(INF) / frequency, TIME),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, is_large=True)


def mended_by_any_law(random: Random) -> ModelCase:
    """In the long run only the means matter."""
    size = random.randint(3, 15)
    threshold = random.randint(1, size)
    lines = components(size)
    laws: dict[str, Law] = {}
    chances = []
    frequencies = []
    for i in range(1, size + 1):
        life = laws[f"U{i}"] = smooth_law(random, between(random, 10, 1e5))
        repair = laws[f"D{i}"] = any_law(random, between(random, 1, 10))
        lines.append(f"event fail{i} after U{i}  when down[{i}] = 0 -> down[{i}] := 1")
        lines.append(f"event mend{i} after D{i}  when down[{i}] = 1 -> down[{i}] := 0")
        chances.append(repair.mean / (life.mean + repair.mean))
        frequencies.append(1 / (life.mean + repair.mean))
    is_down = mp.fsum(number_down(chances)[threshold:])
    questions = [
        constant(f"P(n >= {threshold})", is_down),
        constant(
            f"1 / mean(stay(n >= {threshold}))", failure_frequency(chances, frequencies, threshold) / is_down, RATE
        ),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, laws, is_large=True)


def wearing_units(random: Random) -> ModelCase:
    """The lifetime is an order statistic. Narrow and fixed lives put steps into its survival."""
    size = random.randint(3, 6)
    threshold = random.randint(2, size)
    draws = [any_law, any_law, narrow_law]
    laws = {f"G{i}": random.choice(draws)(random, between(random, 5, random.choice([20, 1e4]))) for i in range(size)}
    lines = [*components(size), f"failure n >= {threshold}"]
    lines += [f"event fail{i} after G{i}  when down[{i + 1}] = 0 -> down[{i + 1}] := 1" for i in range(size)]

    def survival(t: Real) -> Real:
        law = [mp.one]
        for life in laws.values():
            lasts = life.survival(t)
            ends = life.cdf(t)
            law = [stays * lasts + rises * ends for stays, rises in zip([*law, 0], [0, *law], strict=True)]
        return mp.fsum(law[:threshold])

    marks = sorted({0.0, *(mark for law in laws.values() for mark in (*law.landmarks(), *law.kinks()))})
    with mp.workdps(15):
        mean, error = mp.quad(survival, [*marks, mp.inf], error=True, maxdegree=5)
    times = [between(random, 1, 30) + 0.001, between(random, 30, 1e3) + 0.001]
    questions = [
        curve("P(not failed)", times, survival, relative=1e-11),
        constant("mean(time_to(failed))", mean, TIME, relative=QUADRATURE_ERROR, absolute=100 * error),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, laws, is_large=True)


def like_units(random: Random) -> ModelCase:
    """The number down is a birth and death process."""
    size = random.randint(16, 60)
    crews = random.randint(1, 4)
    threshold = random.choice([2, 5, size // 2, size])
    failure = between(random, 1e-4, 0.3)
    lines = [
        *components(size),
        f"event fail[i in 1..{size}] rate {failure} / u  when down[i] = 0 -> down[i] := 1",
        f"event mend[i in 1..{size}] rate min(n, {crews}) / n / u  when down[i] = 1 -> down[i] := 0",
    ]
    rises = [mp.mpf(failure) * (size - k) for k in range(size)]
    weights = list(accumulate((rise / min(k + 1, crews) for k, rise in enumerate(rises)), mul, initial=mp.one))
    passage = mp.fsum(mp.fsum(weights[: k + 1]) / (weights[k] * rises[k]) for k in range(threshold))
    questions = [
        constant(f"P(n >= {threshold})", mp.fsum(weights[threshold:]) / mp.fsum(weights)),
        constant("throughput(fail)", mp.fdot(weights[:-1], rises) / mp.fsum(weights), RATE),
        constant(f"mean(time_to(n >= {threshold}))", passage, TIME),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, is_large=True)
