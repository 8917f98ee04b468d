"""The commands that solve, inspect or translate one model. Each returns its exit status, or None for 0."""

from __future__ import annotations

from pathlib import Path
from typing import Unpack

import click

from asna import UsageError
from asna.api import frontend
from asna.api.examples import copy_example, example_titles
from asna.cli import options
from asna.cli.call import Call, reached, report_misses, report_warnings
from asna.cli.options import FILE, Shared
from asna.cli.terminal import say

commands = click.Group()


@commands.command()
@options.model
@options.times
@options.only
@click.option("--states", is_flag=True, help="Also give the probability of every state.")
@options.methods
@options.output
@options.plot
def solve(states: bool, **shared: Unpack[Shared]) -> int:
    """Compute the indicators over time and in the long run."""
    call = Call(shared)
    return call.deliver(lambda: call.model().solve(call.times, states=states, **call.options))


@commands.command()
@options.model
@options.max_states
@options.output
def check(**shared: Unpack[Shared]) -> int:
    """Give the graph's sizes and the plan of solve; warn of slips."""
    call = Call(shared)
    return call.deliver(lambda: call.model().check(max_states=shared["max_states"]))


@commands.command()
@options.model
@click.option(
    "-o",
    "--output",
    "target",
    type=FILE,
    required=True,
    help="An .svg, .png, .pdf, .dot, .graphml, .csv or .xlsx file.",
)
@click.option("--merge-failed", is_flag=True, help="Draw all failure states as one.")
@click.option("--hide-phases", is_flag=True, help="Fold the fictitious states of phase-type laws.")
@click.option("--tree", is_flag=True, help="Draw the fault tree itself, to an .svg, .png, .pdf or .dot file.")
@click.option(
    "--depth",
    type=click.IntRange(0),
    help="Only the states within this many transitions of the start; with --tree, this many levels.",
)
@options.phases
@options.max_states
def graph(
    target: Path, merge_failed: bool, hide_phases: bool, tree: bool, depth: int | None, **shared: Unpack[Shared]
) -> None:
    """Draw the state-and-transition graph, or list its arcs; or draw a fault tree."""
    call = Call(shared)
    frontend.check_targets(target)
    if tree:
        if merge_failed or hide_phases or shared["phases"]:
            raise UsageError("--tree draws no states, so it takes none of --merge-failed, --hide-phases and --phases")
        model = call.model()
        model.draw_tree(target, depth=depth)
        report_warnings(frontend.warnings_of(model))
        return
    frontend.check_graph_name(target)
    model = call.model()
    found = model.graph(max_states=shared["max_states"], depth=depth, phases=shared["phases"])
    found.draw(target, merge_failed=merge_failed, hide_phases=hide_phases)
    report_warnings(frontend.warnings_of(model))


@commands.command()
@options.model
@click.option("--equations", is_flag=True, help="Add the Kolmogorov equations.")
@click.option("--expanded", is_flag=True, help="Print the equivalent model with explicit phase counters.")
@options.phases
@options.output
def describe(equations: bool, expanded: bool, **shared: Unpack[Shared]) -> int:
    """Show the verbal model and the structure-automaton table."""
    call = Call(shared)
    if not expanded:
        return call.deliver(lambda: call.model().describe(equations=equations, phases=shared["phases"]))
    if equations or call.form not in (None, "table"):
        raise UsageError("--expanded prints a model file, so it takes neither --equations nor --format")
    frontend.check_targets(shared["output"])
    model = call.model()
    text = model.expanded(phases=shared["phases"])
    if shared["output"]:
        frontend.write_file(shared["output"], text)
    else:
        say(text)
    report_warnings(frontend.warnings_of(model))
    return 0


@commands.command()
@options.model
@click.option("-o", "--output", "target", type=FILE, required=True, help="The .html file.")
@options.times
@options.only
@options.methods
def report(target: Path, **shared: Unpack[Shared]) -> int:
    """Write one self-contained HTML report."""
    call = Call(shared)
    frontend.check_targets(target)
    result = reached(lambda: call.model().report(target, call.times, **call.options))
    report_warnings(result.warnings)
    return report_misses(result)


@commands.command()
@options.model
@click.option(
    "-o",
    "--output",
    "target",
    type=FILE,
    required=True,
    help="A .prism file (with .props), a .sam file, or an .mtx file (with .states.csv).",
)
@options.phases
@options.max_states
def convert(target: Path, **shared: Unpack[Shared]) -> None:
    """Translate to PRISM, from PRISM, or to a generator matrix."""
    call = Call(shared)
    files = frontend.converted_files(target)
    frontend.check_targets(*files)
    report_warnings(call.model().convert(target, phases=shared["phases"], max_states=shared["max_states"]))
    say("wrote " + " and ".join(map(str, files)), is_aside=True)


@commands.command()
@click.argument("name", required=False)
@click.option("-o", "--output", type=FILE, help="The file or folder to copy it to.  [default: the working directory]")
def examples(name: str | None, output: Path | None) -> None:
    """List the shipped models, or copy one out."""
    if name is not None:
        for path in copy_example(name, output or Path()):
            say(f"wrote {path}", is_aside=True)
        return
    titles = example_titles()
    width = max(map(len, titles))
    for example, title in titles.items():
        say(f"{example:{width}}  {title}")
    say("\nCopy one here with: asna examples NAME")
