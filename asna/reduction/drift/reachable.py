"""All reachable states of a model of many units, as a decision diagram, and what each rule does in them.

The rules are applied in turn to all states found so far, until nothing is new (chaining: Pastor, Roig, Cortadella and
Badia, Petri net analysis using Boolean manipulation, 1994).
"""

from __future__ import annotations

from itertools import compress
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Rule, Timing
from asna.model.boxes import Box, Range
from asna.reduction.drift.certificate import TOO_MANY_CASES, NoProof
from asna.reduction.drift.diagrams import Encoding, States, Table, Tables

_MOST_VALUES = 256  # of one component
_MOST_WORK = 30_000_000  # nodes of the reachable set, times the rules that are applied to it: a few seconds


class Effect(NamedTuple):
    """Of one rule, leaving aside that instant events go first and that failure stops all."""

    rates: Table  # only the positive ones
    written: dict[int, Table]  # the next value of each component that it may change


def effect_of(rule: Rule, tables: Tables) -> Effect:
    guard = tables.where(rule.situation.guard)
    rates = tables.merged([(guard, tables.of(ex.product(rule.situation.rate, rule.alternative.probability), {}))])
    rates = {rate: states for rate, states in rates.items() if rate > 0}
    written: dict[int, Table] = {}
    for assignment in rule.alternative.assignments if rates else ():
        before = dict(written)
        for target, value in zip(assignment.targets, assignment.values, strict=True):
            values = tables.of(value, before)
            for index, where in tables.choices(target, before).items():
                old = written.get(index, tables.encoding.tables[index])
                written[index] = tables.merged([(where, values), (~where, old)])
    return Effect(rates, written)


class Reachable:
    """Raises `NoProof` if a rule leaves a range in a reachable state."""

    def __init__(self, automaton: Automaton, box: Box) -> None:
        self._automaton = automaton
        self.encoding = Encoding(automaton.components, _value_ranges(automaton, box))
        self.tables = Tables(self.encoding)
        effects = [effect_of(rule, self.tables) for rule in automaton.rules]
        is_instant = [rule.event.timing is Timing.INSTANT for rule in automaton.rules]
        holding = [self.encoding.any_of(effect.rates.values()) for effect in effects]
        running = ~self.tables.where(automaton.failed)
        self.instant = running & self.encoding.any_of(compress(holding, is_instant))
        self.timed = running & ~self.instant
        self.failed = ~running
        sources = [
            own & (self.instant if at_once else self.timed) for own, at_once in zip(holding, is_instant, strict=True)
        ]
        self.states = self._search(effects, sources)

    @property
    def box(self) -> list[Range]:
        box = []
        for table in self.encoding.tables:
            values = [int(value) for value, states in table.items() if (states & self.states).satisfiable()]
            box.append(Range(min(values), max(values)))
        return box

    def _search(self, effects: list[Effect], sources: list[States]) -> States:
        encoding = self.encoding
        relations = [self._relation(effect) for effect in effects]
        changed = [encoding.bits_of(effect.written) for effect in effects]
        steps = list(zip(sources, relations, changed, strict=True))
        found = encoding.only(self._automaton.initial)
        before = encoding.nothing
        work = 0
        while found != before:
            before = found
            for source, relation, bits in steps:
                found |= encoding.image(found & source, relation, bits)
                work += found.node_count()
                if work > _MOST_WORK:
                    raise NoProof(TOO_MANY_CASES)
            steps.reverse()  # a search in one order is slow where the units must change in the other
        for rule, source, effect in zip(self._automaton.rules, sources, effects, strict=True):
            self._check_ranges(rule, effect, found & source)
        return found

    def _relation(self, effect: Effect) -> States:
        encoding = self.encoding
        relation = encoding.everything
        for index, table in effect.written.items():
            primed = encoding.next_tables[index]
            relation &= encoding.any_of(states & primed[value] for value, states in table.items() if value in primed)
        return relation

    def _check_ranges(self, rule: Rule, effect: Effect, sources: States) -> None:
        for index, table in effect.written.items():
            allowed = (states for value, states in table.items() if value in self.encoding.tables[index])
            if (sources & ~self.encoding.any_of(allowed)).satisfiable():
                name = self._automaton.components[index].name
                raise NoProof(f"the event '{rule.event.name}' takes '{name}' out of its range in some state")


def _value_ranges(automaton: Automaton, box: Box) -> list[range]:
    """A component with no known end is taken for a count of units. The search shows whether it is."""
    count = len(automaton.components)
    ranges = []
    for component, (low, high) in zip(automaton.components, box, strict=True):
        if component.bounds is None:
            low = max(low, min(component.initial - count, 0))
            high = min(high, max(component.initial + count, 0))
        if high - low >= _MOST_VALUES:
            raise NoProof(f"the component '{component.name}' has too many values")
        ranges.append(range(int(low), int(high) + 1))
    return ranges
