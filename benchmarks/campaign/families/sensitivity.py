"""Derivatives by a parameter p, also near kinks. The truth is a difference quotient of a closed form in 60 digits."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from random import Random

from ..cases import INF, ModelCase, Question, curve
from ..draws import between, fixed_time, hair, rounded
from ..references.laws import Deterministic, Law, Weibull, exactly
from ..references.precision import Real, mp
from ..references.queues import birth_and_death, single_server
from ..references.renewals import FixedRepair

STEP = 1e-20  # relative: far nearer than any kink, and it leaves 40 digits


@dataclass(frozen=True)
class FixedAtParameter(Deterministic):
    @property
    def text(self) -> str:
        return "deterministic(p * u)"


@dataclass(frozen=True)
class ShapeAtParameter(Weibull):
    @property
    def text(self) -> str:
        return f"weibull(shape = p, scale = {self.scale} * u)"


def slope(expression: str, times: Iterable[float], p: float, function: Callable[[Real, float], Real]) -> Question:
    step = mp.mpf(p) * STEP

    def derivative(t: float) -> Real:
        return (function(p + step, t) - function(p - step, t)) / (2 * step)

    return curve(expression, times, derivative, relative=1e-11)


def by_parameter(p: float, rules: str, questions: list[Question], laws: dict[str, Law]) -> ModelCase:
    return ModelCase(f"param p = {exactly(p)}\n{rules}", questions, laws, by_parameter="p")


def draw(random: Random) -> ModelCase:
    return random.choice([repair_time, repair_time, queue_load, markov_queue, wear_shape, kinked_rate])(random)


def repair_time(random: Random) -> ModelCase:
    repair = fixed_time(random, 0.5, 50)
    rate = rounded(between(random, 1e-3, 2) / repair)
    rules = f"""
        state up = 1 in 0..1
        event fail rate {rate} / u  when up = 1 -> up := 0
        event mend after D  when up = 0 -> up := 1
    """

    def up(p: Real, t: float) -> Real:
        return 1 / (1 + rate * p) if t == INF else FixedRepair(mp.mpf(rate), p).up(t)

    kink = repair * random.choice([1, 1, 2])
    times = [kink + random.choice([-1, 1]) * hair(random, kink), repair * 1.5, INF]
    return by_parameter(repair, rules, [slope("P(up = 1)", times, repair, up)], {"D": FixedAtParameter(repair)})


def queue_rules(places: int, service: str) -> str:
    return f"""
        state n = 0 in 0..{places}
        event arrive rate p / u  when n < {places} -> n := n + 1
        event serve {service}  when n > 0 -> n := n - 1
    """


def queue_slopes(load: float, places: int, law: Callable[[Real], list[Real]]) -> list[Question]:
    return [
        slope("E(n)", [INF], load, lambda p, _: mp.fdot(law(p), range(places + 1))),
        slope(f"P(n = {places})", [INF], load, lambda p, _: law(p)[-1]),
    ]


def queue_load(random: Random) -> ModelCase:
    """M/D/1/K, which is steep near the load 1."""
    load = random.choice([0.25, 0.75, 127 / 128, 1.0])
    places = random.choice([3, 15, 60])
    questions = queue_slopes(load, places, lambda p: single_server(p, Deterministic(1), places))
    return by_parameter(load, queue_rules(places, "after S"), questions, {"S": Deterministic(1)})


def markov_queue(random: Random) -> ModelCase:
    load = fixed_time(random, 0.01, 1.2)
    places = random.choice([3, 40, 100])
    questions = queue_slopes(load, places, lambda p: birth_and_death([p] * places, [1] * places))
    return by_parameter(load, queue_rules(places, "rate 1 / u"), questions, {})


def wear_shape(random: Random) -> ModelCase:
    shape = fixed_time(random, 0.7, 6)
    scale = between(random, 1, 1000)
    rules = """
        state x = 0 in 0..1
        event wear after G  when x = 0 -> x := 1
    """
    times = [rounded(scale * factor) for factor in (0.05, 1.2)]
    questions = [
        slope("P(x = 1)", times, shape, lambda p, t: Weibull(p, scale).cdf(t)),
        slope("mean(time_to(x = 1)) / u", [INF], shape, lambda p, _: Weibull(p, scale).mean),
    ]
    return by_parameter(shape, rules, questions, {"G": ShapeAtParameter(shape, scale)})


def kinked_rate(random: Random) -> ModelCase:
    """The formula of a rate has a kink, close to the value of the parameter."""
    kink = fixed_time(random, 0.1, 10)
    value = kink + random.choice([-1, 1]) * hair(random, kink)
    formula, rate = random.choice(
        [
            (f"min(p, {kink})", lambda p: min(p, mp.mpf(kink))),
            (f"(1 + abs(p - {kink}))", lambda p: 1 + abs(p - kink)),
            (f"(if p > {kink} then 2 * p else p)", lambda p: 2 * p if p > kink else p),
        ]
    )
    repair = random.choice([Deterministic(1), Weibull(2, 1)])
    rules = f"""
        state up = 1 in 0..1
        event fail rate {formula} / u  when up = 1 -> up := 0
        event mend after D  when up = 0 -> up := 1
    """
    question = slope("P(up = 1)", [INF], value, lambda p, _: 1 / (1 + rate(p) * repair.mean))
    return by_parameter(value, rules, [question], {"D": repair})
