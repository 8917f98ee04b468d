"""An outcome that depends on `elapsed` through a narrow window, written in many ways."""

from __future__ import annotations

from random import Random

from ..cases import INPUT_ROUNDING, TIME, ModelCase, constant, curve
from ..draws import between, fixed_time, smooth_law
from ..references.laws import Law, Uniform, exactly
from ..references.precision import Real, integral, mp

# Each holds from c - w to c + w.
SHARP_WINDOWS = [
    "(if abs(elapsed - c) < w then 1 else 0)",
    "(if c - w < elapsed < c + w then 1 else 0)",
    "(elapsed >= c - w and not elapsed >= c + w)",
    "(if (elapsed - c)^2 < w^2 then 1 else 0)",
    "(if floor((elapsed - c + w) / (2 * w)) = 0 then 1 else 0)",
    "(if ln(elapsed / (c - w)) * ln(elapsed / (c + w)) < 0 then 1 else 0)",
    "cdf(deterministic(c - w), elapsed) * survival(deterministic(c + w), elapsed)",
]

# Each with the same function of z = (elapsed - c) / w.
SOFT_WINDOWS = {
    "max(0, 1 - abs(elapsed - c) / w)": lambda z: max(0, 1 - abs(z)),
    "exp(-min(((elapsed - c) / w)^2, 700))": lambda z: mp.exp(-(z**2)),
    "cdf(uniform(c - w, c), elapsed) * survival(uniform(c, c + w), elapsed)": lambda z: max(0, 1 - abs(z)),
}
REACH = 9  # in widths: exp(-81) is nothing


def draw(random: Random) -> ModelCase:
    scale = fixed_time(random, 0.5, 1000)
    law: Law = Uniform(0, 4 * scale) if random.random() < 0.2 else smooth_law(random, scale)
    typical = law.quantile(random.choice([0.01, 0.3, 0.6, 0.9, 0.999]))
    centre = fixed_time(random, typical, typical)
    width = centre / 2 ** random.randint(4, 20)

    error = mp.zero
    if random.random() < 0.65:
        window = random.choice(SHARP_WINDOWS)
        hit = law.cdf(centre + width) - law.cdf(centre - width)
    else:
        window, shape = random.choice(list(SOFT_WINDOWS.items()))

        def density(z: Real) -> Real:
            return shape(z) * law.pdf(centre + z * width) * width

        kinks = [(kink - centre) / width for kink in law.kinks() if abs(kink - centre) < REACH * width]
        hit, error = integral(density, [-REACH, -3, -1, 0, 1, 3, REACH, *kinks])

    rules = f"""
        param c = {exactly(centre)} * u
        param w = {exactly(width)} * u
        state x = 0 in 0..2
        event end after G  when x = 0 -> with {window}: x := 2  else: x := 1
    """
    questions = [constant("P(x = 2 before x = 1)", hit, absolute=error)]
    if hit > 0 and random.random() < 0.5:
        rate = between(random, 0.01, 100)
        rules += f"event retry rate {rate} / u  when x = 1 -> x := 0"
        mean = (law.mean + (1 - hit) / rate) / hit
        relative = INPUT_ROUNDING + float(error / hit)
        questions.append(constant("mean(time_to(x = 2))", mean, TIME, relative=relative))
    else:
        times = [centre / 4, centre * 2]
        questions.append(curve("P(x = 2)", times, lambda t: hit * int(t > centre), absolute=error))
    return ModelCase(rules, questions, {"G": law}, "x = 0")
