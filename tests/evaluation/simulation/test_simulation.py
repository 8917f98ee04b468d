import math
import pickle
import random as randomness

import pytest
from support import INF, example, reached, seeds, value

import asna

LAWS = [
    "weibull(shape = 1.7, scale = 1.5)", "uniform(0.5, 2)", "deterministic(1.25)", "gamma(shape = 0.6, mean = 1)",
    "lognormal(mean = 1, variance = 0.5)", "residual(uniform(1, 3))", "erlang(3, mean = 2)",
    "mixture(0.4: deterministic(0.5), 0.6: exponential(mean = 2))",
]  # fmt: skip
INDICATORS = """
indicator level = E(s)
indicator work = total(s > 0)
indicator done = count(a)
indicator first = mean(time_to(s = 2))
indicator spread = std(interval(a))
indicator visit = laplace(stay(s > 0), 0.5)
"""


def random_model(seed):
    random = randomness.Random(seed)
    first, second, rate = *random.sample(LAWS, 2), random.choice([0.4, 0.9])
    if seed % 2:  # semi-Markov: a race of two laws and a rate
        return f"""state s = 0
            event a after {first} resample  always -> with 0.7: s := (s + 1) mod 3  else: s := 0
            event b after {second} resample  when s > 0 -> s := s - 1
            event c rate {rate}  when s < 2 -> s := 2 - s"""
    return f"""state s = 0  state late = 0
        event arrive after erlang({random.randint(1, 2)}, mean = 1 / {rate})  when s < 3 -> s := s + 1
        event a after {first}  when s > 0 -> s := s - 1; late := 1
        event again instant  when late = 1 -> with 0.2: late := 0; s := s + 1  else: late := 0"""


@pytest.mark.slow
@seeds(8)
def test_the_three_methods_agree_within_their_errors(seed):
    model, times = asna.parse(random_model(seed) + INDICATORS), [3.3, INF]
    exact = model.solve(times, method="renewal")
    rough = model.solve(times, method="simulate", seed=seed, tolerance=0.02)
    # A confidence interval misses once in a hundred times, and one half as wide again practically never.
    for other, width in ((reached(lambda: model.solve(times, phases=32)), 1), (rough, 1.5)):
        for name in exact:
            for k in range(2):
                allowed = exact.errors[name][k] + width * other.errors[name][k]
                assert other[name][k] == pytest.approx(exact[name][k], abs=allowed, rel=0), (name, other.methods[name])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("expression", "time"),
    [
        ("P(down = 2)", INF), ("throughput(mend)", INF), ("average(down)", 30), ("throughput(fail)", 3),
        ("quantile(stay(down > 0), 0.9)", INF), ("cdf(time_to(down = 2))", 10), ("variance(interval(fail))", INF),
        ("P(down = 0 until down = 1, 1, 2)", INF), ("count(mend until down = 2)", INF),
        ("mean(interval(mend while down = 1))", INF), ("pdf(time_to(down = 2))", 5),
    ],
)  # fmt: skip
def test_each_kind_of_measure_agrees_with_the_exact_method(expression, time):
    model = example("busy_period", λ=0.2)
    rough = value(model, expression, time, method="simulate", tolerance=0.02)
    assert rough == pytest.approx(value(model, expression, time), rel=0.03)


def test_the_seed_decides_the_result():
    model = example("two_units", λ=0.2)
    first, again, other = (value(model, "mttf", method="simulate", seed=seed) for seed in (1, 1, 2))
    assert first == again != other


def test_what_was_never_seen_is_an_upper_bound():
    model = example("two_units", λ=1e-9)
    with pytest.raises(asna.ToleranceError) as caught:  # the first plain runs leave nothing for splitting
        model.solve(10, only="unreliability", method="simulate", budget=200_000)
    result = caught.value.result
    assert 0 < result["unreliability"][0] < 1e-4
    assert any("upper bound" in warning for warning in result.warnings)


def test_of_simultaneous_events_the_first_declared_occurs_first():
    model = """state s = 0
        event a after deterministic(0.3)  when s = 0 -> s := 1
        event b after deterministic(0.1 * 3)  when s = 0 -> s := 2"""
    for method in ("simulate", "renewal"):
        assert value(model, "P(s = 1)", 1, method=method) == pytest.approx(1, abs=1e-6)


@pytest.mark.slow
def test_a_model_too_large_to_build():
    model = "state up[80] = 1  event flip[i in 1..80] rate 1  always -> up[i] := 1 - up[i]"
    found = value(model, "E(sum(i in 1..80: up[i]))", 0.5, method="simulate")
    assert found == pytest.approx(40 * (1 + math.exp(-1)), rel=0.01)


def test_a_paused_general_clock_keeps_its_progress():
    model = """state up = 1  state done = 0
        event work after uniform(1, 3) resume  when up = 1 and done = 0 -> done := 1
        event fail rate 1  when up = 1 -> up := 0
        event mend rate 2  when up = 0 -> up := 1"""
    assert value(model, "mean(time_to(done = 1))") == pytest.approx(2 * 1.5, rel=0.015)


def simulated(model, expression, time=INF, **options):
    """The value and its error, whether or not they meet the tolerance."""
    asked = asna.parse(model).with_indicators(asked=expression)
    options = {"budget": 2_000_000, "tolerance": 0.02} | options
    result = reached(lambda: asked.solve([time], only="asked", method="simulate", **options))
    return float(result["asked"][0]), float(result.errors["asked"][0])


def assert_covers(found, truth):
    estimate, error = found
    assert error == INF or abs(estimate - truth) <= 1.5 * error, (found, truth)


def assert_answers(found, truth):
    assert_covers(found, truth)
    assert found[1] <= 0.02 * abs(found[0])


ONCE = "state s = 0  event e after {law}  when s = 0 -> s := 1"
UNIT = """state down = 0
    event fail after weibull(shape = 2, scale = 100)  when down = 0 -> down := 1
    event mend after {law}  when down = 1 -> down := 0"""
LIFE = 100 * math.gamma(1.5)
RARE_DOOR = """state s = 0
    event choose after uniform(0, 2)  when s = 0 -> with 1e-9: s := 1  else: s := 2
    event linger after uniform(0, 2e9)  when s = 1 -> s := 2"""
RARE_MODE = """state mode = 0  state side = 0
    event turn after uniform(0, 2)  always -> with 1e-9: mode := 1 - mode  else: side := 1 - side"""
QUEUE = """state n = 0
    event arrive rate 0.5  always -> n := n + 1
    event serve after deterministic(1)  when n > 0 -> n := n - 1"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "expression", "time", "truth"),
    [
        (UNIT.format(law="mixture(0.99999: deterministic(5), 0.00001: deterministic(1e5))"), "P(down = 1)", INF,
         5.99995 / (5.99995 + LIFE)),
        (UNIT.format(law="mixture(0.999999999: uniform(4, 6), 1e-9: deterministic(5e9))"),
         "mean(stay(down = 1))", INF, 10),
        (ONCE.format(law="lognormal(mu = 0, sigma = 5)"), "mean(time_to(s = 1))", INF, math.exp(12.5)),
        (ONCE.format(law="mixture(0.999999999: deterministic(1), 1e-9: deterministic(1001))"),
         "variance(time_to(s = 1))", INF, 1e-3),
        (RARE_DOOR, "mean(time_to(s = 2))", INF, 2),
        (RARE_DOOR, "total(s < 2)", INF, 2),
        (RARE_DOOR, "total(s < 2)", 1e10, 2),
        (RARE_DOOR, "E(1 + 1e9 * (s = 1))", 3, 2),
        (RARE_MODE, "P(mode = 0 and side = 0)", INF, 0.25),
        (RARE_MODE, "P(mode = 1)", INF, 0.5),
    ],
)  # fmt: skip
@pytest.mark.parametrize("max_states", [1, 1000], ids=["without a graph", "with a graph"])
def test_the_error_covers_what_no_run_shows(model, expression, time, truth, max_states):
    assert_covers(simulated(model, expression, time, max_states=max_states, budget=1_000_000), truth)


@pytest.mark.slow
def test_a_slow_wear_is_noticed_without_a_graph():
    model = """state down = 0  state n = 0
        event fail after weibull(shape = 2, scale = 100)  when down = 0 -> down := 1; n := n + 1
        event mend after deterministic(5)  when down = 1 and n < 1e7 -> down := 0"""
    assert_covers(simulated(model, "P(down = 0)"), 0)


@pytest.mark.slow
def test_narrow_cycles_that_begin_together_drift_apart():
    model = """state down[2] = 0
        event fail[i in 1..2] after uniform(8.99999, 9.00001)  when down[i] = 0 -> down[i] := 1
        event mend[i in 1..2] after deterministic(1)  when down[i] = 1 -> down[i] := 0"""
    assert_covers(simulated(model, "P(down[1] + down[2] = 2)"), 0.01)


def test_what_was_never_seen_in_the_long_run_misses_the_tolerance():
    model = asna.parse(RARE_DOOR + " indicator rare = P(s = 1 before s = 2)")
    with pytest.raises(asna.ToleranceError):
        model.solve([INF], method="simulate", budget=1)


def test_a_total_that_grows_too_seldom_to_be_seen_is_not_finite():
    model = """state s = 0
        event begin after uniform(0, 1)  when s = 0 -> s := 1
        event try after uniform(0, 1)  when s = 1 -> with 1e-12: s := 0  else: skip"""
    assert INF in simulated(model, "count(begin)")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "expression", "time", "truth"),
    [
        (QUEUE, "E(n)", INF, 0.75),
        (QUEUE + " state served = 0  event note rate 1e6  always -> served := served + 1", "P(n = 0)", INF, 0.5),
        ("state s = 0  event a after deterministic(9) when s = 0 -> s := 1  "
         "event b after deterministic(1.37) when s = 1 -> s := 0", "P(s = 1)", INF, 1.37 / 10.37),
        ("state s = 0  state side = 0  event choose after uniform(0, 1) when s = 0 -> with 0.3: s := 1 else: s := 2  "
         "event turn after uniform(0, 1) when s = 1 -> side := 1 - side", "P(side = 1)", INF, 0.15),
        (ONCE.format(law="weibull(shape = 20, scale = 10)"), "pdf(time_to(s = 1))", 10, 2 / math.e),
        (UNIT.format(law="mixture(0.5: deterministic(0.001), 0.5: uniform(1, 2))"), "cdf(stay(down = 1), 0.001)", INF,
         0.5),
        (ONCE.format(law="uniform(1, 3)"), "pdf(time_to(s = 1))", 1, 0.5),
        (ONCE.format(law="uniform(1, 3)"), "hazard(time_to(s = 1))", 2.9, 10),
        (ONCE.format(law="uniform(9.99, 10.01)"), "throughput(e)", 10, 50),
        (ONCE.format(law="mixture(0.6: deterministic(2), 0.4: uniform(0, 5))"),
         "quantile(time_to(s = 1), 0.5)", INF, 2),
    ],
)  # fmt: skip
def test_ordinary_questions_are_answered(model, expression, time, truth):
    assert_answers(simulated(model, expression, time, budget=30_000_000), truth)


@pytest.mark.slow
def test_fixed_times_still_tie_after_very_many_periods():
    model = """state quick = 0  state slow = 0
        event a after deterministic(0.1)  always -> quick := (quick + 1) mod 3
        event b after deterministic(0.3)  always -> slow := slow + (quick = 0)"""
    assert_answers(simulated(model, "E(slow)", 90_000), 300_000)
    assert simulated(model, "E(slow)", 90_000)[0] == 300_000


@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("mean(time_to(y = 0))", 2),
        ("count(tick until y = 0)", 2),
        ("P(y = 0 before false) + 1", 2),
        ("laplace(time_to(y = 0), 1)", 1 / (2 * math.e - 1)),
    ],
)
def test_a_goal_that_is_passed_between_two_tied_clocks_is_not_the_end_of_a_run(expression, truth):
    model = """state y = 1
        event down after deterministic(1)  when y = 1 -> y := 0
        event tick after deterministic(1)  always -> with 0.5: y := 1 else: skip"""
    assert_answers(simulated(model, expression), truth)


@pytest.mark.slow
@pytest.mark.parametrize("wait", [1e10, 1e17])
def test_short_times_keep_their_order_after_a_long_wait(wait):
    model = f"""state s = 0
        event wait after uniform({wait}, 2 * {wait})  when s = 0 -> s := 1
        event slow after uniform(0.001, 0.003)  when s = 1 -> s := 2
        event quick after deterministic(0.0015)  when s = 1 -> s := 3"""
    assert_covers(simulated(model, "P(s = 3 before s = 2)"), 0.75)


def test_the_bound_on_an_unseen_loss_covers_it():
    assert_covers(simulated(RARE_DOOR, "E(-1e5 * (s = 1))", 3, budget=1), -1e-4)


@pytest.mark.slow
def test_a_density_that_has_no_bound_is_refused():
    model = """state s = 0
        event wait after deterministic(1)  when s = 0 -> s := 1
        event go after gamma(shape = 0.5, mean = 1)  when s = 1 -> s := 2"""
    estimate, error = simulated(model, "pdf(time_to(s = 2))", 1)
    assert error > 0.3 * estimate


def test_a_median_on_a_plateau_covers_both_of_its_ends():
    model = ONCE.format(law="mixture(0.5: uniform(0, 1), 0.5: uniform(9, 10))")
    assert_covers(simulated(model, "quantile(time_to(s = 1), 0.5)", budget=1), 1)


@pytest.mark.slow
def test_a_fault_is_reported_where_no_indicator_looks():
    model = QUEUE + " state seen = 0 in 0..3  event note rate 1  always -> seen := seen + 1"
    with pytest.raises(asna.ModelError, match="seen"):
        simulated(model, "P(n = 0)")


@pytest.mark.slow
def test_the_result_does_not_depend_on_the_number_of_cores(monkeypatch):
    found = []
    for cores in (1, 3):
        monkeypatch.setattr("asna.runtime.parallel.cores", lambda cores=cores: cores)
        found.append(simulated(QUEUE, "E(n)", tolerance=0.05))
    assert found[0] == found[1]


def test_the_result_is_the_same_when_batches_travel(monkeypatch):
    def elsewhere(function, items):
        return (pickle.loads(pickle.dumps(function(pickle.loads(pickle.dumps(item))))) for item in items)

    model = UNIT.format(law="deterministic(5)")
    here = simulated(model, "P(down = 1)")
    monkeypatch.setattr("asna.runtime.parallel.on_threads", elsewhere)
    assert simulated(model, "P(down = 1)") == here


def test_a_long_run_that_gets_no_budget_is_refused():
    model = asna.parse("state x = 0  event flip rate 100  always -> x := 1 - x  indicator on = P(x = 1)")
    with pytest.raises(asna.ToleranceError):
        model.solve([1000, INF], method="simulate", budget=1000)
