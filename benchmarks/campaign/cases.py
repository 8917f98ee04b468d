"""What a family gives: a model, and questions with their true answers."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from .references.laws import Law
from .references.precision import Real

INF = math.inf

# The relative error of a reference. It is exact for the doubles nearest to the model's decimals; the two differ by
# 1e-16, which an exponent of several hundred magnifies.
INPUT_ROUNDING = 1e-13

SMALLEST = 1e-280  # asna promises relative errors down to 1e-290, and a change of unit takes some of that room

# The power of the unit of time that a value holds.
RATE = -1
NUMBER = 0
TIME = 1
TIME_SQUARED = 2


@dataclass(frozen=True)
class Truth:
    value: float
    error: float  # absolute, of the reference itself


@dataclass(frozen=True)
class Question:
    expression: str
    truths: dict[float, Truth]  # by time
    dimension: int = NUMBER


@dataclass(frozen=True)
class ModelCase:
    """Rules and laws give every time as a multiple of the parameter `u`, so that the unit can be changed."""

    rules: str
    questions: list[Question]
    laws: dict[str, Law] = field(default_factory=dict)
    condition: str = "true"  # one that changes as the model runs, for an irrelevant part to read
    has_overlapping_clocks: bool = False  # then `auto` may have to be rough, and is asked for a rough tolerance
    changes_smoothly: bool = False  # a rate does, with time; then the default tolerance is looser
    is_large: bool = False  # too costly to disguise, or to solve by more than `auto`
    by_parameter: str | None = None  # if given, the truths are derivatives by this parameter
    unit: float = 1.0
    identities: tuple[str, ...] = ()

    @property
    def is_markov(self) -> bool:
        return all(law.is_phase_type for law in self.laws.values())

    @property
    def named_questions(self) -> dict[str, Question]:
        return {f"q{number}": question for number, question in enumerate(self.questions, 1) if question.truths}

    @property
    def text(self) -> str:
        lines = [f"param u = {self.unit!r}"]
        lines += [f"law {name} = {law.text}" for name, law in self.laws.items()]
        lines += [line.strip() for line in self.rules.splitlines() if line.strip()]
        lines += [f"indicator {name} = {question.expression}" for name, question in self.named_questions.items()]
        return "\n".join(lines) + "\n"


@dataclass(frozen=True)
class FitCase:
    """Observations, with the most likely Erlang law for them, or with the mixture that they were drawn from."""

    text: str  # CSV
    log_likelihood: float
    mean: float | None  # None if another order is almost as likely
    branches: int = 1


Case = ModelCase | FitCase


def curve(
    expression: str,
    times: Iterable[float],
    function: Callable[[float], Real],
    dimension: int = NUMBER,
    *,
    relative: float = INPUT_ROUNDING,
    absolute: Real = 0.0,
) -> Question:
    """A question at several times. The error of the reference is its relative part plus its absolute part."""
    truths = {}
    for time in sorted(set(times)):
        exact = function(time)
        value = float(exact)
        if math.isinf(value):
            truths[time] = Truth(value, 0.0)
        elif exact == 0 or abs(value) > SMALLEST:
            truths[time] = Truth(value, relative * abs(value) + float(absolute))
    return Question(expression, truths, dimension)


def constant(
    expression: str, value: Real, dimension: int = NUMBER, *, relative: float = INPUT_ROUNDING, absolute: Real = 0.0
) -> Question:
    """A question about the long run, or one whose answer does not depend on time."""
    return curve(expression, [INF], lambda _: value, dimension, relative=relative, absolute=absolute)
