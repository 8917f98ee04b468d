"""Independent units side by side, whose joint law is a product. General laws make their clocks overlap."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from ..cases import INF, RATE, ModelCase, constant, curve
from ..draws import any_law, between, rounded, smooth_law
from ..references.precision import Real, mp


def draw(random: Random) -> ModelCase:
    return random.choice([never_repaired, never_repaired, repaired, markov_units, markov_units])(random)


def number_down(chances: Sequence[Real]) -> list[Real]:
    """The law of the number of independent events that occur."""
    law = [mp.one]
    for chance in chances:
        law = [stays * (1 - chance) + rises * chance for stays, rises in zip([*law, 0], [0, *law], strict=True)]
    return law


def components(size: int) -> list[str]:
    return [f"state down[{size}] = 0 in 0..1", f"let n = sum(i in 1..{size}: down[i])"]


def never_repaired(random: Random) -> ModelCase:
    scales = [10, random.choice([10, 30, 30, 1e4, 1e8])]
    laws = {f"G{i}": any_law(random, scale) for i, scale in enumerate(scales, 1)}
    lines = components(2)
    lines += [f"event fail{i} after G{i}  when down[{i}] = 0 -> down[{i}] := 1" for i in (1, 2)]
    times = [random.choice([0.013, 3.3, 7.1]), between(random, 9, 20) + 0.001]
    counts = {t: number_down([law.cdf(t) for law in laws.values()]) for t in times}
    questions = [
        curve("P(down[2] = 1)", times, laws["G2"].cdf, relative=1e-11),
        curve("cdf(time_to(n = 2))", times, lambda t: counts[t][2], relative=1e-11),
        curve("E(n)", times, lambda t: counts[t][1] + 2 * counts[t][2], relative=1e-11),
        constant("P(n = 2)", 1),
    ]
    overlap = not any(law.is_phase_type for law in laws.values())
    return ModelCase("\n".join(lines) + "\n", questions, laws, "n = 1", has_overlapping_clocks=overlap)


def repaired(random: Random) -> ModelCase:
    lines = components(2)
    laws = {}
    shares = []
    frequency = mp.zero
    for i in (1, 2):
        life = laws[f"U{i}"] = smooth_law(random, between(random, 5, 20))
        repair = laws[f"D{i}"] = any_law(random, between(random, 1, 10))
        lines.append(f"event fail{i} after U{i}  when down[{i}] = 0 -> down[{i}] := 1")
        lines.append(f"event mend{i} after D{i}  when down[{i}] = 1 -> down[{i}] := 0")
        shares.append(repair.mean / (life.mean + repair.mean))
        frequency += 1 / (life.mean + repair.mean)
    questions = [
        constant("P(n = 2)", number_down(shares)[2]),
        constant("E(n)", sum(shares)),
        constant("throughput(fail1) + throughput(fail2)", frequency, RATE),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, laws, "n = 1", has_overlapping_clocks=True)


def units_with_rates(random: Random, size: int, spread: float) -> tuple[list[float], list[float], list[str]]:
    """Their rates of failure and of repair, and their rules."""
    repairs = [between(random, 1 / spread, spread) for _ in range(size)]
    failures = [rounded(repair * between(random, 1e-6, 1)) for repair in repairs]
    lines = components(size)
    for i, (failure, repair) in enumerate(zip(failures, repairs, strict=True), 1):
        lines.append(f"event fail{i} rate {failure} / u  when down[{i}] = 0 -> down[{i}] := 1")
        lines.append(f"event mend{i} rate {repair} / u  when down[{i}] = 1 -> down[{i}] := 0")
    return failures, repairs, lines


def markov_units(random: Random) -> ModelCase:
    size = random.choice([2, 3, 4, 5, 6, 7, 8, 12])
    spread = random.choice([3, 1e3])
    failures, repairs, lines = units_with_rates(random, size, spread)

    def down(failure: float, repair: float, t: float) -> Real:
        speed = mp.mpf(failure) + repair
        return failure / speed * -mp.expm1(-speed * t)

    times = [between(random, 0.01, 1), between(random, 1, 3 * spread), INF]
    counts = {t: number_down([down(*rates, t) for rates in zip(failures, repairs, strict=True)]) for t in times}
    questions = [
        curve(f"P(n = {size})", times, lambda t: counts[t][size]),
        curve("P(n >= 2)", times, lambda t: mp.fsum(counts[t][2:])),
        curve("1 - P(n = 0)", times, lambda t: mp.fsum(counts[t][1:])),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, condition="n = 1", is_large=size > 6)
