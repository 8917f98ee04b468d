"""One call of a command: its shared options as arguments of the API, and the delivery of what it finds."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asna import ToleranceError
from asna.api import frontend
from asna.cli import values
from asna.cli.options import Shared
from asna.cli.terminal import say

if TYPE_CHECKING:
    from asna import Model, Study
    from asna.api.options import Options


class Call:
    def __init__(self, shared: Shared) -> None:
        self._shared = shared

    @property
    def times(self) -> list[float] | None:
        return values.times_of(self._shared["times"])

    @property
    def only(self) -> list[str] | None:
        return values.names_of(self._shared.get("only", ()))

    @property
    def form(self) -> str | None:
        form = self._shared["form"]
        return "table" if form == "text" else form

    @property
    def options(self) -> Options:
        """With the default for each that the command lacks."""
        shared = self._shared
        return {
            "only": self.only,
            "method": shared.get("method", "auto"),
            "tolerance": shared.get("tolerance"),
            "max_states": shared.get("max_states", frontend.DEFAULT_MAX_STATES),
            "phases": shared.get("phases"),
            "seed": shared.get("seed", 0),
            "budget": shared.get("budget", frontend.DEFAULT_BUDGET),
            "scheduler": shared.get("scheduler"),
            "whole": shared.get("whole", False),
        }

    def model(self) -> Model:
        (model,) = self.models([self._shared["model"]])
        return model

    def models(self, paths: Sequence[Path]) -> list[Model]:
        shared = self._shared
        changes = frontend.Changes(
            parameters=values.settings_of(shared["settings"], "--set"),
            start=values.settings_of(shared["start"], "--start"),
            indicators=dict(values.named(text, "--indicator", "'idle=P(n = 0)'") for text in shared["indicator"]),
        )
        return frontend.open_models(paths, changes, shared["props"], self.only)

    def deliver(self, compute: Callable[[], Study], saves_itself: bool = False) -> int:
        """Checks where the findings go, computes them, and prints or saves them. Returns the exit status."""
        output = self._shared["output"]
        plot = self._shared.get("plot")
        frontend.check_targets(output, plot)
        if output and not self.form:
            frontend.check_table_name(output)
        if plot:
            frontend.check_plot_name(plot)

        study = reached(compute)
        if not output:
            say(study.to_text(self.form or "table"))
        elif not saves_itself:
            study.save(output, self.form)
        has_printed_warnings = self.form == "json" and not output
        if not has_printed_warnings:
            report_warnings(study.warnings)
        status = report_misses(study)
        if plot:
            study.plot(plot)
        return status


def reached(compute: Callable[[], Study]) -> Study:
    """What was found, also if it missed its tolerance."""
    try:
        return compute()
    except ToleranceError as error:
        return error.result


def report_warnings(warnings: list[str]) -> None:
    for warning in warnings:
        say(f"warning: {warning}", is_aside=True)


def report_misses(study: Study) -> int:
    """Returns the exit status."""
    for miss in study.misses:
        say(f"error: {miss}", is_aside=True)
    return ToleranceError.exit_status if study.misses else 0
