"""The variants of a sweep: every combination of some values, for each scenario of a list or a spreadsheet."""

from __future__ import annotations

import math
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import NamedTuple

from asna.data.sheets import Sheet, read_sheet
from asna.language.template import Setting, is_list
from asna.model.names import known_parameter
from asna.runtime.errors import ModelError, UsageError
from asna.studies.study import File

Level = bool | int | float | str  # a setting that JSON can hold
Variant = dict[str, Level]
Levels = dict[str, list[Level | None]]  # by parameter; None where a scenario does not set it
Scenarios = File | Sequence[Mapping[str, Setting]]

MOST_VARIANTS = 1_000_000  # a stated limit
_LARGEST_INTEGER = 1e15  # doubles hold every integer below this
_LABEL_HEADINGS = ("name", "scenario", "variant", "label", "назва", "сценарій", "варіант")


class Variants(NamedTuple):
    settings: list[Variant]
    labels: list[str]  # the name of each one's scenario; empty unless the scenarios are named
    warnings: list[str]


def variants_of(vary: Mapping[str, Iterable[Setting]], scenarios: Scenarios | None, known: list[str]) -> Variants:
    """The last parameter changes fastest. `known` are the names of the model's parameters."""
    if not vary and scenarios is None:
        raise UsageError("say what to vary, as in --vary m=1,2,3, or give a file of --scenarios")
    if isinstance(scenarios, str | os.PathLike):
        rows = _read_scenarios(Path(scenarios), known)
    elif scenarios is not None and not _are_dicts(scenarios):
        raise UsageError("give the scenarios as a file or a list of dicts; of a DataFrame, to_dict('records')")
    else:
        rows = Variants([_variant_of(scenario) for scenario in scenarios or [{}]], [], [])
    levels = {name: _levels_of(name, values) for name, values in vary.items()}
    combinations = math.prod(map(len, levels.values()))
    if not 0 < combinations * len(rows.settings) <= MOST_VARIANTS:
        raise UsageError(f"a sweep has between 1 and {MOST_VARIANTS:,} variants")

    settings = []
    for scenario in rows.settings:
        for combination in product(*levels.values()):
            settings.append(scenario | dict(zip(levels, combination, strict=True)))
    for name in names_in(settings):
        known_parameter(name, known)
    labels = [label for label in rows.labels for _ in range(combinations)]
    return Variants(settings, labels, rows.warnings)


def _are_dicts(scenarios: object) -> bool:
    """An iterator can be read only once, so it is trusted."""
    if isinstance(scenarios, Iterator):
        return True
    return isinstance(scenarios, Iterable) and all(hasattr(scenario, "items") for scenario in scenarios)


def names_in(variants: list[Variant]) -> list[str]:
    """Those of the parameters that any of them sets."""
    return list(dict.fromkeys(name for variant in variants for name in variant))


def _variant_of(scenario: Mapping[str, Setting]) -> Variant:
    return {name: _level_of(value) for name, value in scenario.items()}


def _levels_of(name: str, values: Iterable[Setting]) -> list[Level]:
    if isinstance(values, str) or not isinstance(values, Iterable):  # "12" would be 1 and 2
        raise UsageError(f"give a list of the values of {name}, and not {values!r}")
    return list(map(_level_of, islice(values, MOST_VARIANTS + 1)))  # enough for an endless one to be refused


def _level_of(value: Setting) -> Level:
    if isinstance(value, str | bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if is_list(value):
        return f"[{', '.join(str(_level_of(member)) for member in value)}]"
    try:
        return float(value)  # type: ignore[arg-type]
    except TypeError:
        raise UsageError(f"a value is a number or an expression, and not {value!r}") from None


def _read_scenarios(path: Path, known: list[str]) -> Variants:
    sheet = read_sheet(path)
    if not sheet.has_header or not sheet.rows:
        cause = f"{path} needs a header that names parameters, and a row for each scenario"
        raise ModelError.at(None, cause, "add them")
    label_column = _label_column(sheet, known)
    try:
        columns = _parameter_columns(sheet, known, label_column)
    except UsageError as error:
        raise ModelError.at(None, f"{path}: {error}", "name each column after a parameter, or 'scenario'") from None

    settings = []
    labels = []
    for row in range(len(sheet.rows)):
        settings.append({name: _level_in(sheet, row, column) for column, name in columns.items()})
        if label_column is not None:
            labels.append(str(sheet.cell(row, label_column)))
    sheet.raise_problems()
    return Variants(settings, labels, sheet.warnings)


def _label_column(sheet: Sheet, known: list[str]) -> int | None:
    for column, name in enumerate(sheet.names):
        if name.casefold() in _LABEL_HEADINGS and name not in known:
            return column
    return None


def _parameter_columns(sheet: Sheet, known: list[str], label_column: int | None) -> dict[int, str]:
    """Their headings, by position. A column with no heading and no value is passed over."""
    columns = {}
    for column, name in enumerate(sheet.names):
        if column != label_column and (name or set(sheet.column(column)) != {""}):
            known_parameter(name, known)
            position = sheet.position(name)  # refuses a repeated heading
            columns[position] = name
    return columns


def _level_in(sheet: Sheet, row: int, column: int) -> Level:
    """What is no number is an expression of the model language."""
    cell = sheet.cell(row, column)
    value = sheet.value(cell, column)
    if cell == "":
        sheet.complain(row, column, "gives no value", "fill it in")
    if value is None:
        return cell
    if value % 1 == 0 and abs(value) < _LARGEST_INTEGER:
        return int(value)
    return value
