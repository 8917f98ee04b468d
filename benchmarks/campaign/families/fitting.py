"""Synthetic life tests, mostly with heavy censoring, and the likelihood that a fit must reach."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np
from scipy import optimize, stats

from ..cases import FitCase
from ..draws import between, rounded

MIXTURE_SHARE = 0.25  # of the cases: they take the longest
GREATEST_ORDER = 200  # that `fit` tries unless it is told otherwise
CLEAR_LEAD = 0.01  # in log-likelihood: with less, the runner-up is as good an answer
SEARCH_WIDTH = 12  # of the logarithm of the rate, about that of the exponential fit


@dataclass(frozen=True)
class LifeTest:
    failures: Sequence[float]
    end: float
    survivors: int

    def log_likelihood(self, order: int, rate: float) -> float:
        total = stats.gamma.logpdf(self.failures, order, scale=1 / rate).sum()
        if self.survivors:
            total += self.survivors * stats.gamma.logsf(self.end, order, scale=1 / rate)
        return float(total)

    def best_of_order(self, order: int) -> tuple[float, float]:
        """The greatest log-likelihood, and the mean of the law that has it. It is concave in the log of the rate."""
        # Censoring can only lower the rate from that of the failures alone.
        highest = math.log(order / np.mean(self.failures))
        found = optimize.minimize_scalar(
            lambda log_rate: -self.log_likelihood(order, math.exp(log_rate)),
            bounds=(highest - SEARCH_WIDTH, highest + 0.01),
            method="bounded",
            options={"xatol": 1e-9},
        )
        return -found.fun, order / math.exp(found.x)


def table(test: LifeTest) -> str:
    rows = ["hours,count,censored", *(f"{time},1,0" for time in test.failures)]
    if test.survivors:
        rows.append(f"{test.end},{test.survivors},1")
    return "\n".join(rows) + "\n"


def draw(random: Random) -> FitCase:
    return several_causes(random) if random.random() < MIXTURE_SHARE else one_cause(random)


def several_causes(random: Random) -> FitCase:
    """A mixture whose branches lie decades apart, so that its likelihood has poor local maxima."""
    lives = [stats.gamma(random.randint(1, 11), scale=between(random, 0.002, 200)) for _ in range(3)]
    weights = np.array([between(random, 0.05, 1) for _ in lives])
    weights /= weights.sum()
    times = sorted(rounded(life.ppf(random.random()), 6) for life in random.choices(lives, list(weights), k=300))
    survivors = random.choice([0, 30])
    failures = times[: len(times) - survivors]
    test = LifeTest(failures, failures[-1], survivors)
    likelihood = np.log(weights @ [life.pdf(failures) for life in lives]).sum()
    likelihood += survivors * np.log(weights @ [life.sf(test.end) for life in lives])
    return FitCase(table(test), float(likelihood), None, branches=len(lives))


def one_cause(random: Random) -> FitCase:
    shape = random.choice([1, 1, 2, 3, 6])
    scale = between(random, 0.01, 1e5)
    share_failed = random.choice([0.001, 0.01, 0.03, 0.1, 0.5, 1])
    count = random.randint(8, 60)
    life = stats.gamma(shape, scale=scale)
    failures = [rounded(life.ppf(random.random() * share_failed), 5) for _ in range(count)]
    end = max(*failures, rounded(life.ppf(min(share_failed, 0.5)), 5))
    test = LifeTest(failures, end, round(count / share_failed) - count)

    # The profile over the order has one peak, so the search ends a few orders past it.
    fits = []
    for order in range(1, GREATEST_ORDER + 1):
        fits.append(test.best_of_order(order))
        if order > 2 and max(fits) not in fits[-2:]:
            break
    (likelihood, mean), (runner_up, _), *_ = sorted(fits, reverse=True)

    return FitCase(table(test), likelihood, mean if likelihood - runner_up > CLEAR_LEAD else None)
