"""Queues with product forms, or with an embedded chain."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant
from ..draws import any_law, between, bounded_law, rounded
from ..references.laws import Gamma, Law, Mixture
from ..references.precision import mp
from ..references.queues import birth_and_death, single_server


def draw(random: Random) -> ModelCase:
    return random.choice([many_servers, general_service, general_service, loss_system, closed_network])(random)


def many_servers(random: Random) -> ModelCase:
    """M/M/c/K."""
    servers = random.choice([1, 2, 5, 30])
    places = servers + random.choice([0, 3, 40, 400])
    rate = rounded(servers * random.choice([0.02, 0.5, 0.99, 1, 1.3]))
    rules = f"""
        state n = 0 in 0..{places}
        event arrive rate {rate} / u  when n < {places} -> n := n + 1  otherwise as lost -> skip
        event serve rate min(n, {servers}) / u  when n > 0 -> n := n - 1
    """
    p = birth_and_death([rate] * places, [min(k + 1, servers) for k in range(places)])
    questions = [
        constant("throughput(arrive.lost) / throughput(arrive)", p[-1]),
        constant("E(n)", mp.fdot(p, range(places + 1))),
        constant("P(n = 0)", p[0]),
        constant("mean(stay(n > 0))", (1 - p[0]) / p[0] / rate, TIME),
    ]
    return ModelCase(rules, questions, condition="n > 0")


def general_service(random: Random) -> ModelCase:
    """M/G/1/K, whose loss at a light load comes from the tail of the service time."""
    shape = between(random, 0.3, 20)
    service: Law = random.choice([bounded_law(random, 1), Gamma(shape, shape)])
    if random.random() < 0.3:
        service = Mixture(service, bounded_law(random, between(random, 10, 100)), between(random, 1e-8, 0.01))
    places = random.choice([2, 5, 12, 25])
    rate = random.choice([0.01, 0.3, 0.8, 0.99, 2.5])
    rules = f"""
        state n = 0 in 0..{places}
        event arrive rate {rate} / u  when n < {places} -> n := n + 1
        event serve after S  when n > 0 -> n := n - 1
    """
    p = single_server(rate, service, places)
    questions = [
        constant(f"P(n = {places})", p[-1]),
        constant("E(n)", mp.fdot(p, range(places + 1))),
        constant("throughput(serve)", rate * (1 - p[-1]), RATE),
        constant("mean(stay(n > 0))", (1 - p[0]) / p[0] / rate, TIME),
    ]
    return ModelCase(rules, questions, {"S": service}, "n > 0")


def loss_system(random: Random) -> ModelCase:
    """M/G/c/c: Erlang's formula holds whatever the law of the service."""
    lines = random.randint(2, 3)
    service = any_law(random, 1)
    rate = between(random, 0.5, 4)
    rules = f"""
        state busy[{lines}] = 0 in 0..1
        let n = sum(i in 1..{lines}: busy[i])
        event call[i in 1..{lines}] rate {rate} / u / max(1, {lines} - n)  when busy[i] = 0 -> busy[i] := 1
        event end[i in 1..{lines}] after S  when busy[i] = 1 -> busy[i] := 0
    """
    p = birth_and_death([rate * service.mean] * lines, range(1, lines + 1))
    questions = [
        constant(f"P(n = {lines})", p[-1]),
        constant("throughput(end)", rate * (1 - p[-1]), RATE),
    ]
    return ModelCase(rules, questions, {"S": service}, "n > 0", has_overlapping_clocks=not service.is_phase_type)


def closed_network(random: Random) -> ModelCase:
    """Jobs go round three stations: the product form of Gordon and Newell."""
    jobs = random.choice([3, 10, 40])
    rates = [between(random, 0.01, 100) for _ in range(3)]
    rules = f"""
        state a = {jobs} in 0..{jobs}
        state b = 0 in 0..{jobs}
        event first rate {rates[0]} / u  when a > 0 -> a := a - 1; b := b + 1
        event second rate {rates[1]} / u  when b > 0 -> b := b - 1
        event third rate {rates[2]} / u  when a + b < {jobs} -> a := a + 1
    """
    # Buzen's convolution gives the normalising constant for each number of jobs.
    norms = [mp.one] + [mp.zero] * jobs
    for rate in rates:
        for k in range(1, jobs + 1):
            norms[k] += norms[k - 1] / rate
    questions = [
        constant("throughput(third)", norms[-2] / norms[-1], RATE),
        constant(f"P(a = {jobs})", mp.mpf(rates[0]) ** -jobs / norms[-1]),
        constant("P(b > 1)", norms[-3] / norms[-1] / rates[1] / rates[1]),
    ]
    return ModelCase(rules, questions, condition="a > 0")
