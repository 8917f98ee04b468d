"""The levels of all states of a small graph, by their chance to get to a target soon.

Each clock is replaced by a rate. With the jump probabilities P of that chain, discounted at the rate 1 / horizon, the
chance v solves v = P v, with v = 1 in the targets and 0 in the state that is visited most. It sums all ways, so a long
and likely one counts for more than a short and unlikely one. Iteration from below never subtracts.
"""

from __future__ import annotations

import math

import numpy as np

from asna.evaluation.simulation.rare.targets import Target
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Floats, Integers, Mask, Sparse, matrix_of, row_sums, without_loops
from asna.model import expressions as ex
from asna.model.automaton import Event
from asna.solvers.simulation.splitting.layout import COMPLETIONS, TOP

LEAST_STEP = math.log(2)  # between two levels; finer ones would only add noise

_LEAST_SWEEPS = 200  # and as many again as it takes to reach every state
_MOST_WORK = 300_000_000  # arcs in all sweeps together: under a second


def rough_rate(event: Event, horizon: float) -> float:
    """That of an exponential time which is about as likely to end within the horizon, or 1 if there is no clock."""
    if event.law is None:
        return 1.0
    law = event.law.distribution
    if horizon < law.mean:
        return float(law.cdf(np.array(horizon))) / horizon
    return 1 / max(law.mean, np.finfo(float).smallest_normal ** 0.5)


def levels_of(graph: StateGraph, target: Target) -> Integers:
    """For each node of the space. Raises `ModelError` if the target is undefined in one."""
    is_target = target_nodes(graph, target)
    chances = _chances(_jumps(graph, target.horizon), is_target, lost_nodes(graph, target))
    with np.errstate(divide="ignore"):
        logarithms = np.log(chances)
    step = max(LEAST_STEP, -logarithms[chances > 0].min(initial=0.0) / (TOP - 2))
    levels = np.clip(TOP - 1 + logarithms / step, 0, TOP - 1).astype(np.int64)
    return np.where(is_target, TOP, levels)


def target_nodes(graph: StateGraph, target: Target) -> Mask:
    may_count = ~graph.is_instant | (target.earning == COMPLETIONS)
    return _holds(graph, target.condition(graph.automaton), may_count)


def lost_nodes(graph: StateGraph, target: Target) -> Mask:
    """In which a passage fails."""
    return _holds(graph, ex.apply("not", target.hold), ~graph.is_instant)


def _holds(graph: StateGraph, condition: ex.Expression, among: Mask) -> Mask:
    holds = np.zeros(len(among), dtype=bool)
    holds[among] = graph.space.evaluate(condition, np.flatnonzero(among)) != 0
    return holds


def _jumps(graph: StateGraph, horizon: float) -> Sparse:
    arcs = graph.arcs
    size = len(graph.is_instant)
    speeds = np.array([rough_rate(rule.event, horizon) for rule in graph.automaton.rules])
    sources = np.repeat(np.arange(size), np.diff(arcs.offsets))
    rates = without_loops(matrix_of(arcs.rates * speeds[arcs.rules], sources, arcs.targets, (size, size)))
    outflows = row_sums(rates) + np.where(graph.is_instant, 0.0, 1 / horizon)
    rates.data /= np.repeat(outflows, np.diff(rates.indptr))
    return rates


def _chances(jumps: Sparse, is_target: Mask, is_lost: Mask) -> Floats:
    most_sweeps = _MOST_WORK // (jumps.nnz + len(is_target))
    goes_on = ~is_target & ~is_lost
    is_open = goes_on.copy()
    is_open[_most_visited(jumps, goes_on)] = False
    chances = is_target.astype(float)
    last_news = 0
    for sweep in range(most_sweeps):
        known = np.count_nonzero(chances)
        chances = np.where(is_open, jumps @ chances, is_target)
        if np.count_nonzero(chances) > known:
            last_news = sweep
        elif sweep > 2 * last_news + _LEAST_SWEEPS:
            break
    return np.where(goes_on, jumps @ chances, is_target)


def _most_visited(jumps: Sparse, goes_on: Mask) -> int:
    present = np.zeros(len(goes_on))
    present[0] = 1
    visits = present.copy()
    for _ in range(_LEAST_SWEEPS):
        present = (present @ jumps) * goes_on
        visits += present
    return int(visits.argmax())
