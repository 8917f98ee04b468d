"""Rates that change smoothly: daily cycles, ageing, hazards that are infinite at the start, and narrow peaks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from ..cases import INF, NUMBER, RATE, TIME, TIME_SQUARED, ModelCase, Question, Truth, constant, curve
from ..draws import between, fixed_time, rounded, smooth_law
from ..references.collocation import Floats, SmoothChain
from ..references.laws import Law, Weibull
from ..references.precision import Real, mp
from ..references.varying import Arc
from .stepwise_rates import in_units

COLLOCATION_ROUNDING = 1e-12  # relative: some hundred steps in doubles, and some tens of periods
SAFETY = 4  # times the difference between two meshes, which may be rounding alone
SINGULAR_OCTAVES = 130  # a hazard of the shape 0.4 leaves 1e-15 of its integral below so many
NEGLIGIBLE_SURVIVAL = 1e-18  # where the integral for a mean life may end, if the hazard does not fall


def draw(random: Random) -> ModelCase:
    case = random.choice([daily_queue, daily_queue, ageing_spares, ageing_spares, one_life, one_peak])(random)
    return replace(case, changes_smoothly=True)


class Meshes:
    """A chain on two meshes. The finer gives the values, and the difference their error."""

    def __init__(self, chain: SmoothChain) -> None:
        self.coarse = chain
        self.fine = replace(chain, fineness=2)

    def curve(
        self,
        expression: str,
        times: Sequence[float],
        function: Callable[[SmoothChain, float], Real],
        dimension: int = NUMBER,
    ) -> Question:
        truths = {}
        for time in sorted(times):
            value = function(self.fine, time)
            difference = abs(value - function(self.coarse, time))
            truths[time] = Truth(float(value), float(SAFETY * difference + COLLOCATION_ROUNDING * value))
        return Question(expression, truths, dimension)


def daily_queue(random: Random) -> ModelCase:
    """At the full amplitude the arrivals stop for an instant. A light load makes a full queue very rare."""
    period = random.choice([24.0, 1.0, fixed_time(random, 0.1, 1000)])
    places = random.randint(2, 6)
    servers = random.randint(1, 2)
    service = rounded(between(random, 0.3, 300) / period)
    arrival = rounded(service * random.choice([1e-4, 0.05, 0.8, 2]))
    amplitude = random.choice([0.01, 0.5, 0.9, 1])
    harmonic = random.choice([1, 1, 2])
    rules = f"""
        period {in_units(period)}
        let wave = sin({2 * harmonic} * pi * time / ({in_units(period)}))
        state n = 0 in 0..{places}
        event arrive rate {arrival} * (1 + {amplitude} * wave) / u  when n < {places} -> n := n + 1
        event serve rate min(n, {servers}) * {service} / u  when n > 0 -> n := n - 1
    """

    def rates(t: Floats) -> list[Arc]:
        rate = arrival * (1 + amplitude * np.sin(2 * harmonic * np.pi * t / period))
        arcs = [Arc(n, n + 1, rate, is_counted=True) for n in range(places)]
        return arcs + [Arc(n, n - 1, min(n, servers) * service) for n in range(1, places + 1)]

    gains = {
        "n": {n: n for n in range(places + 1)},
        f"n = {places}": {n: int(n == places) for n in range(places + 1)},
    }
    gain = random.choice(list(gains))
    meshes = Meshes(SmoothChain(gains=gains[gain], rates=rates, period=period))
    times = [period * random.choice([1 / 256, 0.3125]), period * (random.choice([0, 1, 3, 30]) + 0.8125)]
    questions = [
        meshes.curve(f"E({gain})", [*times, INF], SmoothChain.expectation),
        meshes.curve(f"average({gain})", [*times, INF], SmoothChain.average),
        meshes.curve("throughput(arrive)", [*times, INF], SmoothChain.throughput, RATE),
        meshes.curve("count(arrive)", times, SmoothChain.count),
    ]
    return ModelCase(rules, random.sample(questions, 3), condition="n > 0")


def ageing_spares(random: Random) -> ModelCase:
    """A repair makes no unit younger, and may be a million times quicker than a life."""
    size = random.randint(2, 3)
    life = Weibull(random.choice([between(random, 0.4, 1), between(random, 1, 4)]), between(random, 1, 1e6))
    repair = rounded(between(random, 1, 1e6) / life.scale)
    rules = f"""
        state down = 0 in 0..{size}
        event fail rate ({size} - down) * hazard(G, time)  always -> down := down + 1
        event mend rate {repair} / u  when down > 0 -> down := down - 1
        failure down = {size}
    """

    def rates(t: Floats) -> list[Arc]:
        hazard = life.shape / life.scale * (t / life.scale) ** (life.shape - 1)
        arcs = [Arc(down, down + 1, (size - down) * hazard) for down in range(size)]
        return arcs + [Arc(down, down - 1, repair, is_counted=True) for down in range(1, size)]

    gains = {down: int(down < size) for down in range(size + 1)}
    meshes = Meshes(SmoothChain(gains=gains, rates=rates, octaves=SINGULAR_OCTAVES))
    times = [rounded(life.scale * between(random, 1e-6, 0.01)), rounded(life.scale * between(random, 0.01, 2))]
    questions = [
        meshes.curve("P(failed)", times, lambda chain, t: chain.probability(t, [size])),
        meshes.curve("P(down = 1)", times, lambda chain, t: chain.probability(t, [1])),
        meshes.curve("count(mend)", times, SmoothChain.count),
    ]
    if life.shape >= 1:
        end = life.scale
        while meshes.coarse.expectation(end) > NEGLIGIBLE_SURVIVAL:
            end *= 4
        questions.append(meshes.curve("mean(time_to(failed))", [INF], lambda chain, _: chain.total(end), TIME))
    return ModelCase(rules, questions, {"G": life}, "down = 1")


def one_life(random: Random) -> ModelCase:
    """A unit that fails at the hazard of a law has that law for its life."""
    scale = between(random, 0.01, 1e5)
    life: Law = random.choice([smooth_law(random, scale), Weibull(between(random, 0.25, 1), scale)])
    rules = """
        state bad = 0 in 0..1
        event fail rate hazard(G, time)  when bad = 0 -> bad := 1
        let life = time_to(bad = 1)
    """
    levels = [between(random, 1e-12, 1e-3), 0.5, 1 - between(random, 1e-12, 1e-3)]
    times = [rounded(life.quantile(level)) for level in levels]
    level = random.choice([2.0**-20, 0.5, 0.875])
    questions = [
        curve("P(bad = 1)", times, life.cdf),
        curve("P(bad = 0)", times, life.survival),
        curve("pdf(life)", times, life.pdf, RATE),
        constant("mean(life)", life.mean, TIME),
        constant("variance(life)", life.variance, TIME_SQUARED),
        constant(f"quantile(life, {level})", life.quantile(level), TIME),
    ]
    return ModelCase(rules, random.sample(questions, 4), {"G": life}, "bad = 1")


def one_peak(random: Random) -> ModelCase:
    """All the risk lies in a narrow bell, so the unit may last for ever."""
    centre = fixed_time(random, 0.1, 1000)
    width = centre / 2 ** random.randint(2, 14)
    height = rounded(between(random, 1e-12, 5) / width)
    rules = f"""
        let score = (time - {in_units(centre)}) / ({in_units(width)})
        state bad = 0 in 0..1
        event fail rate {height} / u * exp(-score^2)  when bad = 0 -> bad := 1
    """

    def exposure(t: float) -> Real:
        area = mp.erfc((centre - mp.mpf(t)) / width) - mp.erfc(centre / width)
        return area * mp.sqrt(mp.pi) / 2 * height * width

    times = [centre - 3 * width, centre + width / 2, centre * random.choice([2, 1000]), INF]
    questions = [
        curve("P(bad = 1)", times, lambda t: -mp.expm1(-exposure(t))),
        curve("survival(time_to(bad = 1))", times[:-1], lambda t: mp.exp(-exposure(t))),
        constant("mean(time_to(bad = 1))", INF, TIME),
    ]
    return ModelCase(rules, questions, condition="bad = 1")
