"""A column of a table as a list of numbers.

Its members are known by their positions, and two columns of a table must stay in step. So a gap is an error, where
among observed durations it is left out, and a row is a total only if the whole table says so.
"""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from asna.data.cells import amount_in, is_amount, is_missing, is_number
from asna.data.choices import Choices
from asna.data.labels import label_in
from asna.data.sheets import Sheet, read_sheet
from asna.data.totals import is_summary_of
from asna.data.units import Fault, Numbers, read_numbers, stated_unit, unit_column, unit_in_cell
from asna.runtime import limits
from asna.runtime.errors import ModelError

_PER_CENT = 100
_FEWEST_ABOVE_A_SUM = 3  # rows: that 1 and 2 are followed by 3 is no sign


def read_list(path: Path, choices: Choices) -> tuple[list[float], list[str]]:
    """With warnings on how it was read."""
    sheet = read_sheet(path, choices)
    column = _chosen_column(sheet, choices.column)
    rows = list(range(len(sheet.rows)))
    unit = stated_unit(sheet.names[column]) if sheet.has_header else ""
    if _has_row_of_units(sheet):
        sheet.warn(f"{sheet.row_list([0])} is read as the units of the columns")
        unit = unit_in_cell(sheet.cell(rows.pop(0), column))
    rows = _without_footer(sheet, rows)
    if not 0 < len(rows) <= limits.LIST_MEMBERS:
        cause = f"{sheet.name} has {len(rows):,} rows of numbers"
        raise ModelError.at(None, cause, f"a list has from 1 to {limits.LIST_MEMBERS:,} members")
    _refuse_empty_lines(sheet, rows)
    numbers = _numbers(sheet, column, rows, unit)
    for row in rows:
        if is_missing(sheet.cell(row, column)):
            sheet.complain(row, column, "gives no value", "fill it in, or remove the row")
        elif row in numbers.censored:
            sheet.complain(row, column, "is not a number", "correct it, or remove the row")
        elif fault := numbers.faults.get(row):
            sheet.complain(row, column, fault.cause, fault.remedy)
    sheet.raise_problems()
    return [numbers.values[row] for row in rows], sheet.warnings


def _chosen_column(sheet: Sheet, name: str | None) -> int:
    if name is not None:
        return sheet.position(name)
    if len(sheet.names) > 1:
        cause = f"{sheet.name} has several columns: {', '.join(map(sheet.title_of, range(len(sheet.names))))}"
        raise ModelError.at(None, cause, 'name one, as in column("parts.csv", "header")')
    return 0


def _has_row_of_units(sheet: Sheet) -> bool:
    cells = sheet.rows[0].cells if sheet.has_header and sheet.rows else []
    return not any(map(is_amount, cells)) and any(map(unit_in_cell, cells))


def _without_footer(sheet: Sheet, rows: list[int]) -> list[int]:
    """A row below all others is left out if it is a note, or if its label and its numbers make it a summary."""
    kept = list(rows)
    while len(kept) > 1 and _is_note(sheet, kept[-1]):
        kept.pop()
    body = list(kept)
    while body and label_in(sheet.rows[body[-1]].cells):
        body.pop()
    if body and any(_sums_up(sheet, body, row) for row in kept[len(body) :]):
        kept = body
    if len(kept) < len(rows):
        sheet.warn(f"a total or a note is no member of a list, and is left out: {sheet.row_list(rows[len(kept) :])}")
    for row in kept:
        if (label := label_in(sheet.rows[row].cells)) and label.is_total:
            cause = f"{sheet.name}: {sheet.row_list([row])} is labelled '{label.text}', but is no total of the table"
            raise ModelError.at(None, cause, "remove it if it is a subtotal, and rename it if it is a member")
    if len(kept) > _FEWEST_ABOVE_A_SUM and _sums_up(sheet, kept[:-1], kept[-1], is_labelled=False):
        sheet.warn(f"{sheet.row_list(kept[-1:])} is just the sum of the rows above; remove it if it is their total")
    return kept


def _is_note(sheet: Sheet, row: int) -> bool:
    """Words alone, which a blank line sets off."""
    filled = [cell for cell in sheet.rows[row].cells if cell != ""]
    return len(filled) == 1 and not is_amount(filled[0]) and sheet.rows[row].number > sheet.rows[row - 1].number + 1


def _sums_up(sheet: Sheet, body: list[int], row: int, is_labelled: bool = True) -> bool:
    """Whether it does so in some column."""
    aside = replace(sheet, warnings=[], choices=None)  # how other columns are read is of no concern to the user
    for column in range(len(sheet.names)):
        cells = [sheet.cell(own, column) for own in (*body, row)]
        if all(map(is_number, cells)):
            *above, last = (aside.value(cell, column) or 0.0 for cell in cells)
            if is_summary_of(last, above, is_labelled):
                return True
    return False


def _refuse_empty_lines(sheet: Sheet, rows: list[int]) -> None:
    """With one column, an empty cell is an empty line."""
    numbers = [sheet.rows[row].number for row in rows]
    gaps = sorted({*range(numbers[0], numbers[-1])} - {*numbers})
    if len(sheet.names) == 1 and 0 < len(gaps) < len(numbers) - 1:  # a blank after every line is a way of saving
        raise ModelError.at(None, f"{sheet.name}: row {gaps[0]} gives no value", "fill it in, or remove the row")


def _numbers(sheet: Sheet, column: int, rows: list[int], unit: str) -> Numbers:
    """Of any sign. Durations may have units, as they may in `data(…)`."""
    cells = {row: sheet.cell(row, column) for row in rows}
    units_in = unit_column(sheet, rows, taken=[other for other in range(len(sheet.names)) if other != column + 1])
    if units_in is not None or any(amount.unit for amount in map(amount_in, cells.values()) if amount):
        return read_numbers(sheet, column, rows, unit, units_in)
    numbers = Numbers()
    for row, cell in cells.items():
        is_share = isinstance(cell, str) and cell.endswith("%")
        value = sheet.value(str(cell).removesuffix("%").strip() if is_share else cell, column)
        if value is None or not math.isfinite(value):
            numbers.faults[row] = Fault("is not a number")
        else:
            numbers.values[row] = float(f"{value / _PER_CENT:.15g}") if is_share else value
    return numbers
