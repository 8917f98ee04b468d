import pytest
from support import example

import asna


def test_the_sizes_count_classes_failures_and_instant_states():
    check = asna.parse("""state n = 0
        event start rate 1 when n = 0 -> n := 1
        event choose instant when n = 1 -> with 0.5: n := 2 else: n := 3
        event swing rate 1 when n = 3 -> n := 4  when n = 4 -> n := 3
        failure n = 2""").check()
    assert (check.states, check.transitions) == (4, 4)
    assert (check.closed_classes, check.failure_states, check.instant_states) == (2, 1, 1)
    assert "instant states    1       eliminated" in check.to_text()


@pytest.mark.parametrize(
    ("name", "methods", "steps"),
    [
        ("two_units", ["phases", "renewal", "simulate"], ["Markov", "simulation"]),
        ("storage_array", ["phases", "simulate"], ["renewal", "reductions", "simulation"]),
    ],
)
def test_the_methods_that_apply_and_the_plan_are_given(name, methods, steps):
    check = example(name).check()
    assert check.methods == methods
    assert [step["method"] for step in check.to_dict()["plan"]] == steps
    assert check.plan.startswith(f"1. {steps[0]}: ")
    assert check.plan in check.to_text()


def test_the_plan_names_its_reductions():
    first_step = example("restored_erlang").check().to_dict()["plan"][0]
    assert first_step["reductions"] == ["phases for fail, mend"]


def test_phases_do_not_apply_to_a_model_that_reads_elapsed():
    model = asna.parse("state x = 0  event e after uniform(0, 1) when x = 0 -> with elapsed: x := 1 else: x := 2")
    assert model.check().methods == ["renewal", "simulate"]


@pytest.mark.parametrize(
    ("slip", "said"),
    [
        ("event idle rate 1 when n = 5 -> n := 0", "'idle' never holds"),
        ("event idle rate n when n = 0 -> n := 1", "holds only where its rate is 0"),
        ("event idle rate 1 when n = 1 -> n := 0  failure n = 1", "or in failure states"),
        ("event stray rate 1 when n = 1 -> n := 2", "state (n = 2) is a dead end"),
        ("event stray[i in 2..13] rate 1 when n = 1 -> n := i", "and 2 more dead ends"),
        ("failure n = 2", "no failure state can be reached"),
        ("state still = 0", "'still' never changes"),
        ("param spare = 1", "'spare' is never used"),
    ],
)
def test_a_likely_slip_is_warned_of(slip, said):
    sound = "state n = 0  event swing rate 1  when n = 0 -> n := 1  when n = 1 -> n := 0\n"
    assert asna.parse(sound).check().warnings == []
    assert any(said in warning for warning in asna.parse(sound + slip).check().warnings)
