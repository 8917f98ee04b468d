"""What the commands say of a model that is too large for its graph, and that the studies take it."""

import numpy as np
import pytest
from support import INF, close

import asna

PAIRS = """param λ = 0.01 ~ uniform(0.005, 0.015)  param μ = 0.09
    state up[40] = true
    let out = sum(i in 1..40: not up[i])
    event fail[i in 1..40] rate λ when up[i] -> up[i] := false
    event mend[i in 1..40] rate μ when not up[i] -> up[i] := true
    indicator working = P(all(k in 1..20: up[k] or up[20 + k]))
"""


def working(failure_rate=0.01, repair_rate=0.09):
    return (1 - (failure_rate / (failure_rate + repair_rate)) ** 2) ** 20


def test_the_json_gives_the_reductions_and_no_size_of_the_whole():
    data = asna.parse(PAIRS).solve(INF).to_dict()
    assert (data["states"], data["transitions"], data["solved_states"]) == (None, None, 2)
    assert data["reductions"] == ["40 independent parts are solved apart"]


def test_a_small_graph_is_solved_whole_and_keeps_its_size():
    data = asna.parse(PAIRS.replace("40", "4").replace("20", "2")).solve(INF).to_dict()
    assert data["states"] == 16
    assert "reductions" not in data


def test_whole_makes_no_reduction():
    with pytest.raises(asna.LimitError, match="more than 20,000,000 states"):
        asna.parse(PAIRS).solve(INF, whole=True)


def test_check_says_what_solve_can_do_without_the_graph():
    with pytest.raises(asna.LimitError, match="40 independent parts are solved apart"):
        asna.parse(PAIRS).check()


@pytest.mark.parametrize(
    ("repair", "words"),
    [
        ("rate μ * i / out", r"40 components are tied together by 'mend' \(through 'out'\)"),
        ("after erlang(2, mean = i) resample", "tied together by 'mend', whose clock every event restarts"),
    ],
)
def test_check_names_the_events_that_tie_a_model_together(repair, words):
    with pytest.raises(asna.LimitError, match=words):
        asna.parse(PAIRS.replace("rate μ", repair)).check(max_states=50_000)


@pytest.mark.slow
class TestStudies:
    def test_sweep(self):
        swept = asna.parse(PAIRS).sweep({"μ": [0.09, 1]}, INF)
        assert np.ravel(swept.indicators["working"].value) == close([working(), working(repair_rate=1)])

    def test_sensitivity(self):
        slope = -20 * 0.99**19 * 2 * 0.1 * 0.09 / 0.1**2
        found = asna.parse(PAIRS).sensitivity(INF, parameters="λ")
        assert found.derivatives["working"]["λ"].value == close([slope], rel=1e-6)

    def test_a_parameter_that_only_happens_to_equal_another_has_its_own_derivative(self):
        text = PAIRS.replace("rate λ", "rate (if i = 1 then own else λ)") + "param own = 0.01"
        found = asna.parse(text).sensitivity(INF, parameters="own")
        assert found.derivatives["working"]["own"].value == close([-(0.99**19) * 0.1 * 0.09 / 0.1**2], rel=1e-6)

    def test_optimize(self):
        best = asna.parse(PAIRS).optimize(over={"μ": (0.05, 0.2)}, maximize="working")
        assert best.parameters["μ"] == close(0.2, rel=1e-4)

    def test_uncertainty(self):
        found = asna.parse(PAIRS).uncertainty(INF, samples=16).to_dict()
        assert found["indicators"]["working"]["percentiles"]["50"] == close([working()], rel=0.01)

    def test_report(self, tmp_path):
        asna.parse(PAIRS.replace("~ uniform(0.005, 0.015)", "")).report(tmp_path / "report.html", [10, INF])
        assert "40 independent parts are solved apart" in (tmp_path / "report.html").read_text("utf-8")
