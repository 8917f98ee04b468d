"""Gives components that play like roles the same colour, by colour refinement.

A node's hash comes from its operands' hashes, and a component's next colour from the hashes of all the nodes on the
ways down to it (Weisfeiler and Leman; see Grohe and others, Color refinement and its applications, 2021). Components
that can be exchanged always get one colour. The converse may fail, so colours only suggest what to try.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Event, Situation
from asna.model.expressions import Expression
from asna.model.measures import Measure
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.relevance import counted_events, expressions_of
from asna.reduction.symmetry.terms import family_of, terms_of

_MOST_ROUNDS = 4  # each carries a difference one event further; a longer chain of like units has no symmetry anyway
_MODULUS = 2**61 - 1  # a prime, so that products of hashes stay spread out


class Node(NamedTuple):
    label: int
    children: tuple[tuple[int, int], ...]  # each after its role; those of one role may be exchanged
    component: int | None = None
    is_expression: bool = False


class Structure:
    """A model and its measures as one graph. Equal nodes are one, and each comes after its children."""

    def __init__(self, automaton: Automaton, measures: Sequence[Measure]) -> None:
        self.nodes: list[Node] = []
        self._automaton = automaton
        self._numbers: dict[Node, int] = {}
        self._labels: dict[Hashable, int] = {}
        self._known: dict[Expression, int] = {}
        self._prints = Fingerprints()
        counted = [counted_events(measure) for measure in measures]
        events = [self._event(event, tuple(event.name in names for names in counted)) for event in automaton.events]
        read = [automaton.failed, *(expression for measure in measures for expression in expressions_of(measure))]
        self.roots = [*((0, event) for event in events), *enumerate(map(self._expression, read), 1)]

    def colours(self) -> list[int]:
        """Of each component."""
        components = self._automaton.components
        colours = [self._label((own.bounds, tuple(own.labels or ()), own.is_condition)) for own in components]
        for _ in range(_MOST_ROUNDS):
            before = len(set(colours))
            if before == len(colours):
                break
            colours = self._refined(colours)
            if len(set(colours)) == before:
                break
        return colours

    def _refined(self, colours: list[int]) -> list[int]:
        hashes: list[int] = []
        for node in self.nodes:
            own = 0 if node.component is None else colours[node.component]
            hashes.append(hash((node.label, own, *sorted((role, hashes[child]) for role, child in node.children))))
        # A sum over the ways down is the same however nodes are shared.
        contexts = [0] * len(self.nodes)
        for role, root in self.roots:
            contexts[root] += role + 1
        refined = list(colours)
        for number in reversed(range(len(self.nodes))):
            node = self.nodes[number]
            context = contexts[number] % _MODULUS
            for role, child in node.children:
                contexts[child] += context * _mixed(hashes[number], role)
            if node.component is not None:
                refined[node.component] = (refined[node.component] + context * _mixed(hashes[number], 0)) % _MODULUS
        return refined

    def _label(self, description: Hashable) -> int:
        return self._labels.setdefault(description, len(self._labels))

    def _number(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]

    def _inner(self, description: Hashable, children: Sequence[tuple[int, int]], is_expression: bool = False) -> int:
        return self._number(Node(self._label(description), tuple(sorted(children)), None, is_expression))

    def _event(self, event: Event, is_counted: tuple[bool, ...]) -> int:
        law = event.law.distribution if event.law else None
        situations = list(enumerate(map(self._situation, event.situations)))
        return self._inner((event.timing, event.memory, law, is_counted), situations)

    def _situation(self, situation: Situation) -> int:
        conditions = map(self._expression, (situation.guard, situation.rate))
        children = [*conditions, *map(self._alternative, situation.alternatives)]
        return self._inner(("situation", situation.name), list(enumerate(children)))

    def _alternative(self, alternative: Alternative) -> int:
        assignments = [(1, number) for own in alternative.assignments for number in self._assignments(own)]
        return self._inner("alternative", [(0, self._expression(alternative.probability)), *assignments])

    def _assignments(self, assignment: Assignment) -> list[int]:
        pairs = zip(assignment.targets, assignment.values, strict=True)
        return [self._inner("assignment", list(enumerate(map(self._expression, pair)))) for pair in pairs]

    def _expression(self, expression: Expression) -> int:
        node = ex.bare(expression)
        if node not in self._known:
            self._known[node] = self._new_expression(node)
        return self._known[node]

    def _new_expression(self, node: Expression) -> int:
        if not node.reads & ex.STATE:
            return self._inner(("constant", self._prints.of(node)), [])
        if isinstance(node, ex.Variable):
            return self._variable(node.index)
        if family := family_of(node):
            # A `let` stays closed, since it may be long and used often.
            terms = [(sign, self._expression(term)) for sign, term in terms_of(node, lambda operand: operand)]
            return self._inner(family, terms, is_expression=True)
        children = [*map(self._expression, node.operands), *map(self._variable, ex.indices(node))]
        description = node.operator if isinstance(node, ex.Operation) else type(node).__name__
        return self._inner(description, list(enumerate(children)), is_expression=True)

    def _variable(self, index: int) -> int:
        return self._number(Node(self._label("component"), (), index, is_expression=True))


def _mixed(value: int, role: int) -> int:
    """Python's hash of a pair is nearly linear in its members, so that sums of them could agree by design."""
    return pow(hash((value, role)), 5, _MODULUS)
