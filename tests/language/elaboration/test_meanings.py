"""What names and laws mean where more than one reading is possible."""

import math
from fractions import Fraction

import pytest
from support import close, value

import asna
from asna.language.elaboration.law_calls import law_calls
from asna.language.elaboration.measure_calls import MEASURE_CALLS
from asna.language.elaboration.table_calls import table_calls
from asna.language.vocabulary import LIST_TAKING
from asna.model.operators import FUNCTIONS
from asna.model.uncertainty import VALUE_FAMILIES

UNIT = """param first = up  state mode = first in {up, failed}  let good = up
event fail rate 1 when mode = good -> mode := if true then failed else up
event repair rate 3 when failed = mode -> mode := up
"""


def test_the_vocabulary_has_just_the_functions_that_can_be_read():
    assert {*FUNCTIONS, *MEASURE_CALLS, *law_calls(fit=None), *table_calls(None), *VALUE_FAMILIES} == LIST_TAKING


def test_named_values_pass_through_parameters_definitions_and_choices():
    assert value(UNIT, "P(mode = up)") == close(3 / 4)
    assert asna.parse(UNIT).parameters == {"first": "up"}


def test_failed_is_a_named_value_only_where_one_is_expected():
    assert value(UNIT + "failure mode = failed", "P(failed and mode = failed)", 1) == close(1 - math.exp(-1))


def test_an_indicator_may_show_the_value_whose_name_it_has():
    assert value(UNIT + "param cost = 5  indicator cost = cost", "2 * cost") == 10


def test_a_definition_prefers_a_value_to_the_indicator_of_its_name():
    assert value(UNIT + "param cost = 5  indicator cost = 7  let twice = 2 * cost", "twice") == 10


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        ("exponential(mean = 1 / 4)", 1 / 4, 1 / 16),
        ("erlang(3, mean = 1 / 4)", 1 / 4, 1 / 48),
        ("erlang(rate = 2, order = 3)", 3 / 2, 3 / 4),
        ("gamma(0.5, mean = 3)", 3, 18),
        ("lognormal(mean = 2, variance = 3)", 2, 3),
        ("lognormal(μ = -1, σ = 1)", math.exp(-0.5), 1 - 1 / math.e),
        ("moments(mean = 2, variance = 1)", 2, 1),
        ("moments(mean = 2, variance = 1.5)", 2, 1.5),
        ("moments(mean = 2, variance = 40)", 2, 40),
    ],
)
def test_each_way_to_give_a_law_has_its_moments(law, mean, variance):
    assert [value(UNIT, f"{function}({law})") for function in ("mean", "variance")] == close([mean, variance], 1e-14)


@pytest.mark.parametrize(("setting", "expected"), [(0.1, 0), (Fraction(1, 10), 0), ("1 / 10", 0), (1, 0.9)])
def test_a_setting_is_exact(setting, expected):
    assert value(asna.parse("param p = 1  state x = 0", p=setting), "p - 0.1") == expected


def test_the_start_may_be_set_for_a_whole_array_and_for_one_member():
    model = asna.parse("state q[3] = 0").with_start({"q": 1, "q[ 2 ]": 5})
    assert model.graph().states[0] == {"q[1]": 1, "q[2]": 5, "q[3]": 1}


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda model: model.with_parameters(q=1), "no parameter 'q'; it has p"),
        (lambda model: model.with_parameters(p=math.nan), "must be a finite number"),
        (lambda model: model.with_parameters(p="1 +"), "ends too early"),
        (lambda model: model.with_parameters(p="r"), "unknown name 'r'"),
        (lambda model: model.with_start({"x[3]": 1}), r"no component 'x\[3\]'"),
        (lambda model: model.with_indicators({"a b": "1"}), "cannot name an indicator"),
    ],
)
def test_a_wrong_setting_is_the_fault_of_the_call(call, said):
    with pytest.raises(asna.UsageError, match=said):
        call(asna.parse("param p = 1  state x[2] = 0"))
