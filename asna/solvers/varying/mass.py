"""Distributions on their way through time, with what they have earned and the errors so far."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import ROUNDING, TINY
from asna.solvers.estimate import Estimate
from asna.solvers.method import INITIAL_STATE, Method, joined

# A result moves by so many times a relative change of all rates, and e^-x by x times more. It is about the number of
# unlikely steps that lead to it, or of those among which it is shared.
SENSITIVITY = 30.0
_ROUNDED_UP = 1 + 8 * ROUNDING  # or the rounding of a relative error would be left over as misplaced mass
_USUAL_STEPS = 250
_FINEST_STEP = 2e-13  # a little above the rounding of one


@dataclass(frozen=True)
class Aim:
    """Each step may be off by `relative` in each probability, and beyond that misplace `absolute` mass."""

    relative: float
    absolute: float

    @property
    def overall(self) -> float:
        """The relative error that a whole solution aims at."""
        return _USUAL_STEPS * self.relative

    @classmethod
    def at(cls, overall: float, absolute: float) -> Aim:
        return cls(max(overall / _USUAL_STEPS, _FINEST_STEP), absolute)


@dataclass
class Mass:
    """Each column of `vectors` is a distribution. Steps change it in place."""

    vectors: Floats  # shape (states, columns)
    totals: Floats  # shape (gains, columns)
    total_errors: Floats  # absolute, beside the relative errors
    possible: Mask  # the states that some column can be in, however unlikely
    earning: Mask  # the gains that can have been earned
    relative: float = 0.0  # the error of each probability
    misplaced: float = 0.0  # and the mass that may be anywhere, beyond that
    perturbation: float = 0.0  # the greatest relative error of the rates that it has met
    method: Method = INITIAL_STATE
    pulses: Mask | bool = False  # the gains that a scheduled event has earned at this very time
    stride: float = field(default=0.0, repr=False)  # the length of an implicit step that may be tried next

    @classmethod
    def of(cls, vectors: Floats, gains: int) -> Mass:
        shape = (gains, vectors.shape[1])
        possible = np.asarray(vectors.any(axis=1))
        return cls(vectors.astype(float), np.zeros(shape), np.zeros(shape), possible, np.zeros(gains, dtype=bool))

    def copy(self) -> Mass:
        return replace(self, vectors=self.vectors.copy(), totals=self.totals.copy(), total_errors=self.total_errors + 0)

    def afresh(self, gains: int, vectors: Floats | None = None) -> Mass:
        """With its errors, and nothing earned yet."""
        vectors = self.vectors.copy() if vectors is None else vectors
        shape = (gains, vectors.shape[1])
        earning = np.zeros(gains, dtype=bool)
        return replace(self, vectors=vectors, totals=np.zeros(shape), total_errors=np.zeros(shape), earning=earning)

    def add_errors(self, errors: Floats, aim: Aim) -> None:
        """Those of each probability. They count as relative up to the aim, and as misplaced mass beyond it."""
        shares = errors / np.maximum(self.vectors, TINY)
        relative = float(np.max(shares, initial=0.0, where=(shares <= aim.relative) | (errors > aim.absolute)))
        relative = min(relative, aim.relative) * _ROUNDED_UP
        self.relative += relative
        self.misplaced += float(np.maximum(errors - relative * self.vectors, 0.0).sum(axis=0).max())

    def take(self, found: Estimate, aim: Aim) -> None:
        """A new distribution, which a solver has found from the present one."""
        self.vectors = found.value[:, None]
        self.add_errors(found.error[:, None], Aim(aim.overall, aim.absolute))
        self.add_method(found.method)

    def add_method(self, method: str) -> None:
        if method and method != self.method:
            self.method = joined(method) if self.method is INITIAL_STATE else joined(self.method, method)

    def estimate(self, values: Floats, absolute: Floats, ceilings: Floats | float = 1.0) -> Estimate:
        """Of sums over the first column with non-negative weights, of which none passes its ceiling."""
        shares = np.clip(values / np.maximum(ceilings, TINY), TINY, 1.0)
        relative = self.relative + self.perturbation * (SENSITIVITY - np.log(shares))
        return Estimate(values.copy(), relative * values + absolute, self.method)

    def expected(self, values: Floats, ceilings: Floats) -> Estimate:
        """`ceilings` are over the possible states."""
        return self.estimate(values, self.misplaced * ceilings, ceilings).known_positive(ceilings > 0)

    @property
    def earned(self) -> Estimate:
        totals = self.totals[:, 0]
        return self.estimate(totals, self.total_errors[:, 0], totals).known_positive(self.earning)

    @property
    def probabilities(self) -> Estimate:
        return self.expected(self.vectors[:, 0], self.possible.astype(float))
