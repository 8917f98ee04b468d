"""Bounds on the long run, and on what is earned until an end, from the cycles between visits to one state.

A leg runs until it reaches that state (the home), ends, or exits from the known states. With x its expected times, it
earns at least x·f. After an exit to y it earns at most V(y) until it is in a core of known states, by a proof that the
caller brings, and from the core at most H more. With o the exit rates weighted by V, and e the exit rates themselves,

    x·f  <=  earned  <=  x·(f + o) + (x·e) H,        H <= c·(f + o) / (1 - c·e),

where c holds the times of the legs from all states of the core, added up. The long run is the ratio of two such sums
over a cycle, and the total until the end is such a sum over the chance that a cycle ends (the renewal-reward theorem).
After Muntz, de Souza e Silva and Goyal, Bounding availability of repairable computer systems, IEEE ToC 38, 1989.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask, Sparse, entries_where
from asna.matrices.connectivity import level_order
from asna.solvers.estimate import Estimate, Options
from asna.solvers.markov.chain import Chain
from asna.solvers.method import joined
from asna.solvers.truncation.enclosure import Enclosure, Sojourns

_MOST_CORE_EXITS = 0.9  # of c·e; nearer to 1, its own rounding would count


class Earning(NamedTuple):
    """A reward that is not negative. The first two have an entry for each known state."""

    rates: Floats  # the f above
    beyond: Floats  # the o above
    core: Integers


class Cycles:
    """The known states have `rates` among them, and `exits` to the others. The first is the start.

    `is_end` must hold in all closed classes. `killing` holds the rates of one more way to end.
    """

    def __init__(
        self, rates: Sparse, exits: Floats, is_end: Mask, home: int, options: Options, killing: Floats
    ) -> None:
        self.home = home
        self._exits = exits * ~is_end
        # States are held by their likelihood. In that order a long queue has a wide band, and seems dear to eliminate.
        order = level_order(rates)
        self._running = order[~is_end[order]]
        self._is_end = is_end
        self._returns = rates @ _only(home, len(exits))
        self._ends = rates @ is_end.astype(float) + killing
        inner = entries_where(rates, rates.indices != home)
        chain = Chain(inner, exits + self._returns + killing).part(self._running)
        self._sojourns = Sojourns(chain, options)
        self._estimates: dict[bytes, Estimate] = {}
        self._enclosures: dict[bytes, Enclosure] = {}

    @property
    def method(self) -> str:
        return joined(*(leg.method for leg in self._enclosures.values()))

    def per_cycle(self, earning: Earning) -> tuple[float, float]:
        return self._earned(self._cycle, earning)

    def long_run(self, earning: Earning, time: Earning) -> tuple[float, float]:
        """Assumes that there are no ends. The upper bound is infinite unless cycles are shown to be finite."""
        least, most = self.per_cycle(earning)
        shortest, longest = self.per_cycle(time)
        if not (shortest > 0 and longest < math.inf):
            return 0.0, math.inf
        return least / longest, most / shortest

    def total(self, earning: Earning) -> tuple[float, float]:
        """From the start until an end."""
        least, most = self.per_cycle(earning)
        least = _ratio(least, self._cycle.most(self._ends + self._exits), if_undefined=0.0)
        most = _ratio(most, self._cycle.least(self._ends), if_undefined=math.inf)
        if self.home == 0:
            return least, most
        least_first, most_first = self._earned(self._approach, earning)
        arrives = self._approach.least(self._returns)
        may_arrive = min(1.0, self._approach.most(self._returns + self._exits))
        return least_first + arrives * least, most_first + (may_arrive * most if may_arrive else 0.0)

    @cached_property
    def until_exit(self) -> Enclosure:
        """The expected time in each state, from the start until an end or the first exit."""
        leaving = self._ends + self._exits
        cycle = self._cycle
        low = _ratio(1.0, cycle.most(leaving), if_undefined=0.0) * cycle.low
        high = np.where(cycle.high > 0, _ratio(1.0, cycle.least(leaving), if_undefined=math.inf) * cycle.high, 0)
        if self.home != 0:
            low = self._approach.low + self._approach.least(self._returns) * low
            high = self._approach.high + self._approach.most(self._returns) * high
        return Enclosure(low, high, self.method)

    def likely_times(self) -> Floats:
        """Roughly in proportion to `until_exit`."""
        cycle = self._estimate(np.array([self.home])).value
        if self.home == 0:
            return cycle
        approach = self._estimate(np.array([0])).value
        return approach * (cycle @ (self._ends + self._exits)) + cycle * (approach @ self._returns)

    def times_from_core(self, core: Integers) -> Floats:
        """Roughly the c above."""
        return self._estimate(self._away(core)).value

    @property
    def _cycle(self) -> Enclosure:
        return self._leg(np.array([self.home]))

    @property
    def _approach(self) -> Enclosure:
        return self._leg(np.array([0]))

    def _away(self, core: Integers) -> Integers:
        return core[(core != self.home) & ~self._is_end[core]]

    def _earned(self, leg: Enclosure, earning: Earning) -> tuple[float, float]:
        most_rates = earning.rates + earning.beyond
        from_core = self._leg(self._away(earning.core))
        core_exits = from_core.most(self._exits)
        if not core_exits < _MOST_CORE_EXITS:
            return leg.least(earning.rates), math.inf
        after_core = from_core.most(most_rates) / (1 - core_exits)
        exits = leg.most(self._exits)
        return leg.least(earning.rates), leg.most(most_rates) + (exits * after_core if exits else 0.0)

    def _inflow(self, sources: Integers) -> Floats:
        inflow = np.zeros(len(self._exits))
        inflow[sources] = 1
        return inflow[self._running]

    def _estimate(self, sources: Integers) -> Estimate:
        """The times of the legs from these states, added up."""
        key = sources.astype(np.int64).tobytes()
        if key not in self._estimates:
            found = self._sojourns.estimate(self._inflow(sources))
            self._estimates[key] = Estimate(self._spread(found.value), self._spread(found.error), found.method)
        return self._estimates[key]

    def _leg(self, sources: Integers) -> Enclosure:
        key = sources.astype(np.int64).tobytes()
        if key not in self._enclosures:
            found = self._sojourns.enclosure(self._inflow(sources), self._estimate(sources)[self._running])
            self._enclosures[key] = Enclosure(self._spread(found.low), self._spread(found.high), found.method)
        return self._enclosures[key]

    def _spread(self, values: Floats) -> Floats:
        """From the states that are no ends to all."""
        spread = np.zeros(len(self._exits))
        spread[self._running] = values
        return spread


def _only(state: int, size: int) -> Floats:
    return (np.arange(size) == state).astype(float)


def _ratio(amount: float, chance: float, if_undefined: float) -> float:
    return amount / chance if 0 < chance < math.inf else if_undefined
