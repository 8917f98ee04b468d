"""Measures the methods for changing rates beside scipy's `solve_ivp`, and over many periods. Prints Markdown tables.

Both sides start from a built graph. scipy gets the two matrices of Q(t) = A + f(t) B, and each of its methods the
loosest of some tolerances at which it gives the indicators as closely as asna promises them. RK23 is left out, as it
reaches that at none of them; so are the implicit methods, where one factorisation outlasts an explicit run.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from measure import print_header, print_row
from scipy.integrate import solve_ivp
from threadpoolctl import threadpool_limits

import asna

DAY = 24.0
AGREEMENT = 1e-6  # asna's tolerance
PLACES = 46  # at each of three stations: 103,823 states
METHODS = ("RK45", "DOP853")
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8)
ROUNDS = 3  # in which the methods take turns; each is shown with its median
PERIODS = (10, 1000, 1_000_000)

LINE = """
param places = 46
state n[3] = 0 in 0..places
event arrive rate {arrivals} when n[1] < places -> n[1] += 1
event move[i in 1..2] rate 30 when n[i] > 0 and n[i + 1] < places -> n[i] -= 1; n[i + 1] += 1
event leave rate 30 when n[3] > 0 -> n[3] -= 1
"""
CYCLE = "20 * (1 + 0.8 * sin(2 * pi * time / 24))"
INDICATORS = "period 24  indicator jobs = E(n[1] + n[2] + n[3])  indicator long_queue = P(n[2] >= places / 2)"


class Timed(NamedTuple):
    seconds: float
    processor_seconds: float
    values: np.ndarray


def arrival_rate(hour: float) -> float:
    return 20 * (1 + 0.8 * math.sin(2 * math.pi * hour / DAY))


def timed(compute: Callable[[], np.ndarray]) -> Timed:
    start = time.perf_counter()
    processor_start = time.process_time()
    values = compute()
    return Timed(time.perf_counter() - start, time.process_time() - processor_start, values)


def by_asna(places: int, times: list[float], **options: float) -> Timed:
    model = asna.parse(LINE.format(arrivals=CYCLE) + INDICATORS).with_parameters(places=places)
    model.solve([1e-3], whole=True)  # builds the graph
    return timed(lambda: np.ravel(list(model.solve(times, whole=True, **options).values()), order="F"))


class Peer:
    def __init__(self, times: list[float]) -> None:
        once, twice = (asna.parse(LINE.format(arrivals=rate)).graph() for rate in (1, 2))
        self._arrivals = (twice.generator - once.generator).T.tocsr()
        self._others = (2 * once.generator - twice.generator).T.tocsr()
        counts = np.array([list(state.values()) for state in once.states])
        self._gains = np.array([counts.sum(axis=1), counts[:, 1] >= PLACES / 2], dtype=float)
        self._times = times

    def solve(self, method: str, tolerance: float) -> np.ndarray:
        def slopes(hour: float, probabilities: np.ndarray) -> np.ndarray:
            return self._others @ probabilities + arrival_rate(hour) * (self._arrivals @ probabilities)

        start = np.eye(1, self._others.shape[0])[0]
        found = solve_ivp(slopes, (0, DAY), start, method, self._times, rtol=tolerance, atol=1e-6 * tolerance)
        return (self._gains @ found.y).T.ravel()


def distance(found: np.ndarray, reference: np.ndarray) -> float:
    return float(abs(found / reference - 1).max())


def compare_a_day() -> bool:
    """Whether asna agreed with scipy's closest result."""
    times = [6.0, 12.0, 18.0, DAY]
    peer = Peer(times)
    reference = peer.solve("DOP853", TOLERANCES[-1])
    contestants = {("asna", "default"): partial(by_asna, PLACES, times)}
    for method in METHODS:
        tolerance = loosest_tolerance(peer, method, reference)
        contestants[method, f"{tolerance:.0e}"] = partial(timed, partial(peer.solve, method, tolerance))
    rounds = [[run() for run in contestants.values()] for _ in range(ROUNDS)]
    medians = [sorted(runs, key=lambda run: run.seconds)[ROUNDS // 2] for runs in zip(*rounds, strict=True)]
    ours = medians[0]
    print_header("method", "its tolerance", "time", "processor time", "time over asna's", "off by")
    for labels, run in zip(contestants, medians, strict=True):
        seconds = (f"{run.seconds:.1f} s", f"{run.processor_seconds:.1f} s", f"{run.seconds / ours.seconds:.1f}")
        print_row(*labels, *seconds, f"{distance(run.values, reference):.0e}")
    return distance(ours.values, reference) <= AGREEMENT


def loosest_tolerance(peer: Peer, method: str, reference: np.ndarray) -> float:
    agreeing = (own for own in TOLERANCES if distance(peer.solve(method, own), reference) <= AGREEMENT)
    return next(agreeing, TOLERANCES[-1])


def compare_periods() -> None:
    print_header("states", *(f"{count:,} periods" for count in PERIODS), "the long run")
    for places in (4, 19):
        runs = [by_asna(places, [time]) for time in (*(DAY * count for count in PERIODS), math.inf)]
        print_row(f"{(places + 1) ** 3:,}", *(f"{run.seconds:.1f} s" for run in runs))


def main() -> int:
    threadpool_limits(1)  # idle BLAS threads would spin, and count as processor time
    agrees = compare_a_day()
    print()
    compare_periods()
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
