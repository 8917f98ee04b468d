"""Formulas over independent parts as binary decision diagrams (Bryant, IEEE Transactions on Computers 35, 1986).

Each part is one level, and its class is a number in a few bits. A formula becomes its *cases*: for each of its values,
the diagram of where it has that value. Arithmetic is exact, so the cases are those that the whole graph would have.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import partial, reduce
from typing import Generic, Protocol, TypeAlias, TypeVar

from oxidd.bdd import BDDFunction, BDDManager

from asna.evaluation.parts.thresholds import Addend, at_threshold
from asna.model.operators import FOLDED, OPERATORS, Fault, Number, checked_real
from asna.reduction.formulas import Applied, Atom, Formula, Known, Sum, Term, Threshold
from asna.solvers.estimate import NotApplicable

Value: TypeAlias = Number | None  # None where the formula faults
Cases: TypeAlias = dict[Value, BDDFunction]

MOST_NODES = 4_000_000  # about 100 MB in the library, and seconds to read out
_CACHE_ENTRIES = 1 << 18
_MOST_PAIRS = 3_000_000  # of cases that are combined, each of which takes microseconds

# Values are exact fractions until a function such as exp rounds them. What follows must not magnify that much.
_KEEPING_DIGITS = frozenset({"mul", "divide", "min", "max", "abs", "sqrt"})
_MOST_CANCELLATION = 4


class Level(Protocol):
    """A part, whose states fall into `count` classes."""

    @property
    def part(self) -> int: ...

    @property
    def count(self) -> int: ...

    @property
    def values(self) -> Mapping[Atom, Sequence[Value]]:
        """Of each of its atoms, in each class."""


SomeLevel = TypeVar("SomeLevel", bound=Level)


class Diagram(Generic[SomeLevel]):
    """Raises `oxidd.util.DDMemoryError` past `MOST_NODES`, and `NotApplicable` for what is not exact."""

    def __init__(self, levels: Sequence[SomeLevel]) -> None:
        self.levels = list(levels)
        self._manager = BDDManager(MOST_NODES, _CACHE_ENTRIES, 1)
        self.true = self._manager.true()
        self.false = self._manager.false()
        self._bits = [self._manager.add_vars((own.count - 1).bit_length()) for own in levels]
        self._level_of_bit = [level for level, bits in enumerate(self._bits) for _ in bits]
        self._level_of_part = {own.part: level for level, own in enumerate(levels)}
        self._cases: dict[Formula, Cases] = {}
        self._pairs = 0

    def top(self, function: BDDFunction) -> int:
        """The first level that it depends on, or the number of levels."""
        bit = function.node_var()
        return len(self.levels) if bit is None else self._level_of_bit[bit]

    def branches(self, function: BDDFunction, level: int) -> list[BDDFunction]:
        """What is left of a function that depends on no earlier level, for each class of this one."""
        found = [function]
        for bit in self._bits[level]:
            found = [half for own in found for half in _halves(own, bit)]
        return found[: self.levels[level].count]

    def classes_of(self, atom: Atom) -> SomeLevel:
        return self.levels[self._level_of_part[atom.part]]

    def is_in(self, level: int, classes: Collection[int]) -> BDDFunction:
        are_in = [number in classes for number in range(self.levels[level].count)]
        return self._by_class(level, are_in).get(True, self.false)

    def nodes(self, root: BDDFunction) -> Iterator[tuple[BDDFunction, int, list[BDDFunction]]]:
        """Each with its level and its branches."""
        seen = {root, self.true, self.false}
        pending = [root] if self.top(root) < len(self.levels) else []
        while pending:
            function = pending.pop()
            level = self.top(function)
            branches = self.branches(function, level)
            yield function, level, branches
            pending += set(branches) - seen
            seen.update(branches)

    def condition(self, formula: Formula) -> BDDFunction:
        return self.values(formula).get(True, self.false)

    def values(self, formula: Formula) -> dict[Number, BDDFunction]:
        """The cases of a formula that never faults."""
        cases = self._cases_of(formula)
        if None in cases:
            raise NotApplicable("an expression has no value for some states of the parts")
        return {value: where for value, where in cases.items() if value is not None}

    @property
    def is_rounded(self) -> bool:
        """Whether some value so far is no exact fraction."""
        return any(isinstance(value, float) for cases in self._cases.values() for value in cases)

    def _cases_of(self, formula: Formula) -> Cases:
        if formula not in self._cases:
            cases = self._new_cases(formula)
            self._cases[formula] = {value: where for value, where in cases.items() if where.satisfiable()}
        return self._cases[formula]

    def _new_cases(self, formula: Formula) -> Cases:
        match formula:
            case Known():
                return {formula.value: self.true}
            case Atom():
                return self._atom(formula)
            case Sum():
                terms = sorted(map(self._scaled, formula.terms), key=self._top_of_cases)
                return self._folded(_strict(_added), [*terms, {formula.constant: self.true}])
            case Threshold():
                return self._threshold(formula)
        return self._applied(formula)

    def _atom(self, atom: Atom) -> Cases:
        values = self.classes_of(atom).values
        if atom not in values:
            raise NotApplicable("a part has no exact solution, and is read as a number")
        return self._by_class(self._level_of_part[atom.part], values[atom])

    def _by_class(self, level: int, values: Sequence[Value]) -> Cases:
        """Spare numbers go with the last class, so that no impossible case is made."""
        bits = self._bits[level]
        spare = [values[-1]] * (2 ** len(bits) - len(values))
        found: list[Cases] = [{value: self.true} for value in (*values, *spare)]
        for bit in map(self._manager.var, reversed(bits)):
            found = [
                {value: bit.ite(high.get(value, self.false), low.get(value, self.false)) for value in low | high}
                for low, high in zip(found[::2], found[1::2], strict=True)
            ]
        return found[0]

    def _scaled(self, term: Term) -> Cases:
        return self._combined(_strict(lambda a, b: a * b), {term.factor: self.true}, self._cases_of(term.formula))

    def _top_of_cases(self, cases: Cases) -> int:
        return min(map(self.top, cases.values()))

    def _threshold(self, threshold: Threshold) -> Cases:
        terms = sorted(map(self._scaled, threshold.difference.terms), key=self._top_of_cases)
        faults = reduce(BDDFunction.__or__, (cases[None] for cases in terms if None in cases), self.false)
        addends: list[Addend] = [
            {value: where for value, where in cases.items() if value is not None} for cases in terms
        ]
        if not all(addends):
            return {None: self.true}
        holds = at_threshold(threshold.operator, threshold.difference.constant, addends, self.true)
        return {True: holds & ~faults, False: ~holds & ~faults, None: faults}

    def _applied(self, formula: Applied) -> Cases:
        operands = list(map(self._cases_of, formula.operands))
        if formula.operator == "if":
            return self._choice(*operands)
        if formula.operator in ("and", "or"):
            if not any(None in cases for cases in operands):
                return self._connected(formula.operator, operands)
            return self._folded(partial(_lazily, formula.operator == "or"), operands)
        compute = _strict(partial(_computed, formula))
        if len(operands) == 1 and formula.operator not in FOLDED:
            return self._combined(lambda value, _: compute(value), operands[0], {0: self.true})
        if len(operands) > 2 and formula.operator not in FOLDED:
            raise NotApplicable(f"{formula.operator} reads several parts")
        return self._folded(compute, operands)

    def _connected(self, operator: str, operands: list[Cases]) -> Cases:
        """Of conditions that never fault, from the deepest on."""
        conditions = sorted((cases.get(True, self.false) for cases in operands), key=self.top, reverse=True)
        holds = reduce(BDDFunction.__and__ if operator == "and" else BDDFunction.__or__, conditions)
        return {True: holds, False: ~holds}

    def _choice(self, test: Cases, then: Cases, otherwise: Cases) -> Cases:
        chosen: Cases = {None: test.get(None, self.false)}
        for outcome, branch in ((True, then), (False, otherwise)):
            for value, where in branch.items():
                chosen[value] = chosen.get(value, self.false) | (test.get(outcome, self.false) & where)
        return chosen

    def _folded(self, compute: Callable[[Value, Value], Value], operands: list[Cases]) -> Cases:
        """From the right, where the deepest levels are, so that each step only adds nodes on top."""
        return reduce(lambda right, left: self._combined(compute, left, right), reversed(operands))

    def _combined(self, compute: Callable[[Value, Value], Value], left: Cases, right: Cases) -> Cases:
        self._charge(len(left) * len(right))
        cases: Cases = {}
        for a, where_a in left.items():
            for b, where_b in right.items():
                both = where_a & where_b
                if both.satisfiable():
                    value = compute(a, b)
                    cases[value] = cases[value] | both if value in cases else both
        return cases

    def _charge(self, pairs: int) -> None:
        self._pairs += pairs
        if self._pairs > _MOST_PAIRS:
            raise NotApplicable("an expression over the parts has too many different values")


def _halves(function: BDDFunction, bit: int) -> tuple[BDDFunction, BDDFunction]:
    """For the bit at 0, and at 1."""
    cofactors = function.cofactors() if function.node_var() == bit else None
    return (function, function) if cofactors is None else cofactors[::-1]


def _strict(compute: Callable[..., Value]) -> Callable[..., Value]:
    """The function that faults if an operand does."""
    return lambda *values: None if None in values else compute(*values)


def _lazily(decisive: bool, left: Value, right: Value) -> Value:
    return left if left is None or left == decisive else right


def _added(left: Number, right: Number) -> Number:
    total = left + right
    if isinstance(total, float) and _MOST_CANCELLATION * abs(total) < abs(float(left)) + abs(float(right)):
        raise NotApplicable("a difference of rounded numbers reads several parts")
    return total


def _computed(formula: Applied, *values: Number) -> Value:
    if formula.operator not in _KEEPING_DIGITS and any(isinstance(value, float) for value in values):
        raise NotApplicable(f"{formula.operator} of a rounded number reads several parts")
    if formula.is_real:
        values = tuple(value if isinstance(value, float) else Fraction(value) for value in values)
    try:
        result = checked_real(OPERATORS[formula.operator].compute(*values))
    except Fault:
        return None
    return None if math.isnan(result) else result
