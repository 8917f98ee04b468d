"""Interval arithmetic over a box of states holds the value in every state of the box."""

import math
from contextlib import suppress
from itertools import product

import pytest

import asna
from asna.model.boxes import Range, Ranges
from asna.model.evaluation import evaluator
from asna.runtime.errors import ModelError

FORMULAS = [
    "a + 2 * b", "a - b", "a * b * b", "3 / a", "a / (b + 0.5)", "a div b", "a mod 3", "a mod b", "-a", "a ^ 2",
    "b ^ 3", "0.9 ^ a", "a ^ b", "min(a, b, 2)", "max(a, b)", "abs(b)", "floor(a / 3)", "ceil(b / 2)", "sqrt(a)",
    "exp(b)", "1 - exp(-a)", "ln(a)", "log10(a)", "binomial(a, b)", "if a > b then a else -b", "a = b", "a <> 2",
    "a < b or not b >= 0", "a <= 3 and b > -2",
]  # fmt: skip
BOXES = [((0, 4), (-3, 2)), ((2, 2), (0, 3)), ((4, 5), (-2, -1)), ((1, 2), (2, 2))]


def gain_of(formula):
    model = asna.parse(f"state a = 0  state b = 0  indicator x = E({formula})")
    return model._analysis.automaton.indicators[0].expression.gain


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_range_holds_every_value(formula):
    gain = gain_of(formula)
    for box in BOXES:
        low, high = Ranges([Range(*ends) for ends in box]).of(gain)
        for state in product(*(range(first, last + 1) for first, last in box)):
            with suppress(ModelError):
                assert float(low) <= evaluator(gain)(state) <= float(high)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [("min(a, 3)", (0, 3)), ("1 / (a + 1)", (0, 1)), ("2 / a", (0, 2)), ("a * b", (0, 0)), ("a >= 0", (1, 1))],
)
def test_a_component_with_no_end_may_leave_a_bounded_range(formula, expected):
    assert Ranges([Range(0, math.inf), Range(0, 0)]).of(gain_of(formula)) == expected
