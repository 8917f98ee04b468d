"""A duration: the time T that a process spends in its counted states before it reaches an ended one.

The ended states are made absorbing. Then P(T ≤ t) is their probability after the counted time t, and E T is the total
time in the counted states. See Kulkarni, Modeling and Analysis of Stochastic Systems, on first-passage times.
"""

from __future__ import annotations

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from asna.matrices.arrays import Floats, Mask, Sparse, row_sums
from asna.matrices.connectivity import leading_to
from asna.solvers.axes import CDF, CURVES, PDF, SURVIVAL
from asna.solvers.estimate import Estimate, NotApplicable, Options
from asna.solvers.kinks import SAME_TIME
from asna.solvers.method import CLOSED_CLASSES, look_up
from asna.solvers.process import Process
from asna.solvers.quantile import Stage, find_quantile, outer_quantile
from asna.solvers.solver import Solver, solver_of

_TRACE = 1e-20  # a share of a flow that is too small to deplete it
_FAR_TAIL = 1e-250  # a survival below this is too near underflow to divide by
_FIXED_SPREAD = 1e-12  # a standard deviation below this share of the mean is that of a fixed time
_START_ROUNDING = 1e-15  # relative, of a start that is computed from the long run
_VARIANCE_SLACK = 4  # times the tolerance: a difference of moments that is this good needs no other method
_ROUGH_TOLERANCE = 3e-3  # of the curves in the first search for a quantile; a rough choice
_ROUGH_BRACKET = 10 * _ROUGH_TOLERANCE  # and of the bracket that they can surely give

# An error in the start moves mass between means that differ by about a standard deviation, or else it is rare.
# So its relative effect on a variance is of its own size, and this is the margin.
_START_EFFECT = 10.0


@dataclass(frozen=True)
class InputError:
    """How far the process that is solved may be from the one that is meant."""

    relative: float = 0.0  # of its start and its laws
    in_tails: float = 0.0  # absolute, of the survival functions of its laws


_EXACT_INPUT = InputError()


class Passage:
    """The law of one duration. Mass in `void` states belongs to no duration."""

    def __init__(
        self,
        process: Process,
        ended: Mask,
        counted: Mask,
        options: Options,
        input_error: InputError = _EXACT_INPUT,
        void: Mask | None = None,
    ) -> None:
        self._process = process.stopped(ended)
        self._ended = ended
        self._options = options
        self._input_error = input_error
        self._running = ~ended if void is None else ~ended & ~void
        self._counted = counted & self._running

    @staticmethod
    def after_entry(
        whole: Process,
        entries: Process,
        inner: Process,
        ended: Mask,
        counted: Mask,
        activity: Estimate,
        options: Options,
    ) -> Passage:
        """The duration in `inner` that begins with each of the `entries` among the transitions of `whole`.

        `activity` is the long run of `whole`, scaled to one entry in a unit of time.
        """
        entering = activity.weighted(entries.flows.T)
        input_error = InputError(float(entering.error.sum()) + _START_ROUNDING)
        inner = replace(inner, start=np.append(activity.value @ entries.renewing, inner.start[whole.size :]))
        if entries.clocks and (activity.value[whole.firings :] @ entries.clocks.kept).any():
            late_entries = _LateEntries(whole, activity.value, entries.clocks.kept)
            return _PassageFromMidRace(late_entries, inner, ended, counted, options, input_error)
        return Passage(inner, ended, counted, options, input_error)

    @cached_property
    def _solver(self) -> Solver:
        return solver_of(self._process, self._options)

    @cached_property
    def _can_end(self) -> Mask:
        return leading_to(self._process.pattern, self._ended)

    @cached_property
    def _curve_solver(self) -> Solver:
        """What happens in states that cannot end does not change the curves, so the process stops there."""
        if self._can_end.all():
            return self._solver
        return solver_of(self._process.stopped(~self._can_end), self._options)

    def _time_in(self, states: Mask) -> Floats:
        """A matrix of one reward."""
        return self._process.per_time(states)[None]

    @cached_property
    def _time_to_end(self) -> Estimate:
        """Its mean, counted or not."""
        return self._solver.total(self._time_in(self._running))[0]

    @cached_property
    def _outcomes(self) -> Estimate:
        """The limits of the distribution and the survival: the probabilities that it ends, and that it never does."""
        if np.isfinite(self._time_to_end.value):
            return Estimate.exact([1.0, 0.0], CLOSED_CLASSES)
        return self._solver.long_run(np.vstack([self._time_in(self._ended), self._time_in(self._running)]))

    def moment(self, order: int) -> Estimate:
        if order == 0:
            return Estimate.exact(1.0)
        if np.isinf(self._time_to_end.value):
            return replace(self._time_to_end, note="the duration may never end")
        return self._solver.moment(self._counted, order).widened(self._input_error.relative)

    def variance(self) -> Estimate:
        mean = self.moment(1)
        square = self.moment(2)
        if np.isinf(square.value):
            return square
        variance = square - mean * mean
        has_cancelled = not variance.meets(_VARIANCE_SLACK * self._options.tolerance)
        if has_cancelled and not np.iscomplexobj(variance.value):
            with suppress(NotApplicable):
                narrow = self._narrow_variance().resting_on(variance)
                if narrow.error < variance.error:
                    variance = narrow
        return variance.zeroed(_FIXED_SPREAD**2 * abs(square.value))

    def _narrow_variance(self) -> Estimate:
        return self._solver.narrow_variance(self._counted).widened(_START_EFFECT * self._input_error.relative)

    def laplace(self, s: float) -> Estimate:
        """E e^(-sT): the probability of ending before an exponential clock of rate s runs out."""
        racing = self._process.with_sink(self._process.per_time(s * self._counted))
        ended = racing.per_time(np.append(self._ended, False))
        chance = solver_of(racing, self._options).long_run(ended[None])[0]
        return chance.widened(self._input_error.relative)

    def curves(self, times: Floats, wanted: Collection[str] = CURVES) -> Estimate:
        """The distribution, survival and density at finite times. Only the `wanted` need meet the tolerance."""
        is_wanted = np.array([name in wanted for name in CURVES])
        curves = self._curve_solver.curves(times, self._counted, self._ended, is_wanted)
        curves = curves.widened(self._input_error.relative)
        if not self._input_error.in_tails:
            return curves
        effects = np.zeros(curves.error.shape)
        effects[:, SURVIVAL] = 1
        effects[:, PDF] = 1 / np.where(times, times, np.inf)  # a density may be as steep as its time is short
        effects[~(curves.error[:, SURVIVAL] > 0)] = 0  # what is sure stays so
        return curves.with_added_error(self._input_error.in_tails * effects)

    def hazards(self, times: Floats, curves: Estimate) -> Estimate:
        """The hazard at increasing finite times, from the `curves` there."""
        hazards = curves[:, PDF] / curves[:, SURVIVAL]
        is_far = abs(curves.value[:, SURVIVAL]) < _FAR_TAIL
        if not is_far.any():
            return hazards
        far = self._curve_solver.far_hazards(times[is_far], self._counted, self._ended)
        far = far.widened(2 * self._input_error.relative)  # once for the density, and once for the survival
        if self._input_error.in_tails:
            far = replace(far, error=np.where(np.isnan(far.value), far.error, np.inf))
        hazards.put(is_far, far)
        if (np.isnan(far.value) & (far.error == 0)).any():
            hazards = replace(hazards, note="the hazard is undefined once the duration has surely ended")
        return hazards.resting_on(far)

    def final(self, function: str) -> Estimate:
        """The limit of one of the curves, or of the hazard."""
        limits: dict[str, Callable[[], Estimate]] = {
            "cdf": lambda: self._outcomes[CDF],
            "survival": lambda: self._outcomes[SURVIVAL],
            "pdf": lambda: Estimate.exact(0.0, CLOSED_CLASSES),
            "hazard": self._final_hazard,
        }
        return look_up(limits, function, "curve")()

    def _final_hazard(self) -> Estimate:
        if np.isinf(self._time_to_end.value):
            return Estimate.exact(0.0, CLOSED_CLASSES)
        return self._solver.final_hazard(self._counted)

    def quantile(self, level: Fraction) -> Estimate:
        """The level is a fraction, so that its distance from 1 has all its digits."""
        if np.iscomplexobj(self._process.renewing.data):
            raise NotApplicable("a quantile is not differentiated")
        return self._quantile(level)

    def _quantile(self, level: Fraction) -> Estimate:
        at_once = self.curves(np.zeros(1))[0]
        if outer := outer_quantile(level, at_once, self._outcomes):
            return outer
        if level == 1:
            return self._longest()
        return self._search_quantile(level)

    def _search_quantile(self, level: Fraction) -> Estimate:
        mean = float(self._curve_solver.total(self._time_in(self._counted & self._can_end)).value[0])
        scale = mean if 0 < mean < np.inf else 1.0
        races = self._process.clocks.races if self._process.clocks else ()
        kinks = [kink for race in races for kink in race.kinks]
        wanted = ["survival" if level > 0.5 else "cdf"]
        stages = []
        if kinks:  # near them, digits are dear
            options = replace(self._options, tolerance=_ROUGH_TOLERANCE)
            rough = Passage(self._process, self._ended, self._counted, options, InputError(self._input_error.relative))
            stages.append(Stage(partial(rough.curves, wanted=wanted), _ROUGH_BRACKET))
        stages.append(Stage(partial(self.curves, wanted=wanted), self._options.tolerance))
        return find_quantile(stages, level, scale, kinks)

    def _longest(self) -> Estimate:
        longest = np.inf
        if self._process.clocks:
            from asna.solvers.renewal.possible import PossibleTimes

            longest = PossibleTimes(self._process, self._counted | self._ended).latest(self._counted)
        if np.isnan(longest):
            return Estimate.scalar(np.nan, np.inf, note="its longest course is too long to follow")
        return Estimate.exact(longest, CLOSED_CLASSES, "the duration has no upper bound").widened(SAME_TIME)


@dataclass(frozen=True)
class _LateEntries:
    """The entries into a duration that find a general clock running."""

    whole: Process
    activity: Floats  # the long run of `whole`
    rates: Sparse  # of those entries

    def feeding(self, inner: Process) -> Process:
        """`inner` beside a copy of `whole`, which runs each race once and sheds a trace of its flow at each entry."""
        whole = self.whole
        renewals = self.activity @ whole.renewing
        races = Process(renewals / _TRACE, sparse.csr_array(whole.renewing.shape), whole.clocks)
        both = inner.beside(races.with_sink(row_sums(whole.renewing)))
        arcs = (self.rates * _TRACE).tocoo()
        shed = sparse.csr_array((arcs.data, (arcs.row + inner.size, arcs.col)), shape=(both.size, both.size))
        return both.with_rates(shed)


class _PassageFromMidRace(Passage):
    """A duration that may begin while a general clock is running.

    Its moments and limits come from a process that feeds it. That process spends time before the duration begins,
    so all that depends on the course in time comes from another, which starts with what remains of each race.
    """

    def __init__(
        self, entries: _LateEntries, inner: Process, ended: Mask, counted: Mask, options: Options, error: InputError
    ) -> None:
        both = entries.feeding(inner)
        padding = (0, both.size - inner.size)
        void = np.arange(both.size) >= inner.size
        super().__init__(both, np.pad(ended, padding), np.pad(counted, padding), options, error, void)
        self._entries = entries
        self._inner = inner.stopped(ended)

    @cached_property
    def _from_remainders(self) -> Passage:
        from asna.solvers.renewal import remainder

        entries = self._entries
        process, states = remainder.with_remainders(entries.whole, entries.activity, entries.rates, self._inner)
        error = InputError(self._input_error.relative + remainder.RELATIVE_ERROR, remainder.TAIL_ERROR)
        return Passage(process, self._ended[states], self._counted[states], self._options, error)

    def curves(self, times: Floats, wanted: Collection[str] = CURVES) -> Estimate:
        return self._from_remainders.curves(times, wanted)

    def hazards(self, times: Floats, curves: Estimate) -> Estimate:
        return self._from_remainders.hazards(times, curves)

    def _narrow_variance(self) -> Estimate:
        return self._from_remainders._narrow_variance()

    def _quantile(self, level: Fraction) -> Estimate:
        return self._from_remainders.quantile(level)
