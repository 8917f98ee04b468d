"""The importances of the cells, from the masses that pilot runs find in them.

With the mass m of a level and all above it, an importance in proportion to 1 / m gives each level the same work, which
is near the best choice (Garvels, The Splitting Method in Rare Event Simulation, 2000, chapter 3). But levels come from
a guess, and a guess can hide the likeliest way to a target among states that lead nowhere. So as much work again is
spread evenly over all cells that could matter, however unpromising. Cells tell apart what levels may not: the distance
from the initial state, the seldom rules that a copy has passed (doors), and the progress of the clocks of `watch`.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from asna.matrices.arrays import Floats, Integers, Mask
from asna.model.distributions import Distribution
from asna.solvers.simulation.splitting.layout import DEPTHS, DOOR_AXIS, LEVELS, PROGRESS_AXIS, PROGRESSES, Guide
from asna.solvers.simulation.splitting.lucky_cells import LuckyCells, blended
from asna.solvers.simulation.splitting.replications import Traffic
from asna.solvers.simulation.splitting.watch import has_steep_side, watch_of

_OTHER_AXES = (1, 2, 3)  # than the stage and the level
_LAST_STAGES = 3  # in which most rare states at a given time come about,
_LAST_WEIGHT = 4  # and which get so many times the work of another
_LEVEL_CHANGE = 4  # a level whose importance rises by more was not yet known
_CELL_CHANGE = 30  # likewise a cell, which has far fewer visits
_FEW_ENTRIES = 300  # into a cell, which then may not have shown where it leads
_PATIENCE = 10  # rounds for the cells alone, since chance keeps turning up new ones in a large model
_SELDOM = 1e-4  # firings in a step, of a rule that is a door
_DOOR_DECADES = 2  # doors whose firings differ by less share a place, and then hardly hide each other
_MOST_DOORS = 12  # places; each takes a share of the work
_LOSSES = 30  # for each race that it wins, of a clock that is watched


class Tuning:
    """`laws` holds the law of each clock, and `clocks` the clock of each situation."""

    def __init__(self, stages: int, rules: int, laws: Sequence[Distribution], clocks: Integers, is_steep: Mask) -> None:
        watch = watch_of(laws, losers=())
        shape = (stages, 1, PROGRESSES if np.isfinite(watch.precedences).any() else 1, DEPTHS, LEVELS)
        doors = np.zeros(rules, dtype=np.int64)
        self.lucky_cells = LuckyCells(is_steep)
        self.guide = Guide(np.ones(shape), doors, watch, self.lucky_cells.luck, forces_survival=stages > 1)
        self.has_too_many_doors = False
        self._laws = laws
        self._has_timetable = any(map(has_steep_side, laws))
        self._losers: set[int] = set()
        self._clocks = clocks
        self._shares = np.zeros(shape)  # of the whole mass
        self._of_levels = np.ones((stages, 1, 1, 1, LEVELS))
        self._patience = _PATIENCE

    def learn(self, traffic: Traffic, least_mass: float) -> bool:
        """Takes the traffic under the present guide, and says whether that guide had left nothing unexplored.

        A cell with less than `least_mass` cannot matter.
        """
        whole = traffic.masses.sum()
        self._shares = blended(self._shares, traffic.masses / whole)
        of_levels = _importances_of_levels(self._shares)
        importances = _with_exploration(self._shares, of_levels, least_mass / whole)
        is_visited = self._shares > 0
        has_new_levels = (is_visited & (of_levels > _LEVEL_CHANGE * self._of_levels)).any()
        has_new_cells = (importances > _CELL_CHANGE * self.guide.importances)[is_visited].any()
        self._of_levels = of_levels
        has_new_cells |= self.lucky_cells.learn(traffic, least_mass, (self._shares * of_levels).sum())
        self.guide = self.guide._replace(importances=importances, luck=self.lucky_cells.luck)
        if has_new_levels:
            return False
        if has_new_cells and self._patience:
            self._patience -= 1
            return False
        if (
            self._watch_clocks(traffic)
            or self._open_doors(traffic, least_mass)
            or self.lucky_cells.reach_down(traffic, least_mass)
        ):
            self.lucky_cells.fit(self._shares.shape)
            self.guide = self.guide._replace(luck=self.lucky_cells.luck)
            self._patience = _PATIENCE
            return False
        return True

    def unexplored(self, traffic: Traffic, least_mass: float) -> float:
        """The mass of the cells that this traffic, under the present guide, has touched but hardly entered."""
        masses = traffic.masses
        known = np.maximum(masses, self._shares * masses.sum())  # a mass that chance has left too low is no news
        wanted = _with_exploration(known, _importances_of_levels(known), least_mass)
        used = self.guide.importances
        is_neglected = (wanted > _CELL_CHANGE * used) & (masses * used < _FEW_ENTRIES)
        return float(masses[is_neglected].sum()) + self.lucky_cells.unexplored(traffic, least_mass)

    def _watch_clocks(self, traffic: Traffic) -> bool:
        """Those that are stopped, or find the state changed, nearly always. Returns whether there are new ones."""
        is_cut_off = traffic.lapses > _LOSSES * traffic.completions
        is_outrun = (_from_the_top(traffic.supposed) > _LOSSES * _from_the_top(traffic.arrivals)).any(axis=1)
        self._losers.update(self._clocks[is_cut_off | is_outrun].tolist())
        watch = watch_of(self._laws, self._losers)
        if np.array_equal(watch.ages, self.guide.watch.ages):
            return False
        self.guide = self.guide._replace(watch=watch, forces_survival=True)
        self._lengthen(PROGRESS_AXIS, PROGRESSES)
        return True

    def _open_doors(self, traffic: Traffic, least_mass: float) -> bool:
        """Rules that copies seldom pass, though they could matter. Returns whether there are new ones."""
        doors = self.guide.doors.copy()
        firings = traffic.firings
        if self._has_timetable:
            # A rare step into a common state may come at a time when no other does, whatever the rule does elsewhere.
            firings = np.where(traffic.unsplit_masses > least_mass, traffic.unsplit_firings, firings)
        rules = np.flatnonzero((doors == 0) & (firings > least_mass) & (firings < _SELDOM * traffic.steps))
        if not len(rules):
            return False
        rarities = np.floor(-np.log10(firings[rules] / traffic.steps) / _DOOR_DECADES)
        doors[rules] = doors.max() + 1 + np.unique(rarities, return_inverse=True)[1]
        if doors.max() > _MOST_DOORS:
            self.has_too_many_doors = True
            return False
        self.guide = self.guide._replace(doors=doors)
        self._lengthen(DOOR_AXIS, doors.max() + 1)
        return True

    def _lengthen(self, axis: int, length: int) -> None:
        """New cells begin with the importance of their level."""
        widths = [(0, 0)] * self._shares.ndim
        widths[axis] = (0, length - self._shares.shape[axis])
        self._shares = np.pad(self._shares, widths)
        self.guide = self.guide._replace(
            importances=np.maximum(np.pad(self.guide.importances, widths), self._of_levels)
        )


def _from_the_top(masses: Floats) -> Floats:
    """For each level, along the last axis, the mass of it and all above."""
    return np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]


def _importances_of_levels(shares: Floats) -> Floats:
    """Levels above all that were seen are as the highest of those."""
    levels = shares.sum(axis=_OTHER_AXES, keepdims=True)
    tails = _from_the_top(levels)
    weights = np.ones(len(shares))
    weights[-_LAST_STAGES:] = _LAST_WEIGHT
    work = np.expand_dims(shares.sum() * weights / weights.sum(), tuple(range(1, shares.ndim)))
    importances = np.divide(work, tails, out=np.ones(tails.shape), where=tails > 0)
    return np.maximum.accumulate(np.maximum(importances, 1.0), axis=-1)


def _with_exploration(shares: Floats, of_levels: Floats, least_share: float) -> Floats:
    may_matter = shares > least_share
    even_work = (shares * of_levels).sum() / max(may_matter.sum(), 1)
    work = min(even_work, shares.sum() / len(shares)) / 2  # half, so that the cells that lead need no more
    return np.maximum(of_levels, np.divide(work, shares, out=np.ones(shares.shape), where=may_matter))
