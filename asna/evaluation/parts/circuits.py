"""The probabilities of decision diagrams, and the frequencies of the moves that change them, as sums of products.

With f_c for the branch of f on the class c of its first part, p_c for the probability of that class, and w_ab for the
frequency of that part's moves from a to b:

    P(f)    = Σ p_c P(f_c)
    W(f, g) = Σ p_c W(f_c, g_c) + Σ w_ab P(not f_a and g_b)

W is the frequency of the moves that begin outside f and end in g. It holds if no two parts move at once. For g = f it
is the failure frequency (Amari, Generic rules to evaluate system-failure frequency, IEEE Transactions on Reliability
49, 2000), here without the usual difference of two probabilities.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from oxidd.bdd import BDDFunction

from asna.evaluation.parts.classes import Classes, Moves
from asna.evaluation.parts.diagram import Diagram
from asna.matrices.arrays import Floats
from asna.runtime import progress
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side
from asna.solvers.structure.circuit import ONE, ZERO, Circuit, Layer

_MOST_BRANCHES = 10_000_000  # of all nodes: hundreds of megabytes while they are read out

_Pair = tuple[BDDFunction, BDDFunction]


@dataclass(frozen=True)
class Curves:
    """Some probabilities or frequencies, as functions of time."""

    circuit: Circuit
    levels: dict[int, Classes]  # those that the circuit reads
    moves: dict[int, Moves]  # of the levels whose frequencies it reads

    @cached_property
    def cycling(self) -> list[int]:
        """The levels whose probabilities may have no limit."""
        return [level for level, classes in self.levels.items() if classes.may_cycle]

    def at(self, times: Floats) -> Estimate:
        """Shape (times, roots). The times increase."""
        return self.of_weights(self.weights(times), times)

    def weights(self, times: Floats, levels: Sequence[int] | None = None) -> dict[int, Estimate]:
        """For each level, or each of these, the probabilities of its classes, and then the frequencies of its moves."""
        found = {}
        for done, level in enumerate(self.levels if levels is None else levels):
            classes = self.levels[level]
            with progress.listening(None):
                found[level] = classes.probabilities(times)
                if level in self.moves:
                    found[level] = side_by_side([found[level], classes.marginal.at(self.moves[level].rewards, times)])
            progress.report("solving the parts", done, len(self.levels))
        return found

    def of_weights(self, weights: dict[int, Estimate], times: Floats) -> Estimate:
        if np.isinf(times).any() and len(self.cycling) > 1:
            raise NotApplicable("the fixed times of several parts recur for ever, so their averages do not multiply")
        for own in weights.values():
            if not np.isfinite(own.value).all():
                is_unknown = np.isnan(own.value).any() and own.note
                raise NotApplicable(own.note if is_unknown else "a part has no finite frequency at this time")
        return self.circuit.evaluate(weights, len(times))


def probabilities(diagram: Diagram[Classes], functions: Sequence[BDDFunction]) -> Curves:
    builder = _Builder(diagram, [])
    return builder.curves([builder.probability(function) for function in functions])


def entries(diagram: Diagram[Classes], outside: BDDFunction, targets: Sequence[BDDFunction]) -> Curves:
    """The frequencies of the changes from where `outside` does not hold into each of the targets, which lie in it."""
    builder = _Builder(diagram, [classes.changes for classes in diagram.levels])
    return builder.curves([builder.frequency(outside, target, 0) for target in targets])


def completions(diagram: Diagram[Classes], conditions: Sequence[BDDFunction]) -> Curves:
    """The frequencies of the counted completions in states where each of the conditions holds."""
    builder = _Builder(diagram, [classes.counted for classes in diagram.levels], counts_loops=True)
    return builder.curves([builder.frequency(diagram.false, condition, 0) for condition in conditions])


class _Builder:
    """Nodes get their numbers when they are asked for, and their children when their level's turn comes."""

    def __init__(self, diagram: Diagram[Classes], moves: list[Moves], counts_loops: bool = False) -> None:
        self._diagram = diagram
        self._moves = moves
        self._depth = len(diagram.levels)
        self._size = ONE + 1
        self._branches = 0
        self._probabilities: list[dict[BDDFunction, int]] = [{} for _ in diagram.levels]
        self._frequencies: list[dict[_Pair, int]] = [{} for _ in diagram.levels]
        # From each level on, the first whose moves count even if the diagram does not read it.
        self._next_counted = [self._depth] * (self._depth + 1)
        for level in reversed(range(self._depth) if counts_loops else ()):
            self._next_counted[level] = level if len(moves[level].sources) else self._next_counted[level + 1]

    def probability(self, function: BDDFunction) -> int:
        level = self._diagram.top(function)
        if level == self._depth:
            return ONE if function.valid() else ZERO
        nodes = self._probabilities[level]
        if function not in nodes:
            nodes[function] = self._new_node(level)
        return nodes[function]

    def frequency(self, outside: BDDFunction, target: BDDFunction, first_level: int) -> int:
        """Of the moves of the parts from this level on."""
        level = min(self._diagram.top(outside), self._diagram.top(target), self._next_counted[first_level])
        if level == self._depth or outside.valid() or not target.satisfiable():
            return ZERO
        nodes = self._frequencies[level]
        if (outside, target) not in nodes:
            nodes[outside, target] = self._new_node(level)
        return nodes[outside, target]

    def _new_node(self, level: int) -> int:
        self._branches += self._diagram.levels[level].count
        if self._branches > _MOST_BRANCHES:
            raise NotApplicable("the decision diagram of the parts is too large")
        self._size += 1
        return self._size - 1

    def curves(self, roots: list[int]) -> Curves:
        layers = []
        moves = {}
        for level in range(self._depth):
            if self._frequencies[level]:
                layer, used = self._frequency_layer(level)
                layers.append(layer)
                if len(used.sources):
                    moves[level] = used
            if self._probabilities[level]:
                layers.append(self._probability_layer(level))
        levels = {layer.level: self._diagram.levels[layer.level] for layer in layers}
        return Curves(Circuit(self._size, tuple(reversed(layers)), np.array(roots, dtype=int)), levels, moves)

    def _probability_layer(self, level: int) -> Layer:
        nodes = self._probabilities[level]
        children = [list(map(self.probability, self._diagram.branches(function, level))) for function in nodes]
        return Layer(level, np.array(list(nodes.values())), np.array(children))

    def _frequency_layer(self, level: int) -> tuple[Layer, Moves]:
        """With the moves that matter to some node."""
        moves = self._moves[level]
        pairs = list(zip(moves.sources.tolist(), moves.targets.tolist(), strict=True))
        nodes = self._frequencies[level]
        by_others = []
        by_own = []
        for outside, target in nodes:
            before = self._diagram.branches(outside, level)
            after = self._diagram.branches(target, level)
            by_others.append([self.frequency(f, g, level + 1) for f, g in zip(before, after, strict=True)])
            by_own.append([self.probability(before[a].imp_strict(after[b])) for a, b in pairs])
        own = np.array(by_own, dtype=int).reshape(len(nodes), len(pairs))
        used = np.flatnonzero((own != ZERO).any(axis=0))
        children = np.hstack([np.array(by_others), own[:, used]])
        return Layer(level, np.array(list(nodes.values())), children), moves.only(used)
