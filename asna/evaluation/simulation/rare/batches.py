"""A model that is made ready for splitting, and one batch of it. Both are plain data, and can go to any machine."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from asna.evaluation.possibilities import Possibilities
from asna.evaluation.simulation.batches import Simulator
from asna.evaluation.simulation.rare.distance import LEAST_STEP, levels_of
from asna.evaluation.simulation.rare.effects import Effects
from asna.evaluation.simulation.rare.structure import Structure
from asna.evaluation.simulation.rare.targets import Target
from asna.generation.native.moves import ordered_situations
from asna.matrices.arrays import Integers
from asna.model import expressions as ex
from asna.model.automaton import Event, Timing
from asna.model.distributions import Deterministic
from asna.runtime.errors import ModelError
from asna.solvers.simulation.runs import Stuck
from asna.solvers.simulation.splitting import layout
from asna.solvers.simulation.splitting.cells import chance_of_gates
from asna.solvers.simulation.splitting.replications import Replications, Setting, replicate
from asna.solvers.simulation.splitting.watch import is_time_limit

_MOST_ARCS = 1_000_000  # of a graph that gives the levels; a larger one takes too long to sweep
_RANGE = 2  # the levels reach down to this power of the chance at the start, which need not be the least


@dataclass(frozen=True)
class SplitBatch:
    simulator: Simulator
    counted: tuple[int, ...]  # rules
    setting: Setting
    seed: tuple[int, ...]


def prepare(plain: Simulator, whole: Possibilities | None, target: Target) -> tuple[Simulator, layout.Score]:
    """The levels come from the graph if it is small, and else from the structure of the target's condition."""
    automaton = plain.automaton
    condition = target.condition(automaton)
    effects = Effects(automaton, target.horizon)
    nothing: Integers = np.zeros(0, dtype=np.int64)
    keys = nothing
    levels = nothing
    multipliers = np.random.default_rng(0).integers(2**63, size=len(automaton.components)) | 1
    if whole and len(whole.graph.arcs.targets) <= _MOST_ARCS:
        with suppress(ModelError):  # perhaps in a state that the clocks rule out
            space = whole.graph.space
            unsorted = levels_of(whole.graph, target)
            keys, nodes = np.unique(space.layout.unpack(space.states) @ multipliers, return_index=True)
            levels = unsorted[nodes]
    structure = Structure(ex.TRUE if len(keys) else condition, effects)
    observed = (target.gain, target.hold, condition, *structure.columns)
    reaches = np.array([1 if component.labels else layout.DEPTHS for component in automaton.components] or [0])
    score = layout.Score(multipliers, keys, levels, structure.gates, LEAST_STEP, reaches)
    if not len(keys):
        score = score._replace(step=_step(score.gates, [effects.at_start(column) for column in observed]))
    return replace(plain, observed=observed, by_rule=True), score


def _step(gates: layout.Gates, values: list[float]) -> float:
    chance = chance_of_gates(gates, np.array(values), np.zeros(len(gates.needs)), np.zeros(layout.MOST_STEPS + 1))
    return max(LEAST_STEP, -_RANGE * math.log(max(chance, np.finfo(float).smallest_normal)) / layout.LEVELS)


def run_split_batch(batch: SplitBatch) -> Replications:
    simulator = batch.simulator
    try:
        return replicate(simulator.machine, _rules(simulator, batch.counted), batch.setting, batch.seed)
    except Stuck as stuck:
        error = simulator.explain(*stuck.args)
        if not isinstance(error, ModelError):
            raise error from None
        problem = error.problems[0]
        state, _ = problem.details  # the way that a copy came is not kept
        raise ModelError(replace(problem, details=(state,))) from None


def _rules(simulator: Simulator, counted: tuple[int, ...]) -> layout.Rules:
    automaton = simulator.automaton
    situations = ordered_situations(automaton)
    clocks = [event for event in automaton.events if event.timing is Timing.AFTER]
    return layout.Rules(
        chances=simulator.program.address("chances"),
        follow=simulator.program.address("follow"),
        firsts=np.array([numbered.first_rule for numbered in situations], dtype=np.int64),
        counts=np.array([len(numbered.situation.alternatives) for numbered in situations], dtype=np.int64),
        foresight=np.array([_foresight(event) for event in clocks], dtype=np.int64),
        supposed_rates=np.array([1 / law.mean if is_time_limit(law) else 0.0 for law in simulator.machine.laws]),
        is_counted=np.isin(np.arange(len(automaton.rules)), counted),
    )


def _foresight(event: Event) -> int:
    assert event.law is not None
    law = event.law.distribution
    if isinstance(law, Deterministic):
        return layout.FIXED
    if law.atoms or any(situation.reads_elapsed for situation in event.situations):
        return layout.BY_SAMPLE
    return layout.BY_HAZARD
