"""Expressions with the names of like units taken out. This is where a symmetry is proved.

A *form* may read the components that all units share, those of one unit (its *own*), and folds: a sum, product,
minimum, maximum, conjunction or disjunction of one term over all units, or over all but its own. So its value is the
same under any exchange of the other units. An expression that has no such form is taken to tell them apart.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar, cast

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.laws import LawFunction
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.support import Support
from asna.reduction.symmetry.candidates import Units
from asna.reduction.symmetry.terms import family_of, terms_of


class Asymmetric(Exception):
    """The units are not alike, or cannot be counted."""


@dataclass(frozen=True, eq=False)
class Shared:
    """Reads no unit."""

    expression: Expression


@dataclass(frozen=True, eq=False)
class Own:
    role: int


@dataclass(frozen=True, eq=False)
class Applied:
    """Like `pattern`, but with these operands."""

    pattern: Expression
    operands: tuple[Form, ...]


@dataclass(frozen=True, eq=False)
class Joined:
    operator: str
    terms: tuple[tuple[int, Form], ...]  # each after its sign in a sum


@dataclass(frozen=True, eq=False)
class Fold:
    """In `term`, the own unit is each of those that the fold runs over."""

    operator: str
    term: Form
    skips_own: bool


Form: TypeAlias = Shared | Own | Applied | Joined | Fold
_SomeForm = TypeVar("_SomeForm", bound=Form)


class Reading(NamedTuple):
    form: Form
    unit: int | None  # its own, if it reads one


def only_unit(units: Iterable[int | None]) -> int | None:
    found = set(units) - {None}
    if len(found) > 1:
        raise Asymmetric
    return found.pop() if found else None


def forms_in(form: Form) -> Iterator[Form]:
    """The form itself and all below it, each once."""
    seen = set()
    pending = [form]
    while pending:
        form = pending.pop()
        if form in seen:
            continue
        seen.add(form)
        yield form
        if isinstance(form, Applied):
            pending += form.operands
        elif isinstance(form, Joined):
            pending += [term for _, term in form.terms]
        elif isinstance(form, Fold):
            pending.append(form.term)


class Forms:
    """Equal forms are one object. Its methods raise `Asymmetric`."""

    def __init__(self, units: Units, support: Support) -> None:
        self.count = len(units)
        self.places = {index: (unit, role) for unit, own in enumerate(units) for role, index in enumerate(own)}
        self.components = sum(1 << index for index in self.places)
        self.support = support
        self._prints = Fingerprints()
        self._forms: dict[Hashable, Form] = {}
        self._ages: dict[Form, int] = {}
        self._readings: dict[Expression, Reading | None] = {}  # None if it has none

    def read(self, expression: Expression) -> Reading:
        reading = self._try(ex.bare(expression))
        if reading is None:
            raise Asymmetric
        return reading

    def _try(self, node: Expression) -> Reading | None:
        if node not in self._readings:
            try:
                self._readings[node] = self._reading(node)
            except Asymmetric:
                self._readings[node] = None
        return self._readings[node]

    def _unique(self, key: Hashable, form: _SomeForm) -> _SomeForm:
        form = cast(_SomeForm, self._forms.setdefault((type(form).__name__, key), form))
        self._ages.setdefault(form, len(self._ages))
        return form

    def _reading(self, node: Expression) -> Reading:
        if not self.support.of(node) & self.components:
            return Reading(self._unique(self._prints.of(node), Shared(node)), None)
        if isinstance(node, ex.Variable):
            unit, role = self.places[node.index]
            return Reading(self._unique(role, Own(role)), unit)
        if family := family_of(node):
            return self._joined(family, node)
        operands = [self.read(operand) for operand in node.operands]
        forms = tuple(operand.form for operand in operands)
        applied = self._unique((self._kind_of(node), forms), Applied(node, forms))
        return Reading(applied, only_unit(operand.unit for operand in operands))

    def _kind_of(self, node: Expression) -> Hashable:
        if isinstance(node, LawFunction):
            return node.function, node.law.distribution
        if isinstance(node, ex.Operation) and not node.in_doubles:  # in doubles the order of a sum matters
            return node.operator
        if isinstance(node, ex.Element) and self.places.keys().isdisjoint(ex.indices(node)):
            return ex.indices(node)
        raise Asymmetric

    def _opened(self, operand: Expression) -> Expression:
        """A sum over some of the units may be part of one over all. One that is symmetric by itself stays closed."""
        inner = ex.bare(operand)
        reading = self._try(inner)
        return ex.ZERO if reading and reading.unit is None else inner

    def _joined(self, operator: str, node: Expression) -> Reading:
        uses: dict[tuple[int, Form], Counter[int | None]] = {}
        for sign, term in terms_of(node, self._opened):
            form, unit = self.read(term)
            uses.setdefault((sign, form), Counter())[unit] += 1
        terms: list[tuple[int, Form]] = []
        own_units = []
        for (sign, form), by_unit in uses.items():
            forms, unit = self._gathered(operator, form, by_unit)
            terms += [(sign, own) for own in forms]
            own_units.append(unit)
        if operator not in ("and", "or"):  # whose order keeps an operand from faulting
            terms.sort(key=lambda term: (term[0], self._ages[term[1]]))
        joined = self._unique((operator, tuple(terms)), Joined(operator, tuple(terms)))
        return Reading(joined, only_unit(own_units))

    def _gathered(self, operator: str, form: Form, uses: Counter[int | None]) -> tuple[list[Form], int | None]:
        """One term, used so often for each unit. All but one of them must have it equally often."""
        if None in uses:
            return [form] * uses[None], None
        if len(uses) == 1:
            [(unit, times)] = uses.items()
            return [form] * times, unit
        counts = [uses[unit] for unit in range(self.count)]
        usual = sorted(counts)[(self.count - 1) // 2]
        odd = only_unit(unit for unit, times in enumerate(counts) if times != usual)
        own = usual if odd is None else counts[odd]
        over_all = self._unique((operator, form, False), Fold(operator, form, skips_own=False))
        over_others = self._unique((operator, form, True), Fold(operator, form, skips_own=True))
        return [*[over_all] * min(own, usual), *[over_others] * (usual - own), *[form] * (own - usual)], odd
