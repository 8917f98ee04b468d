"""Expected gains of a system of independent parts: at a time, summed up to it, or averaged over it.

An expectation is linear, so each term of a sum is taken alone, and only a term that reads several parts needs their
diagram. Each term is measured from its least value, so that E(n - working) is a sum of small probabilities and no
difference of large ones.

Once the system has ended its state is frozen, while the parts that are run apart move on. That matters only if the gain
differs among ended states. It is then the gain at the moment of entry, summed over the frequency of the entries.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from oxidd.bdd import BDDFunction
from scipy import sparse

from asna.evaluation.parts import circuits
from asna.evaluation.parts.accumulation import accumulated
from asna.evaluation.parts.calendars import values_at
from asna.evaluation.parts.circuits import Curves
from asna.evaluation.parts.classes import Classes
from asna.evaluation.parts.lifetime import Lifetime
from asna.evaluation.parts.rough import RoughClasses
from asna.evaluation.parts.system import System
from asna.matrices.arrays import Floats
from asna.matrices.doubles import ROUNDING
from asna.model.operators import Number
from asna.reduction.formulas import Atom, Known, Sum, Term
from asna.solvers.estimate import Estimate, NotApplicable, side_by_side, stacked

_GAIN_ROUNDINGS = 8  # of a value, its factor and its anchor
_ROUNDED_GAIN = 1e-11  # relative: e^x has x times the rounding of x, and a few such values may be combined
_LATE_ENTRIES = 1e-30  # the chance of an end after the horizon that stands for the long run
_LATE_PERIODS = 2**20
_PHASES = np.arange(12) * (5**0.5 - 1) / 2  # in periods, in step with nothing
_DECLARE = "declare a period for its average over one"
_NO_TOTAL = "a total over all time is not found from independent parts"


class _Source(Protocol):
    """Non-negative quantities, in columns, at increasing times."""

    def at(self, times: Floats) -> Estimate: ...

    def up_to(self, times: Floats) -> Estimate: ...


class _Share(NamedTuple):
    """Of a gain: each column of the source, times its amount."""

    source: _Source
    amounts: Floats


class _Constant:
    def at(self, times: Floats) -> Estimate:
        return Estimate.exact(np.ones((len(times), 1)))

    def up_to(self, times: Floats) -> Estimate:
        return Estimate.exact(times[:, None])


class _OfOnePart(NamedTuple):
    classes: Classes
    rewards: sparse.csr_array

    def at(self, times: Floats) -> Estimate:
        return self.classes.marginal.at(self.rewards, times)

    def up_to(self, times: Floats) -> Estimate:
        return self.classes.marginal.up_to(self.rewards, times)


class _OfARoughPart(NamedTuple):
    """The mean of one atom, which may be negative."""

    classes: RoughClasses
    atom: Atom

    def at(self, times: Floats) -> Estimate:
        return self.classes.mean_of(self.atom, times)

    def up_to(self, times: Floats) -> Estimate:
        raise NotApplicable("a part has no exact solution")


class _OfSeveralParts(NamedTuple):
    curves: Curves
    tolerance: float

    def at(self, times: Floats) -> Estimate:
        return values_at(self.curves, times, self.tolerance)

    def up_to(self, times: Floats) -> Estimate:
        if np.isinf(times).any():
            raise NotApplicable(_NO_TOTAL)
        return accumulated(self.curves, times, self.tolerance)


class _Frozen(NamedTuple):
    """The probabilities that the system has ended in each of the targets."""

    system: System
    targets: Sequence[BDDFunction]
    tolerance: float

    def at(self, times: Floats) -> Estimate:
        diagram = self.system.diagram
        if any(classes.marginal.has_passing_states for classes in diagram.levels):
            raise NotApplicable("the system may end in a state that a part only passes through")
        is_limit = np.isinf(times)
        horizon, late = Lifetime(self.system, self.tolerance).horizon(_LATE_ENTRIES) if is_limit.any() else (0.0, 0.0)
        horizon = max(horizon, times[~is_limit].max(initial=0.0))
        finite, places = np.unique(np.where(is_limit, horizon, times), return_inverse=True)
        entered = accumulated(circuits.entries(diagram, self.system.ended, self.targets), finite, self.tolerance)
        at_once = circuits.probabilities(diagram, self.targets).at(np.zeros(1))
        return (entered + at_once)[places].with_added_error(late * is_limit[:, None])

    def up_to(self, times: Floats) -> Estimate:
        raise NotApplicable("a gain that goes on after the failure is not summed from independent parts")


class Gain:
    """`aim` is the relative error of its quadratures. A difference within `tolerance` of its terms is taken as 0."""

    def __init__(self, system: System, counts_completions: bool, aim: float, tolerance: float) -> None:
        self._system = system
        self._diagram = system.diagram
        self._aim = aim
        self._tolerance = tolerance
        if counts_completions:
            shares = self._of_completions()
        elif system.ended.satisfiable():
            shares = self._until_the_end()
        else:
            shares = self._term_by_term(system.linear_gain)
        self._shares = [share for share in shares if share.amounts.any()]

    @property
    def may_swing(self) -> bool:
        """Whether it may have no limit, because the rates or the scheduled events of a part repeat."""
        return any(classes.varies and classes.may_cycle for classes in self._diagram.levels)

    def swinging_limit(self) -> Estimate:
        """Undefined if it rises and falls after countless periods, and else unknown."""
        periods = [own.marginal.period for own in self._diagram.levels if own.solved and own.may_cycle]
        if periods and all(periods) and all(own.solved for own in self._diagram.levels):
            late = self.at(max(filter(None, periods)) * (_LATE_PERIODS + _PHASES))
            changes = late[1:] - late[:-1]
            if (changes.value > changes.error).any() and (changes.value < -changes.error).any():
                return Estimate.exact(np.nan, late.method, f"it has no limit; {_DECLARE}")
        return Estimate.unknown((), f"it may have no limit, since a part repeats; {_DECLARE}")

    def at(self, times: Floats) -> Estimate:
        return self._net(lambda source: source.at(times), len(times))

    def total(self, times: Floats) -> Estimate:
        has_losses = any((share.amounts < 0).any() for share in self._shares)
        if np.isinf(times).any() and has_losses:
            raise NotApplicable(_NO_TOTAL)
        return self._net(lambda source: source.up_to(times), len(times))

    def average(self, times: Floats) -> Estimate:
        """Over no time it is the value at 0, and over all time that of the long run."""
        is_span = (times > 0) & (times < math.inf)
        result = Estimate.zeros(len(times))
        for chosen, compute in ((is_span, self._mean_over), (~is_span, self.at)):
            if chosen.any():
                found = compute(times[chosen])
                result.put(chosen, found)
                result = result.resting_on(found)
        return result

    def _mean_over(self, times: Floats) -> Estimate:
        return self.total(times).scaled(1 / times)

    def _net(self, read: Callable[[_Source], Estimate], count: int) -> Estimate:
        if not self._shares:
            return Estimate.zeros(count)
        columns = side_by_side([read(share.source) for share in self._shares])
        amounts = np.concatenate([share.amounts for share in self._shares])
        if self._diagram.is_rounded:
            columns = columns.widened(_ROUNDED_GAIN)
        gains = _weighted(columns, amounts)
        if (amounts >= 0).all():
            return gains
        return (gains - _weighted(columns, -amounts)).zeroed(self._tolerance * gains.value)

    def _of_several(
        self, curves: Callable[[list[BDDFunction]], Curves], cases: list[tuple[Number, BDDFunction]]
    ) -> _Share:
        cases = [(amount, where) for amount, where in cases if amount and where.satisfiable()]
        source = _OfSeveralParts(curves([where for _, where in cases]), self._aim)
        return _Share(source, np.array([float(amount) for amount, _ in cases]))

    def _probabilities(self, conditions: list[BDDFunction]) -> Curves:
        return circuits.probabilities(self._diagram, conditions)

    def _of_completions(self) -> list[_Share]:
        gain = self._system.gain
        if isinstance(gain, Known) and gain.value is not None and not self._system.ended.satisfiable():
            counted = [(classes, classes.counted.rewards) for classes in self._diagram.levels]
            return [_Share(_OfOnePart(*own), np.full(own[1].shape[0], float(gain.value))) for own in counted]
        cases = [(value, where & ~self._system.ended) for value, where in self._diagram.values(gain).items()]
        return [self._of_several(lambda conditions: circuits.completions(self._diagram, conditions), cases)]

    def _until_the_end(self) -> list[_Share]:
        ended = self._system.ended
        cases = self._diagram.values(self._system.gain)
        final = {value: where & ended for value, where in cases.items() if (where & ended).satisfiable()}
        if len(final) == 1:
            return [self._of_several(self._probabilities, list(cases.items()))]
        running = self._of_several(self._probabilities, [(value, where & ~ended) for value, where in cases.items()])
        final.pop(0, None)
        frozen = _Frozen(self._system, list(final.values()), self._aim)
        return [running, _Share(frozen, np.array(list(map(float, final))))]

    def _term_by_term(self, gain: Sum) -> list[_Share]:
        shares = []
        terms = []
        for factor, formula in gain.terms:
            if isinstance(formula, Atom) and isinstance(rough := self._diagram.classes_of(formula), RoughClasses):
                shares.append(_Share(_OfARoughPart(rough, formula), np.array([float(factor)])))
            else:
                terms.append(Term(factor, formula))
        return [*shares, *self._of_exact_terms(gain.constant, terms)]

    def _of_exact_terms(self, constant: Number, terms: list[Term]) -> list[_Share]:
        values = [self._diagram.values(term.formula) for term in terms]
        scaled = [[term.factor * value for value in own] for term, own in zip(terms, values, strict=True)]
        anchors = _anchors(constant, scaled)
        shares = [_Share(_Constant(), np.array([float(sum(anchors, constant))]))]
        shared: list[tuple[Number, BDDFunction]] = []
        for term, cases, anchor in zip(terms, values, anchors, strict=True):
            if isinstance(term.formula, Atom):
                classes = self._diagram.classes_of(term.formula)
                amounts = [float(term.factor * (value or 0) - anchor) for value in classes.values[term.formula]]
                shares.append(_Share(_OfOnePart(classes, classes.rewards), np.array(amounts)))
            else:
                shared += [(term.factor * value - anchor, where) for value, where in cases.items()]
        return [*shares, self._of_several(self._probabilities, shared)]


def _anchors(constant: Number, terms: list[list[Number]]) -> list[Number]:
    """The value from which each term is measured, such that all that is summed has one sign if it can."""
    least = [min(values) for values in terms]
    most = [max(values) for values in terms]
    is_exact = not any(isinstance(value, float) for value in (constant, *least, *most))
    if is_exact and constant + sum(least) >= 0:
        return least
    if is_exact and constant + sum(most) <= 0:
        return most
    return [0] * len(terms)


def _weighted(columns: Estimate, amounts: Floats) -> Estimate:
    """The sum of the columns whose amounts are positive."""
    chosen = np.flatnonzero(amounts > 0)
    rows = [columns[k, chosen].weighted(amounts[chosen]) for k in range(len(columns.value))]
    total = replace(stacked(rows), method=columns.method)
    return total.widened((len(chosen) + _GAIN_ROUNDINGS) * ROUNDING)
