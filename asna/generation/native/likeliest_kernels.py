"""The inner loops of the search that holds only the likeliest states. Its hash table is that of `kernels`."""

from __future__ import annotations

import heapq
from typing import NamedTuple

import numpy as np

from asna.generation.native.kernels import NOT_HELD, ArcArrays, SuccessorCode, enter_state, node_of
from asna.matrices.arrays import Floats, Integers
from asna.runtime.jit import call, kernel

_LIKELIHOOD_BAND = 0.7  # successors within a factor of 2 are taken together, so that few nodes are expanded often


class Held(NamedTuple):
    """The states of a search that holds only some, with room to grow."""

    table: Integers
    states: Integers
    parents: Integers  # the node from which each was found
    rules: Integers  # and the rule by which
    visits: Floats  # the logarithm of a guess at how often each is left
    keys: Floats  # at least that logarithm for the likeliest successor that is not held; -inf if there is none


@kernel
def find_states(table: Integers, states: Integers, found: Integers, nodes: Integers) -> None:
    for row in range(len(nodes)):
        nodes[row] = node_of(table, states, found, row)


@kernel
def list_successors(code: SuccessorCode, sources: Integers, arcs: ArcArrays) -> tuple[int, bool]:
    """Fills `code.found`, and all of `arcs` but the targets. Returns the sources done, and whether the next faulted."""
    address, data, found = code
    offsets, _, rates, rules = arcs
    for row in range(len(sources)):
        arc = offsets[row]
        outputs = (found[arc:].ctypes.data, rates[arc:].ctypes.data, rules[arc:].ctypes.data)
        size = call(address, (sources[row:].ctypes.data, data.ctypes.data, *outputs))
        if size < 0:
            return row, True
        offsets[row + 1] = arc + size
    return len(sources), False


@kernel
def hold_likeliest(code: SuccessorCode, held: Held, known: int, most: int, expansions: int) -> tuple[int, int]:
    """Holds the likeliest successors first. Returns the number of states known, and the node that faulted, if any."""
    address, data, found = code
    table, states, parents, came_by, visits, keys = held
    rates = np.empty(len(found))
    rules = np.empty(len(found), dtype=np.uint16)
    outputs = (found.ctypes.data, rates.ctypes.data, rules.ctypes.data)
    heap = [(-keys[node], node) for node in range(known) if keys[node] > -np.inf]
    heapq.heapify(heap)
    while heap and known < most and expansions:
        node = heapq.heappop(heap)[1]
        expansions -= 1
        size = call(address, (states[node:].ctypes.data, data.ctypes.data, *outputs))
        if size < 0:
            return known, node
        least = keys[node] - _LIKELIHOOD_BAND
        per_rate = visits[node] - np.log(rates[:size].sum())
        keys[node] = -np.inf
        for row in range(size):
            flow = per_rate + np.log(rates[row])
            if (flow <= keys[node] and flow < least) or node_of(table, states, found, row) != NOT_HELD:
                continue
            if flow < least or known == most:
                keys[node] = max(keys[node], flow)
                continue
            for word in range(states.shape[1]):
                states[known, word] = found[row, word]
            enter_state(table, states, known)
            parents[known] = node
            came_by[known] = rules[row]
            visits[known] = flow
            keys[known] = flow
            heapq.heappush(heap, (-flow, known))
            known += 1
        if keys[node] > -np.inf:
            heapq.heappush(heap, (-keys[node], node))
    return known, NOT_HELD
