"""Which methods are tried, in which order, follows from the rules and the request alone."""

import pytest
from support import INF, close

import asna
from asna.evaluation import methods, solving
from asna.evaluation.methods import Method
from asna.evaluation.plan import Plan, Step
from asna.evaluation.solution import METHODS, Request
from asna.solvers.estimate import NotApplicable


def unit(repair_law):
    """Up for 10 on average, and down for the mean of this law."""
    return asna.parse(f"""
        state up = 1 in 0..1
        event fail rate 0.1 when up = 1 -> up := 0
        event repair after {repair_law} when up = 0 -> up := 1
        indicator available = P(up = 1)
        indicator failures = throughput(fail)
    """)._analysis


def methods_tried(repair_law, **options):
    return [step.method.name for step in unit(repair_law).plan(Request(**options)).steps]


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        ("erlang(3, mean = 2)", ["Markov", "simulation"]),
        ("deterministic(2)", ["renewal", "simulation"]),
        ("weibull(shape = 2, scale = 2)", ["renewal", "simulation", "phases after simulation"]),
        ("gamma(shape = 3, mean = 2)", ["renewal", "exact phases", "simulation", "phases after simulation"]),
    ],
)
def test_exact_methods_come_before_rough_ones(law, expected):
    assert methods_tried(law) == expected


def test_state_probabilities_are_never_left_to_simulation():
    assert methods_tried("erlang(3, mean = 2)", states=True) == ["Markov"]
    assert methods_tried("deterministic(2)", states=True) == ["renewal", "phases"]


@pytest.mark.parametrize(
    ("method", "expected"), [("phases", "phases"), ("renewal", "semi-Markov"), ("simulate", "simulation")]
)
def test_a_method_asked_for_by_name_is_the_only_one(method, expected):
    assert methods_tried("deterministic(2)", method=method) == [expected]


def test_an_order_of_phases_implies_their_method():
    assert methods_tried("deterministic(2)", phases=8) == ["phases"]


def test_phases_for_phase_type_laws_are_the_markov_method():
    assert methods_tried("erlang(3, mean = 2)", method="phases") == ["Markov"]


@pytest.mark.parametrize("method", METHODS)
def test_every_step_gives_its_reason(method):
    steps = unit("gamma(shape = 3, mean = 2)").plan(Request(method=method)).steps
    assert steps
    assert all(step.reason for step in steps)


def test_the_plan_holds_only_the_indicators_asked_for():
    plan = unit("deterministic(2)").plan(Request(only=("failures",)))
    assert [indicator.name for indicator in plan.indicators] == ["failures"]


def test_a_plan_prints_its_steps_with_their_reductions():
    lines = str(unit("erlang(3, mean = 2)").plan(Request())).splitlines()
    assert lines[:2] == ["1. Markov: every law is exponential or phase-type", "   with phases for repair"]
    assert lines[2].startswith("2. simulation: ")


def test_planning_needs_no_graph():
    endless = asna.parse("state n = 0  event arrive rate 1 always -> n := n + 1  indicator size = E(n)")._analysis
    assert endless.plan(Request()).steps[0].method is methods.MARKOV
    assert endless.space is None


def test_truncation_is_planned_where_the_ranges_allow_more_states_than_the_limit():
    assert methods_tried("erlang(3, mean = 2)", max_states=5)[-3:] == ["Markov", "truncation", "simulation"]


@pytest.mark.parametrize("options", [{"whole": True}, {"states": True}, {"method": "phases"}, {"method": "renewal"}])
def test_the_whole_graph_or_a_method_by_name_means_no_truncation(options):
    assert "truncation" not in methods_tried("erlang(3, mean = 2)", max_states=5, **options)


def refusing(task, max_states):
    raise NotApplicable("it is only a test")


def too_large(task, max_states):
    raise asna.LimitError("too large")


def solved_by(monkeypatch, *steps):
    monkeypatch.setattr(solving, "make_plan", lambda automaton, indicators, request: Plan(tuple(indicators), steps))
    return unit("erlang(3, mean = 2)").solve(Request(times=(INF,)))


def test_what_one_step_refuses_goes_to_the_next_with_a_warning(monkeypatch):
    first = Step(Method("new", refusing), "to be refused")
    solution = solved_by(monkeypatch, first, Step(methods.MARKOV, "next", is_last_resort=True))
    assert solution.indicators["available"].estimate.value[0] == close(10 / 12)
    assert solution.warnings == ["no exact method applies to all indicators: it is only a test"]


def test_a_step_is_not_started_once_all_is_answered(monkeypatch):
    solution = solved_by(monkeypatch, Step(methods.MARKOV, "first"), Step(Method("new", too_large), "never"))
    assert solution.indicators["failures"].estimate.value[0] == close(1 / 12)


def test_a_limit_ends_the_run_unless_the_step_may_be_too_large(monkeypatch):
    method = Method("new", too_large)
    with pytest.raises(asna.LimitError):
        solved_by(monkeypatch, Step(method, "must fit"), Step(methods.MARKOV, "next"))
    solution = solved_by(monkeypatch, Step(method, "may not", may_be_too_large=True), Step(methods.MARKOV, "next"))
    assert solution.misses == []


def test_when_every_step_refuses_the_last_reason_is_given(monkeypatch):
    with pytest.raises(asna.UsageError, match="does not apply to this model: it is only a test"):
        solved_by(monkeypatch, Step(Method("new", refusing), "to be refused"))
