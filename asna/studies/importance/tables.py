"""The tables and the JSON of `importance`."""

from __future__ import annotations

from dataclasses import replace

from asna.output.findings import Data, Findings
from asna.output.tables import Block, Cell, Table
from asna.solvers.estimate import Estimate, methods_of
from asna.solvers.method import kind_of
from asna.studies.display import figure_at, time_heading, title_of
from asna.studies.importance.compute import Ranking
from asna.studies.importance.measures import HEADINGS, Measures, RatedPart

_MOST_ROWS = 30  # of a table for people
_LEGEND = (
    "Birnbaum is P(top | down) − P(top | up), and Fussell–Vesely is 1 − P(top | up) / P(top). The risk achievement "
    "worth, RAW, is P(top | down) / P(top), and the risk reduction worth, RRW, is P(top) / P(top | up)."
)


class ImportanceFindings(Findings):
    def __init__(self, found: Ranking) -> None:
        super().__init__(title_of(found.automaton), found.warnings, found.misses)
        self._found = found

    def blocks(self) -> list[Block]:
        found = self._found
        noun = "event" if found.automaton.tree else "part"
        blocks: list[Block] = []
        for k in range(len(found.times)):
            rows = [self._row(part, k) for part in found.ranked_at(k)[:_MOST_ROWS]]
            blocks.append(Table(heading_of(found, k), [noun, "down at", *HEADINGS], rows).without_empty_columns())
        if len(found.parts) > _MOST_ROWS:
            blocks.append(f"These are the first {_MOST_ROWS} of {len(found.parts):,} {noun}s. CSV and JSON hold all.")
        blocks.append(_LEGEND)
        if found.why_solved_again:
            blocks.append(
                "The model was solved again for each event, with the event impossible (up), and with it failed from "
                f"the start and for good (down), since {found.why_solved_again}."
            )
        return blocks

    def _row(self, part: RatedPart, k: int) -> list[Cell]:
        figures = [figure_at(replace(self._found.top, estimate=own), k) for own in part.measures]
        return [part.name, part.failed, *figures]

    def sheets(self) -> list[Table]:
        found = self._found
        rows: list[list[Cell]] = []
        for k, time in enumerate(found.times.tolist()):
            for part in found.ranked_at(k):
                estimates = [*part.measures, found.top.estimate]
                values = [float(own.value[k]) for own in estimates]
                errors = [float(own.error[k]) for own in estimates]
                rows.append([time, part.name, *values, *errors])
        names = [*Measures._fields, "top"]
        return [Table("Importance", ["time", "part", *names, *(f"{name} error" for name in names)], rows)]

    def data(self) -> dict[str, Data]:
        found = self._found
        top = found.top.estimate
        estimates: list[Estimate] = [top, *(own for part in found.parts for own in part.measures)]
        return {
            "times": found.times,
            "when": found.when,
            "method": "solving again" if found.why_solved_again else "decision diagram",
            "top": {"values": top.value, "errors": top.error},
            "importance": {part.name: _data_of(part.measures) for part in found.parts},
            "ranked_at": float(found.times[found.moment]),
            "error_kind": kind_of(methods_of(*estimates)),
            "tolerance": found.top.tolerance,
        }


def heading_of(found: Ranking, k: int) -> str:
    subject = f"P({found.when})" if found.when else "P(top)"
    return f"{subject} = {figure_at(found.top, k)}, {time_heading(found.times[k])}"


def _data_of(measures: Measures) -> Data:
    by_name: dict[str, Estimate] = measures._asdict()
    values: dict[str, Data] = {name: own.value for name, own in by_name.items()}
    return values | {"errors": {name: own.error for name, own in by_name.items()}}
