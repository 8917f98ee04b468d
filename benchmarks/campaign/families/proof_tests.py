"""Hidden failures that periodic tests find, with fixed times for the test and the repair."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant, curve
from ..draws import around, between, fixed_time, rounded
from ..references.laws import Deterministic, Law
from ..references.precision import Real, mp
from ..references.renewals import CalendarTests, StoppedTests


def draw(random: Random) -> ModelCase:
    period = random.choice([8760.0, 4380.0, 720.0, 168.0, fixed_time(random, 1, 1000)])
    rate = rounded(between(random, 1e-6, 2) / period)
    return random.choice([clock_stops, clock_stops, clock_runs_on, staggered])(random, period, rate)


def clock_stops(random: Random, period: float, rate: float) -> ModelCase:
    test = fixed_time(random, period / 20_000, period / 20)
    repair = random.choice([0, fixed_time(random, period / 2000, period / 4), test])
    unit = StoppedTests(rate, period, test, repair)
    laws: dict[str, Law] = {"T": Deterministic(period), "L": Deterministic(test)}
    rules = f"""
        state bad = 0 in 0..1
        state x = work in {{work, test, repair}}
        event fail rate {rate} / u  when x = work and bad = 0 -> bad := 1
        event start after T  when x = work -> x := test
    """
    if repair:
        laws["R"] = Deterministic(repair)
        rules += """
            event finish after L  when x = test -> x := if bad = 1 then repair else work
            event mend after R  when x = repair -> x := work; bad := 0
        """
    else:
        rules += "event finish after L  when x = test -> x := work; bad := 0"
    end = random.choice([1, 2, 5, 25]) * (period + test)
    jump = end + random.choice([-test, 0, repair])
    times = [*around(random, jump), end - test / 2, end + period * 0.625]
    out = "bad = 1 or x <> work"
    questions = [
        curve(f"P({out})", times, unit.out),
        constant(f"average({out})", unit.share_out()),
        constant("throughput(start)", 1 / unit.mean_cycle(), RATE),
    ]
    return ModelCase(rules, questions, laws, "bad = 1")


def clock_runs_on(random: Random, period: float, rate: float) -> ModelCase:
    repair = fixed_time(random, period / 2000, period / 2)
    unit = CalendarTests(rate, period, repair)
    rules = f"""
        state x = ok in {{ok, bad, repair}}
        event fail rate {rate} / u  when x = ok -> x := bad
        event test after T  when x = bad -> x := repair  otherwise -> skip
        event mend after R  when x = repair -> x := ok
    """
    test = random.choice([1, 2, 5, 25]) * period
    times = [*around(random, test + random.choice([0, repair])), test + period * 0.625]
    questions = [
        curve("P(x <> ok)", times, unit.out),
        curve("count(test)", times, lambda t: t // period),
        constant("average(x <> ok)", unit.share_out()),
        constant("mean(stay(x = repair))", repair, TIME),
    ]
    laws: dict[str, Law] = {"T": Deterministic(period), "R": Deterministic(repair)}
    return ModelCase(rules, questions, laws, "x = bad", has_overlapping_clocks=True)


def staggered(random: Random, period: float, rate: float) -> ModelCase:
    """Two channels, tested in turn every half period and mended at once."""
    half = period / 2
    rules = f"""
        state bad[2] = 0 in 0..1
        state turn = 1 in 1..2
        event fail[i in 1..2] rate {rate} / u  when bad[i] = 0 -> bad[i] := 1
        event test after T  when turn = 1 -> bad[1] := 0; turn := 2  otherwise -> bad[2] := 0; turn := 1
    """

    def failed(age: Real) -> Real:
        return -mp.expm1(-mp.mpf(rate) * age)

    def both(t: float) -> Real:
        return failed(t % half) * failed(min(t, t % half + half))

    share = 1 - (2 - failed(half)) * failed(half) / rate / half + (1 - failed(half)) * failed(period) / rate / period
    test = random.choice([1, 2, 9, 200]) * half
    questions = [
        curve("P(bad[1] + bad[2] = 2)", [*around(random, test), test + half * 0.625], both),
        constant("average(bad[1] + bad[2] = 2)", share),
    ]
    return ModelCase(rules, questions, {"T": Deterministic(half)}, "bad[1] = 1")
