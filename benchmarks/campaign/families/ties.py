"""Fixed times that tie or nearly tie, with their clocks started at different moments."""

from __future__ import annotations

from random import Random

from ..cases import TIME, ModelCase, constant, curve
from ..draws import around, between, fixed_time, hair, rounded
from ..references.laws import Deterministic, Law
from ..references.precision import mp
from . import clockwork


def draw(random: Random) -> ModelCase:
    return random.choice([late_watchdog, deadline, clockwork.draw])(random)


def late_watchdog(random: Random) -> ModelCase:
    """A watchdog is armed after an exponential delay, and fires if that is less than its lead over the job."""
    job = fixed_time(random, 1, 1000)
    lead = random.choice([0, hair(random, job), -hair(random, job), job / 64, job / 4])
    rate = rounded(between(random, 0.3, 300) / (abs(lead) or job / 100))
    rules = f"""
        state w = run in {{run, done, late}}
        state armed = 0 in 0..1
        event job after J       when w = run -> w := done
        event arm rate {rate} / u  when armed = 0 and w = run -> armed := 1
        event watchdog after W  when w = run and armed = 1 -> w := late
    """
    margin = mp.mpf(max(lead, 0))
    fires = -mp.expm1(-rate * margin)
    questions = [
        constant("P(w = late before w = done)", fires),
        constant("mean(time_to(w <> run))", job - margin + fires / rate, TIME),
        curve("P(w = done)", around(random, job), lambda t: (1 - fires) * int(t >= job)),
    ]
    laws: dict[str, Law] = {"J": Deterministic(job), "W": Deterministic(job - lead)}
    return ModelCase(rules, questions, laws, "armed = 1", has_overlapping_clocks=True)


def deadline(random: Random) -> ModelCase:
    """Steps of a fixed time, each repeated until it succeeds, against a deadline. The first declared takes a tie."""
    step = fixed_time(random, 0.1, 100)
    steps = random.randint(2, 7)
    limit = steps * step + random.choice([0, 0, hair(random, step), -hair(random, step)])
    repeat = random.choice([0.5, 0.25, 0.01])
    events = [
        f"event work after S  when w = run -> with {repeat}: skip  else: w := done",
        "event expire after D  when w = run -> w := late",
    ]
    is_work_first = random.random() < 0.5
    if not is_work_first:
        events.reverse()
    is_last_in_time = limit > steps * step or (limit == steps * step and is_work_first)
    attempts = steps if is_last_in_time else steps - 1
    miss = mp.mpf(repeat)
    questions = [
        constant("P(w = late before w = done)", miss**attempts),
        constant("count(work)", (1 - miss**attempts) / (1 - miss)),
        curve("P(w = done)", around(random, steps * step), lambda t: 1 - miss ** min(int(t // step), attempts)),
    ]
    rules = "\n".join(["state w = run in {run, done, late}", *events, ""])
    laws: dict[str, Law] = {"S": Deterministic(step), "D": Deterministic(limit)}
    return ModelCase(rules, questions, laws, "w = run", has_overlapping_clocks=True)
