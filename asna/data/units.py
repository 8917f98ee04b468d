"""The durations in a column as numbers in one unit, which is the column's own wherever that is known."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import islice

from asna.data import words
from asna.data.cells import CLOCK, COMPOUND, HOURS, Amount, Cell, amount_in, unit_name, word_in
from asna.data.sheets import SAMPLE_ROWS, Sheet
from asna.runtime.errors import ModelError

# The cube of a number in this range is still a double.
_LEAST_NUMBER = 1e-100
_GREATEST_NUMBER = 1e100

_BRACKETED = re.compile(r"\(([^\W\d][^)]*)\)|\[([^\W\d][^\]]*)\]")
_UNIT_AT_END = re.compile(r"(?:^|[\s(\[,_/])([^\W\d_]+)\.?[)\]]?$")  # "hours", "time, h", "time_h", "time (h)"
_CLOCK_FORMAT = re.compile(r"\b(?P<first>\[?h{1,2}\]?|m{1,2}|г{1,2}|ч{1,2}):(m|s|х|м)")
_UNREAD_FORMAT = re.compile(r"\b(d{1,2}[: ]h{1,2}(:mm)?|h{1,2}[.,]?mm)\b")  # these would pass for h:mm, or for decimals
_SUSPENDED = re.compile(r"[0-9]\s*S$")
_MINUTES_AND_SECONDS = "m:ss"
_CORRECT_IT = "correct it, or remove the row"


@dataclass(frozen=True)
class Fault:
    """Why a cell gives no number."""

    cause: str
    remedy: str = _CORRECT_IT


@dataclass
class Numbers:
    """By row. A row has a value or a fault."""

    values: dict[int, float] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)
    censored: set[int] = field(default_factory=set)  # marked so in the cell itself
    unit: str = ""


def stated_unit(text: str) -> str:
    """The unit that a heading ends in, or nothing."""
    text = word_in(text)
    if clock := _CLOCK_FORMAT.search(text):
        return _MINUTES_AND_SECONDS if clock["first"].startswith("m") else "hours"
    last = _UNIT_AT_END.search(text)
    unit = unit_name(last[1]) if last else ""
    return unit if unit in HOURS or unit in words.OTHER_UNITS else ""


def unit_in_cell(cell: Cell) -> str:
    """That of a cell in a row of units, such as h or [min]; nothing if it is no such cell."""
    if isinstance(cell, float) or any(map(str.isdigit, cell)):
        return ""
    if bracketed := _BRACKETED.fullmatch(cell):
        return stated_unit(cell) or bracketed[1] or bracketed[2]
    return stated_unit(cell)


def unit_column(sheet: Sheet, rows: Collection[int], taken: Collection[int | None]) -> int | None:
    """The one that gives the unit of each duration, as in 2;H and 30;MIN."""
    found = [column for column in range(len(sheet.names)) if column not in taken and _holds_units(sheet, rows, column)]
    if len(found) > 1:
        cause = f"{sheet.name} has several columns of units: {', '.join(map(sheet.title_of, found))}"
        raise ModelError.at(None, cause, "remove those that do not belong to the durations")
    return found[0] if found else None


def _holds_units(sheet: Sheet, rows: Collection[int], column: int) -> bool:
    values = [word_in(sheet.cell(row, column)).removesuffix(".") for row in islice(rows, SAMPLE_ROWS)]
    units = [value for value in values if unit_name(value) in HOURS]
    if 2 * len(units) <= len(values) or all(len(unit) == 1 and unit != "h" for unit in units):  # S or D may be anything
        return False
    has_only_units = {*values} - words.MISSING == {*units}
    return has_only_units or len({*map(unit_name, units)}) > 1 or word_in(sheet.names[column]) in words.UNIT


def read_numbers(
    sheet: Sheet, column: int, rows: Iterable[int], stated: str = "", units_in: int | None = None
) -> Numbers:
    """`stated` is the unit that stands above the cells, and `units_in` the column of those beside them."""
    numbers = Numbers()
    name = word_in(sheet.names[column])
    if unread := _UNREAD_FORMAT.search(name):
        cause = f"{sheet.name}: the column {sheet.title_of(column)} is written as {unread[0]}, which is not read"
        raise ModelError.at(None, cause, "write the durations as h:mm or as decimal numbers, and head them so")
    amounts = {}
    for row in rows:
        amount = _amount(sheet, row, column, units_in, is_clock=bool(_CLOCK_FORMAT.search(name)))
        if isinstance(amount, Fault):
            numbers.faults[row] = amount
        else:
            amounts[row] = amount
    if any(amount.unit in (COMPOUND, "hours") for amount in amounts.values()):  # then m is no month and no metre
        amounts = {row: own._replace(unit="minutes") if own.unit == "m" else own for row, own in amounts.items()}

    units = Counter(amount.unit for amount in amounts.values() if amount.number)
    numbers.unit = _common_unit(units, stated)
    for row, amount in amounts.items():
        factor = _factor(amount.unit, stated, numbers.unit) if amount.number else 1.0
        if stated == _MINUTES_AND_SECONDS and str(sheet.cell(row, column)).count(":") > 1:
            factor = 60.0  # it has hours too
        if isinstance(factor, Fault):
            numbers.faults[row] = factor
            continue
        numbers.values[row] = float(amount.number) * factor
        if amount.is_censored:
            numbers.censored.add(row)
    if remark := _remark(units, stated, numbers.unit):
        sheet.warn(f"in the column {sheet.title_of(column)}, {remark}")
    return numbers


def _amount(sheet: Sheet, row: int, column: int, units_in: int | None, is_clock: bool) -> Amount | Fault:
    """With its number read. `is_clock` says that the heading promises h:mm or m:ss."""
    cell = sheet.cell(row, column)
    amount = amount_in(cell)
    value = sheet.value(amount.number, column) if amount else None
    if amount is None or value is None:
        return Fault("is not a number")
    if value != 0 and not _LEAST_NUMBER < value < _GREATEST_NUMBER:
        return Fault("is negative" if value < 0 else "is outside 1e-100..1e100")
    if amount.unit == "seconds" and _SUSPENDED.search(str(cell)):
        return Fault("could be seconds, or a suspension", "write a small s for seconds, or + for a suspension")
    if is_clock and not amount.unit and not value.is_integer():
        return Fault("has no colon, though its heading has", "write it as the heading says, or change the heading")
    beside = "" if units_in is None else word_in(sheet.cell(row, units_in)).removesuffix(".")
    if amount.unit or beside in words.MISSING:
        return amount._replace(number=value)
    return Amount(value, unit_name(beside), amount.is_censored)


def _common_unit(units: Counter[str], stated: str) -> str:
    """The one that all cells have; or else the stated one; or else hours, or that of most cells."""
    if stated == _MINUTES_AND_SECONDS:
        return "minutes"
    usual = max(units, key=lambda unit: units[unit], default="")
    if len(units) == 1 and usual not in ("", CLOCK, COMPOUND):
        return usual
    if stated:
        return stated
    is_mixed = usual in HOURS and len(units.keys() & {*HOURS, CLOCK, COMPOUND}) > 1
    return "hours" if is_mixed or usual in (CLOCK, COMPOUND) else usual


def _factor(unit: str, stated: str, common: str) -> float | Fault:
    """What turns a number in this unit into one in the common unit."""
    if unit == common or (not unit and stated):
        return 1.0
    if not unit:
        return Fault(f"has no unit, while others are in {common}", "write its unit, or name it in the heading")
    if unit == CLOCK and stated == _MINUTES_AND_SECONDS:
        return 1.0  # sixtieths are sixtieths
    if unit == CLOCK and common != "hours" and common:
        return Fault(f"could be h:mm or m:ss, in a column of {common}", "put (h:mm) or (mm:ss) in the heading")
    unit = "hours" if unit in (CLOCK, COMPOUND) else unit
    if unit in HOURS and common in HOURS:
        return HOURS[unit] / HOURS[common]
    others = f"others are in {common}" if common else "others have none"
    return Fault(f"is not a number in the column's unit: {others}", "give all durations in one unit")


def _remark(units: Counter[str], stated: str, common: str) -> str:
    """On anything but plain numbers."""
    written = [unit for unit in units if unit]
    if not written or not common:
        return ""
    if stated == _MINUTES_AND_SECONDS:
        return "m:ss is read as minutes"
    if written == [CLOCK]:
        return "h:mm and h:mm:ss are read as hours"
    if written == [common]:
        return f"the unit in the cells is {common}; what is read from them is in {common} too"
    may_have_days = {*written, common} & {"days", "weeks", COMPOUND}
    return f"all durations are converted to {common}" + (", with a day as 24 hours" if may_have_days else "")
