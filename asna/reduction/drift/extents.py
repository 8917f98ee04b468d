"""A box that holds every reachable state: the declared ranges, and for the other components what the rules allow.

Ranges are widened until no rule leads out of them (Cousot and Cousot, Abstract interpretation, POPL 1977).
"""

from __future__ import annotations

import math

from asna.model.automaton import Automaton, Rule
from asna.model.boxes import ALWAYS, NEVER, Box, End, Range, Ranges, hull
from asna.reduction.relevance import components_written

_THRESHOLDS = (-1, 0, 1, 2, 3, 4, 8, 16, 32, 64)  # an end moves to the next of these, and then to infinity
_MOST_PIECES = 200  # of a range that are tried for one rule: enough to isolate a threshold of any size


def reachable_box(automaton: Automaton) -> list[Range]:
    box = [Range(*(own.bounds or (own.initial, own.initial))) for own in automaton.components]
    writes = []
    for rule in automaton.rules:
        written = set().union(*map(components_written, rule.alternative.assignments))
        writes += [(rule, index) for index in sorted(written) if automaton.components[index].bounds is None]
    is_closed = False
    while not is_closed:
        is_closed = True
        for rule, index in writes:
            widened = _widened(box[index], _values_after(automaton, rule, index, box))
            is_closed &= widened == box[index]
            box[index] = widened
    return box


def _widened(old: Range, new: Range) -> Range:
    low, high = old
    if new.low < low:
        low = max((end for end in _THRESHOLDS if end <= new.low), default=-math.inf)
    if new.high > high:
        high = min((end for end in _THRESHOLDS if end >= new.high), default=math.inf)
    return Range(low, high)


def _values_after(automaton: Automaton, rule: Rule, index: int, box: Box) -> Range:
    """The range of a component, with all that the rule may make of it. Pieces that seem to lead out are halved."""
    found = box[index]
    pieces = [found]
    for tried, piece in enumerate(pieces):
        before = Ranges([*box[:index], piece, *box[index + 1 :]])
        if _is_impossible(automaton, rule, before):
            continue
        after = _box_after(rule, before)[index]
        if hull([found, after]) != found and not piece.is_point and tried < _MOST_PIECES:
            middle = _middle(piece)
            pieces += [Range(piece.low, middle), Range(middle + 1, piece.high)]
        else:
            found = hull([found, after])
    return found


def _middle(piece: Range) -> End:
    low, high = piece
    if low == -math.inf:
        return 0 if high == math.inf else min(2 * high, 0) - 1
    return max(2 * low, 0) if high == math.inf else (low + high) // 2


def _is_impossible(automaton: Automaton, rule: Rule, ranges: Ranges) -> bool:
    if ranges.of(rule.situation.guard) == NEVER or ranges.of(automaton.failed) == ALWAYS:
        return True
    return ranges.of(rule.situation.rate).high <= 0 or ranges.of(rule.alternative.probability).high <= 0


def _box_after(rule: Rule, ranges: Ranges) -> Box:
    for assignment in rule.alternative.assignments:
        box = list(ranges.box)
        for target, value in zip(assignment.targets, assignment.values, strict=True):
            candidates = ranges.candidates(target)
            for index in candidates:
                box[index] = ranges.of(value) if len(candidates) == 1 else hull([box[index], ranges.of(value)])
        ranges = Ranges(box)
    return ranges.box
