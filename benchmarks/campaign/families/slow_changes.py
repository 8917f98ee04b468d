"""A unit whose behaviour changes only after very many cycles, so that a short run seems to have settled."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant
from ..draws import any_law, between
from ..references.laws import Law
from ..references.precision import mp


def draw(random: Random) -> ModelCase:
    laws = {"U": any_law(random, 10), "D": any_law(random, 1), "S": any_law(random, 8)}
    return random.choice([wears_out, two_fates, seasons])(random, laws)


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
