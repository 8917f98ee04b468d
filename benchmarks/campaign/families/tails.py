"""One duration, asked far out in its head and its tail: rare early failure, far survival and hazard."""

from __future__ import annotations

from random import Random

from ..cases import RATE, TIME, TIME_SQUARED, ModelCase, constant, curve
from ..draws import between, rounded, smooth_law
from ..references.laws import Mixture
from ..references.precision import mp


def draw(random: Random) -> ModelCase:
    scale = between(random, 0.1, 1e5)
    law = smooth_law(random, scale)
    if random.random() < 0.3:
        rare_part = smooth_law(random, scale * random.choice([1e-4, 0.01, 30]))
        law = Mixture(law, rare_part, between(random, 1e-9, 0.1))

    head = rounded(law.quantile(between(random, 1e-14, 1e-3)))
    body = rounded(law.quantile(random.uniform(0.1, 0.9)))
    tail = rounded(law.quantile(1 - between(random, 1e-14, 1e-3)) * random.choice([1, 1, 1.5]))
    times = [head, body, tail]
    level = random.choice(["1e-9", "1e-4", "0.1", "0.5", "0.99", "0.999999999"])
    s = rounded(between(random, 0.01, 30) / scale)
    transform, transform_error = law.laplace(s)
    life = random.choice(["time_to(x = 1)", "time_to(x = 1)", "G"])
    questions = [
        curve("P(x = 1)", times, law.cdf),
        curve("P(x = 0)", times, law.survival),
        curve("count(wear)", times, law.cdf),
        curve("throughput(wear)", times, law.pdf, RATE),
        curve(f"cdf({life})", times, law.cdf),
        curve(f"survival({life})", times, law.survival),
        curve(f"pdf({life})", times, law.pdf, RATE),
        curve(f"hazard({life})", times, lambda t: law.pdf(t) / law.survival(t), RATE),
        constant(f"mean({life})", law.mean, TIME),
        constant(f"variance({life})", law.variance, TIME_SQUARED),
        constant(f"moment({life}, 3)", law.moment(3), 3),
        constant(f"quantile({life}, {level})", law.quantile(mp.mpf(level)), TIME, relative=1e-11),
        constant(f"laplace({life}, {s} / u)", transform, absolute=transform_error),
    ]
    rules = """
        state x = 0 in 0..1
        event wear after G  when x = 0 -> x := 1
    """
    return ModelCase(rules, random.sample(questions, 5), {"G": law}, "x = 0")
