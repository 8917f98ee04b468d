"""A graph with its labels: states with their vectors, and arcs with the events and formulas behind them."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from asna.generation.graph import StateGraph
from asna.generation.interpreter import Interpreter
from asna.matrices.arrays import row_numbers
from asna.model import expressions as ex
from asna.model.automaton import Event, Rule, Timing
from asna.model.notation import TYPESET
from asna.model.operators import Precedence
from asna.model.substitution import rate_formula
from asna.output.markup import printable
from asna.output.tables import Cell, Table, plain
from asna.runtime.errors import LimitError, UsageError

if TYPE_CHECKING:
    from networkx import MultiDiGraph

MOST_ARCS = 1_000_000  # about the rows of a spreadsheet; each arc is a Python object with a text of its own
_LONGEST_LAW = 44  # characters, a rough choice: a longer law is shown by the name of its event
_SHARE_DIGITS = 6


@dataclass(frozen=True)
class State:
    number: int
    values: dict[str, int | str]
    is_initial: bool = False
    is_failed: bool = False
    is_fictitious: bool = False  # some clock is past its first phase
    is_cut: bool = False  # its arcs were not explored

    @property
    def vector_text(self) -> str:
        return "(" + ", ".join(map(str, self.values.values())) + ")"


@dataclass(frozen=True)
class Arc:
    source: int
    target: int
    rule: Rule
    formula: str
    rate: float | None  # None for a general clock, a scheduled event, and a rate that reads the time
    chance: str = ""  # of this outcome of a scheduled event


@dataclass(frozen=True)
class Network:
    components: list[str]
    states: list[State]
    arcs: list[Arc]  # loops are left out

    @classmethod
    def of(cls, graph: StateGraph, is_partial: bool = False) -> Network:
        """`is_partial` says that the search was stopped at some depth."""
        if len(graph.arcs.rates) > MOST_ARCS:
            raise LimitError(
                f"the graph has more than {MOST_ARCS:,} arcs, too many to label; `asna convert` writes its matrix"
            )
        components = [component.name for component in graph.automaton.components]
        vectors = graph.vectors(np.arange(graph.size)).tolist()
        return cls(components, _states(graph, vectors, is_partial), _arcs(graph, vectors))

    def without_phases(self, hidden: set[str]) -> Network:
        """States that differ only in the `hidden` counters become one. Their arcs are labelled with the law."""
        states: dict[tuple[int | str, ...], State] = {}
        new_numbers = []
        for state in self.states:
            values = {name: value for name, value in state.values.items() if name not in hidden}
            vector = tuple(values.values())
            if vector not in states:
                states[vector] = replace(state, number=len(states), values=values, is_fictitious=False)
            new_numbers.append(states[vector].number)
        arcs: dict[tuple[int, int, int], Arc] = {}
        for arc in self.arcs:
            source = new_numbers[arc.source]
            target = new_numbers[arc.target]
            if source != target:
                folded = replace(_labelled_with_law(arc), source=source, target=target)
                arcs.setdefault((source, target, id(arc.rule)), folded)
        components = [name for name in self.components if name not in hidden]
        return Network(components, list(states.values()), list(arcs.values()))

    def with_failures_merged(self) -> Network:
        """The first failure state stands for them all."""
        failed = {state.number for state in self.states if state.is_failed}
        if not failed:
            return self
        first = min(failed)
        states = []
        for state in self.states:
            if state.number == first:
                states.append(replace(state, values={}, is_fictitious=False))
            elif not state.is_failed:
                states.append(state)
        arcs = [replace(arc, target=first) if arc.target in failed else arc for arc in self.arcs]
        return Network(self.components, states, arcs)

    def to_networkx(self, is_flat: bool = False) -> MultiDiGraph:
        """`is_flat` gives the vector as text, for formats that have no mappings."""
        import networkx

        graph = networkx.MultiDiGraph()
        for state in self.states:
            text = ", ".join(f"{name} = {value}" for name, value in state.values.items())
            graph.add_node(
                state.number,
                vector=text if is_flat else state.values,
                initial=state.is_initial,
                failed=state.is_failed,
                fictitious=state.is_fictitious,
            )
        for arc in self.arcs:
            rate = {} if arc.rate is None else {"rate": arc.rate}
            graph.add_edge(
                arc.source,
                arc.target,
                event=arc.rule.event.name,
                situation=situation_name(arc.rule),
                formula=arc.formula,
                **rate,
            )
        return graph

    def tables(self) -> list[Table]:
        return [self._arc_table(), self._state_table()]

    def _arc_table(self) -> Table:
        header = ["from", "to", "event", "situation", "formula", "rate", "from vector", "to vector"]
        vectors = {state.number: state.vector_text for state in self.states}
        rows: list[list[Cell]] = []
        for arc in self.arcs:
            cause = [arc.rule.event.name, situation_name(arc.rule), arc.formula]
            rows.append([arc.source, arc.target, *cause, arc.rate, vectors[arc.source], vectors[arc.target]])
        return Table("Arcs", header, rows)

    def _state_table(self) -> Table:
        rows = [[state.number, *map(state.values.get, self.components), int(state.is_failed)] for state in self.states]
        return Table("States", ["state", *self.components, "failed"], rows)


def situation_name(rule: Rule) -> str:
    """Its name, or else its description, or else its number in the event."""
    situation = rule.situation
    if situation.name or situation.description:
        return printable(situation.name or situation.description)
    written = [id(other) for other in rule.event.situations if other.completes]
    return str(written.index(id(situation)) + 1)


def _states(graph: StateGraph, vectors: list[list[int]], is_partial: bool) -> list[State]:
    automaton = graph.automaton
    interpreter = Interpreter(automaton)
    is_failed = graph.holds(automaton.failed)
    has_arcs = np.diff(graph.arcs.offsets)[~graph.is_instant] > 0
    with_laws = {event.name for event in automaton.events if event.law}  # a calendar has a hidden counter too
    first_phases = {k: own.initial for k, own in enumerate(automaton.components) if own.phase_of in with_laws}
    return [
        State(
            number,
            automaton.values(vector),
            is_initial=bool(graph.start[number]),
            is_failed=bool(is_failed[number]),
            is_fictitious=any(vector[k] != phase for k, phase in first_phases.items()),
            is_cut=is_partial and not has_arcs[number] and bool(interpreter.successors(tuple(vector))),
        )
        for number, vector in enumerate(vectors)
    ]


def _arcs(graph: StateGraph, vectors: list[list[int]]) -> list[Arc]:
    """A timed arc into an instant state becomes an arc to each state in which it may land."""
    _refuse_changing_shares(graph)
    timed = graph.timed_arcs
    [landings] = graph.landing(timed, np.arange(len(timed)), len(timed))
    rows = row_numbers(landings)
    sources = graph.sources(timed)[rows].tolist()
    targets = landings.indices.tolist()
    rules = graph.arcs.rules[timed][rows].tolist()
    rates = landings.data.tolist()
    whole_rates = graph.arcs.rates[timed][rows].tolist()
    formulas = _Formulas(graph.automaton.rules)
    arcs = []
    for source, target, number, rate, whole_rate in zip(sources, targets, rules, rates, whole_rates, strict=True):
        if source == target:
            continue
        rule = graph.automaton.rules[number]
        text = _share_of(formulas.of(number, vectors[source]), rate / whole_rate, rule.event.timing is not Timing.RATE)
        if rule.event.timing is Timing.AFTER:
            arcs.append(Arc(source, target, rule, _after_law(rule.event, text), rate=None))
        elif rule.event.timing is Timing.SCHEDULED:
            arcs.append(Arc(source, target, rule, _by_calendar(rule.event, text), rate=None, chance=text))
        else:
            arcs.append(Arc(source, target, rule, text, None if rule.situation.reads_time else rate))
    return arcs


def _refuse_changing_shares(graph: StateGraph) -> None:
    for event in graph.automaton.events:
        if event.timing is Timing.INSTANT and any(situation.reads_time for situation in event.situations):
            raise UsageError(f"the instant event '{event.name}' reads the time, so the arcs through it have no formula")


class _Formulas:
    """The rate of each rule as a formula in the parameters, found once for each value of the components it reads."""

    def __init__(self, rules: tuple[Rule, ...]) -> None:
        self._rules = rules
        self._read = [sorted(ex.components_read(rule.situation.rate, rule.alternative.probability)) for rule in rules]
        self._known: dict[tuple[int, ...], ex.Expression] = {}

    def of(self, number: int, vector: list[int]) -> ex.Expression:
        key = (number, *(vector[k] for k in self._read[number]))
        if key not in self._known:
            self._known[key] = rate_formula(self._rules[number], vector)
        return self._known[key]


def _share_of(formula: ex.Expression, share: float, is_clock: bool) -> str:
    """The text of share · formula, without a factor of 1."""
    share_text = plain(share, _SHARE_DIGITS)
    if share_text == "1" and not is_clock:
        return TYPESET.expression(formula)
    factor = TYPESET.expression(formula, Precedence.PRODUCT)
    if share_text == "1":
        return factor
    return share_text if factor == "1" else f"{share_text}·{factor}"


def _labelled_with_law(arc: Arc) -> Arc:
    """An arc that ends the last of several phases shows their law in place of that phase's rate."""
    event = arc.rule.event
    if event.law is None or event.is_general:
        return arc
    law = event.law.distribution
    if law.variance == law.mean**2:  # exponential
        return arc
    probability = TYPESET.expression(arc.rule.alternative.probability, Precedence.PRODUCT)
    return replace(arc, formula=_after_law(event, probability), rate=None)


def _by_calendar(event: Event, probability: str) -> str:
    assert event.calendar
    times = TYPESET.calendar(event.calendar)
    if len(times) > _LONGEST_LAW:
        times = f"at {event.name}"
    return times if probability == "1" else f"{probability} {times}"


def _after_law(event: Event, probability: str) -> str:
    assert event.law
    law = TYPESET.law(event.law)
    if len(law) > _LONGEST_LAW:
        law = event.name
    return law if probability == "1" else f"{probability} after {law}"
