"""`waiting_time`, against the formulas of queueing theory."""

import math

import numpy as np
import pytest
from scipy import stats
from support import INF, assert_within_errors, close, seeds, value

import asna


def queue(servers, room, arrivals, patience=0):
    return f"""state n = 0 in 0..{room}  let q = max(n - {servers}, 0)
        event call rate {arrivals} when n < {room} as taken -> n += 1  otherwise -> skip
        event serve rate min(n, {servers}) always -> n -= 1
        event quit rate {patience} * q always -> n -= 1
        let W = waiting_time(call.taken, q, leaving = quit)
    """


def found_on_arrival(servers, room, arrivals, patience=0):
    leaving = [min(n, servers) + patience * max(n - servers, 0) for n in range(1, room)]
    weights = np.cumprod([1, *(arrivals / np.array(leaving))])
    return weights / weights.sum()


@seeds(5)
def test_several_servers_give_a_mixture_of_erlang_laws(seed):
    random = np.random.default_rng(seed)
    servers, places = random.integers(1, 6, 2).tolist()
    arrivals = round(random.uniform(0.2, 1.5) * servers, 2)
    chances = found_on_arrival(servers, servers + places, arrivals)[servers:]
    waits = stats.gamma(np.arange(1, places + 1), scale=1 / servers)
    text = queue(servers, servers + places, arrivals)
    assert value(text, "survival(W, 0.7)") == close(chances @ waits.sf(0.7))
    assert value(text, "cdf(W, 0)") == close(1 - chances.sum())
    assert value(text, "moment(W, 2)") == close(chances @ (waits.var() + waits.mean() ** 2))


def test_a_quantile_follows_the_tail_and_is_0_within_those_who_do_not_wait():
    text = queue(1, 120, 0.5)
    assert value(text, "quantile(W, 0.99)") == close(2 * math.log(50))
    assert value(text, "quantile(W, 0.4)") == 0


def test_those_who_give_up_obey_the_law_of_little():
    text = queue(3, 12, 4, patience=0.7)
    assert value(text, "mean(W)") == close(value(text, "E(q) / throughput(call.taken)"))


def test_with_no_service_the_wait_is_the_patience():
    assert value(queue(0, 6, 2, patience=0.7), "survival(W, 2)") == close(math.exp(-1.4))


def test_a_refused_arrival_waits_no_time():
    text = queue(1, 2, 1).replace("waiting_time(call.taken", "waiting_time(call")
    assert value(text, "mean(W)") == close(1 / 3)


@pytest.mark.parametrize(("law", "square"), [("erlang(3, mean = 1)", 4 / 3), ("deterministic(1)", 1)])
def test_any_service_obeys_the_formula_of_pollaczek_and_khinchine(law, square):
    text = f"""state n = 0 in 0..30
        event call rate 0.4 when n < 30 -> n += 1
        event serve after {law} when n > 0 -> n -= 1"""
    assert value(text, "mean(waiting_time(call, max(n - 1, 0)))") == close(0.4 * square / 2 / 0.6, 1e-6)


def test_a_bus_takes_the_whole_queue():
    text = """period 10  state n = 0 in 0..12
        event come rate 0.05 when n < 12 -> n += 1
        event bus every 10 always -> n := 0"""
    assert value(text, "mean(waiting_time(come, n))") == close(5)
    assert value(text, "cdf(waiting_time(come, n), 2)") == close(0.2)


def test_in_a_daily_cycle_the_law_of_little_holds_for_the_averages():
    text = "period 6 " + queue(2, 8, "steps(time mod 6, 0: 3, 2: 0.5)", patience=0.3)
    assert value(text, "mean(W)") == close(value(text, "E(q) / throughput(call.taken)"), 1e-7)


@pytest.mark.parametrize(
    ("rule", "length", "words"),
    [("n += 2", "n", "raises it by 2"), ("n += 1", "n - 1", "it is negative"), ("n += 1", "9 - n", "lowers it by 1")],
)
def test_rules_that_keep_no_queue_are_an_error(rule, length, words):
    text = f"state n = 0  event call rate 1 when n < 4 -> {rule}  event serve rate 2 when n > 0 -> n -= 1"
    with pytest.raises(asna.ModelError, match=f"do not keep .* as a queue: .*{words}"):
        value(text, f"mean(waiting_time(call, {length}))")


@pytest.mark.slow
def test_simulation_follows_each_customer():
    model = asna.parse(queue(2, 8, 2.5, 0.4) + "indicator late = survival(W, 0.5)  indicator wait = mean(W)")
    exact = model.solve(INF)
    simulated = model.solve(INF, method="simulate", tolerance=0.02)
    for name in exact:
        assert_within_errors(simulated, name, exact[name])
