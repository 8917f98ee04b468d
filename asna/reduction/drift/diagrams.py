"""Sets of states as binary decision diagrams, and expressions as tables of the set in which each value is taken.

A state in which an expression faults is in none of its sets. See Bryant, Graph-based algorithms for Boolean function
manipulation, IEEE ToC 35, 1986.
"""

from __future__ import annotations

import math
import re
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import reduce
from itertools import product
from operator import and_, or_

from oxidd.bdd import BDDFunction as States
from oxidd.bdd import BDDManager
from oxidd.util import BooleanOperator

from asna.model import expressions as ex
from asna.model.automaton import Component, Vector
from asna.model.expressions import Expression
from asna.model.operators import DECIDING, FOLDED, OPERATORS, Fault, Kind, Number, checked_real
from asna.reduction.drift.certificate import TOO_MANY_CASES, NoProof
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.support import Support

Table = dict[Number, States]

_MOST_NODES = 2**23  # about 250 MB, if they are all used
_CACHED_RESULTS = 2**18
_MOST_PAIRS = 1_500_000  # of values that are combined, in all: a few seconds


class Encoding:
    """Each component is a binary number. Every bit is followed by a primed copy, which holds its next value."""

    def __init__(self, components: Sequence[Component], values: Sequence[range]) -> None:
        self.values = values
        self._manager = BDDManager(_MOST_NODES, _CACHED_RESULTS, 1)
        self.everything = self._manager.true()
        self.nothing = self._manager.false()
        self._bits: dict[int, range] = {}
        for index in sorted(range(len(components)), key=lambda index: _subscripts(components[index])):
            self._bits[index] = self._manager.add_vars(2 * (len(values[index]) - 1).bit_length())[::2]
        self.levels = sorted(level for bits in self._bits.values() for level in bits)
        self._unpriming = States.make_substitution([(level + 1, self._manager.var(level)) for level in self.levels])
        self.tables = [self._table(index, offset=0) for index in range(len(components))]
        self.next_tables = [self._table(index, offset=1) for index in range(len(components))]

    def _table(self, index: int, offset: int) -> Table:
        table: Table = {}
        for code, value in enumerate(self.values[index]):
            variables = [self._manager.var(level + offset) for level in self._bits[index]]
            table[value] = self.all_of([bit if code >> place & 1 else ~bit for place, bit in enumerate(variables)])
        return table

    def all_of(self, sets: Iterable[States]) -> States:
        return reduce(and_, sets, self.everything)

    def any_of(self, sets: Iterable[States]) -> States:
        return reduce(or_, sets, self.nothing)

    def only(self, vector: Vector) -> States:
        return self.all_of(table[value] for table, value in zip(self.tables, vector, strict=True))

    def bits_of(self, indices: Iterable[int]) -> States:
        return self.all_of(self._manager.var(level) for index in indices for level in self._bits[index])

    def image(self, states: States, relation: States, changed: States) -> States:
        """`relation` gives the primed copies of the bits that are `changed`."""
        return states.apply_exists(BooleanOperator.AND, relation, changed).substitute(self._unpriming)

    def vectors(self, states: States) -> Iterator[Vector]:
        while states.satisfiable():
            vector = []
            chosen = states
            for table in self.tables:
                value = next(value for value, own in table.items() if (chosen & own).satisfiable())
                chosen &= table[value]
                vector.append(int(value))
            yield tuple(vector)
            states &= ~chosen

    def count(self, states: States) -> int:
        return states.sat_count(2 * len(self.levels)) >> len(self.levels)


def _subscripts(component: Component) -> list[int]:
    """Single components come first, and then all that belongs to one unit stands together."""
    return [int(digits) for digits in re.findall(r"\d+", component.name)]


class Tables:
    """Evaluates expressions in all states at once."""

    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self.prints = Fingerprints()
        self.support = Support()
        self._known: dict[Hashable, Table] = {}
        self._assumed: dict[int, Table] = {}
        self._pairs = 0

    def assume(self, values: Mapping[Expression, Number]) -> None:
        """From now on, tables need be right only where these expressions have these values."""
        self._assumed = {self.prints.of(node): {value: self.encoding.everything} for node, value in values.items()}
        self._known = {}

    def where(self, condition: Expression) -> States:
        return self.of(condition, {}).get(True, self.encoding.nothing)

    def of(self, node: Expression, written: Mapping[int, Table]) -> Table:
        """`written` gives the components that assignments have changed, in terms of the state before."""
        if node.value is not None:
            return {Fraction(node.value) if node.kind is Kind.REAL else node.value: self.encoding.everything}
        node = ex.bare(node)
        support = self.support.of(node)
        if any(support >> index & 1 for index in written):
            return self._computed(node, written)
        key = self.prints.of(node)
        if key not in self._known:
            self._known[key] = self._assumed.get(key) or self._computed(node, {})
        return self._known[key]

    def choices(self, reference: Expression, written: Mapping[int, Table]) -> dict[int, States]:
        """Where a variable or an element stands for each component."""
        indices = ex.indices(reference)
        if not isinstance(reference, ex.Element):
            return {indices[0]: self.encoding.everything}
        subscripts = self.of(reference.subscript, written)
        return {index: subscripts[number] for number, index in enumerate(indices, 1) if number in subscripts}

    def merged(self, parts: Iterable[tuple[States, Table]]) -> Table:
        """Each table within its own set. The sets must not meet."""
        table: Table = {}
        for within, part in parts:
            for value, states in part.items():
                _add(table, value, within & states)
        return table

    def _computed(self, node: Expression, written: Mapping[int, Table]) -> Table:
        if isinstance(node, ex.Variable | ex.Element):
            choices = self.choices(node, written).items()
            return self.merged((where, written.get(index, self.encoding.tables[index])) for index, where in choices)
        if not isinstance(node, ex.Operation) or node.in_doubles:
            raise _not_exact(node)
        operands = [self.of(operand, written) for operand in node.operands]
        if node.operator == "if":
            test, then, otherwise = operands
            return self.merged((where, then if holds else otherwise) for holds, where in test.items())
        if node.operator in ("and", "or"):
            return reduce(lambda first, rest: self._connected(first, rest, node.operator == "or"), operands)
        if node.operator not in FOLDED:
            return self._applied(node, operands)
        if written:
            return reduce(lambda first, second: self._applied(node, [first, second]), operands)
        return self._folded(node, operands)

    def _connected(self, first: Table, rest: Table, decisive: bool) -> Table:
        decided: Table = {decisive: self.encoding.everything}
        return self.merged((where, decided if bool(holds) == decisive else rest) for holds, where in first.items())

    def _folded(self, node: ex.Operation, operands: list[Table]) -> Table:
        """Sums over the first few units are kept, since a model with priorities has one for each unit."""
        table = operands[0]
        key: tuple[Hashable, ...] = (node.operator, node.kind, self.prints.of(node.operands[0]))
        for operand, following in zip(node.operands[1:], operands[1:], strict=True):
            key = (*key, self.prints.of(operand))
            if key not in self._known:
                self._known[key] = self._applied(node, [table, following])
            table = self._known[key]
        return table

    def _applied(self, node: ex.Operation, operands: list[Table]) -> Table:
        self._pairs += math.prod(map(len, operands))
        if self._pairs > _MOST_PAIRS:
            raise NoProof(TOO_MANY_CASES)
        is_real = ex.operand_kind(node.operator, node.operands) is Kind.REAL
        table: Table = {}
        for entries in product(*(operand.items() for operand in operands)):
            states = reduce(and_, (own for _, own in entries))
            values = [value for value, _ in entries]
            if node.operator in DECIDING and any(isinstance(value, float) for value in values):
                raise _not_exact(node)
            if is_real:
                values = [value if isinstance(value, float) else Fraction(value) for value in values]
            with suppress(Fault):
                _add(table, checked_real(OPERATORS[node.operator].compute(*values)), states)
        return table


def _add(table: Table, value: Number, states: States) -> None:
    if states.satisfiable():
        table[value] = table[value] | states if value in table else states


def _not_exact(node: Expression) -> NoProof:
    where = f" on line {node.place.line}" if node.place else ""
    return NoProof(f"an expression{where} cannot be evaluated exactly in all states at once")
