"""The measures of importance, from P(top) as it is, with a part up, and with it down.

    Birnbaum                    P(top | down) − P(top | up)
    Fussell–Vesely              1 − P(top | up) / P(top)
    risk achievement worth      P(top | down) / P(top)
    risk reduction worth        P(top) / P(top | up)

See Rausand and Høyland, System Reliability Theory, on component importance.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from asna.solvers.estimate import Estimate


class Measures(NamedTuple):
    """Of one part, at each time. The fields are the keys of the JSON."""

    birnbaum: Estimate
    fussell_vesely: Estimate
    raw: Estimate
    rrw: Estimate
    probability: Estimate  # that the part is down


HEADINGS = ("Birnbaum", "Fussell–Vesely", "RAW", "RRW", "probability")  # of those fields


@dataclass(frozen=True)
class RatedPart:
    name: str
    measures: Measures
    failed: str = ""  # when it is down, in the model's terms; empty for a basic event


@dataclass(frozen=True)
class Rating:
    top: Estimate
    parts: list[RatedPart]
    tolerance: float
    warnings: list[str]

    @property
    def is_within_tolerance(self) -> bool:
        estimates = [self.top, *(own for part in self.parts for own in part.measures)]
        return all(own.meets(self.tolerance).all() for own in estimates)


def ratio(numerator: Estimate, divisor: Estimate) -> Estimate:
    """Over an exact 0 it is infinite, or undefined if both are 0. Over what only may be 0, it is not vouched for."""
    quotient = numerator / divisor
    is_sure = (abs(numerator.value) > numerator.error) | (numerator.error == 0)
    is_over_zero = (divisor.value == 0) & (divisor.error == 0) & is_sure
    error = np.where(np.isfinite(quotient.value), quotient.error, np.inf)
    found = replace(quotient, error=np.where(is_over_zero, 0.0, error), excused=False)
    return found.known_positive(numerator.value != 0)
