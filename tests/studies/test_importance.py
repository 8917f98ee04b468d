"""The importance of parts, against closed forms and against enumeration in fractions."""

import csv
import io
import json
import math
import pickle
import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from click.testing import CliRunner
from support import EXAMPLES, INF, close, example, reached, seeds

import asna
from asna.cli import studies
from asna.solvers.structure import cofactors

MEASURES = ("birnbaum", "fussell_vesely", "raw", "rrw")


def mended(*odds):
    """In the long run, x[i] is down with these odds."""
    events = [f"event fail{i} rate {own} when not x[{i}] -> x[{i}] := true" for i, own in enumerate(odds, 1)]
    return f"""state x[{len(odds)}] = false
        event mend[i in 1..{len(odds)}] rate 1 when x[i] -> x[i] := false
        """ + "\n".join(events)


def tree(tmp_path, text):
    path = tmp_path / "tree.dft"
    path.write_text(text)
    return asna.load(path)


def measures(study, name, k=0):
    return [getattr(study, measure)[name].value[k] for measure in MEASURES]


def defined(top, if_up, if_down):
    return [if_down - if_up, 1 - if_up / top, if_down / top, top / if_up if if_up else INF]


def random_logic(draw, count, depth, is_coherent):
    """As text, and as a function of the parts' states."""
    if depth == 0:
        i = draw.randrange(count)
        return f"x[{i + 1}]", lambda x: x[i]
    texts, tests = zip(*(random_logic(draw, count, depth - 1, is_coherent) for _ in range(3)), strict=True)
    gates = [
        ("({} and {})", lambda a, b, c: a and b),
        ("({} or {})", lambda a, b, c: a or b),
        ("({} + {} + {} >= 2)", lambda a, b, c: a + b + c >= 2),
        ("({} and not {})", lambda a, b, c: a and not b),
        ("({} + {} + {} = 1)", lambda a, b, c: a + b + c == 1),
    ]
    form, gate = draw.choice(gates[:3] if is_coherent else gates)
    return form.format(*texts), lambda x: gate(*(test(x) for test in tests))


def enumerated(holds, chances):
    states = filter(holds, product((False, True), repeat=len(chances)))
    return sum(math.prod(q if down else 1 - q for q, down in zip(chances, x, strict=True)) for x in states)


@seeds(12)
@pytest.mark.parametrize("is_coherent", [True, False])
def test_random_logic_has_the_measures_of_its_enumeration_within_the_errors(seed, is_coherent):
    draw = random.Random(seed)
    odds = [f"{draw.randint(1, 9)}e-{draw.choice([0, 1, 2, 9, 20])}" for _ in range(6)]
    chances = [Fraction(own) / (1 + Fraction(own)) for own in odds]
    text, holds = random_logic(draw, len(odds), 3, is_coherent)
    study = reached(lambda: asna.parse(mended(*odds)).importance(when=text))
    top = enumerated(holds, chances)
    assert study.top.value == close([float(top)], rel=1e-13)
    assert not (is_coherent and study.misses)
    for name in study.birnbaum if top else ():
        i = int(name[2]) - 1
        given = [enumerated(holds, [*chances[:i], own, *chances[i + 1 :]]) for own in (0, 1)]
        for measure, expected in zip(MEASURES, defined(top, *given), strict=True):
            found = getattr(study, measure)[name]
            assert found.value[0] == expected or abs(Fraction(found.value[0]) - expected) <= found.error[0]
            assert not is_coherent or found.value[0] == close(float(expected), rel=1e-12)


def test_a_tiny_birnbaum_beside_a_likely_top_keeps_its_digits():
    study = asna.parse(mended("1", "2e-30", "1")).importance(when="x[1] and x[2] or x[3]")
    assert study.top.value == close([0.5])
    assert measures(study, "x[1]") == close([1e-30, 1e-30, 1, 1], rel=1e-13)
    assert study.birnbaum["x[1]"].error[0] < 1e-43
    assert study.birnbaum["x[1]"].error_kind == "bound"


def test_a_tiny_probability_without_the_part_keeps_its_digits():
    study = asna.parse(mended("1", "1e-40")).importance(when="x[1] or x[2]")
    assert study.rrw["x[1]"].value == close([5e39], rel=1e-13)


def test_what_underflows_is_not_passed_as_an_exact_infinity():
    model = asna.parse(mended("1", "1e-200", "1e-200"))
    with pytest.raises(asna.ToleranceError, match=r"the RRW of 'x\[1\]' has no sure digit"):
        model.importance(when="x[1] or x[2] and x[3]")


def test_effects_that_cancel_give_zero_with_an_absolute_error():
    study = asna.parse(mended("0.25", "1")).importance(when="x[1] + x[2] = 1")
    assert measures(study, "x[1]") == close([0, 0, 1, 1])
    assert 0 < study.birnbaum["x[1]"].error[0] < 1e-13
    assert study.birnbaum["x[2]"].value == close([0.6])


def test_a_part_that_only_averts_the_condition_is_negative_and_remarked_on():
    study = asna.parse(mended("1", "0.25")).importance(when="x[1] and not x[2]")
    assert measures(study, "x[2]") == close([-0.5, -0.25, 0, 0.8])
    assert "'x[2]' can only make the condition false" in study.warnings[0]


def test_k_out_of_n_has_the_binomial_birnbaum():
    model = asna.parse("state x[60] = false  event fail[i in 1..60] rate 0.01 when not x[i] -> x[i] := true")
    study = model.importance(1, when="sum(i in 1..60: x[i]) >= 30")
    q = -math.expm1(-0.01)
    expected = math.comb(59, 29) * q**29 * (1 - q) ** 30
    assert [own.value[0] for own in study.birnbaum.values()] == close([expected] * 60, rel=1e-11)


def test_the_failure_criterion_is_the_default_and_times_keep_their_order(monkeypatch):
    monkeypatch.setattr(cofactors, "_MOST_VALUES", 1)  # one time in each turn
    study = example("bridge").importance([100, 0, 10, 100])
    for k, time in enumerate(study.times):
        q1, q2, _, q4, q5 = (-math.expm1(-0.001 * i * time) for i in range(1, 6))
        if_up = 1 - (1 - q1 * q2) * (1 - q4 * q5)
        if_down = (q1 + q4 - q1 * q4) * (q2 + q5 - q2 * q5)
        assert study.birnbaum["up[3]"].value[k] == close(if_down - if_up)
    assert np.isnan(study.raw["up[3]"].value[1])
    assert list(study.raw)[-1] == "up[3]"


def test_the_default_times_are_the_long_run_only_if_it_tells_something():
    assert asna.parse(mended("1", "2")).importance(when="x[1] and x[2]").times.tolist() == [INF]
    assert np.isfinite(example("bridge").importance().times).all()


@pytest.mark.parametrize("criterion", ["x[1] or x[2]", "x[1] + x[2] >= 1"])
def test_mended_parts_in_series_are_ranked_by_their_first_failures(criterion):
    study = asna.parse(f"{mended('0.1', '0.3')}  failure {criterion}").importance(2)
    assert measures(study, "x[1]") == close(defined(-math.expm1(-0.8), -math.expm1(-0.6), 1))
    assert study.probabilities["x[1]"].value == close([-math.expm1(-0.2)])


def test_a_part_may_have_hidden_states_and_general_laws():
    model = asna.parse("""state pump = new in {new, worn, broken}  state valve = true
        event wear rate 1 when pump = new -> pump := worn
        event give_way rate 1 when pump = worn -> pump := broken
        event stick after weibull(shape = 2, scale = 3) when valve -> valve := false""")
    study = model.importance(1, when="pump = broken and not valve")
    assert study.birnbaum["valve"].value == close([1 - 2 / math.e])
    assert study.birnbaum["pump"].value == close([-math.expm1(-1 / 9)])


def test_a_part_that_cannot_fail_still_has_its_birnbaum():
    study = asna.parse(mended("0", "1")).importance(when="x[1] or x[2]")
    assert measures(study, "x[1]") == close([0.5, 0, 2, 1])


def test_a_part_with_no_failed_state_in_reach_is_left_out_with_a_warning():
    text = mended("1") + "\nstate n = 0 in 0..5  event go rate 1 when n = 0 -> n := 1"
    study = asna.parse(text).importance(1, when="x[1] or n = 5")
    assert list(study.birnbaum) == ["x[1]"]
    assert study.warnings == ["not ranked, as no failed state can be reached: 'n'"]


TESTED = """state x[2] = false
    event fail[i in 1..2] rate 0.1 when not x[i] -> x[i] := true
    event test[i in 1..2] after deterministic(5) always -> x[i] := false"""
SHARED = mended("1", "1") + "\nevent shock rate 1 always -> x[1] := true; x[2] := true"
GRADED = mended("1") + "\nstate n = 0 in 0..2  event go rate 1 when n < 2 -> n := n + 1"


@pytest.mark.parametrize(
    ("text", "when", "cause"),
    [
        (SHARED, "x[1] and x[2]", r"'x\[1\]' and 'x\[2\]' are not independent, as the event 'shock'"),
        (GRADED, "n + x[1] >= 2", "'n' has more than two states for the condition, which tells apart 0, 1, 2"),
        (GRADED, "n = 2", "reads only 'n', which takes 3 values"),
        (mended("1", "1") + "\nfailure x[1] and x[2]", None, r"'x\[1\]' is mended"),
        (mended("1", "1") + "\nfailure x[1]", "x[1] or x[2]", "a failure criterion other than the condition"),
        (mended("1", "1"), None, "no failure criterion"),
        (mended("1", "1"), "true", "no component that changes"),
        (TESTED, "x[1] and x[2]", "long-run averages do not multiply"),
    ],
)
def test_what_has_no_independent_parts_of_two_states_is_refused(text, when, cause):
    with pytest.raises(asna.UsageError, match=cause):
        asna.parse(text).importance(INF, when=when)


def test_the_choice_of_a_method_is_refused_where_it_would_have_no_effect():
    with pytest.raises(asna.UsageError, match="serve only trees"):
        example("bridge").importance(1, method="simulate")


def test_a_product_diagram_that_is_too_large_is_a_limit(monkeypatch):
    monkeypatch.setattr(cofactors, "_MOST_PAIRS", 1)
    with pytest.raises(asna.LimitError, match="too large"):
        example("bridge").importance(1)


STATIC = """toplevel "top"; "top" or "no power" "both"; "both" and "A-1" "B"; "link" fdep "T" "B";
    "no power" lambda=0; "A-1" prob=0.25; "B" lambda=0.5; "T" lambda=0.2;"""
SPARE = 'toplevel "top"; "top" or "S" "C"; "S" csp "A" "B"; "A" lambda=1; "B" lambda=2 dorm=0; "C" lambda=0.1;'


@pytest.mark.parametrize("whole", [False, True])
def test_a_tree_has_its_basic_events_for_parts(tmp_path, whole):
    study = tree(tmp_path, STATIC).importance(1, whole=whole)
    either = -math.expm1(-0.7)
    assert list(study.birnbaum) == ["A-1", "B", "T", "no power"]
    assert measures(study, "A-1") == close(defined(either / 4, 0, either))
    assert measures(study, "T") == close(defined(either / 4, -math.expm1(-0.5) / 4, 1 / 4))
    assert measures(study, "no power") == close(defined(either / 4, either / 4, 1))
    assert study.probabilities["B"].value == close([-math.expm1(-0.5)])
    assert study.to_dict()["method"] == ("solving again" if whole else "decision diagram")


def test_a_tree_with_repair_is_ranked_by_unavailability(tmp_path):
    study = tree(tmp_path, 'toplevel "t"; "t" and "A" "B"; "A" lambda=1 repair=3; "B" lambda=1 repair=1;').importance()
    assert study.times.tolist() == [INF]
    assert measures(study, "A") == close([0.5, 1, 4, INF])


def spare_measures(time):
    def top(spare_survival, rate=0.1):
        return 1 - spare_survival * math.exp(-rate * time)

    survival = 2 * math.exp(-time) - math.exp(-2 * time)
    return {
        "A": defined(top(survival), top(1), top(math.exp(-2 * time))),
        "B": defined(top(survival), top(1), top(math.exp(-time))),
        "C": defined(top(survival), top(survival, rate=0), 1),
    }


def test_a_dynamic_tree_is_solved_again_for_each_event(tmp_path):
    study = tree(tmp_path, SPARE).importance(1)
    for name, expected in spare_measures(1).items():
        assert measures(study, name) == close(expected)
    assert "solved again for each event" in study.to_text()


def test_a_dynamic_tree_may_be_solved_again_by_its_parts(tmp_path):
    study = tree(tmp_path, SPARE).importance([2, 1], max_states=4)
    for name, expected in spare_measures(1).items():
        assert measures(study, name, k=1) == close(expected)


def test_events_that_share_an_inspection_are_solved_again(tmp_path):
    model = tree(tmp_path, 'toplevel "t"; "t" and "A" "B"; "I" 1insp2 "A" "B"; "A" lambda=1; "B" lambda=1;')
    study = model.importance(INF)
    # The time since the last inspection is exponential with the rate 2.
    assert measures(study, "A") == close(defined(1 - 2 * 2 / 3 + 2 / 4, 0, 1 / 3))
    assert "since 'A' and 'B' are not independent" in study.to_text()


def test_the_last_child_of_a_priority_gate_does_no_harm_by_failing_first(tmp_path):
    study = tree(tmp_path, 'toplevel "t"; "t" pand "A" "B"; "A" lambda=1; "B" lambda=1;').importance(1)
    q = -math.expm1(-1)
    assert measures(study, "A") == close(defined(q**2 / 2, 0, q))
    assert measures(study, "B") == close([0, 1, 0, INF])


def test_a_difference_that_is_lost_shows_its_error_or_misses_the_tolerance(tmp_path):
    model = tree(tmp_path, SPARE.replace("lambda=0.1", "lambda=1e-20"))
    lost = model.importance(1).fussell_vesely["C"]
    assert lost.value[0] == 0
    assert 1e-20 < lost.error[0] < 1e-8
    with pytest.raises(asna.ToleranceError, match="the Fussell–Vesely of 'C' has no sure digit"):
        model.importance(1, tolerance=1e-14)


def test_json_and_csv_hold_every_value_with_its_error():
    study = pickle.loads(pickle.dumps(asna.parse(mended("1", "0.25")).importance(when="x[1] and x[2]")))
    data = json.loads(study.to_text("json"))
    part = data["importance"]["x[1]"]
    assert part["birnbaum"] == close([0.2])
    assert part["rrw"] == ["inf"]
    assert list(part["errors"]) == [*MEASURES, "probability"]
    assert data["top"]["values"] == close([0.1])
    _, row = csv.DictReader(io.StringIO(study.to_text("csv")))
    assert float(row["raw"]) == close(2)
    assert float(row["birnbaum error"]) == part["errors"]["birnbaum"][0]


def test_the_command_prints_the_ranking():
    arguments = [str(EXAMPLES / "bridge.sam"), "--time", "100", "--when", "paths = 0", "--format", "json"]
    printed = CliRunner().invoke(studies.importance, arguments).stdout
    assert next(iter(json.loads(printed)["importance"])) == "up[4]"


@pytest.mark.slow
@pytest.mark.parametrize("when", ["x[1] and x[2] or x[3]", "x[1] and not x[2] and x[3]", "x[1] and not x[1] and x[2]"])
def test_the_plot_has_a_panel_for_each_measure(when, tmp_path):
    study = asna.parse(mended("1", "2e-30", "1")).importance(when=when)
    assert len(study.plot().axes) == len(MEASURES)
    study.plot(tmp_path / "ranking.png")
