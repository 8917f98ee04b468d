"""Galileo trees mean what closed forms and Storm say."""

import math

import numpy as np
import pytest
from random_trees import random_dynamic_tree
from references import explore, stationary
from scipy import stats
from scipy.linalg import expm
from storm import tree_in_storm
from support import INF, close, seeds, value

import asna

F = -math.expm1(-1)  # that an event of the rate 1 has occurred by the time 1
EVENTS = "A lambda=1; B lambda=1; C lambda=1;"


def tree(text):
    return asna.parse(f"toplevel T; {text}")


def unreliability(text, time=1):
    return value(tree(text), "unreliability", time)


@pytest.mark.slow
@seeds(25)
def test_random_dynamic_trees_agree_with_storm(seed, tmp_path):
    path = tmp_path / "tree.dft"
    path.write_text(random_dynamic_tree(seed))
    model = asna.load(path)
    ours = model.solve([1.5], only="unreliability")
    assert model.solve([1.5], only="unreliability", whole=True)["unreliability"] == close(ours["unreliability"])
    if not any("other tools" in warning for warning in ours.warnings):
        assert tree_in_storm(path, 1.5) == pytest.approx([ours["unreliability"][0]] * 2, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("gates", "expected"),
    [
        ("T and A B;", F**2),
        ("T or A B;", 1 - (1 - F) ** 2),
        ("T 2of3 A B C;", stats.binom(3, F).sf(1)),
        ("T vot1 A;", F),
        ("T pand A B C;", F**3 / 6),
        ("T por A B;", -math.expm1(-2) / 2),
        ("T and A B; S seq A B;", stats.gamma(2).cdf(1)),
        ("T seq A B C;", stats.gamma(3).cdf(1)),
        ("T and A B; M mutex A B;", 0),
        ("T or A; M mutex A B;", -math.expm1(-2) / 2),
        ("T and A B; D fdep C A B;", F + (1 - F) * F**2),
        ("T and A B D; D fdep C A B;", F + (1 - F) * F**2),
        ("T and A B; D pdep=0.25 C A B;", F / 4 + (1 - F / 4) * F**2),
        ("T or A; D fdep B A; E fdep C B; G fdep A C;", -math.expm1(-3)),
    ],
)
def test_each_gate_has_its_closed_form(gates, expected):
    assert unreliability(gates + EVENTS) == close(expected)


@pytest.mark.parametrize(("kind", "expected"), [("pand", 2 / 3), ("pand<", 1 / 3), ("por", 2 / 3), ("por-excl", 1 / 3)])
def test_children_that_fail_together_are_in_order_unless_the_gate_is_strict(kind, expected):
    assert unreliability(f"T {kind} X Y; X or A C; Y or B C; {EVENTS}", INF) == close(expected)


def test_a_dependency_fails_its_dependents_at_once_and_says_that_tools_differ():
    result = tree(f"T pand A B; D fdep B A; {EVENTS}").solve(INF, only="unreliability")
    assert result["unreliability"] == close([1])
    assert "other tools let the trigger fail first" in result.warnings[0]


@pytest.mark.parametrize("dormancy", [0, 0.5, 1])
def test_a_spare_fails_more_slowly_until_it_is_used(dormancy):
    assert value(tree(f"T csp A S; A lambda=1; S lambda=1 dorm={dormancy};"), "mttf") == close(1 + 1 / (1 + dormancy))


def test_a_cold_spare_without_its_dormancy_gets_a_warning():
    assert "has no dorm=" in tree(f"T csp A B; {EVENTS}").solve(1).warnings[0]


def test_the_first_gate_to_need_a_shared_spare_takes_it():
    text = "T or X Y; X csp A S; Y csp B S; A lambda=1; B lambda=1; S lambda=1 dorm=0;"
    assert value(tree(text), "mttf") == close(1 / 2 + 1 / 2)
    assert value(tree(text.replace("T or X Y", "T or X")), "mttf") == close(1 + 1 / 2)


def test_a_whole_module_is_dormant_with_the_spares_in_it():
    text = "T csp A M; M csp B C; A lambda=1; B lambda=1 dorm=0; C lambda=1 dorm=0;"
    assert unreliability(text) == close(stats.gamma(3).cdf(1))


@pytest.mark.parametrize(
    ("law", "expected"),
    [("prob=0.2", 0.2), ("lambda=2 phases=3", stats.gamma(3, scale=0.5).cdf(1)), ("lambda=4 res=0.75", F)],
)
def test_the_laws_of_a_basic_event(law, expected):
    assert unreliability(f"T {law};") == close(expected)


def test_with_repair_the_first_failure_stands_beside_the_unavailability():
    result = tree("T and A B; A lambda=1 repair=3; B lambda=1 repair=3;").solve(INF)
    assert (result["unavailability"], result["mttf"]) == (close([1 / 16]), close([3]))


def test_a_repaired_pand_follows_the_order_of_the_latest_failures():
    assert value(tree("T pand A B; A lambda=1 repair=3; B lambda=2 repair=5;"), "unavailability") == close(
        2 / 7 / 4 * 5 / 8
    )


def test_a_repaired_primary_frees_the_shared_spare():
    def moves(queue):
        """The primaries that are down, with the user of the spare first."""
        for unit, rate in (("A", 1), ("B", 2)):
            yield (3, queue.replace(unit, "")) if unit in queue else (rate, queue + unit)

    states, generator = explore("", moves)
    text = "T or X; X csp A S; Y csp B S; A lambda=1 repair=3; B lambda=2 repair=3; S lambda=0 dorm=0;"
    assert value(tree(text), "unavailability") == close(stationary(generator)[states.index("BA")])


@pytest.mark.parametrize(("interval", "expected"), [(1, 1 / 9), (2, 1 / 5)])
def test_an_inspection_renews_from_the_phase_that_it_can_see(interval, expected):
    assert value(tree(f"T lambda=1 phases=2 interval={interval}; I 1insp2 T;"), "unavailability") == close(expected)


def test_a_large_tree_is_solved_by_its_parts():
    modules = [f"M{k} csp A{k} S{k}; A{k} lambda={k}; S{k} lambda={k} dorm=0;" for k in range(1, 41)]
    result = tree(f"T and {' '.join(f'M{k}' for k in range(1, 41))}; {' '.join(modules)}").solve(
        [0.01], only="unreliability"
    )
    assert result["unreliability"] == close([stats.gamma(2).cdf(0.01 * np.arange(1, 41)).prod()])


def test_gates_that_share_without_end_are_visited_once():
    """Written out, the top event would have 2^60 operations."""
    ladder = [f"L{k} or L{k + 1} R{k + 1} A{k}; R{k} and L{k + 1} R{k + 1}; A{k} lambda=0.01;" for k in range(60)]
    text = f"T or L0; {' '.join(ladder)} L60 lambda=0.2; R60 lambda=0.2;"
    assert unreliability(text) == close(F)
    assert value(tree(text), "unreliability", 1, method="simulate", tolerance=0.05) == close(F, 0.05)


@pytest.mark.parametrize(
    "text",
    [
        'toplevel "T";\r\n"T" AND "pump A" "if";\r\n"pump A" Lambda = 1.0E0;\r\n"if" lambda=1;;',
        "// a remark\ntoplevel T; /* another;\n */ T and A B; A lambda=1,0 cov=1 repl=1; B lambda=+1 prob=0;",
        "toplevel “T”; “T” and “1” “насос”; “1” lambda=1; “насос” lambda=1;",
        'toplevel "T"; "T" and "a-b" "a_b"; "a-b" lambda=1; "a_b" lambda=1;',
    ],
)
def test_a_tree_as_people_write_it(text, tmp_path):
    (tmp_path / "tree.dft").write_bytes(text.encode("utf-8-sig"))
    assert value(asna.load(tmp_path / "tree.dft"), "unreliability", 1) == close(F**2)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("T and A Bee;", "'Bee' is not defined"),
        ("T and A X; X or B T;", "cycle: . → . → ."),
        ("T nand A B;", "the kind 'nand' are not read"),
        ("T 2of3 A B;", "does not fit the 2 children"),
        ("T and;", "too few children"),
        ("T and A B X lambda=1;", "semicolon"),
        ("T lambda=-1;", "not negative"),
        ("T prob=1.5;", "from 0 to 1"),
        ("T lambda=1 shape=2;", "shape=2 is not read"),
        ("T lambda=1 cov=0.5;", "cov=0.5 is not read"),
        ("T dorm=1;", "no law of failure"),
        ("T or A; A lambda=2;", "already defined on line 1"),
        ("T or A; S seq A T;", "no basic event with a rate"),
        ("T or A; M mutex A B; D fdep C A;", "also a dependent"),
        ("T or A; D pdep=0.5 R A; R lambda=1 repair=1;", "is repaired"),
        ("param x;", "parametric trees are not read"),
        ('T and "A;', "cannot be read"),
        ("T and A B", "does not end"),
    ],
)
def test_a_slip_is_an_error_with_its_line(line, words):
    with pytest.raises(asna.ModelError, match=words) as caught:
        asna.parse(f"toplevel T; {EVENTS}\n{line}")
    assert caught.value.problems[0].place.line == 2


@pytest.mark.parametrize("name", ["guard", "self", "probability"])
def test_any_word_may_name_an_event(name):
    assert unreliability(f"T or {name}; {name} lambda=1;") == close(F)


def test_a_spare_may_depend_on_a_gate_that_shares_it():
    """H fails with its spare once B has, or if G has found that spare taken."""

    def moves(state):
        out, user = state
        for name in {"A", "B", "S"} - out if not (out >= {"A", "B"} or out >= {"B", "S"}) else ():
            if name != "S" or user:
                yield 1, (out | {name}, True)

    states, generator = explore((frozenset(), False), moves)
    expected = expm(generator)[0] @ [out >= {"A", "B"} or out >= {"B", "S"} for out, _ in states]
    assert unreliability(f"T wsp B S; G wsp A S; D fdep G S; S lambda=1 dorm=0; {EVENTS}") == close(expected)


def test_an_event_that_waits_for_its_own_gate_gets_a_warning():
    assert "of which it is a part" in tree(f"T and A B; S seq T A; {EVENTS}").solve(1).warnings[0]
