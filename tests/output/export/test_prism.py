"""A model written in PRISM's language has the same values, in Storm and when it is read again."""

import math

import pytest
from storm import in_storm
from support import EXAMPLES, INF, close, example

import asna

SCHEDULED = {"mission", "safety_function", "shifts"}
LARGE = {"waterworks"}
GENERAL = {"pump_station", "age_replacement", "cold_standby", "inspection", "restored_general", "storage_array"}
INSTANT = {"priority_queue", "sliding_redundancy"}
NOT_EXPORTED = GENERAL | INSTANT | SCHEDULED | LARGE
WALK = """param p = 0.5  param on = true  let half = p / 2  param q = half  state n = 1 in 0..2  state up[2] = true
event rise rate q when n < 2 and on -> n := n + 1; up[n] := not up[n]
event fall rate 1 when n > 0 -> with 0.25: n := 0 else: n := n - 1
"""


def read_back(model, folder):
    """The warnings, and the value of each property at T = 2."""
    warnings = model.convert(folder / "m.prism")
    has_time = "const double T;" in (folder / "m.props").read_text()
    again = asna.load(folder / "m.prism", {"T": 2} if has_time else {}, props=folder / "m.props")
    return warnings, {name: values[0] for name, values in again.solve([INF]).items()}


@pytest.mark.parametrize("name", sorted({path.stem for path in EXAMPLES.glob("*.sam")} - NOT_EXPORTED))
@pytest.mark.slow
def test_exported_examples_give_the_same_values_in_storm(name, tmp_path):
    model = example(name).with_indicators(moved="E(abs(" + " + ".join(numeric_components(example(name))) + "))")
    model.convert(tmp_path / "m.prism")
    found = in_storm(tmp_path / "m.prism", tmp_path / "m.props", "T=7")
    ours = model.solve([7, INF])
    expected = {key + tail: ours[key][k] for key in ours for k, tail in enumerate(("", "_long_run"))}
    assert found.keys() & expected.keys() >= {"moved", "moved_long_run"}
    parts = asna.load(tmp_path / "m.prism", props=tmp_path / "m.props", T=7).solve()
    for key, theirs in found.items():  # Storm's errors are absolute
        assert theirs == pytest.approx(expected.get(key, parts[key][0]), rel=1e-5, abs=1e-7), key


def numeric_components(model):
    return [
        name for name, initial in model.graph().states[0].items() if isinstance(initial, int) and "phase" not in name
    ]


@pytest.mark.parametrize("name", sorted(GENERAL | INSTANT))
def test_what_prism_lacks_is_refused(name, tmp_path):
    with pytest.raises(asna.UsageError, match=r"general laws|instant events"):
        example(name).convert(tmp_path / "m.prism")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "E(min(n, 1) + max(n) + abs(-n) + n mod 2 + n div 2 + floor(n / 2) + ceil(n / 2))",
        "E(sqrt(n) + exp(n) + (1 - exp(-n)) + ln(n + 1) + log10(n + 1) + p^n + binomial(n, 2) + 1e10)",
        "E(if n > 0 then up[n] else 0.5)",
        "P(if n > 0 then up[1] = up[2] else up[1] <> up[2])",
        "P(n > 0 until not up[2], 1, 3)",
        "P(n > 0 until not up[2], 1, inf)",
        "P(n = 2 before n = 0)",
        "1 - P(true until n = 2)",
        "total(n until n = 0)",
        "count(fall, n)",
        "at(throughput(rise), 2 * p)",
        "cdf(time_to(n = 2))",
    ],
)
def test_an_indicator_keeps_its_value(text, tmp_path):
    model = asna.parse(f"{WALK} indicator a = {text}")
    warnings, found = read_back(model, tmp_path)
    assert warnings == []
    assert found["a"] == close(model.solve([2])["a"][0])


def test_what_storm_cannot_read_is_written_as_its_complement_or_its_parts(tmp_path):
    model = asna.parse("""state x = 0  event e rate 1 when x = 0 -> x := 1
        indicator a = survival(time_to(x = 1))  indicator b = 1 - P(x = 0 until x = 1, 0, 3)
        indicator c = survival(time_to(x = 1), 1) / mean(time_to(x = 1))""")
    warnings, found = read_back(model, tmp_path)
    assert len(warnings) == 3
    assert found == close(
        {
            "a_complement": 1 - math.exp(-2),
            "a_complement_long_run": 1,
            "b_complement": 1 - math.exp(-3),
            "c_part1": math.exp(-1),
            "c_part2": 1,
        }
    )


@pytest.mark.parametrize("text", ["average(n)", "variance(time_to(n = 0))"])
def test_an_indicator_that_prism_lacks_is_left_out_with_a_warning(text, tmp_path):
    model = asna.parse(f"{WALK} indicator a = {text}  indicator b = P(n = 2 before n = 0)")
    [warning], found = read_back(model, tmp_path)
    assert warning.startswith("the indicator 'a' is left out")
    assert list(found) == ["b"]


@pytest.mark.parametrize(
    ("addition", "said"),
    [
        ("state wide = 0 in 0..2^40", "32 bits"),
        ("event e rate binomial(2, n) always -> skip", "no binomial"),
        ("event e rate cdf(uniform(0, 3), n) always -> skip", "a function of a law"),
    ],
)
def test_a_model_that_prism_cannot_express_is_refused(addition, said, tmp_path):
    with pytest.raises(asna.UsageError, match=said):
        asna.parse(WALK + addition).convert(tmp_path / "m.prism")
