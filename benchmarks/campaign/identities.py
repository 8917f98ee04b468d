"""Changes to a model that leave its answers known."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from random import Random

from .cases import ModelCase, Question, Truth
from .draws import between
from .references.laws import Mixture

# Each multiplies a fixed time exactly, so that ties stay ties.
UNITS = [2.0**-20, 2.0**-10, 1 / 16, 24.0, 60.0, 1000.0, 3600.0, 2.0**24]


def change_unit(random: Random, case: ModelCase) -> ModelCase:
    unit = random.choice(UNITS)

    def convert(question: Question) -> Question:
        factor = unit**question.dimension
        truths = {t * unit: Truth(truth.value * factor, truth.error * factor) for t, truth in question.truths.items()}
        return replace(question, truths=truths)

    return replace(case, unit=unit, questions=[convert(question) for question in case.questions])


def couple(case: ModelCase, name: str, rate: float) -> ModelCase:
    """Add a switch that reads the model, and that the model does not read."""
    part = f"""
        state {name} = 0 in 0..1
        event flip_{name} rate (if {case.condition} then 3 else 1) * {rate} / u  always -> {name} := 1 - {name}
    """
    return replace(case, rules=case.rules + part)


def couple_fast_part(random: Random, case: ModelCase) -> ModelCase:
    return couple(case, "fast", between(random, 10, 1e6))


def couple_slow_part(random: Random, case: ModelCase) -> ModelCase:
    return couple(case, "slow", between(random, 1e-12, 1e-4))


def split_laws(random: Random, case: ModelCase) -> ModelCase:
    chance = random.choice([0.5, 0.25, 2.0**-10])
    return replace(case, laws={name: Mixture(law, law, chance) for name, law in case.laws.items()})


# Each with the share of the models that it is applied to.
IDENTITIES: list[tuple[Callable[[Random, ModelCase], ModelCase], float]] = [
    (couple_fast_part, 0.1),
    (couple_slow_part, 0.12),
    (split_laws, 0.15),
    (change_unit, 0.3),
]


def disguise(random: Random, case: ModelCase) -> ModelCase:
    for identity, share in IDENTITIES:
        is_affordable = identity is change_unit or not case.is_large
        if random.random() < share and is_affordable:
            case = replace(identity(random, case), identities=(*case.identities, identity.__name__))
    return case
