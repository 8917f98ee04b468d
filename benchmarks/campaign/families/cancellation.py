"""Rates and probabilities that are small differences of terms near 1, constant or read from the state."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from ..cases import TIME, ModelCase, constant, curve
from ..draws import between, rounded
from ..references.laws import Deterministic, Law
from ..references.precision import Real, mp

# Formulas whose value is just below 1, each with the same function of q and n.
NEAR_ONE: dict[str, Callable[[Real, int], Real]] = {
    "(1 - q)^n": lambda q, n: (1 - q) ** n,
    "exp(-q * n)": lambda q, n: mp.exp(-q * n),
    "1 / (1 + n * q)": lambda q, n: 1 / (1 + n * q),
    "sqrt(1 - n * q)": lambda q, n: mp.sqrt(1 - n * q),
    "product(i in 1..3: 1 - n * q / i)": lambda q, n: mp.fprod(1 - n * q / i for i in (1, 2, 3)),
    "3 * exp(-2 * n * q) - 2 * exp(-3 * n * q)": lambda q, n: 3 * mp.exp(-2 * n * q) - 2 * mp.exp(-3 * n * q),
    "(1 - q)^(n + 1) + (n + 1) * q * (1 - q)^n": lambda q, n: (1 - q) ** n * (1 + n * q),
    "1 - ln(1 + n * q)": lambda q, n: 1 - mp.log(1 + n * q),
    "max(0.5, min(1, 1 - n * q))": lambda q, n: 1 - n * q,
}


def draw(random: Random) -> ModelCase:
    q = between(random, 1e-17, 1e-4)
    n = random.randint(1, 4)
    formula, function = random.choice(list(NEAR_ONE.items()))
    small = 1 - function(mp.mpf(repr(q)), n)
    rules = f"""
        param q = {q}
        {random.choice([f"param n = {n}", f"state n = {n} in 0..4"])}
        let safe = {formula}
        state x = 0 in 0..2
    """
    laws: dict[str, Law] = {}
    place = random.choice(["else", "with", "rate", "instant", "clock", "reward"])
    if place == "reward":
        rules += "event stop rate 1 / u  when x = 0 -> x := 1"
        questions = [
            curve("E((1 - safe) * x)", [1.0], lambda t: small * -mp.expm1(-t)),
            constant("total((1 - safe) * (x = 0))", small, TIME),
        ]
        return ModelCase(rules, questions, laws, "x = 0")

    if place == "else":
        rules += "event demand rate 1 / u  when x = 0 -> with safe: skip  else: x := 1"
    elif place == "with":
        rules += "event demand rate 1 / u  when x = 0 -> with 1 - safe: x := 1  with safe: skip"
    elif place == "rate":
        rules += "event demand rate (1 - safe) / u  when x = 0 -> x := 1"
    elif place == "instant":
        rules += """
            event demand rate 1 / u  when x = 0 -> x := 2
            event pass instant weight safe  when x = 2 -> x := 0
            event miss instant weight 1 - safe  when x = 2 -> x := 1
        """
    else:
        laws["D"] = Deterministic(1)
        rules += "event demand after D  when x = 0 -> with safe: skip  else: x := 1"

    questions = [constant("mean(time_to(x = 1))", 1 / small, TIME)]
    if laws:
        questions.append(curve("P(x = 1)", [10.5], lambda t: 1 - (1 - small) ** int(t)))
    else:
        questions.append(curve("P(x = 1)", [10.0, rounded(float(1 / small))], lambda t: -mp.expm1(-small * t)))
    return ModelCase(rules, questions, laws, "x = 0")
