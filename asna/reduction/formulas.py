"""An expression over several independent parts, as a formula in *atoms*: expressions that read one part each.

The terms of a sum, and the operands of `and` and `or`, are gathered by part. A part then shows only as much of its
state as the formula needs, such as how many of its units are out, and a symmetry within it is kept.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.operators import COMPARISONS, Kind, Number
from asna.model.substitution import in_state
from asna.reduction.independence import NO_PART, SEVERAL_PARTS, Split


class Inseparable(Exception):
    """An expression has no formula in the parts. The argument says why."""


@dataclass(frozen=True, eq=False)
class Known:
    value: Number | None  # None if it faults


@dataclass(frozen=True, eq=False)
class Atom:
    part: int
    expression: Expression


class Term(NamedTuple):
    factor: Number
    formula: Formula


@dataclass(frozen=True, eq=False)
class Sum:
    constant: Number
    terms: tuple[Term, ...]


@dataclass(frozen=True, eq=False)
class Threshold:
    """A sum, compared with 0."""

    operator: str
    difference: Sum


@dataclass(frozen=True, eq=False)
class Applied:
    operator: str
    operands: tuple[Formula, ...]
    is_real: bool  # whether the operands are taken as reals


Formula: TypeAlias = Known | Atom | Sum | Threshold | Applied

_Scaled = tuple[Number, Expression]


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Sum():
            return tuple(term.formula for term in formula.terms)
        case Threshold():
            return (formula.difference,)
        case Applied():
            return formula.operands
    return ()


def walk(*roots: Formula) -> Iterator[Formula]:
    """Every node once, depth first and from the left."""
    seen = set()
    stack = list(reversed(roots))
    while stack:
        formula = stack.pop()
        if formula not in seen:
            seen.add(formula)
            yield formula
            stack.extend(reversed(operands_of(formula)))


def atoms_of(*roots: Formula) -> list[Atom]:
    return [formula for formula in walk(*roots) if isinstance(formula, Atom)]


class Formulas:
    """Its methods raise `Inseparable`."""

    def __init__(self, split: Split) -> None:
        self._split = split
        self._known: dict[Expression, Formula] = {}
        self._faulting: dict[Expression, bool] = {}

    def of(self, expression: Expression) -> Formula:
        node = ex.bare(expression)
        if node not in self._known:
            self._known[node] = self._formula(node)
        return self._known[node]

    def as_sum(self, expression: Expression) -> Sum:
        return self._sum([(1, expression)])

    def _formula(self, node: Expression) -> Formula:
        owner = self._split.owner(node)
        if owner == NO_PART:
            return Known(self._constant(node))
        if owner != SEVERAL_PARTS:
            return Atom(owner, node)
        if not isinstance(node, ex.Operation) or node.in_doubles:
            raise Inseparable("an index, a function of a law or a rounded comparison reads several parts")
        if node.operator in COMPARISONS:
            left, right = node.operands
            return Threshold(node.operator, self._sum([(1, left), (-1, right)]))
        if self._linear(node):
            return self.as_sum(node)
        operands = self._gathered(node) if node.operator in ("and", "or", "min", "max", "mul") else node.operands
        is_real = ex.operand_kind(node.operator, node.operands) is Kind.REAL
        return Applied(node.operator, tuple(map(self.of, operands)), is_real)

    def _constant(self, node: Expression) -> Number | None:
        if node.value is not None:
            ex.require_digits(node.value, node.error, node.place)
            return node.value
        return in_state(node, self._split.automaton.initial).value

    def _gathered(self, node: ex.Operation) -> Sequence[Expression]:
        """With the operands that read one part joined, unless their order keeps one from faulting."""
        operands = list(self._flattened(node, node.operator, set()))
        if node.kind is Kind.CONDITION and self._may_fault(node):
            return operands
        groups: dict[object, list[Expression]] = {}
        for operand in operands:
            owner = self._split.owner(operand)
            groups.setdefault(operand if owner < 0 else owner, []).append(operand)
        gathered: list[Expression] = []
        for key, group in groups.items():
            gathered += [ex.apply(node.operator, *group)] if isinstance(key, int) and len(group) > 1 else group
        return gathered

    def _may_fault(self, node: Expression) -> bool:
        if node not in self._faulting:
            self._faulting[node] = ex.is_partial(node) or any(map(self._may_fault, node.operands))
        return self._faulting[node]

    def _flattened(self, node: Expression, operator: str, seen: set[Expression]) -> Iterator[Expression]:
        """Only in a product does an operand count each time that it comes."""
        for operand in map(ex.bare, node.operands):
            if operand in seen and operator != "mul":
                continue
            seen.add(operand)
            if ex.is_operation(operand, operator) and self._split.owner(operand) == SEVERAL_PARTS:
                yield from self._flattened(operand, operator, seen)
            else:
                yield operand

    def _sum(self, pending: list[_Scaled]) -> Sum:
        constant: Number = 0
        groups: dict[object, list[_Scaled]] = {}
        pending = pending[::-1]
        while pending:
            factor, node = pending.pop()
            node = ex.bare(node)
            owner = self._split.owner(node)
            if owner == NO_PART and (value := self._constant(node)) is not None:
                constant += factor * value
            elif owner == SEVERAL_PARTS and (inner := self._linear(node)):
                pending += [(factor * own, operand) for own, operand in reversed(inner)]
            else:
                groups.setdefault(node if owner < 0 else owner, []).append((factor, node))
        return Sum(constant, tuple(map(self._term, groups.values())))

    def _term(self, group: list[_Scaled]) -> Term:
        """Of one part, or several times one expression."""
        factors = [factor for factor, _ in group]
        nodes = [node for _, node in group]
        if len(set(nodes)) == 1:
            return Term(sum(factors), self.of(nodes[0]))
        if len(set(factors)) == 1:
            return Term(factors[0], self.of(ex.total(nodes)))
        return Term(1, self.of(ex.total([ex.product(ex.constant(factor), node) for factor, node in group])))

    def _linear(self, node: Expression) -> list[_Scaled]:
        """The node as a weighted sum of its operands; empty if it is none."""
        if ex.is_operation(node, "add"):
            return [(1, operand) for operand in node.operands]
        if ex.is_operation(node, "sub"):
            return [(1, node.operands[0]), (-1, node.operands[1])]
        if ex.is_operation(node, "neg"):
            return [(-1, node.operands[0])]
        if ex.is_operation(node, "divide") and (divisor := node.operands[1].value):
            return [(Fraction(1) / divisor, node.operands[0])]
        varying = [operand for operand in node.operands if operand.value is None]
        if not ex.is_operation(node, "mul") or len(varying) != 1:
            return []
        factor: Number = 1
        for operand in node.operands:
            if operand.value is not None:
                ex.require_digits(operand.value, operand.error, operand.place)
                factor *= operand.value
        return [(factor, varying[0])]


def disjuncts(condition: Expression) -> list[Expression]:
    """The conditions of which any one makes this one hold."""
    found = []
    seen = set()
    pending = [(ex.bare(condition), False)]
    while pending:
        node, is_negated = case = pending.pop()
        if case in seen:
            continue
        seen.add(case)
        if ex.is_operation(node, "not"):
            pending.append((ex.bare(node.operands[0]), not is_negated))
        elif ex.is_operation(node, "and" if is_negated else "or"):
            pending += [(ex.bare(operand), is_negated) for operand in reversed(node.operands)]
        else:
            found.append(ex.apply("not", node) if is_negated else node)
    return found
