"""The clocks whose unusual durations may matter though no state shows them, and when these have been tried enough."""

from __future__ import annotations

import numpy as np

from asna.evaluation.simulation.rare.entrances import Entrances, GuessedEntrances
from asna.evaluation.simulation.rare.targets import Target
from asna.evaluation.simulation.runner import Runner
from asna.model.automaton import Event, Timing
from asna.model.distributions import Deterministic
from asna.solvers.simulation.splitting.layout import Score
from asna.solvers.simulation.splitting.replications import Traffic
from asna.solvers.simulation.splitting.watch import has_steep_side

_LEAST_ENTRIES = 300  # into each lucky cell, so that a way on which one copy in 50 goes is practically never missed
_DRAWS_OF_AN_ATOM = 10  # in each, since an atom cannot be forced
_LEAST_ATOM = 1e-3  # a rarer one is refused if it can matter
_PERSISTENCE = 10  # times as many entries are tried for an entrance that has not been seen


class Steepness:
    """`is_steep` has a place for each clock."""

    def __init__(self, runner: Runner, target: Target, score: Score) -> None:
        clocks = [event for event in runner.automaton.events if event.timing is Timing.AFTER]
        steep = [event for event in clocks if _is_steep(event)]
        self.is_steep = np.array([_is_steep(event) for event in clocks], dtype=bool)
        self._names = ", ".join(dict.fromkeys(f"'{event.family}'" for event in steep))
        atoms = [chance for event in steep if event.law for _, chance in event.law.distribution.atoms]
        self._least_entries = max(_LEAST_ENTRIES, _DRAWS_OF_AN_ATOM / max(min(atoms, default=1.0), _LEAST_ATOM))
        self._entrances: Entrances | GuessedEntrances
        if runner.possibilities and len(score.keys):
            self._entrances = Entrances(runner.possibilities.graph, target, score)
        else:
            self._entrances = GuessedEntrances(runner.automaton, target, steep)

    @property
    def out_of_reach(self) -> str:
        return f"the value is too small to rule out a row of unusual durations of {self._names}"

    def doubt(self, traffic: Traffic, entries: float, least_mass: float) -> str:
        """Why a way may have been missed, after so many entries into each lucky cell; or nothing."""
        if entries < self._least_entries:
            return f"its runs were too few to try the unusual durations of {self._names}"
        if event := self._entrances.missed(traffic, least_mass):
            return f"'{event}' may lead to the event, but did so in no run"
        return ""

    def is_hopeless(self, entries: float) -> bool:
        """Whether more runs are unlikely to lift a doubt."""
        return entries > _PERSISTENCE * self._least_entries


def _is_steep(event: Event) -> bool:
    assert event.law is not None
    law = event.law.distribution
    if isinstance(law, Deterministic):
        return False
    return has_steep_side(law) or any(situation.reads_elapsed for situation in event.situations)
