"""The expectation of one gain within each of many *cubes*: conjunctions of conditions that read one part each.

    E(gain; cube) = P(cube) E(gain | cube)

Given a cube the parts are still independent, so one diagram of the gain serves all cubes, with other weights for each.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from asna.evaluation.parts import circuits
from asna.evaluation.parts.system import System
from asna.matrices.arrays import Floats, Mask
from asna.matrices.doubles import ROUNDING
from asna.reduction.formulas import Applied, Atom, Formula
from asna.runtime import progress
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side

_MOST_WORK = 2e10  # branches of the diagram, for all cubes and times: about a minute


def within_cubes(system: System, times: Floats) -> Estimate:
    """Of a gain that is never negative, within each of the system's `shown` conditions: shape (times, cubes)."""
    if system.ended.satisfiable():
        raise NotApplicable("a failure criterion ends the parts together")
    diagram = system.diagram
    cases = {value: where for value, where in diagram.values(system.gain).items() if value}
    curves = circuits.probabilities(diagram, list(cases.values()))
    if sum(layer.children.size for layer in curves.circuit.layers) * len(times) * len(system.shown) > _MOST_WORK:
        raise NotApplicable("the decision diagram of the parts is too large")
    curves = replace(curves, levels=dict(enumerate(diagram.levels)))  # a cube may read a part that the gain does not
    weights = curves.weights(times)
    amounts = np.array(list(map(float, cases)))
    results = []
    for done, cube in enumerate(system.shown):
        given = dict(weights)
        chance = Estimate.exact(np.ones(len(times)))
        for level, is_inside in _masks(system, cube).items():
            share = _summed(weights[level], is_inside.astype(float))
            given[level] = _conditional(weights[level], is_inside, share)
            chance = chance * share
        results.append((chance * _summed(curves.of_weights(given, times), amounts))[:, None])
        progress.report("weighing the sets", done, len(system.shown))
    return side_by_side(results)


def _masks(system: System, cube: Formula) -> dict[int, Mask]:
    """For each level that it reads, the classes in which it may hold."""
    is_conjunction = isinstance(cube, Applied) and cube.operator == "and"
    atoms: Sequence[Formula] = cube.operands if isinstance(cube, Applied) and is_conjunction else [cube]
    masks: dict[int, Mask] = {}
    for atom in atoms:
        if not isinstance(atom, Atom):
            raise NotApplicable("a condition reads several parts")
        classes = system.diagram.classes_of(atom)
        level = system.diagram.levels.index(classes)
        masks[level] = np.array(classes.values[atom], dtype=bool) & masks.get(level, True)
    return masks


def _summed(columns: Estimate, amounts: Floats) -> Estimate:
    total = Estimate(columns.value @ amounts, columns.error @ amounts, columns.method)
    return total.widened((len(amounts) + 1) * ROUNDING)


def _conditional(probabilities: Estimate, is_inside: Mask, share: Estimate) -> Estimate:
    """Where the share may be 0, all that is known is that they lie between 0 and 1."""
    if is_inside.sum() == 1:
        return Estimate.exact(np.tile(is_inside, (len(share.value), 1)))
    ratio = probabilities / share[:, None]
    is_known = np.isfinite(ratio.value) & np.isfinite(ratio.error) & (share.value > share.error)[:, None]
    value = np.where(is_known, ratio.value, 0.0)
    return Estimate(value * is_inside, np.where(is_known, ratio.error, 1.0) * is_inside, ratio.method)
