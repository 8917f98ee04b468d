"""Tables, and numbers with only the digits that are sure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

_DIGITS = 7  # about what the default tolerance of 1e-8 leaves sure
_FEW_DIGITS = 4  # with no more sure digits than this, the error is shown beside the value
_NO_ERROR = 1e-290  # a 0 with a smaller error has only the allowance for underflow
_ROUNDED_UP = 1.04  # an error is widened by about as much as rounding it to two digits could take away


@dataclass(frozen=True)
class Figure:
    """A computed value with its absolute error, to be shown with at most `digits` digits."""

    value: float
    error: float = 0.0
    digits: int = _DIGITS

    def __str__(self) -> str:
        value = self.value
        error = self.error
        if math.isnan(value):
            return "?" if math.isinf(error) else "undefined"
        if not math.isfinite(error):
            return f"{plain(value, 2)} ?"
        if math.isinf(value) or error == 0 or (value == 0 and error < _NO_ERROR):
            return plain(value, self.digits)
        if error == value:
            return f"< {plain(error, 2)}"
        if error >= abs(value):
            return f"{plain(value, 1)} ± {plain(error, 1)}"
        sure = _exponent(value) - _exponent(error)
        if sure <= _FEW_DIGITS:
            return f"{plain(value, sure + 1, padded=True)} ± {plain(error * _ROUNDED_UP, 2)}"
        last_place = 10.0 ** (_exponent(error) + 1)
        if 2 * error > last_place:
            sure -= 1
        return plain(value, min(self.digits, sure))


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


Cell = str | int | float | Figure | None


def short_exponent(numeral: str) -> str:
    """1e-06 as 1e-6, and 1e+06 as 1e6."""
    return numeral.replace("e+0", "e").replace("e+", "e").replace("e-0", "e-")


def plain(value: float, digits: int = _DIGITS, padded: bool = False) -> str:
    """The value to so many significant digits. `padded` keeps trailing zeros."""
    value = value + 0.0  # never -0
    numeral = f"{value:#.{digits}g}" if padded else f"{value:.{digits}g}"
    return short_exponent(numeral.replace(".e", "e").removesuffix("."))


def shown(cell: Cell) -> str:
    """For people."""
    if cell is None:
        return ""
    if isinstance(cell, float):
        return "undefined" if math.isnan(cell) else plain(cell)
    return str(cell)


def bare(cell: Cell) -> str | int | float | None:
    """For files that programs read: every digit, and None for no value."""
    value = cell.value if isinstance(cell, Figure) else cell
    if not isinstance(value, float):
        return value
    return None if math.isnan(value) else float(value)


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]  # empty for a list of names and values
    rows: Sequence[Sequence[Cell]]

    @property
    def all_rows(self) -> list[Sequence[Cell]]:
        """The header, if there is one, and then the rows."""
        return [self.header, *self.rows] if self.header else list(self.rows)

    def without_empty_columns(self) -> Table:
        kept = [k for k in range(len(self.header)) if self._is_filled(k)]
        header = [self.header[k] for k in kept]
        rows = [[row[k] for k in kept] for row in self.rows]
        return Table(self.title, header, rows)

    def _is_filled(self, column: int) -> bool:
        return any(row[column] not in ("", None) for row in self.rows)


# A paragraph, or a table.
Block = str | Table
