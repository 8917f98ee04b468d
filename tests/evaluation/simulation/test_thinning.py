"""Simulation of changing rates and of calendars, against references that use neither it nor the exact methods."""

import math

import pytest
from changing_chains import ChangingChain
from scipy import integrate, stats
from support import INF, assert_within_errors, reached, seeds

import asna

pytestmark = pytest.mark.slow

WIDER = 0.01  # on the intervals, so that these many values practically never miss by chance


def simulated(text, times):
    return asna.parse(text).solve(times, method="simulate", tolerance=0.02)


@seeds(4)
def test_random_chains_agree_with_runge_kutta(seed):
    chain = ChangingChain.draw(seed)
    result = simulated(chain.text + "indicator e = E(s)  indicator c = count(move0)", [7.25, INF])
    state, _, count = chain.at(7.25)
    assert_within_errors(result, "e", [state, chain.averages()[0]], WIDER)
    assert_within_errors(result, "c", [count, INF], WIDER)


@pytest.mark.parametrize("shape", [0.3, 0.5])
def test_a_hazard_that_is_infinite_at_0_gives_its_law(shape):
    law = f"weibull(shape = {shape}, scale = 4)"
    text = f"state ok = true  event fail rate hazard({law}, time) when ok -> ok := false"
    result = simulated(text + " failure not ok", [1])
    assert_within_errors(result, "reliability", [math.exp(-(0.25**shape))], WIDER)
    assert_within_errors(result, "mttf", [4 * math.gamma(1 + 1 / shape)], WIDER)


def test_no_run_jumps_over_a_short_burst():
    text = "state ok = true  event fail rate 1e3 * (time > 50 and time < 50.001) when ok -> ok := false"
    assert_within_errors(simulated(text + " indicator up = P(ok)", [100]), "up", [math.exp(-1)], WIDER)


def test_a_general_law_beside_a_changing_rate_is_simulated_unasked():
    text = """state s = 0 in 0..2  indicator done = P(s = 1)
        event finish after lognormal(mu = 0, sigma = 0.5) when s = 0 -> s := 1
        event abort rate time when s = 0 -> s := 2"""
    expected, _ = integrate.quad(lambda t: stats.lognorm(0.5).pdf(t) * math.exp(-t * t / 2), 0, 3)
    result = asna.parse(text).solve([3])
    assert "simulation" in result.methods["done"]
    assert_within_errors(result, "done", [expected], WIDER)


def test_a_trap_that_no_run_reaches_gets_a_warning():
    text = """period 2 * pi  state s = 0 in 0..2  indicator x = P(s = 1)
        event turn rate 2 + sin(time) when s < 2 -> s := 1 - s
        event trap rate 1e-15 when s = 1 -> s := 2"""
    assert "left for good" in "\n".join(reached(lambda: simulated(text, [INF])).warnings)


def test_a_rate_that_turns_negative_is_an_error_that_names_the_time():
    with pytest.raises(asna.ModelError, match=r"at time 1.*negative"):
        simulated("state ok = true  event fail rate 1 - time when ok -> ok := false  indicator up = P(ok)", [5])


def test_a_long_run_that_no_run_can_show_is_refused_before_the_budget_is_spent():
    result = reached(
        lambda: simulated("state ok = true  event e rate time when ok -> ok := false  failure not ok", [1, INF])
    )
    assert result.errors["reliability"][1] == INF
    assert not any("budget" in warning for warning in result.warnings)
