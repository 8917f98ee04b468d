"""The condition as a Boolean function of independent parts that are up or down, and the importance of each in it.

A basic event is down at its failed value. Any other component is down where the condition can tell it from how it
started. A failure criterion stops all parts; they still count as independent if it is final, as in `parts/system.py`.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from oxidd.bdd import BDDFunction
from oxidd.util import DDMemoryError

from asna.evaluation.parts.diagram import Diagram, Value
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Alternative, Assignment, Automaton, Event, Situation, Timing
from asna.model.evaluation import evaluator
from asna.model.expressions import Expression
from asna.model.operators import Kind
from asna.model.substitution import in_state
from asna.reduction.formulas import Atom, Formula, Formulas, Inseparable, atoms_of
from asna.reduction.independence import Split
from asna.runtime import progress
from asna.runtime.errors import ModelError
from asna.solvers.estimate import Estimate, NotApplicable, OverBudget, stacked
from asna.solvers.structure.circuit import ONE, ZERO
from asna.solvers.structure.cofactors import DOWN, UP, BinaryDiagram, Cofactors
from asna.studies.display import as_written
from asna.studies.importance.measures import Measures, RatedPart, Rating, ratio
from asna.studies.importance.units import Unit, variable

_MOST_NAMED = 5


@dataclass(frozen=True)
class _Level:
    part: int
    unit: Unit
    down: list[int]  # the values of its component; none if the condition cannot tell any from the initial one
    values: Mapping[Atom, Sequence[Value]]  # of each atom, while it is up and while it is down
    count: int = 2


@dataclass(frozen=True)
class Structure:
    automaton: Automaton
    levels: list[_Level]
    diagram: BinaryDiagram

    @property
    def why_no_long_run(self) -> str:
        """Empty if the long run of the system follows from those of its parts."""
        cycling = [own.unit.name for own in self.levels if own.unit.classes and own.unit.classes.may_cycle]
        if len(cycling) > 1:
            return f"{_listed(cycling)} repeat for ever, so their long-run averages do not multiply"
        if cycling and not self.automaton.is_averaged:
            return f"{_listed(cycling)} repeats for ever, and may have no limit"
        return ""

    def weights(self, times: Floats) -> Estimate:
        """The probabilities that each part is up and down, at increasing times: shape (levels, 2, times)."""
        if np.isinf(times).any() and (cause := self.why_no_long_run):
            raise NotApplicable(cause if self.automaton.tree else f"{cause}; give finite times")
        found = []
        for level in self.levels:
            with progress.listening(None):
                found.append(level.unit.probabilities(level.down, times))
            if not np.isfinite(found[-1].value).all():
                raise NotApplicable(f"'{level.unit.name}' has no probability at these times: {found[-1].note}")
            progress.report("solving the parts", len(found), len(self.levels))
        return replace(stacked(found), excused=False)

    def rating(self, times: Floats, tolerance: float) -> Rating:
        distinct, places = np.unique(times, return_inverse=True)
        weights = self.weights(distinct)[..., places]
        cofactors = self.diagram.cofactors(weights)
        parts = [
            RatedPart(level.unit.name, _measures(cofactors, k, weights[k, DOWN], tolerance), _failed_text(level))
            for k, level in sorted(enumerate(self.levels), key=lambda pair: pair[1].unit.index)
            if level.down
        ]
        return Rating(cofactors.top[:, 0], parts, tolerance, self._warnings())

    def _warnings(self) -> list[str]:
        warnings = []
        if idle := [level.unit.name for level in self.levels if not level.down]:
            warnings.append(f"not ranked, as no failed state can be reached: {_listed(idle)}")
        causes, averts = self.diagram.effects
        helping = [level.unit.name for k, level in enumerate(self.levels) if averts[k] and not causes[k]]
        if helping and not self.automaton.tree:
            warnings.append(
                f"a part counts as failed away from its initial value, and that of {_listed(helping)} can only make "
                "the condition false; check that it starts sound, and that the condition says when the system is down"
            )
        return warnings


def structure_of(automaton: Automaton, condition: Expression, units: Sequence[Unit]) -> Structure:
    """Raises `NotApplicable`, or `OverBudget` if only its size stands in the way."""
    formulas = Formulas(_one_part_each(automaton, units))
    try:
        roots = [formulas.of(condition), formulas.of(automaton.failed)]
    except Inseparable as refusal:
        raise NotApplicable(*refusal.args) from None
    atoms: dict[int, list[Atom]] = {}
    for atom in atoms_of(*roots):
        atoms.setdefault(atom.part, []).append(atom)
    by_index = sorted(units, key=lambda unit: unit.index)  # as the parts are numbered
    declared = [_level(automaton, part, unit, atoms.get(part, [])) for part, unit in enumerate(by_index)]
    as_met = [declared[part] for part in dict.fromkeys([*atoms, *range(len(declared))])]
    for levels in (as_met, declared):
        with suppress(DDMemoryError):
            return _structure(automaton, levels, *roots)
    raise OverBudget("the decision diagram of the parts is too large")


def _one_part_each(automaton: Automaton, units: Sequence[Unit]) -> Split:
    """Also for a basic event that nothing makes occur."""
    targets = tuple(variable(automaton, unit.index) for unit in units)
    writing = Situation(ex.TRUE, ex.ONE, (Alternative((Assignment(targets, targets),)),))
    return Split.by_components(replace(automaton, events=(Event("", Timing.RATE, (writing,)),)))


def _level(automaton: Automaton, part: int, unit: Unit, atoms: Sequence[Atom]) -> _Level:
    states: dict[tuple[Value, ...], list[int]] = {}  # the values that the condition cannot tell apart
    vector = list(automaton.initial)
    for value in unit.values:
        vector[unit.index] = value
        readings = (_reading(atom.expression, tuple(vector)) for atom in atoms)
        states.setdefault((value == unit.failed, *readings), []).append(value)
    if len(states) > 2:
        apart = _listed([str(unit.component.show(values[0])) for values in states.values()], quote="")
        raise NotApplicable(f"'{unit.name}' has more than two states for the condition, which tells apart {apart}")
    up, *rest = sorted(states, key=lambda state: bool(state[0]))
    down = rest[0] if rest else up
    values = {atom: [up[k], down[k]] for k, atom in enumerate(atoms, 1)}
    return _Level(part, unit, states[down] if rest else [], values)


def _reading(atom: Expression, vector: tuple[int, ...]) -> Value:
    with suppress(ModelError):
        return in_state(atom, vector).value if atom.kind is Kind.REAL else int(evaluator(atom)(vector))
    return None


def _structure(automaton: Automaton, levels: list[_Level], condition: Formula, failed: Formula) -> Structure:
    diagram = Diagram(levels)
    root = diagram.condition(condition)
    ended = diagram.condition(failed)
    if ended.satisfiable() and ended != root:
        raise NotApplicable("a failure criterion other than the condition stops all parts, so they are not independent")
    binary = _read_out(diagram, root)
    if ended.satisfiable():
        causes, averts = binary.effects
        levels = [_made_final(diagram, root, k, {DOWN: causes[k], UP: averts[k]}) for k in range(len(levels))]
    return Structure(automaton, levels, binary)


def _read_out(diagram: Diagram[_Level], root: BDDFunction) -> BinaryDiagram:
    nodes = sorted(diagram.nodes(root), key=lambda node: node[1])
    numbers = {diagram.false: ZERO, diagram.true: ONE}
    numbers |= {function: number for number, (function, _, _) in enumerate(nodes, len(numbers))}
    branches = [[ZERO, ZERO], [ONE, ONE], *([numbers[up], numbers[down]] for _, _, (up, down) in nodes)]
    starts = ONE + 1 + np.searchsorted([level for _, level, _ in nodes], np.arange(len(diagram.levels) + 1))
    return BinaryDiagram(starts, np.array(branches).T, numbers[root])


def _made_final(diagram: Diagram[_Level], ended: BDDFunction, k: int, is_critical: Mapping[int, bool]) -> _Level:
    """Stops the part in a state that it could undo the failure by leaving. That state must be fatal by itself."""
    level = diagram.levels[k]
    classes = level.unit.classes
    if classes is None:
        return level
    states = [DOWN if value in level.down else UP for value in level.unit.reached]
    left = {states[source] for source, target in classes.steps if states[source] != states[target]}
    for state in filter(is_critical.__getitem__, left):
        is_fatal = diagram.is_in(k, [state]).imp(ended).valid()
        if not is_fatal or classes.marginal.has_passing_states:
            change = "is mended" if state == DOWN else "can avert the failure by failing"
            raise NotApplicable(
                f"'{level.unit.name}' {change}, so the first failure of the system does not follow from the separate "
                "curves of its parts; to rank by unavailability, take out the failure criterion and give it as --when"
            )
        classes = classes.stopped([number for number, own in enumerate(states) if own == state])
    return replace(level, unit=replace(level.unit, classes=classes))


def _measures(cofactors: Cofactors, level: int, probability: Estimate, tolerance: float) -> Measures:
    top = cofactors.top[:, 0]
    caused = cofactors.caused[:, level]
    averted = cofactors.averted[:, level]
    # Only a part that both causes and averts the top event has a difference, which may be 0.
    birnbaum = (caused - averted).zeroed(tolerance * np.minimum(caused.value, averted.value))
    # P(top) − P(top | up) = P(down) × Birnbaum
    share = replace(ratio(probability * birnbaum, top), excused=birnbaum.excused)
    return Measures(
        birnbaum=birnbaum,
        fussell_vesely=share,
        raw=ratio(cofactors.if_down[:, level], top),
        rrw=ratio(top, cofactors.if_up[:, level]),
        probability=probability,
    )


def _failed_text(level: _Level) -> str:
    if level.unit.failed is not None:
        return ""
    return _listed([as_written(level.unit.component.as_declared(value)) for value in sorted(level.down)], quote="")


def _listed(names: Sequence[str], quote: str = "'") -> str:
    shown = ", ".join(f"{quote}{name}{quote}" for name in names[:_MOST_NAMED])
    return f"{shown} and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else shown
