"""The forecast that a graph passes the limit. It may miss a large graph, but must never accuse one that fits."""

import pytest
from random_models import random_model
from support import seeds

import asna
from asna.generation.census import is_surely_too_large
from asna.generation.search import explore
from asna.reduction.phases import expand_phases

LIMIT = 20_000_000

UNITS = """state up[{n}] = 1 in 0..1
    let out = sum(i in 1..{n}: 1 - up[i])
    event fail[i in 1..{n}] rate 1e-4  when up[i] = 1 -> up[i] := 0
    event mend[i in 1..{n}] rate 1 / out  when up[i] = 0 -> up[i] := 1 """
QUEUE = """state n = 0
    event arrive {timing}  when {room} -> n := {next}
    event serve rate 2  when n > 0 -> n := n - 1 """
TANDEM = """state q[3] = 0 in 0..{m}
    event arrive rate 1  when q[1] < {m} -> q[1] := q[1] + 1
    event move[i in 1..2] rate 2  when q[i] > 0 and q[i + 1] < {m} -> q[i] := q[i] - 1; q[i + 1] := q[i + 1] + 1
    event leave rate 2  when q[3] > 0 -> q[3] := q[3] - 1"""


def queue(timing="rate 1", room="true", next="n + 1"):
    return QUEUE.format(timing=timing, room=room, next=next)


def expanded(text):
    return expand_phases(asna.parse(text)._analysis.automaton)


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(UNITS.format(n=26), marks=pytest.mark.slow),
        UNITS.format(n=50),
        pytest.param(UNITS.format(n=100) + "failure out >= 9", marks=pytest.mark.slow),
        UNITS.format(n=40) + "failure any(k in 1..20: up[2 * k - 1] + up[2 * k] = 0)",
        queue(),
        queue(timing="after erlang(5, mean = 1)"),
        queue(timing="after weibull(shape = 2, scale = 1)"),
        queue(room="n < 1e9"),
        "state a = 0  state b = 0  event join rate 1  when a <= b -> a := a + 1  otherwise -> b := b + 1",
        "state q[2] = 0  state k = 1 in 1..2  event join rate 1  always -> q[k] := q[k] + 1; k := 3 - k",
        TANDEM.format(m=2000),
        "state flag = 0  state n = 0  event step rate 1  always -> n := n + 1; flag := 1 - flag",
    ],
)
def test_a_graph_far_beyond_the_limit_is_foreseen(text):
    assert is_surely_too_large(expanded(text), LIMIT)


@pytest.mark.parametrize(
    "text",
    [
        UNITS.format(n=24),
        UNITS.format(n=50) + "failure out >= 4",
        queue(room="n < 19000000"),
        queue(room="n <> 1234"),
        queue(room="n mod 1000 < 999"),
        queue(next="min(n + 1, 1234)"),
        queue(next="(n + 1) mod 1234"),
        queue(next="if n = 1234 then 0 else n + 1"),
        queue(timing="rate abs(1234 - n)"),
        queue() + "failure n = 1234",
        queue() + "event clear instant  when n = 1234 -> n := 0",
        TANDEM.format(m=270),
    ],
)
def test_a_graph_that_fits_is_not_accused(text):
    assert not is_surely_too_large(expanded(text), LIMIT)


@pytest.mark.slow
@seeds(20)
def test_no_random_graph_is_accused_at_a_limit_of_its_own_size(seed):
    automaton = expanded(random_model(seed)[0])
    assert not is_surely_too_large(automaton, len(explore(automaton).states))
