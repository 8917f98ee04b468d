"""Which components an expression or an event names. A set of components is the bits of an integer.

A `let` over a thousand components may stand in a thousand events, so the set of each node is found once.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from asna.model import expressions as ex
from asna.model.automaton import Event
from asna.model.expressions import Expression
from asna.reduction.relevance import assignments_of


class Support:
    def __init__(self) -> None:
        self._known: dict[Expression, int] = {}

    def of(self, node: Expression) -> int:
        """For a member of an array whose index is computed, the whole array."""
        if not node.reads & ex.STATE:
            return 0
        if node not in self._known:
            self._known[node] = _own(node) | self.of_all(node.operands)
        return self._known[node]

    def of_all(self, nodes: Iterable[Expression]) -> int:
        found = 0
        for node in nodes:
            found |= self.of(node)
        return found

    def of_event(self, event: Event) -> int:
        """What it reads or writes."""
        found = 0
        for situation in event.situations:
            found |= self.of(situation.guard) | self.of(situation.rate)
            for alternative in situation.alternatives:
                found |= self.of(alternative.probability) | self.of_all(alternative.assigned)
        return found


def written_by(event: Event) -> int:
    found = 0
    for assignment in assignments_of(event):
        for target in assignment.targets:
            found |= _own(target)
    return found


def members(components: int) -> Iterator[int]:
    """In increasing order."""
    while components:
        lowest = components & -components
        yield lowest.bit_length() - 1
        components ^= lowest


def _own(node: Expression) -> int:
    indices = ex.indices(node)
    return ((1 << len(indices)) - 1) << indices.start
