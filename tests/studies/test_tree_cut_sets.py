"""The cut sets of fault trees, against enumeration and closed forms."""

import itertools
import math
import pickle
import random
from collections import Counter

import pytest
from support import INF, close, seeds

import asna

SIZE = 6
PUMPS = """toplevel "Plant"; "Plant" or "Pumps" "main valve"; "Pumps" and "A" "B";
    "A" lambda=0.1 {0}; "B" lambda=0.2 {0}; "main valve" lambda=0.001 {0};"""
SPARE = """toplevel "Plant"; "Plant" or "Pumps" "main valve"; "Pumps" csp "A" "B";
    "A" lambda=0.1 {0}; "B" lambda=0.1 dorm=0 {0}; "main valve" lambda=0.001 {0};"""
RULES = {
    "and": all,
    "or": any,
    "atleast": lambda inputs: sum(inputs) >= 2,
    "xor": lambda inputs: sum(inputs) % 2 == 1,
    "nor": lambda inputs: not any(inputs),
}


@pytest.fixture
def load(folder):
    def from_text(text):
        path = folder / ("tree.xml" if text.startswith("<") else "tree.dft")
        path.write_text(text, "utf-8")
        return asna.load(path)

    return from_text


def open_psa(gates, chances):
    text = '<opsa-mef><define-fault-tree name="tree">'
    for name, (kind, inputs) in gates.items():
        least = ' min="2"' if kind == "atleast" else ""
        listed = "".join(f'<{"gate" if own in gates else "basic-event"} name="{own}"/>' for own in inputs)
        text += f'<define-gate name="{name}"><{kind}{least}>{listed}</{kind}></define-gate>'
    for name, chance in chances.items():
        text += f'<define-basic-event name="{name}"><float value="{chance}"/></define-basic-event>'
    return text + "</define-fault-tree></opsa-mef>"


def random_tree(seed):
    """Each gate is an input of the next, and the last is the top."""
    draw = random.Random(seed)
    chances = {f"e-{k}": draw.randint(1, 99) / 100 for k in range(SIZE)}
    kinds = list(RULES) if seed % 2 else ["and", "or", "atleast"]
    gates = {}
    for number in range(5):
        kind = draw.choice(kinds)
        last = list(gates)[-1:] or ["e-0"]
        others = [name for name in [*chances, *gates] if name not in last]
        gates[f"g{number}"] = (kind, last + draw.sample(others, 1 if kind == "xor" else 2))
    return gates, chances


def solutions_of(gates, events):
    for order in range(len(events) + 1):
        for occurred in map(frozenset, itertools.combinations(events, order)):
            values = {name: name in occurred for name in events}
            for name, (kind, inputs) in gates.items():
                values[name] = RULES[kind]([values[own] for own in inputs])
            if values[name]:
                yield occurred


def probabilities(study):
    return {frozenset(own.members): own.probability.value[0] for own in study.sets}


@seeds(16)
def test_random_static_trees_have_the_sets_of_enumeration(seed, load):
    gates, chances = random_tree(seed)
    solutions = list(solutions_of(gates, chances))
    model = load(open_psa(gates, chances))
    if not solutions:
        with pytest.raises(asna.UsageError, match="cannot occur"):
            model.cutsets(1)
        return
    minimal = [own for own in solutions if not any(other < own for other in solutions)]
    products = {own: math.prod(map(chances.get, own)) for own in minimal}
    top = sum(math.prod(p if name in own else 1 - p for name, p in chances.items()) for own in solutions)
    is_coherent = all(own | {name} in solutions for own in solutions for name in chances)
    study = model.cutsets(1)

    assert probabilities(study) == close(products)
    assert list(probabilities(study).values()) == close(sorted(products.values(), reverse=True))
    assert study.count_by_order == Counter(map(len, minimal))
    assert study.probability.value == close([top])
    assert study.to_dict()["sum_of_products"] == close([sum(products.values())])
    assert study.to_dict()["coherent"] is is_coherent
    assert ("not coherent" in study.to_text()) is not is_coherent


def test_the_top_event_stops_no_basic_event(load):
    study = load(PUMPS.format("")).cutsets(10)
    pumps = math.expm1(-1) * math.expm1(-2)
    valve = -math.expm1(-0.01)
    assert [own.members for own in study.sets] == [{"A": [True], "B": [True]}, {"main valve": [True]}]
    assert list(probabilities(study).values()) == close([pumps, valve])
    assert study.sets[0].share.value == close([pumps / (pumps + valve)])
    assert study.unreliability.value == close([pumps + valve - pumps * valve])
    assert "product of its events' probabilities" in study.to_text()
    assert pickle.loads(pickle.dumps(study)).count == 2


def test_a_repaired_tree_is_ranked_in_the_long_run(load):
    study = load(PUMPS.format("repair=1")).cutsets([0.001, INF])
    assert [list(own.members) for own in study.sets] == [["A", "B"], ["main valve"]]
    assert study.sets[0].probability.value[1] == close(0.1 / 1.1 * 0.2 / 1.2)
    with pytest.raises(asna.UsageError, match="no unreliability"):
        _ = study.unreliability


@pytest.mark.slow
def test_all_sets_are_counted_and_the_most_probable_listed(load, monkeypatch):
    monkeypatch.setattr("asna.studies.cut_sets.trees.MOST_SETS", 13)
    gates = {f"g{k}": ("or", [f"a{k}", f"b{k}"]) for k in range(12)}
    chances = {f"{letter}{k}": chance for k in range(12) for letter, chance in (("a", 0.001), ("b", 0.1))}
    study = load(open_psa({**gates, "top": ("and", list(gates))}, chances)).cutsets(1)
    assert study.count == study.to_dict()["count"] == 2**12
    assert [own.probability.value[0] * 1e12 for own in study.sets] == close([1] + [0.01] * 12)
    assert "13 most probable of 4,096" in study.to_text()
    assert len(study.to_text("csv").splitlines()) == 1 + 13


def test_a_trigger_is_a_member_in_place_of_its_dependents(load):
    text = "toplevel T; T and A B; F fdep P A B; A lambda=1; B lambda=1; P lambda=0.5;"
    expected = {frozenset("AB"): math.expm1(-1) ** 2, frozenset("P"): -math.expm1(-0.5)}
    assert probabilities(load(text).cutsets(1)) == close(expected)


def test_events_with_a_common_inspection_are_warned_of(load):
    study = load("toplevel T; T and A B; I 2insp4 A B; A lambda=1; B lambda=1;").cutsets(1)
    assert any("depend on each other" in warning for warning in study.warnings)


@pytest.mark.slow
def test_the_long_run_multiplies_averages_and_says_so(load):
    tested = "".join(f'<float value="{value}"/>' for value in (1e-4, 1000, 1000)) + "<system-mission-time/>"
    text = open_psa({"top": ("and", ["a", "b"])}, {"a": 0.5, "b": 0.25})
    study = load(text.replace('<float value="0.5"/>', f"<periodic-test>{tested}</periodic-test>")).cutsets(INF)
    assert study.sets[0].probability.value == close([0.25 * (1 + math.expm1(-0.1) / 0.1)])
    assert any("averages over time" in warning for warning in study.warnings)


def test_nothing_of_a_static_tree_can_be_ignored(load):
    with pytest.raises(asna.UsageError, match="none can be ignored"):
        load(PUMPS.format("")).cutsets(1, ignore="A")


@pytest.mark.parametrize(("repair", "indicator"), [("", "unreliability"), ("repair=1", "unavailability")])
def test_the_sets_of_a_dynamic_tree_add_up_to_its_top_event(repair, indicator, load):
    model = load(SPARE.format(repair))
    study = model.cutsets(10)
    assert set(probabilities(study)) == {frozenset("AB"), frozenset(["main valve"])}
    assert [sum(probabilities(study).values())] == close(model.solve(10, only=indicator)[indicator].tolist())
    assert "A, B" in study.to_text()


def test_a_dynamic_tree_past_the_limit_is_refused(load):
    text = "toplevel T; T pand A B; A lambda=1; B lambda=1;"
    with pytest.raises(asna.LimitError, match="dynamic tree come from its whole graph"):
        load(text).cutsets(1, max_states=2)


@pytest.mark.slow
def test_the_command_needs_no_condition_and_draws(cli, folder):
    (folder / "tree.xml").write_text(open_psa({"top": ("and", ["a", "b"])}, {"a": 0.5, "b": 0.25}))
    data = cli("cutsets", "tree.xml", "--format", "json", "--plot", "sets.svg").json
    assert data["count_by_order"] == {"2": 1}
    assert data["cut_sets"][0]["members"] == ["a", "b"]
    assert "0.125" in (folder / "sets.svg").read_text()
