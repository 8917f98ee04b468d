"""The headings, figures and colours that the tables and plots of all studies share."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path

import numpy as np

from asna.evaluation.solution import Series, Solution
from asna.generation.graph import StateGraph
from asna.model.automaton import Automaton
from asna.output.tables import Figure, plain, shown
from asna.solvers.estimate import Estimate

RED = "#b5352a"  # what was found
PALE_BLUE = "#9db2cc"  # what it is set against

_USUAL_DIGITS = 7  # all sure at the default tolerance of 1e-8
_MOST_REDUCTIONS = 6  # that are named in a sentence
_MOST_DIGITS = 15  # that a double holds


def title_of(automaton: Automaton) -> str:
    return automaton.title or Path(automaton.source.name).name


def counted(number: int, noun: str, plural: str = "") -> str:
    """As in "1 state" and "1,200 states"."""
    if number == 1:
        return f"1 {noun}"
    return f"{number:,} {plural or noun + 's'}"


def size_of(graph: StateGraph) -> str:
    return f"{counted(graph.size, 'state')}, {counted(graph.rates.nnz, 'transition')}"


def size_solved(solution: Solution) -> str:
    """Empty if no graph was built."""
    if solution.graph:
        return size_of(solution.graph)
    return (
        f"{counted(solution.solved_states, 'state')} solved in place of the whole graph"
        if solution.solved_states
        else ""
    )


def reductions_of(solution: Solution) -> str:
    """Empty if none was made."""
    reductions = solution.savings.reductions
    more = [f"and {len(reductions) - _MOST_REDUCTIONS} more"] if len(reductions) > _MOST_REDUCTIONS else []
    return "Reductions: " + "; ".join([*reductions[:_MOST_REDUCTIONS], *more]) if reductions else ""


def time_heading(time: float) -> str:
    return "long run" if time == math.inf else f"t = {plain(time)}"


def figure_at(series: Series, k: int) -> Figure:
    """An indicator at its k-th time. A tighter tolerance shows more digits."""
    wanted = round(-math.log10(series.tolerance)) - 1
    return figure_of(series.estimate, k, int(np.clip(wanted, _USUAL_DIGITS, _MOST_DIGITS)))


def figures_of(series: Series) -> list[Figure]:
    """An indicator at each of its times."""
    return [figure_at(series, k) for k in range(len(series.estimate.value))]


def figure_of(estimate: Estimate, k: int, digits: int = _USUAL_DIGITS) -> Figure:
    return Figure(float(estimate.value[k]), float(estimate.error[k]), digits)


def as_written(value: bool | int | float | str) -> str:
    """A Boolean as the model language has it."""
    return str(value).lower() if isinstance(value, bool) else shown(value)


def headings(parameters: Sequence[str], indicators: Sequence[str], own: Collection[str]) -> tuple[list[str], list[str]]:
    """For the columns of a table that also has its `own`. A name that is taken says whose it is: "time (parameter)"."""
    of_parameters = [f"{name} (parameter)" if name in own or name in indicators else name for name in parameters]
    of_indicators = [f"{name} (indicator)" if name in own else name for name in indicators]
    return of_parameters, of_indicators


def in_brackets(values: Iterable[object]) -> str:
    """As in "(2, idle)"."""
    return "(" + ", ".join(map(str, values)) + ")"


def vector_text(graph: StateGraph, vector: Sequence[int]) -> str:
    return in_brackets(graph.automaton.values(vector).values())
