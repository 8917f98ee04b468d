"""The state space as arrays: what a search finds. Its nodes are all the reachable states, instant ones included."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np
from scipy import sparse

from asna.generation.layout import Layout
from asna.matrices.arrays import Floats, Integers, Sparse, without_loops
from asna.model.automaton import Automaton, Vector
from asna.model.evaluation import evaluator
from asna.model.expressions import Expression
from asna.model.operators import Kind
from asna.runtime.errors import ModelError
from asna.runtime.workload import is_batch

_INTERPRETED_WORK = 20_000  # operations that take as long as compiling does
_BATCH_DIVISOR = 20  # the models of a batch share their machine code, so only its text is written anew
_LONGEST_PATH_SHOWN = 24  # events: about two lines of a message


@dataclass(frozen=True)
class Arcs:
    """The arcs of node i stand at `offsets[i]:offsets[i + 1]`, sorted by target.

    Loops and parallel arcs are kept apart.
    """

    offsets: Integers
    targets: Integers
    rates: Floats
    rules: Integers  # positions in `Automaton.rules`
    is_simple: bool = False  # known to have no loops and no parallel arcs

    def sources(self, arcs: Integers) -> Integers:
        """The node that each of these arcs leaves."""
        return np.searchsorted(self.offsets, arcs.astype(self.offsets.dtype), side="right") - 1

    def matrix(self) -> Sparse:
        """The rates between different nodes."""
        size = len(self.offsets) - 1
        # scipy merges parallel entries in place when it likes, so only simple arcs can be shared with it.
        matrix = sparse.csr_array((self.rates, self.targets, self.offsets), shape=(size, size), copy=not self.is_simple)
        if not self.is_simple:
            matrix = without_loops(matrix)
            matrix.sum_duplicates()
        return matrix


@dataclass(frozen=True)
class Space:
    """Nodes are numbered in breadth-first order, from the initial state."""

    automaton: Automaton
    layout: Layout
    states: Integers  # one row of words for each node
    arcs: Arcs

    def vector(self, node: int) -> Vector:
        return tuple(self.layout.unpack(self.states[node : node + 1])[0].tolist())

    def evaluate(self, expression: Expression, among: Integers | None = None, may_fault: bool = False) -> Floats:
        """The value in every node, or in those whose numbers are given. With `may_fault`, nan where it has none."""
        states = self.states if among is None else self.states[among]
        if expression.value is not None:
            return np.full(len(states), float(expression.value))
        most_work = _INTERPRETED_WORK // _BATCH_DIVISOR if is_batch() else _INTERPRETED_WORK
        if len(states) * expression.size > most_work:
            from asna.generation.native.columns import evaluate

            values = evaluate(expression, self.layout, states)
        else:
            values = np.full(len(states), np.nan)
        # Where machine code left nan, the interpreter raises the error at the first such state.
        rows = np.flatnonzero(np.isnan(values))[:_INTERPRETED_WORK]
        vectors = self.layout.unpack(states[rows]).tolist()
        compute = evaluator(expression, Kind.REAL)
        for row, vector in zip(rows, vectors, strict=True):
            try:
                values[row] = compute(vector)
            except ModelError as error:
                if may_fault:
                    continue
                node = row if among is None else among[row]
                raise self.located(error, int(node)) from None
        return values

    def located(self, error: ModelError, node: int) -> ModelError:
        """The error with the state in which it arose, and the shortest way there."""
        state = self.automaton.show(self.vector(node))
        details = (f"in state {state}", shown_path(self.automaton, self.path(node)))
        return ModelError(replace(error.problems[0], details=details))

    def path(self, node: int) -> list[int]:
        """The rules of a shortest path from the initial state."""
        targets = self.arcs.targets
        # Nodes are numbered as they are found, so each was found by the first arc that raises the running maximum.
        highest_before = np.maximum.accumulate(np.concatenate([np.zeros(1, targets.dtype), targets]))[:-1]
        tree_arcs = np.flatnonzero(targets > highest_before)[:node]  # the one at k - 1 found node k
        parents = self.arcs.sources(tree_arcs).tolist()
        rules = self.arcs.rules[tree_arcs].tolist()
        path = []
        while node:
            path.append(rules[node - 1])
            node = parents[node - 1]
        return path[::-1]


def shown_path(automaton: Automaton, rules: list[int]) -> str:
    """The events of these rules, with repeats counted and the middle of a long path left out."""
    steps = []
    for name, repeats in groupby(automaton.rules[rule].event.name for rule in rules):
        count = len(list(repeats))
        steps.append(name if count == 1 else f"{name} ×{count:,}")
    if not steps:
        return "which is the initial state"
    if len(steps) > _LONGEST_PATH_SHOWN:
        half = _LONGEST_PATH_SHOWN // 2
        steps[half:-half] = [f"… {len(steps) - 2 * half:,} more …"]
    return "reached by: " + " → ".join(steps)
