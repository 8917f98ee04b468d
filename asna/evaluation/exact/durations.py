"""Statistics of `time_to`, `stay` and `interval` on a graph.

Each is a first-passage time. `time_to` starts from the initial state. A stay or an interval recurs, and starts from the
states in which it begins, weighted by how often it does so in the long run. Its mean needs no passage: by the
renewal-reward theorem it is the share of time spent in it, over the frequency of its beginnings (Ross, Stochastic
Processes, section 3.6).
"""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace
from fractions import Fraction

import numpy as np

from asna.evaluation.exact.rewards import at_times
from asna.evaluation.exact.workspace import Workspace
from asna.matrices.arrays import Floats, Mask, Sparse, entries_where, row_numbers, row_sums
from asna.matrices.connectivity import closed_classes
from asna.model.laws import Law
from asna.model.measures import CURVES, Duration, Interval, Statistic, Stay, TimeTo, Waiting
from asna.solvers.estimate import Estimate, stacked
from asna.solvers.passage import Passage
from asna.solvers.process import Process

NOT_RECURRING = "it does not recur in the long run; time_to(…) measures what happens only once"

_SAME_FREQUENCY = 1e-13  # relative: one sum of rates, taken in two orders
_REUSE_SLACK = 4  # times the solver's aim, which is still well within the tolerance


class _Undefined(Exception):
    """The duration has no value. `error` is 0 if it does not exist, and infinite if it could not be computed."""

    def __init__(self, reason: str, error: float = 0.0) -> None:
        super().__init__(reason)
        self.error = error


class Durations:
    """Keeps each passage, since several statistics of one duration are often asked for."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._process = workspace.process
        self._passages: dict[Hashable, Passage] = {}
        self._curves: dict[tuple[Passage, bytes], Estimate] = {}
        self._activity: Estimate | None = None  # of the long run, once a recurring passage has needed it

    def statistic(self, measure: Statistic, times: Floats) -> Estimate:
        duration = measure.subject
        assert not isinstance(duration, Law)
        try:
            if measure.function in CURVES:
                result = self._curve(self._passage(duration), measure.function, times)
            else:
                argument = Fraction(measure.argument.value or 0) if measure.argument else Fraction(1)
                result = stacked([self._summary(duration, measure.function, argument)] * len(times))
        except _Undefined as reason:
            result = Estimate(np.full(len(times), np.nan), np.full(len(times), reason.error), note=str(reason))
        if isinstance(duration, TimeTo) or self._activity is None:
            return result
        # A stay or an interval begins as the long run decides, so its error is of no surer kind than that.
        return result.resting_on(self._activity)

    def _summary(self, duration: Duration, function: str, argument: Fraction) -> Estimate:
        is_moment = function in ("mean", "moment")
        if is_moment and argument == 1 and isinstance(duration, Stay | Interval):
            return self._recurring_mean(duration)
        passage = self._passage(duration)
        if is_moment:
            return passage.moment(int(argument))
        if function == "quantile":
            return passage.quantile(argument)
        if function == "laplace":
            return passage.laplace(float(argument))
        if function == "variance":
            return passage.variance()
        return passage.variance().root()

    def _counted(self, duration: TimeTo | Stay | Interval) -> Mask:
        """The states in which the duration's time runs."""
        return self._workspace.holds(duration.inside if isinstance(duration, Stay) else duration.counting)

    def _recurring_mean(self, duration: Stay | Interval) -> Estimate:
        """The share of time over the frequency. Closed classes in which the duration never begins do not count."""
        process = self._process
        counted = self._counted(duration)
        beginnings = self._beginnings(duration)
        classes = closed_classes(process.pattern) if process.clocks else self._workspace.graph.classes
        recurs = np.isin(classes, classes[process.owners[beginnings != 0]])
        rates = self._workspace.solver.long_run(np.array([process.per_time(counted & recurs), beginnings]))
        share = rates[0]
        frequency = rates[1]
        check_recurs(frequency)
        return share / frequency

    def _beginnings(self, duration: Stay | Interval) -> Floats:
        """The reward that counts the beginnings of the duration."""
        if isinstance(duration, Interval):
            return self._workspace.view.earnings(duration.completions, lambda nodes: np.ones(len(nodes)))
        inside = self._counted(duration)
        return (self._process.flows @ inside) * ~inside[self._process.owners]

    def _passage(self, duration: Duration) -> Passage:
        """Durations whose conditions hold in the same states share one."""
        assert not isinstance(duration, Waiting)
        if isinstance(duration, TimeTo):
            return self._first_passage(self._workspace.holds(duration.goal), self._counted(duration))
        counted = self._counted(duration)
        key = (duration.completions if isinstance(duration, Interval) else None, _as_key(counted))
        if key not in self._passages:
            self._passages[key] = self._recurring_passage(duration, counted)
        return self._passages[key]

    def _first_passage(self, ended: Mask, counted: Mask) -> Passage:
        key = (_as_key(ended), _as_key(counted))
        if key not in self._passages:
            self._passages[key] = Passage(self._process, ended, counted, self._workspace.options)
        return self._passages[key]

    def _recurring_passage(self, duration: Stay | Interval, counted: Mask) -> Passage:
        process = self._process
        options = self._workspace.options
        self._activity = self._workspace.solver.long_run(None)
        beginnings = self._beginnings(duration)
        frequency = self._activity.weighted(beginnings)
        check_recurs(frequency)
        per_beginning = self._activity / frequency
        if isinstance(duration, Stay):
            entries = entries_into(process, counted)
            return Passage.after_entry(process, entries, process, ~counted, counted, per_beginning, options)
        others, completing = self._workspace.view.split(duration.completions)
        outflow = row_sums(completing.flows)
        # Where one transition completes the event several times, the intervals between them take no time.
        repeats = beginnings - outflow
        at_once = per_beginning.value @ np.where(repeats.real > _SAME_FREQUENCY * beginnings.real, repeats, 0)
        inner = replace(others.with_sink(outflow), start=np.append(np.zeros(process.size), at_once))
        ended = np.arange(inner.size) == process.size
        return Passage.after_entry(process, completing, inner, ended, np.append(counted, False), per_beginning, options)

    def _curve(self, passage: Passage, function: str, times: Floats) -> Estimate:
        finite = np.unique(times[np.isfinite(times)])
        curve = self._finite_curve(passage, function, finite) if len(finite) else None
        limit = passage.final(function) if np.isinf(times).any() else None
        return at_times(times, finite, curve, limit)

    def _finite_curve(self, passage: Passage, function: str, times: Floats) -> Estimate:
        if function == "hazard":
            return passage.hazards(times, self._all_curves(passage, times, ("survival", "pdf")))
        return self._all_curves(passage, times, (function,))[:, CURVES.index(function)]

    def _all_curves(self, passage: Passage, times: Floats, wanted: tuple[str, ...]) -> Estimate:
        """The three curves are computed together, and often all come out well enough."""
        key = (passage, times.tobytes())
        if key not in self._curves or not self._are_close_enough(self._curves[key], wanted):
            self._curves[key] = passage.curves(times, wanted)
        return self._curves[key]

    def _are_close_enough(self, curves: Estimate, wanted: tuple[str, ...]) -> bool:
        if not self._process.clocks:  # Markov solvers treat all three alike
            return True
        columns = [CURVES.index(name) for name in wanted]
        return bool(curves[:, columns].meets(_REUSE_SLACK * self._workspace.options.tolerance).all())


def _as_key(states: Mask) -> bytes:
    return np.packbits(states).tobytes()


def check_recurs(frequency: Estimate) -> None:
    if frequency.value:
        return
    if frequency.error:
        raise _Undefined("it begins too rarely to compute with", np.inf)
    raise _Undefined(NOT_RECURRING)


def entries_into(process: Process, inside: Mask) -> Process:
    """Only the transitions that lead from outside to inside."""

    def entering(matrix: Sparse, is_row_inside: Mask) -> Sparse:
        return entries_where(matrix, ~is_row_inside[row_numbers(matrix)] & inside[matrix.indices])

    renewing = entering(process.renewing, inside[process.owners])
    if not process.clocks:
        return Process(process.start, renewing)
    return Process(process.start, renewing, replace(process.clocks, kept=entering(process.clocks.kept, inside)))
