"""Systems of independent parts against closed forms, at sizes that no graph could have."""

import math
from fractions import Fraction

import numpy as np
import pytest
from random_systems import assert_as_whole
from scipy import integrate, stats
from scipy.linalg import expm
from support import INF, assert_within_errors, close, reached

import asna

COUNT = 30
FAILURE_RATES = 0.01 + 0.0005 * np.arange(1, COUNT + 1)
REPAIR_RATES = 0.2 + 0.003 * np.arange(1, COUNT + 1)
UNITS = f"""param n = {COUNT}  state up[n] = 1 in 0..1  let out = sum(i in 1..n: 1 - up[i])
    event fail[i in 1..n] rate 0.01 + 0.0005 * i when up[i] = 1 -> up[i] := 0
"""
MENDED = UNITS + "event mend[i in 1..n] rate 0.2 + 0.003 * i when up[i] = 0 -> up[i] := 1\n"


def chances_of_being_out(time):
    pace = FAILURE_RATES + REPAIR_RATES
    return FAILURE_RATES / pace * -np.expm1(-pace * time)


def counts(chances):
    """The law of the number of independent events that occur."""
    law = np.ones(1)
    for chance in chances:
        law = np.convolve(law, [1 - chance, chance])
    return law


def solved(text, indicator, times=INF):
    result = asna.parse(f"{text}\nindicator x = {indicator}").solve(times, only="x")
    assert "independent parts" in result.methods["x"]
    return result


def test_a_tiny_probability_keeps_its_digits():
    result = solved(MENDED, "P(out >= 25)", [0, 1e-3, 5, INF])
    expected = [counts(chances_of_being_out(time))[25:].sum() for time in result.times]
    assert expected[1] < 1e-100
    assert result["x"] == close(expected)
    assert_within_errors(result, "x", expected, slack=1e-13)
    assert result.error_kinds["x"] == "bound"


def test_a_small_mean_written_as_a_difference_keeps_its_digits():
    assert solved(MENDED, "E(n - sum(i in 1..n: up[i]))", 1e-14)["x"] == close([chances_of_being_out(1e-14).sum()])


def test_a_function_of_a_count_is_taken_over_its_values():
    law = counts(chances_of_being_out(INF))
    assert solved(MENDED, "E(max(out - 2, 0) ^ 2)")["x"] == close([law @ np.maximum(np.arange(COUNT + 1) - 2, 0) ** 2])


@pytest.mark.usefixtures("always_reduced")
def test_a_gain_that_cancels_keeps_its_digits():
    model = asna.parse(MENDED.replace(f"n = {COUNT}", "n = 3") + "indicator x = E(abs(sqrt(1e20 + out) - 1e10))")
    assert model.solve(INF)["x"] == close([chances_of_being_out(INF)[:3].sum() / 2e10])


def test_a_sum_of_decimals_meets_its_threshold_exactly():
    assert Fraction("0.1") * 3 == Fraction("0.3") and 0.1 + 0.1 + 0.1 > 0.3
    law = counts(chances_of_being_out(INF))
    assert solved(MENDED, "P(sum(i in 1..n: 0.1 * (1 - up[i])) <= 0.3)")["x"] == close([law[:4].sum()])


@pytest.mark.slow
def test_a_condition_is_accumulated_over_time():
    result = solved(MENDED, "total(out >= 12)", [0, 0.01, 3, 1000])
    for time, found in zip(result.times, result["x"], strict=True):
        exact, _ = integrate.quad(
            lambda t: counts(chances_of_being_out(t))[12:].sum(), 0, time, epsabs=0, epsrel=1e-11, points=[time / 50]
        )
        assert found == close(exact)


def test_the_mean_outage_follows_from_the_failure_frequency():
    chances = chances_of_being_out(INF)
    frequency = sum((1 - chances[i]) * FAILURE_RATES[i] * counts(np.delete(chances, i))[19] for i in range(COUNT))
    assert solved(MENDED, "mean(stay(out >= 20))")["x"] == close([counts(chances)[20:].sum() / frequency])
    assert solved(MENDED, "throughput(fail, out = 19)")["x"] == close([frequency])


def test_the_first_failure_of_any_part_is_exact_though_they_are_mended():
    assert solved(MENDED, "cdf(time_to(out >= 1))", 3)["x"] == close([-math.expm1(-3 * FAILURE_RATES.sum())])


@pytest.mark.slow
def test_the_first_joint_failure_of_mended_parts_is_not_their_joint_probability():
    result = asna.parse(MENDED + "indicator x = cdf(time_to(out >= 2))").solve(10)
    rates = np.zeros((COUNT + 1, COUNT + 1))
    rates[0, 1:] = FAILURE_RATES
    rates[1:, 0] = REPAIR_RATES
    leaving = np.append(FAILURE_RATES.sum(), REPAIR_RATES + FAILURE_RATES.sum() - FAILURE_RATES)
    assert result["x"] == close([1 - expm(10 * (rates - np.diag(leaving)))[0].sum()])


WEAR = """param n = 20  state ok[n] = 1 in 0..1
    event wear[i in 1..n] after weibull(shape = 0.5 + i / 5, scale = 100 + 10 * i) when ok[i] = 1 -> ok[i] := 0
"""
LIVES = [stats.weibull_min(0.5 + i / 5, scale=100 + 10 * i) for i in range(1, 21)]


def survival_until_third(time):
    return counts([life.cdf(time) for life in LIVES])[:3].sum()


@pytest.mark.slow
def test_concurrent_weibull_clocks_have_exact_lifetimes():
    model = asna.parse(WEAR + "failure sum(i in 1..n: 1 - ok[i]) >= 3")
    result = model.with_indicators(median="quantile(time_to(failed), 0.5)", spread="std(time_to(failed))").solve(50)
    mean, square = (
        integrate.quad(lambda t, k=k: k * t ** (k - 1) * survival_until_third(t), 0, 600, epsrel=1e-10)[0]
        for k in (1, 2)
    )
    assert result["reliability"] == close([survival_until_third(50)], rel=1e-6)
    assert_within_errors(result, "mttf", [mean], slack=1e-9)
    assert result["spread"] == close([math.sqrt(square - mean**2)], rel=1e-6)
    assert survival_until_third(result["median"][0]) == close(0.5, rel=1e-5)
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.usefixtures("always_reduced")
def test_the_causes_of_a_failure_compete():
    text = WEAR + "failure first: ok[1] = 0  failure other: any(i in 2..n: ok[i] = 0)"

    def density(time):
        return LIVES[0].pdf(time) * math.prod(life.sf(time) for life in LIVES[1:])

    expected = [integrate.quad(density, 0, end, epsrel=1e-10)[0] for end in (20, 600)]
    assert solved(text, "P(first)", [20, INF])["x"] == close(expected, rel=1e-6)


def test_a_lifetime_that_may_be_endless_has_no_finite_mean():
    text = UNITS.replace("-> up[i] := 0", "-> with 0.5: up[i] := 0  else: up[i] := 2").replace("0..1", "0..2")
    assert solved(text, "mean(time_to(sum(i in 1..n: up[i] = 0) >= 10))")["x"] == [INF]


@pytest.mark.slow
def test_fixed_lives_give_a_lifetime_with_steps():
    text = """param n = 16  state ok[n] = 1 in 0..1
        event wear[i in 1..n] after deterministic(i) when ok[i] = 1 -> with 0.5: ok[i] := 0  else: skip
        failure any(i in 1..n: ok[i] = 0)"""
    mean = sum(0.5 ** sum(k // i for i in range(1, 17)) for k in range(200))
    result = reached(lambda: asna.parse(text).solve(3.5))
    assert result["reliability"] == close([0.5 ** (3 + 1 + 1)], rel=1e-6)
    assert_within_errors(result, "mttf", [mean], slack=1e-14)
    assert "quadrature" in result.methods["mttf"]


TESTED = """state a = true  state b = true
    event fail_a rate 1e-3 when a -> a := false
    event fail_b rate 1e-3 when b -> b := false
    event test_a after deterministic(100) always -> a := true
    event test_b after deterministic(100) always -> b := true
    indicator x = P(not a and not b)"""


@pytest.mark.slow
@pytest.mark.usefixtures("always_reduced")
def test_the_averages_of_parts_that_are_tested_together_are_not_multiplied():
    together, _ = integrate.quad(lambda t: math.expm1(-1e-3 * t) ** 2 / 100, 0, 100)
    result = asna.parse(TESTED).solve(INF)
    assert result["x"] == close([together], rel=1e-6)
    assert result.reductions


@pytest.mark.slow
@pytest.mark.usefixtures("always_reduced")
@pytest.mark.parametrize(
    "other_test",
    [
        "event test_b after deterministic(150) always -> b := true",
        "event test_b after deterministic(100) always -> with 0.05: b := true  else: skip",
        """state is_begun = false  event begin after deterministic(30) when not is_begun -> is_begun := true
           event test_b after deterministic(100) when is_begun -> b := true""",
        """state is_late = false  event wait after deterministic(50) when is_late -> is_late := false
           event test_b after deterministic(100) when not is_late -> with 1e-9: is_late := true  else: b := true""",
    ],
    ids=["another period", "a poor test", "staggered", "a test that may slip"],
)
def test_calendars_of_several_parts_agree_with_the_whole_graph(other_test):
    text = TESTED.replace("event test_b after deterministic(100) always -> b := true", other_test)
    assert_as_whole(text + "  indicator y = mean(stay(not a and not b))", times=[INF])


def test_a_stay_that_begins_too_rarely_for_doubles_has_no_sure_value():
    with pytest.raises(asna.ToleranceError):
        solved(MENDED.replace("0.01 + 0.0005 * i", "1e-14 * i"), "mean(stay(out = n))")


@pytest.mark.slow
@pytest.mark.usefixtures("always_reduced")
def test_fixed_repairs_that_begin_at_random_do_settle():
    text = TESTED.replace("always -> a", "when not a -> a").replace("always -> b", "when not b -> b")
    result = asna.parse(text).solve(INF)
    assert result["x"] == close([(100 / 1100) ** 2], rel=1e-6)
    assert result.reductions


@pytest.mark.slow
@pytest.mark.usefixtures("always_reduced")
def test_a_brief_spike_of_one_part_is_not_missed_in_a_total():
    text = """state s = 0 in 0..2  state b = 0 in 0..1
        event begin after erlang(900, mean = 37) when s = 0 -> s := 1
        event end rate 50 when s = 1 -> s := 2
        event fail rate 0.01 when b = 0 -> b := 1
        indicator x = total(s = 1 and b = 0)"""
    expected = (1 + 0.01 * 37 / 900) ** -900 / 50.01
    assert_within_errors(reached(lambda: asna.parse(text).solve(1e5)), "x", [expected], slack=1e-12)


def test_like_parts_are_solved_once():
    assert solved(MENDED.replace("0.0005 * i", "0").replace("0.003 * i", "0"), "P(out > 3)").solved_states == 2


def test_a_condition_that_may_have_no_value_is_still_an_error():
    with pytest.raises(asna.ModelError, match="division by zero"):
        asna.parse(MENDED.replace(f"n = {COUNT}", "n = 14") + "indicator x = E(1 / out)").solve(INF)
