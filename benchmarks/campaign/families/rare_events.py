"""Events too rare for plain runs, under clocks that overlap."""

from __future__ import annotations

from random import Random

from ..cases import RATE, ModelCase, constant, curve
from ..draws import any_law, between, smooth_law
from ..references.laws import Weibull
from ..references.precision import mp
from .units import components, number_down


def draw(random: Random) -> ModelCase:
    return random.choice([early_failures, overlapping_repairs, loss_system])(random)


def early_failures(random: Random) -> ModelCase:
    """Several of some unlike units fail long before their time."""
    size = random.randint(3, 5)
    least = random.randint(2, 3)
    laws = {f"G{i}": Weibull(between(random, 0.8, 2), between(random, 300, 3000)) for i in range(1, size + 1)}
    lines = components(size)
    lines += [f"event fail{i} after G{i}  when down[{i}] = 0 -> down[{i}] := 1" for i in range(1, size + 1)]
    time = between(random, 0.01, 1)
    chance = mp.fsum(number_down([law.cdf(time) for law in laws.values()])[least:])
    questions = [curve(f"cdf(time_to(n >= {least}))", [time], lambda _: chance, relative=1e-11)]
    return ModelCase("\n".join(lines) + "\n", questions, laws, "n = 1", has_overlapping_clocks=True)


def overlapping_repairs(random: Random) -> ModelCase:
    """All of some units are under repair at once."""
    size = random.randint(2, 3)
    lines = components(size)
    laws = {}
    share = mp.one
    for i in range(1, size + 1):
        life = laws[f"U{i}"] = Weibull(between(random, 1, 2.5), between(random, 5e3, 2e4))
        repair = laws[f"D{i}"] = any_law(random, between(random, 1, 10))
        lines.append(f"event fail{i} after U{i}  when down[{i}] = 0 -> down[{i}] := 1")
        lines.append(f"event mend{i} after D{i}  when down[{i}] = 1 -> down[{i}] := 0")
        share *= repair.mean / (life.mean + repair.mean)
    questions = [constant(f"P(n = {size})", share)]
    return ModelCase("\n".join(lines) + "\n", questions, laws, "n = 1", has_overlapping_clocks=True)


def loss_system(random: Random) -> ModelCase:
    """Erlang's loss formula holds for any law of the holding time."""
    size = random.randint(2, 4)
    law = smooth_law(random, 1)
    rate = between(random, 1e-4, 1e-2)
    lines = [*components(size), f"event call rate {rate} / u"]
    for i in range(1, size + 1):
        earlier_are_busy = "".join(f" and down[{j}] = 1" for j in range(1, i))
        lines.append(f"when down[{i}] = 0{earlier_are_busy} -> down[{i}] := 1")
    lines.append("otherwise as lost -> skip")
    lines.append(f"event done[i in 1..{size}] after G  when down[i] = 1 -> down[i] := 0")
    weights = [(rate * law.mean) ** busy / mp.factorial(busy) for busy in range(size + 1)]
    questions = [constant("throughput(call.lost)", rate * weights[-1] / mp.fsum(weights), RATE)]
    return ModelCase("\n".join(lines) + "\n", questions, {"G": law}, "n = 1", has_overlapping_clocks=True)
