"""A part that has no exact solution: it is truncated or simulated, as a model of its own would be.

It has no graph, so it can only be asked for expectations. Its classes are the outcomes of a few conditions.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

from asna.evaluation.parts.classes import Classes
from asna.evaluation.solution import Solution
from asna.matrices.arrays import Floats
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Indicator
from asna.model.expressions import Expression
from asna.model.measures import Reward
from asna.model.operators import Kind, Number
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.formulas import Atom, disjuncts
from asna.reduction.goals import has_fixed_times
from asna.runtime.errors import LimitError, UsageError
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side

_MOST_CONDITIONS = 2  # each doubles the classes, and every class must be known to the tolerance however rare it is


class RoughPart:
    """Like parts share one."""

    def __init__(self, automaton: Automaton, solve: Callable[[Automaton, Floats], Solution]) -> None:
        self.automaton = automaton
        self.solutions: list[Solution] = []
        self._solve = solve
        self._prints = Fingerprints()
        self._known: dict[Hashable, Estimate] = {}

    def expected(self, gains: Sequence[Expression], times: Floats) -> Estimate:
        """Shape (times, gains)."""
        key = (tuple(map(self._prints.of, gains)), times.tobytes())
        if key not in self._known:
            rewards = [Reward(over="instant", gain=gain) for gain in gains]
            indicators = tuple(Indicator(str(k), reward) for k, reward in enumerate(rewards))
            try:
                model = replace(self.automaton, indicators=indicators, warnings=(), is_averaged=True)
                solution = self._solve(model, times)
            except (LimitError, UsageError) as error:
                raise NotApplicable(str(error)) from None
            self.solutions.append(solution)
            self._known[key] = side_by_side([series.estimate[:, None] for series in solution.indicators.values()])
        return self._known[key]


@dataclass(frozen=True, eq=False)
class RoughClasses(Classes):
    """`values` lacks the atoms that are no conditions."""

    model: RoughPart
    atoms: Mapping[Atom, Expression]  # as that model has them
    conditions: tuple[Expression, ...]  # for each class

    @classmethod
    def of_part(cls, part: int, model: RoughPart, atoms: Mapping[Atom, Expression]) -> RoughClasses:
        prints = Fingerprints()
        tests = {prints.of(own): own for own in atoms.values() if own.kind is Kind.CONDITION}
        if len(tests) > _MOST_CONDITIONS:
            raise NotApplicable("a part has no exact solution, and too many conditions read it")
        outcomes = [dict(zip(tests, own, strict=True)) for own in product((False, True), repeat=len(tests))]
        conditions = tuple(
            ex.all_of([test if outcome[key] else ex.apply("not", test) for key, test in tests.items()])
            for outcome in outcomes
        )
        values: dict[Atom, list[Number | None]] = {
            atom: [outcome[prints.of(own)] for outcome in outcomes]
            for atom, own in atoms.items()
            if own.kind is Kind.CONDITION
        }
        return cls(part, None, np.arange(len(outcomes)), values, None, model, atoms, conditions)

    def _found(self, times: Floats) -> Estimate:
        return self.model.expected(self.conditions, times)

    def mean_of(self, atom: Atom, times: Floats) -> Estimate:
        """Shape (times, 1)."""
        return self.model.expected([self.atoms[atom]], times)

    @cached_property
    def steps(self) -> set[tuple[int, int]]:
        """Any may occur, except from where the part's own failure criterion holds."""
        prints = Fingerprints()
        criteria = set(map(prints.of, disjuncts(self.model.automaton.failed)))
        fatal = [atom for atom in self.values if set(map(prints.of, disjuncts(self.atoms[atom]))) <= criteria]
        running = [number for number in range(self.count) if not any(self.values[atom][number] for atom in fatal)]
        return set(product(running, range(self.count)))

    @cached_property
    def may_cycle(self) -> bool:
        return self.varies or any(map(has_fixed_times, self.model.automaton.events))

    @property
    def varies(self) -> bool:
        return self.model.automaton.varies
