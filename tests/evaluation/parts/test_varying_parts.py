"""The reductions give what the whole graph gives, also where rates change and events are scheduled."""

import random as randomness

import numpy as np
import pytest
from random_systems import assert_as_whole
from scipy import integrate
from support import INF, close, seeds

import asna
from asna.evaluation.reduced import routes

pytestmark = pytest.mark.usefixtures("always_reduced")

FAILURES = ["{r}", "{r} * steps(time mod 4, 0: 0.1, 1: 2)", "{r} * (1 + cos(pi * time))"]
REPAIRS = [
    "event mend# rate {r} when u# = 1 -> u# := 0",
    "event mend# every 2 from {first} when u# = 1 -> with 0.8: u# := 0 else: skip",
    "event mend# every 4 when u# = 1 -> u# := 2  event end# after erlang(2, mean = {r}) when u# = 2 -> u# := 0",
    "event mend# every 2 when u# = 1 -> u# := 2  event end# every 2 when u# = 2 -> with 0.5: u# := 0 else: skip",
    "",
]
CONDITIONS = ["u1 > 0 and u2 > 0", "u1 > 0 and (u2 > 0 or u3 > 0)", "(u1 > 0) + (u2 > 0) + (u3 > 0) >= 2"]
INDICATORS = [
    "P(down)",
    "average(down)",
    "count(fail1, down)",
    "mean(stay(down))",
    "survival(time_to(down))",
    "E(u1 + u3)",
]


def random_plant(seed):
    random = randomness.Random(seed)
    units = []
    for _ in range(3):
        numbers = {"r": round(random.uniform(0.2, 1.5), 1), "first": random.choice([0, 0.5, 2])}
        unit = f"state u# = 0 in 0..2  event fail# rate {random.choice(FAILURES)} when u# = 0 -> u# := 1  "
        units.append(
            units[-1] if units and random.random() < 0.4 else (unit + random.choice(REPAIRS)).format(**numbers)
        )
    lines = ["period 4", *(unit.replace("#", str(k)) for k, unit in enumerate(units, 1))]
    lines.append(f"let down = {random.choice(CONDITIONS)}")
    lines += [f"indicator x{k} = {own}" for k, own in enumerate(random.sample(INDICATORS, 3))]
    return "\n".join([*lines, random.choice(["", "", "", "failure down", "failure u2 = 2"])])


@pytest.mark.slow
@seeds(12)
def test_random_plants_agree_with_the_whole_graph(seed, monkeypatch):
    if seed % 4:  # parts are then preferred to one reduced graph
        monkeypatch.setattr(routes, "_MODEST_STATES", 0)
    assert_as_whole(random_plant(seed), times=[0, 0.7, 6, INF])


def bank(count, repair):
    return f"""state up[{count}] = true  let down = any(i in 1..{count // 2}: not up[2 * i - 1] and not up[2 * i])
        event fail[i in 1..{count}] rate 0.01 when up[i] -> up[i] := false
        event mend[i in 1..{count}] {repair} when not up[i] -> up[i] := true
    """


def test_forty_units_that_are_tested_in_turn_are_averaged_together():
    model = asna.parse(bank(40, "every 10 from 5 + 5 * (i mod 2)") + "indicator pfd = P(down)")

    def down(age):
        return 1 - (1 - np.expm1(-0.01 * age) * np.expm1(-0.01 * (age + 5))) ** 20

    result = model.solve([13, INF])
    assert result["pfd"] == close([down(3), integrate.quad(down, 0, 5)[0] / 5])
    assert result.solved_states == 4


def test_forty_ageing_units_have_the_life_of_their_structure():
    text = bank(40, "rate 0").replace("rate 0.01", "rate time * (1 + i mod 2)") + "failure down"

    def survival(time):
        return (1 - np.expm1(-time * time / 2) * np.expm1(-time * time)) ** 20

    result = asna.parse(text).solve([0.5])
    assert result["reliability"] == close([survival(0.5)], 1e-6)
    assert result["mttf"] == close([integrate.quad(survival, 0, 5)[0]], 1e-6)


def test_without_a_period_no_average_stands_for_a_limit():
    model = asna.parse(bank(40, "rate 1 + i mod 3 + sin(time)") + "indicator pfd = P(down)")
    result = model.solve([1, INF])
    assert result["pfd"][0] > 0
    assert np.isnan(result["pfd"][1])
    assert "no limit; declare a period" in result.warnings[0]


@pytest.mark.parametrize(("second", "expected"), [("every 1", 1 / 2), ("every 1 from 2", 0), ("every 2", 1 / 4)])
def test_parts_that_take_several_periods_to_repeat_stay_in_step(second, expected):
    text = f"""state a = false  state b = false  indicator both = P(a and b)
        event turn_a every 1 always -> a := not a
        event turn_b {second} always -> b := not b"""
    result = asna.parse(text).solve(INF)
    assert result.reductions == ["2 independent parts are solved apart"]
    assert result["both"] == close([expected])


def test_like_units_with_a_crew_that_works_by_day_are_counted():
    text = """period 4  state up[5] = 1 in 0..1  let out = sum(i in 1..5: 1 - up[i])
        event fail[i in 1..5] rate 0.2 when up[i] = 1 -> up[i] := 0
        event mend[i in 1..5] rate steps(time mod 4, 0: 3, 2: 0) / out when up[i] = 0 -> up[i] := 1
        indicator two = P(out >= 2)"""
    assert any("counted" in words for words in assert_as_whole(text))
