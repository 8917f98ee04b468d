"""Narrow laws, and pairs of them with a plateau between: variance, density and quantiles."""

from __future__ import annotations

from random import Random

from ..cases import INPUT_ROUNDING, RATE, TIME, TIME_SQUARED, ModelCase, constant, curve
from ..draws import between, fixed_time, narrow_law
from ..references.laws import Mixture, Uniform
from ..references.precision import mp


def draw(random: Random) -> ModelCase:
    scale = between(random, 0.5, 1e4)
    law = narrow_law(random, scale)
    # A change in the last digit of the scale moves the curves by this much more.
    rounding = INPUT_ROUNDING * max(1.0, float(law.mean / mp.sqrt(law.variance)) / 30)
    times = [float(f"{law.quantile(level):.8g}") for level in (0.02, random.uniform(0.2, 0.8), 0.97)]
    level = random.choice([0.001, 0.25, 0.5, 0.9])

    if random.random() < 0.35:
        end = fixed_time(random, scale / 100, scale / 3)
        level = random.choice([0.25, 0.5, 0.75])
        law = Mixture(law, Uniform(end / 2, end), level)
        times[0] = end * 1.5
        level += random.choice([0, -(2.0**-12), 2.0**-12])
    quantile = law.quantile(level)

    life = "time_to(x = 1)"
    questions = [
        curve("P(x = 1)", times, law.cdf, relative=rounding),
        curve(f"survival({life})", times, law.survival, relative=rounding),
        curve(f"pdf({life})", times[1:], law.pdf, RATE, relative=rounding),
        curve(f"hazard({life})", times[1:], lambda t: law.pdf(t) / law.survival(t), RATE, relative=rounding),
        constant(f"variance({life})", law.variance, TIME_SQUARED),
        constant(f"std({life})", mp.sqrt(law.variance), TIME),
        constant("variance(G)", law.variance, TIME_SQUARED),
        constant(f"quantile({life}, {level})", quantile, TIME),
    ]
    rules = """
        state x = 0 in 0..1
        event wear after G  when x = 0 -> x := 1
    """
    return ModelCase(rules, random.sample(questions, 4), {"G": law}, "x = 0")
