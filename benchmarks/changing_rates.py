"""Measures the methods for changing rates beside scipy's `solve_ivp`, and over many periods. Prints Markdown tables.

Both sides start from a built graph. scipy gets the two matrices of Q(t) = A + f(t) B, and each of its methods the
loosest of some tolerances at which it gives the indicators as closely as asna promises them.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from measure import print_header, print_row
from scipy.integrate import solve_ivp

import asna

DAY = 24.0
AGREEMENT = 1e-6  # asna's tolerance
PLACES = 46  # at each of three stations: 103,823 states
METHODS = ("RK23", "RK45", "DOP853", "BDF", "Radau")
IMPLICIT = ("BDF", "Radau")
TOLERANCES = (1e-3, 1e-4, 1e-5, 1e-6, 1e-7, 1e-8, 1e-10)
PATIENCE = 1.5  # times the best of scipy's methods so far, after which another is stopped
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
    values: np.ndarray


class TooSlow(Exception):
    pass


def arrival_rate(hour: float) -> float:
    return 20 * (1 + 0.8 * math.sin(2 * math.pi * hour / DAY))


def timed(compute: Callable[[], np.ndarray]) -> Timed:
    start = time.process_time()
    values = compute()
    return Timed(time.process_time() - start, values)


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

    def solve(self, method: str, tolerance: float, limit: float) -> np.ndarray:
        deadline = time.process_time() + limit

        def slopes(hour: float, probabilities: np.ndarray) -> np.ndarray:
            if time.process_time() > deadline:
                raise TooSlow
            return self._others @ probabilities + arrival_rate(hour) * (self._arrivals @ probabilities)

        start = np.eye(1, self._others.shape[0])[0]
        options = {"jac": lambda hour, _: self._others + arrival_rate(hour) * self._arrivals}
        options = options if method in IMPLICIT else {}
        found = solve_ivp(
            slopes, (0, DAY), start, method, self._times, rtol=tolerance, atol=1e-6 * tolerance, **options
        )
        return (self._gains @ found.y).T.ravel()


def distance(found: np.ndarray, reference: np.ndarray) -> float:
    return float(abs(found / reference - 1).max())


def compare_a_day() -> bool:
    """Whether asna agreed with scipy's closest result."""
    times = [6.0, 12.0, 18.0, DAY]
    peer = Peer(times)
    reference = peer.solve("DOP853", TOLERANCES[-1], math.inf)
    ours = by_asna(PLACES, times)
    print_header("method", "its tolerance", "CPU time", "over asna's", "off by")
    print_row("asna", "default", f"{ours.seconds:.1f} s", "1", f"{distance(ours.values, reference):.0e}")
    best = math.inf
    for method in METHODS:
        try:
            tolerance, run = loosest_run(peer, method, reference, PATIENCE * best)
        except TooSlow:
            print_row(method, "", f"> {PATIENCE * best:.0f} s", f"> {PATIENCE * best / ours.seconds:.1f}", "")
            continue
        best = min(best, run.seconds)
        figures = (
            f"{run.seconds:.1f} s",
            f"{run.seconds / ours.seconds:.1f}",
            f"{distance(run.values, reference):.0e}",
        )
        print_row(method, f"{tolerance:.0e}", *figures)
    return distance(ours.values, reference) <= AGREEMENT


def loosest_run(peer: Peer, method: str, reference: np.ndarray, limit: float) -> tuple[float, Timed]:
    for tolerance in TOLERANCES:
        run = timed(lambda tolerance=tolerance: peer.solve(method, tolerance, limit))
        if distance(run.values, reference) <= AGREEMENT:
            break
    return tolerance, run


def compare_periods() -> None:
    print_header("states", *(f"{count:,} periods" for count in PERIODS), "the long run")
    for places in (4, 19):
        runs = [by_asna(places, [time]) for time in (*(DAY * count for count in PERIODS), math.inf)]
        print_row(f"{(places + 1) ** 3:,}", *(f"{run.seconds:.1f} s" for run in runs))


def main() -> int:
    agrees = compare_a_day()
    print()
    compare_periods()
    return 0 if agrees else 1


if __name__ == "__main__":
    sys.exit(main())
