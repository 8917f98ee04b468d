"""Random rules on fixed clocks that overlap, pause and tie all the time."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, ModelCase, constant, curve
from ..draws import fixed_time
from ..references.laws import Deterministic, Law
from ..references.ticks import TickChain, TimedEvent

ROUNDING = 1e-12  # relative, of sums and products of probabilities in doubles


def draw_event(random: Random, size: int) -> TimedEvent:
    enabling = [x for x in range(size) if random.random() < 0.7] or [0]
    targets = {x: (random.randrange(size), random.randrange(size)) for x in enabling}
    return TimedEvent(random.randint(1, 6), random.random() < 0.2, targets, random.choice([0.5, 0.125]))


def draw(random: Random) -> ModelCase:
    size = random.randint(2, 4)
    tick = fixed_time(random, 0.1, 100)
    events = [draw_event(random, size) for _ in range(random.randint(2, 3))]
    laws: dict[str, Law] = {}
    lines = [f"state x = 0 in 0..{size - 1}"]
    for number, event in enumerate(events):
        laws[f"D{number}"] = Deterministic(event.ticks * tick)
        lines.append(f"event e{number} after D{number} {'resume' if event.resumes else ''}")
        for x, (usual, other) in event.targets.items():
            lines.append(f"when x = {x} -> with {event.chance}: x := {other}  else: x := {usual}")

    chain = TickChain(events)
    horizon = random.choice([6, 12, 60])
    course = chain.course(horizon)
    long_run = chain.long_run()
    watched = random.randrange(size)
    is_watched = chain.values == watched
    chances = course @ is_watched

    def spent(t: float) -> float:
        whole, part = divmod(t, tick)
        return chances[: int(whole)].sum() * tick + chances[int(whole)] * part

    def completed(t: float) -> float:
        return (course[: int(t // tick)] @ chain.completions).sum()

    times = [(horizon - 0.25) * tick, horizon * tick]
    questions = [
        curve(f"P(x = {watched})", times, lambda t: chances[int(t // tick)], relative=ROUNDING),
        curve(f"total(x = {watched})", times, spent, TIME, relative=ROUNDING),
        curve("count(e0)", times, completed, relative=ROUNDING),
        constant("average(x)", long_run @ chain.values, relative=ROUNDING),
        constant("throughput(e0)", long_run @ chain.completions / tick, RATE, relative=ROUNDING),
    ]
    return ModelCase("\n".join(lines) + "\n", questions, laws, "x = 0", has_overlapping_clocks=True)
