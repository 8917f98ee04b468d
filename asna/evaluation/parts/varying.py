"""An independent part whose rates change with time, or that has scheduled events."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from asna.evaluation.exact.rewards import at_times
from asna.evaluation.parts.marginal import Marginal
from asna.evaluation.varying.rewards import TOTAL, Start
from asna.evaluation.varying.view import NOT_SCHEDULED, VaryingView
from asna.matrices.arrays import Floats, Integers, Mask, Sparse, matrix_of, row_numbers, sums_by
from asna.matrices.doubles import TINY
from asna.model.measures import Completions
from asna.solvers.estimate import Estimate
from asna.solvers.varying import endings
from asna.solvers.varying.durations import Beginning, Duration
from asna.solvers.varying.flow import CONSTANT, Gains, Terms
from asna.solvers.varying.mass import Aim, Mass
from asna.solvers.varying.period_map import periods_in_a_cycle

_LEAST_PROBABILITY = 1e-14  # that is sure to keep to the tolerance; a system that needs more asks for a finer one
_ROUGH = Aim.at(1e-3, 1e-18)  # for what only bounds a tail


@dataclass(frozen=True)
class Channels:
    """The activities of a part. The arcs that share a state, a function of time and a calendar fire as one."""

    start: Floats
    owners: Integers
    functions: Integers
    calendars: Integers
    flows: Sparse
    of_arcs: Integers  # the channel of each timed arc

    @classmethod
    def of(cls, view: VaryingView) -> Channels:
        graph = view.graph
        arcs = graph.timed_arcs
        keys = np.column_stack([graph.sources(arcs), view.function_of_arc[arcs], view.calendar_of(arcs)])
        firings, of_arcs = np.unique(keys, axis=0, return_inverse=True)
        states = np.arange(graph.size)
        stays = np.column_stack([states, np.full_like(states, CONSTANT), np.full_like(states, NOT_SCHEDULED)])
        owners, functions, calendars = np.vstack([firings, stays]).T
        [flows] = graph.landing(arcs, of_arcs, len(owners))
        return cls(graph.start, owners, functions, calendars, flows, of_arcs)

    @property
    def size(self) -> int:
        return len(self.start)

    @property
    def firings(self) -> int:
        return len(self.owners) - self.size

    @cached_property
    def pattern(self) -> Sparse:
        sources = self.owners[row_numbers(self.flows)]
        return matrix_of(np.ones(len(sources)), sources, self.flows.indices, (self.size, self.size))

    def stopped(self, states: Mask) -> Channels:
        flows = sparse.csr_array(sparse.diags_array(1.0 * ~states[self.owners]) @ self.flows)
        flows.eliminate_zeros()
        return replace(self, flows=flows)

    def gains(self, rewards: Sparse, calendars: int) -> Gains:
        activities = rewards.indices
        kinds = range(NOT_SCHEDULED, calendars)
        shape = (self.size, rewards.shape[0])
        terms = Terms(self.owners[activities], row_numbers(rewards), rewards.data, self.functions[activities], shape)
        per_time, *at_jumps = (terms.where(self.calendars[activities] == own) for own in kinds)
        return Gains(per_time, tuple(at_jumps))


class VaryingMarginal(Marginal):
    """One that `is_settled` begins at its origin, as it is after countless periods."""

    process: Channels

    def __init__(
        self, view: VaryingView, tolerance: float, stopped: Mask | None = None, is_settled: bool = False
    ) -> None:
        self._stopped = np.zeros(view.graph.size, dtype=bool) if stopped is None else stopped
        super().__init__(view.graph, Channels.of(view).stopped(self._stopped))
        self._view = view
        self._flow = view.flow.stopped_in(self._stopped)
        self._tolerance = tolerance
        self._aim = Aim.at(tolerance, max(_LEAST_PROBABILITY * tolerance, TINY))
        self._timeline = view.setting(self._aim).timeline
        self._is_settled = is_settled
        self._beginnings: dict[Aim, tuple[Mass, float]] = {}

    def stopped(self, states: Mask) -> Marginal:
        return VaryingMarginal(self._view, self._tolerance, self._stopped | states)

    def settled(self) -> Marginal:
        """What takes several periods to repeat would lose its place among them."""
        return self._settled if self._periods_in_a_cycle == 1 else self

    @cached_property
    def _periods_in_a_cycle(self) -> int:
        with self._view.explaining():
            setting, flow, mass, time = self._start(self._aim)
            stepper = setting.course(flow, Gains.none(flow)).stepper
            return periods_in_a_cycle(stepper, stepper.trace(mass.possible, time, self._timeline.origin).possible)

    @cached_property
    def _settled(self) -> Marginal:
        return VaryingMarginal(self._view, self._tolerance, self._stopped, is_settled=True)

    def earnings(self, completions: Completions, gain: Callable[[Integers], Floats]) -> Floats:
        arcs, amounts = self.graph.earnings(completions, gain)
        channels = self.process.of_arcs[np.searchsorted(self.graph.timed_arcs, arcs)]
        return sums_by(channels, amounts, len(self.process.owners))

    def _at(self, rewards: Sparse, times: Floats) -> Estimate:
        limits = partial(Start.limits, is_averaged=np.ones(rewards.shape[0], dtype=bool))
        return self._solved(rewards, times, Start.rates, limits)

    def _up_to(self, rewards: Sparse, times: Floats) -> Estimate:
        return self._solved(rewards, times, lambda *given: Start.curves(*given)[:, TOTAL], Start.totals)

    def _solved(
        self,
        rewards: Sparse,
        times: Floats,
        curves: Callable[[Start, Gains, Floats], Estimate],
        limits: Callable[[Start, Gains], Estimate],
    ) -> Estimate:
        gains = self.process.gains(rewards, len(self._view.calendars))
        finite = times[np.isfinite(times)]
        with self._view.explaining():
            curve = curves(self._start(self._aim), gains, finite) if len(finite) else None
            limit = limits(self._start(self._aim), gains) if len(finite) < len(times) else None
        return at_times(times, finite, curve, limit)

    def _start(self, aim: Aim) -> Start:
        setting = self._view.setting(aim)
        if aim not in self._beginnings:
            mass = self._view.start(setting)
            self._beginnings[aim] = (mass, 0.0)
            if self._is_settled:
                course = setting.course(self._flow, Gains.none(self._flow))
                self._beginnings[aim] = (endings.settled(course, mass, 0.0), setting.timeline.origin)
        return Start(setting, self._flow, *self._beginnings[aim])

    def _moment_until(self, ended: Mask, order: int) -> Estimate:
        with self._view.explaining():
            setting, flow, mass, time = self._start(_ROUGH)
            duration = Duration(setting, flow, Beginning(mass, time), ended, ~ended)
            return duration.mean if order == 1 else duration.moment(order, self.settling_moment(1))

    def has_pulses(self, rewards: Sparse) -> bool:
        return bool((self.process.calendars[rewards.indices] != NOT_SCHEDULED).any())

    @cached_property
    def cycles(self) -> list[Mask]:
        """Not only the closed classes, since the arcs that leave a class may cease."""
        if not self._timeline.repetition.cycles:
            return []
        pattern = self.process.pattern
        _, classes = connected_components(pattern, connection="strong")
        sources = classes[row_numbers(pattern)]
        return [classes == own for own in np.unique(sources[sources == classes[pattern.indices]])]

    @property
    def period(self) -> float | None:
        return float(self._periods_in_a_cycle * self._timeline.period) if self._timeline.period else None

    @property
    def origin(self) -> float:
        return math.inf if self._timeline.repetition.drifts else self._timeline.origin

    def breaks(self, start: float, stop: float) -> list[float]:
        return self._timeline.repeated_breaks(start, stop)
