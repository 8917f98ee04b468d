"""The guess at the size of a graph, which decides when the search goes on in machine code."""

import asna
from asna.generation.forecast import forecast_of_states
from asna.generation.interpreter import Interpreter
from asna.generation.search import explore

COUNTERS = """
state n[3] = 0 in 0..1000
event up[i in 1..3] rate 1    when {room} -> n[i] := n[i] + 1
event down[i in 1..3] rate 1  when n[i] > 0 -> n[i] := n[i] - 1
"""


def forecast(room):
    automaton = asna.parse(COUNTERS.format(room=room))._analysis.automaton
    space = explore(automaton, depth=6)
    found = [space.vector(node) for node in range(len(space.states))]
    return forecast_of_states(Interpreter(automaton), found, steps=200)


def test_a_large_lattice_is_foreseen_to_be_large_and_no_larger_than_it_is():
    assert 41**3 / 6 < forecast("n[i] < 40") <= 41**3


def test_a_wide_declared_range_does_not_make_a_small_graph_seem_large():
    assert forecast("n[i] < 8") <= 9**3


def test_a_fault_that_the_walk_meets_is_left_to_the_search():
    assert forecast("1 / (30 - n[i]) > 0") <= 31**3
