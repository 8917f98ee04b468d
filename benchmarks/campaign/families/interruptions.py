"""A job on a machine that breaks down, and then resumes the job or begins it again."""

from __future__ import annotations

from random import Random

from ..cases import TIME, TIME_SQUARED, ModelCase, constant
from ..draws import any_law, between, fixed_time, rounded
from ..references.laws import Deterministic, Law
from ..references.precision import mp


def draw(random: Random) -> ModelCase:
    length = fixed_time(random, 0.5, 100)
    rate = rounded(between(random, 1e-4, 5) / length)
    repair = any_law(random, length * between(random, 0.01, 3))
    return random.choice([resumed, restarted])(random, length, rate, repair)


def machine(rate: float, policy: str) -> str:
    return f"""
        state x = work in {{work, down, done}}
        event finish after J {policy}  when x = work -> x := done
        event crash rate {rate} / u  when x = work -> x := down
        event mend after R  when x = down -> x := work
    """


def resumed(random: Random, length: float, rate: float, repair: Law) -> ModelCase:
    """The time is that of the job plus a compound Poisson sum of repairs."""
    job = any_law(random, length)
    stretch = 1 + rate * repair.mean
    variance = job.variance * stretch**2 + rate * job.mean * repair.moment(2)
    questions = [
        constant("mean(time_to(x = done))", job.mean * stretch, TIME),
        constant("variance(time_to(x = done))", variance, TIME_SQUARED),
        constant("count(crash)", rate * job.mean),
        constant("mean(time_to(x = done while x = work))", job.mean, TIME),
    ]
    laws = {"J": job, "R": repair}
    return ModelCase(machine(rate, "resume"), questions, laws, "x = work", has_overlapping_clocks=not job.is_phase_type)


def restarted(random: Random, length: float, rate: float, repair: Law) -> ModelCase:
    """The number of crashes before one clean pass is geometric."""
    crashes = mp.expm1(mp.mpf(rate) * length)
    questions = [
        constant("mean(time_to(x = done))", crashes * (1 / mp.mpf(rate) + repair.mean), TIME),
        constant("count(crash until x = done)", crashes),
        constant("total(x = down until x = done)", crashes * repair.mean, TIME),
        constant("P(x = work until x = done)", 1 / (1 + crashes)),
        constant(f"cdf(time_to(x = done), {length} * u)", 1 / (1 + crashes)),
    ]
    return ModelCase(
        machine(rate, ""), random.sample(questions, 4), {"J": Deterministic(length), "R": repair}, "x = work"
    )
