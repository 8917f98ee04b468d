"""Whether a factor that reads the time is ever other than 0, as a condition on the state."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from asna.model import expressions as ex
from asna.model.expressions import Expression
from asna.model.nodes import Test
from asna.model.timed.factors import inputs_of
from asna.model.timed.signals import Signal, Signals, TooManyBreaks

_PROBES = math.pi * np.geomspace(1e-3, 1e6, 40)  # times at which nearly every factor shows that it is not always 0
_INSIDE = 1e-13  # relative: clear of the rounding of a break


def is_ever_possible(factor: Expression) -> Expression:
    """A fault counts as a value, so that it is reported when its time comes."""
    if not factor.reads & ex.TIME:
        return ex.TRUE

    @cache
    def decide(*inputs: float) -> float:
        return float(_is_ever_nonzero(Signals([Signal(factor, np.array([inputs]))])))

    inputs = inputs_of(factor)
    return Test(function=decide, **ex.inherited(inputs, factor.place)) if inputs else ex.constant(bool(decide()))


def _is_ever_nonzero(signals: Signals) -> bool:
    if (signals.values(_PROBES).value[1] != 0).any():
        return True
    if _is_zero_between(signals, [0.0, math.inf]):
        return False
    repetition = signals.repetition
    if not repetition.is_constant and repetition.period is None:
        return True
    end = repetition.origin + float(repetition.period or 1 + repetition.origin)
    try:
        return not _is_zero_between(signals, [0.0, *signals.breaks(0.0, end), end])
    except TooManyBreaks:
        return True


def _is_zero_between(signals: Signals, edges: list[float]) -> bool:
    starts = np.array(edges[:-1]) * (1 + _INSIDE)
    stops = np.array(edges[1:]) * (1 - _INSIDE)
    survey = signals.survey(starts, np.maximum(starts, stops))
    return bool(((survey.low[1] == 0) & (survey.high[1] == 0)).all())
