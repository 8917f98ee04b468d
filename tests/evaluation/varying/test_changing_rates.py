"""Rates, probabilities and gains that read the time, against closed forms and scipy."""

import math

import numpy as np
import pytest
from changing_chains import ChangingChain
from scipy import integrate, linalg, special, stats
from support import INF, assert_within_errors, close, reached, seeds, value

import asna

SMOOTH = 1e-6


def unit(rate, more=""):
    return f"state ok = true  event fail rate {rate} when ok -> ok := false  {more}"


@seeds(8)
def test_random_chains_agree_with_runge_kutta(seed):
    chain = ChangingChain.draw(seed)
    indicators = (
        "indicator e = E(s)  indicator t = total(s)  indicator c = count(move0)  indicator f = throughput(move0)"
    )
    result = asna.parse(chain.text + indicators).solve([1.5, 7.25, INF])
    early, late = chain.at(1.5), chain.at(7.25)
    mean, frequency = chain.averages()
    assert_within_errors(result, "e", [early[0], late[0], mean], slack=1e-10)
    assert_within_errors(result, "t", [early[1], late[1], INF], slack=1e-10)
    assert_within_errors(result, "c", [early[2], late[2], INF], slack=1e-10)
    assert result["f"][-1] == close(frequency, SMOOTH)


@pytest.mark.parametrize(
    ("rate", "integral"),
    [
        ("if time > 500 and time < 500.001 then 100 else 0", 0.1),
        ("max(0, 1 - 1000 * abs(time - 321))", 1e-3),
        ("exp(-((time - 777) * 1000)^2)", math.sqrt(math.pi) / 1000),
        ("steps(time, 0: 0, 10: 5, 10.0001: 0)", 5e-4),
        ("if time mod 100 < 0.001 then 2 else 0", 0.02),
        ("pdf(uniform(3, 3.01), time)", 1.0),
    ],
)
def test_no_step_jumps_over_a_short_burst(rate, integral):
    assert value(unit(rate), "P(not ok)", 1000) == close(-math.expm1(-integral), SMOOTH)


@pytest.mark.parametrize("shape", [pytest.param(0.2, marks=pytest.mark.slow), 0.429, 1, 2.5, 8])
def test_a_hazard_gives_its_law_from_the_far_head_to_the_far_tail(shape):
    model = asna.parse(unit(f"hazard(weibull(shape = {shape}, scale = 50), time)", "failure not ok"))
    law = stats.weibull_min(shape, scale=50)
    times = [law.ppf(1e-20), 50, law.isf(1e-20)]
    result = model.solve(times)
    assert_within_errors(result, "unreliability", law.cdf(times), slack=1e-13)
    assert_within_errors(result, "reliability", law.sf(times), slack=1e-13)
    assert result["mttf"] == close([law.mean()] * 3, SMOOTH)


@pytest.mark.parametrize(
    ("statistic", "expected"),
    [
        ("variance(T)", 2 - math.pi / 2),
        ("moment(T, 3)", 3 * math.sqrt(math.pi / 2)),
        ("quantile(T, 0.9)", math.sqrt(2 * math.log(10))),
        ("pdf(T, 2)", 2 * math.exp(-2)),
        ("hazard(T, 3)", 3),
        ("laplace(T, 1)", 1 - math.sqrt(math.pi / 2) * special.erfcx(math.sqrt(0.5))),
        ("P(true until not ok, 1, 2)", -math.expm1(-2)),
        ("P(ok until not ok, 1, 2)", math.exp(-0.5) - math.exp(-2)),
        ("total(2 until not ok)", math.sqrt(2 * math.pi)),
    ],
)
def test_the_statistics_of_a_rayleigh_life(statistic, expected):
    assert value(unit("time", "let T = time_to(not ok)"), statistic) == close(expected, SMOOTH)


def test_a_time_just_before_a_break_costs_the_later_ones_no_digits():
    model = asna.parse(unit("steps(time, 0: 0.01, 66: 0.02)", "indicator up = P(ok)"))
    assert model.solve([66 - 4e-6, 100])["up"][1] == close(math.exp(-1.34))


def test_a_stiff_chain_keeps_the_digits_of_a_small_probability():
    """With a repair this quick, the unit is down with λ/μ - λ'/μ² + …"""
    text = unit("1e-12 * (1 + time)", "event mend rate 1e6 when not ok -> ok := true")
    assert value(text, "P(not ok)", 1000) == close(1e-18 * (1001 - 1e-6), SMOOTH)


@pytest.mark.parametrize(
    ("rate", "law"),
    [
        ("hazard(lognormal(mu = 5, sigma = 0.03), time)", stats.lognorm(0.03, scale=math.exp(5))),
        ("hazard(weibull(shape = 500, scale = 150), time)", stats.weibull_min(500, scale=150)),
        ("hazard(gamma(shape = 0.3, rate = 0.01), time)", stats.gamma(0.3, scale=100)),
        ("hazard(uniform(100, 200), time)", stats.uniform(100, 100)),
        ("exp(time - 150)", stats.gumbel_l(150)),
    ],
    ids=["lognormal", "steep", "gamma", "uniform", "Gompertz"],
)
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:overflow")
def test_a_hazard_may_underflow_overflow_or_have_a_pole(rate, law):
    result = asna.parse(unit(rate, "failure not ok")).solve([150, 1000], only=["unreliability", "mttf"])
    assert result["unreliability"] == close(law.cdf([150, 1000]), SMOOTH)
    assert result["mttf"][0] == close(law.mean(), SMOOTH)


def test_a_discounted_total_is_finite_beside_a_calendar():
    text = unit(1, "event test every 1 always -> ok := true")
    assert value(text, "total(ok * exp(-20 * time))") == close(-math.expm1(-21) / 21 / -math.expm1(-20), SMOOTH)


@pytest.mark.parametrize(
    "rate",
    ["exp(-time)", "3 * exp(-3 * time)", pytest.param("(exp(-time) + 1 / (1 + time)^2) / 2", marks=pytest.mark.slow)],
)
def test_a_fading_hazard_leaves_a_chance_never_to_fail(rate):
    result = asna.parse(unit(rate, "failure not ok")).solve(INF)
    assert (result["reliability"], result["mttf"]) == (close([math.exp(-1)], SMOOTH), [INF])


def test_a_count_ends_with_its_rate_beside_a_calendar():
    """The rate integrates to 1 - r over the first period, and to r times less over each further one."""
    text = unit("10 * exp(-10 * time)", "event test every 0.2 always -> ok := true")
    shares = -math.expm1(-2) * np.exp(-2.0 * np.arange(40))
    assert value(text, "count(fail)") == close(-np.expm1(-shares).sum(), SMOOTH)


@pytest.mark.slow
def test_a_gain_that_grows_as_its_state_dies_out_does_not_vanish():
    model = asna.parse(unit("2 / (1 + time)", "indicator x = E(ok * (1 + time)^2)"))
    assert_within_errors(reached(lambda: model.solve(INF)), "x", [1])


@pytest.mark.slow
def test_a_hazard_that_never_quite_fades_leaves_no_false_limit():
    model = asna.parse(unit("exp(-time) + 1e-12 / (1 + time)", "indicator x = P(not ok)"))
    assert_within_errors(reached(lambda: model.solve(INF)), "x", [1])


def test_a_probability_reads_the_time_of_its_event():
    text = """state s = 0 in 0..2
        event go rate 1 when s = 0 -> with exp(-time): s := 1 else: s := 2"""
    assert value(text, "P(s = 1)") == close(0.5, SMOOTH)


def test_a_gain_may_be_discounted():
    assert value(unit(2), "total(exp(-0.1 * time) * ok)") == close(1 / 2.1, SMOOTH)
    assert value(unit(2), "count(fail, time)") == close(0.5, SMOOTH)


def test_a_phase_type_law_runs_on_while_the_rates_change():
    text = """state s = 0 in 0..2
        event finish after erlang(3, mean = 2) when s = 0 -> s := 1
        event abort rate time when s = 0 -> s := 2"""
    expected, _ = integrate.quad(lambda t: stats.gamma(3, scale=2 / 3).pdf(t) * math.exp(-t * t / 2), 0, 30)
    assert value(text, "P(s = 1)") == close(expected, SMOOTH)


SERVERS = """state n = 0 in 0..40
    event arrive rate 3 + 2 * sin(time) when n < 40 -> n += 1
    event leave rate n always -> n -= 1
"""


def test_many_servers_follow_their_closed_form_for_a_million_periods():
    """The number is Poisson with the mean 3 + sin t - cos t, once the start is forgotten."""
    times = np.array([100, 2e6 * math.pi + 1])
    result = asna.parse(SERVERS + "period 2 * pi  indicator n_mean = E(n)").solve([*times, INF])
    assert result["n_mean"] == close([*(3 + np.sin(times) - np.cos(times)), 3], SMOOTH)


def test_without_a_period_what_swings_has_no_limit_but_has_an_average():
    result = asna.parse(SERVERS + "indicator now = E(n)  indicator overall = average(n)").solve(INF)
    assert np.isnan(result["now"][0])
    assert "declare period 6.28318530718" in "\n".join(result.warnings)
    assert result["overall"] == close([3], SMOOTH)


@pytest.mark.parametrize(
    ("declared", "words"), [(5, "repeat with the period 6.28318530718, and not 5"), ("4 * pi", "")]
)
def test_a_declared_period_that_the_rules_deny_is_not_used(declared, words):
    result = asna.parse(SERVERS + f"period {declared}  indicator n_mean = E(n)").solve(INF)
    assert result["n_mean"] == close([3], SMOOTH)
    assert [words in warning for warning in result.warnings] == [True] * bool(words)


def test_a_swing_within_the_tolerance_is_within_the_error():
    model = asna.parse(
        unit("1 + 1e-7 * sin(time)", "event mend rate 1 when not ok -> ok := true  indicator up = P(ok)")
    )
    assert model.solve(INF).errors["up"][0] > 0.9 * 0.5e-7 / math.sqrt(5)


def test_a_product_of_averages_over_a_period_gets_a_warning():
    result = asna.parse(SERVERS + "period 2 * pi  indicator both = P(n > 2) * P(n > 3)").solve(INF)
    assert "averaged over time on its own" in result.warnings[0]


def test_a_chain_that_settles_over_a_billion_periods_is_solved_for_its_end():
    text = unit("1e-9 * steps(time mod 2, 0: 1, 1: 3)", "period 2  event mend rate 6e-9 when not ok -> ok := true")
    assert value(text, "P(not ok)") == close(0.25)
    assert value(text, "mean(time_to(not ok))") == close(5e8)


def test_a_large_chain_settles_by_iteration():
    """Two queues that share nothing, on one graph of 400 states."""
    text = """period 2  state n[2] = 0 in 0..19
        event arrive[i in 1..2] rate steps(time mod 2, 0: 4, 1: 1) when n[i] < 19 -> n[i] += 1
        event serve[i in 1..2] rate 3 when n[i] > 0 -> n[i] -= 1"""

    def half_period(rate):
        generator = np.diag([rate] * 19, 1) + np.diag([3.0] * 19, -1)
        generator -= np.diag(generator.sum(axis=1))
        return linalg.expm(np.block([[generator, np.arange(20.0)[:, None]], [np.zeros((1, 21))]]))

    period = half_period(4.0) @ half_period(1.0)
    expected = np.linalg.matrix_power(period[:20, :20], 2048)[0] @ period[:20, 20]
    result = asna.parse(text + " indicator both = E(n[1] + n[2])").solve(INF, whole=True)
    assert "iteration over periods" in result.methods["both"]
    assert result["both"] == close([expected])


@pytest.mark.slow
def test_a_chain_that_is_stepped_in_machine_code_follows_its_closed_form():
    """Three Poisson numbers, each with the mean 3 + sin t - cos t - 2 e^-t, on one graph of 29,791 states."""
    text = """state n[3] = 0 in 0..30  indicator all = E(n[1] + n[2] + n[3])  indicator rare = P(n[2] = 20)
        event arrive[i in 1..3] rate 3 + 2 * sin(time) when n[i] < 30 -> n[i] += 1
        event leave[i in 1..3] rate n[i] always -> n[i] -= 1"""
    mean = 3 + math.sin(4) - math.cos(4) - 2 * math.exp(-4)
    result = asna.parse(text).solve([4], whole=True)
    assert (result["all"], result["rare"]) == (close([3 * mean], SMOOTH), close([stats.poisson(mean).pmf(20)], SMOOTH))


def test_a_stay_and_an_interval_are_those_of_the_periodic_long_run():
    text = unit(
        "1 + sin(time)", "period 2 * pi  event mend rate 4 when not ok -> ok := true  event tick rate 2 always -> skip"
    )
    assert value(text, "mean(stay(not ok))") == close(0.25, SMOOTH)
    assert value(text, "cdf(stay(not ok), 0.5)") == close(-math.expm1(-2), SMOOTH)
    assert value(text, "variance(interval(tick))") == close(0.25, SMOOTH)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (unit("2 - time"), "at time 2, .*the rate has turned negative"),
        (unit("sin(time)"), "at time 3.14159, .*negative"),
        ("state s = 0  event e rate 1 when s = 0 -> with time / 4: s := 1 else: s := 2", "at time 4, "),
        ("param r = [1, 2]  " + unit("r[floor(time) + 1]"), "at time 2, "),
    ],
)
def test_a_fault_is_an_error_that_names_its_time(text, words):
    assert 0 < value(text, "P(true)", 1.5) <= 1
    with pytest.raises(asna.ModelError, match=words):
        value(text, "P(true)", 10)


def test_a_rate_may_be_negative_where_its_state_cannot_be_yet():
    text = """state s = 0 in 0..2
        event open at 5 always -> s := 1
        event go rate time - 5 when s = 1 -> s := 2"""
    assert value(text, "P(s = 1)", 7) == close(math.exp(-2), SMOOTH)


def test_the_state_probabilities_follow_the_rates():
    result = asna.parse(unit("time")).solve([2], states=True)
    assert result.probabilities[0] == close([math.exp(-2), -math.expm1(-2)], SMOOTH)


def test_phases_stand_for_a_general_law_beside_changing_rates():
    text = """state s = 0 in 0..2  indicator done = P(s = 1)
        event finish after gamma(shape = 3, mean = 2) when s = 0 -> s := 1
        event abort rate time when s = 0 -> s := 2"""
    expected, _ = integrate.quad(lambda t: stats.gamma(3, scale=2 / 3).pdf(t) * math.exp(-t * t / 2), 0, 3)
    assert reached(lambda: asna.parse(text).solve([3], phases=4))["done"] == close([expected], SMOOTH)
