"""The generator against a plain search in Python, and the compiled back end against the interpreter."""

from types import SimpleNamespace

import numpy as np
import pytest
from random_models import random_model
from references import explore, stationary
from scipy.linalg import expm
from support import INF, close, example, seeds, value

import asna
from asna.generation import search


@pytest.mark.slow
@seeds(25)
def test_random_models_match_a_plain_reference(seed, back_end):
    text, moves = random_model(seed)
    states, generator = explore((0, 1, 2), moves)
    model = asna.parse(text + "\nindicator mean = E(x * y + z)")
    graph, result = model.graph(), model.solve([0.3, 2, INF])
    assert [tuple(state.values()) for state in graph.states] == states
    assert graph.generator.toarray() == pytest.approx(generator, abs=1e-13)
    expected = np.array([expm(generator * time)[0] for time in (0.3, 2, 1e6)])
    assert result.probabilities == pytest.approx(expected, abs=1e-8)
    assert result["mean"] == pytest.approx(expected @ [x * y + z for x, y, z in states], rel=1e-7, abs=1e-8)


def test_a_state_may_be_wider_than_64_bits(back_end):
    model = asna.parse("""state v[40] = 0 in 0..1000  state k = 1
        event set rate k  when k <= 40 -> v[k] := 1000 - k; k := k + 1""")
    assert len(model.graph().states) == 41
    assert model.graph().states[-1]["v[40]"] == 960
    assert value(model, "mean(time_to(v[40] > 0))") == close(sum(1 / k for k in range(1, 41)))


def test_components_without_a_range_outgrow_their_fields(back_end):
    model = asna.parse("state x = 1  state y = 0  event grow rate 1  when x < 2^60 -> x := 2 * x; y := y - x div 4")
    assert model.graph().states[-1] == {"x": 2**60, "y": 1 - 2**59}


@pytest.mark.slow
def test_a_chain_may_be_a_million_states_deep():
    line = "state n = 0  event step rate 2  when n < 1000000 -> n := n + 1"
    assert value(line, "variance(time_to(n = 1000000))", tolerance=1e-2) == close(250_000, 1e-2)
    assert value(line, "mean(time_to(n = 1000000))") == close(500_000)


@pytest.mark.slow
def test_runaway_model_names_what_grows():
    model = asna.parse("state flag = 0  state queue = 0  event e rate 1 always -> queue := queue + 1; flag := 1 - flag")
    with pytest.raises(asna.LimitError, match=r"'queue' keeps growing.*--max-states"):
        model.graph(max_states=50_000)


def test_fault_names_state_and_shortest_path(back_end):
    model = asna.parse("""state n = 0 in 0..9
        event slow rate 1  when n < 9 -> n := n + 1
        event leap rate 1  when n mod 4 = 0 -> n := n + 4""")
    with pytest.raises(asna.ModelError, match=r"(?s)<model>:3:.*would become 12.*\(n = 8\).*leap ×2"):
        model.graph()


def test_networkx_graph_is_labelled():
    graph = example("two_units").graph().to_networkx()
    assert graph.nodes[2]["vector"] == {"down": 2}
    assert graph.nodes[2]["failed"]
    assert graph.edges[0, 1, 0] == {"event": "fail", "situation": "1", "formula": "2·λ", "rate": 0.02}


def test_depth_does_not_count_instant_events():
    states = example("priority_queue").graph(depth=1).states
    assert [state["server"] for state in states] == ["idle", "on_urgent", "on_routine"]


def test_an_instant_cycle_that_can_be_left_is_summed_out():
    model = asna.parse("""state s = 0
        event go rate 2  when s = 0 -> s := 1
        event retry instant weight 3  when s = 1 -> skip
        event good instant weight 0.75  when s = 1 -> s := 2
        event bad instant weight 0.25  when s = 1 -> s := 3
        event back  when s = 2 rate 1 -> s := 0  when s = 3 rate 0.1 -> s := 0""")
    chances = stationary(np.array([[-2, 1.5, 0.5], [1, -1, 0], [0.1, 0, -0.1]]))
    assert len(model.graph().states) == 3
    assert value(model, "P(s = 3)") == close(chances[2])
    assert value(model, "throughput(retry)") == close(3 * 2 * chances[0])


def test_a_shared_let_is_computed_only_where_it_is_needed(back_end):
    text = """state up[20] = 1 in 0..1
        let out = sum(i in 1..20: 1 - up[i])
        let share = 1 / sum(i in 1..20: 1 - up[i])
        let has_room = sum(i in 1..20: up[i]) > 18
        event fail[i in 1..20] rate 0.1  when up[i] = 1 and has_room -> up[i] := 0
        event mend[i in 1..20] rate share  when up[i] = 0 -> up[i] := 1"""
    assert value(text, "P(out = 2)") == close(3.8 / (1 + 2 + 3.8))
    with pytest.raises(asna.ModelError, match="division by zero"):
        asna.parse(text.replace("when up[i] = 0", "always")).graph()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("event e rate n - 1  always -> skip", "the rate is -1"),
        ("event e instant weight n - 1  when n = 0 -> n := 1", "the weight is -1"),
        ("event e rate 1  always -> with n - 0.5: skip  else: n := 1", "a probability is -0.5"),
        ("event e rate 1  always -> with 0.5 + n: skip  with 0.25: n := 1", "sum to 0.75"),
        ("event e after uniform(1, 2)  when n = 0 -> skip  when n < 1 -> skip", "both hold when the event occurs"),
        ("event e instant  always -> n := 1 - n", "time cannot pass: the instant events 'e'"),
        ("state a = on in {on, off}  state b = lost in {lost, on}  event e rate 1  always -> a := b", "become lost"),
    ],
)
def test_a_wrong_rule_is_reported_alike_by_both_back_ends(events, message, back_end):
    with pytest.raises(asna.ModelError, match=message):
        asna.parse(f"state n = 0\n{events}").graph()


def test_a_long_path_is_shown_by_its_ends():
    model = asna.parse("""state n = 0 in 0..100
        event even rate 1  when n mod 2 = 0 -> n := n + 1
        event odd rate 1  when n mod 2 = 1 -> n := n + 1""")
    with pytest.raises(asna.ModelError, match=r"reached by: even → odd .* … 76 more … .* odd\n"):
        model.graph()


def test_a_search_stops_before_the_memory_runs_out(monkeypatch):
    monkeypatch.setattr(search, "INTERPRETED_WORK", 0)
    monkeypatch.setattr("asna.generation.native.search._UNCHECKED_BYTES", 0)
    monkeypatch.setattr("psutil.virtual_memory", lambda: SimpleNamespace(available=10**6))
    with pytest.raises(asna.LimitError, match="memory is running out"):
        asna.parse("state n = 0  event e rate 1  always -> n := n + 1").graph(max_states=100_000)
