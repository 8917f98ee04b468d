"""The mean of a stay or of an interval in a system of independent parts.

By the renewal-reward theorem it is the share of time that counts, over the frequency of the beginnings (Ross,
Stochastic Processes, section 3.6). That needs one closed class, which the system has if each part has.
"""

from __future__ import annotations

import math

import numpy as np

from asna.evaluation.exact.durations import NOT_RECURRING
from asna.evaluation.parts import circuits
from asna.evaluation.parts.calendars import values_at
from asna.evaluation.parts.system import System
from asna.matrices.connectivity import TRANSIENT
from asna.solvers.estimate import Estimate, NotApplicable

_LONG_RUN = np.array([math.inf])


def mean_stay(system: System, tolerance: float) -> Estimate:
    """In the states where the system's gain holds."""
    inside = system.diagram.condition(system.gain)
    return _share_over(system, circuits.entries(system.diagram, inside, [inside]), tolerance)


def mean_interval(system: System, tolerance: float) -> Estimate:
    """Between the system's completions, counting only the time during which its gain holds."""
    return _share_over(system, circuits.completions(system.diagram, [system.diagram.true]), tolerance)


def _share_over(system: System, beginnings: circuits.Curves, tolerance: float) -> Estimate:
    if system.ended.satisfiable():
        raise NotApplicable("a failure criterion ends the parts together")
    for classes in system.diagram.levels:
        if len(np.setdiff1d(classes.marginal.closed_classes, TRANSIENT)) > 1:
            raise NotApplicable("a part has several closed classes")
        if classes.marginal.origin:
            raise NotApplicable("the rates of a part neither stay nor repeat from the start")
    frequency = values_at(beginnings, _LONG_RUN, tolerance)[0, 0]
    if not frequency.value and not frequency.error:
        return Estimate.exact(np.nan, frequency.method, NOT_RECURRING)
    if not frequency.value:
        return Estimate.scalar(np.nan, np.inf, frequency.method, "it begins too rarely to compute with")
    counted = circuits.probabilities(system.diagram, [system.diagram.condition(system.gain)])
    return values_at(counted, _LONG_RUN, tolerance)[0, 0] / frequency
