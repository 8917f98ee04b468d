"""Measures splitting against closed forms, and prints Markdown tables: `python -m benchmarks.rare_events`.

Work is counted in simulated events, those of plain runs and pilots included, which does not depend on the load.
"""

from __future__ import annotations

import argparse
import math
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple
from unittest import mock

from scipy import optimize, stats

import asna
from asna.evaluation.simulation.batches import Outcome
from asna.runtime import limits, parallel
from asna.solvers.simulation.splitting.replications import Replications

from .measure import print_header, print_row

PROBABILITIES = [1e-4, 1e-6, 1e-8, 1e-10, 1e-12]
WORK_TOLERANCE = 0.05
COVERAGE_TOLERANCE = 0.1  # fewer runs are a harder test of an interval
COVERAGE_BUDGET = 10_000_000  # events: so few that plain runs give way at their first look
COVERAGE_PROBABILITY = 1e-9
MOST_MISSES = 0.04  # of 99% intervals: five in a hundred come by chance once in 300 times
MORE_FAILURES = 30  # beyond the places of a queue, during one repair; still more are negligible
REPAIR = 24  # hours


class Case(NamedTuple):
    text: str
    time: float
    truth: float


class Finding(NamedTuple):
    gap: float  # from the truth, in errors
    events: int
    is_split: bool
    is_answered: bool


def disks(count: int, scale: float) -> str:
    return f"""state up[{count}] = 1 in 0..1
        let down = sum(i in 1..{count}: 1 - up[i])
        event fail[i in 1..{count}] after weibull(shape = 1.5, scale = {scale!r})  when up[i] = 1 -> up[i] := 0
    """


def chance_of_each(count: int, least: int, probability: float) -> float:
    """With which at least so many of `count` independent events occur with this probability."""
    return math.exp(
        optimize.brentq(lambda x: stats.binom.logsf(least - 1, count, math.exp(x)) - math.log(probability), -20, -1)
    )


def repaired(probability: float) -> Case:
    """Each disk is down for the share repair / (life + repair) of the time, whatever the laws."""
    share = chance_of_each(8, 3, probability)
    scale = REPAIR * (1 - share) / share / math.gamma(1 + 1 / 1.5)
    mend = f"event mend[i in 1..8] after deterministic({REPAIR})  when up[i] = 0 -> up[i] := 1"
    return Case(f"{disks(8, scale)} {mend}  indicator asked = P(down >= 3)", math.inf, probability)


def unrepaired(probability: float) -> Case:
    time = (-math.log1p(-chance_of_each(6, 3, probability))) ** (1 / 1.5)
    return Case(f"{disks(6, 1.0)} indicator asked = cdf(time_to(down >= 3))", time, probability)


def lines(probability: float) -> Case:
    """Erlang's loss formula holds for any law of the holding time."""
    count = 6

    def blocking(load: float) -> float:
        return stats.poisson.pmf(count, load) / stats.poisson.cdf(count, load)

    load = optimize.brentq(lambda load: math.log(blocking(load) / probability), 1e-3, 10)
    text = f"""state busy[{count}] = 0 in 0..1
        event call[i in 1..{count}] rate {load!r}
          when busy[i] = 0 and all(j in 1..{count}: j >= i or busy[j] = 1) -> busy[i] := 1
        event done[i in 1..{count}] after lognormal(mean = 1, variance = 1)  when busy[i] = 1 -> busy[i] := 0
        indicator asked = P(sum(i in 1..{count}: busy[i]) = {count})"""
    return Case(text, math.inf, blocking(load))


def one_crew(probability: float) -> Case:
    """An M/G/1/K queue, which fills during one long repair. Flows across each cut give the law that repairs leave."""
    places = 4
    sigma = 0.8
    rate = (math.factorial(places) * probability / math.exp((places * sigma) ** 2 / 2)) ** (
        1 / places
    )  # to first order

    def during_repair(function: Callable[[float], float]) -> float:
        """The mean of a function of the number of failures that is expected during one."""
        return stats.norm.expect(lambda z: function(rate * math.exp(sigma * z)), lb=-12, ub=12, epsabs=0)

    more_than = [during_repair(partial(stats.poisson.sf, count)) for count in range(places + MORE_FAILURES)]
    left = [1.0]
    for cut in range(places - 1):
        rising = more_than[cut] + sum(left[j] * more_than[cut - j + 1] for j in range(1, cut + 1))
        left.append(rising / (1 - more_than[0]))
    lost = sum(weight * sum(more_than[places - max(j, 1) :]) for j, weight in enumerate(left)) / sum(left)
    text = f"""state down = 0 in 0..{places}
        event fail rate {rate!r}  when down < {places} -> down := down + 1
        event mend after lognormal(mu = 0, sigma = {sigma})  when down > 0 -> down := down - 1
        indicator asked = P(down = {places})"""
    return Case(text, math.inf, lost / (1 + lost))


def standby(probability: float) -> Case:
    """Three short lives in a row, beside a common cause that is ten times less likely but far easier to find."""
    slack = (6 * probability) ** (1 / 3)
    time = 3 + slack
    rate = probability / 10 / time
    text = f"""state used = 0 in 0..3  state hit = 0 in 0..1
        event wear after uniform(1, 2)  when used < 3 -> used := used + 1
        event common rate {rate!r}  when hit = 0 -> hit := 1
        indicator asked = cdf(time_to(used = 3 or hit = 1))"""
    return Case(text, time, probability - (1 - probability) * math.expm1(-rate * time))


FAMILIES: dict[str, Callable[[float], Case]] = {
    "3 of 8 repaired disks down, long run": repaired,
    "3 of 6 disks failed by a time": unrepaired,
    "all 6 lognormal lines busy, long run": lines,
    "4 wait for one lognormal crew, long run": one_crew,
    "3 cold spares used up, or a common cause": standby,
}


def solve(case: Case, tolerance: float, budget: int, seed: int) -> Finding:
    events = 0
    on_threads = parallel.on_threads

    def counting(function: Callable[[object], Outcome | Replications], items: Sequence[object]) -> Iterator[object]:
        nonlocal events
        for found in on_threads(function, items):
            events += found.summary.events if isinstance(found, Outcome) else found.events
            yield found

    is_answered = True
    with mock.patch.object(parallel, "on_threads", counting):
        try:
            model = asna.parse(case.text)
            result = model.solve([case.time], method="simulate", tolerance=tolerance, budget=budget, seed=seed)
        except asna.ToleranceError as refusal:
            result = refusal.result
            is_answered = False
    gap = abs(result["asked"][0] - case.truth) / result.errors["asked"][0]
    return Finding(float(gap), events, "splitting" in result.methods["asked"], is_answered)


def measure_work() -> bool:
    """Whether all were answered."""
    print_header(f"million events for {WORK_TOLERANCE:.0%}", *(f"{own:.0e}" for own in PROBABILITIES))
    are_answered = True
    for title, family in FAMILIES.items():
        found = [
            solve(family(probability), WORK_TOLERANCE, limits.SIMULATED_EVENTS, seed=0) for probability in PROBABILITIES
        ]
        print_row(title, *(f"{own.events / 1e6:.1f}{'' if own.is_split else ' (plain)'}" for own in found))
        are_answered &= all(own.is_answered for own in found)
    return are_answered


def measure_coverage(seeds: int) -> bool:
    """Whether the intervals held."""
    print_header(f"{seeds} seeds", "truth", "answered", "of these, covered", "worst gap, in errors")
    have_held = True
    for title, family in FAMILIES.items():
        case = family(COVERAGE_PROBABILITY)
        found = list(parallel.on_processes(partial(solve, case, COVERAGE_TOLERANCE, COVERAGE_BUDGET), range(seeds)))
        covered = sum(own.is_answered and own.gap <= 1 for own in found)  # a refusal covers too easily
        answered = sum(own.is_answered for own in found)
        print_row(title, f"{case.truth:.1e}", str(answered), str(covered), f"{max(own.gap for own in found):.2f}")
        have_held &= answered - covered <= math.ceil(MOST_MISSES * seeds)
    return have_held


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = parser.parse_args().seeds
    are_answered = measure_work()
    print()
    have_held = measure_coverage(seeds)
    return 0 if are_answered and have_held else 1


if __name__ == "__main__":
    sys.exit(main())
