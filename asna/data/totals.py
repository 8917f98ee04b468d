"""Finds the rows that sum up others: totals, subtotals and averages.

A label alone misleads, as "total" may be a kind of failure and "Max" a fitter. A sum alone may be chance. So a row is
left out when two signs agree, and is kept with a warning when there is only one.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from asna.data.cells import Cell
from asna.data.labels import Label, label_in
from asna.data.sheets import SAMPLE_ROWS, Sheet
from asna.data.subtotals import subtotals_in
from asna.data.units import Numbers

# Relative. The cells may be shown rounded, and an average often is, to two or three digits.
_LABELLED_TOLERANCE = 0.02
_UNLABELLED_TOLERANCE = 1e-3
_FEWEST_FOR_A_REMARK = 3  # durations above a sum: that 1 and 2 are followed by 3 is no sign
_FEWEST_FOR_A_PROOF = 5  # that the last of six durations is just the sum of the others hardly ever happens by chance
_FEWEST_GROUPS_FOR_A_PROOF = 4  # and nor does this, even with small whole numbers
_LONGEST_FOOTER = 12  # rows


class _Summaries(NamedTuple):
    total: float
    mean: float
    size: float
    median: float
    least: float
    greatest: float
    deviation: float

    @classmethod
    def of(cls, values: list[float]) -> _Summaries:
        own = np.array(values)
        deviation = own.std(ddof=1) if len(own) > 1 else math.nan
        return cls(own.sum(), own.mean(), len(own), np.median(own), own.min(), own.max(), deviation)


def summary_rows(sheet: Sheet, column: int, numbers: Numbers) -> set[int]:
    """Of the rows that have a value or a fault in this column. It tells the sheet of them."""
    rows = sorted([*numbers.values, *numbers.faults])
    labels = {row: label for row in rows if (label := label_in(sheet.rows[row].cells))}
    has_groups = sum(label.is_total for label in labels.values()) > 1
    found = set() if has_groups else _subtotals(sheet, column, numbers.values, has_total=False)
    if not has_groups and not found:
        found = _footer(sheet, column, numbers.values, labels)
    other_labels = {row: label for row, label in labels.items() if row not in found}
    by_label = _labelled([row for row in rows if row not in found], other_labels, numbers.values)
    if by_label:
        rest = {row: value for row, value in numbers.values.items() if row not in found and row not in by_label}
        found |= by_label | _subtotals(sheet, column, rest, has_total=True)
    _remark_on_labels(sheet, labels, found)
    if found:
        sheet.warn(f"a total or another summary is no observation, and is left out: {sheet.row_list(found)}")
    return found


def is_summary_of(value: float, values: list[float], is_labelled: bool) -> bool:
    """With no label only the sum counts, and it must be closer."""
    summaries = _Summaries.of(values)
    if is_labelled:
        return _is_among(value, summaries, _LABELLED_TOLERANCE)
    return value != 0 and _is_among(value, [summaries.total], _UNLABELLED_TOLERANCE)


def _labelled(rows: list[int], labels: dict[int, Label], values: dict[int, float]) -> set[int]:
    """A label is believed if most rows that bear it do sum up others."""
    plain = [row for row in rows if row not in labels and row in values]
    if not labels or not plain:
        return set()
    everything = _Summaries.of([values[row] for row in plain])
    of_groups = _group_sums(rows, labels, values)
    largest = max(values[row] for row in plain)

    def is_summary(row: int) -> bool:
        is_below_all = row > plain[-1]
        if row not in values:  # such as a formula that was never calculated
            return is_below_all or labels[row].is_total
        if labels[row].is_total:
            is_stale_total = is_below_all and values[row] >= largest
            return is_stale_total or _is_among(values[row], [everything.total, *of_groups[row]], _LABELLED_TOLERANCE)
        is_outside = is_below_all or row < plain[0]
        return is_outside and _is_among(values[row], everything, _LABELLED_TOLERANCE)

    found: set[int] = set()
    for bearers in _by_label(labels).values():
        summaries = list(filter(is_summary, bearers))
        if 2 * len(summaries) > len(bearers):
            found.update(summaries)
    # What stands with a summary below all the data is one too, whatever it computes.
    below_all = {row for row in labels if row > plain[-1]}
    return found | below_all if found & below_all else found


def _by_label(labels: dict[int, Label]) -> dict[Label, list[int]]:
    bearers = defaultdict(list)
    for row, label in labels.items():
        bearers[label].append(row)
    return bearers


def _group_sums(rows: list[int], labels: dict[int, Label], values: dict[int, float]) -> dict[int, list[float]]:
    """For each labelled row, the sums of the runs of plain rows above it and below it."""
    sums = defaultdict(list)
    for direction in (rows, rows[::-1]):
        run = 0.0
        for row in direction:
            if row in labels:
                sums[row].append(run)
                run = 0.0
            else:
                run += values.get(row, 0.0)
    return sums


def _is_among(value: float, candidates: Iterable[float], tolerance: float) -> bool:
    return any(math.isclose(value, candidate, rel_tol=tolerance) for candidate in candidates)


def _remark_on_labels(sheet: Sheet, labels: dict[int, Label], found: set[int]) -> None:
    kept = [row for row in labels if row not in found and (labels[row].is_total or row == len(sheet.rows) - 1)]
    if kept:
        label = labels[kept[0]].text
        sheet.warn(f"in spite of '{label}', what sums up no others is taken as observed: {sheet.row_list(kept)}")


def _subtotals(sheet: Sheet, column: int, values: dict[int, float], has_total: bool) -> set[int]:
    """Under no label, or an unknown one. `has_total` says that a labelled total was found beside them."""
    rows = list(values)
    sums = subtotals_in(list(values.values()))
    if sums is None:
        return set()
    found = {rows[position] for position in sums.positions}
    data = [row for row in rows if row not in found]
    is_sure = has_total or sums.has_grand_total or len(found) >= _FEWEST_GROUPS_FOR_A_PROOF
    if is_sure or all(_is_unlike(sheet, column, data, row) for row in found):
        return found
    sheet.warn(f"{sheet.row_list(found)} are just the sums of the rows beside them; remove them if they are subtotals")
    return set()


def _footer(sheet: Sheet, column: int, values: dict[int, float], labels: dict[int, Label]) -> set[int]:
    """The rows from a summary of all above it to the end, but for any that may be data."""
    rows = list(values)
    for start in range(max(len(rows) - _LONGEST_FOOTER, 2), len(rows)):
        data = rows[:start]
        first, *below = rows[start:]
        summaries = _Summaries.of([values[row] for row in data])
        is_sum = _is_among(values[first], [summaries.total], _UNLABELLED_TOLERANCE)
        has_mean_below = any(_is_among(values[row], [summaries.mean], _UNLABELLED_TOLERANCE) for row in below)
        is_usual_summary = _is_among(values[first], summaries[:3], _UNLABELLED_TOLERANCE)
        are_all_summaries = all(_is_among(values[row], summaries, _LABELLED_TOLERANCE) for row in below)
        if (
            _is_as_labelled(values[first], labels.get(first), summaries)
            or (is_usual_summary and are_all_summaries and _stands_apart(sheet, column, data, first))
            or (is_sum and are_all_summaries and (has_mean_below or len(data) >= _FEWEST_FOR_A_PROOF))
        ):
            others = [row for row in below if row not in labels and not _is_unlike(sheet, column, data, row)]
            kept = [] if all(_is_among(values[row], summaries, _LABELLED_TOLERANCE) for row in others) else others
            if kept:
                sheet.warn(f"what stands below a summary is taken as observed: {sheet.row_list(kept)}")
            return {first, *below} - {*kept}
        if is_sum and are_all_summaries and len(data) >= _FEWEST_FOR_A_REMARK:
            sheet.warn(f"{sheet.row_list([first])} is just the sum of the rows above; remove it if it is their total")
    return set()


def _is_as_labelled(value: float, label: Label | None, summaries: _Summaries) -> bool:
    if label is None or label.kind == "other":
        return False
    return _is_among(value, [summaries.total if label.is_total else summaries.mean], _LABELLED_TOLERANCE)


def _stands_apart(sheet: Sheet, column: int, data: list[int], row: int) -> bool:
    """Whether it follows the only blank line, or is unlike the data."""
    first = sheet.rows[0].number
    has_no_blank_above = sheet.rows[row - 1].number == first + row - 1
    return (has_no_blank_above and sheet.rows[row].number > first + row) or _is_unlike(sheet, column, data, row)


def _is_unlike(sheet: Sheet, column: int, data: list[int], row: int) -> bool:
    """Whether it has a cell of another kind than all the data have in that column."""
    for other in range(len(sheet.names)):
        kinds = {_kind(sheet.cell(above, other)) for above in data[:SAMPLE_ROWS]}
        if other != column and len(kinds) == 1 and _kind(sheet.cell(row, other)) not in kinds:
            return True
    return False


def _kind(cell: Cell) -> str:
    text = str(cell)
    if any(map(str.isdigit, text)):
        return "digits"
    return {0: "empty", 1: "letter"}.get(len(text), "words")
