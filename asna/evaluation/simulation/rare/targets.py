"""What a question asks of a run that is split: what it earns, where, and until when."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from asna.evaluation.simulation.estimators.base import Estimator, Gain
from asna.evaluation.simulation.estimators.durations import UntilGoal
from asna.evaluation.simulation.estimators.rewards import RateInTheLongRun, Reached, TotalAt, ValueAt
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.notation import Notation
from asna.model.operators import Kind
from asna.solvers.simulation.splitting.layout import COMPLETIONS, DURATION, FINAL_VALUE, PASSAGE

_INLINE = Notation(inline=True)


@dataclass(frozen=True)
class Target:
    """In the long run, a passage stands for the mean time until it, and any other earning for its rate."""

    earning: int
    gain: ex.Expression
    horizon: float = math.inf
    is_long_run: bool = False
    hold: ex.Expression = ex.TRUE
    start: float = 0.0
    counted: tuple[int, ...] = ()  # the rules whose completions earn the gain
    factor: float = 1.0

    @property
    def is_mean_life(self) -> bool:
        return self.is_long_run and self.earning == PASSAGE

    def condition(self, automaton: Automaton) -> ex.Expression:
        """Where something may be earned."""
        if self.earning != COMPLETIONS:
            return _is_not_zero(self.gain)
        guards = dict.fromkeys(automaton.rules[rule].situation.guard for rule in self.counted)
        return ex.all_of([ex.any_of(list(guards)), _is_not_zero(self.gain)])


def target_of(estimator: Estimator, observed: Sequence[ex.Expression], automaton: Automaton) -> Target | None:
    """For what this estimator reads from plain runs; None if splitting does not give that."""
    match estimator:
        case ValueAt():
            gain = observed[estimator.column]
            return Target(PASSAGE if is_failure(gain, automaton) else FINAL_VALUE, gain, estimator.time)
        case TotalAt():
            earning, counted = _earning_of(estimator.gain)
            gain = observed[estimator.gain.column]
            return Target(earning, gain, estimator.time, counted=counted, factor=estimator.factor)
        case RateInTheLongRun(is_total=False):
            earning, counted = _earning_of(estimator.gain)
            gain = observed[estimator.gain.column]
            if earning == DURATION and is_failure(gain, automaton):
                return Target(PASSAGE, gain)
            return Target(earning, gain, is_long_run=True, counted=counted)
        case Reached(negated=False):
            hold = observed[estimator.hold]
            return Target(PASSAGE, observed[estimator.goal], estimator.end, hold=hold, start=estimator.start)
        case UntilGoal(function="cdf", counts_all_time=True):
            return Target(PASSAGE, observed[estimator.goal], estimator.argument)
        case UntilGoal(function="mean", counts_all_time=True):
            return Target(PASSAGE, observed[estimator.goal], is_long_run=True)
    return None


def is_failure(gain: ex.Expression, automaton: Automaton) -> bool:
    """Whether this is a failure criterion, and so holds for ever once it does."""
    criteria = [automaton.failed, *(criterion.condition for criterion in automaton.criteria)]
    return any(is_same(gain, criterion) for criterion in criteria)


def is_same(one: ex.Expression, other: ex.Expression) -> bool:
    return _INLINE.expression(one) == _INLINE.expression(other)


def _earning_of(gain: Gain) -> tuple[int, tuple[int, ...]]:
    if gain.rules is None:
        return DURATION, ()
    return COMPLETIONS, tuple(gain.rules.nonzero()[0].tolist())


def _is_not_zero(gain: ex.Expression) -> ex.Expression:
    """As a condition that shows the gain's structure. Terms that cancel make it hold too often, which is harmless."""
    gain = ex.bare(gain)
    if gain.value is not None:
        return ex.constant(bool(gain.value))
    if gain.kind is Kind.CONDITION:
        return gain
    if ex.is_operation(gain, "if"):
        test, then, otherwise = gain.operands
        first = ex.all_of([test, _is_not_zero(then)])
        return ex.any_of([first, ex.all_of([ex.apply("not", test), _is_not_zero(otherwise)])])
    if ex.is_operation(gain, "mul"):
        return ex.all_of([_is_not_zero(factor) for factor in gain.operands])
    if ex.is_operation(gain, "add"):
        return ex.any_of([_is_not_zero(term) for term in gain.operands])
    if ex.is_operation(gain, "divide", "neg", "abs", "power", "sqrt"):
        return _is_not_zero(gain.operands[0])
    if ex.is_operation(gain, "max") and any(operand.value == 0 for operand in gain.operands):
        return ex.any_of([ex.apply("gt", operand, ex.ZERO) for operand in gain.operands])
    return ex.apply("ne", gain, ex.ZERO)
