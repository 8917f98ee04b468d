"""The table of transient methods, in the order in which they are tried, and the times that each suits."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from asna.matrices.arrays import Floats, Mask
from asna.matrices.connectivity import level_order
from asna.solvers.axes import AT_TIME, INTEGRAL
from asna.solvers.cascade import TimeMethod, solve_in_turn
from asna.solvers.estimate import TOLERANCE_MARGIN, Estimate, NotApplicable, Options
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.transient import implicit, projection, squaring, uniformisation
from asna.solvers.markov.transient.problem import Problem, pace_of
from asna.solvers.method import INITIAL_STATE, look_up

# Work is counted in multiplications. These are all rough choices.
_QUICK_WORK = 3e9  # seconds
_MOST_WORK = 3e11  # minutes
_IMPLICIT_PASSES = 20_000  # over all arcs, that the implicit steps for a group of times usually take
_MOST_STEPS = 1e8  # of uniformisation; after more, its rounding alone would pass any useful tolerance

_STIFF = "the chain is both large and stiff"


def transient(chain: Chain, start: Floats, times: Floats, rewards: Floats | None, options: Options) -> Estimate:
    """Non-negative rewards at each time, then their integrals: shape (2, times, rewards). None means every state."""
    if not options.is_breadth_first and rewards is not None:
        order = level_order(chain.rates)
        chain = chain.part(order)
        start = start[order]
        rewards = rewards[:, order]
    forced = look_up(METHODS, options.transient, "transient method") if options.transient else None
    problem = Problem(chain, start, rewards, options)
    result = _standing_still(problem, times)
    is_later = times > 0
    if not chain.rates.nnz or not is_later.any():
        return result
    later = forced.solve(problem, times[is_later]) if forced else _by_any_method(problem, times[is_later])
    result.put(np.s_[:, is_later], later)
    return replace(result, method=later.method)


def _standing_still(problem: Problem, times: Floats) -> Estimate:
    """The result if nothing happens."""
    first = problem.start if problem.rewards is None else problem.rewards @ problem.start
    result = Estimate.zeros(problem.result_shape(times), np.result_type(first, problem.chain.leak))
    result.value[AT_TIME] = first
    if problem.rewards is not None:
        result.value[INTEGRAL] = times[:, None] * first
    return replace(result, method=INITIAL_STATE)


def _by_any_method(problem: Problem, times: Floats) -> Estimate:
    try:
        return solve_in_turn(METHODS, problem, times)
    except NotApplicable as refusal:
        raise NotApplicable(_STIFF) from refusal


def _takes_few_steps(problem: Problem, times: Floats) -> Mask:
    """Whether uniformisation is plainly quicker than the method for stiff chains of this size."""
    if squaring.suits(problem, times):
        limit = squaring.expected_work(problem.chain, times)
    else:
        limit = max(_QUICK_WORK, _IMPLICIT_PASSES * problem.chain.rates.nnz)
    return uniformisation.expected_work(problem.chain, times) <= limit


def _uniformise_on_trial(problem: Problem, times: Floats) -> Estimate:
    """Few states may hold mass, or the vector may settle. So it gets as much work as implicit steps would take."""
    implicit_work = _IMPLICIT_PASSES * problem.chain.rates.nnz * len(implicit.groups_of(times))
    return _uniformise_within(max(_QUICK_WORK, implicit_work), problem, times)


def _uniformise_within(budget: float, problem: Problem, times: Floats) -> Estimate:
    if pace_of(problem.chain) * times.max() > _MOST_STEPS:
        raise NotApplicable(_STIFF)
    return uniformisation.solve(problem, times, budget)


def _meets_tolerance(problem: Problem, result: Estimate) -> bool:
    return bool(result.meets(TOLERANCE_MARGIN * problem.tolerance).all())


def _always(problem: Problem, times: Floats) -> bool:
    return True


def _is_real(problem: Problem, times: Floats) -> bool:
    return not problem.is_complex


def _only_by_name(problem: Problem, times: Floats) -> bool:
    return False


METHODS: dict[str, TimeMethod[Problem]] = {
    "uniformisation": TimeMethod(uniformisation.solve, _takes_few_steps),
    "squaring": TimeMethod(squaring.solve, squaring.suits),
    "projection": TimeMethod(partial(projection.solve, solve_part=_by_any_method), _is_real),
    "uniformisation on trial": TimeMethod(_uniformise_on_trial, _always),
    "implicit": TimeMethod(implicit.solve, _is_real, is_enough=_meets_tolerance),
    "uniformisation at length": TimeMethod(partial(_uniformise_within, _MOST_WORK), _is_real),
    "compiled uniformisation": TimeMethod(uniformisation.solve_compiled, _only_by_name),
}
