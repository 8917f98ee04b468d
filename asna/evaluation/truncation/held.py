"""The states that are held at one size of a truncation, as a chain; and the rewards on it."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.evaluation.truncation.proofs import Scales
from asna.generation.truncated import TruncatedGraph
from asna.matrices.arrays import Floats, Mask, row_sums, sums_by
from asna.matrices.connectivity import TRANSIENT, closed_classes, reachable
from asna.model import expressions as ex
from asna.model.automaton import Vector
from asna.model.expressions import Expression
from asna.model.measures import Completions
from asna.solvers.estimate import Options
from asna.solvers.truncation.cycles import Cycles

_PACE_RATIO = 30  # instant events are taken as so much quicker than the quickest state, which adds little to the time
_LONGEST_RUN = 1e12  # steps: enough to find where the time is spent, and far from overflow


class Gain(NamedTuple):
    """The positive part of an amount: per unit time, or at each completion of some rules."""

    amount: Expression
    completions: Completions | None = None

    @property
    def negated(self) -> Gain:
        return Gain(ex.apply("neg", self.amount), self.completions)


TIME = Gain(ex.ONE)


class HeldChain:
    """Its nodes include the instant ones, whose weights serve as rates. What is spent in those is no time.

    An end is a node of a closed class. `home` is the node that cycles return to, unless it is no longer fit.
    """

    def __init__(self, truncated: TruncatedGraph, home: int, options: Options) -> None:
        self.truncated = truncated
        self.graph = truncated.graph
        self.options = options
        self.size = truncated.size
        self.exits = truncated.exit_rates
        with_sink = self.graph.arcs.matrix() if len(self.graph.instant) else self.graph.rates
        is_reached = reachable(with_sink, np.arange(self.size + 1) == 0)
        self.is_whole = not is_reached[-1]
        self.is_reached = is_reached[:-1]
        self.is_end = closed_classes(with_sink)[:-1] != TRANSIENT
        self.lasts = ~self.graph.is_instant[:-1]
        self.outflow = row_sums(with_sink)[:-1]
        self.rates = with_sink[:-1, :-1]
        is_fit = self.lasts & ~self.is_end & self.is_reached
        self.home = home if is_fit[home] else int(is_fit.argmax())
        self._cycles: dict[tuple[int, float], Cycles] = {}

    def cycles(self, home: int | None = None, killing: float = 0.0) -> Cycles:
        key = (self.home if home is None else home, killing)
        if key not in self._cycles:
            self._cycles[key] = Cycles(
                self.rates, self.exits, self.is_end, key[0], self.options, np.where(self.lasts, killing, 0)
            )
        return self._cycles[key]

    def likely_times(self, horizon: float = math.inf) -> Floats:
        """Roughly in proportion to the time in each node, before an exit and about the horizon."""
        times = self.cycles(killing=1 / horizon if horizon else 0.0).likely_times()
        if not np.isfinite(times).all():  # the chain leaves its home for good, and then all but never exits
            times = self.cycles(killing=self.scales().speed / _LONGEST_RUN).likely_times()
        return np.nan_to_num(times, posinf=0)

    @cached_property
    def likeliest(self) -> Vector:
        return self.graph.space.vector(int((self.likely_times() * self.lasts).argmax()))[:-1]

    def scales(self) -> Scales:
        speed = float(self.outflow[self.lasts].max(initial=0.0)) or 1.0
        least_weight = float(self.outflow[~self.lasts & (self.outflow > 0)].min(initial=1.0))
        return Scales(speed, _PACE_RATIO * speed / least_weight)

    def holds(self, condition: Expression) -> Mask:
        """Only in nodes that last."""
        return self.truncated.values(condition, self.lasts) != 0

    def rates_of(self, gain: Gain) -> Floats:
        """What each node earns in a unit of its time."""
        if gain.completions is None:
            return np.maximum(self.truncated.values(gain.amount, self.lasts), 0)
        completions = gain.completions
        arcs = self.graph.arcs
        counted = np.flatnonzero(self.graph.rules_where(lambda rule: rule.is_among(completions))[arcs.rules])
        frequencies = sums_by(arcs.sources(counted), arcs.rates[counted], self.size)
        return frequencies * np.maximum(self.truncated.values(gain.amount, frequencies > 0), 0)

    def rewards_of(self, gain: Gain) -> Floats:
        """The same for the states of the graph, which leaves out the instant nodes and has the sink."""
        if gain.completions is None:
            return np.append(self.rates_of(gain)[self.lasts], 0)
        arcs, earned = self.graph.earnings(
            gain.completions, lambda nodes: np.maximum(self.graph.space.evaluate(gain.amount, nodes), 0)
        )
        return sums_by(self.graph.sources(arcs), earned, self.graph.size)

    def entries_into(self, inside: Expression) -> Floats:
        """The rate at which each node outside a set leads to a held state in it, through any instant events."""
        is_inside = self.holds(inside)
        entries = np.zeros(self.size)
        entries[self.lasts] = (self.graph.rates @ np.append(is_inside[self.lasts], False).astype(float))[:-1]
        return entries * ~is_inside
