"""Every exact reduction gives what the whole graph gives, and none is made that would not."""

import pytest
from random_systems import assert_as_whole, random_racks, random_system
from support import INF, close, seeds

import asna
from asna.evaluation.reduced import routes

pytestmark = pytest.mark.usefixtures("always_reduced")

PAIR = """
state a = 0 in 0..1  state b = 0 in 0..1  state c = 0 in 0..1
event fail_a rate 0.3 when a = 0 -> a := 1
event mend_a rate 2   when a = 1 -> a := 0
event fail_b rate 0.4 when b = 0 -> b := 1
indicator both = P(a = 1 and b = 1)
"""


@pytest.mark.slow
@seeds(40)
@pytest.mark.parametrize("draw", [random_system, random_racks])
def test_random_systems_agree_with_the_whole_graph(draw, seed, monkeypatch):
    if seed % 2:  # parts are then preferred to one reduced graph
        monkeypatch.setattr(routes, "_MODEST_STATES", 0)
    assert_as_whole(draw(seed))


def test_units_that_share_nothing_are_solved_apart():
    assert assert_as_whole(PAIR + "event mend_b rate 1 when b = 1 -> b := 0") == [
        "2 independent parts are solved apart"
    ]


@pytest.mark.parametrize(
    "tie",
    [
        "let speed = 1 + a  event mend_b rate speed when b = 1 -> b := 0",
        "event mend_b rate 1 when b = 1 -> with 0.5 + a / 4: b := 0  else: skip",
        "event mend_b rate 1 when b = 1 -> b := a",
        "event mend_b instant when b = 1 and a = 0 -> b := 0",
        "event mend_b after erlang(2, mean = 1) resample when b = 1 -> b := 0",
        "event mend_b rate 1 when b = 1 and c = 0 -> b := 0  event copy rate 5 always -> c := a",
        """state speed[2] = 1 in 1..2  event mend_b rate speed[a + 1] when b = 1 -> b := 0
           event boost rate 1 always -> speed[2] := 3 - speed[2]""",
    ],
    ids=["let", "probability", "value", "instant", "resample", "third component", "computed index"],
)
def test_a_hidden_dependence_keeps_units_together(tie):
    assert not any("independent" in words for words in assert_as_whole(PAIR + tie))


def test_a_failure_criterion_on_one_part_stops_the_other():
    text = PAIR + "failure b = 1  indicator frozen = P(a = 1)  indicator failures = count(fail_a)"
    assert_as_whole(text, times=[0, 0.7, 6])
    # a is frozen at an exponential time of rate 0.4.
    assert asna.parse(text).solve(INF, only="frozen")["frozen"] == close([0.3 / (0.3 + 2 + 0.4)])


@pytest.mark.parametrize(
    "switched_off", ["param β = 0  event shock rate β always -> a := 1; b := 1", "event e rate 1 when 1 > 2 -> a := b"]
)
def test_an_event_that_cannot_occur_ties_nothing(switched_off):
    assert assert_as_whole(PAIR + switched_off) == ["2 independent parts are solved apart"]


def test_a_component_that_never_changes_ties_nothing():
    text = PAIR.replace("rate 0.3", "rate 0.3 + c").replace("rate 0.4", "rate 0.4 * (1 + c)")
    assert assert_as_whole(text) == ["2 independent parts are solved apart"]


def test_a_goal_that_holds_only_in_an_instant_state_does_not_stop_the_search():
    text = """state n = 0 in 0..9
        event up rate 1 when n < 8 -> n := n + 1
        event skip_two instant when n = 2 -> n := 3
        indicator x = mean(time_to(n = 2 or n = 5))"""
    assert assert_as_whole(text) == ["the search stops at the goal"]
    assert asna.parse(text).solve()["x"] == close([4])


def test_what_an_indicator_does_not_need_may_be_endless():
    model = asna.parse(PAIR + "state failures = 0  event note rate 1 when a = 1 -> failures := failures + 1")
    result = model.with_indicators(x="P(a = 1)").solve(INF, only="x")
    assert result["x"] == close([0.3 / 2.3])
    assert (result.reductions, result.solved_states) == (["only 1 of 3 components are needed"], 2)
