"""What a simulation must heed where rates or gains read the time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from asna.evaluation.simulation.ceilings import is_stepwise_throughout, with_inputs
from asna.evaluation.simulation.experiment import unknown
from asna.model.automaton import Automaton
from asna.model.measures import Measure, Reward, Statistic, TimeTo, reads_time
from asna.solvers.estimate import Estimate
from asna.solvers.simulation.density import Ladder
from asna.solvers.simulation.tables import Tables

_SHARE_OF_GAP = 0.75  # of the way to the nearest break, that the window of a density may span
_SHARE_OF_PANEL = 0.1

_NO_LONG_RUN = "the rates neither repeat nor settle, so no run can show the long run"
_NO_AVERAGE = "simulation cannot tell whether it has a limit; declare a period for its average over one"
_SMOOTH_GAIN = "simulation sums a gain that reads the time only if it changes in steps"
_NO_DENSITY = "simulation has no density of a recurring duration where the rates change"


class Changes:
    def __init__(self, automaton: Automaton, measures: Sequence[Measure]) -> None:
        self._automaton = automaton
        self._gains = [measure.gain for measure in measures if isinstance(measure, Reward) and reads_time(measure)]
        self._reads_time = automaton.reads_time or bool(self._gains)

    @cached_property
    def _tables(self) -> Tables:
        return Tables(with_inputs(self._automaton, self._gains).signals, is_observed=False)

    @property
    def scale(self) -> float:
        """A time within which the functions of time show all that they do."""
        if not self._reads_time:
            return 0.0
        timeline = self._tables.timeline
        return timeline.origin + float(timeline.period or 0)

    def verdict(self, measure: Measure, time: float) -> Estimate | None:
        """What to answer in place of an estimate, if there can be none."""
        if not self._reads_time:
            return None
        is_summed = isinstance(measure, Reward) and (measure.over != "instant" or time == math.inf)
        if isinstance(measure, Reward) and is_summed and not is_stepwise_throughout(measure.gain):
            return unknown(_SMOOTH_GAIN)
        is_recurring = isinstance(measure, Statistic) and not isinstance(measure.subject, TimeTo)
        if is_recurring and isinstance(measure, Statistic) and measure.function in ("pdf", "hazard"):
            return unknown(_NO_DENSITY)
        if is_recurring or (isinstance(measure, Reward) and not measure.until and time == math.inf):
            return self._on_the_long_run(needs_limit=isinstance(measure, Reward) and measure.over == "instant")
        return None

    def _on_the_long_run(self, needs_limit: bool) -> Estimate | None:
        repetition = self._tables.timeline.repetition
        if repetition.drifts:
            return unknown(_NO_LONG_RUN)
        if needs_limit and repetition.cycles and not self._automaton.is_averaged:
            return Estimate.exact(np.nan, note=_NO_AVERAGE)
        return None

    def narrowed(self, ladder: Ladder) -> Ladder | None:
        """Clear of the breaks, and narrow beside the changes of the rates. None on a break."""
        if not self._automaton.reads_time:
            return ladder
        gap, width = self._tables.plain_span(ladder.time)
        reach = min(ladder.reach, _SHARE_OF_GAP * gap, _SHARE_OF_PANEL * width)
        return replace(ladder, reach=reach) if reach else None
