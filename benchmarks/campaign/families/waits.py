"""Waiting times in queues with limited room. Customers who are turned away are left out, or wait for no time."""

from __future__ import annotations

from collections.abc import Sequence
from random import Random

from ..cases import INPUT_ROUNDING, RATE, TIME, TIME_SQUARED, ModelCase, Question, constant, curve
from ..draws import between, rounded
from ..references.laws import Gamma
from ..references.precision import Real, mp
from ..references.queues import birth_and_death
from ..references.waits import QUANTILE_ERROR, Wait, phases_of_work

ARRIVALS = ["arrive.taken", "arrive.taken", "arrive"]


def draw(random: Random) -> ModelCase:
    return random.choice([many_servers, many_servers, erlang_service])(random)


def as_found(arrival: str, taken: Sequence[Real]) -> list[Real]:
    """The law of the stages to wait through, from the chances to be taken with each number of them."""
    if arrival == "arrive":
        return [1 - mp.fsum(taken[1:]), *taken[1:]]
    return [chance / mp.fsum(taken) for chance in taken]


def questions_about(random: Random, wait: Wait) -> list[Question]:
    mean = wait.moment(1)
    typical = float(mean / (1 - wait.found[0]))  # of those who wait at all
    times = [rounded(typical * between(random, 1e-4, 1)), rounded(typical * between(random, 1, 10))]
    level = random.choice([0.5, 0.875, 1 - 2.0**-10])
    quantile = wait.quantile(level)
    others = [
        curve("survival(W)", times, wait.survival),
        curve("pdf(W)", times, wait.pdf, RATE),
        constant("variance(W)", wait.moment(2) - mean**2, TIME_SQUARED),
    ]
    return [
        constant("mean(W)", mean, TIME),
        curve("cdf(W)", [0.0, *times], wait.cdf),
        constant(f"quantile(W, {level})", quantile, TIME, relative=QUANTILE_ERROR + INPUT_ROUNDING),
        random.choice(others),
    ]


def many_servers(random: Random) -> ModelCase:
    """M/M/c/K, in which those who wait may each give up at a constant rate."""
    servers = random.choice([1, 2, 5, 20])
    room = random.choice([1, 3, 8, 15])
    places = servers + room
    rate = rounded(servers * random.choice([0.05, 0.5, 0.9, 1, 1.5, 4]))
    leaving = random.choice([0, between(random, 0.001, 10)])
    arrival = random.choice(ARRIVALS)
    rules = f"""
        state n = 0 in 0..{places}
        let queue = max(n - {servers}, 0)
        event arrive rate {rate} / u  when n < {places} as taken -> n := n + 1  otherwise -> skip
        event serve rate min(n, {servers}) / u  when n > 0 -> n := n - 1
    """
    if leaving:
        rules += f"""
            event leave rate queue * {leaving} / u  when queue > 0 -> n := n - 1
            let W = waiting_time({arrival}, queue, leaving = leave)
        """
    else:
        rules += f"let W = waiting_time({arrival}, queue)"
    departures = [min(n, servers) + max(n - servers, 0) * mp.mpf(leaving) for n in range(1, places + 1)]
    p = birth_and_death([rate] * places, departures)
    found = as_found(arrival, [mp.fsum(p[:servers]), *p[servers:places]])
    advances = [servers + ahead * mp.mpf(leaving) for ahead in range(room)]
    return ModelCase(rules, questions_about(random, Wait(found, advances, leaving)), condition="queue > 0")


def erlang_service(random: Random) -> ModelCase:
    """M/Erlang/1/K: a customer waits through every phase of the work that it finds."""
    order = random.randint(2, 4)
    places = random.randint(2, 6)
    rate = random.choice([0.001, 0.3, 0.8, 1, 2.5])
    arrival = random.choice(ARRIVALS)
    rules = f"""
        state n = 0 in 0..{places}
        event arrive rate {rate} / u  when n < {places} as taken -> n := n + 1  otherwise -> skip
        event serve after S  when n > 0 -> n := n - 1
        let W = waiting_time({arrival}, max(n - 1, 0))
    """
    most_found = (places - 1) * order
    found = as_found(arrival, phases_of_work(rate, order, order, places)[: most_found + 1])
    wait = Wait(found, [order] * most_found)
    return ModelCase(rules, questions_about(random, wait), {"S": Gamma(order, order)}, "n > 1")
