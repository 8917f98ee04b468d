"""Rates that change in steps: shifts, bursts far shorter than the period, and stages that never come again."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from random import Random

from ..cases import INF, NUMBER, RATE, TIME, ModelCase, Question, curve
from ..draws import around, between, fixed_time, rounded
from ..references.laws import exactly
from ..references.precision import Real
from ..references.varying import EXPONENTIAL_ERROR, Arc, StepwiseChain

PERIODS_PASSED = [0, 1, 1, 3, 30, 1000]  # so few that a late break is still exact in every unit of time


def draw(random: Random) -> ModelCase:
    return random.choice([queue_in_shifts, queue_in_shifts, bursts, stages_of_life])(random)


def exact_curve(
    expression: str, times: Iterable[float], function: Callable[[float], Real], dimension: int = NUMBER
) -> Question:
    """Of a chain that is solved by matrix exponentials."""
    return curve(expression, times, function, dimension, absolute=EXPONENTIAL_ERROR)


def in_units(time: float) -> str:
    return f"{exactly(time)} * u"


def steps(subject: str, starts: Sequence[float], values: Iterable[float]) -> str:
    pairs = ", ".join(f"{in_units(start)}: {value}" for start, value in zip(starts, values, strict=True))
    return f"steps({subject}, {pairs})"


def times_near(random: Random, period: float, moment: float) -> list[float]:
    """Around a moment of some period, and well away from it."""
    start = random.choice(PERIODS_PASSED) * period
    return [*around(random, start + moment), start + period * random.choice([0.3125, 1, 1.6875])]


def queue_in_shifts(random: Random) -> ModelCase:
    """Arrivals and staff are lists, indexed by the shift. One shift may have no arrivals, and another no staff."""
    period = random.choice([24.0, 168.0, fixed_time(random, 0.1, 1000)])
    starts = [0.0, *(period * part / 16 for part in sorted(random.sample(range(1, 16), 2)))]
    places = random.randint(2, 6)
    service = rounded(between(random, 0.3, 100) / period)
    load = random.choice([1e-4, 0.3, 1, 3])
    arrivals = [rounded(service * load * between(random, 0.1, 3)) for _ in starts]
    staff = [random.randint(1, 3) for _ in starts]
    if random.random() < 0.3:
        arrivals[random.randrange(len(starts))] = 0
    if random.random() < 0.3:
        staff[random.randrange(len(starts))] = 0
    rules = f"""
        period {in_units(period)}
        param arrivals = {arrivals}
        param staff = {staff}
        let shift = {steps(f"time mod ({in_units(period)})", starts, [1, 2, 3])}
        state n = 0 in 0..{places}
        event arrive rate arrivals[shift] / u  when n < {places} -> n := n + 1
        event serve rate min(n, staff[shift]) * {service} / u  when n > 0 -> n := n - 1
    """
    rates = {}
    for start, arrival, servers in zip(starts, arrivals, staff, strict=True):
        rates[start] = [Arc(n, n + 1, arrival, is_counted=True) for n in range(places)]
        rates[start] += [Arc(n, n - 1, min(n, servers) * service) for n in range(1, places + 1)]
    chain = StepwiseChain(gains={n: n for n in range(places + 1)}, rates=rates, period=period)

    times = times_near(random, period, random.choice([*starts[1:], period]))
    questions = [
        exact_curve("E(n)", [*times, INF], chain.expectation),
        exact_curve("throughput(arrive)", [*times, INF], chain.throughput, RATE),
        exact_curve(f"P(n = {places})", times, lambda t: chain.probability(t, [places])),
        exact_curve("total(n)", times, chain.total, TIME),
        exact_curve("count(arrive)", times, chain.count),
        # By Little's law, with everyone in the system taken as waiting.
        exact_curve("mean(waiting_time(arrive, n))", [INF], lambda t: chain.expectation(t) / chain.throughput(t), TIME),
    ]
    return ModelCase(rules, random.sample(questions, 4), condition="n > 0")


def bursts(random: Random) -> ModelCase:
    """Most failures come in a burst, which a grid of samples would step over."""
    period = random.choice([24.0, 8760.0, fixed_time(random, 0.1, 1000)])
    begin = period * random.randint(1, 7) / 8
    length = period / 2 ** random.randint(5, 18)
    in_burst = rounded(between(random, 1e-6, 3) / length)
    in_calm = random.choice([0, rounded(in_burst * length / period * between(random, 1e-3, 1))])
    repair = rounded(between(random, 0.1, 100) / period)
    starts = [0.0, begin, begin + length]
    failures = [in_calm, in_burst, in_calm]
    moment = f"time mod ({in_units(period)})"
    by_condition = f"(if {in_units(begin)} <= {moment} < {in_units(begin + length)} then {in_burst} else {in_calm})"
    rules = f"""
        period {in_units(period)}
        let stress = {random.choice([steps(moment, starts, failures), by_condition])}
        state bad = 0 in 0..1
        event fail rate stress / u  when bad = 0 -> bad := 1
        event mend rate {repair} / u  when bad = 1 -> bad := 0
    """
    failing = {start: [Arc(0, 1, rate, is_counted=True)] for start, rate in zip(starts, failures, strict=True)}
    mended = {start: [*arcs, Arc(1, 0, repair)] for start, arcs in failing.items()}
    unit = StepwiseChain(gains={0: 0, 1: 1}, rates=mended, period=period)
    life = StepwiseChain(gains={0: 1, 1: 0}, rates=failing, period=period)

    times = times_near(random, period, begin + length * random.choice([0, 0.5, 1]))
    questions = [
        exact_curve("P(bad = 1)", [*times, INF], unit.expectation),
        exact_curve("average(bad = 1)", [*times, INF], unit.average),
        exact_curve("count(fail)", times, unit.count),
        exact_curve("cdf(time_to(bad = 1))", times, life.count),
        exact_curve("mean(time_to(bad = 1))", [INF], lambda _: life.final_total(), TIME),
        exact_curve("mean(stay(bad = 0))", [INF], lambda t: (1 - unit.expectation(t)) / unit.throughput(t), TIME),
    ]
    return ModelCase(rules, random.sample(questions, 4), condition="bad = 1")


def stages_of_life(random: Random) -> ModelCase:
    """Spare units under a bathtub of three steps, with a repair that may be far quicker than a failure."""
    size = random.randint(2, 4)
    burn_in = fixed_time(random, 1, 100)
    starts = [0.0, burn_in, burn_in * random.choice([2, 16, 1024])]
    usual = between(random, 1e-7, 1e-2)
    failures = [rounded(usual * between(random, 2, 100)), usual, rounded(usual * between(random, 2, 1000))]
    repair = between(random, 0.01, 10)
    rules = f"""
        state down = 0 in 0..{size}
        event fail rate ({size} - down) * {steps("time", starts, failures)} / u  always -> down := down + 1
        event mend rate {repair} / u  when down > 0 -> down := down - 1
        failure down = {size}
    """
    rates = {}
    for start, failure in zip(starts, failures, strict=True):
        rates[start] = [Arc(down, down + 1, (size - down) * failure) for down in range(size)]
        rates[start] += [Arc(down, down - 1, repair, is_counted=True) for down in range(1, size)]
    # Rates that stay as they are repeat with any period.
    gains = {down: int(down < size) for down in range(size + 1)}
    chain = StepwiseChain(gains=gains, rates=rates, period=starts[-1], repeats_from=starts[-1])

    times = [burn_in / 64, *around(random, random.choice(starts[1:])), starts[-1] * 2.5]
    questions = [
        exact_curve("P(failed)", times, lambda t: chain.probability(t, [size])),
        exact_curve("count(mend)", times, chain.count),
        exact_curve("total(not failed)", times, chain.total, TIME),
        exact_curve("mean(time_to(failed))", [INF], lambda _: chain.final_total(), TIME),
    ]
    return ModelCase(rules, questions, condition="down = 1")
