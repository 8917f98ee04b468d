"""One truncation: it holds more and more states, until its bounds are narrow enough or can get no narrower."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from asna.evaluation.truncation.bounds import Bounds
from asna.evaluation.truncation.explanations import runaway, shortcoming
from asna.evaluation.truncation.held import HeldChain
from asna.evaluation.truncation.outside import Outgrown, Outside
from asna.evaluation.truncation.proofs import Proofs
from asna.evaluation.truncation.questions import Question, bounds_for
from asna.generation.likeliest import DoubtfulFault, LikeliestFirst
from asna.generation.truncated import TruncatedGraph
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.reduction.relevance import counted_events
from asna.reduction.ties import ties_of
from asna.runtime.memory import available_memory
from asna.solvers.estimate import SMALLEST, Estimate, NotApplicable, Options

_FIRST_STATES = 400  # enough to find the likeliest state, and quick to eliminate densely
_MOST_STATES = 3_000_000  # beyond these two, each size takes minutes
_MOST_ARCS = 200_000_000  # with those that lead outside
_ARC_BYTES = 120  # of one that is kept, in all the copies that solving makes; a measured figure
_SOLVER_MARGIN = 1000  # solvers aim so far below the tolerance, since a residual proves less than they reach

# How many times as many states the next size holds. The bounds usually narrow faster than they have so far.
_LEAST_GROWTH = 1.4
_MOST_GROWTH = 4.0
_MOST_GROWTH_IF_LARGE = 2.5
_LARGE = 100_000  # states; from here on a size takes seconds
_OPTIMISM = 2  # times the narrowing so far, with which the limit must still be enough for going on
_MOST_STATES_IN_THE_DARK = 600_000  # while a value has no sure digit, so that nothing can be foreseen
_STATES_FOR_A_DIAGNOSIS = 3000  # where there is no proof, to see which component runs away
_NO_SURE_DIGIT = 0.5  # a relative error
_FEW_CORE_EXITS = 0.05  # summed over the core; more than this would loosen the bounds


class Truncation:
    """For some measures of a model with rates and instant events only, which stops at their goal if they have one."""

    def __init__(self, automaton: Automaton, measures: Sequence[Measure], tolerance: float, max_states: int) -> None:
        self._max_states = max_states
        self._limit = min(max_states, _MOST_STATES)
        counted = frozenset().union(*map(counted_events, measures))
        self._counted = np.array([rule.event.name in counted for rule in automaton.rules], dtype=bool)
        self._search = LikeliestFirst(automaton)
        self._search.grow(np.ones(1), np.ones(1), max(1, min(_FIRST_STATES, self._limit // 4)))
        self._home = 0
        self._options = Options(tolerance / _SOLVER_MARGIN, is_breadth_first=False)
        self._fault = ""  # why nothing more can be done
        self._chain = HeldChain(TruncatedGraph(self._search, self._counted), self._home, self._options)
        proofs = Proofs(automaton, self._chain.scales(), self._limit // 2)
        self._outside = Outside(self._search, proofs, self._limit)
        self._found: dict[Question, Estimate] = {}
        self._settled: set[Question] = set()  # more states would not help these

    @property
    def size(self) -> int:
        return self._search.size

    @property
    def is_whole(self) -> bool:
        """Whether all reachable states are held after all."""
        return not self._fault and self._chain.is_whole

    @cached_property
    def _ties(self) -> str:
        return ties_of(self._search.automaton)

    def answer(self, questions: Sequence[Question], aim: float) -> dict[Question, Estimate]:
        """Within the relative error `aim` where that can be had. Nothing is answered once the graph `is_whole`."""
        try:
            if not self._fault:
                self._narrow(questions, aim)
        except DoubtfulFault as fault:
            self._fault = f"no bound was found, since the rules fail where they may be reached: {fault}"
        except NotApplicable as refusal:
            self._fault = f"no bound was found, since the states that are held could not be solved: {refusal}"
        for question in self._open(questions, aim) if self._fault else ():
            self._found[question] = replace(self._keep(question, Bounds.unknown(""), aim), note=self._fault)
        return {} if self.is_whole else {question: self._found[question] for question in questions}

    def _narrow(self, questions: Sequence[Question], aim: float) -> None:
        last_size = 0
        last_shortfalls: dict[Question, float] = {}
        while not self.is_whole and (pending := self._open(questions, aim)):
            try:
                found = bounds_for(pending, self._chain, self._outside)
            except Outgrown:
                self._chain = self._new_chain()
                continue
            wishes = {}
            for question, bounds in found.items():
                shortfall = _shortfall(self._keep(question, bounds, aim), aim)
                wishes[question] = self._wish(bounds, shortfall, last_shortfalls.get(question, math.inf), last_size)
                last_shortfalls[question] = shortfall
            pending = self._open(pending, aim)
            for question in pending:
                if wishes[question] <= self.size:
                    self._give_up(question, found[question])
            last_size = self.size
            if pending := self._open(pending, aim):
                self._grow(max(map(wishes.__getitem__, pending)), max(question.horizon for question in pending))

    def _open(self, questions: Sequence[Question], aim: float) -> list[Question]:
        unsettled = (question for question in questions if question not in self._settled)
        return [own for own in unsettled if own not in self._found or not self._found[own].meets(aim).all()]

    def _keep(self, question: Question, bounds: Bounds, aim: float) -> Estimate:
        """The narrowest so far at each time."""
        estimate = bounds.estimate(len(question.times))
        if old := self._found.get(question):
            is_worse = old.error < estimate.error
            if is_worse.any():
                estimate.put(is_worse, old[is_worse])
                estimate = estimate.resting_on(old)
        self._found[question] = estimate.zeroed(aim * bounds.gross)
        return self._found[question]

    def _give_up(self, question: Question, bounds: Bounds) -> None:
        self._settled.add(question)
        is_at_limit = self.size >= self._max_states
        note = shortcoming(self.size, bounds.obstacle, is_at_limit)
        may_be_unstable = bool(bounds.obstacle) and question.horizon == math.inf
        if cause := runaway(self._chain, self._outside.proofs.box, may_be_unstable) or self._ties:
            note += f". {cause}"
        self._found[question] = replace(self._found[question], note=note)

    def _wish(self, bounds: Bounds, shortfall: float, last_shortfall: float, last_size: int) -> int:
        """How many states to hold next for one question, from how its bounds have narrowed."""
        most = self._most_states()
        greatest = _MOST_GROWTH if self.size < _LARGE else _MOST_GROWTH_IF_LARGE
        if bounds.obstacle:
            return min(most, _STATES_FOR_A_DIAGNOSIS)
        if math.inf in (shortfall, last_shortfall):
            dark = _MOST_STATES_IN_THE_DARK if shortfall == math.inf else most
            return min(most, dark, math.ceil(greatest * self.size))
        if shortfall <= 1:
            return self.size
        slope = math.log(last_shortfall / shortfall) / math.log(self.size / last_size)
        if self.size >= _LARGE and _OPTIMISM * slope * math.log(most / self.size) < math.log(shortfall):
            return self.size
        needed = math.log(_LEAST_GROWTH * shortfall) / slope if slope > 0 else math.inf
        growth = max(_LEAST_GROWTH, math.exp(min(needed, math.log(greatest))))
        return min(most, math.ceil(growth * self.size))

    def _most_states(self) -> int:
        truncated = self._chain.truncated
        by_time = _MOST_ARCS / max(truncated.found_arcs, 1)
        by_memory = 1 + available_memory() / (_ARC_BYTES * max(len(truncated.graph.arcs.rates), 1))
        return int(min(self._limit, max(1, min(by_time, by_memory)) * self.size))

    def _grow(self, size: int, horizon: float) -> None:
        """Where most leaves before the horizon; and around the core, while much leaves from there."""
        chain = self._chain
        times = chain.likely_times(horizon)
        real_times = times * chain.lasts
        if real_times[chain.home] < real_times.max() / 2:  # a small lead is not worth a cycle that starts late
            self._home = int(real_times.argmax())
        times = _per_exit(times, chain)
        from_core = chain.cycles().times_from_core(self._outside.core) if self._outside.functions else 0 * times
        if from_core @ chain.exits > _FEW_CORE_EXITS:
            times = times + _per_exit(from_core, chain)
        shares = np.divide(chain.exits, chain.outflow, out=np.zeros(chain.size), where=chain.exits > 0)
        self._search.grow(times * chain.outflow, shares, size)
        del chain, self._chain  # before the next one takes its memory
        self._chain = self._new_chain()

    def _new_chain(self) -> HeldChain:
        truncated = TruncatedGraph(self._search, self._counted, self._outside.functions)
        return HeldChain(truncated, self._home, self._options)


def _per_exit(times: Floats, chain: HeldChain) -> Floats:
    times = np.nan_to_num(times, posinf=0)
    return times / max(float(times @ chain.exits), SMALLEST)


def _shortfall(estimate: Estimate, aim: float) -> float:
    """How many times too large the worst error is; infinite if a value has no sure digit."""
    missed = estimate[~estimate.meets(aim)]
    ratios = missed.error / abs(missed.value)
    return float(ratios.max(initial=0.0)) / aim * (1 + aim) if (ratios < _NO_SURE_DIGIT).all() else math.inf
