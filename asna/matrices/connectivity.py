"""Which states lead to which: questions on the pattern of a matrix without repeated entries."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from asna.matrices import small_graphs
from asna.matrices.arrays import Integers, Mask, Sparse, matrix_of, row_lengths, row_numbers
from asna.runtime.workload import is_batch

TRANSIENT = -1  # in place of the number of a closed class

_SMALL_GRAPH = 20_000  # arcs and states: plain Python is done with so many before scipy's graph module has loaded


def strong_components(matrix: Sparse) -> Integers:
    """The component of each state, numbered from 0 in no particular order."""
    if _is_small(matrix):
        return small_graphs.strong_components(matrix)
    from scipy.sparse import csgraph

    _, components = csgraph.connected_components(_real_pattern(matrix), connection="strong")
    return components


def ordered_components(matrix: Sparse) -> Integers:
    """The strong component of each state. No arc leads to a component with a higher number."""
    components = strong_components(matrix)
    if not components.any():
        return components
    sources = np.repeat(components, row_lengths(matrix))
    targets = components[matrix.indices]
    if (sources >= targets).all():  # as scipy's algorithm leaves them, though it does not promise to
        return components
    count = int(components.max()) + 1
    condensation = matrix_of(np.ones(len(sources)), sources, targets, (count, count))
    return small_graphs.strong_components(condensation)[components]


def closed_classes(matrix: Sparse) -> Integers:
    """For each state the number of its closed class, in the order of first members, or `TRANSIENT`."""
    components = strong_components(matrix)
    if not components.any():
        return components
    sources = components[row_numbers(matrix)]
    targets = components[matrix.indices]
    is_closed = np.ones(components.max() + 1, dtype=bool)
    is_closed[sources[sources != targets]] = False
    _, first_members = np.unique(components, return_index=True)
    closed_in_order = components[np.sort(first_members[is_closed])]
    numbers = np.full(len(is_closed), TRANSIENT, dtype=np.int32)
    numbers[closed_in_order] = np.arange(len(closed_in_order))
    return numbers[components]


def reachable(matrix: Sparse, sources: Mask) -> Mask:
    """The sources, and all that they lead to."""
    roots = np.flatnonzero(sources)
    is_reached = np.zeros(matrix.shape[0], dtype=bool)
    if _is_small(matrix):
        is_reached[small_graphs.descendants(matrix, roots.tolist())] = True
    elif len(roots):
        is_reached[_breadth_first(matrix, roots)] = True
    return is_reached


def level_order(matrix: Sparse) -> Integers:
    """The states as a breadth-first search from the first one finds them, and then those that it does not find."""
    found = _breadth_first(matrix, np.array([0]))
    is_left = np.ones(matrix.shape[0], dtype=bool)
    is_left[found] = False
    return np.concatenate([found, np.flatnonzero(is_left)])


def leading_to(matrix: Sparse, goals: Mask) -> Mask:
    """The goals, and all that leads to them."""
    return reachable(matrix.T.tocsr(), goals)


def _is_small(matrix: Sparse) -> bool:
    return matrix.nnz + matrix.shape[0] <= _SMALL_GRAPH and not is_batch()


def _real_pattern(matrix: Sparse) -> Sparse:
    """scipy's graph module takes real weights only."""
    if matrix.dtype == np.float64:
        return matrix
    return sparse.csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def _breadth_first(matrix: Sparse, roots: Integers) -> Integers:
    from scipy.sparse import csgraph

    if len(roots) == 1:
        return csgraph.breadth_first_order(_real_pattern(matrix), roots[0], return_predecessors=False)
    # scipy searches from one state, so one more is added that leads to all the roots.
    size = matrix.shape[0]
    indices = np.concatenate([matrix.indices, roots.astype(matrix.indices.dtype)])
    offsets = np.append(matrix.indptr, matrix.indptr.dtype.type(len(indices)))
    rooted = sparse.csr_array((np.ones(len(indices)), indices, offsets), shape=(size + 1, size + 1))
    return csgraph.breadth_first_order(rooted, size, return_predecessors=False)[1:]
