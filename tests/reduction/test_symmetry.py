"""Like units are counted, and units that differ in any way that matters are not."""

import math

import numpy as np
import pytest
from random_systems import assert_as_whole
from support import INF, close

import asna

FLEET = """
state up[n] = 1 in 0..1
let out = sum(i in 1..n: 1 - up[i])
event fail[i in 1..n] rate {rate} when up[i] = 1 -> up[i] := 0
event mend[i in 1..n] {repair} when up[i] = 0 {condition} -> up[i] := 1
indicator x = {indicator}
"""


def fleet(n, rate="0.003", repair="rate 0.1 * min(out, 3) / out", condition="", indicator="P(out >= 2)"):
    return f"param n = {n}" + FLEET.format(rate=rate, repair=repair, condition=condition, indicator=indicator)


def counted(text):
    return [words for words in assert_as_whole(text) if "counted" in words]


@pytest.mark.slow
def test_a_hundred_machines_with_three_repairers_are_a_birth_and_death_process():
    weights = np.cumprod([1, *(0.003 * (100 - k) / (0.1 * min(k + 1, 3)) for k in range(100))])
    result = asna.parse(fleet(100, indicator="P(out >= 30)")).solve(INF)
    assert result["x"] == close([weights[30:].sum() / weights.sum()])
    assert result.solved_states == 101


@pytest.mark.slow
def test_units_with_phases_are_counted_by_phase():
    """The condition ties the units and always holds, so the number out is binomial."""
    text = fleet(30, repair="after erlang(2, mean = 10)", condition="and out < 100", indicator="P(out = 20)")
    result = asna.parse(text).solve(INF)
    chance = 0.03 / 1.03
    assert result["x"] == close([math.comb(30, 20) * chance**20 * (1 - chance) ** 10])
    assert result.solved_states == math.comb(32, 2)


@pytest.mark.usefixtures("always_reduced")
class TestAgainstTheWholeGraph:
    def test_only_those_of_a_family_that_are_alike_are_counted(self):
        assert counted(fleet(5, rate="if i <= 2 then 0.1 * i else 0.3")) == ["3 like units (up) are counted"]

    def test_a_unit_that_an_indicator_names_is_left_out(self):
        assert counted(fleet(4, indicator="P(up[2] = 0 and out = 2)")) == ["3 like units (up) are counted"]

    def test_a_unit_whose_completions_are_counted_is_left_out(self):
        assert counted(fleet(4, indicator="throughput(mend[1])")) == ["3 like units (up) are counted"]

    def test_units_may_begin_in_different_states(self):
        text = fleet(3).replace("state up[n] = 1 in 0..1", "state a = 1  state b = 0  state c = 1")
        lines = [line for line in text.splitlines() if not line.startswith(("event", "let"))]
        for unit in "abc":
            lines.append(f"event fail_{unit} rate 0.2 when {unit} = 1 -> {unit} := 0")
            lines.append(f"event mend_{unit} rate 1 / out when {unit} = 0 -> {unit} := 1")
        assert counted("\n".join([*lines, "let out = 3 - a - b - c"])) == ["3 like units (a) are counted"]

    def test_a_repair_that_others_interrupt_restarts_its_phases(self):
        assert counted(fleet(4, rate="0.5", repair="after erlang(3, mean = 1)", condition="and out < 3"))

    @pytest.mark.parametrize(
        "difference",
        [
            {"rate": "0.003 * (1 + i * 1e-12)"},
            {"rate": "0.1 * (2 - up[i mod n + 1])"},
            {"condition": "and all(j in 1..i - 1: up[j] = 1)"},
            {"indicator": "P(sum(i in 1..n: i * up[i]) > 6)"},
            {"indicator": "P(any(i in 1..n: up[i] + up[i mod n + 1] = 0))"},
        ],
        ids=["nearly equal rates", "a ring", "priorities", "weights", "neighbours"],
    )
    def test_near_misses_are_not_counted(self, difference):
        assert not counted(fleet(5, **difference))

    def test_like_groups_of_like_units_are_counted_twice(self):
        text = """state down[9] = 0 in 0..1
            let out = sum(i in 1..9: down[i])
            event fail[i in 1..9] rate 0.2 when down[i] = 0 -> down[i] := 1
            event mend[i in 1..9] rate 2 / out when down[i] = 1 -> down[i] := 0
            indicator x = P(any(g in 0..2: sum(j in 1..3: down[3 * g + j]) >= 2))"""
        assert counted(text) == ["9 like units (down) are counted in 3 groups", "3 like groups are counted"]
        assert asna.parse(text).solve(INF).solved_states == math.comb(6, 3)

    def test_a_general_clock_that_all_share_stays_a_clock(self):
        text = fleet(4, rate="0.2", repair="rate 0.1 / out") + (
            "event visit after deterministic(3) when out > 0 -> up[1] := 1; up[2] := 1; up[3] := 1; up[4] := 1"
        )
        assert "4 like units (up) are counted" in assert_as_whole(text, times=[INF])

    def test_a_unit_that_may_leave_its_range_is_still_an_error(self):
        text = fleet(3) + "event again[i in 1..n] rate 1 when out > 1 -> up[i] := up[i] - 1"
        with pytest.raises(asna.ModelError, match="would become -1"):
            asna.parse(text).solve(INF)
