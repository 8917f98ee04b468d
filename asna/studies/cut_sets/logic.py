"""The minimal cut sets of a model whose graph is too large, from the decision diagram of the condition.

With f_0 for the condition when a component has its initial value, and f_v when it has the value v, the minimal
solutions are those of f_0, and those of each f_v that hold none of f_0's, with that value added (Rauzy, New algorithms
for fault trees analysis, RESS 40, 1993). Logic does not know what can be reached, so each is kept only if it has a
witness. Whoever weighs the sets must show that no failure state is left over.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.util import DDMemoryError

from asna.evaluation.parts.diagram import Diagram
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Criterion
from asna.model.evaluation import evaluator
from asna.model.operators import Kind, Number
from asna.model.substitution import in_state
from asna.reduction.formulas import Atom, Formulas, Inseparable, atoms_of
from asna.reduction.independence import Split
from asna.reduction.relevance import assignments_of
from asna.runtime.errors import ModelError
from asna.solvers.estimate import NotApplicable
from asna.studies.cut_sets.search import MOST_SETS, MinimalSet, criterion_name, members_of, too_many
from asna.studies.cut_sets.witnesses import Away, Witnesses

_MOST_VALUES = 300  # of one component
_MOST_SOLUTIONS = 20 * MOST_SETS  # of a node on the way, most of which may yet prove not to be minimal


@dataclass(frozen=True)
class _Level:
    """A component, with a class for each of its values. The initial one is first."""

    part: int
    index: int
    numbers: list[int]
    values: Mapping[Atom, list[Number | None]]

    @property
    def count(self) -> int:
        return len(self.numbers)


def sets_by_logic(
    automaton: Automaton, criteria: Sequence[Criterion], watched: list[int]
) -> tuple[list[MinimalSet], bool]:
    """With whether every solution has a witness, so that no state can be left over. Raises `NotApplicable`."""
    search = Witnesses(automaton, watched)
    sets = []
    are_all_reached = True
    for number, criterion in enumerate(criteria):
        by_members: dict[tuple[int, ...], list[list[int]]] = {}
        solutions = _solutions_of(automaton, criterion.condition, watched)
        if len({frozenset(index for index, _ in solution) for solution in solutions}) > MOST_SETS:
            raise too_many()
        reached = list(filter(search.reaches, solutions))
        are_all_reached &= len(reached) == len(solutions)
        for solution in reached:
            pairs = sorted(solution)
            by_members.setdefault(tuple(index for index, _ in pairs), []).append([value for _, value in pairs])
        for indices, rows in sorted(by_members.items()):
            combinations = np.array(rows, dtype=np.int64).reshape(len(rows), len(indices))
            members = members_of([automaton.components[index] for index in indices], combinations)
            sets.append(MinimalSet(criterion_name(criteria, number), number, members, combinations, np.zeros(0)))
    if len(sets) > MOST_SETS:
        raise too_many()
    return sets, are_all_reached


def _solutions_of(automaton: Automaton, condition: ex.Expression, watched: list[int]) -> list[Away]:
    split = Split.by_components(automaton)
    try:
        formula = Formulas(split).of(condition)
        atoms: dict[int, list[Atom]] = {}
        for atom in atoms_of(formula):
            atoms.setdefault(atom.part, []).append(atom)
        levels = [level_of(split, part, own) for part, own in atoms.items()]
        if not {level.index for level in levels} <= set(watched):
            raise NotApplicable("the condition reads a component that is ignored")
        diagram = Diagram(levels)
        return _minimal_solutions(diagram, diagram.condition(formula))
    except (Inseparable, DDMemoryError):
        raise NotApplicable("the condition has no decision diagram of a usable size") from None


def level_of(split: Split, part: int, atoms: list[Atom]) -> _Level:
    automaton = split.automaton
    index = split.parts[part].components.bit_length() - 1
    initial = automaton.initial
    numbers = list(dict.fromkeys([initial[index], *_values_of(automaton, index)]))
    vectors = [(*initial[:index], number, *initial[index + 1 :]) for number in numbers]
    return _Level(part, index, numbers, {atom: [_value(atom.expression, own) for own in vectors] for atom in atoms})


def _value(atom: ex.Expression, vector: tuple[int, ...]) -> Number | None:
    with suppress(ModelError):
        return in_state(atom, vector).value if atom.kind is Kind.REAL else int(evaluator(atom)(vector))
    return None


def _values_of(automaton: Automaton, index: int) -> Sequence[int]:
    """Its declared ones; or with no range, the constants that it is given."""
    component = automaton.components[index]
    if component.labels:
        return list(component.labels)
    if component.bounds and component.bounds[1] - component.bounds[0] < _MOST_VALUES:
        return range(component.bounds[0], component.bounds[1] + 1)
    given = []
    for assignment in (own for event in automaton.events for own in assignments_of(event)):
        pairs = zip(assignment.targets, assignment.values, strict=True)
        given += [value.value for target, value in pairs if index in ex.indices(target)]
    if None in given:
        raise NotApplicable(f"'{component.name}' may take too many values")
    return [int(value or 0) for value in given]


def _minimal_solutions(diagram: Diagram[_Level], root: BDDFunction) -> list[Away]:
    solutions: dict[BDDFunction, list[Away]] = {diagram.true: [frozenset()], diagram.false: []}
    for function, level, branches in sorted(diagram.nodes(root), key=lambda node: -node[1]):
        own = diagram.levels[level]
        without = solutions[branches[0]]
        holds_one = _Subsets(without).holds_one
        found = list(without)
        for number, branch in zip(own.numbers[1:], branches[1:], strict=True):
            found += [rest | {(own.index, number)} for rest in solutions[branch] if not holds_one(rest)]
        if len(found) > _MOST_SOLUTIONS:
            raise too_many()
        solutions[function] = found
    return solutions[root]


class _Subsets:
    """Some solutions, filed under one member each."""

    def __init__(self, solutions: list[Away]) -> None:
        self._all = set(solutions)
        self._by_member: dict[tuple[int, int] | None, list[Away]] = {}
        for solution in solutions:
            self._by_member.setdefault(min(solution, default=None), []).append(solution)

    def holds_one(self, solution: Away) -> bool:
        if solution in self._all:
            return True
        return any(other <= solution for member in (None, *solution) for other in self._by_member.get(member, ()))
