"""The options that commands share. A command names its own as arguments, and takes these as `**shared`."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypedDict, TypeVar

import click

from asna.api.frontend import DEFAULT_BUDGET, DEFAULT_MAX_STATES

Command = TypeVar("Command", bound=Callable[..., object])

FILE = click.Path(path_type=Path)


class Shared(TypedDict, total=False):
    """The values of the options below. A command has only those that it declares."""

    model: Path
    settings: tuple[str, ...]
    start: tuple[str, ...]
    indicator: tuple[str, ...]
    props: Path | None
    times: tuple[str, ...]
    only: tuple[str, ...]
    method: str
    tolerance: float | None
    max_states: int
    phases: int | None
    seed: int
    budget: int
    scheduler: str | None
    whole: bool
    form: str | None
    output: Path | None
    plot: Path | None


def _together(*decorators: Callable[[Callable[..., object]], object]) -> Callable[[Command], Command]:
    """Click's decorators add to the function that they are given."""

    def apply(function: Command) -> Command:
        for decorator in reversed(decorators):
            decorator(function)
        return function

    return apply


class _Count(click.ParamType):
    """A whole number, which may be written as 1e6."""

    name = "n"

    def convert(self, value: str | int, param: click.Parameter | None, ctx: click.Context | None) -> int:
        with suppress(ValueError):
            if float(value) % 1 == 0:
                return int(float(value))
        raise click.BadParameter(f"'{value}' is not a whole number", ctx, param)


COUNT = _Count()

changes = _together(
    click.option("--set", "settings", multiple=True, metavar="A=1,B=2", help="Set parameters."),
    click.option("--start", multiple=True, metavar="V=2", help="Set initial values of components."),
    click.option("--indicator", multiple=True, metavar="X=EXPR", help="Add an indicator."),
    click.option("--props", type=FILE, help="Read indicators from a PRISM property file."),
)
model = _together(click.argument("model", type=FILE), changes)
max_states = click.option(
    "--max-states",
    type=COUNT,
    default=DEFAULT_MAX_STATES,
    help=f"Stop past this many states.  [default: {DEFAULT_MAX_STATES:,}]",
)
phases = click.option("--phases", type=COUNT, help="Approximate each general law by this many phases.")
only = click.option("--only", multiple=True, metavar="X,Y", help="Compute only these indicators.")
times = click.option(
    "--time",
    "times",
    multiple=True,
    metavar="TIMES",
    help="As 0,10,inf or 0:100:11 or 1:1e6:7:log; inf is the long run.",
)
tolerance = click.option(
    "--tolerance", type=float, help="Relative error.  [default: 1e-8; renewal 1e-6; approximations 1e-2]"
)
methods = _together(
    click.option(
        "--method", type=click.Choice(["auto", "phases", "renewal", "simulate"]), default="auto", help="[default: auto]"
    ),
    tolerance,
    max_states,
    click.option("--whole", is_flag=True, help="Solve the whole graph, with no reduction."),
    phases,
    click.option("--seed", type=int, default=0, help="Of simulation and sampling.  [default: 0]"),
    click.option(
        "--budget",
        type=COUNT,
        default=DEFAULT_BUDGET,
        help=f"The most events to simulate.  [default: {DEFAULT_BUDGET:,}]",
    ),
    click.option("--scheduler", metavar="ADDRESS", help="Run sweeps, samples and simulation on this Dask cluster."),
)
output = _together(
    click.option(
        "--format",
        "form",
        type=click.Choice(["table", "text", "csv", "json", "markdown", "latex"]),
        help="[default: table, or by the name of -o]",
    ),
    click.option("-o", "--output", type=FILE, help="Write to a .txt, .csv, .json, .xlsx, .md or .tex file."),
)
plot = click.option("--plot", type=FILE, help="Draw to an .svg, .png or .pdf file.")
