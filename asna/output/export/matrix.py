"""The generator matrix in the Matrix Market format, with a table of the state in each row."""

from __future__ import annotations

import io

import numpy as np
from scipy import sparse

from asna.generation.graph import StateGraph
from asna.matrices.arrays import Sparse, row_sums
from asna.model.automaton import Timing
from asna.output.export.exchange import Exported, Subject
from asna.output.sheets import as_csv
from asna.output.tables import Cell, Table
from asna.runtime.errors import UsageError


def export_matrix(subject: Subject) -> Exported:
    graph = subject.graph()
    return Exported([_matrix_market(graph), as_csv(_state_table(graph))])


def generator_of(graph: StateGraph) -> Sparse:
    """Q, whose rows sum to 0: the rates between states, and on the diagonal the rate of leaving, negated."""
    if graph.automaton.varies:
        remedy = "`asna graph` lists the arcs with their formulas"
        raise UsageError(f"there is no one generator matrix, since {graph.automaton.what_varies}; {remedy}")
    for event in graph.automaton.events:
        if event.timing is Timing.AFTER:
            raise UsageError(
                f"the general law of '{event.name}' has no generator matrix; approximate it with --phases N"
            )
    leaving = sparse.diags_array(row_sums(graph.rates))
    return (graph.rates - leaving).tocsr()


def _matrix_market(graph: StateGraph) -> bytes:
    from scipy.io import mmwrite

    comment = " Generator matrix: entry (i, j) is the rate from the state in row i to that in row j."
    content = io.BytesIO()
    mmwrite(content, generator_of(graph), comment, symmetry="general")
    return content.getvalue()


def _state_table(graph: StateGraph) -> Table:
    """Matrix Market counts rows from 1, and asna counts states from 0."""
    automaton = graph.automaton
    vectors = graph.vectors(np.arange(graph.size)).tolist()
    chances = graph.start.tolist()
    rows: list[list[Cell]] = []
    for state, vector in enumerate(vectors):
        rows.append([state + 1, state, *automaton.values(vector).values(), chances[state]])
    names = [component.name for component in automaton.components]
    return Table("States", ["row", "state", *names, "initial probability"], rows)
