"""A unit that works and is repaired in turn: renewal-reward in the long run, and exact sums over time."""

from __future__ import annotations

import itertools
from random import Random

from ..cases import INF, RATE, TIME, TIME_SQUARED, ModelCase, constant, curve
from ..draws import any_law, around, between, fixed_time, rounded
from ..references.laws import Deterministic, Gamma, Mixture
from ..references.precision import Real, mp
from ..references.renewals import FixedRepair

RULES = """
    state up = 1 in 0..1
    event fail after U  when up = 1 -> up := 0
    event mend after D  when up = 0 -> up := 1
"""


def draw(random: Random) -> ModelCase:
    return random.choice([rare_long_repair, rare_long_repair, fixed_repair, gamma_cycle])(random)


def rare_long_repair(random: Random) -> ModelCase:
    scale = between(random, 1, 1e5)
    life = any_law(random, scale)
    repair = any_law(random, scale * between(random, 1e-6, 0.5))
    if random.random() < 0.7:
        chance = between(random, 1e-9, 0.01)
        repair = Mixture(repair, any_law(random, float(repair.mean) / chance * between(random, 0.05, 5)), chance)
    cycle = life.mean + repair.mean
    long = rounded(float(repair.mean) * 1.37, 7)
    questions = [
        constant("P(up = 0)", repair.mean / cycle),
        constant("average(up)", life.mean / cycle),
        constant("throughput(fail)", 1 / cycle, RATE),
        constant("mean(stay(up = 0))", repair.mean, TIME),
        constant("moment(stay(up = 0), 2)", repair.moment(2), TIME_SQUARED),
        constant("variance(interval(fail))", life.variance + repair.variance, TIME_SQUARED),
        constant("mean(interval(mend while up = 1))", life.mean, TIME),
        constant(f"survival(stay(up = 0), {long} * u)", repair.survival(long), relative=1e-11),
    ]
    return ModelCase(RULES, random.sample(questions, 4), {"U": life, "D": repair}, "up = 1")


def fixed_repair(random: Random) -> ModelCase:
    repair = fixed_time(random, 0.1, 200)
    rate = rounded(between(random, 1e-7, 30) / repair)
    unit = FixedRepair(mp.mpf(rate), repair)
    times = [*around(random, repair * random.randint(1, 3)), repair * random.choice([0.5, 5.25, 40.5])]
    questions = [
        curve("P(up = 0)", times, lambda t: 1 - unit.up(t)),
        curve("P(up = 1)", times, unit.up),
        curve("count(mend)", times, unit.repairs),
        curve("throughput(fail)", times, lambda t: rate * unit.up(t), RATE),
        curve("total(up = 0)", times, lambda t: t - unit.failures(t) / rate, TIME),
    ]
    return ModelCase(RULES, random.sample(questions, 3), {"U": Gamma(1, rate), "D": Deterministic(repair)}, "up = 1")


def gamma_cycle(random: Random) -> ModelCase:
    """Gamma times of one rate add their shapes. With large shapes the curve oscillates for many cycles."""
    rate = between(random, 0.01, 100)
    life = random.choice([0.5, 2.5, 30.5, 200.5])
    repair = random.choice([0.25, 1.5, 20.5])
    times = [rounded((life + repair) / rate * cycles) for cycles in (0.9, between(random, 2, 12))]

    def down(t: float) -> Real:
        if t == INF:
            return mp.mpf(repair) / (life + repair)
        total = mp.zero
        for k in itertools.count():
            failed = Gamma(k * (life + repair) + life, rate).cdf(t)
            total += failed - Gamma((k + 1) * (life + repair), rate).cdf(t)
            if failed < total * 1e-20:
                break
        return total

    laws = {"U": Gamma(life, rate), "D": Gamma(repair, rate)}
    return ModelCase(RULES, [curve("P(up = 0)", [*times, INF], down, relative=1e-12)], dict(laws), "up = 1")
