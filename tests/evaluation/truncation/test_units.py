"""Many different units that a crew ties together, against a product form and against the whole graph."""

import math

import numpy as np
import pytest
from support import INF, assert_within_errors

import asna

pytestmark = pytest.mark.slow

UNITS = """param n = {n}  state up[n] = 1 in 0..1
    let out = sum(i in 1..n: 1 - up[i])
    event fail[i in 1..n] rate {rate} * i  when up[i] = 1 -> up[i] := 0 """
SHARED = "event mend[i in 1..n] rate (1 + i / 10) / out  when up[i] = 0 -> up[i] := 1 "


def levels(count, rate):
    """The chance of each number out. A set of k has the weight k! times the product of its ratios of rates."""
    sums = np.poly([-rate * i / (1 + i / 10) for i in range(1, count + 1)])
    weights = sums * [float(math.factorial(k)) for k in range(count + 1)]
    return weights / weights.sum()


def test_a_shared_crew_has_its_product_form():
    chances = levels(30, 1e-5)
    model = asna.parse(UNITS.format(n=30, rate=1e-5) + SHARED).with_indicators(
        two="P(out >= 2)", mean="E(out)", idle="mean(stay(out = 0))"
    )
    result = model.solve([INF])
    assert_within_errors(result, "two", [chances[2:].sum()], slack=1e-12)
    assert_within_errors(result, "mean", [chances @ np.arange(31)], slack=1e-12)
    assert_within_errors(result, "idle", [1 / (1e-5 * 465)])
    assert set(result.error_kinds.values()) == {"bound"}


@pytest.mark.parametrize(
    "rules",
    [
        "event mend[i in 1..n] rate 1  when up[i] = 0 and all(j in 1..i - 1: up[j] = 1) -> up[i] := 1",
        "event mend[i in 1..n] rate i  when up[i] = 0 and sum(j in i + 1..n: 1 - up[j]) < 2 -> up[i] := 1",
        """state at = 0 in 0..n
        event start[i in 1..n] instant  when up[i] = 0 and at = 0 -> at := i
        event mend after erlang(2, mean = 1)  when at > 0 -> up[at] := 1; at := 0""",
        SHARED + "failure up[1] + up[n] = 0",
    ],
)
def test_crews_of_other_kinds_meet_the_tolerance_with_a_part_of_the_graph(rules):
    model = asna.parse(UNITS.format(n=12, rate=5e-6) + rules + " indicator pair = P(up[1] + up[n] = 0)")
    whole = model.solve([1, 1000, INF], whole=True)
    truncated = model.solve([1, 1000, INF], max_states=3000)
    for name in whole.errors:
        assert_within_errors(truncated, name, whole[name], slack=1e-8)
        assert "truncation" in truncated.methods[name]


@pytest.mark.parametrize("back", ["event back rate 1e-40  when jam -> jam := false", ""])
def test_a_trap_behind_a_rare_door_is_never_overlooked(back):
    """Eight units are out for 1e-21 of the time, yet the crew is jammed nearly always."""
    door = "state jam = false  event door rate 1  when out >= 8 -> jam := true  indicator x = P(not jam) "
    with pytest.raises(asna.ToleranceError) as raised:
        asna.parse(UNITS.format(n=16, rate=1e-4) + SHARED + door + back).solve([INF], max_states=3000)
    assert raised.value.result.errors["x"][0] >= raised.value.result["x"][0] - 1e-12


def test_a_graph_that_fits_is_solved_whole():
    result = asna.parse(UNITS.format(n=14, rate=1e-3) + SHARED + "indicator x = P(out >= 2)").solve([INF])
    assert result["x"][0] == pytest.approx(levels(14, 1e-3)[2:].sum(), rel=1e-8)
    assert result.to_dict()["states"] == 2**14
