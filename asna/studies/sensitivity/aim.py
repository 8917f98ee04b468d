"""What the derivatives of one indicator are held to.

The tolerance is relative to the derivative. One that is negligible, with an elasticity below 0.01, is held to the
absolute error that an elasticity of 0.01 would be allowed: no method can give a derivative of 0 to a relative error.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from asna.evaluation.solution import Request, Series
from asna.solvers.estimate import SMALLEST
from asna.studies.sensitivity.differences import Slope

# The stated defaults.
_LOST_DIGITS = 100  # the tolerance of a derivative, over that of an exact value
_ROUGH_TOLERANCE = 0.2
_NEGLIGIBLE = 0.01  # an elasticity
_ROUGH_NEGLIGIBLE = 1.0

# Differences cancel, so values are solved this much closer than the derivative is wanted. Rough choices.
_MARGIN = 1e-5
_ROUGH_MARGIN = 0.05
_TRUNCATED_MARGIN = 1e-2
_TIGHTEST = 1e-13  # about what rounding allows
_LOOSEST = 1e-8  # the default of exact values, which costs little


@dataclass(frozen=True)
class Aim:
    tolerance: float
    is_rough: bool  # whether the values are simulated, or approximated by phases
    is_truncated: bool = False  # then each further digit of the values costs many more states

    @classmethod
    def of(cls, series: Series, request: Request) -> Aim:
        is_rough = series.estimate.kind == "interval" or "phases" in series.estimate.method
        default = _ROUGH_TOLERANCE if is_rough else min(_LOST_DIGITS * series.tolerance, _ROUGH_TOLERANCE)
        return cls(request.tolerance or default, is_rough, is_truncated="truncation" in series.estimate.method)

    @property
    def value_tolerance(self) -> float:
        if self.is_rough:
            return self.tolerance * _ROUGH_MARGIN
        if self.is_truncated:
            return self.tolerance * _TRUNCATED_MARGIN
        return min(max(self.tolerance * _MARGIN, _TIGHTEST), _LOOSEST)

    def is_met(self, slope: Slope, size: float) -> bool:
        """For a slope by the relative change of the parameter, of an indicator of this size."""
        negligible = (_ROUGH_NEGLIGIBLE if self.is_rough else _NEGLIGIBLE) * size
        least_allowed = self.tolerance * max(negligible, SMALLEST)
        allowed = max(self.tolerance * abs(slope.value), least_allowed)
        return slope.error <= allowed < math.inf

    def is_enough(self, slope: Slope, size: float) -> bool:
        """Whether to stop refining. A negligible derivative is still worth digits, if it can be told from 0."""
        if slope.error <= self.tolerance * abs(slope.value):
            return True
        may_be_zero = abs(slope.value) <= slope.error or self.is_rough
        return may_be_zero and self.is_met(slope, size)
