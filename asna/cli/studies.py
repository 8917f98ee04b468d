"""The commands for laws, closed forms and design studies. Each returns its exit status."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Unpack

import click

import asna
from asna.api.frontend import DECIMAL_MARKS, DEFAULT_SAMPLES, FAMILIES
from asna.cli import options, values
from asna.cli.call import Call
from asna.cli.options import FILE, Shared

commands = click.Group()


@commands.command()
@click.argument("data", type=FILE, required=False)
@click.option(
    "--family",
    type=click.Choice(FAMILIES, case_sensitive=False),
    default="phases",
    show_default=True,
    help="The kind of law; best ranks them all.",
)
@click.option("--column", metavar="NAME", help="The column that holds the durations.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.  [default: the first visible one]")
@click.option("--decimal", type=click.Choice(DECIMAL_MARKS), help="The decimal mark, where 1,200 can be read two ways.")
@click.option("--censored", metavar="COLUMN=VALUES", help="What marks the durations that had not ended; or none.")
@click.option("--mean", type=float, help="Fit these two moments, in place of data.")
@click.option("--variance", type=float)
@click.option("--law", metavar="LAW", help="Fit a general law, such as 'weibull(shape = 2, scale = 10)'.")
@click.option(
    "--method", "fit_method", type=click.Choice(["likelihood", "moments"]), default="likelihood", show_default=True
)
@click.option(
    "--order",
    "--phases",
    "order",
    type=int,
    help="The order of each Erlang law; with --law, the phases in all.  [default: chosen]",
)
@click.option("--branches", type=int, help="The number of Erlang laws in the mixture.  [default: chosen]")
@options.output
@options.plot
def fit(
    *,
    data: Path | None,
    family: str,
    column: str | None,
    sheet: str | None,
    decimal: str | None,
    censored: str | None,
    mean: float | None,
    variance: float | None,
    law: str | None,
    fit_method: str,
    order: int | None,
    branches: int | None,
    **shared: Unpack[Shared],
) -> int:
    """Fit a law to durations, or phases to two moments or a law."""

    def compute() -> asna.Fit:
        return asna.fit(
            data,
            family=family,
            column=column,
            sheet=sheet,
            decimal=decimal,
            censored=censored,
            mean=mean,
            variance=variance,
            law=law,
            method=fit_method,
            order=order,
            branches=branches,
        )

    return Call(shared).deliver(compute)


@commands.command()
@options.model
@click.option(
    "--duration", metavar="DURATION", help="Such as 'interval(service while V2 = 2)'.  [default: each after event]"
)
@click.option("--law", metavar="LAW", help="The law that the duration is meant to have.")
@click.option("--adjust", metavar="PARAM", help="Find the value of this parameter at which the means agree.")
@options.methods
@options.output
@options.plot
def accuracy(duration: str | None, law: str | None, adjust: str | None, **shared: Unpack[Shared]) -> int:
    """Compare a realised duration with the law intended."""
    call = Call(shared)
    return call.deliver(lambda: call.model().accuracy(duration, law, adjust=adjust, **call.options))


@commands.command()
@options.model
@click.option("--until", metavar="COND", required=True, help="The condition that ends the time.")
@options.times
@options.max_states
@options.output
@options.plot
def trajectories(until: str, **shared: Unpack[Shared]) -> int:
    """Split the time to a condition into trajectories."""
    call = Call(shared)
    return call.deliver(lambda: call.model().trajectories(until, call.times, **call.options))


@commands.command()
@options.model
@options.only
@options.output
def formula(**shared: Unpack[Shared]) -> int:
    """Derive closed forms for a small model."""
    call = Call(shared)
    return call.deliver(lambda: call.model().formula(only=call.only))


@commands.command()
@options.model
@click.option("--vary", multiple=True, metavar="A=VALUES", help="As a=1,2,3 or m=1..5 or b=0:1:5 or c=1e-6:1:7:log.")
@click.option(
    "--scenarios", type=FILE, help="A CSV or XLSX file with a column for each parameter and a row for each scenario."
)
@click.option("--resume", is_flag=True, help="Continue a sweep to -o that was interrupted.")
@options.times
@options.only
@options.methods
@options.output
@options.plot
def sweep(vary: tuple[str, ...], scenarios: Path | None, resume: bool, **shared: Unpack[Shared]) -> int:
    """Solve many variants of a model, by default in the long run."""
    call = Call(shared)
    levels = values.levels_of(vary)

    def compute() -> asna.Sweep:
        return call.model().sweep(
            levels,
            call.times,
            scenarios=scenarios,
            output=shared["output"],
            format=call.form,
            resume=resume,
            **call.options,
        )

    return call.deliver(compute, saves_itself=True)


@commands.command()
@click.argument("models", type=FILE, nargs=-1, required=True)
@options.changes
@options.times
@options.only
@options.methods
@options.output
@options.plot
def compare(models: tuple[Path, ...], **shared: Unpack[Shared]) -> int:
    """Set the indicators of several models side by side."""
    call = Call(shared)
    return call.deliver(lambda: asna.compare(call.models(models), call.times, **call.options))


@commands.command()
@options.model
@click.option("--parameters", multiple=True, metavar="A,B", help="Only by these parameters.")
@options.times
@options.only
@options.methods
@options.output
@options.plot
def sensitivity(parameters: tuple[str, ...], **shared: Unpack[Shared]) -> int:
    """Rank the parameters by their effect on each indicator.

    The default tolerance of a derivative is 1e-6; with the renewal method 1e-4, and with approximations 0.2.
    """
    call = Call(shared)
    names = values.names_of(parameters)
    return call.deliver(lambda: call.model().sensitivity(call.times, parameters=names, **call.options))


@commands.command()
@options.model
@click.option("--samples", type=options.COUNT, default=DEFAULT_SAMPLES, show_default=True, help="How many to draw.")
@click.option("--resume", is_flag=True, help="Continue a study to -o that was interrupted.")
@options.times
@options.only
@options.methods
@options.output
@options.plot
def uncertainty(samples: int, resume: bool, **shared: Unpack[Shared]) -> int:
    """Give each indicator's band, from uncertain parameters and data."""
    call = Call(shared)

    def compute() -> asna.Uncertainty:
        return call.model().uncertainty(
            call.times, samples=samples, output=shared["output"], format=call.form, resume=resume, **call.options
        )

    return call.deliver(compute, saves_itself=True)


@commands.command()
@options.model
@click.option("--minimize", metavar="EXPR", help="An expression in indicators and parameters.")
@click.option("--maximize", metavar="EXPR")
@click.option(
    "--over", multiple=True, required=True, metavar="RANGE", help="As m=1..10 for an integer, or μ=0.1:5 for a real."
)
@click.option("--subject-to", multiple=True, metavar="COMPARISON", help="A constraint, such as 'loss <= 1e-3'.")
@click.option("--time", "times", multiple=True, metavar="T", help="When the indicators are taken.  [default: inf]")
@options.methods
@options.output
@options.plot
def optimize(
    minimize: str | None,
    maximize: str | None,
    over: tuple[str, ...],
    subject_to: tuple[str, ...],
    **shared: Unpack[Shared],
) -> int:
    """Find the best parameters under constraints."""
    call = Call(shared)
    bounds = values.ranges_of(over)
    time, *others = call.times or [math.inf]
    if others:
        raise asna.UsageError("give one --time, at which the objective and the constraints are taken")

    def compute() -> asna.Optimum:
        return call.model().optimize(
            over=bounds, minimize=minimize, maximize=maximize, subject_to=subject_to, time=time, **call.options
        )

    return call.deliver(compute)


@commands.command()
@options.model
@click.option("--when", metavar="COND", help="When the system is down, in place of the failure criteria.")
@click.option("--ignore", multiple=True, metavar="A,B", help="Leave out these bookkeeping components.")
@options.times
@options.tolerance
@options.max_states
@options.phases
@options.output
@click.option("--plot", type=FILE, help="Draw the fault tree to an .svg, .png or .pdf file.")
def cutsets(when: str | None, ignore: tuple[str, ...], **shared: Unpack[Shared]) -> int:
    """Find the minimal cut sets of the failure criteria, or of a condition.

    The probabilities add up to the unreliability. With --when, repairs go on while the system is down, and they add up
    to the probability that COND holds at that time: the unavailability.

    A fault tree needs no --when. All sets of a static tree are counted, and the most probable are listed, each with the
    product of its events' probabilities.
    """
    call = Call(shared)
    names = values.names_of(ignore)
    return call.deliver(lambda: call.model().cutsets(call.times, when=when, ignore=names, **call.options))


@commands.command()
@options.model
@click.option("--when", metavar="COND", help="When the system is down, in place of the top event or failure criteria.")
@options.times
@options.methods
@options.output
@options.plot
def importance(when: str | None, **shared: Unpack[Shared]) -> int:
    """Rank the parts by their importance to the system's failure.

    It gives Birnbaum, Fussell-Vesely, risk achievement worth and risk reduction worth: for the basic events of a fault
    tree, or for independent parts of two states.
    """
    call = Call(shared)
    return call.deliver(lambda: call.model().importance(call.times, when=when, **call.options))
