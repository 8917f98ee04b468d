"""Models whose behaviour changes only after very many cycles, so that a short run seems to have settled."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant
from ..draws import any_law, between, fixed_time
from ..references.laws import Deterministic, Law, Uniform
from ..references.precision import mp
from ..references.queues import birth_and_death


def draw(random: Random) -> ModelCase:
    laws = {"U": any_law(random, 10), "D": any_law(random, 1), "S": any_law(random, 8)}
    return random.choice([wears_out, two_fates, seasons, costly_branch, barrier, drift, endless_restarts])(random, laws)


def wears_out(random: Random, laws: dict[str, Law]) -> ModelCase:
    """After so many failures, repairs are slow for ever."""
    spares = random.choice([5, 60, 500])
    rules = f"""
        state up = 1 in 0..1
        state n = 0 in 0..{spares}
        event fail after U  when up = 1 -> up := 0; n := min(n + 1, {spares})
        event mend after D  when up = 0 and n < {spares} -> up := 1
        event rebuild after S  when up = 0 and n = {spares} -> up := 1
    """
    life, repair, slow = (law.mean for law in laws.values())
    questions = [
        constant("P(up = 1)", life / (life + slow)),
        constant("throughput(mend)", 0, RATE),
        constant("mean(stay(up = 0))", slow, TIME),
        constant(f"mean(time_to(n = {spares}))", spares * life + (spares - 1) * repair, TIME),
    ]
    return ModelCase(rules, questions, laws, "up = 1")


def two_fates(random: Random, laws: dict[str, Law]) -> ModelCase:
    """A rare failure scraps the unit, and another makes its repairs slow for ever: two closed classes."""
    scrap = between(random, 1e-9, 0.01)
    damage = between(random, scrap / 10, scrap * 10)
    rules = f"""
        state up = 1 in 0..1
        state mode = new in {{new, worn, scrapped}}
        event fail after U
          when up = 1 and mode = new ->
            with {scrap}: up := 0; mode := scrapped  with {damage}: up := 0; mode := worn  else: up := 0
          when up = 1 and mode = worn -> up := 0
        event mend after D  when up = 0 and mode = new -> up := 1
        event rebuild after S  when up = 0 and mode = worn -> up := 1
    """
    life, repair, slow = (law.mean for law in laws.values())
    ends = mp.mpf(scrap) + damage
    questions = [
        constant("P(up = 1)", damage / ends * life / (life + slow)),
        constant("P(mode = scrapped)", scrap / ends),
        constant("count(mend)", 1 / ends - 1),
        constant("mean(time_to(mode <> new))", (life + repair) / ends - repair, TIME),
    ]
    return ModelCase(rules, questions, laws, "up = 1")


def seasons(random: Random, laws: dict[str, Law]) -> ModelCase:
    """A rare failure changes the speed of repair, and another changes it back."""
    leave = between(random, 1e-8, 0.01)
    back = between(random, leave / 5, leave * 5)
    rules = f"""
        state up = 1 in 0..1
        state harsh = 0 in 0..1
        event fail after U
          when up = 1 -> with (if harsh = 0 then {leave} else {back}): up := 0; harsh := 1 - harsh  else: up := 0
        event mend after D  when up = 0 and harsh = 0 -> up := 1
        event rebuild after S  when up = 0 and harsh = 1 -> up := 1
    """
    life, repair, slow = (law.mean for law in laws.values())
    harsh = leave / (mp.mpf(leave) + back)
    cycle = life + (1 - harsh) * repair + harsh * slow
    questions = [
        constant("P(up = 1)", life / cycle),
        constant("throughput(rebuild)", harsh / cycle, RATE),
        constant("mean(stay(up = 0))", cycle - life, TIME),
    ]
    return ModelCase(rules, questions, laws, "up = 1")


def costly_branch(random: Random, laws: dict[str, Law]) -> ModelCase:
    """A rare kind of failure costs so much that it holds a large part of the mean cost."""
    chance = between(random, 1e-10, 1e-3)
    cost = between(random, 0.2 / chance, 5 / chance)
    rules = f"""
        state x = up in {{up, down, ruin}}
        event fail after U  when x = up -> with {chance}: x := ruin  else: x := down
        event mend after D  when x = down -> x := up
        event rebuild after S  when x = ruin -> x := up
    """
    life, repair, slow = (law.mean for law in laws.values())
    down = (1 - mp.mpf(chance)) * repair
    ruin = chance * slow
    cycle = life + down + ruin
    questions = [
        constant(f"E((x = down) + {cost} * (x = ruin))", (down + cost * ruin) / cycle),
        constant(f"throughput(mend) + {cost} * throughput(rebuild)", (1 + chance * (mp.mpf(cost) - 1)) / cycle, RATE),
    ]
    return ModelCase(rules, questions, laws, "x = up")


def barrier(random: Random, laws: dict[str, Law]) -> ModelCase:
    """A queue that collapses once it is long. No one step on the way there is rare."""
    ridge = random.choice([6, 12, 20])
    places = 2 * ridge
    rules = f"""
        state n = 0 in 0..{places}
        event arrive rate (if n < {ridge} then 0.3 else 4) / u  when n < {places} -> n := n + 1
        event serve rate 1 / u  when n > 0 -> n := n - 1
        event inspect after U  always -> skip
    """
    p = birth_and_death([0.3] * ridge + [4] * ridge, [1] * places)
    questions = [constant("P(n < 3)", mp.fsum(p[:3])), constant("E(n)", mp.fdot(p, range(places + 1)))]
    return ModelCase(rules, questions, {"U": laws["U"]}, "n > 0")


def drift(random: Random, laws: dict[str, Law]) -> ModelCase:
    """Two switches start in step and drift apart, by a small jitter or by a small difference of their periods."""
    period = fixed_time(random, 0.5, 50)
    lag = period / 2 ** random.randint(3, 22)
    if random.random() < 0.5:
        laws = {"A": Uniform(period - lag, period + lag), "B": Uniform(period - lag, period + lag)}
    else:
        # The periods are as an even number to an odd one, and such square waves have no harmonic in common.
        laws = {"A": Deterministic(period), "B": Deterministic(period + lag)}
    rules = """
        state x = 0 in 0..1
        state y = 0 in 0..1
        event a after A  always -> x := 1 - x
        event b after B  always -> y := 1 - y
    """
    questions = [constant("average(x = y)", 0.5), constant("average(x * y)", 0.25)]
    return ModelCase(rules, questions, laws, "x = 1", has_overlapping_clocks=True)


def endless_restarts(random: Random, laws: dict[str, Law]) -> ModelCase:
    """A job that crashes restart is sure to end, even if the chance of a clean pass is below any double."""
    rate = between(random, 10, 5000)
    rules = f"""
        state x = work in {{work, down, done}}
        event finish after J  when x = work -> x := done
        event crash rate {rate} / u  when x = work -> x := down
        event mend after D  when x = down -> x := work
    """
    questions = [constant("P(x = done)", 1), constant("count(finish)", 1)]
    return ModelCase(rules, questions, {"J": Deterministic(1), "D": laws["D"]}, "x = work")
