"""Scheduled events, against closed forms and the same models written with fixed clocks."""

import math

import numpy as np
import pytest
from changing_chains import ChangingChain
from scipy import stats
from support import INF, STAGGERED, close, value

import asna

TESTED = """param λ = 1e-3  param T = 100  state up = true
    event fail rate λ when up -> up := false
    event test every T when not up -> up := true
"""


def test_the_value_at_a_scheduled_time_is_that_after_the_event():
    result = asna.parse(TESTED + "indicator down = P(not up)").solve([99.999, 100, 250, 1e8 + 30])
    assert result["down"] == close(-np.expm1(-1e-3 * np.array([99.999, 0, 50, 30])))


def test_times_that_differ_only_by_rounding_are_one():
    assert value(TESTED.replace("100", "0.1"), "P(not up)", 0.1 + 0.1 + 0.1) == 0


def test_a_computed_time_just_after_a_late_test_is_taken_as_it_is():
    assert value(TESTED, "P(not up)", 1000 + 2**-33) == close(1e-3 * 2**-33)


def test_the_period_of_every_is_inferred():
    assert value(TESTED, "P(not up)") == close(1 + math.expm1(-0.1) / 0.1)


def test_an_event_counts_only_where_a_situation_holds():
    assert value(TESTED, "count(test)", 350) == close(-3 * math.expm1(-0.1))
    assert value(TESTED, "throughput(test)") == close(-math.expm1(-0.1) / 100)


def test_staggered_calendars_are_the_same_as_fixed_clocks():
    scheduled = """state a = true  state b = true
        event fail_a rate 1e-4  when a -> a := false
        event fail_b rate 1e-4  when b -> b := false
        event test_a every 1000  always -> a := true
        event test_b every 1000 from 300  always -> b := true
        indicator both = P(not a and not b)"""
    times = [250, 1700, INF]
    assert asna.parse(scheduled).solve(times)["both"] == close(asna.parse(STAGGERED).solve(times)["both"], 1e-6)


@pytest.mark.parametrize(("first", "second", "expected"), [("n + 1", "2 * n", 4), ("2 * n", "n + 1", 3)])
def test_events_of_one_time_go_in_the_order_declared(first, second, expected):
    text = f"state n = 1  event a at 3 always -> n := {first}  event b at [3] always -> n := {second}"
    assert value(text, "E(n)", 3) == expected


def test_an_event_at_the_time_0_belongs_to_the_start():
    text = "state n = 0  event e at [0, 2] always -> n += 1"
    assert (value(text, "E(n)", 0), value(text, "count(e)", 5), value(text, "E(n)")) == (1, 1, 2)


def test_what_takes_two_periods_to_repeat_has_no_limit():
    text = "state a = false  event turn every 1 always -> a := not a  event note at 0.5 always -> skip"
    assert np.isnan(value(text, "P(a)"))
    assert value(text, "average(a)") == close(0.5)


def test_instant_events_follow_a_scheduled_one():
    text = """state s = 0 in 0..3
        event e at 1 always -> s := 1
        event choose instant when s = 1 -> with 0.25: s := 2 else: s := 3"""
    assert value(text, "P(s = 2)", 1) == close(0.25)


def test_the_phases_of_a_law_run_across_scheduled_times():
    text = """state is_done = false  state n = 0 in 0..1
        event work after erlang(4, mean = 3) when not is_done -> is_done := true
        event shift every 1 always -> n := 1 - n"""
    assert value(text, "P(is_done)", 4.5) == close(stats.gamma(4, scale=0.75).cdf(4.5))


def test_the_mean_life_of_a_tested_pair():
    """Each period begins anew, so it is the mean time within one over the chance of failing in it."""
    text = """state down = 0 in 0..2  failure down = 2
        event fail rate (2 - down) * 1e-6 always -> down += 1
        event test every 500 always -> down := 0"""
    lost = -math.expm1(-5e-4)
    within = (2 * lost + math.expm1(-1e-3) / 2) / 1e-6
    assert value(text, "mttf") == close(within / lost**2)


def test_a_mission_may_fail_at_the_very_change_of_phase():
    text = """state phase = 1 in 1..2  state ok = true  failure phase = 2 and not ok
        event fail rate 0.1 when ok -> ok := false
        event land at 4 always -> phase := 2"""
    assert asna.parse(text).solve([3.99, 4])["unreliability"] == close([0, -math.expm1(-0.4)])
    assert value(text, "quantile(time_to(failed), 0.2)") == close(4)


def test_a_repair_that_is_all_but_sure_to_end_within_a_period_overflows_nothing():
    """Its chance to last, e^-720, is a subnormal number."""
    text = """state s = 0 in 0..2
        event fail rate 1e-6 when s = 0 -> s := 1
        event test every 5760 from 1 when s = 1 -> s := 2
        event mend rate 1 / 8 when s = 2 -> s := 0"""
    found = -math.expm1(-5760e-6)
    assert value(text, "throughput(test)") == close(found / 5760, 1e-4)


def test_a_general_law_beside_a_calendar_is_solved_exactly():
    text = """state s = 0 in 0..2
        event fail rate 0.01 when s = 0 -> s := 1
        event test every 100 when s = 1 -> s := 2
        event mend after deterministic(10) when s = 2 -> s := 0"""
    assert value(text, "P(s = 2)", 105) == close(-math.expm1(-1), 1e-6)
    assert value(text, "P(s = 2)", 205) == close(
        -math.expm1(-1) * -math.expm1(-0.9) - math.exp(-1) * math.expm1(-1), 1e-6
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", [seed for seed in range(20) if "time" not in ChangingChain.draw(seed).text][:4])
def test_the_renewal_method_takes_a_calendar_as_a_fixed_clock(seed):
    chain = ChangingChain.draw(seed)
    assert value(chain.text, "E(s)", 7.25, method="renewal") == close(chain.at(7.25)[0], 1e-6)
