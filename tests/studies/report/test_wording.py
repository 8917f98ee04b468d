"""The few digits that open the report are all true."""

import math
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asna.studies.report.wording import odds_text, range_text, value_text


def number(text):
    return Decimal(text.replace(",", ""))


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (9.5812e-4, 1e-12, "0.000958"),
        (260_412.7, 1e-3, "260,000"),
        (3.14159e-9, 1e-18, "3.14e-9"),
        (0.999_985_73, 1e-12, "0.9999857"),
        (99.998_573, 1e-10, "99.99857"),
        (0.4321, 0.002, "0.43"),
        (0.4321, 0.05, "between 0.38 and 0.49"),
        (1e-5, 3e-5, "below 0.00004"),
        (0.0, 0.0, "0"),
        (math.inf, 0.0, "infinite"),
        (math.nan, 0.0, "undefined"),
        (0.5, math.inf, "not known"),
    ],
)
def test_a_value_has_three_sure_digits_or_is_a_range(value, error, text):
    assert value_text(value, error, is_probability=value <= 1) == text


def test_a_simulation_that_saw_no_failure_does_not_claim_certainty():
    assert value_text(1.0, 0.001, is_probability=True) == "between 0.999 and 1"


def test_a_range_around_a_whole_stays_narrow():
    assert value_text(1.0, 7.57e-6) == "between 0.9999924 and 1.0000076"


@given(st.floats(1e-12, 1e14), st.floats(0, 1e-4))
def test_a_rounded_value_is_within_a_part_in_a_hundred(value, relative_error):
    text = value_text(value, value * relative_error)
    for part in text.removeprefix("between ").split(" and "):
        assert float(number(part)) == pytest.approx(value, rel=0.02 if "between" in text else 0.01, abs=0)


@given(st.floats(1e-12, 1e14), st.floats(1, 100))
def test_a_range_is_rounded_outwards(low, ratio):
    shown_low, shown_high = map(number, range_text(low, low * ratio).removeprefix("between ").split(" and "))
    assert float(shown_low) <= low
    assert float(shown_high) >= low * ratio


@pytest.mark.parametrize(
    ("probability", "error", "text"), [(1.43e-5, 1e-12, "about 1 in 70,000"), (0.3, 0.0, ""), (1e-3, 5e-4, "")]
)
def test_only_a_small_and_well_known_probability_gets_odds(probability, error, text):
    assert odds_text(probability, error) == text
