"""What the states that runs seldom enter may be worth, beside what the runs have earned."""

from __future__ import annotations

from asna.evaluation.simulation.rare.targets import Target
from asna.model.operators import Kind
from asna.solvers.simulation.splitting.hazards import LEAST_HAZARD
from asna.solvers.simulation.splitting.layout import COMPLETIONS, DURATION, TOP
from asna.solvers.simulation.splitting.replications import Traffic

_RARE = 0.02  # the share of the steps of plain runs that meet the target, above which splitting gains little
_NEGLIGIBLE = 1e-4  # the share of the value that a cell may be worth at most, and yet be left unexplored
_UNSEEN_GAIN = 1e9  # times the greatest that was seen, where the gain is no condition


def is_common(target: Target, traffic: Traffic) -> bool:
    """Whether runs that are not split meet the target often."""
    if target.counted:
        return bool(traffic.firings[list(target.counted)].sum() > _RARE * traffic.steps)
    last_stage = traffic.masses[-1]
    return bool(last_stage[..., TOP].sum() > _RARE * last_stage.sum())


def stake_of(target: Target, traffic: Traffic, horizon: float, shortest: float) -> float:
    """The most that one run could earn. `shortest` is the least mean duration of an event."""
    gain = traffic.greatest_gain or 1.0
    if target.earning == DURATION:
        return gain * horizon
    if target.earning == COMPLETIONS:
        return gain * max(horizon * max(traffic.fastest, 1 / shortest), 1.0)
    return gain


def least_mass(target: Target, traffic: Traffic, horizon: float, shortest: float) -> float:
    """Of a cell that could matter."""
    stake = stake_of(target, traffic, horizon, shortest)
    if target.gain.kind is not Kind.CONDITION and target.gain.value is None:
        stake *= _UNSEEN_GAIN
    return max(_NEGLIGIBLE * traffic.earned / stake, LEAST_HAZARD)
