"""From a seed to its case."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from .cases import Case, ModelCase
from .families import (
    calendars,
    cancellation,
    chains,
    endless,
    fitting,
    interruptions,
    kinks,
    narrow,
    plants,
    proof_tests,
    queues,
    races,
    rare_events,
    repairs,
    rings,
    sensitivity,
    shifts,
    slow_changes,
    smooth_rates,
    stepwise_rates,
    tails,
    ties,
    units,
    varying_plants,
    waits,
    windows,
)
from .identities import disguise

FAMILIES: dict[str, Callable[[Random], Case]] = {
    "tails": tails.draw,
    "narrow": narrow.draw,
    "kinks": kinks.draw,
    "ties": ties.draw,
    "races": races.draw,
    "windows": windows.draw,
    "repairs": repairs.draw,
    "proof_tests": proof_tests.draw,
    "interruptions": interruptions.draw,
    "slow_changes": slow_changes.draw,
    "units": units.draw,
    "queues": queues.draw,
    "chains": chains.draw,
    "rings": rings.draw,
    "cancellation": cancellation.draw,
    "sensitivity": sensitivity.draw,
    "fitting": fitting.draw,
    "shifts": shifts.draw,
    "plants": plants.draw,
    "endless": endless.draw,
    "rare_events": rare_events.draw,
    "stepwise_rates": stepwise_rates.draw,
    "smooth_rates": smooth_rates.draw,
    "calendars": calendars.draw,
    "waits": waits.draw,
    "varying_plants": varying_plants.draw,
}


def family_of(seed: int) -> str:
    """The families take turns, so that any run of seeds reaches them all."""
    return list(FAMILIES)[seed % len(FAMILIES)]


def case_of(seed: int) -> Case:
    random = Random(seed)
    case = FAMILIES[family_of(seed)](random)
    return disguise(random, case) if isinstance(case, ModelCase) else case
