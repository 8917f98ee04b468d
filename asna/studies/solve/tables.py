"""The tables and the JSON of `solve`."""

from __future__ import annotations

import numpy as np

from asna.evaluation.solution import Solution
from asna.generation.graph import StateGraph
from asna.matrices.arrays import Integers
from asna.output.findings import Data, Findings
from asna.output.tables import Block, Cell, Figure, Table, plain
from asna.solvers.estimate import Estimate, methods_of
from asna.studies.display import (
    as_written,
    figure_at,
    figures_of,
    in_brackets,
    reductions_of,
    size_solved,
    time_heading,
    title_of,
    vector_text,
)
from asna.studies.solve.compute import timed_indicators

_MOST_TIME_COLUMNS = 6  # that fit across a terminal; with more times, each gets a row
_MOST_COMPONENTS = 6  # of a vector that can be read at a glance


class SolutionFindings(Findings):
    def __init__(self, solution: Solution) -> None:
        super().__init__(title_of(solution.automaton), solution.warnings, solution.misses)
        self._solution = solution

    def blocks(self) -> list[Block]:
        solution = self._solution
        blocks: list[Block] = []
        if size := size_solved(solution):
            blocks.append(size)
        if timed_indicators(solution):
            is_narrow = len(solution.times) <= _MOST_TIME_COLUMNS
            blocks.append(_table_by_indicator(solution) if is_narrow else table_by_time(solution))
        if any(series.is_constant for series in solution.indicators.values()):
            blocks.append(_table_of_constants(solution))
        if solution.probabilities is not None:
            blocks.append(state_table(solution))
        elif not solution.indicators:
            blocks.append("The model has no indicator. Declare one, or use --indicator 'x=P(…)' or --states.")
        if solution.indicators:
            methods = methods_of(*(series.estimate for series in solution.indicators.values()))
            blocks.append(f"Computed by: {methods}.")
        if reductions := reductions_of(solution):
            blocks.append(f"{reductions}.")
        return blocks

    def sheets(self) -> list[Table]:
        indicators = self._solution.indicators
        header = ["time", *indicators, *(f"{name} error" for name in indicators)]
        values = [series.estimate.value for series in indicators.values()]
        errors = [series.estimate.error for series in indicators.values()]
        rows = np.column_stack([self._solution.times, *values, *errors]).tolist()
        meanings = [[name, series.description, series.estimate.method] for name, series in indicators.items()]
        sheets = [Table("Results", header, rows), Table("Indicators", ["indicator", "meaning", "method"], meanings)]
        if self._solution.probabilities is not None:
            sheets.insert(0, state_table(self._solution))
        return sheets

    def data(self) -> dict[str, Data]:
        solution = self._solution
        graph = solution.graph
        data: dict[str, Data] = {
            "states": graph.size if graph else None,
            "transitions": graph.rates.nnz if graph else None,
            "times": solution.times,
            "indicators": {name: _indicator_data(series.estimate) for name, series in solution.indicators.items()},
        }
        if solution.savings.reductions:
            data["solved_states"] = solution.solved_states
            data["reductions"] = solution.savings.reductions
        if graph and solution.probabilities is not None:
            vectors = graph.vectors(np.arange(graph.size)).tolist()
            values = solution.probabilities.value.T.tolist()
            errors = solution.probabilities.error.T.tolist()
            data["probabilities"] = [
                {"state": graph.automaton.values(vector), "values": values[state], "errors": errors[state]}
                for state, vector in enumerate(vectors)
            ]
        return data


def _indicator_data(estimate: Estimate) -> Data:
    return {"values": estimate.value, "errors": estimate.error, "error_kind": estimate.kind, "method": estimate.method}


def _table_by_indicator(solution: Solution) -> Table:
    header = ["indicator", *map(time_heading, solution.times), "meaning"]
    rows: list[list[Cell]] = [
        [name, *figures_of(series), series.description] for name, series in timed_indicators(solution).items()
    ]
    return Table("", header, rows).without_empty_columns()


def table_by_time(solution: Solution, title: str = "") -> Table:
    """A row for each time, and a column for each indicator that changes with time."""
    timed = timed_indicators(solution)
    rows: list[list[Cell]] = []
    for k, time in enumerate(solution.times.tolist()):
        rows.append([plain(time), *(figure_at(series, k) for series in timed.values())])
    return Table(title, ["t", *timed], rows)


def _table_of_constants(solution: Solution) -> Table:
    rows: list[list[Cell]] = []
    for name, series in solution.indicators.items():
        if series.is_constant:
            rows.append([name, figure_at(series, 0), series.description])
    return Table("", ["indicator", "value", "meaning"], rows).without_empty_columns()


def state_table(solution: Solution, states: Integers | None = None) -> Table:
    """P_k(t) of these states, or of all, with a column for each component and each time."""
    graph = solution.graph
    assert graph and solution.probabilities is not None
    if states is None:
        states = np.arange(graph.size)
    rows: list[list[Cell]] = []
    for state, vector in zip(states.tolist(), graph.vectors(states).tolist(), strict=True):
        rows.append([state, *graph.automaton.values(vector).values(), *state_figures(solution.probabilities, state)])
    components = [component.name for component in graph.automaton.components]
    return Table("State probabilities", ["state", *components, *map(time_heading, solution.times)], rows)


def state_text(graph: StateGraph, state: int) -> str:
    """Its vector; or of a long one, what differs from the initial state."""
    automaton = graph.automaton
    if len(automaton.components) <= _MOST_COMPONENTS:
        return vector_text(graph, graph.vector(state))
    changes = []
    for component, value in zip(automaton.components, graph.vector(state), strict=True):
        if value != component.initial:
            changes.append(f"{component.name} = {as_written(component.as_declared(value))}")
    return ", ".join(changes) or "initial"


def state_heading(graph: StateGraph) -> str:
    """What stands above `state_text`."""
    components = graph.automaton.components
    if len(components) <= _MOST_COMPONENTS:
        return in_brackets(component.name for component in components)
    return "differs from the initial state by"


def state_figures(probabilities: Estimate, state: int) -> list[Figure]:
    """The probability of one state at each time."""
    values = probabilities.value[:, state].tolist()
    errors = probabilities.error[:, state].tolist()
    return list(map(Figure, values, errors))
