"""Each command on a model that changes with time: it serves, or refuses by name."""

import math

import numpy as np
import pytest
from support import INF, close, value

import asna

SHIFTS = """param r = [2, 9]  param dawn = 8  period 24  state ok = true
    event fail rate r[steps(time mod 24, 0: 1, dawn: 2)] / 100 when ok -> ok := false
    event mend every 24 when not ok -> with 0.75: ok := true else: skip
    indicator up = P(ok)
"""
AGEING = """state down = 0 in 0..2  failure down = 2
    event fail rate (2 - down) * hazard(weibull(shape = 2, scale = 5000), time) always -> down += 1
"""
WAITS = """param λ = 0.5  param servers = 1  state n = 0 in 0..60
    event call rate λ when n < 60 -> n += 1
    event serve rate min(n, servers) always -> n -= 1
    indicator wait = mean(waiting_time(call, max(n - servers, 0)))
    indicator cost = total(λ * exp(-time))
"""


@pytest.fixture
def run(cli, folder):
    def call(text, command, *arguments):
        (folder / "m.sam").write_text(text, "utf-8")
        return cli(command, "m.sam", *arguments)

    return call


def slopes(text, name, times):
    return asna.parse(text).sensitivity(times=times, only=name).derivatives[name]


def test_sensitivity_moves_rates_and_the_times_of_their_steps():
    found = slopes(SHIFTS, "up", [10])
    up = math.exp(-0.34)
    expected = {"r[1]": -0.08 * up, "r[2]": -0.02 * up, "dawn": 0.07 * up}
    assert {name: own.value[0] for name, own in found.items()} == close(expected, 1e-5)


def test_there_is_no_derivative_by_the_time_of_a_step_at_that_time():
    assert np.isnan(slopes(SHIFTS, "up", [8])["dawn"].value[0])


def test_sensitivity_sees_a_wait_and_a_gain_that_reads_the_time():
    assert slopes(WAITS, "wait", [INF])["λ"].value == close([4], 1e-5)
    assert slopes(WAITS, "cost", [1])["λ"].value == close([-math.expm1(-1)], 1e-5)


def test_a_sweep_varies_a_member(run):
    outcome = run(SHIFTS, "sweep", "--vary", "r[1]=1,3", "--time", "5", "--format", "csv")
    ups = [float(line.split(",")[2]) for line in outcome.out.splitlines()[1:]]
    assert ups == close([math.exp(-0.05), math.exp(-0.15)])


def test_the_best_test_interval_is_found():
    """The cost λT/2 + 1/T, for a small λT, is least at √(2/λ)."""
    text = """param T = 1  state ok = true  indicator down = P(not ok)
        event fail rate 2e-8 when ok -> ok := false
        event test every T always -> ok := true"""
    best = asna.parse(text).optimize(minimize="down + 1 / T", over={"T": (100.0, 1e5)})
    assert best.parameters["T"] == close(1e4, 1e-2)


def test_describe_shows_the_calendar_the_period_and_the_equations(run):
    shown = " ".join(run(SHIFTS, "describe", "--equations").out.split())
    assert "mend every 24" in shown
    assert "period 24" in shown
    assert "dP1/dt = (r[steps(time mod 24, 0: 1, dawn: 2)]/100)·P0(t)" in shown
    assert "mend, every 24, moves 0.75·P1(t) to state 0" in shown


def test_an_arc_that_changes_has_a_formula_and_no_rate():
    arcs = [own for _, _, own in asna.parse(SHIFTS).graph().to_networkx().edges(data=True)]
    assert [own["formula"] for own in arcs][1] == "0.75 every 24"
    assert not any("rate" in own for own in arcs)


@pytest.mark.parametrize(
    "text",
    [
        SHIFTS,
        AGEING,
        WAITS,
        "param pi = 3  state n = 0  event e rate pi + π * TIME when n < 1 -> n := 1  indicator x = E(n)",
    ],
)
def test_a_model_that_is_written_out_gives_the_same_values(run, folder, text):
    assert run(text, "convert", "-o", "copy.sam").status == 0
    original = asna.parse(text).solve([0.3, 30])
    copy = asna.load(folder / "copy.sam").solve([0.3, 30])
    assert all(copy[name] == close(original[name]) for name in original)


@pytest.mark.parametrize(
    "arguments",
    [("convert", "-o", "m.prism"), ("convert", "-o", "m.mtx"), ("formula",), ("trajectories", "--until", "not ok")],
)
def test_what_needs_constant_rates_refuses_by_name(run, arguments):
    outcome = run(SHIFTS, *arguments)
    assert outcome.status == 2
    assert "the event 'fail' reads the time" in outcome.err


def test_tables_go_to_prism_and_come_back(run, folder):
    text = """param r = [1, 3]  state n = 0 in 0..2
        event up rate r[n + 1] * sin(r[1]) when n < 2 -> n += 1
        event down rate steps(n, 0: 0, 1: 2, 2: 5) always -> n -= 1"""
    assert run(text, "convert", "-o", "m.prism").status == 0
    weights = np.cumprod([1, math.sin(1) / 2, 3 * math.sin(1) / 5])
    assert value(asna.load(folder / "m.prism"), "P(n = 2)") == close(weights[2] / weights.sum())


def test_cut_sets_have_probabilities_and_no_sequences(run):
    outcome = run(AGEING, "cutsets", "--time", "5000")
    assert f"{math.expm1(-1) ** 2:.7g}" in outcome.out
    assert "no sequences are given" in outcome.err


def test_the_default_times_follow_the_model():
    assert asna.parse(SHIFTS.replace("every 24", "rate 1")).solve().times.tolist() == [*range(6, 49, 6), INF]
    ageing = asna.parse(AGEING).solve()
    assert ageing.times[-1] < INF
    assert ageing["reliability"][0] > 0.99 > 0.1 > ageing["reliability"][-1]


@pytest.mark.slow
@pytest.mark.parametrize("text", [SHIFTS, AGEING, WAITS])
def test_the_report_is_written(run, folder, text):
    assert run(text, "report", "-o", "m.html").status == 0
    assert "<svg" in (folder / "m.html").read_text("utf-8")
