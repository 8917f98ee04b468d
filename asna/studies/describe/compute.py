"""A model's tables, and its forward Kolmogorov equations dP_k/dt = -q_k P_k(t) + Σ_j q_jk P_j(t)."""

from __future__ import annotations

import re
from dataclasses import dataclass

from asna.evaluation.solving import Analysis
from asna.matrices.arrays import Floats
from asna.model.automaton import Automaton, Timing
from asna.model.notation import TYPESET
from asna.output.network import Network
from asna.output.tables import Table
from asna.runtime.errors import LimitError, UsageError
from asna.studies.describe.verbal import verbal_tables

MOST_EQUATIONS = 2000  # a stated limit; nobody reads more


@dataclass(frozen=True)
class Described:
    automaton: Automaton
    tables: dict[str, Table]  # by title
    equations: list[str]  # if asked for: one for each state and each scheduled event, then the initial condition
    warnings: list[str]


def describe(analysis: Analysis, with_equations: bool, warnings: list[str]) -> Described:
    automaton = analysis.automaton
    tables = verbal_tables(automaton)
    equations = []
    if with_equations:
        try:
            graph = analysis.graph(MOST_EQUATIONS)
        except LimitError:
            raise LimitError(
                f"there are more than {MOST_EQUATIONS:,} equations; `asna convert` writes their matrix"
            ) from None
        network = Network.of(graph)
        equations = [*_equations(network), *_jumps(network, automaton), _initial_condition(graph.start)]
        tables["States"] = _state_table(network, has_failures=bool(automaton.criteria))
    return Described(automaton, tables, equations, [*automaton.warnings, *warnings])


def _equations(network: Network) -> list[str]:
    if any(arc.rule.event.timing is Timing.AFTER for arc in network.arcs):
        raise UsageError(
            "general laws have no Kolmogorov equations; give --phases N to write those of an approximation"
        )
    rates_out: list[list[str]] = [[] for _ in network.states]
    rates_in: list[dict[int, list[str]]] = [{} for _ in network.states]  # by source
    for arc in (arc for arc in network.arcs if not arc.chance):
        rates_out[arc.source].append(arc.formula)
        rates_in[arc.target].setdefault(arc.source, []).append(arc.formula)
    equations = []
    for state in range(len(network.states)):
        terms = [_term(rates, source) for source, rates in rates_in[state].items()]
        if rates_out[state]:
            terms.insert(0, "−" + _term(rates_out[state], state))
        equations.append(f"dP{state}/dt = {' + '.join(terms) or '0'}")
    return equations


def _jumps(network: Network, automaton: Automaton) -> list[str]:
    """What each scheduled event does to the probabilities, in the order in which those of one time occur."""
    moves: dict[str, list[str]] = {}
    for arc in (arc for arc in network.arcs if arc.chance):
        moves.setdefault(arc.rule.event.name, []).append(f"{_term([arc.chance], arc.source)} to state {arc.target}")
    return [
        f"{event.name}, {TYPESET.calendar(event.calendar)}, moves {', '.join(moves[event.name])}"
        for event in automaton.events
        if event.calendar and event.name in moves
    ]


def _term(rates: list[str], state: int) -> str:
    """The sum of the rates, times the probability of the state."""
    rate = " + ".join(rates)
    if rate == "1":
        return f"P{state}(t)"
    outside_brackets = re.sub(r"\([^()]*\)", "", rate)
    if " " in outside_brackets or "/" in outside_brackets:
        rate = f"({rate})"
    return f"{rate}·P{state}(t)"


def _initial_condition(start: Floats) -> str:
    parts = [f"P{state}(0) = {probability:.7g}" for state, probability in enumerate(start.tolist()) if probability]
    return ", ".join(parts) + ", and 0 for the other states"


def _state_table(network: Network, has_failures: bool) -> Table:
    _, table = network.tables()
    if has_failures:
        return table
    return Table(table.title, table.header[:-1], [row[:-1] for row in table.rows])  # without the column "failed"
