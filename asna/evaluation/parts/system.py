"""The parts that one measure reads, with the decision diagrams of its gain and of its end.

A failure criterion or a goal ends the whole, and so makes the parts depend on each other. They can still be run apart
if the end, once it holds, holds for ever: it then holds at t exactly if it was reached by t, and until then nothing
differs. That is so where failed parts stay failed. It is also so where one part alone ends the whole, if that part is
stopped there. Parts that are mended and end the whole only together are joined into one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oxidd.bdd import BDDFunction
from oxidd.util import DDMemoryError

from asna.evaluation.parts.classes import Classes
from asna.evaluation.parts.diagram import Diagram
from asna.evaluation.parts.solving import Demands, PartSolver
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.expressions import Expression
from asna.model.measures import Completions
from asna.reduction.formulas import Atom, Formula, Formulas, Sum, atoms_of, disjuncts, walk
from asna.reduction.independence import SEVERAL_PARTS, Split
from asna.runtime import progress
from asna.runtime.errors import ModelError
from asna.solvers.estimate import NotApplicable

_MENDED = "the parts are mended, so their first joint failure does not follow from their separate curves"
_WIDE_SUM = 8  # terms; a sum over more parts is likely one over all, and says nothing of which belong together


class Subject(NamedTuple):
    """What a measure reads."""

    gain: Expression
    goal: Expression = ex.FALSE  # ends it, as a failure criterion does
    completions: Completions | None = None
    shown: tuple[Expression, ...] = ()  # further conditions, which the classes of the parts must decide


@dataclass(frozen=True)
class System:
    diagram: Diagram[Classes]
    ended: BDDFunction  # where the goal or a failure criterion holds; it is never left
    gain: Formula
    linear_gain: Sum  # the same, as a sum
    shown: tuple[Formula, ...]


class _MustJoin(Exception):
    """The argument is the set of parts whose moves can undo the end."""


class Systems:
    def __init__(self, split: Split, solver: PartSolver) -> None:
        self._split = split
        self._solver = solver
        self._automaton: Automaton = split.automaton

    def of(self, subject: Subject) -> System:
        ends = [*disjuncts(self._automaton.failed), *disjuncts(subject.goal)]
        split = self._split
        ties: list[Expression] = []
        while True:
            try:
                return self._system(split, subject)
            except _MustJoin as joining:
                (mended,) = joining.args
                shared = [end for end in ends if split.owner(end) == SEVERAL_PARTS and split.owners(end) & mended]
            ties += shared
            split = Split(self._automaton, ties)
            if not shared or len(split.parts) == 1:
                raise NotApplicable(_MENDED)

    def _system(self, split: Split, subject: Subject) -> System:
        formulas = Formulas(split)
        end = formulas.of(ex.any_of([self._automaton.failed, subject.goal]))
        gain = formulas.of(subject.gain)
        linear_gain = formulas.as_sum(subject.gain)
        shown = tuple(map(formulas.of, subject.shown))
        try:
            levels = self._levels(split, subject, atoms_of(end, gain, linear_gain, *shown))
        except ModelError:
            if self._automaton.criteria or subject.goal is not ex.FALSE or ex.may_fault(subject.gain):
                raise NotApplicable("a part has a fault, perhaps in a state that the whole never reaches") from None
            raise
        for order in _orders([end, gain], list(levels)):
            try:
                diagram = Diagram([levels[part] for part in order])
                ended = diagram.condition(end)
                for term in linear_gain.terms:
                    if not isinstance(term.formula, Atom):
                        diagram.values(term.formula)
            except DDMemoryError:
                continue
            _make_final(diagram, ended)
            return System(diagram, ended, gain, linear_gain, shown)
        raise NotApplicable("the decision diagram of the parts is too large")

    def _levels(self, split: Split, subject: Subject, atoms: list[Atom]) -> dict[int, Classes]:
        own_atoms: dict[int, list[Atom]] = {}
        for atom in atoms:
            own_atoms.setdefault(atom.part, []).append(atom)
        counted = _counted_parts(split, subject.completions)
        criteria = _by_part(split, disjuncts(self._automaton.failed))
        goals = _by_part(split, disjuncts(subject.goal))
        parts = sorted(own_atoms.keys() | counted)
        levels = {}
        for part in parts:
            completions = subject.completions if part in counted else None
            demands = Demands(own_atoms.get(part, ()), criteria.get(part, ()), goals.get(part, ()), completions)
            with progress.listening(None):
                levels[part] = self._solver.classes(split, part, demands)
            progress.report("building the parts", len(levels), len(parts))
        return levels


def _counted_parts(split: Split, completions: Completions | None) -> set[int]:
    names = completions.events if completions else frozenset()
    return {
        number for number, part in enumerate(split.parts) if any(event.counted_name in names for event in part.events)
    }


def _by_part(split: Split, conditions: list[Expression]) -> dict[int, list[Expression]]:
    groups: dict[int, list[Expression]] = {}
    for condition in conditions:
        groups.setdefault(split.owner(condition), []).append(condition)
    return groups


def _orders(roots: Sequence[Formula], declared: list[int]) -> Iterator[tuple[int, ...]]:
    """A diagram stays small if parts that meet in a formula stand near each other. Each of these orders may do that."""
    as_written = atoms_of(*roots)
    wide = [formula for formula in walk(*roots) if isinstance(formula, Sum) and len(formula.terms) > _WIDE_SUM]
    in_wide_sums = {term.formula for formula in wide for term in formula.terms}
    narrow_first = [atom for atom in as_written if atom not in in_wide_sums]
    beginnings = [[atom.part for atom in narrow_first], [atom.part for atom in as_written], declared]
    yield from dict.fromkeys(tuple(dict.fromkeys([*beginning, *declared])) for beginning in beginnings)


def _make_final(diagram: Diagram[Classes], ended: BDDFunction) -> None:
    """Stops each part in the classes that end the whole by themselves. Raises `_MustJoin` if that is not enough."""
    undoing: dict[int, set[int]] = {}  # for each level, the classes from which a step can undo the end
    for _, level, branches in diagram.nodes(ended):
        for source, target in diagram.levels[level].steps:
            if not branches[source].imp(branches[target]).valid():
                undoing.setdefault(level, set()).add(source)
    mended = set()
    for level, sources in undoing.items():
        classes = diagram.levels[level]
        is_fatal = diagram.is_in(level, sources).imp(ended).valid()
        if is_fatal and not classes.marginal.has_passing_states:
            diagram.levels[level] = classes.stopped(list(sources))
        else:
            mended.add(classes.part)
    if mended:
        raise _MustJoin(mended)
