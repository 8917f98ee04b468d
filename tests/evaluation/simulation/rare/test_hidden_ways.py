"""A way to a rare event that takes unusual durations, beside one that is less likely but far easier to find."""

import math

import pytest
from scipy import stats
from support import reached

import asna

pytestmark = pytest.mark.slow

TOLERANCE = 0.3  # a way that is missed takes away more than two thirds of each value
BUDGET = 12_000_000
SMALL_BUDGET = 3_000_000
LEAK = 1e-10  # the rate of the easy way
NO_GRAPH = 2  # states
with_and_without_a_graph = pytest.mark.parametrize("max_states", [1000, NO_GRAPH], ids=["graph", "structure"])


def standby(law, spares):
    return f"""state used = 0 in 0..{spares}  state lost = 0 in 0..1
        event wear after {law}  when used < {spares} -> used := used + 1
        event leak rate {LEAK}  when lost = 0 -> lost := 1
        failure used = {spares} or lost = 1"""


def job(slip):
    return f"""state done = 0 in 0..1  state lost = 0 in 0..1
        event job after weibull(shape = 2, scale = 1)  when done = 0 -> with {slip}: lost := 1  else: done := 1
        event leak rate {LEAK}  when lost = 0 -> lost := 1
        failure lost = 1"""


def simulated(model, time, **options):
    options = {"tolerance": TOLERANCE, "budget": BUDGET} | options
    return reached(lambda: asna.parse(model).solve([time], only="unreliability", method="simulate", **options))


def assert_found(model, time, truth, **options):
    """A confidence interval misses once in a hundred times, and one half as wide again practically never."""
    result = simulated(model, time, **options)
    found = result["unreliability"][0]
    error = result.errors["unreliability"][0]
    assert "splitting" in result.methods["unreliability"], result.warnings
    assert abs(found - truth) <= 1.5 * error, (found, error, truth)
    assert error <= TOLERANCE * found


def assert_refused(model, time, reason, **options):
    with pytest.raises(asna.ToleranceError) as refusal:
        asna.parse(model).solve([time], only="unreliability", method="simulate", tolerance=TOLERANCE, **options)
    warnings = refusal.value.result.warnings
    assert any(reason in warning for warning in warnings), warnings


@with_and_without_a_graph
def test_short_lives_in_a_row(max_states):
    assert_found(standby("uniform(10, 20)", 3), 30.1, 0.01**3 / 6 + 30.1 * LEAK, max_states=max_states)


def test_short_lives_of_a_law_without_a_least_one():
    assert_found(standby("gamma(shape = 20.5, rate = 1)", 3), 28, stats.gamma.cdf(28, 61.5) + 28 * LEAK)


def test_short_lives_that_are_atoms():
    law = "mixture(0.03: deterministic(10), 0.97: deterministic(20))"
    assert_found(standby(law, 5), 55, 0.03**5 + 55 * LEAK)


def test_long_steps_in_a_row_against_a_limit():
    model = f"""state done = 0 in 0..4  state lost = 0 in 0..1
        event step after uniform(0, 1)  when done < 4 -> done := done + 1
        event limit after deterministic(3.97)  when done < 4 -> lost := 1
        event leak rate {LEAK}  when lost = 0 -> lost := 1
        failure lost = 1"""
    assert_found(model, 10, 0.03**4 / 24 + 10 * LEAK)


@pytest.mark.parametrize(("window", "chance"), [("elapsed > 4", math.exp(-16)), ("elapsed < 3e-4", 9e-8)])
def test_an_alternative_that_is_likely_at_one_end_of_its_law(window, chance):
    assert_found(job(f"(if {window} then 1 else 1e-8)"), 10, chance + 1e-8 + 10 * LEAK)


def test_a_rare_step_into_a_common_state_at_an_unusual_time():
    """Only two lives fit into the mission, so a shock at any time must take the third."""
    model = """state used = 0 in 0..3
        event wear after deterministic(10)  when used < 3 -> used := used + 1
        event shock rate 1e-9  when used < 3 -> used := used + 1
        failure used = 3"""
    assert_found(model, 21, 21e-9)


def test_a_way_that_cannot_fit_into_the_time_is_no_doubt():
    assert_found(standby("uniform(10, 20)", 3), 29, 29 * LEAK)


def test_a_limit_that_cannot_run_out_is_no_doubt():
    model = f"""state down = 0 in 0..1  state lost = 0 in 0..1
        event fail after weibull(shape = 1.5, scale = 5)  when down = 0 -> down := 1
        event mend after uniform(1, 2)  when down = 1 -> down := 0
        event late after deterministic(3)  when down = 1 -> lost := 1
        event leak rate {LEAK}  when lost = 0 -> lost := 1
        failure lost = 1"""
    assert_found(model, 30, 30 * LEAK)


def test_a_way_that_no_copy_took_is_refused_by_the_name_of_its_event():
    """Whether three lives can beat the end of the mission is beyond what is read from the supports."""
    model = f"""state used = 0 in 0..3  state on = 1 in 0..1  state lost = 0 in 0..1
        event wear after uniform(10, 20)  when used < 3 and on = 1 -> used := used + 1
        event mission after deterministic(30)  when on = 1 -> on := 0
        event leak rate {LEAK}  when lost = 0 -> lost := 1
        failure used = 3 or lost = 1"""
    assert_refused(model, 40, "'wear' may lead to the event", budget=SMALL_BUDGET)


def test_without_a_graph_no_way_is_ruled_out():
    model = standby("uniform(10, 20)", 3)
    assert_refused(model, 29, "'wear' may lead to the event", budget=SMALL_BUDGET, max_states=NO_GRAPH)


def test_a_narrow_window_of_elapsed_is_refused():
    model = job("(if abs(elapsed - 1) < 1e-9 then 1 else 1e-10)")
    assert_refused(model, 10, "'job' may be likely only in a narrow window", budget=1_000_000)


def repeated_job(slip, values):
    return f"""state done = 0 in 0..{values}  state lost = 0 in 0..1
        event job after uniform(0, 1)  when done < 2 -> with {slip}: lost := 1  else: done := done + 1
        failure lost = 1"""


def test_a_narrow_window_that_opens_only_in_a_later_state_is_refused():
    model = repeated_job("(if done = 1 and abs(elapsed - 0.5) < 1e-7 then 1 else 1e-9)", values=2)
    assert_refused(model, 10, "'job' may be likely only in a narrow window", budget=1_000_000)


def test_an_alternative_that_reads_the_state_and_has_no_window_is_split():
    """The mean of `elapsed` is 1/2 in each of the two jobs."""
    assert_found(repeated_job("1e-9 * (1 + done) * elapsed", values=2), 10, 1.5e-9)


def test_too_many_states_to_search_for_windows_are_refused():
    model = repeated_job("1e-9 * (1 + done) * elapsed", values=1000)
    assert_refused(model, 10, "too many different states", budget=1_000_000)


def test_a_law_of_elapsed_is_refused_without_spending_the_budget():
    model = job("cdf(weibull(shape = 10, scale = 20), elapsed)")
    with pytest.raises(asna.ToleranceError) as refusal:
        asna.parse(model).solve([10], only="unreliability", method="simulate", tolerance=0.01, budget=SMALL_BUDGET)
    warnings = " ".join(refusal.value.result.warnings)
    assert "write its formula" in warnings
    assert "stopped at its budget" not in warnings


def test_a_value_beyond_the_reach_of_luck_is_refused():
    model = standby("uniform(10, 20)", 3).replace(str(LEAK), "1e-45")
    assert_refused(model, 29, "unusual durations of 'wear'", budget=SMALL_BUDGET)
