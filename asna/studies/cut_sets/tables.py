"""The tables and the JSON of `cutsets`."""

from __future__ import annotations

from functools import reduce
from itertools import groupby
from operator import add

from asna.evaluation.solution import Series
from asna.output.findings import Data, Findings
from asna.output.tables import Block, Cell, Figure, Table
from asna.solvers.estimate import Estimate
from asna.studies.cut_sets.compute import Census, RatedSet, RatedSets
from asna.studies.display import as_written, counted, figure_at, figure_of, figures_of, time_heading, title_of

_MOST_LISTED = 20  # sets in a table for people: about a screenful
_MOST_VALUES = 6  # of one member, that fit in a cell
_SHARE_DIGITS = 4  # shares and sequences only rank
_REMARK = "A failure state that contains several sets is shared equally among them."
_SHARING_REMARK = "A state that contains several sets is shared equally among them."
_SEQUENCES_TITLE = "Most probable sequences, each with the chance that the first events are just these"
_PRODUCT_REMARK = [
    "Each set has the product of its events' probabilities. The sets overlap, so the sum of the products is only",
    "the rare-event approximation. The last row is the probability of the top event itself.",
]
_NEGATION_REMARK = "The tree is not coherent: negated events are dropped from the sets, which overstates their chances."


def findings_of(found: RatedSets) -> CutSetFindings:
    return _StaticTreeFindings(found, found.census) if found.census else CutSetFindings(found)


class CutSetFindings(Findings):
    def __init__(self, found: RatedSets) -> None:
        misses = []
        if any(item.probability.shortfall for item in found.items):
            misses.append("some probabilities missed the tolerance")
        super().__init__(title_of(found.automaton), found.warnings, misses)
        self._found = found
        self._listed = found.items[:_MOST_LISTED]
        self._rest = found.items[_MOST_LISTED:]

    def blocks(self) -> list[Block]:
        return [self._sets(), self._shares(), *_sequences(self._listed), "\n".join(self._remarks())]

    def _remarks(self) -> list[str]:
        found = self._found
        remarks = [_REMARK]
        if found.when:
            remarks = [
                f"Each probability is that of '{found.when}' holding at that moment, through that set, while repairs",
                "and all other events go on. It is not the probability of a first failure by that time.",
                _SHARING_REMARK,
            ]
        if len(found.times) > 1 and len(found.items) > 1:
            remarks.append(f"The sets are in the order of the column '{time_heading(found.ranked_at)}'.")
        if self._rest:
            remarks.append(f"CSV, JSON and XLSX hold all {len(found.items):,} sets.")
        return remarks

    def _sets(self) -> Table:
        found = self._found
        has_several_criteria = not found.when and len(found.automaton.criteria) > 1
        rows: list[list[Cell]] = []
        for number, item in enumerate(self._listed, 1):
            criterion = item.criterion if has_several_criteria else ""
            members = ", ".join(member_texts(item)) or "(none)"
            rows.append([number, criterion, members, *figures_of(item.probability)])
        if self._rest:
            rest = Series(reduce(add, (item.probability.estimate for item in self._rest)), found.total.tolerance)
            rows.append(["", "", counted(len(self._rest), "more set"), *figures_of(rest)])
        rows.append(["", "", _total_name(found), *figures_of(found.total)])
        header = ["set", "criterion", "members", *map(time_heading, found.times)]
        return Table("Minimal cut sets and their probabilities", header, rows).without_empty_columns()

    def _shares(self) -> Table:
        times = self._found.times
        rows: list[list[Cell]] = []
        for number, item in enumerate(self._listed, 1):
            rows.append([number, *_share_figures(item.share)])
        if self._rest:
            rest = reduce(add, (item.share for item in self._rest))
            rows.append([f"{len(self._rest):,} more", *_share_figures(rest)])
        whole = _total_name(self._found) if self._found.when else "the unreliability"
        return Table(f"Share of {whole}", ["set", *map(time_heading, times)], rows)

    def sheets(self) -> list[Table]:
        rows: list[list[Cell]] = []
        for number, item in enumerate(self._found.items, 1):
            members = ", ".join(member_texts(item))
            for k, time in enumerate(self._found.times.tolist()):
                share = float(item.share.value[k])
                rows.append([number, item.criterion, members, time, figure_at(item.probability, k), share])
        header = ["set", "criterion", "members", "time", "probability", "share"]
        return [Table("Cut sets", header, rows), *_sequences(self._found.items)]

    def data(self) -> dict[str, Data]:
        found = self._found
        total = found.total.estimate.value
        data: dict[str, Data] = {"times": found.times, "when": found.when, "probability": total}
        if not found.when:
            data["unreliability"] = total
        data["count"] = found.count
        data["cut_sets"] = [_set_data(item) for item in found.items]
        return data


class _StaticTreeFindings(CutSetFindings):
    def __init__(self, found: RatedSets, census: Census) -> None:
        super().__init__(found)
        self._census = census
        if found.total.shortfall:
            self.misses.append("the probability of the top event missed the tolerance")

    def blocks(self) -> list[Block]:
        return [self._sets(), self._orders(), "\n".join(self._remarks())]

    def _sets(self) -> Table:
        found = self._found
        moment = found.times.tolist().index(found.ranked_at)
        rows: list[list[Cell]] = []
        for number, item in enumerate(self._listed, 1):
            members = ", ".join(member_texts(item)) or "(none)"
            rows.append([number, members, *figures_of(item.probability), _share_figures(item.share)[moment]])
        rows.append(["", f"sum over {counted(found.count, 'set')}", *figures_of(self._census.sum_of_products), ""])
        method = "simulated" if found.total.estimate.kind == "interval" else "exact"
        rows.append(["", f"{_total_name(found)}, {method}", *figures_of(found.total), ""])
        header = ["set", "members", *map(time_heading, found.times), "share"]
        if len(self._listed) < found.count:
            return Table(f"The {len(self._listed)} most probable of {found.count:,} minimal cut sets", header, rows)
        return Table("Minimal cut sets and their probabilities", header, rows)

    def _orders(self) -> Table:
        rows: list[list[Cell]] = [[order, f"{number:,}"] for order, number in self._census.counts_by_order.items()]
        return Table("Minimal cut sets by order", ["order", "sets"], rows)

    def _remarks(self) -> list[str]:
        found = self._found
        remarks = list(_PRODUCT_REMARK)
        if not self._census.is_coherent:
            remarks.append(_NEGATION_REMARK)
        if len(found.times) > 1:
            remarks.append(f"The ranks and the shares are those of the column '{time_heading(found.ranked_at)}'.")
        if len(found.items) < found.count:
            remarks.append(f"CSV, JSON and XLSX hold the {len(found.items):,} most probable sets.")
        elif self._rest:
            remarks.append(f"CSV, JSON and XLSX hold all {found.count:,} sets.")
        return remarks

    def sheets(self) -> list[Table]:
        return [*super().sheets(), self._orders()]

    def data(self) -> dict[str, Data]:
        census = self._census
        data = super().data()
        data["count_by_order"] = {str(order): number for order, number in census.counts_by_order.items()}
        data["sum_of_products"] = census.sum_of_products.estimate.value
        data["coherent"] = census.is_coherent
        return data


def _total_name(found: RatedSets) -> str:
    return f"P({found.when})" if found.when else "unreliability"


def _share_figures(share: Estimate) -> list[Figure]:
    return [figure_of(share, k, _SHARE_DIGITS) for k in range(len(share.value))]


def _sequences(items: list[RatedSet]) -> list[Table]:
    """One table, or none."""
    rows: list[list[Cell]] = []
    for number, item in enumerate(items, 1):
        for events, probability in item.sequences:
            rows.append([number, Figure(probability, digits=_SHARE_DIGITS), _sequence_text(events)])
    return [Table(_SEQUENCES_TITLE, ["set", "probability", "events"], rows)] if rows else []


def _set_data(item: RatedSet) -> Data:
    return {
        "members": list(item.members),
        "values": item.members,
        "criterion": item.criterion,
        "probability": item.probability.estimate.value,
        "errors": item.probability.estimate.error,
        "error_kind": item.probability.estimate.kind,
        "share": item.share.value,
        "sequences": [sequence._asdict() for sequence in item.sequences],
    }


def member_texts(item: RatedSet) -> list[str]:
    """As in "down = 2 or 3". A basic event that has occurred is only named."""
    texts = []
    for name, values in item.members.items():
        if item.has_events and values == [True]:
            texts.append(name)
            continue
        text = f"{name} = " + " or ".join(map(as_written, values[:_MOST_VALUES]))
        texts.append(text + " …" if len(values) > _MOST_VALUES else text)
    return texts


def _sequence_text(events: list[str]) -> str:
    """As in "fail ×2 → switch"."""
    parts = []
    for event, run in groupby(events):
        count = len(list(run))
        parts.append(event if count == 1 else f"{event} ×{count}")
    return " → ".join(parts) or "failed at the start"
