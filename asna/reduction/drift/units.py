"""Drift functions for many units: a weight for each value of each component, added up.

For units with one crew, the weight of a unit that is out comes to about its repair time, and V is the work that waits.
Q V is a sum of conditions, whose coefficients are linear in the weights. Its greatest value over the reachable states
outside a core is a longest path, and a linear programme finds weights that make it -1 (Foster's criterion: Brémaud,
Markov Chains, chapter 5). The core is the likeliest state, or else the states that differ little from it.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import accumulate

import numpy as np
from oxidd.util import DDMemoryError

from asna.matrices.arrays import Floats, matrix_of
from asna.model import expressions as ex
from asna.model.automaton import Timing, Vector
from asna.model.boxes import Box
from asna.model.expressions import Expression
from asna.model.operators import Kind, Number
from asna.reduction.drift.certificate import TOO_MANY_CASES, Certificate, Claim, NoProof
from asna.reduction.drift.diagrams import States
from asna.reduction.drift.paths import Paths
from asna.reduction.drift.reachable import Reachable, effect_of
from asna.reduction.drift.weights import Drift, falling_weights

_WIDEST_CORE = 3  # components in which a state of the core may differ from the likeliest one
_MOST_CORE = 3000  # states; the bound grows with their number
_MOST_WORK = 6_000_000  # conditions that are followed along edges: some seconds

# A quantity that many events read, and that reads many components, is given one value at a time. Paths would otherwise
# have to remember which units they have passed until it is known.
_SHARING_EVENTS = 5
_WIDE_SUPPORT = 6  # components
_MOST_SETS = 1000


def unit_drift(claim: Claim, box: Box, likeliest: Vector, speed: float) -> Certificate:
    """`speed` is a typical rate of the model. Rates are divided by it, so that the unit of time does not matter."""
    try:
        return _UnitProver(claim, box, speed).certificate(likeliest)
    except DDMemoryError:
        raise NoProof(TOO_MANY_CASES) from None


class _UnitProver:
    def __init__(self, claim: Claim, box: Box, speed: float) -> None:
        self._claim = claim
        self._speed = speed
        self._reachable = Reachable(claim.automaton, box)
        self._tables = self._reachable.tables
        self._encoding = self._reachable.encoding
        self._firsts = [0, *accumulate(map(len, self._encoding.values))]  # the column of each component's least value
        self._undone = self._reachable.states & ~self._tables.where(claim.is_done)
        self._sets = self._split(self._undone)

    def certificate(self, likeliest: Vector) -> Certificate:
        for near in self._neighbourhoods(likeliest):
            core = near & self._undone
            if self._encoding.count(core) > min(_MOST_CORE, self._claim.most_core):
                break
            if (self._undone & self._reachable.failed & ~core).satisfiable():
                raise NoProof("a failure criterion can stop the model there")
            weights = falling_weights(list(self._drifts(~core)), self._firsts[-1])
            if weights is not None:
                function = self._function(weights / self._speed)
                return Certificate(function, 0, list(self._encoding.vectors(core)), self._reachable.box)
        raise NoProof("no weighting of the components was found that falls in all of them")

    def _neighbourhoods(self, centre: Vector) -> list[States]:
        """The states that differ from it in at most 0, 1, 2, ... components."""
        within = [self._encoding.everything] * (_WIDEST_CORE + 1)
        for table, value in zip(self._encoding.tables, centre, strict=True):
            same = table.get(value, self._encoding.nothing)
            nearer = [self._encoding.nothing, *within[:-1]]
            within = [same.ite(own, other) for own, other in zip(within, nearer, strict=True)]
        return within

    def _split(self, states: States) -> list[tuple[States, dict[Expression, Number]]]:
        """By the values of the shared quantities. Where one faults it has no value, and is left to be computed."""
        sets: list[tuple[States, dict[Expression, Number]]] = [(states, {})]
        for node in self._shared_quantities():
            table = self._tables.of(node, {})
            faulty = ~self._encoding.any_of(table.values())
            finer = [(own & faulty, values) for own, values in sets]
            finer += [(own & where, values | {node: value}) for own, values in sets for value, where in table.items()]
            finer = [(own, values) for own, values in finer if own.satisfiable()]
            if len(finer) <= _MOST_SETS:
                sets = finer
        return sets

    def _shared_quantities(self) -> list[Expression]:
        """The outermost ones."""
        prints = self._tables.prints
        uses: Counter[int] = Counter()
        roots = []
        for event in self._claim.automaton.events:
            own = [part for situation in event.situations for part in (situation.guard, situation.rate)]
            own += [alternative.probability for situation in event.situations for alternative in situation.alternatives]
            uses.update({prints.of(node) for node in ex.walk(*own)})
            roots += own
        shared: dict[int, Expression] = {}
        seen = set(roots)
        for node in roots:
            if self._tables.support.of(node).bit_count() < _WIDE_SUPPORT:
                continue
            if uses[prints.of(node)] >= _SHARING_EVENTS:
                shared[prints.of(node)] = node
            else:
                roots += [operand for operand in node.operands if operand not in seen]
                seen.update(node.operands)
        return list(shared.values())

    def _drifts(self, outside: States) -> Iterator[Drift]:
        work = _MOST_WORK
        for states, values in self._sets:
            self._tables.assume(values)
            for timing, kind in ((Timing.RATE, self._reachable.timed), (Timing.INSTANT, self._reachable.instant)):
                if (own := states & kind & outside).satisfiable():
                    drift = self._drift(own, timing, work)
                    work -= drift.paths.work
                    yield drift

    def _drift(self, states: States, timing: Timing, most_work: int) -> Drift:
        numbers: dict[States, int] = {}
        entries = []
        for condition, column, rate in self._changes(timing):
            if (condition & states).satisfiable():
                entries.append((rate, numbers.setdefault(condition, len(numbers)), column))
        rates, rows, columns = np.array(entries).reshape(-1, 3).T
        paths = Paths(states, list(numbers), self._encoding.levels, most_work)
        return Drift(paths, matrix_of(rates, rows, columns, (len(numbers), self._firsts[-1])))

    def _changes(self, timing: Timing) -> Iterator[tuple[States, int, float]]:
        """Where a rule enters or leaves a value of a component: the column of that value, and the signed rate."""
        scale = (self._claim.pace if timing is Timing.INSTANT else 1.0) / self._speed
        for rule in self._claim.automaton.rules:
            if rule.event.timing is not timing:
                continue
            effect = effect_of(rule, self._tables)
            for index, table in effect.written.items():
                for column, (value, before) in enumerate(self._encoding.tables[index].items(), self._firsts[index]):
                    after = table.get(value, self._encoding.nothing)
                    for rate, states in effect.rates.items():
                        yield states & after & ~before, column, scale * float(rate)
                        yield states & before & ~after, column, -scale * float(rate)

    def _function(self, weights: Floats) -> Expression:
        terms = []
        for index, values in enumerate(self._encoding.values):
            variable = ex.Variable(kind=Kind.INTEGER, name="", index=index)
            for value, weight in zip(values, weights[self._firsts[index] :].tolist(), strict=False):
                if weight:
                    terms.append(ex.product(ex.constant(weight), ex.apply("eq", variable, ex.constant(value))))
        return ex.total(terms)
