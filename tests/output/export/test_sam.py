"""A model written out in the model language has the same values when it is read again."""

import pytest
from support import EXAMPLES, ROOT, close, example

import asna

CELL = ROOT / "tests/models/cell.prism"
PROPS = ROOT / "tests/models/cell.props"


def test_translation_to_sam_keeps_the_values(tmp_path):
    model = asna.load(CELL, props=PROPS, N=3, T=1)
    model.convert(tmp_path / "cell.sam")
    copy = asna.load(tmp_path / "cell.sam").solve()
    for name, values in model.solve().items():
        assert copy[name] == close(values)


@pytest.mark.parametrize(
    "name", sorted({path.stem for path in EXAMPLES.glob("*.sam")} - {"storage_array", "waterworks"})
)
@pytest.mark.slow
def test_an_example_keeps_its_graph(name, tmp_path):
    model = example(name)
    model.convert(tmp_path / "m.sam")
    again = asna.load(tmp_path / "m.sam")
    assert again.indicators == model.indicators
    assert arcs(again) == close(arcs(model), 1e-12)


def test_a_quote_in_a_description_stays_a_quote(tmp_path):
    asna.parse(r'param d = 5 "a 5\" pipe"  state x = 0').convert(tmp_path / "m.sam")
    assert asna.load(tmp_path / "m.sam").describe().tables["Parameters"][0]["meaning"] == 'a 5" pipe'


@pytest.mark.parametrize("sign", ["=", "<>"])
def test_a_branch_on_a_named_value_that_was_just_set_can_be_read_again(tmp_path, sign):
    model = asna.parse(f"""state m = r in {{p, r}}  state x = 0
        event e rate 1 always -> if m = r then (m := p; if m {sign} r then x := 1)""")
    model.convert(tmp_path / "m.sam")
    assert asna.load(tmp_path / "m.sam").graph().states[1] == {"m": "p", "x": int(sign == "<>")}


def arcs(model):
    """The total rate between each pair of states. An arc of a general clock counts as 1."""
    rates = {}
    for source, target, rate in model.graph().to_networkx().edges(data="rate", default=1):
        rates[source, target] = rates.get((source, target), 0) + rate
    return rates


@pytest.mark.parametrize(
    ("text", "start", "said"),
    [
        ("state q[2] = 0", {"q[1]": 1}, "start with different values"),
        ("event e[i in 1..2] after uniform(0, i) always -> skip  indicator a = count(e)", {}, "laws of their own"),
    ],
)
def test_what_a_model_file_cannot_say_is_refused(text, start, said, tmp_path):
    with pytest.raises(asna.UsageError, match=said):
        asna.parse(text).with_start(start).convert(tmp_path / "m.sam")


def test_phases_are_not_written_out_where_their_steps_would_restart_a_general_clock():
    model = asna.parse("""state s = 0
        event first after deterministic(1) resample  when s = 0 -> s := 1
        event other after erlang(2, rate = 2)  when s = 0 -> s := 2""")
    with pytest.raises(asna.UsageError, match="would restart the clock of 'first'"):
        model.expanded()
