"""The importances of the cells that tell `luck` apart. A copy takes the greater of this one and that of `tuning`.

Levels know nothing of luck, so two other things decide. Some work is spread evenly over all lucky cells that could
matter, which finds a way to the event that needs unusual durations. And a cell gets work in proportion to what was
earned soon after it, which makes such a way cheap once it is found (Booth and Hendricks, "Importance estimation in
forward Monte Carlo calculations", Nuclear Technology/Fusion 5, 1984).
"""

from __future__ import annotations

import math

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.solvers.simulation.splitting.layout import LUCKS, PROGRESS_AXIS, PROGRESS_BAND, Luck
from asna.solvers.simulation.splitting.replications import Traffic

_LEAST_STEP = 2.0  # of the logarithm of a chance: a copy takes each step about once in seven
_GREATEST_STEP = 5.5  # once in 250, which the copies in a cell may not show
_STEP_MARGIN = 1.2  # by which the steps may fall short, before they are widened and explored anew
_EVEN_WORK = 0.5  # as a share of the work of the levels
_CREDITED_WORK = 1.0  # likewise
_CHANGE = 8  # a cell whose importance rises by more was not yet known
_FEW_ENTRIES = 300  # into a cell, which then may not have shown where it leads
_PAYING = 0.05  # the share of the gain after short durations, for which it is worth forcing them at more moments
_STARVED = 0.1  # the share of the credit that may lie in such cells


class LuckyCells:
    """Until `reach_down`, luck is not followed and there are none."""

    def __init__(self, is_steep: Mask) -> None:
        self.luck = Luck(is_steep, step=0.0, importances=np.ones((0, 0, 0, 0, 0)))
        self.is_out_of_reach = False
        self._shares = np.zeros(self.luck.importances.shape)  # of the whole mass
        self._credits = np.zeros(self.luck.importances.shape)  # for each unit of the whole mass
        self._work = 0.0  # of the levels, likewise
        self._even_work = math.inf  # of each cell, likewise

    def reach_down(self, traffic: Traffic, least_mass: float) -> bool:
        """Makes the steps reach to durations that are too unusual to matter. Returns whether they are new."""
        if not self.luck.is_steep.any():
            return False
        reach = math.log(traffic.masses.sum() / least_mass) if traffic.earned else 0.0
        step = max(reach / (LUCKS - 1), _LEAST_STEP)
        self.is_out_of_reach = step > _GREATEST_STEP
        if self.is_out_of_reach or step <= _STEP_MARGIN * self.luck.step:
            return False
        self.luck = self.luck._replace(step=step, importances=np.ones((0, 0, 0, 0, 0)))
        self._shares = np.zeros(self.luck.importances.shape)
        self._credits = np.zeros(self.luck.importances.shape)
        return True

    def fit(self, shape: tuple[int, ...]) -> None:
        """To the other cells, which have this shape."""
        if not self.luck.step:
            return
        lengths = list(shape)
        lengths[PROGRESS_AXIS] = LUCKS * math.ceil(shape[PROGRESS_AXIS] / PROGRESS_BAND)
        widths = [(0, length - self._shares.shape[axis]) for axis, length in enumerate(lengths)]
        self._shares = np.pad(self._shares, widths)
        self._credits = np.pad(self._credits, widths)
        self.luck = self.luck._replace(importances=np.pad(self.luck.importances, widths, constant_values=1.0))

    def learn(self, traffic: Traffic, least_mass: float, work: float) -> bool:
        """Returns whether the importances have changed much. `work` is that of the levels, for each unit of mass."""
        if not self.luck.step:
            return False
        whole = traffic.masses.sum()
        has_changed = self.unexplored(traffic, least_mass) > 0 or self.is_starved(traffic)
        self._shares = blended(self._shares, traffic.lucky_masses / whole)
        self._credits = blended(self._credits, traffic.credits / whole)
        self._work = work
        may_matter = self._shares > least_mass / whole
        self._even_work = _EVEN_WORK * work / max(may_matter.sum(), 1)
        works = np.maximum(self._even_work * may_matter, self._credited_work(self._credits))
        importances = np.divide(works, self._shares, out=np.ones(works.shape), where=self._shares > 0)
        pays = self.luck.pays or traffic.hasty > _PAYING * traffic.earned
        self.luck = self.luck._replace(importances=np.maximum(importances, 1.0), pays=pays)
        return has_changed

    def _credited_work(self, credits: Floats) -> Floats:
        """None goes to the cells without luck: the levels serve them, with less noise."""
        works = _CREDITED_WORK * self._work * credits / (credits.sum() or 1.0)
        works[:, :, ::LUCKS] = 0.0
        return works

    def even_entries(self, traffic: Traffic) -> float:
        """The number of copies that this traffic has sent into each cell that could matter."""
        return float(self._even_work * traffic.masses.sum())

    def unexplored(self, traffic: Traffic, least_mass: float) -> float:
        """The mass of the cells that this traffic has touched, but entered far less than the others."""
        if not self.luck.step:
            return 0.0
        masses = traffic.lucky_masses
        known = np.maximum(
            masses, self._shares * traffic.masses.sum()
        )  # a mass that chance has left too low is no news
        is_neglected = _CHANGE * known * self.luck.importances < min(self.even_entries(traffic), _FEW_ENTRIES)
        return float(masses[is_neglected & (known > least_mass)].sum())

    def is_starved(self, traffic: Traffic) -> bool:
        """Whether much was earned by way of cells that have far too little of the work."""
        if not self.luck.step:
            return False
        wanted = self._credited_work(traffic.credits) * traffic.masses.sum()
        is_neglected = _CHANGE * traffic.lucky_masses * self.luck.importances < wanted
        return bool(traffic.credits[is_neglected].sum() > _STARVED * traffic.credits.sum())


def blended(known: Floats, found: Floats) -> Floats:
    """The mean where both have something, and else the one that has."""
    return (known + found) / np.where((known > 0) & (found > 0), 2, 1)
