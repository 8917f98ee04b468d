"""A tree is an ordinary model: it can be written as rules, and no damage to its file gives a traceback."""

import random as randomness
import re
from contextlib import suppress

import pytest
from random_trees import random_dynamic_tree, random_static_tree
from support import EXAMPLES, close, seeds

import asna

WORDS = re.compile(r"[\w.]+|\s+|.")


@seeds(6)
@pytest.mark.parametrize("suffix", ["dft", "xml"])
def test_the_rules_of_a_tree_give_its_values(seed, suffix, tmp_path):
    path = tmp_path / f"tree.{suffix}"
    path.write_text(random_dynamic_tree(seed) if suffix == "dft" else random_static_tree(seed, 6)[0])
    asna.load(path).convert(tmp_path / "rules.sam")
    name = "unreliability" if suffix == "dft" else "probability"
    tree, rules = (asna.load(own).solve([1], only=name)[name] for own in (path, tmp_path / "rules.sam"))
    assert rules == close(tree)


def damaged(text, random):
    words = WORDS.findall(text)
    for _ in range(random.randint(1, 3)):
        place = random.randrange(len(words))
        stranger = random.choice(["", "0", "1e999", "-1", "9" * 30, "\0", "é", "=", ";", "<", '"'])
        words[place] = random.choice([stranger, random.choice(words), random.choice(words)])
    return "".join(words)


@pytest.mark.slow
@seeds(4)
@pytest.mark.parametrize("name", ["cooling.dft", "feedwater.xml"])
def test_a_damaged_file_is_solved_or_refused(seed, name, tmp_path):
    random = randomness.Random(seed)
    text = (EXAMPLES / name).read_text("utf-8")
    refusals = 0
    for _ in range(60):
        (tmp_path / name).write_text(damaged(text, random), "utf-8")
        refusals += 1
        with suppress(asna.AsnaError):
            model = asna.load(tmp_path / name)
            model.solve([10], only=model.indicators[-1] if name.endswith("xml") else "unavailability", budget=10_000)
            refusals -= 1
    assert 0 < refusals < 60


@pytest.mark.slow
def test_the_report_of_a_tree_shows_it_with_its_cut_sets_and_its_ranking(tmp_path):
    """B alone fails the tree, so its RAW is 1 / P(top) = 1 / 0.28."""
    asna.parse("toplevel T; T or A B; A prob=0.1; B prob=0.2;").report(tmp_path / "report.html", [1])
    page = (tmp_path / "report.html").read_text("utf-8")
    assert all(f">{heading}</h2>" in page for heading in ("Fault tree", "Cut sets", "Importance"))
    assert "3.571429" in page
