"""Sums of fixed, uniform and exponential stages, asked on and beside the kinks and jumps of their curves."""

from __future__ import annotations

import itertools
from random import Random

from ..cases import RATE, TIME, TIME_SQUARED, ModelCase, constant, curve
from ..draws import around, between, fixed_time, rounded
from ..references.laws import Deterministic, Gamma, Law, Uniform
from ..references.precision import Real, mp


def draw(random: Random) -> ModelCase:
    return random.choice([uniform_stages, delayed_start, retries])(random)


def in_turn(laws: dict[str, Law]) -> str:
    events = [f"event stage{k} after {name}  when x = {k} -> x := {k + 1}" for k, name in enumerate(laws)]
    return "\n".join([f"state x = 0 in 0..{len(laws)}", *events, f"let done = x = {len(laws)}", ""])


def uniform_stages(random: Random) -> ModelCase:
    """The law of a sum of uniform times is a spline, by inclusion and exclusion over the corners of their box."""
    delay = fixed_time(random, 0.5, 20)
    widths = [fixed_time(random, 0.05, 10) for _ in range(random.randint(1, 3))]
    laws: dict[str, Law] = {"D": Deterministic(delay)}
    laws |= {f"U{k}": Uniform(0, width) for k, width in enumerate(widths)}
    corners = [corner for size in range(len(widths) + 1) for corner in itertools.combinations(widths, size)]

    def spline(t: float, degree: int) -> Real:
        reaches = [(mp.mpf(t) - delay - sum(corner), (-1) ** len(corner)) for corner in corners]
        total = mp.fsum(sign * reach**degree for reach, sign in reaches if reach > 0)
        return total / mp.factorial(degree) / mp.fprod(widths)

    before, on, after = around(random, delay + sum(random.choice(corners)))
    times = [before, on, after, delay + sum(widths) * 0.4375]
    questions = [
        curve("P(done)", times, lambda t: spline(t, len(widths))),
        curve("survival(time_to(done))", times, lambda t: 1 - spline(t, len(widths))),
        curve("total(done)", times, lambda t: spline(t, len(widths) + 1), TIME),
        curve("pdf(time_to(done))", [before, after], lambda t: spline(t, len(widths) - 1), RATE),
        constant("quantile(time_to(done), 0.5)", delay + sum(widths) / 2, TIME),
        constant("variance(time_to(done))", sum(law.variance for law in laws.values()), TIME_SQUARED),
    ]
    return ModelCase(in_turn(laws), random.sample(questions, 3), laws, "x = 1")


def delayed_start(random: Random) -> ModelCase:
    """A fixed delay before or after a gamma time only shifts its law."""
    delay = fixed_time(random, 0.5, 500)
    shape = random.choice([1, 1, 3, 0.5, 1.5])
    stage = Gamma(shape, rounded(between(random, 0.01, 100) / delay))
    laws: dict[str, Law] = dict(random.sample([("D", Deterministic(delay)), ("G", stage)], 2))
    before, on, after = around(random, delay)
    later = delay + fixed_time(random, 0.1 / stage.rate, 10 / stage.rate)
    level = random.choice([1e-4, 0.5, 0.999])
    questions = [
        curve("P(done)", [before, on, after, later], lambda t: stage.cdf(max(mp.mpf(t) - delay, 0))),
        curve("P(not done)", [before, on, after, later], lambda t: stage.survival(max(mp.mpf(t) - delay, 0))),
        curve("pdf(time_to(done))", [after, later], lambda t: stage.pdf(mp.mpf(t) - delay), RATE),
        constant(f"quantile(time_to(done), {level})", delay + stage.quantile(level), TIME),
        constant("std(time_to(done))", mp.sqrt(stage.variance), TIME),
    ]
    return ModelCase(in_turn(laws), random.sample(questions, 3), laws, "x = 1")


def retries(random: Random) -> ModelCase:
    """A fixed time repeated until it succeeds: the curve is a staircase."""
    step = fixed_time(random, 0.1, 100)
    chance = random.choice([0.5, 0.1, 0.01, 1e-6])
    miss = 1 - mp.mpf(chance)
    rules = f"""
        state x = 0 in 0..1
        event attempt after D  when x = 0 -> with {chance}: x := 1  else: skip
    """
    times = around(random, step * random.choice([1, 2, 7, 40, 300]))
    level = random.choice([0.3, 0.9])
    questions = [
        curve("P(x = 1)", times, lambda t: 1 - miss ** int(t // step)),
        curve("survival(time_to(x = 1))", times, lambda t: miss ** int(t // step)),
        curve("count(attempt)", times, lambda t: (1 - miss ** int(t // step)) / chance),
        constant(f"quantile(time_to(x = 1), {level})", step * mp.ceil(mp.log(1 - level) / mp.log(miss)), TIME),
        constant(f"P(x = 0 until x = 1, {2 * step} * u, {random.choice([2, 2.5]) * step} * u)", miss * chance),
        constant("variance(time_to(x = 1))", miss * (step / mp.mpf(chance)) ** 2, TIME_SQUARED),
    ]
    return ModelCase(rules, random.sample(questions, 3), {"D": Deterministic(step)}, "x = 0")
