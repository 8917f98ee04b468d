"""A part that has no exact solution is truncated or simulated by itself, and joined with the others."""

import math

import pytest
from support import INF, assert_within_errors, close

import asna

pytestmark = pytest.mark.slow

UNITS = """state up[20] = true
    event fail[i in 1..20] rate 0.1 when up[i] -> up[i] := false
    event mend[i in 1..20] rate 0.9 when not up[i] -> up[i] := true
"""
LOADS = [0.1 * i for i in range(1, 7)]
QUEUES = """state n[6] = 0
    event come[i in 1..6] rate 0.1 * i always -> n[i] := n[i] + 1
    event go[i in 1..6] rate 1 when n[i] > 0 -> n[i] := n[i] - 1
"""


def test_endless_queues_are_truncated_one_by_one():
    model = asna.parse(UNITS + QUEUES).with_indicators(
        jobs="E(sum(i in 1..6: n[i]) + sum(i in 1..20: not up[i]))",
        jammed="P(all(i in 1..6: n[i] >= 10) and all(i in 1..20: up[i]))",
    )
    result = model.solve(INF)
    assert_within_errors(result, "jobs", [sum(load / (1 - load) for load in LOADS) + 2], slack=1e-14)
    assert_within_errors(result, "jammed", [math.prod(LOADS) ** 10 * 0.9**20], slack=1e-13)
    assert result.error_kinds["jammed"] == "bound"


def test_an_unstable_queue_among_the_parts_is_refused():
    model = asna.parse(UNITS + QUEUES.replace("0.1 * i", "0.2 * i")).with_indicators(x="P(n[6] = 0 and up[1])")
    with pytest.raises(asna.LimitError):
        model.solve(INF)


def test_a_part_with_concurrent_general_clocks_is_simulated():
    """Two lines with lognormal calls lose the share given by Erlang's formula: 0.5 / 2.5."""
    lines = """state a = false  state b = false
        event call rate 1 when not a -> a := true  when a and not b -> b := true
        event end_a after lognormal(mean = 1, variance = 1) when a -> a := false
        event end_b after lognormal(mean = 1, variance = 1) when b -> b := false
        indicator x = P(a and b and all(i in 1..20: not up[i]))"""
    result = asna.parse(UNITS + lines).solve(INF)
    assert result["x"] == close([0.2 * 0.1**20], rel=0.02)
    assert result.error_kinds["x"] == "interval"
    assert any(warning.startswith("in a part, no exact method") for warning in result.warnings)
