"""What a front end needs beside the public names: limits, progress, models yet unchecked, and checks on files.

Importing this module loads no heavy library, so that help and usage errors come at once.
"""

from __future__ import annotations

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from asna.data.choices import DECIMAL_MARKS, FAMILIES
from asna.model.names import known_parameter
from asna.output.files import check_writable, suffix_of, write_file
from asna.runtime import limits
from asna.runtime.errors import UsageError
from asna.runtime.inputs import guarded
from asna.runtime.progress import listening

if TYPE_CHECKING:
    from asna.api.model import Model

__all__ = [
    "DECIMAL_MARKS",
    "DEFAULT_BUDGET",
    "DEFAULT_MAX_STATES",
    "DEFAULT_SAMPLES",
    "FAMILIES",
    "MOST_TIMES",
    "Changes",
    "check_graph_name",
    "check_plot_name",
    "check_table_name",
    "check_targets",
    "converted_files",
    "guarded",
    "listening",
    "open_models",
    "warnings_of",
    "write_file",
]

DEFAULT_BUDGET = limits.SIMULATED_EVENTS
DEFAULT_MAX_STATES = limits.STATES
DEFAULT_SAMPLES = limits.SAMPLES
MOST_TIMES = limits.TIMES


@dataclass(frozen=True)
class Changes:
    """What a call changes in its models. The values are expressions of the model language."""

    parameters: Mapping[str, str]
    start: Mapping[str, str]
    indicators: Mapping[str, str]


def open_models(
    paths: Sequence[Path], changes: Changes, props: Path | None, only: Collection[str] | None
) -> list[Model]:
    """Each takes those of the parameters that it has. `only` names the properties to read.

    Unlike `asna.load`, it leaves their errors to their first use, since a sweep may be what sets their open constants.
    """
    from asna.api.loading import read_template
    from asna.api.model import Model

    templates = [read_template(path, props, only) for path in paths]
    known = list(dict.fromkeys(name for template in templates for name in template.parameter_names))
    parameters = {known_parameter(name, known): value for name, value in changes.parameters.items()}
    models = []
    for template in templates:
        own = {name: value for name, value in parameters.items() if name.partition("[")[0] in template.parameter_names}
        changed = template.with_parameters(own).with_start(changes.start).with_indicators(changes.indicators)
        models.append(Model(changed))
    return models


def warnings_of(model: Model) -> list[str]:
    """On how its text, options and data were read, for a command whose result holds no warnings."""
    return list(model._analysis.automaton.warnings)


# The checks below raise `UsageError`. They let a front end refuse a call before any work is done.


def check_targets(*targets: Path | None) -> None:
    """Each can be written, and no two are one file. Within `guarded`, to read one of them later is refused."""
    places = set()
    for target in filter(None, targets):
        check_writable(target)
        place = os.path.realpath(target)
        if place in places:
            raise UsageError(f"{target} would be written twice; give each output a name of its own")
        places.add(place)


def check_table_name(path: Path) -> None:
    """For `Study.save`."""
    from asna.output.findings import file_format

    file_format(path)


def check_plot_name(path: Path) -> None:
    """For `Study.plot`."""
    from asna.output.plots import FORMATS

    suffix_of(path, FORMATS)


def check_graph_name(path: Path) -> None:
    """For `Graph.draw`."""
    from asna.studies.graph.plot import FORMATS

    suffix_of(path, FORMATS)


def converted_files(path: Path) -> list[Path]:
    """Those that `Model.convert` writes for this name."""
    from asna.output.export.conversion import files_of

    return files_of(path)
