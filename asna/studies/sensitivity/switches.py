"""The places at which results may have a kink or a jump as a parameter moves, read from the model's structure.

An expression switches where a comparison, `min`, `floor` or the like takes another branch in some state. Fixed times
switch where a sum of them passes a time that is asked for, or another fixed time. A `Regime` records the side of every
switch that a model is on: two values of a parameter with different regimes have a switch between them.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import combinations_with_replacement, islice, pairwise, product

import numpy as np

from asna.evaluation.outline import Outline
from asna.generation.space import Space
from asna.matrices.arrays import Floats, Mask
from asna.model import expressions as ex
from asna.model.automaton import Automaton, Indicator, Vector
from asna.model.evaluation import evaluator
from asna.model.expressions import ELAPSED, MEASURES, TIME, Expression, apply
from asna.model.laws import Law, LawFunction, number, parameters_read
from asna.model.measures import At, Reach, Statistic
from asna.model.operators import COMPARISONS
from asna.model.timed.factors import at_time, timed_nodes
from asna.model.timed.shapes import is_stepwise
from asna.model.traversal import nodes_under, timings_of
from asna.runtime.errors import ModelError

# Rough choices, which bound the work.
_MOST_STATES = 5000  # in which one switch is evaluated
_UNBOUNDED_SPAN = 100  # values tried for a component that has no range, when there is no graph
_MOST_MOMENTS = 24  # at which a switch on the values of a table in time is evaluated
_MOST_SUMS = 200  # of up to three fixed times, to which a multiple of one more is added
_MOST_MULTIPLES = 1000  # switches past this lie too densely to keep clear of, and are left to the slopes to show

_IDENTITY = 2.0**-48  # relative: keeps times that are equal for every value of the parameter on one side


@dataclass(frozen=True)
class Regime:
    common: int  # a hash
    by_time: tuple[int, ...]

    def matches(self, other: Regime) -> Mask:
        """For each time."""
        return (self.common == other.common) & (np.array(self.by_time) == np.array(other.by_time))


def _switches_of(node: Expression) -> list[Expression]:
    """Expressions that change their whole value where the node switches."""
    operands = node.operands
    if isinstance(node, LawFunction) and node.function in ("cdf", "survival", "pdf", "hazard"):
        return [apply("lt", operands[0], time) for time in (ex.ZERO, *_fixed_times(node.law))]
    if not isinstance(node, ex.Operation):
        return []
    if node.operator in COMPARISONS:
        return [apply("lt", *operands), apply("gt", *operands)]
    if node.operator in ("min", "max"):
        relation = "lt" if node.operator == "min" else "gt"
        switches = []
        for k in range(1, len(operands)):
            extreme_so_far = apply(node.operator, *operands[:k])
            switches.append(apply(relation, operands[k], extreme_so_far))
        return switches
    if node.operator == "abs":
        return [apply("lt", operands[0], ex.ZERO)]
    if node.operator == "mod":
        return [apply("div", *operands)]
    return [node] if node.operator in ("floor", "ceil", "div") else []


def switches_on_results(node: Expression) -> Iterator[Expression]:
    """The switches of an indicator that read its measures, and so need a solution."""
    if isinstance(node, At):
        yield from (replace(node, operands=(inner,)) for inner in switches_on_results(node.operands[0]))
    elif node.reads & MEASURES:
        yield from _switches_of(node)
        for operand in node.operands:
            yield from switches_on_results(operand)


def _fixed_times(law: Law) -> list[Expression]:
    """Those at which its distribution function has a jump or a kink."""
    times = list(law.arguments) if law.family in ("deterministic", "uniform") else []
    for part in law.parts:
        times += _fixed_times(part)
    return times


def _laws_in(automaton: Automaton, nodes: Sequence[Expression]) -> list[Law]:
    """Those of the events, and those that expressions take as functions of a time."""
    laws = [event.law for event in automaton.events if event.law]
    for node in nodes:
        if isinstance(node, Statistic) and isinstance(node.subject, Law):
            laws.append(node.subject)
        elif isinstance(node, LawFunction) and node.reads & (ELAPSED | TIME):
            laws.append(node.law)
    return laws


def _switches_in_time(node: Expression) -> bool:
    """Whether it does so at some time, and not by taking another of the values of a table."""
    is_running = node.reads & ELAPSED or not all(map(is_stepwise, node.operands))
    return bool(is_running and _switches_of(node))


def _thresholds(switch: Expression) -> list[Expression]:
    """The constants that it compares with `elapsed` or the time, also those that are first added to the time."""
    sums = [node for node in timed_nodes(switch) if ex.is_operation(node, "add", "sub") and not is_stepwise(node)]
    return [operand for node in (switch, *sums) for operand in node.operands if operand.value is not None]


def _fixed_lengths(automaton: Automaton, laws: Sequence[Law], nodes: Sequence[Expression]) -> list[float]:
    """The positive fixed times of the laws and the calendars, and the thresholds in time."""
    times = [time for law in laws for time in _fixed_times(law)]
    times += [time for event in automaton.events if event.calendar for time in event.calendar.expressions()]
    times += [time for switch in filter(_switches_in_time, nodes) for time in _thresholds(switch)]
    # The same parameter or number in several laws is one time.
    distinct = {(ex.bare(time) if time.reads else time.value): number(time) for time in times}
    return [length for length in distinct.values() if length > 0]


def _times_named(nodes: Sequence[Expression]) -> list[float]:
    """Those that indicators name themselves, as in at(…, 5)."""
    times = []
    for node in nodes:
        if isinstance(node, At):
            times.append(node.time)
        elif isinstance(node, Reach):
            times += [node.start, node.end]
    return times


def _shape(law: Law) -> tuple[object, ...]:
    """What `moments` chooses by the values of its arguments."""
    order = law.arguments[0].value if law.family == "erlang" else None
    return (law.family, order, *map(_shape, law.parts))


class Regimes:
    """Gives the regime of one model at several values of the parameter `name`.

    `is_rough` keeps only the plainest ties of fixed times, for results whose errors hide the weaker kinks.
    """

    def __init__(self, automaton: Automaton, name: str, space: Space | None, times: Floats, is_rough: bool) -> None:
        self._automaton = automaton
        self._name = name
        self._space = space
        self._times = times
        self._is_rough = is_rough
        self._states = cache(self._states_for)

    def of(self, automaton: Automaton, indicators: Sequence[Indicator]) -> Regime:
        nodes = nodes_under(*(indicator.expression for indicator in indicators), *timings_of(automaton))
        laws = _laws_in(automaton, nodes)
        lengths = _fixed_lengths(automaton, laws, nodes)
        multiples = partial(self._multiples, np.array(lengths), self._sums(lengths))
        common = (
            *map(_shape, laws),
            *map(self._sides, self._moving_switches(nodes)),
            *map(multiples, [*lengths, *_times_named(nodes)]),
        )
        return Regime(hash(common), tuple(map(multiples, self._times.tolist())))

    def _moving_switches(self, nodes: Sequence[Expression]) -> Iterator[Expression]:
        """Those that read the parameter, and can be evaluated in a state."""
        for node in nodes:
            if node.reads & ex.PARAMETERS and not node.reads & MEASURES and not _switches_in_time(node):
                yield from (switch for switch in _switches_of(node) if self._name in parameters_read(switch))

    def _sums(self, lengths: list[float]) -> Floats:
        """0, and the sums of one, two and three lengths, as long as they are few."""
        sums = [0.0]
        if self._is_rough:
            return np.array(sums)
        for terms in (1, 2, 3):
            if len(sums) + math.comb(len(lengths) + terms - 1, terms) <= _MOST_SUMS:
                sums += map(sum, combinations_with_replacement(lengths, terms))
        return np.array(sums)

    def _multiples(self, lengths: Floats, sums: Floats, time: float) -> int:
        """A hash of how many times each length fits between each sum and the time."""
        if time == math.inf or not len(lengths):
            return 0
        gaps = time - sums + _IDENTITY * (time + sums)
        counts = np.floor(np.divide.outer(gaps, lengths))
        most = 1 if self._is_rough else _MOST_MULTIPLES
        return hash(counts.clip(0, most).astype(int).tobytes())

    @cached_property
    def _moments(self) -> list[Expression]:
        """One between each two of the first breaks in time."""
        edges = [0.0, *Outline(self._automaton).breaks[:_MOST_MOMENTS]]
        edges.append(2 * edges[-1] + 1)
        return [ex.constant(Fraction((start + stop) / 2)) for start, stop in pairwise(edges)]

    def _sides(self, switch: Expression) -> tuple[str, ...]:
        """Its value in each state that may matter."""
        versions = [at_time(switch, time) for time in self._moments] if switch.reads & TIME else [switch]
        states = self._states(tuple(sorted(ex.components_read(switch))))
        sides = []
        for compute, state in product(map(evaluator, versions), states):
            try:
                sides.append(str(compute(state)))  # as text, since -1 and -2 have one hash
            except ModelError:
                sides.append("")
        return tuple(sides)

    def _states_for(self, read: tuple[int, ...]) -> list[Vector]:
        """States that differ in the components which are read: those of the graph, or else those of the ranges."""
        states = []
        for row in self._values_of(read):
            state = list(self._automaton.initial)
            for index, value in zip(read, row, strict=True):
                state[index] = value
            states.append(tuple(state))
        return states

    def _values_of(self, read: tuple[int, ...]) -> Sequence[Sequence[int]]:
        if self._space and read:
            return _values_in_graph(self._space, read)
        return _values_in_ranges(self._automaton, read)


def _values_in_graph(space: Space, read: tuple[int, ...]) -> Sequence[Sequence[int]]:
    columns = [space.layout.column(space.states, index) for index in read]
    rows = np.unique(np.column_stack(columns), axis=0)
    stride = len(rows) // _MOST_STATES + 1
    return rows[::stride].tolist()


def _values_in_ranges(automaton: Automaton, read: tuple[int, ...]) -> Sequence[Sequence[int]]:
    ranges = []
    for index in read:
        component = automaton.components[index]
        low, high = component.bounds or (component.initial, component.initial + _UNBOUNDED_SPAN)
        ranges.append(range(low, min(high + 1, low + _MOST_STATES)))
    return list(islice(product(*ranges), _MOST_STATES))
