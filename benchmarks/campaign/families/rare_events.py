"""Events too rare for plain runs, under clocks that overlap."""

from __future__ import annotations

from random import Random

from ..cases import RATE, ModelCase, constant, curve
from ..draws import any_law, between, fixed_time, rounded, smooth_law
from ..references.laws import Deterministic, Law, Uniform, Weibull
from ..references.precision import Real, mp
from .units import components, number_down

COMMON_SHAPE = 1.5
HIDDEN_SHARE = 0.4  # of the models. The campaign's budget seldom suffices for these, and they must then be refused


def draw(random: Random) -> ModelCase:
    if random.random() < HIDDEN_SHARE:
        return random.choice([cold_standby, late_job, late_slip])(random)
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


def beside_a_common_cause(random: Random, rules: str, laws: dict[str, Law], time: float, chance: Real) -> ModelCase:
    """The rules set `lost` by this time with this chance. So does a less likely cause that is easy to find."""
    scale = rounded(time / float(chance * between(random, 0.02, 0.5)) ** (1 / COMMON_SHAPE))
    cause = Weibull(COMMON_SHAPE, scale)
    text = f"""state n = 0  state lost = 0 in 0..1
        {rules}
        event common after C  when lost = 0 -> lost := 1
    """
    either = chance + (1 - chance) * cause.cdf(time)
    questions = [curve("cdf(time_to(lost = 1))", [time], lambda _: either, relative=1e-11)]
    return ModelCase(text, questions, laws | {"C": cause}, "n = 1", has_overlapping_clocks=True)


def cold_standby(random: Random) -> ModelCase:
    """All spares are used up within a mission, which takes a row of short lives: the corner of the Irwin-Hall law."""
    size = random.randint(2, 4)
    slack = fixed_time(random, 0.003, 0.05)
    rules = f"event wear after G  when n < {size} -> n := n + 1; lost := max(lost, n = {size})"
    chance = mp.mpf(slack) ** size / mp.factorial(size)
    return beside_a_common_cause(random, rules, {"G": Uniform(1.0, 2.0)}, size + slack, chance)


def late_job(random: Random) -> ModelCase:
    """A job of several steps overruns its limit, which takes a row of long ones."""
    size = random.randint(2, 4)
    slack = fixed_time(random, 0.003, 0.05)
    rules = f"""event step after G  when n < {size} -> n := n + 1
        event limit after D  when n < {size} -> lost := 1"""
    laws: dict[str, Law] = {"G": Uniform(0.0, 1.0), "D": Deterministic(size - slack)}
    return beside_a_common_cause(random, rules, laws, size + 1.0, mp.mpf(slack) ** size / mp.factorial(size))


def late_slip(random: Random) -> ModelCase:
    """A job slips if it has taken very long, and else hardly ever."""
    law = Weibull(2.0, 1.0)
    late = fixed_time(random, 3, 4.5)
    floor = rounded(float(law.survival(late)) / 10)
    slip = f"(if elapsed > {late} * u then 1 else {floor})"
    rules = f"event job after G  when n = 0 -> with {slip}: n := 1; lost := 1  else: n := 1"
    time = 10.0
    chance = law.survival(late) - law.survival(time) + floor * law.cdf(late)
    return beside_a_common_cause(random, rules, {"G": law}, time, chance)
