"""The inner loops of the compiled search.

The hash table is open-addressed, with linear probing (Knuth, The Art of Computer Programming, vol. 3, §6.4). A slot
holds a tag, the upper half of a state's hash, above the state's number plus one; 0 is an empty slot. So a probe rarely
reads a state that does not match, and the table can grow without reading any.

Integers are kept unsigned: numba turns a mixture of signed and unsigned into a double, and checks signed indices.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers
from asna.runtime.jit import call, inlined_kernel, kernel, prefetch

BATCH_ARCS = 256  # successors computed before any is looked up, so that their slots are fetched together
NOT_HELD = -1  # in place of a node

_ONE = np.uint64(1)
_HALF_WORD = np.uint64(32)
_LOWER_HALF = np.uint64(0xFFFFFFFF)
_SLOT_BYTES = np.uint64(8)

# The hash multiplies by odd numbers with well-mixed bits, and folds the upper bits into the lower ones.
_FIRST_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_SECOND_MULTIPLIER = np.uint64(0xD6E8FEB86659FD93)
_LAST_FOLD = np.uint64(29)


class ArcArrays(NamedTuple):
    """As in `Arcs`, with room to grow."""

    offsets: Integers
    targets: Integers
    rates: Floats
    rules: Integers


class SuccessorCode(NamedTuple):
    """The compiled successor function."""

    address: int
    data: Integers
    found: Integers  # room for the packed states that it finds


class Span(NamedTuple):
    """The work of one call of `search`."""

    first: int  # the node to expand first
    stop: int  # and the one before which to stop
    known: int  # the number of nodes found so far
    most: int  # stop early once more than so many are known


@kernel
def _tag(states: Integers, row: int) -> np.uint64:
    mixed = np.uint64(0)
    for word in range(states.shape[1]):
        mixed = (mixed ^ states[row, word]) * _FIRST_MULTIPLIER
        mixed = (mixed ^ (mixed >> _HALF_WORD)) * _SECOND_MULTIPLIER
        mixed ^= mixed >> _LAST_FOLD
    return mixed >> _HALF_WORD


@kernel
def _first_slot(tag: np.uint64, slots: int) -> np.uint64:
    return (tag * np.uint64(slots)) >> _HALF_WORD


@kernel
def _next_slot(slot: np.uint64, slots: int) -> np.uint64:
    return (slot + _ONE) & np.uint64(slots - 1)


@kernel
def _entry(tag: np.uint64, node: int) -> np.uint64:
    return (tag << _HALF_WORD) | np.uint64(node + 1)


@kernel
def _enter(table: Integers, entry: np.uint64) -> None:
    slot = _first_slot(entry >> _HALF_WORD, len(table))
    while table[slot]:
        slot = _next_slot(slot, len(table))
    table[slot] = entry


@kernel
def enter_state(table: Integers, states: Integers, node: int) -> None:
    _enter(table, _entry(_tag(states, node), node))


@kernel
def index_states(table: Integers, states: Integers, count: int) -> None:
    for node in range(count):
        enter_state(table, states, node)


@kernel
def move_entries(old: Integers, table: Integers) -> None:
    for entry in old:
        if entry:
            _enter(table, entry)


@inlined_kernel
def _is_same(states: Integers, node: int, found: Integers, row: int) -> bool:
    difference = np.uint64(0)
    for word in range(states.shape[1]):
        difference |= states[node, word] ^ found[row, word]
    return not difference


@inlined_kernel
def node_of(table: Integers, states: Integers, found: Integers, row: int) -> int:
    """The node of a found state, or `NOT_HELD`."""
    tag = _tag(found, row)
    slot = _first_slot(tag, len(table))
    while table[slot]:
        node = (table[slot] & _LOWER_HALF) - _ONE
        if table[slot] >> _HALF_WORD == tag and _is_same(states, node, found, row):
            return int(np.int64(node))
        slot = _next_slot(slot, len(table))
    return NOT_HELD


@kernel
def _look_up(table: Integers, states: Integers, known: int, found: Integers, tags: Integers, targets: Integers) -> int:
    """Writes the node of each found state into `targets`. New ones join `states`; returns how many are now known."""
    for row in range(len(targets)):
        tag = tags[row]
        slot = _first_slot(tag, len(table))
        while True:
            entry = table[slot]
            if not entry:
                for word in range(states.shape[1]):
                    states[known, word] = found[row, word]
                table[slot] = _entry(tag, known)
                targets[row] = known
                known += 1
                break
            node = (entry & _LOWER_HALF) - _ONE
            if entry >> _HALF_WORD == tag and _is_same(states, node, found, row):
                targets[row] = node
                break
            slot = _next_slot(slot, len(table))
    return known


@kernel
def search(
    code: SuccessorCode, table: Integers, states: Integers, arcs: ArcArrays, span: Span
) -> tuple[int, int, bool]:
    """Expands nodes until the span ends, one faults, or there is too little room for a batch of arcs.

    Returns the next node to expand, the number of nodes known, and whether that next node faulted.
    """
    address, data, found = code
    offsets, targets, rates, rules = arcs
    node, stop, known, most = span
    tags = np.empty(len(found), dtype=np.uint64)
    has_faulted = False
    while node < min(known, stop) and not has_faulted:
        first_arc = np.int64(offsets[node])
        if known > most or first_arc + len(found) > len(targets):
            break
        size = 0
        while node < min(known, stop) and size < BATCH_ARCS:
            arc = first_arc + size
            outputs = (found[size:].ctypes.data, rates[arc:].ctypes.data, rules[arc:].ctypes.data)
            successors = call(address, (states[node:].ctypes.data, data.ctypes.data, *outputs))
            if successors < 0:
                has_faulted = True
                break
            for row in range(size, size + successors):
                tags[row] = _tag(found, row)
                prefetch(table.ctypes.data + _SLOT_BYTES * _first_slot(tags[row], len(table)))
            size += successors
            node += 1
            offsets[node] = first_arc + size
        known = _look_up(table, states, known, found, tags, targets[first_arc : first_arc + size])
    return node, known, has_faulted


@kernel
def rerate(code: SuccessorCode, states: Integers, arcs: ArcArrays, first: int, stop: int) -> bool:
    """Fills in the rates of the arcs of some nodes. Returns false as soon as anything but a rate differs."""
    address, data, found = code
    offsets, targets, rates, rules = arcs
    found_rates = np.empty(len(found))
    found_rules = np.empty(len(found), dtype=np.uint16)
    outputs = (found.ctypes.data, found_rates.ctypes.data, found_rules.ctypes.data)
    for node in range(first, stop):
        size = call(address, (states[node:].ctypes.data, data.ctypes.data, *outputs))
        if size != offsets[node + 1] - offsets[node]:
            return False
        for arc in range(offsets[node], offsets[node + 1]):
            row = min(np.searchsorted(found_rules[:size], rules[arc]), size - 1)  # successors come in order of rules
            if found_rules[row] != rules[arc] or not _is_same(states, targets[arc], found, row):
                return False
            rates[arc] = found_rates[row]
    return True


@kernel
def sort_arcs(arcs: ArcArrays, first: int, stop: int) -> int:
    """Sorts the arcs of some nodes by target, and counts the loops and parallel arcs among them.

    A node has few arcs, so this is an insertion sort.
    """
    offsets, targets, rates, rules = arcs
    repeats = 0
    for node in range(first, stop):
        begin = np.uint32(offsets[node])
        for arc in range(begin, np.uint32(offsets[node + 1])):
            target = targets[arc]
            rate = rates[arc]
            rule = rules[arc]
            place = np.uint64(arc)
            while place > begin and targets[place - _ONE] > target:
                targets[place] = targets[place - _ONE]
                rates[place] = rates[place - _ONE]
                rules[place] = rules[place - _ONE]
                place -= _ONE
            targets[place] = target
            rates[place] = rate
            rules[place] = rule
            is_parallel = place > begin and targets[place - _ONE] == target
            if target == node or is_parallel:
                repeats += 1
    return repeats
