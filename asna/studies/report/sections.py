"""The sections of the report, as HTML. A section is a function and a line in `SECTIONS`."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from asna.evaluation.plot_times import PlotTimes
from asna.evaluation.solution import Solution
from asna.output import diagrams, plots, rendering
from asna.output.markup import as_html
from asna.output.network import Arc, Network, State
from asna.output.tables import Block, Cell, Table, plain
from asna.runtime.version import VERSION
from asna.studies.cut_sets import plot as cut_set_plot
from asna.studies.cut_sets.tables import findings_of
from asna.studies.describe.verbal import verbal_tables
from asna.studies.display import counted, figure_at, time_heading
from asna.studies.fault_tree import files as tree_files
from asna.studies.fault_tree.outline import Mark, outline_of, readable_depth
from asna.studies.fit import plot as fit_plot
from asna.studies.fit.tables import FitFindings
from asna.studies.importance import plot as importance_plot
from asna.studies.importance.tables import ImportanceFindings
from asna.studies.report.compute import Contents
from asna.studies.solve.compute import most_probable_states, timed_indicators
from asna.studies.solve.plot import draw_indicator, draw_states
from asna.studies.solve.tables import state_figures, state_heading, state_text, table_by_time
from asna.studies.uncertainty import plot as bands
from asna.studies.uncertainty.compute import Propagated
from asna.studies.uncertainty.tables import UncertaintyFindings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# What fits on paper.
_MOST_STATES = 30
_MOST_TIME_COLUMNS = 6
_MOST_TIMES_IN_DETAILS = 8
_MOST_CUT_SET_ROWS = 60

# In inches. A panel is as wide as a phone, or half a page.
_PANEL_WIDTH = 4.0
_PANEL_HEIGHT = 2.8
_LEGEND_HEIGHT = 1.0
_LEGEND_CHARACTERS = 26  # in each of two columns

_LEADING_TABLES = ("Indicators", "Failure criteria", "Names")

_GROUP_ID = re.compile(r'<g id="[^"]*"')

_DIAGRAM = (
    '<p class="controls"><button id="zoom-in">Zoom in</button> <button id="zoom-out">Zoom out</button> '
    '<button id="zoom-reset">Whole</button> Drag to pan; hold Ctrl and scroll to zoom.</p>'
    '<div id="diagram-view">{svg}</div>'
    '<p id="state-details" aria-live="polite">Click a state to see its vector, probability and events.</p>'
    '<script type="application/json" id="state-data">{details}</script>'
)


def _figure(svg: bytes, kind: str) -> str:
    """Without the identifiers of its groups, which would repeat from one figure to the next."""
    return f'<figure class="{kind}">' + _GROUP_ID.sub("<g", diagrams.inline_svg(svg)) + "</figure>"


def _plot(drawing: plots.Drawing, name: str, kind: str = "broad") -> str:
    return _figure(plots.rendered(plots.figure_of(drawing), "svg", salt=name), kind)


def _panels(drawings: Sequence[Callable[[Axes], None]], name: str, height: float = _PANEL_HEIGHT) -> str:
    """Each is a figure of its own, so that they stand side by side on paper, and one under another on a phone."""

    def draw_alone(drawing: Callable[[Axes], None], figure: Figure) -> None:
        figure.set_size_inches(_PANEL_WIDTH, height)
        drawing(figure.add_subplot())

    figures = [_plot(partial(draw_alone, drawing), f"{name}{k}", "panel") for k, drawing in enumerate(drawings)]
    return f'<div class="panels">{"".join(figures)}</div>'


def _results(contents: Contents) -> str:
    solution = contents.solution
    if not solution.indicators:
        return ""
    names = list(timed_indicators(solution))
    text = ""
    if names and contents.curves:
        draw = partial(draw_indicator, solved=contents.solved, curves=contents.curves)
        text += _panels([partial(draw, name=name) for name in names[: plots.MOST_PANELS]], "curves")
    text += as_html("", [_latest_values(solution)])
    if names and len(solution.times) > 1:
        text += as_html("", [table_by_time(solution, "Over time")])
    return text


def _latest_values(solution: Solution) -> Table:
    k = int(solution.times.argmax())
    rows: list[list[Cell]] = []
    for name, series in solution.indicators.items():
        error = plain(float(series.estimate.error[k]), 1)
        rows.append([name, figure_at(series, k), error, series.estimate.method, series.description])
    header = ["indicator", time_heading(solution.times[k]), "error", "method", "meaning"]
    return Table("", header, rows).without_empty_columns()


def _uncertainty(contents: Contents) -> str:
    found = contents.uncertainty
    if found is None:
        return ""
    drawings = []
    for name in list(found.spreads)[: bands.MOST_INDICATORS]:
        drawings.append(partial(bands.draw_spread, found=found, name=name))
        if len(found.sources.names) > 1:
            drawings.append(partial(_draw_shares, found=found, name=name))
    return _panels(drawings, "uncertainty") + as_html("", UncertaintyFindings(found).blocks())


def _draw_shares(axes: Axes, found: Propagated, name: str) -> None:
    bands.draw_shares(axes, found, name)
    axes.set_title(plots.wrapped(f"what spreads {name}", width=30))


def _fault_tree(contents: Contents) -> str:
    """As many levels as can be read."""
    tree = contents.solution.automaton.tree
    if tree is None:
        return ""
    summary = f"The tree has {counted(len(tree.gates), 'gate')} and {counted(len(tree.events), 'basic event')}."
    depth = readable_depth(tree)
    if not depth:
        return as_html("", [f"{summary} It is too large to draw."])
    outline = outline_of(tree, depth)
    if outline.has(Mark.CUT):
        summary += f" It is too large to draw whole, and is cut {counted(depth, 'level')} below the top event."
    return as_html("", [summary]) + _figure(tree_files.picture(outline, "", "svg"), "tree")


def _model(contents: Contents) -> str:
    """What is computed, and the logic of failure, come before the long lists of parts."""
    tables = verbal_tables(contents.solution.automaton)
    leading = [tables.pop(title) for title in _LEADING_TABLES if title in tables]
    return as_html("", leading) + f'<div class="tables">{as_html("", list(tables.values()))}</div>'


def _diagram(contents: Contents) -> str:
    network, remark = contents.excerpt
    text = as_html("", [remark]) if remark else ""
    if network is None:
        return text
    details = {f"state{state.number}": _details(state, network, contents.states) for state in network.states}
    return text + _DIAGRAM.format(
        svg=diagrams.inline_svg(rendering.picture(diagrams.state_diagram(network, ""), "svg")),
        details=json.dumps(details).replace("<", "\\u003c"),  # so that no text can end the script
    )


def _details(state: State, network: Network, solution: Solution | None) -> str:
    """What a click on the state shows."""
    vector = ", ".join(f"{name} = {value}" for name, value in state.values.items())
    lines = [f"State {state.number}: {vector}"]
    if solution and solution.probabilities is not None and _has_same_number(state, solution):
        figures = state_figures(solution.probabilities, state.number)
        parts = [f"{time_heading(time)}: {figure}" for time, figure in zip(solution.times, figures, strict=True)]
        lines.append("Probability: " + ";  ".join(parts[-_MOST_TIMES_IN_DETAILS:]))
    lines += [_arc_text(arc) for arc in network.arcs if arc.source == state.number]
    return "\n".join(lines)


def _has_same_number(state: State, solution: Solution) -> bool:
    """A diagram cut at some depth numbers its states as the whole graph does, unless that has other phases."""
    graph = solution.graph
    if graph is None or state.number >= graph.size:
        return False
    return graph.automaton.values(graph.vector(state.number)) == state.values


def _arc_text(arc: Arc) -> str:
    event = arc.rule.event
    meaning = ", ".join(filter(None, (event.description, arc.rule.situation.description)))
    name = f"{event.name} ({meaning})" if meaning else event.name
    return f"→ {arc.target} by {name}: {arc.formula}"


def _probabilities(contents: Contents) -> str:
    if contents.states is None:
        return ""
    table = as_html("", [_state_table(contents.states)])
    curves = contents.curves
    if curves is None or curves.probabilities is None:
        return table
    drawing = partial(_draw_states, grid=contents.solved.plot_times, curves=curves)
    return _panels([drawing], "states", _PANEL_HEIGHT + _LEGEND_HEIGHT) + table


def _draw_states(axes: Axes, grid: PlotTimes, curves: Solution) -> None:
    """With the legend below, as there is no room beside."""
    draw_states(axes, grid, curves)
    if legend := axes.get_legend():
        labels = [plots.wrapped(text.get_text(), _LEGEND_CHARACTERS) for text in legend.get_texts()]
        handles = [handle for handle in legend.legend_handles if handle]
        legend.remove()
        axes.figure.legend(handles, labels, loc="outside lower center", ncols=2, fontsize=8)


def _state_table(solution: Solution) -> Table:
    """With one column for all the components, and the last few times."""
    graph = solution.graph
    assert graph and solution.probabilities is not None
    rows: list[list[Cell]] = []
    for state in most_probable_states(solution.probabilities, _MOST_STATES).tolist():
        figures = state_figures(solution.probabilities, state)
        rows.append([state, state_text(graph, state), *figures[-_MOST_TIME_COLUMNS:]])
    header = ["state", state_heading(graph), *map(time_heading, solution.times[-_MOST_TIME_COLUMNS:])]
    title = f"The {_MOST_STATES} most probable states" if graph.size > _MOST_STATES else ""
    return Table(title, header, rows)


def _fits(contents: Contents) -> str:
    text = ""
    for number, (name, fitted) in enumerate(contents.fits.items()):
        text += as_html(name, FitFindings(fitted).blocks())
        text += _plot(partial(fit_plot.draw, fitted), f"fit{number}")
    return text


def _cut_sets(contents: Contents) -> str:
    found = contents.cut_sets
    if found is None:
        return ""
    tables = as_html("", findings_of(found).blocks(), most_rows=_MOST_CUT_SET_ROWS)
    return _figure(cut_set_plot.picture(found, "svg"), "broad") + tables


def _importance(contents: Contents) -> str:
    found = contents.ranking
    if found is None:
        return ""
    return _plot(partial(importance_plot.draw, found), "importance") + as_html("", ImportanceFindings(found).blocks())


def _source(contents: Contents) -> str:
    source = contents.solution.automaton.source
    name = Path(source.name).name
    blocks: list[Block] = [f"To reproduce these results, solve this text, {name}, with asna {VERSION}."]
    if contents.settings:
        blocks.append(Table("Set in the call", [], list(contents.settings.items())))
    return as_html("", blocks) + f"<pre>{html.escape(source.text)}</pre>"


# By heading, in their order. A section that gives no text is left out.
SECTIONS: dict[str, Callable[[Contents], str]] = {
    "Results": _results,
    "Uncertainty": _uncertainty,
    "Fault tree": _fault_tree,
    "Model": _model,
    "Diagram": _diagram,
    "State probabilities": _probabilities,
    "Fitted laws": _fits,
    "Cut sets": _cut_sets,
    "Importance": _importance,
    "Source": _source,
}
