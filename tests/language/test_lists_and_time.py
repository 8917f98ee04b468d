"""Lists, tables and the words for time: what they mean, what is refused, and that they take no name away."""

import math

import pytest
from support import close, value

import asna

RATES = """param r = [2, 9, 4]  state n = 1 in 1..3
    event next rate r[n] always -> n := n mod 3 + 1
"""


def test_the_index_of_a_list_may_read_the_state():
    assert value(RATES, "P(n = 2)") == close((1 / 9) / (1 / 2 + 1 / 9 + 1 / 4))
    assert value(RATES, "sum(i in 1..size(r): r[i])") == 15


@pytest.mark.parametrize(("setting", "expected"), [("r[2]=5", 11), ("r=[1, 2, 3]", 6), ("r=[1, 2, 3], r[1]=10", 15)])
def test_a_list_or_a_member_can_be_set(cli, folder, setting, expected):
    (folder / "m.sam").write_text(RATES + "indicator all = sum(i in 1..size(r): r[i])")
    assert cli("solve", "m.sam", "--set", setting, "--format", "json").json["indicators"]["all"]["values"] == [expected]


def test_python_sets_a_list_from_any_sequence():
    assert value(asna.parse(RATES).with_parameters(r=range(1, 4)), "r[3]") == 3


def test_sensitivity_takes_each_member_as_a_parameter():
    model = asna.parse(RATES + "indicator cycle = mean(interval(next)) * 3")
    assert model.sensitivity().derivatives["cycle"]["r[2]"].value == close([-1 / 81], 1e-6)


@pytest.mark.parametrize(("x", "expected"), [(0, 5), (7.99, 5), (8, 6), (1e9, 7)])
def test_a_step_holds_from_its_threshold_on(x, expected):
    assert value(RATES, f"steps({x}, 0: 5, 8: 6, 18: 7)") == expected


def test_the_functions_of_real_numbers():
    assert value(RATES, "sin(pi / 6) + cos(pi) + 7.5 mod 2") == close(1)


@pytest.mark.parametrize(
    ("declaration", "words"),
    [
        ("event e rate r[n + 1] always -> skip", "4"),
        ("event e rate r always -> skip", "this is a list, not a value"),
        ("event e rate r[n / 2] always -> skip", "may be no integer"),
        ("event e rate steps(n, 2: 1, 1: 2) always -> skip", "increasing order"),
        ("event e rate steps(n, 2: 1) always -> skip", "before the first of the steps"),
        ("event e rate 1 when time > 3 -> skip", "reads the time"),
        ("event e rate 1 always -> n := floor(time)", "reads the time"),
        ("event e after erlang(2, mean = time) always -> skip", "reads the time"),
        ("failure time > 3", "reads the time"),
        ("event e every 0 always -> skip", "the interval is 0"),
        ("event e at [1, 2, 1] always -> skip", "listed twice"),
        ("event e at -1 always -> skip", "a scheduled time is -1"),
        ("event e every 1 when n > 0 -> n := 1  when n < 9 -> n := 2", "one"),
        ("period -24", "the period is -24"),
        ("param u = [1, 2] ~ uniform(0, 1)", "a list can have no law"),
    ],
)
def test_a_slip_is_an_error_with_its_cause(declaration, words):
    with pytest.raises(asna.ModelError, match=words):
        asna.parse(RATES + declaration).solve([1], states=True)


@pytest.mark.parametrize("name", ["time", "period", "size", "every", "pi", "from", "steps", "column", "sin", "at"])
def test_a_model_keeps_any_of_the_new_words_as_its_own_name(name):
    as_parameter = f"param {name} = 3  state n = 0  event e rate {name} when n < 1 -> n := n + {name}"
    as_component = f"state {name} = 0  event e rate 3 when {name} < 1 -> {name} := 3  let n = {name}"
    as_event = f"state n = 0  event {name} rate 3 when n < 1 -> n := 3  indicator c = count({name})"
    for text in (as_parameter, as_component, as_event):
        assert value(text, "E(n)", 0.5) == close(-3 * math.expm1(-1.5))
