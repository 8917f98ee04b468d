"""The states of one part, in the classes that its atoms cannot tell apart."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from asna.evaluation.parts.marginal import Marginal
from asna.generation.space import Space
from asna.matrices.arrays import Floats, Integers, Sparse, matrix_of, row_numbers
from asna.matrices.doubles import ROUNDING
from asna.model.expressions import Expression
from asna.model.measures import Completions
from asna.model.operators import EXACT_REAL_MAX, Kind, Number
from asna.model.substitution import in_state
from asna.reduction.formulas import Atom
from asna.solvers.estimate import Estimate, NotApplicable


class Moves(NamedTuple):
    """Some transitions of a part, by the classes in which they begin and end."""

    sources: Integers
    targets: Integers
    rewards: Sparse  # a row for each, which gives its frequency

    def only(self, kept: Integers) -> Moves:
        return Moves(self.sources[kept], self.targets[kept], self.rewards[kept])


@dataclass(frozen=True, eq=False)
class Classes:
    """Instant states have classes too, since a failure criterion and the gain of a completion read them."""

    part: int
    solved: Marginal | None
    of_nodes: Integers
    values: Mapping[Atom, list[Number | None]]  # of each atom, in each class
    completions: Completions | None  # the counted ones, by the names that they have in the marginal's model

    @classmethod
    def of(
        cls, part: int, marginal: Marginal, atoms: Mapping[Atom, Expression], completions: Completions | None
    ) -> Classes:
        """`atoms` gives each as the marginal's model has it."""
        space = marginal.graph.space
        columns = {atom: space.evaluate(expression) for atom, expression in atoms.items()}
        of_nodes = np.zeros(len(space.states), dtype=np.int64)
        for column in columns.values():
            _, own = np.unique(column, return_inverse=True)
            _, of_nodes = np.unique(of_nodes * len(own) + own, return_inverse=True)
        _, firsts = np.unique(of_nodes, return_index=True)
        order = np.argsort(firsts)  # by their first states, so that like partitions are numbered alike
        values = {atom: _exact(atoms[atom], space, firsts[order], column) for atom, column in columns.items()}
        return cls(part, marginal, np.argsort(order)[of_nodes], values, completions)

    @property
    def marginal(self) -> Marginal:
        if self.solved is None:
            raise NotApplicable("a part has no exact solution")
        return self.solved

    @cached_property
    def count(self) -> int:
        return int(self.of_nodes.max()) + 1

    @cached_property
    def of_states(self) -> Integers:
        graph = self.marginal.graph
        return self.of_nodes[graph.nodes(np.arange(graph.size))]

    @cached_property
    def rewards(self) -> Sparse:
        """A row for each class, which gives its probability."""
        process = self.marginal.process
        activities = process.firings + np.arange(process.size)
        return matrix_of(np.ones(process.size), self.of_states, activities, (self.count, len(process.owners)))

    def probabilities(self, times: Floats) -> Estimate:
        """Shape (times, classes). A likely class is known as well as all the others together."""
        found = self._found(times)
        is_likeliest = np.arange(self.count) == found.value.argmax(axis=1)[:, None]
        rest = np.sum(found.value, axis=1, where=~is_likeliest, keepdims=True)
        rest_error = np.sum(found.error, axis=1, where=~is_likeliest, keepdims=True) + self.count * ROUNDING * (
            rest > 0
        )
        is_better = is_likeliest & (rest_error < found.error)
        value = np.where(is_better, 1 - rest, np.maximum(found.value, 0))
        return replace(found, value=value, error=np.where(is_better, rest_error, found.error))

    def _found(self, times: Floats) -> Estimate:
        return self.marginal.at(self.rewards, times)

    @cached_property
    def changes(self) -> Moves:
        """The transitions from one class to another."""
        process = self.marginal.process
        flows = process.flows
        activities = row_numbers(flows)
        sources = self.of_states[process.owners[activities]]
        targets = self.of_states[flows.indices]
        is_change = (sources != targets) & self.marginal.is_reached[process.owners[activities]]
        pairs, rows = np.unique((sources * self.count + targets)[is_change], return_inverse=True)
        rewards = matrix_of(flows.data[is_change], rows, activities[is_change], (len(pairs), flows.shape[0]))
        return Moves(pairs // self.count, pairs % self.count, rewards)

    @cached_property
    def steps(self) -> set[tuple[int, int]]:
        """The pairs of classes that one event leads between. Unlike `changes`, they stop at instant states."""
        graph = self.marginal.graph
        if not len(graph.instant):
            return set(zip(self.changes.sources.tolist(), self.changes.targets.tolist(), strict=True))
        sources = self.of_nodes[graph.arcs.sources(np.arange(len(graph.arcs.targets)))]
        targets = self.of_nodes[graph.arcs.targets]
        pairs = np.unique((sources * self.count + targets)[sources != targets])
        return set(zip((pairs // self.count).tolist(), (pairs % self.count).tolist(), strict=True))

    @cached_property
    def counted(self) -> Moves:
        """The completions, by the class in which their gain is read."""
        numbers = np.arange(self.count if self.completions else 0)
        rewards = np.zeros((len(numbers), len(self.marginal.process.owners)))
        for number in numbers.tolist():
            assert self.completions
            rewards[number] = self.marginal.earnings(self.completions, partial(self._is_in, number))
        return Moves(numbers, numbers, sparse.csr_array(rewards)).only(np.flatnonzero(rewards.any(axis=1)))

    def _is_in(self, number: int, nodes: Integers) -> Floats:
        return 1.0 * (self.of_nodes[nodes] == number)

    @cached_property
    def may_cycle(self) -> bool:
        """Whether its probabilities may have no limit, because it keeps a calendar or its rates repeat."""
        return any(self.completions or len(np.unique(self.of_states[own])) > 1 for own in self.marginal.cycles)

    @property
    def varies(self) -> bool:
        return self.marginal.graph.automaton.varies

    def settled(self) -> Classes:
        return replace(self, solved=self.marginal.settled())

    def stopped(self, classes: list[int]) -> Classes:
        """With nothing happening any more in these."""
        return replace(self, solved=self.marginal.stopped(np.isin(self.of_states, classes)))


def _exact(atom: Expression, space: Space, nodes: Integers, column: Floats) -> list[Number | None]:
    """Its values in these nodes, as fractions where they are such, so that a sum meets a threshold when it should."""
    if atom.kind is Kind.REAL:
        return [in_state(atom, vector).value for vector in space.layout.unpack(space.states[nodes]).tolist()]
    if abs(column).max() >= EXACT_REAL_MAX:
        raise NotApplicable("an integer is too large to be compared exactly")
    return list(map(int, column[nodes]))
