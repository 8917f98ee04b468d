"""Nested dissection: an order of elimination that causes little fill.

A level of a breadth-first search separates its graph in two. The separator is eliminated last, and both halves are
treated alike (George and Liu, "An automatic nested dissection algorithm for irregular finite element problems", 1978).
scipy offers no such order, and a search of each part through `csgraph` would cost a call for every dozen states.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Integers, Sparse, row_lengths
from asna.runtime.jit import in_place_kernel, kernel_step

_LEAF = 12  # states in a part that is not worth splitting; a rough choice
_SLICE_STATES = 3_000_000  # of one call to the kernel: a fraction of a second, for Ctrl-C
_HUB_RATIO = 20  # a hub has more than this times the mean number of neighbours,
_HUB_DEGREE = 60  # and more than this many; rough choices
_PLACED = np.iinfo(np.int64).max  # the mark of a state that has its final place, and that no search enters
_NO_LEVEL = -1
_MOST_ARCS_REMEMBERED = 1_000_000  # a few megabytes


class _Search(NamedTuple):
    """An undirected graph, and what the latest breadth-first search of it has found."""

    offsets: Integers
    neighbours: Integers
    marks: Integers  # the stamp of the last search that found each state; stamps only grow
    levels: Integers
    queue: Integers  # the states in the order in which they were found
    roots: Integers  # room for a copy of the range that is being split


class _Ranges(NamedTuple):
    """A stack of the ranges of the order that are still to be split."""

    starts: Integers
    stops: Integers


def dissection(rates: Sparse) -> Integers:
    """The states in the order of their elimination."""
    if rates.nnz > _MOST_ARCS_REMEMBERED:
        return _dissection(rates.indptr, rates.indices)
    return _remembered(rates.indptr.astype(np.int32).tobytes(), rates.indices.astype(np.int32).tobytes()).copy()


@lru_cache(maxsize=1)
def _remembered(offsets: bytes, targets: bytes) -> Integers:
    """The variants of a sweep mostly differ in their rates alone, and so have the same order."""
    return _dissection(np.frombuffer(offsets, dtype=np.int32), np.frombuffer(targets, dtype=np.int32))


def _dissection(offsets: Integers, targets: Integers) -> Integers:
    size = len(offsets) - 1
    pattern = sparse.csr_array((np.ones(len(targets), dtype=np.int8), targets, offsets), shape=(size, size), copy=True)
    graph = (pattern + pattern.T).tocsr()
    degrees = row_lengths(graph)
    # A state next to very many others, such as a restart, would make every level structure shallow. It goes last.
    is_hub = degrees > max(_HUB_RATIO * degrees.mean(), _HUB_DEGREE)
    order = np.argsort(is_hub, kind="stable").astype(np.int32)
    search = _Search(
        offsets=graph.indptr,
        neighbours=graph.indices,
        marks=np.where(is_hub, _PLACED, 0),
        levels=np.empty(size, dtype=np.int32),
        queue=np.empty(size, dtype=np.int32),
        roots=np.empty(size, dtype=np.int32),
    )
    pending = _Ranges(np.empty(size + 1, dtype=np.int32), np.empty(size + 1, dtype=np.int32))
    pending.starts[0] = 0
    pending.stops[0] = size - is_hub.sum()
    height = 1
    stamp = 0
    while height:
        height, stamp = _dissect(search, order, pending, height, stamp)
    return order


@kernel_step
def _breadth_first(search: _Search, root: int, stamp: int) -> int:
    """Searches the states not yet marked with this stamp or a later one, and returns how many it found."""
    search.queue[0] = root
    search.marks[root] = stamp
    search.levels[root] = 0
    done = 0
    count = 1
    while done < count:
        state = search.queue[done]
        done += 1
        for arc in range(search.offsets[state], search.offsets[state + 1]):
            other = search.neighbours[arc]
            if search.marks[other] < stamp:
                search.marks[other] = stamp
                search.levels[other] = search.levels[state] + 1
                search.queue[count] = other
                count += 1
    return count


@kernel_step
def _narrowest_level(search: _Search, count: int) -> int:
    """The level with the fewest states for the product of the sizes of the two parts that it leaves."""
    best = _NO_LEVEL
    best_cost = np.inf
    first = 0
    for k in range(1, count):
        level = search.levels[search.queue[first]]
        if search.levels[search.queue[k]] != level:
            cost = (k - first) / (float(first) * (count - k)) if first else np.inf  # the root cuts nothing off
            if cost < best_cost:
                best = level
                best_cost = cost
            first = k
    return best


@kernel_step
def _separates(search: _Search, state: int, cut: int, stamp: int) -> bool:
    """Whether the state lies on the level of the cut, and has a neighbour beyond it."""
    if search.levels[state] != cut:
        return False
    for arc in range(search.offsets[state], search.offsets[state + 1]):
        other = search.neighbours[arc]
        if search.marks[other] == stamp and search.levels[other] > cut:
            return True
    return False


@kernel_step
def _place_part(search: _Search, places: Integers, stamp: int) -> int:
    """Writes the part that was just searched, with its separator last. Returns how many states come before that."""
    count = len(places)
    cut = _narrowest_level(search, count) if count > _LEAF else _NO_LEVEL
    front = 0
    back = count
    for state in search.queue[:count]:
        if _separates(search, state, cut, stamp):
            back -= 1
            places[back] = state
            search.marks[state] = _PLACED
        else:
            places[front] = state
            front += 1
    return front


@in_place_kernel
def _dissect(search: _Search, order: Integers, pending: _Ranges, height: int, stamp: int) -> tuple[int, int]:
    """Splits pending ranges into their connected parts, and each at its separator. Returns the height and the stamp."""
    work = 0
    while height and work < _SLICE_STATES:
        height -= 1
        start = pending.starts[height]
        stop = pending.stops[height]
        work += stop - start
        stamp += 2  # each part is searched twice
        for place in range(start, stop):
            search.roots[place] = order[place]
        for root in search.roots[start:stop]:
            if search.marks[root] >= stamp - 1:
                continue
            count = _breadth_first(search, root, stamp - 1)
            _breadth_first(search, search.queue[count - 1], stamp)  # from the far end, which gives more levels
            rest = _place_part(search, order[start : start + count], stamp)
            if rest < count:
                pending.starts[height] = start
                pending.stops[height] = start + rest
                height += 1
            start += count
    return height, stamp
