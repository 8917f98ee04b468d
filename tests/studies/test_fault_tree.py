"""The picture of a fault tree."""

import itertools
from xml.etree import ElementTree

import pytest

import asna
from asna.model.fault_trees import BasicEvent, FaultTree, Gate, GateKind
from asna.studies.fault_tree import files
from asna.studies.fault_tree.layout import Layout
from asna.studies.fault_tree.outline import Mark, outline_of
from asna.studies.fault_tree.symbols import symbol_of

PLANT = """toplevel "Plant"; "Plant" or "Pumps" "<b>$x$ & y"; "Pumps" 2of3 A B C; F fdep P A;
    A lambda=0.1; B lambda=0.2; C lambda=0.3; P lambda=0.01; "<b>$x$ & y" lambda=0.001;"""


def tree_of(inputs, **kinds):
    gates = {name: Gate(name, kinds.get(name, GateKind.OR), tuple(own)) for name, own in inputs.items()}
    events = {name: BasicEvent(name, name) for own in inputs.values() for name in own if name not in gates}
    return FaultTree("T", "T", gates, events, {})


def grid(gates, events):
    inputs = {f"g{k}": [f"e{k} {'long' * (j % 4)}{j}" for j in range(events)] for k in range(gates)}
    return tree_of({"T": list(inputs), **inputs})


def test_a_shared_gate_is_developed_once_where_it_stands_highest():
    outline = outline_of(tree_of({"T": "GS", "G": "Sa", "S": "ab"}))
    shared = [(item.level, item.symbol is Mark.TRANSFER) for item in outline.items if item.name == "S"]
    assert shared == [(1, False), (2, True)]
    assert outline.repeated_events() == {"a"}


def test_a_dependency_stands_beside_the_tree():
    outline = outline_of(tree_of({"T": "ab", "F": "pa"}, F=GateKind.DEPENDENCY))
    assert [root.name for root in outline.roots] == ["T", "F"]
    assert [child.role for child in outline.roots[1].children] == ["trigger", ""]


def test_a_restriction_is_drawn_though_its_parent_is_unused():
    outline = outline_of(tree_of({"T": "ab", "U": "Sc", "S": "ab"}, S=GateKind.SEQUENCE))
    assert [root.name for root in outline.roots] == ["T", "S"]


@pytest.mark.parametrize("kind", GateKind)
def test_every_gate_has_a_symbol(kind):
    assert symbol_of(Gate("G", kind, ("a", "b"), least=1)).shapes


@pytest.mark.parametrize(("gates", "is_downwards"), [(2, True), (8, False)])
def test_no_boxes_overlap(gates, is_downwards):
    layout = Layout(outline_of(grid(gates, 3)))
    assert layout.is_downwards is is_downwards
    for first, second in itertools.combinations(layout.outline.items, 2):
        if first.level == second.level:
            distance = abs(layout.centres[first] - layout.centres[second])
            assert 2 * distance > layout.extent(first)[0] + layout.extent(second)[0]


def test_a_large_tree_is_refused_with_a_depth_that_fits():
    tree = grid(20, 20)
    with pytest.raises(asna.LimitError, match=r"421 symbols.*--depth 1 "):
        files.picture(outline_of(tree), "", "svg")
    assert [item.symbol for item in outline_of(tree, 1).items[1:]] == [Mark.CUT] * 20


@pytest.mark.slow
def test_the_command_draws_every_format_and_keeps_text_as_text(cli, folder):
    (folder / "plant.dft").write_text(PLANT)
    for kind in files.FORMATS:
        assert cli("graph", "plant.dft", "--tree", "-o", f"plant.{kind}").status == 0
    texts = {node.text for node in ElementTree.parse(folder / "plant.svg").iter()}
    assert {"<b>$x$ & y", "2/3", "FDEP"} <= texts
    assert (folder / "plant.dot").read_text().count("->") == 7


def test_what_is_no_tree_or_no_picture_is_refused(cli, folder):
    (folder / "plant.dft").write_text(PLANT)
    assert "not read from a fault tree" in cli("graph", "bridge.sam", "--tree", "-o", "a.svg").err
    assert "draws no states" in cli("graph", "plant.dft", "--tree", "--merge-failed", "-o", "a.svg").err
    assert ".dot" in cli("graph", "plant.dft", "--tree", "-o", "a.csv").err
    with pytest.raises(asna.UsageError, match="depth"):
        asna.load("plant.dft").draw_tree("a.svg", depth=-1)


@pytest.mark.slow
def test_the_report_shows_the_tree_and_its_cut_sets(folder):
    (folder / "plant.dft").write_text(PLANT)
    asna.load("plant.dft").report("plant.html", 1)
    page = (folder / "plant.html").read_text("utf-8")
    assert '<figure class="tree">' in page
    assert "sum over 6 sets" in page
    assert "<b>$x$" not in page
