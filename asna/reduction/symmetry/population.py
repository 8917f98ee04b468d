"""Forms as expressions again, over the numbers of units in each local state.

While a rule is carried out, every value is an expression in the state before it. So its steps add up to one assignment.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.expressions import ONE, ZERO, Expression
from asna.model.laws import LawFunction, law_function
from asna.model.operators import Kind
from asna.reduction.dead_code import without_dead_operands
from asna.reduction.rewriting import from_the_leaves, with_operands
from asna.reduction.symmetry.events import Broadcast, Write
from asna.reduction.symmetry.forms import Applied, Asymmetric, Fold, Form, Joined, Own, Shared

Values = tuple[Expression, ...]  # of one unit's components, by role


class Cohort(NamedTuple):
    """Units that are in the same local state."""

    size: Expression
    values: Values


def operate(operator: str, *operands: Expression) -> Expression:
    return without_dead_operands(ex.apply(operator, *operands))


def is_present(size: Expression) -> Expression:
    return operate("gt", size, ZERO)


def summed(terms: Sequence[tuple[int, Expression]]) -> Expression:
    """Each term stands after its sign."""
    added = [term for sign, term in terms if sign > 0 and term.value != 0]
    taken = [term for sign, term in terms if sign < 0 and term.value != 0]
    total = _number(ex.total(added))
    return operate("sub", total, ex.total(taken)) if taken else total


def times(size: Expression, term: Expression) -> Expression:
    """The term need have no value where the size is 0."""
    if term.value is True:
        return size
    if ex.may_fault(term):
        return operate("if", is_present(size), ex.product(size, term), ZERO)
    return without_dead_operands(ex.product(size, term))


@dataclass
class Population:
    """The own unit, if there is one, is the cohort at `own`."""

    cohorts: list[Cohort]
    own: int | None = None
    shared: dict[int, tuple[ex.Variable, Expression]] = field(default_factory=dict)  # those written, by their indices

    def value(self, form: Form) -> Expression:
        return _Evaluation(self).value(form, self.own)

    def carry_out(self, step: Write | Broadcast) -> None:
        if isinstance(step, Write):
            self._write(step, self.own, _Evaluation(self))
            return
        for write in step.writes:
            before = _Evaluation(self)
            for cohort in range(len(self.cohorts)):
                if cohort != self.own:
                    self._write(write, cohort, before)

    def _write(self, write: Write, cohort: int | None, before: _Evaluation) -> None:
        for target, form in zip(write.targets, write.values, strict=True):
            value = before.value(form, cohort)
            if isinstance(target, Own):
                assert cohort is not None
                values = list(self.cohorts[cohort].values)
                values[target.role] = _of_kind(value, values[target.role].kind)
                self.cohorts[cohort] = self.cohorts[cohort]._replace(values=tuple(values))
            else:
                assert isinstance(target, Shared) and isinstance(target.expression, ex.Variable)
                self.shared[target.expression.index] = (target.expression, value)


class _Evaluation:
    """In a population as it is now, whatever becomes of it later."""

    def __init__(self, population: Population) -> None:
        self._cohorts = list(population.cohorts)
        self._written = dict(population.shared)
        self._updated = from_the_leaves(self._as_written)
        self._known: dict[tuple[Form, int | None], Expression] = {}

    def value(self, form: Form, own: int | None) -> Expression:
        if isinstance(form, Fold) and not form.skips_own:
            own = None
        if (form, own) not in self._known:
            self._known[form, own] = self._new_value(form, own)
        return self._known[form, own]

    def _new_value(self, form: Form, own: int | None) -> Expression:
        match form:
            case Shared():
                return self._updated(form.expression) if self._written else form.expression
            case Own():
                assert own is not None
                return self._cohorts[own].values[form.role]
            case Applied():
                return self._applied(form.pattern, [self.value(operand, own) for operand in form.operands])
            case Joined(operator="add"):
                return summed([(sign, self.value(term, own)) for sign, term in form.terms])
            case Joined():
                return operate(form.operator, *(self.value(term, own) for _, term in form.terms))
        sizes = [cohort.size for cohort in self._cohorts]
        if own is not None:
            sizes[own] = operate("sub", sizes[own], ONE)
        terms = [(size, self.value(form.term, cohort)) for cohort, size in enumerate(sizes) if size.value != 0]
        return _folded(form.operator, terms)

    def _applied(self, pattern: Expression, operands: list[Expression]) -> Expression:
        if isinstance(pattern, LawFunction):
            return law_function(pattern.function, pattern.law, operands, pattern.place)
        if isinstance(pattern, ex.Operation):
            return without_dead_operands(ex.apply(pattern.operator, *operands, place=pattern.place))
        return self._as_written(with_operands(pattern, operands))

    def _as_written(self, node: Expression) -> Expression:
        if isinstance(node, ex.Variable) and node.index in self._written:
            _, value = self._written[node.index]
            return _of_kind(value, node.kind)
        if not self._written.keys().isdisjoint(ex.indices(node)):
            raise Asymmetric  # a computed index into an array that this rule has changed
        return node


def _folded(operator: str, terms: list[tuple[Expression, Expression]]) -> Expression:
    """Over cohorts, each given by its size and its term. Some cohort is not empty."""
    if operator == "add":
        return summed([(1, times(size, term)) for size, term in terms])
    if operator == "and":
        return operate("and", *(operate("or", operate("eq", size, ZERO), term) for size, term in terms))
    if operator == "or":
        return operate("or", *(operate("and", is_present(size), term) for size, term in terms))
    if operator == "mul":
        return operate("mul", *(operate("if", is_present(size), _power(term, size), ONE) for size, term in terms))
    *others, (_, some) = terms
    for size, term in others:
        some = operate("if", is_present(size), term, some)
    return operate(operator, *(operate("if", is_present(size), term, some) for size, term in terms))


def _power(base: Expression, exponent: Expression) -> Expression:
    """For a positive exponent."""
    return base if base.kind is Kind.CONDITION or base.value in (0, 1) else operate("power", base, exponent)


def _number(value: Expression) -> Expression:
    return ex.apply("add", value, ZERO) if value.kind is Kind.CONDITION else value


def _of_kind(value: Expression, kind: Kind) -> Expression:
    """As a component of this kind holds it."""
    if value.kind is kind:
        return value
    if kind is Kind.INTEGER and value.kind is Kind.CONDITION:
        return _number(value)
    if kind is Kind.INTEGER and value.value is not None and value.value % 1 == 0:
        return replace(ex.constant(int(value.value)), place=value.place)
    raise Asymmetric  # whether it is whole would have to be checked at every step
