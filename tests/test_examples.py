"""Each example against a value found without asna."""

import itertools
import math

import numpy as np
import pytest
from references import explore, mean_times, replacement_cost, stationary
from scipy import integrate, stats
from scipy.linalg import expm
from support import EXAMPLES, INF, assert_within_errors, close, example, value

import asna


def long_run(name, **parameters):
    return {key: values[0] for key, values in example(name, **parameters).solve(INF).items()}


@pytest.mark.slow
def test_every_example_has_a_test_and_no_slip():
    assert all(f"test_{path.stem}" in globals() for suffix in ("dft", "xml") for path in EXAMPLES.glob(f"*.{suffix}"))
    for path in EXAMPLES.glob("*.sam"):
        assert f"test_{path.stem}" in globals()
        if path.stem == "waterworks":  # too large for its graph
            continue
        slips = [w for w in example(path.stem).check().warnings if ".csv: " not in w]
        assert len(slips) == (path.stem == "production_merged"), slips  # whose end is no failure


def test_queue_markov():
    assert (len(example("queue_markov").graph().states), example("queue_markov").graph().transitions) == (9, 20)
    assert long_run("queue_markov") == close({"loss": 1 / 8, "busy": 3 / 4, "refused": 1 / 4})


def test_queue_counter():
    assert (len(example("queue_counter").graph().states), example("queue_counter").graph().transitions) == (23, 34)
    assert long_run("queue_counter") == close({"loss": 27 / 106, "busy": 51 / 53})


def test_queue_erlang():
    """The chain of what arrivals find: services between two arrivals are negative binomial."""
    served = stats.nbinom(3, 3 / 4)
    jumps = np.zeros((4, 4))
    for found in range(4):
        present = min(found + 1, 3)
        jumps[found, : present + 1] = [served.sf(present - 1), *served.pmf(range(present - 1, -1, -1))]
    full = stationary(jumps - np.eye(4))[3]
    assert round(full, 4) == 0.1875
    assert long_run("queue_erlang") == close({"refused": full, "busy": 1 - full})


def test_two_units():
    assert long_run("two_units")["mttf"] == close(3 / 0.02 + 0.5 / (2 * 0.01**2))


def test_busy_period():
    assert long_run("busy_period")["busy_period"] == close(2 / (1 / 1.01) ** 2)


@pytest.mark.slow
def test_cold_standby():
    first = stats.weibull_min(2, scale=10)
    second = stats.gamma(1.5, scale=20 / 1.5)
    goes_on_1 = integrate.quad(lambda t: first.pdf(t) * stats.uniform(1, 8).cdf(t), 0, 100, points=[1, 9])[0]
    goes_on_2 = second.expect(stats.lognorm(0.8, scale=math.e).cdf)
    rest = (second.mean() + goes_on_2 * first.mean()) / (1 - goes_on_1 * goes_on_2)
    assert long_run("cold_standby")["mttf"] == close(first.mean() + rest, 1e-6)


def test_restored_erlang():
    ring = np.array([[-1, 1, 0, 0], [0, -1, 1, 0], [0, 0, -2, 2], [2, 0, 0, -2]])
    assert value(example("restored_erlang"), "up", 2) == close(expm(2 * ring)[0, :2].sum())


def test_restored_general():
    assert long_run("restored_general")["up"] == close(10 / 12, 1e-6)


def test_production():
    found = long_run("production")
    assert (found["cycle_mean"], round(found["cycle_variance"], 6)) == (close(0.21), 0.069076)


def test_production_merged():
    found = long_run("production_merged")
    assert (found["cycle_mean"], round(found["cycle_variance"], 8)) == (close(0.21), 0.06907894)


def test_coverage():
    generator = np.array([[-0.003, 0.003 * 0.98], [0.1, -0.102]])
    assert long_run("coverage")["mttf"] == close(mean_times(generator, [0, 1])[0])


def test_voting():
    """Renewal argument: a restart or a repair succeeds if no other channel stops meanwhile."""
    risk = 2 * 2.1e-3
    restarted = (40 / (40 + risk)) ** 4
    repaired = (1 / (1 + 6 * risk)) ** 2
    repairs = (1e-4 * 0.995 + 2e-3 * restarted * 0.05) / 2.1e-3
    cycle = 1 / 6.3e-3 + 2 / 2.1 * (1 - restarted) / risk + repairs * (1 - repaired) / risk
    returns = 2 / 2.1 * restarted * 0.95 + repairs * repaired
    assert long_run("voting")["mttf"] == close(cycle / (1 - returns))


def test_sliding_redundancy():
    survives = sum(stats.binom.pmf(good, 3, 0.99) * stats.poisson.cdf(good, 1.6) for good in range(4))
    assert value(example("sliding_redundancy"), "reliability", 10_000) == close(survives)


@pytest.mark.slow
def test_storage_array():
    """A plain simulation of many arrays at once, each of which is followed from one failure to the next."""
    random = np.random.default_rng(0)
    count = 400_000
    failures = 20_000 * random.weibull(1.5, (count, 4))
    lost = np.zeros(count, dtype=bool)
    while (running := ~lost & (failures.min(axis=1) <= 43_800)).any():
        failures.sort(axis=1)
        lost |= running & (failures[:, 1] <= np.minimum(failures[:, 0] + 72, 43_800))
        failures[running, 0] += 72 + 20_000 * random.weibull(1.5, running.sum())
    result = example("storage_array").solve(43_800, only="unreliability", tolerance=0.02)
    assert_within_errors(result, "unreliability", [lost.mean()], slack=0.015)


def test_inspection():
    generator = np.array([[-2e-5, 2e-5, 0], [0, 0, 0], [1 / 8, 0, -1 / 8]])
    period = expm(np.block([[generator, np.eye(3)], [np.zeros((3, 6))]]) * 720)
    step = period[:3, :3] @ np.array([[1, 0, 0], [0, 0.1, 0.9], [0, 0, 1]])
    average = (stationary(step - np.eye(3)) @ period[:3, 3:])[1:].sum() / 720
    later = (np.linalg.matrix_power(step, 121) @ expm(generator * 480))[0, 1:].sum()
    assert example("inspection").solve([87_600, INF])["unavailable"] == close([later, average], 1e-6)


def test_age_replacement():
    assert long_run("age_replacement")["cost"] == close(replacement_cost(500), 1e-6)


def test_call_centre():
    chances = np.cumprod([1, *(2.5 / (min(n, 10) / 4 + max(n - 10, 0) / 3) for n in range(1, 41))])
    served = chances @ np.minimum(np.arange(41), 10) / 4 / chances.sum()
    assert long_run("call_centre")["unserved"] == close(1 - served / 2.5)


def test_priority_queue():
    residual = (0.2 * 0.5 + 0.3 * 1.5) / 2
    found = long_run("priority_queue")
    assert (found["urgent_wait"], found["routine_wait"]) == close((residual / 0.9, residual / 0.9 / 0.6), 1e-6)


def test_bridge():
    up = np.exp(-0.1 * np.arange(1, 6))
    paths = [(0, 3), (1, 4), (0, 2, 4), (1, 2, 3)]
    working = [x for x in itertools.product((0, 1), repeat=5) if any(all(x[k] for k in path) for path in paths)]
    assert value(example("bridge"), "reliability", 100) == close(sum(np.where(x, up, 1 - up).prod() for x in working))


@pytest.mark.slow
def test_repair_shop():
    rate = 3 / np.loadtxt(EXAMPLES / "repair_times.csv", skiprows=1).mean()

    def moves(state):
        down, left = state
        yield (5 - down) * 0.02, (down + 1, left)
        yield rate * (down > 0), (down, left - 1) if left > 1 else (down - 1, 3)

    _, generator = explore((0, 3), moves)
    assert long_run("repair_shop")["busy"] == pytest.approx(1 - stationary(generator)[0], rel=1e-6)


@pytest.mark.slow
def test_pump_station():
    """By the cycles between two repairs that leave one pump out, with scipy's fit to the records."""
    rows = [line.split(";") for line in (EXAMPLES / "repair_records.csv").read_text("utf-8").splitlines()[2:-1]]
    rows = [row for row in rows if ":" in row[3]]
    hours = [int(row[3][:-3]) + int(row[3][-2:]) / 60 for row in rows]
    data = stats.CensoredData.right_censored(hours, [row[4] == "open" for row in rows])
    repair = stats.lognorm(*stats.lognorm.fit(data, floc=0))
    rate, common = 2e-4, 0.05
    leaving = (2 - common) * rate
    second_fails = repair.expect(lambda t: -math.expm1(-rate * t), epsabs=0)
    both_out = repair.mean() - second_fails / rate
    idle = 1 - second_fails  # then the next cycle waits for a failure, and after a common one for a whole repair
    extra = idle * common * rate / leaving * repair.mean()
    down = (both_out + extra) / (repair.mean() + idle / leaving + extra)
    assert long_run("pump_station")["down"] == close(8760 * down, 1e-4)


@pytest.mark.slow
def test_waterworks():
    def up(life, repair):
        return life / (life + repair)

    def at_least(needed, count, chance):
        return stats.binom(count, chance).sf(needed - 1)

    pumps = np.cumprod([1, *(k * 30 / 6000 for k in (4, 3, 2, 1))])
    mains = up(4000, 2) * at_least(1, 2, up(200000, 168))
    stages = [
        up(500000, 8) * (1 - (1 - mains) * (1 - up(2000, 24))),
        at_least(1, 2, up(8000, 6)) * pumps[:2].sum() / pumps.sum(),
        at_least(1, 2, up(100000, 48) * up(3000, 8) * up(20000, 16) * up(10000, 4)),
        at_least(2, 3, up(25000, 72)),
        at_least(7, 8, up(30000, 24) * up(40000, 6) ** 2),
        at_least(2, 3, up(9000, 4) * up(35000, 12)),
        at_least(3, 4, up(12000, 20) * up(50000, 10)),
        at_least(1, 2, up(60000, 4)) * at_least(1, 2, up(30000, 3)),
    ]
    assert value(example("waterworks"), "unavailability") == close(1 - math.prod(stages))


def periodic_average(spans, gains):
    """Over a settled period. Each span is a generator, its length, and the matrix of the events at its end."""
    size = len(gains)
    period = np.eye(size + 1)
    for generator, length, jump in spans:
        period = period @ expm(np.block([[generator, gains[:, None]], [np.zeros(size + 1)]]) * length)
        period[:, :size] = period[:, :size] @ jump
    settled = stationary(period[:size, :size] - np.eye(size))
    return settled @ period[:size, size] / sum(length for _, length, _ in spans)


@pytest.mark.slow
def test_shifts():
    """The mean wait follows from the queue by Little's law."""
    states = [(talking, waiting) for talking in range(6) for waiting in range(16 - talking)]
    number = {state: k for k, state in enumerate(states)}

    def answered(talking, waiting, staff):
        taken = min(waiting, max(staff - talking, 0))
        return number[talking + taken, waiting - taken]

    spans = []
    for calls, staff, next_staff in [(6, 2, 5), (36, 5, 3), (18, 3, 2)]:
        generator = np.zeros((len(states), len(states)))
        for (talking, waiting), k in number.items():
            moves = [(calls * (talking + waiting < 15), 0, 1), (10 * talking, -1, 0), (12 * waiting, 0, -1)]
            for rate, talks, waits in (move for move in moves if move[0]):
                generator[k, [k, answered(talking + talks, waiting + waits, staff)]] += [-rate, rate]
        spans.append((generator, 8, np.eye(len(states))[[answered(*state, next_staff) for state in states]]))
    queue = periodic_average(spans, np.array([waiting for _, waiting in states], dtype=float))
    found = (
        example("shifts")
        .with_indicators(taken="throughput(call.taken)")
        .solve(INF, only=["queue", "mean_wait", "taken"])
    )
    assert found["queue"] == close([queue])
    assert found["mean_wait"] == close(3600 * queue / found["taken"])


@pytest.mark.parametrize("lag", [0, 0.5])
def test_safety_function(lag):
    own, common = 0.98 * 5e-7, 0.02 * 5e-7
    channel = np.array([[-own, own, 0], [0, 0, 0], [1 / 8, 0, -1 / 8]])
    strike = np.eye(3)[[1, 1, 2]]
    test = np.eye(3)[[0, 2, 2]]
    generator = (
        np.kron(channel, np.eye(3)) + np.kron(np.eye(3), channel) + common * (np.kron(strike, strike) - np.eye(9))
    )
    spans = [(generator, 8760 * (1 - lag), np.kron(test, np.eye(3))), (generator, 8760 * lag, np.kron(np.eye(3), test))]
    expected = periodic_average(spans, np.kron([0.0, 1, 1], [0, 1, 1]))
    assert long_run("safety_function", lag=lag)["pfd"] == close(expected, 1e-7)


def test_mission():
    """Thrusters are only lost, so the landing decides."""
    thruster = math.exp(-4e-6 * (200 * 0.5 + 3999.5 + 50 * 2))
    control = 1 - math.expm1(-((4002 / 40000) ** 2)) ** 2
    assert value(example("mission"), "unreliability") == close(1 - stats.binom(4, thruster).sf(2) * control, 1e-6)


def test_cooling():
    def moves(state):
        """The pumps that are out, the spare, and the pump that it stands in for."""
        out, is_spare_out, user = state
        changes = [(0.02 if pump in out else 2e-3, out ^ {pump}, is_spare_out) for pump in "ab"]
        changes.append((0.02 if is_spare_out else 2e-3 if user else 2e-4, out, not is_spare_out))
        for rate, then_out, then_spare_out in changes:
            then_user = "" if then_spare_out else user if user in then_out else min(then_out, default="")
            yield rate, (then_out, then_spare_out, then_user)

    states, generator = explore((frozenset(), False, ""), moves)
    valve, blackout, exchanger = 1 / 1001, 1 / 2501 / 11, 1 / 50001
    trains = stationary(generator) @ [
        math.prod(1 if pump in out and pump != user else valve for pump in "ab") for out, _, user in states
    ]
    expected = 1 - (1 - trains) * (1 - blackout) * (1 - exchanger)
    assert value(asna.example("cooling"), "unavailability") == close(expected)


def test_feedwater():
    pump = -math.expm1(-3e-5 * 1000)
    pumps = (1 - 0.05 * pump) * stats.binom(3, 0.95 * pump).cdf(1)
    valve = 1 / 501 + (1e-3 - 1 / 501) * math.exp(-0.0501 * 1000)
    bypass = -math.expm1(-5e-5 * (1000 - 720))
    expected = 1 - pumps * (1 - valve * bypass) * (1 - 1e-5)
    assert value(asna.example("feedwater"), "probability", 1000) == close(expected)
