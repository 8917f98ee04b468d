"""Rare events, against closed forms and the exact methods."""

import math
import random as randomness

import pytest
from scipy import stats
from support import INF, example, reached, seeds, value

import asna
from asna.runtime import progress

pytestmark = pytest.mark.slow

TOLERANCE = 0.15
BUDGET = 8_000_000
NO_GRAPH = 2  # states
with_and_without_a_graph = pytest.mark.parametrize("max_states", [1000, NO_GRAPH], ids=["graph", "structure"])

DISKS = """state up[5] = 1 in 0..1
    let down = sum(i in 1..5: 1 - up[i])
    event fail[i in 1..5] after weibull(shape = 2, scale = 1e4)  when up[i] = 1 -> up[i] := 0
    event mend[i in 1..5] after deterministic(10)  when up[i] = 0 -> up[i] := 1 """
DOWN = 10 / (10 + 1e4 * math.gamma(1.5))  # the share of the time, for each disk
CREW = """state n = 0 in 0..4
    event fail rate 1e-3  when n < 4 -> n := n + 1  otherwise as lost -> skip
    event mend after {law}  when n > 0 -> n := n - 1 """
WEAR = """state n = 0 in 0..4  state worn = 0 in 0..1
    event fail rate if worn = 1 then 0.5 else 1e-3  when n < 4 -> n := n + 1
    event mend rate 1  when n > 0 -> n := n - 1
    event knock rate 0.01  when worn = 0 -> with 1e-9: worn := 1  else: skip
    failure n = 4"""


def simulated(model, expression, time=INF, **options):
    asked = (asna.parse(model) if isinstance(model, str) else model).with_indicators(asked=expression)
    options = {"tolerance": TOLERANCE, "budget": BUDGET} | options
    return reached(lambda: asked.solve([time], only="asked", method="simulate", **options))


def assert_split(result, truth):
    """A confidence interval misses once in a hundred times, and one half as wide again practically never."""
    found = result["asked"][0]
    error = result.errors["asked"][0]
    assert "splitting" in result.methods["asked"], result.warnings
    assert abs(found - truth) <= 1.5 * error, (found, error, truth)
    assert error <= TOLERANCE * abs(found)


def assert_as_exact(model, expression, time=INF, **options):
    assert_split(simulated(model, expression, time, **options), value(model, expression, time))


def test_two_failures_long_before_their_time():
    chance = -math.expm1(-((3 / 20000) ** 1.5))
    assert_split(simulated(example("storage_array"), "unreliability", 3), stats.binom.sf(1, 4, chance))


@with_and_without_a_graph
@pytest.mark.parametrize(
    ("expression", "truth"),
    [
        ("P(down >= 3)", stats.binom.sf(2, 5, DOWN)),
        ("P(max(up[1], up[2], up[3]) * max(up[3], up[4], up[5]) = 0)", 2 * DOWN**3 - DOWN**5),
        ("E(-7 * max(down - 3, 0))", -7 * (stats.binom.sf(3, 5, DOWN) + DOWN**5)),
    ],
)
def test_independent_units_in_the_long_run(expression, truth, max_states):
    assert_split(simulated(DISKS, expression, max_states=max_states), truth)


def test_a_rare_state_at_a_time_long_after_the_start():
    assert_split(simulated(DISKS, "P(down >= 3)", 6e4), stats.binom.sf(2, 5, DOWN))


def test_a_huge_mean_time_to_failure():
    """The frequency of entries into three down, which is the hazard up to terms of the order of DOWN."""
    assert_split(simulated(DISKS + "failure down >= 3", "mttf"), 10 / (3 * stats.binom.pmf(3, 5, DOWN)))


def test_units_too_many_for_a_graph():
    model = """state up[40] = 1
        event fail[i in 1..40] after weibull(shape = 2, scale = 1)  when up[i] = 1 -> up[i] := 0
        failure any(g in 1..10: sum(i in 1..4: up[4 * g - 4 + i]) <= 1)"""
    group = stats.binom.sf(2, 4, -math.expm1(-(0.01**2)))
    assert_split(simulated(model, "unreliability", 0.01, max_states=NO_GRAPH), 10 * group)


def test_a_rare_loss_among_several_servers():
    """Erlang's loss formula holds for any law of the holding time."""
    model = """state busy[3] = 0 in 0..1
        event call rate 0.002
          when busy[1] = 0 -> busy[1] := 1
          when busy[1] = 1 and busy[2] = 0 -> busy[2] := 1
          when busy[1] + busy[2] = 2 and busy[3] = 0 -> busy[3] := 1
          otherwise as lost -> skip
        event done[i in 1..3] after uniform(0.5, 1.5)  when busy[i] = 1 -> busy[i] := 0"""
    truth = stats.poisson.pmf(3, 0.002) / stats.poisson.cdf(3, 0.002)
    assert_split(simulated(model, "throughput(call.lost) / throughput(call)"), truth)


def test_a_queue_that_fills_during_one_long_repair():
    assert_as_exact(CREW.format(law="lognormal(mu = 0, sigma = 1)"), "P(n = 4)")


@with_and_without_a_graph
def test_a_short_and_unlikely_way_does_not_hide_a_long_and_likely_one(max_states):
    model = """state a = 0 in 0..2  state b = 0 in 0..9
        event hit rate 1e-6  when a < 2 -> a := a + 1
        event heal rate 1  when a > 0 -> a := a - 1
        event arrive rate 0.08  when b < 9 -> b := b + 1
        event serve rate 1  when b > 0 -> b := b - 1
        failure a = 2 or b = 9"""
    assert_as_exact(model, "unreliability", 20, max_states=max_states)


@with_and_without_a_graph
def test_a_rare_change_that_the_condition_does_not_read(max_states):
    assert_as_exact(WEAR, "unreliability", 100, max_states=max_states)


@with_and_without_a_graph
def test_a_hazard_that_rises_too_slowly_to_be_seen_gives_no_mean_life(max_states):
    result = simulated(WEAR, "mttf", max_states=max_states, budget=10_000_000)
    assert result.errors["asked"][0] == INF
    assert any("not seen to settle" in warning for warning in result.warnings)


def test_a_time_limit_that_a_repair_nearly_always_keeps():
    model = """state down = 0  state lost = 0
        event fail rate 0.01  when down = 0 -> down := 1
        event mend rate 1  when down = 1 -> down := 0
        event late after deterministic(18)  when down = 1 -> lost := 1
        event leak rate 1e-13  always -> lost := 1
        failure lost = 1"""
    assert_as_exact(model, "unreliability", 300, max_states=NO_GRAPH)


@with_and_without_a_graph
@pytest.mark.parametrize("timing", ["rate 1", "after weibull(shape = 12, scale = 18 / 18^(1 / 12))"])
def test_a_state_that_must_outlast_a_clock_which_runs_anyway(timing, max_states):
    model = f"""state s = 0  state is_due = 0
        event ready {timing}  when s = 0 -> s := 1
        event relapse rate 1e-13  when s = 1 -> s := 2
        event demand after deterministic(18)  when is_due = 0 -> is_due := 1"""
    result = simulated(model, "cdf(time_to(is_due = 1 and s <> 1))", 200, max_states=max_states)
    assert_split(result, math.exp(-18) + 199e-13)


def test_a_paused_clock_keeps_its_age_in_every_copy():
    """Each unit ages only in the first half of each period, and so for a time of 2 in all."""
    model = """state on = 1  state up[3] = 1
        event switch after deterministic(0.25)  always -> on := 1 - on
        event fail[i in 1..3] after weibull(shape = 3, scale = 50) resume  when on = 1 and up[i] = 1 -> up[i] := 0
        failure up[1] + up[2] + up[3] = 0"""
    assert_split(simulated(model, "unreliability", 4), -(math.expm1(-((2 / 50) ** 3)) ** 3))


def test_fixed_times_still_tie_in_a_copy():
    """The guard is declared first, and so wins the tie, unless it has drawn its longer time."""
    model = """state n = 0  state s = 0
        event hit rate 1e-4  when n < 2 -> n := n + 1
        event guard after mixture(0.75: deterministic(0.1 * 3), 0.25: deterministic(2))  when s = 0 -> s := 1
        event strike after deterministic(0.3)  when s = 0 -> s := 2 + (n = 2)"""
    assert_split(simulated(model, "cdf(time_to(s = 3))", 1), 0.25 * stats.poisson.sf(1, 0.3e-4))


def random_model(seed):
    random = randomness.Random(seed)
    laws = [
        "weibull(shape = 1.7, scale = 1.5)", "uniform(0.5, 2)", "deterministic(1.25)", "gamma(shape = 0.6, mean = 1)",
        "lognormal(mean = 1, variance = 0.3)", "residual(uniform(1, 3))",
        "mixture(0.4: deterministic(0.5), 0.6: exponential(mean = 2))",
    ]  # fmt: skip
    rate = random.choice([3e-4, 1e-3])
    slip = random.choice(["0", "1e-4", "1e-4 * elapsed"])
    return f"""state n = 0 in 0..3  state spread = 0 in 0..1
        event fail rate {rate} * (3 - n)  always -> n := n + 1; spread := 1
        event common instant  when spread = 1 -> with {random.choice([0, 1e-3])}: n := min(n + 1, 3); spread := 0
          else: spread := 0
        event mend after {random.choice(laws)} {random.choice(["", "resample"])}
          when n > 0 -> with {slip}: n := min(n + 1, 3)  else: n := n - 1"""


@seeds(10)
def test_random_models_agree_with_the_renewal_method(seed):
    questions = [
        ("P(n = 3)", INF), ("cdf(time_to(n = 3))", 40.1), ("total(n = 3)", 20.1), ("P(n = 3)", 10.1),
        ("P(n < 3 until n = 3, 0, 30.1)", INF),
    ]  # fmt: skip
    expression, time = questions[seed % len(questions)]
    model = random_model(seed)
    exact = reached(lambda: asna.parse(model).with_indicators(asked=expression).solve([time], tolerance=1e-3))
    assert exact.error_kinds["asked"] != "interval"
    max_states = NO_GRAPH if seed % 2 else 1000
    assert_split(simulated(model, expression, time, seed=seed, max_states=max_states), exact["asked"][0])


def test_a_seldom_branch_of_a_law_is_refused():
    model = CREW.format(law="mixture(0.9999999: deterministic(1), 1e-7: deterministic(5000))")
    result = simulated(model, "cdf(time_to(n = 4))", 1e4, budget=3_000_000)
    assert "splitting" not in result.methods["asked"]
    assert any("too seldom drawn" in warning for warning in result.warnings)


def test_a_fault_that_only_copies_meet_is_reported():
    model = """state n = 0 in 0..2  state lost = 0 in 0..1
        event fail rate 1e-5  always -> n := n + 1
        event mend after uniform(1, 2)  when n > 0 -> n := n - 1"""
    with pytest.raises(asna.ModelError, match="outside its range"):
        simulated(model, "P(n = 2)", 100)


def test_what_plain_runs_can_answer_is_left_to_them():
    assert "splitting" not in simulated(DISKS, "P(down >= 1)").methods["asked"]


def test_reliability_beside_a_tiny_unreliability_takes_little_of_the_budget():
    result = example("storage_array").solve(
        [3], only=["reliability", "unreliability"], method="simulate", tolerance=0.1
    )
    assert not any("budget" in warning for warning in result.warnings)
    failed = stats.binom.sf(1, 4, -math.expm1(-((3 / 20000) ** 1.5)))
    assert result["reliability"][0] == pytest.approx(1 - failed, abs=0.15 * failed, rel=0)


def test_splitting_reports_its_progress_and_stops_at_the_budget():
    stages = []
    with progress.listening(lambda stage, done, total: stages.append(stage)):
        result = simulated(example("storage_array"), "unreliability", 3, tolerance=1e-3, budget=1_500_000)
    assert 0 < stages.count("splitting") <= 1_500_000 / 25_000
    assert any("budget" in warning for warning in result.warnings)


def figures(**options):
    result = simulated(DISKS, "cdf(time_to(down >= 3))", 1000, **options)
    assert "splitting" in result.methods["asked"]
    return result["asked"][0], result.errors["asked"][0]


def test_the_result_depends_on_the_seed_and_not_on_the_number_of_cores(monkeypatch):
    found = []
    for cores in (1, 3):
        monkeypatch.setattr("asna.runtime.parallel.cores", lambda cores=cores: cores)
        found.append(figures())
    assert found[0] == found[1] != figures(seed=1)


def test_a_cluster_gives_the_same_result(cluster):
    address, _ = cluster
    assert figures(scheduler=address) == figures()
