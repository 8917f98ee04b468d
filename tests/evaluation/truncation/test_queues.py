"""Queues with unlimited room, against their closed forms; and those that must be refused."""

import math

import pytest
from scipy import integrate, special, stats
from support import INF, assert_within_errors

import asna

pytestmark = pytest.mark.slow

ARRIVALS = "state n = 0  event arrive rate {rate}  always -> n := n + 1 "
SINGLE = ARRIVALS + "event serve rate 1  when n > 0 -> n := n - 1 "
NETWORK = """state a = 0  state b = 0
    event arrive rate 1  always -> a := a + 1
    event first rate {first}  when a > 0 -> a := a - 1; b := b + 1
    event second rate {second}  when b > 0 -> with 0.2: b := b - 1; a := a + 1  else: b := b - 1 """


def assert_bounded(text, expected, time=INF, **options):
    """Each formula is within its error of what is expected, and that error is a bound that meets the tolerance."""
    names = {f"x{number}": formula for number, formula in enumerate(expected)}
    result = asna.parse(text).with_indicators(**names).solve([time], only=list(names), **options)
    for name, formula in names.items():
        assert_within_errors(result, name, [expected[formula]], slack=1e-12)
        assert result.error_kinds[name] == "bound"
        assert "truncation" in result.methods[name]
    return result


def refusal(text, formula, time=INF, **options):
    """The warnings of a run that misses its tolerance, and its result."""
    with pytest.raises(asna.ToleranceError) as raised:
        asna.parse(text).with_indicators(x=formula).solve([time], only="x", **options)
    return " ".join(raised.value.result.warnings), raised.value.result


@pytest.mark.parametrize("load", [0.5, 0.999])
def test_a_single_server_in_the_long_run(load):
    expected = {
        "E(n)": load / (1 - load),
        "E(n^2) - E(n)^2": load / (1 - load) ** 2,
        "P(n >= 200)": load**200,
        "throughput(serve)": load,
        "count(serve)": INF,
        "mean(stay(n > 0))": 1 / (1 - load),
        "mean(interval(serve))": 1 / load,
    }
    assert_bounded(SINGLE.format(rate=load), expected)


def test_a_jackson_network_keeps_the_digits_of_a_small_probability():
    a = 1.25 / 2
    b = 1.25 / 1.6
    crowded = ((1 - a) * b**101 - (1 - b) * a**101) / (b - a)
    result = assert_bounded(
        NETWORK.format(first=2, second=1.6), {"E(a + b)": a / (1 - a) + b / (1 - b), "P(a + b >= 100)": crowded}
    )
    assert result.to_dict()["reductions"] == ["only the likeliest states are held, and the others are bounded"]
    assert 0 < result.to_dict()["solved_states"] < 100_000


def test_a_backlog_at_the_start_does_not_change_the_long_run():
    assert_bounded(SINGLE.format(rate=0.5).replace("n = 0", "n = 3000"), {"E(n)": 1})


def test_gains_and_losses_that_cancel_give_0():
    assert assert_bounded(SINGLE.format(rate=0.5), {"E(n - 1)": 0})["x0"][0] == 0


def test_a_tighter_tolerance_is_met():
    result = assert_bounded(NETWORK.format(first=2.5, second=2.5), {"E(a + b)": 2}, tolerance=1e-9)
    assert result.errors["x0"][0] <= 2e-9


def test_many_servers_wait_by_erlangs_formula():
    blocked = stats.poisson.pmf(20, 18) / stats.poisson.cdf(20, 18)
    waits = blocked / (1 - 0.9 * (1 - blocked))
    text = ARRIVALS.format(rate=18) + "event serve rate min(n, 20)  when n > 0 -> n := n - 1"
    assert_bounded(text, {"P(n >= 20)": waits, "E(max(n - 20, 0))": 9 * waits})


@pytest.mark.parametrize("time", [0.5, INF])
def test_unlimited_servers_hold_a_poisson_number(time):
    mean = 700 * -math.expm1(-time)
    text = ARRIVALS.format(rate=700) + "event serve rate n  always -> n := n - 1"
    assert_bounded(text, {"E(n)": mean, "P(n > 800)": stats.poisson.sf(800, mean)}, time)


def test_batch_arrivals():
    """With the load r and a batch X, the mean is r (E X + E X²) / (2 E X (1 - r))."""
    text = """state n = 0  event serve rate 1  when n > 0 -> n := n - 1
        event arrive rate 0.25  always -> with 0.5: n := n + 1  else: n := n + 5"""
    assert_bounded(text, {"E(n)": 0.75 * (3 + 13) / (2 * 3 * 0.25)})


def test_an_erlang_service_that_an_instant_event_starts():
    """Pollaczek and Khinchine. The rules alone keep n from falling below 0, by its tie to the server."""
    text = ARRIVALS.format(rate=0.8) + (
        """state busy = false  event start instant  when n > 0 and not busy -> busy := true
        event serve after erlang(3, mean = 1)  when busy -> busy := false; n := n - 1"""
    )
    assert_bounded(text, {"E(n)": 0.8 + 0.64 * (1 + 1 / 3) / 0.4, "throughput(start)": 0.8})


def unreliable_server(failing, mending):
    """The model, and its mean length in the long run (Avi-Itzhak and Naor, 1963)."""
    text = ARRIVALS.format(rate=1) + (
        f"""state up = true  event serve rate 2  when n > 0 and up -> n := n - 1
        event fail rate {failing}  when up -> up := false    event mend rate {mending}  when not up -> up := true"""
    )
    capacity = 2 * mending / (failing + mending)
    return text, (1 + 2 * failing / (failing + mending) ** 2) / (capacity - 1)


def test_a_server_that_seldom_breaks_down_and_is_mended_slowly():
    """A thousand arrive during one repair, so the tail is very long."""
    text, length = unreliable_server(failing=1e-5, mending=1e-3)
    assert_bounded(text, {"E(n)": length})


def test_such_a_server_has_reached_its_long_run_after_a_thousand_repair_times():
    text, length = unreliable_server(failing=1e-5, mending=1e-3)
    result = asna.parse(text).with_indicators(x="E(n)").solve([1e6], only="x")
    assert_within_errors(result, "x", [length], slack=1e-12)


def test_a_service_that_is_seldom_very_long():
    """Pollaczek and Khinchine."""
    law = "mixture(0.999999: exponential(mean = 1), 0.000001: exponential(mean = 2000))"
    text = ARRIVALS.format(rate=0.5) + f"event serve after {law}  when n > 0 -> n := n - 1"
    load = 0.5 * (0.999999 + 1e-6 * 2000)
    second_moment = 2 * (0.999999 + 1e-6 * 2000**2)
    assert_bounded(text, {"E(n)": load + 0.5**2 * second_moment / (2 * (1 - load))})


def test_a_shared_processor_has_rates_that_are_ratios():
    text = """state a = 0  state b = 0
        event arrive_a rate 0.3  always -> a := a + 1    event serve_a rate a / (a + b)  when a > 0 -> a := a - 1
        event arrive_b rate 0.4  always -> b := b + 1    event serve_b rate 2 * b / (a + b)  when b > 0 -> b := b - 1"""
    assert_bounded(text, {"E(a)": 0.3 / 0.5, "E(b)": 0.2 / 0.5})


def test_joining_the_shorter_queue_is_shown_to_be_stable_where_one_server_is_not():
    text = """state a = 0  state b = 0
        event arrive rate 1.5  when a <= b -> a := a + 1  otherwise -> b := b + 1
        event serve_a rate 1  when a > 0 -> a := a - 1    event serve_b rate 1  when b > 0 -> b := b - 1"""
    assert_bounded(text, {"P(a > 0) + P(b > 0)": 1.5})


def test_backorders_count_downwards():
    text = """state stock = 5  event demand rate 1  always -> stock := stock - 1
        event make rate 1.25  when stock < 5 -> stock := stock + 1"""
    assert_bounded(text, {"E(stock)": 5 - 4, "P(stock < 0)": 0.8**6})


def test_a_busy_period_is_a_first_passage_with_no_upper_end():
    def density(t):
        return special.ive(1, 2 * t * math.sqrt(0.7)) * math.exp(-t * (1 - math.sqrt(0.7)) ** 2) / t / math.sqrt(0.7)

    expected = {
        "mean(time_to(n = 0))": 1 / 0.3,
        "cdf(time_to(n = 0), 4)": integrate.quad(density, 0, 4, epsabs=1e-14)[0],
        "pdf(time_to(n = 0), 4)": density(4),
        "laplace(time_to(n = 0), 0.5)": (2.2 - math.sqrt(2.2**2 - 2.8)) / 1.4,
        "survival(time_to(n = 0))": 0,
    }
    assert_bounded(SINGLE.format(rate=0.7).replace("n = 0", "n = 1"), expected)


def test_counters_that_never_fall_have_values_at_finite_times():
    assert_bounded(
        ARRIVALS.format(rate=3), {"E(n)": 600, "total(n)": 60_000, "P(n > 700)": special.pdtrc(700, 600)}, 200
    )
    assert_bounded("state n = 1  event split rate n  always -> n := n + 1", {"E(n)": math.exp(4)}, 4)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        (SINGLE.format(rate=1.2), "n"),
        (SINGLE.format(rate=1), "n"),
        (ARRIVALS.format(rate=1), "n"),
        (NETWORK.format(first=2, second=1.2) + "let n = a + b", "b"),
        (NETWORK.format(first=1.2, second=2) + "let n = a + b", "a"),
    ],
)
def test_an_unstable_queue_is_refused_by_its_name(text, name):
    warnings, result = refusal(text, "E(n)")
    assert f"'{name}' keeps growing" in warnings
    assert "--max-states" in warnings
    assert result.errors["x"][0] == INF


@pytest.mark.parametrize(
    "rules",
    [
        "event serve rate (if n < 5000 then 1 else 0.4)  when n > 0 -> n := n - 1",
        "event serve rate 5000 / (5000 + n)  when n > 0 -> n := n - 1",
        "event serve rate exp(-n / 1e6)  when n > 0 -> n := n - 1",
        "event serve rate 1  when n > 0 and n <> 70000 -> n := n - 1",
        "state jam = false  event serve rate 1  when n > 0 and not jam -> n := n - 1"
        "  event door rate 1e-9  when n > 1e6 -> jam := true",
        "event serve rate 1  when n > 0 -> n := n - 1  failure n > 1e9",
    ],
)
def test_what_goes_wrong_only_far_out_still_decides_the_long_run(rules):
    """Every truncation that can be held gives P(n = 0) = 0.5. The truth is 0."""
    _, result = refusal(ARRIVALS.format(rate=0.5) + rules, "P(n = 0)", max_states=2000)
    assert not result["x"][0] > result.errors["x"][0]


@pytest.mark.parametrize("formula", ["E(2.5^n)", "variance(time_to(n < 0))"])
def test_what_has_no_bound_has_an_infinite_error(formula):
    _, result = refusal(SINGLE.format(rate=0.5), formula)
    assert result.errors["x"][0] == INF


def test_the_whole_graph_is_refused_at_once_by_the_name_of_the_queue():
    with pytest.raises(asna.LimitError, match="'n' keeps growing"):
        asna.parse(SINGLE.format(rate=0.5) + "indicator x = E(n)").solve([INF], whole=True)


def test_an_error_in_a_state_that_is_held_comes_with_the_way_there():
    text = ARRIVALS.format(rate=1) + "state m = 0  event other rate 1 / (50 - m)  always -> m := m + 1"
    with pytest.raises(asna.ModelError, match="other ×50"):
        asna.parse(text + " indicator x = P(n > m)").solve([1000], max_states=20_000)


def test_a_sweep_goes_on_past_an_unstable_variant():
    model = asna.parse("param load = 0.5 " + SINGLE.format(rate="load") + "indicator x = E(n)")
    unstable, stable = model.sweep({"load": [1.5, 0.75]}, [INF]).to_dict()["variants"]
    assert "no sure digit" in unstable["problem"]
    assert stable["indicators"]["x"]["values"] == [pytest.approx(3, rel=1e-4)]


@pytest.mark.slow
def test_a_general_clock_that_the_queue_does_not_feel_leaves_it_to_truncation():
    model = asna.parse("""
        state n = 0
        event arrive rate 1  always -> n += 1
        event serve rate 2   when n > 0 -> n -= 1
        event tick after deterministic(1)  always -> skip
        indicator length = E(n)
    """)
    result = model.solve([INF])
    assert "truncation" in result.methods["length"]
    assert result["length"][0] == pytest.approx(1, rel=1e-4)


@pytest.mark.slow
def test_an_optimum_names_the_points_at_which_the_queue_is_unstable():
    model = asna.parse("""
        param c = 1
        state n = 0
        event arrive rate 3  always -> n += 1
        event serve rate 2 * min(n, c)  always -> n -= 1
    """)
    best = model.optimize(over={"c": range(1, 4)}, minimize="E(n) + c")
    assert best.parameters == {"c": 3}
    assert any("1 points have values with no sure digit; the first: c = 1" in warning for warning in best.warnings)
