"""A condition as a fault tree of threshold gates, for a model whose graph cannot be built.

`and`, `or` and comparisons of sums all become gates of the form "a weighted sum of terms is at least a need". A leaf
gets a rough chance from the rules that make it true. Where such a rule must first be enabled, its condition becomes a
part of the tree too. `solvers.simulation.splitting.cells` evaluates the gates.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asna.evaluation.simulation.rare.effects import Effects, Moves
from asna.evaluation.simulation.rare.sums import Sum
from asna.model import expressions as ex
from asna.model.automaton import Rule, Timing
from asna.solvers.simulation.splitting.layout import COUNTER, ENABLER, FIXED_COLUMNS, GATE, MEMBERS, Gates

_OPPOSITES = {"lt": "ge", "le": "gt", "gt": "le", "ge": "lt", "eq": "ne", "ne": "eq"}
_MOST_ENABLERS = 4  # in a chain of conditions that enable each other
_MOST_GATES = 400  # past these no more enablers are followed, since every successor of every state costs them all
_UNKNOWN_CHANCE = 1e-3  # of a step that no rule is seen to take
_LEAST_CHANCE = 1e-30  # so that no way is ruled out by a guess
_CROWDED = 0.5  # the most that the chances of a gate's members may sum to, so that every step raises the gate's own
_STRICT = 1e-6  # of a weight: what `>` needs beyond `>=`


class _Leaf(NamedTuple):
    condition: ex.Expression
    chance: float


class _Term(NamedTuple):
    kind: int
    source: int
    weight: float
    size: float
    chance: float


class _Context(NamedTuple):
    partners: frozenset[int] = frozenset()  # the components that the gates above need too
    enablers: int = 0  # above this part


_Part = _Leaf | int  # or the number of a gate


class Structure:
    """`columns` are to be observed after the fixed ones. `rising` are the rules that work on the condition itself."""

    def __init__(self, condition: ex.Expression, effects: Effects) -> None:
        self.columns: list[ex.Expression] = []
        self.rising: list[Rule] = []
        self._effects = effects
        self._needs: list[float] = []
        self._terms: list[list[_Term]] = []
        self._parts: dict[tuple[ex.Expression, bool], _Part] = {}
        self._gate([(self._part(condition, True, _Context()), 1.0)], 1.0)

    @property
    def gates(self) -> Gates:
        terms = [term for own in self._terms for term in own]
        kinds, sources, weights, sizes, chances = np.array(terms, dtype=float).reshape(-1, len(_Term._fields)).T.copy()
        return Gates(
            firsts=np.cumsum([0, *map(len, self._terms)]),
            needs=np.array(self._needs, dtype=float),
            units=np.array([min((term.weight for term in own), default=1.0) for own in self._terms]),
            kinds=kinds.astype(np.int64),
            sources=sources.astype(np.int64),
            weights=weights,
            sizes=sizes,
            chances=chances,
        )

    def _part(self, condition: ex.Expression, wanted: bool, context: _Context) -> _Part:
        """For the condition's having the wanted truth."""
        condition = ex.bare(condition)
        if (condition, wanted) not in self._parts:
            self._parts[condition, wanted] = self._new_part(condition, wanted, context)
        return self._parts[condition, wanted]

    def _new_part(self, condition: ex.Expression, wanted: bool, context: _Context) -> _Part:
        operands = condition.operands
        whole = condition if wanted else ex.apply("not", condition)
        if condition.value is not None:
            return _Leaf(whole, 0.0)
        if ex.is_operation(condition, "not"):
            return self._part(operands[0], not wanted, context)
        if ex.is_operation(condition, "and", "or"):
            needs_all = ex.is_operation(condition, "and") == wanted
            inner = _among(condition, context) if needs_all else context
            parts = [(self._part(operand, wanted, inner), 1.0) for operand in operands]
            return self._gate(parts, len(parts) if needs_all else 1.0)
        if ex.is_operation(condition, "if"):
            test, then, otherwise = operands
            branches = [ex.all_of([test, then]), ex.all_of([ex.apply("not", test), otherwise])]
            return self._part(ex.any_of(branches), wanted, context)
        if isinstance(condition, ex.Operation) and condition.operator in _OPPOSITES and not self._is_leaf(condition):
            operator = condition.operator if wanted else _OPPOSITES[condition.operator]
            part = self._comparison(operator, operands, _among(condition, context))
            if part is not None:
                return part
        return self._leaf(whole, context)

    def _is_leaf(self, comparison: ex.Expression) -> bool:
        """Whether it reads one component, which gets across in one step."""
        read = ex.components_read(comparison)
        if len(read) > 1:
            return False
        gap = self._effects.at_start(ex.apply("sub", *comparison.operands))
        return not any(map(self._effects.is_counter, read)) or abs(gap) <= 1

    def _comparison(self, operator: str, operands: Sequence[ex.Expression], context: _Context) -> _Part | None:
        """None if it has no direction. An equality is taken to be approached from the side of the initial state."""
        high, low = map(ex.bare, operands)
        gap = self._effects.at_start(ex.apply("sub", high, low))
        if operator in ("eq", "ne") and (gap != 0) != (operator == "eq"):
            return None
        if operator == "ne":
            return self._part(ex.any_of([ex.apply("gt", high, low), ex.apply("lt", high, low)]), True, context)
        if operator in ("lt", "le") or (operator == "eq" and gap > 0):
            high, low = low, high
        at_least = "gt" if operator in ("lt", "gt") else "ge"
        if ex.is_operation(high, "min", "max"):
            each = [ex.apply(at_least, operand, low) for operand in high.operands]
            return self._part(ex.apply("and" if ex.is_operation(high, "min") else "or", *each), True, context)
        if ex.is_operation(low, "min", "max"):
            each = [ex.apply(at_least, high, operand) for operand in low.operands]
            return self._part(ex.apply("or" if ex.is_operation(low, "min") else "and", *each), True, context)
        return self._threshold(Sum(high, low, self._effects.is_binary), at_least == "gt", context)

    def _threshold(self, excess: Sum, is_strict: bool, context: _Context) -> _Part:
        numbers = {number: weight for number, weight in excess.numbers.items() if weight}
        parts = [(self._part(condition, True, context), weight) for condition, weight in excess.conditions]
        counters = [self._counter(numbers, context)] if numbers else []
        least = min([*(weight for _, weight in parts), *(counter.weight for counter in counters)], default=1.0)
        return self._gate(parts, (_STRICT * least if is_strict else 0.0) - excess.constant, counters)

    def _counter(self, numbers: dict[ex.Expression, float], context: _Context) -> _Term:
        step = min(map(abs, numbers.values()))
        count = ex.total([ex.product(ex.constant(weight / step), number) for number, weight in numbers.items()])
        rising, others = self._moves(count, context)
        chance = self._effects.chance(rising, others) if rising else _UNKNOWN_CHANCE
        return _Term(COUNTER, self._column(count), step, math.inf, max(chance, _LEAST_CHANCE))

    def _leaf(self, condition: ex.Expression, context: _Context) -> _Part:
        """With the conditions of the rules that make it true, where these do not hold at the start."""
        rising, others = self._moves(condition, context)
        if not rising:
            return _Leaf(condition, _UNKNOWN_CHANCE)
        may_follow = context.enablers < _MOST_ENABLERS and len(self._needs) < _MOST_GATES
        inner = context._replace(enablers=context.enablers + 1)
        direct = []
        enablers = []
        for rule in rising:
            lacking = list(self._lacking(rule, condition, context)) if may_follow else []
            if lacking:
                gate = self._gate([(self._part(own, True, inner), 1.0) for own in lacking], len(lacking))
                enablers.append(
                    _Term(ENABLER, gate, 1.0, 1.0, max(self._effects.chance([rule], others), _LEAST_CHANCE))
                )
            else:
                direct.append(rule)
        leaf = _Leaf(condition, max(self._effects.chance(direct, others), _LEAST_CHANCE) if direct else 0.0)
        return self._gate([(leaf, 1.0)], 1.0, enablers) if enablers else leaf

    def _moves(self, expression: ex.Expression, context: _Context) -> Moves:
        moves = self._effects.moves(expression)
        if not context.enablers:
            self.rising += moves.rising
        return moves

    def _lacking(self, rule: Rule, leaf: ex.Expression, context: _Context) -> Iterator[ex.Expression]:
        """The parts of the rule's condition that fail at the start, and that no gate above counts already."""
        own = ex.components_read(leaf)
        for part in _conjuncts(rule.situation.guard):
            read = ex.components_read(part)
            is_counted = rule.event.timing is not Timing.INSTANT and read <= context.partners and not read <= own
            if not is_counted and not self._effects.at_start(part) > 0:
                yield part

    def _gate(self, parts: Sequence[tuple[_Part, float]], need: float, firsts: Sequence[_Term] = ()) -> int:
        """Leaves with one weight, and chances within a factor of two, are counted together."""
        terms = list(firsts)
        groups: dict[tuple[float, int], list[_Leaf]] = defaultdict(list)
        for part, weight in parts:
            if isinstance(part, _Leaf):
                groups[weight, math.frexp(part.chance)[1]].append(part)
            else:
                terms.append(_Term(GATE, part, weight, 1.0, 1.0))
        crowd = sum(leaf.chance for leaves in groups.values() for leaf in leaves)
        scale = _CROWDED / max(crowd, _CROWDED) if need < sum(weight for _, weight in parts) else 1.0
        for (weight, _), leaves in groups.items():
            column = self._column(ex.total([leaf.condition for leaf in leaves]))
            chance = scale * float(np.mean([leaf.chance for leaf in leaves]))
            terms.append(_Term(MEMBERS, column, weight, len(leaves), chance))
        self._needs.append(need)
        self._terms.append(terms)
        return len(self._needs) - 1

    def _column(self, expression: ex.Expression) -> int:
        self.columns.append(expression)
        return FIXED_COLUMNS + len(self.columns) - 1


def _among(condition: ex.Expression, context: _Context) -> _Context:
    return context._replace(partners=context.partners | ex.components_read(condition))


def _conjuncts(condition: ex.Expression) -> list[ex.Expression]:
    condition = ex.bare(condition)
    if not ex.is_operation(condition, "and"):
        return [condition]
    return [part for operand in condition.operands for part in _conjuncts(operand)]
