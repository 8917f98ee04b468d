import math

import numpy as np
import pytest
from support import INF, assert_within_errors, close, reached

import asna
from asna.solvers.estimate import Estimate

ONCE = "state done = 0  event e after {law}  when done = 0 -> done := 1"


def test_approximation_states_its_order_and_covers_its_misfit():
    model = asna.parse(ONCE.format(law="weibull(shape = 2, scale = 10)") + " indicator left = P(done = 0)")
    result = reached(lambda: model.solve([3, 10, 20], phases=8))
    assert "8 phases" in result.warnings[0]
    assert (abs(result["left"] - np.exp(-((result.times / 10) ** 2))) <= result.errors["left"]).all()


WATCHDOG = """state w = run in {run, done, late}  state armed = 0 in 0..1
    event job after deterministic(10)  when w = run -> w := done
    event arm rate 1000  when armed = 0 and w = run -> armed := 1
    event watchdog after deterministic(10)  when w = run and armed = 1 -> w := late
    indicator asked = P(w = late before w = done)"""
BESIDE_A_CLOCK = """state a = 0 in 0..1  state b = 0 in 0..2
    event ea after {law}  when a = 0 and b <= 2 -> a := 1
    event go rate 1  when b = 0 -> b := 1
    event eb after gamma(shape = 2, mean = 1)  when b = 1 -> b := 2
    indicator asked = P(a = {a})"""
PAIR = """state up[2] = 1
    event fail[i in 1..2] after {life}  when up[i] = 1 -> up[i] := 0
    event mend[i in 1..2] after {repair}  when up[i] = 0 -> up[i] := 1
    indicator asked = P(up[1] + up[2] = 0)"""


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "phases"])
@pytest.mark.parametrize(
    ("model", "time", "truth"),
    [
        (WATCHDOG, INF, 0),
        (BESIDE_A_CLOCK.format(law="weibull(shape = 1.02, scale = 1e8)", a=1), 1, -np.expm1(-(1e-8**1.02))),
        (BESIDE_A_CLOCK.format(law="weibull(shape = 0.7, scale = 1e9)", a=1), 1, -np.expm1(-(1e-9**0.7))),
        (BESIDE_A_CLOCK.format(law="weibull(shape = 1.02, scale = 1)", a=0), 60, np.exp(-(60**1.02))),
    ],
    ids=["tie", "head", "steep head", "tail"],
)
def test_phases_that_stand_still_do_not_pass_for_right(model, time, truth, method):
    result = reached(lambda: asna.parse(model).solve([time], method=method, budget=1))
    assert_within_errors(result, "asked", [truth])


@pytest.mark.slow
def test_a_rare_value_that_the_far_ends_of_the_laws_do_not_decide_is_answered():
    model = asna.parse(PAIR.format(life="weibull(shape = 2, scale = 1e4)", repair="gamma(shape = 2.5, mean = 5)"))
    result = model.solve([INF], budget=1, tolerance=0.03, whole=True)
    assert "phases" in result.methods["asked"]
    assert_within_errors(result, "asked", [(5 / (5 + 1e4 * math.gamma(1.5))) ** 2])


def test_general_laws_that_are_phase_type_are_expanded_exactly():
    model = asna.parse(PAIR.format(life="gamma(shape = 3, mean = 1e6)", repair="weibull(shape = 1, scale = 5)"))
    result = model.solve([INF])
    assert result["asked"] == close([(5 / (5 + 1e6)) ** 2])
    assert not result.warnings


@pytest.mark.slow
def test_methods_that_disagree_are_reported_and_both_covered(monkeypatch):
    def contrary(self, questions):
        return dict.fromkeys(questions, Estimate(np.array([0.5]), np.array([0.02]), "simulation, 99% confidence"))

    monkeypatch.setattr("asna.evaluation.simulation.engine.SimulationEngine.answer", contrary)
    model = asna.parse(BESIDE_A_CLOCK.format(law="weibull(shape = 2, scale = 1)", a=0))
    with pytest.raises(asna.ToleranceError) as caught:
        model.solve([1])
    result = caught.value.result
    assert_within_errors(result, "asked", [0.5])
    assert_within_errors(result, "asked", [math.exp(-1)])
    assert any("disagree" in warning for warning in result.warnings)


def test_state_probabilities_with_phases_say_whose_they_are():
    model = asna.parse(ONCE.format(law="weibull(shape = 2, scale = 10)"))
    assert any("model with phases" in warning for warning in model.solve([5], phases=8, states=True).warnings)
