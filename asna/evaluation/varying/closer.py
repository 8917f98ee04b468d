"""Solves again, following less likely states, until small values have their own digits."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import TypeVar

import numpy as np

from asna.matrices.arrays import Floats
from asna.matrices.doubles import TINY
from asna.solvers.estimate import Estimate
from asna.solvers.varying.mass import Aim

Key = TypeVar("Key")
Compute = Callable[[Mapping[Key, Floats], Aim], Mapping[Key, Estimate]]  # takes the times of each key

FIRST_ABSOLUTE = 1e-18  # the mass that a step may misplace, unless the results turn out to be tiny
_MARGIN = 1e4  # by which the next try aims lower than the last result calls for
_LEAST_GAIN = 10  # of a try; less shows that the error comes from elsewhere


def closely(compute: Callable[[Aim], Estimate], tolerance: float, aim: Aim) -> Estimate:
    """For one question."""
    return closer({0: np.zeros(0)}, lambda _, aim: {0: compute(aim)}, tolerance, aim)[0]


def closer(questions: Mapping[Key, Floats], compute: Compute[Key], tolerance: float, aim: Aim) -> dict[Key, Estimate]:
    found: dict[Key, Estimate] = {}
    while questions:
        before = dict(found)
        found |= compute(questions, aim)
        shortfalls = {key: _shortfall(found[key], tolerance) for key in questions}
        missed = [key for key in questions if shortfalls[key] > 1]
        behind = [key for key in missed if _is_gaining(found[key], before.get(key), tolerance)]
        if aim.absolute <= TINY:
            break
        questions = {key: questions[key] for key in behind}
        worst = max((shortfalls[key] for key in behind), default=1.0)
        aim = replace(aim, absolute=max(aim.absolute / worst / _MARGIN, aim.absolute**3, TINY))
    return found


def _is_gaining(found: Estimate, before: Estimate | None, tolerance: float) -> bool:
    return before is None or bool((~found.meets(tolerance) & (found.error * _LEAST_GAIN < before.error)).any())


def _shortfall(found: Estimate, tolerance: float) -> float:
    """How many times too large the worst finite error is."""
    missed = found[~found.meets(tolerance) & np.isfinite(found.error)]
    worst = np.max(missed.error / np.maximum(abs(missed.value), TINY), initial=0.0)
    return float(min(worst, 1 / TINY**0.5) / tolerance)
