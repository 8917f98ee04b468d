"""The terms of the series of `series`, for one distribution on a large chain, in machine code and on two cores.

Memory sets the pace. So the few distinct entries of the matrix are kept in a table, and all that is done to a chunk of
states is done while it is in the cache.
"""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Sparse
from asna.runtime.jit import in_place_kernel, kernel_step

_CHUNK = 1024  # states
_OWN_SHARE = 0.55  # of the entries: the other thread starts later, and this one should not have to be woken


class Coded(NamedTuple):
    """A matrix in compressed rows. Its indices are unsigned, which spares numba the check for negative ones."""

    offsets: Integers
    columns: Integers
    codes: Integers  # the place of each entry in the table
    table: Floats

    @classmethod
    def of(cls, matrix: Sparse) -> Coded:
        table = np.unique(matrix.data)
        codes = np.searchsorted(table, matrix.data).astype(np.min_scalar_type(len(table)))
        return cls(matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), codes, table)


class _Turn(NamedTuple):
    """What differs from one term to the next."""

    number: int
    mixed: Floats  # the mixtures that it is made from, one after another
    mixing: Floats  # what makes those of the next term
    following: Floats  # and where they go
    summed: int  # how many of the latest terms are then added to the sums


def add_terms(matrix: Coded, mixings: list[Floats], ring: Floats, sums: Floats, numbers: range) -> None:
    """`mixings` has one for each place of the newest term in the ring. `sums` are the total, and that of the sizes.

    The first mixture is the newest term itself, which is read where it stands. So the ring must hold two at least.
    The terms are summed a whole ring at a time.
    """
    depth, size = ring.shape
    mixed = mixings[(numbers.start - 1) % depth][1:] @ ring
    following = np.empty_like(mixed)
    middle = int(np.searchsorted(matrix.offsets, _OWN_SHARE * matrix.offsets[-1]))
    with ThreadPoolExecutor(1) as pool:
        for k in numbers:
            unsummed = (k - numbers.start) % depth + 1
            summed = unsummed if unsummed == depth or k == numbers[-1] else 0
            mixing = np.ascontiguousarray(mixings[k % depth][1:])
            turn = _Turn(k, mixed.ravel(), mixing, following, summed)
            upper = pool.submit(_add_term, matrix, turn, ring, sums, middle, size)
            _add_term(matrix, turn, ring, sums, 0, middle)
            upper.result()
            mixed, following = following, mixed


@in_place_kernel
def _add_term(matrix: Coded, turn: _Turn, ring: Floats, sums: Floats, first: int, last: int) -> None:
    """In the states from `first` to before `last`."""
    k = turn.number
    depth = len(ring)
    newest = ring[(k - 1) % depth]
    for start in range(first, last, _CHUNK):
        stop = min(start + _CHUNK, last)
        _multiply(matrix, matrix.offsets[start : stop + 1], newest, turn.mixed, 1 / k, ring[k % depth, start:stop])
        for block in range(len(turn.mixing)):
            _mix(turn.mixing[block], ring, start, turn.following[block, start:stop])
        for age in range(turn.summed):
            _accumulate(ring[(k - age) % depth, start:stop], sums[0, start:stop], sums[1, start:stop])


@kernel_step
def _multiply(matrix: Coded, offsets: Integers, head: Floats, tail: Floats, factor: float, product: Floats) -> None:
    """With the vector whose two pieces are `head` and `tail`."""
    entry = np.uint64(offsets[0])
    size = np.uint64(len(head))
    for row in range(len(product)):
        stop = np.uint64(offsets[row + 1])
        total = 0.0
        while entry < stop:
            column = np.uint64(matrix.columns[entry])
            total += matrix.table[matrix.codes[entry]] * (head[column] if column < size else tail[column - size])
            entry += np.uint64(1)
        product[row] = total * factor


@kernel_step
def _accumulate(term: Floats, total: Floats, sizes: Floats) -> None:
    for state in range(len(term)):
        total[state] += term[state]
        sizes[state] += abs(term[state])


@kernel_step
def _mix(weights: Floats, ring: Floats, start: int, target: Floats) -> None:
    target[:] = 0.0
    for place in range(len(ring)):
        _add_multiple(weights[place], ring[place, start : start + len(target)], target)


@kernel_step
def _add_multiple(weight: float, source: Floats, target: Floats) -> None:
    if weight:
        for state in range(len(source)):
            target[state] += weight * source[state]
