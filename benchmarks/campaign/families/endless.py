"""Models that only truncation can solve: queues with unlimited room, and many different units with one crew."""

from __future__ import annotations

from random import Random

from ..cases import INF, RATE, TIME, ModelCase, constant, curve
from ..draws import between, rounded
from ..references.precision import Real, mp, poisson


def draw(random: Random) -> ModelCase:
    return random.choice([many_servers, unlimited_servers, open_network, one_crew, far_trap])(random)


def many_servers(random: Random) -> ModelCase:
    """M/M/c, by Erlang's delay formula."""
    servers = random.choice([1, 2, 7, 60])
    rate = rounded(servers * random.choice([0.02, 0.5, 0.9, 0.99]))
    load = mp.mpf(rate) / servers
    full = poisson(servers, rate) / (1 - load)
    total = full + mp.fsum(poisson(count, rate) for count in range(servers))
    waits = full / total
    empty = poisson(0, rate) / total
    extra = random.choice([1, 10, 100])
    rules = f"""
        state n = 0
        event arrive rate {rate} / u  always -> n := n + 1
        event serve rate min(n, {servers}) / u  when n > 0 -> n := n - 1
    """
    questions = [
        constant("E(n)", rate + waits * load / (1 - load)),
        constant(f"P(n >= {servers + extra})", waits * load**extra),
        constant("throughput(serve)", rate, RATE),
        constant("mean(stay(n > 0))", (1 - empty) / empty / rate, TIME),
    ]
    return ModelCase(rules, questions, is_large=True)


def unlimited_servers(random: Random) -> ModelCase:
    """M/M/∞, in which the number is a Poisson one at every time."""
    rate = between(random, 0.1, 300)
    count = round(2 * rate) + random.choice([1, 20])
    times = [between(random, 0.1, 10), INF]
    rules = f"""
        state n = 0
        event arrive rate {rate} / u  always -> n := n + 1
        event leave rate n / u  always -> n := n - 1
    """

    def mean(t: float) -> Real:
        return -rate * mp.expm1(-t)

    questions = [
        curve("E(n^2)", times, lambda t: mean(t) + mean(t) ** 2),
        curve(f"P(n = {count})", times, lambda t: poisson(count, mean(t))),
        curve("count(leave)", times, lambda t: rate * t - mean(t)),
    ]
    return ModelCase(rules, questions, is_large=True)


def open_network(random: Random) -> ModelCase:
    """Two queues with rework, which are independent in the long run (Jackson)."""
    rework = random.choice([0, 0.2, 0.5])
    flow = 1 / (1 - mp.mpf(rework))
    first, second = (rounded(float(flow) / between(random, 0.1, 0.85)) for _ in range(2))
    a, b = (flow / speed for speed in (first, second))
    many = random.choice([3, 25])
    rules = f"""
        state a = 0
        state b = 0
        event arrive rate 1 / u  always -> a := a + 1
        event first rate {first} / u  when a > 0 -> a := a - 1; b := b + 1
        event second rate {second} / u  when b > 0 -> with {rework}: b := b - 1; a := a + 1  else: b := b - 1
    """
    questions = [
        constant("E(a + b)", a / (1 - a) + b / (1 - b)),
        constant(f"P(a >= {many} and b >= 2)", a**many * b**2),
        constant("mean(interval(first))", 1 / flow, TIME),
    ]
    return ModelCase(rules, questions, is_large=True)


def one_crew(random: Random) -> ModelCase:
    """The crew divides its time, so a set of k units out has the weight k! times the product of their ratios."""
    size = random.randint(28, 36)
    failures = [between(random, 1e-7, 1e-4) for _ in range(size)]
    repairs = [between(random, 0.5, 5) for _ in range(size)]
    lines = [f"state down[{size}] = 0 in 0..1", f"let out = sum(i in 1..{size}: down[i])"]
    sums = [mp.one] + [mp.zero] * size  # of the products of k ratios
    for i, (failure, repair) in enumerate(zip(failures, repairs, strict=True), 1):
        lines.append(f"event fail{i} rate {failure} / u  when down[{i}] = 0 -> down[{i}] := 1")
        lines.append(f"event mend{i} rate {repair} / out / u  when down[{i}] = 1 -> down[{i}] := 0")
        for k in range(i, 0, -1):
            sums[k] += sums[k - 1] * failure / repair
    weights = [mp.factorial(k) * own for k, own in enumerate(sums)]
    questions = [
        constant("P(out >= 2)", mp.fsum(weights[2:]) / mp.fsum(weights)),
        constant("mean(stay(out > 0))", mp.fsum(weights[1:]) / mp.fsum(failures), TIME),
    ]
    return ModelCase("\n".join(lines), questions, is_large=True)


def far_trap(random: Random) -> ModelCase:
    """A long queue may set off an alarm that is slow to clear."""
    load = random.choice([0.25, 0.5])
    depth = random.choice([20, 60, 150])
    clearing = rounded(load**depth * between(random, 1e-6, 1e6))
    # While the alarm is on the queue stands still, so the chain is reversible, and the alarm is one more state.
    alarm = (1 - load) * mp.mpf(load) ** depth / clearing
    rules = f"""
        state n = 0
        state alarm = false
        event arrive rate {load} / u  when not alarm -> n := n + 1
        event serve rate 1 / u  when n > 0 and not alarm -> n := n - 1
        event door rate 1 / u  when n = {depth} and not alarm -> alarm := true
        event clear rate {clearing} / u  when alarm -> alarm := false
    """
    questions = [constant("P(alarm)", alarm / (1 + alarm)), constant("P(n = 0)", (1 - load) / (1 + alarm))]
    return ModelCase(rules, questions, is_large=True)
