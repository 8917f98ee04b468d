"""The times of a run that is split: its stages, and the windows in which it earns."""

from __future__ import annotations

import math

import numpy as np

from asna.evaluation.simulation.estimators.base import WARM_UP_SHARE
from asna.evaluation.simulation.rare.targets import Target
from asna.solvers.kinks import SAME_TIME
from asna.solvers.simulation.runs import Taper
from asna.solvers.simulation.splitting.layout import FINAL_VALUE, PASSAGE, Aim
from asna.solvers.simulation.splitting.replications import Span, Window

_EVEN_STAGES = 5  # so that what fades away during a run is split again and again
_STAGE_RATIO = 5  # between the times that are left at two of the last stages
_MOST_LAST_STAGES = 10  # each takes a share of the work


def aim_of(target: Target, horizon: float, shortest: float) -> Aim:
    """A value at the horizon hangs on what happens last, so its stages get shorter, down to the shortest mean time."""
    ends = [horizon * (1 + SAME_TIME)]
    if target.earning == FINAL_VALUE:
        width = horizon / _EVEN_STAGES
        count = min(max(math.ceil(math.log(width / min(shortest, width), _STAGE_RATIO)), 0), _MOST_LAST_STAGES)
        lefts = [*(width * np.arange(_EVEN_STAGES - 1, 0, -1)), *(width / _STAGE_RATIO ** np.arange(1, count + 1))]
        ends = [*(horizon - left for left in lefts), *ends]
    elif target.start:  # what holds as a window opens may have had to last until then
        ends = [*(target.start / _EVEN_STAGES * np.arange(1, _EVEN_STAGES)), *ends]
    return Aim(target.earning, np.array(ends, dtype=float), float(target.start))


def middle_of(horizon: float) -> float:
    """Of the time that counts in a run for the long run."""
    return (1 + WARM_UP_SHARE) / 2 * horizon


def windows_of(target: Target, horizon: float) -> tuple[Window, ...]:
    """The first gives the value. For the long run, those of a run half as long and of the time so far follow."""
    if target.is_long_run:
        late = Taper(WARM_UP_SHARE * horizon, horizon)
        early = Taper(late.start / 2, late.stop / 2)
        return late, early, Span(-math.inf, middle_of(horizon))
    if target.earning in (PASSAGE, FINAL_VALUE):
        return (Span(-math.inf, math.inf),)
    return (Span(0.0, horizon * (1 + SAME_TIME)),)
