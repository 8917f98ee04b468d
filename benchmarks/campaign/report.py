"""The tally of a campaign, in Markdown."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from scipy import stats

from .catalogue import family_of
from .verdicts import INTERVAL, Verdict
from .workers import Outcome

MISS_RATE = 0.01  # that a 99% interval claims
SIGNIFICANCE = 1e-3  # strict, because the values of one simulation tend to miss together
COLUMNS = ["models", "values", "answered", "answered by `auto`", "not covered", "faults"]


def share_answered(verdicts: Sequence[Verdict]) -> str:
    if not verdicts:
        return "–"
    return f"{sum(verdict.is_answered for verdict in verdicts) / len(verdicts):.1%}"


@dataclass(frozen=True)
class Report:
    outcomes: Sequence[Outcome]

    @property
    def faults(self) -> dict[int, list[Verdict]]:
        """By seed."""
        found = {outcome.seed: [verdict for verdict in outcome.verdicts if verdict.fault] for outcome in self.outcomes}
        return {seed: verdicts for seed, verdicts in sorted(found.items()) if verdicts}

    @property
    def intervals(self) -> list[Verdict]:
        """Those that claim something: an infinite one cannot miss."""
        verdicts = [verdict for outcome in self.outcomes for verdict in outcome.verdicts]
        return [verdict for verdict in verdicts if verdict.kind == INTERVAL and verdict.error < float("inf")]

    @property
    def interval_misses(self) -> int:
        return sum(verdict.is_missed for verdict in self.intervals)

    @property
    def chance_of_misses(self) -> float:
        """Of as many misses or more, if the intervals cover as often as they claim."""
        return float(stats.binom.sf(self.interval_misses - 1, len(self.intervals), MISS_RATE))

    @property
    def has_passed(self) -> bool:
        return not self.faults and self.chance_of_misses >= SIGNIFICANCE

    def table(self, title: str, key: Callable[[int, Verdict], str]) -> list[str]:
        groups: dict[str, list[tuple[int, Verdict]]] = defaultdict(list)
        for outcome in self.outcomes:
            for verdict in outcome.verdicts:
                groups[key(outcome.seed, verdict)].append((outcome.seed, verdict))
        rows = dict(sorted(groups.items()))
        rows["**all**"] = [member for members in groups.values() for member in members]

        lines = [f"| {title} | {' | '.join(COLUMNS)} |", f"| --- |{' ---: |' * len(COLUMNS)}"]
        for name, members in rows.items():
            verdicts = [verdict for _, verdict in members]
            cells = [
                name,
                f"{len({seed for seed, _ in members}):,}",
                f"{len(verdicts):,}",
                share_answered(verdicts),
                share_answered([verdict for verdict in verdicts if verdict.method == "auto"]),
                f"{sum(verdict.is_missed for verdict in verdicts):,}",
                f"{sum(verdict.fault is not None for verdict in verdicts):,}",
            ]
            lines.append(f"| {' | '.join(cells)} |")
        return [*lines, ""]

    def __str__(self) -> str:
        lines = self.table("family", lambda seed, _: family_of(seed))
        lines += self.table("error kind", lambda _, verdict: verdict.kind)
        lines += self.table("method", lambda _, verdict: verdict.method)
        lines.append(
            f"Of {len(self.intervals):,} finite 99% intervals, {self.interval_misses} missed the truth. "
            f"The chance of as many or more is {self.chance_of_misses:.2g}; below {SIGNIFICANCE} it is a fault."
        )
        stopped = sorted(outcome.seed for outcome in self.outcomes if outcome.is_stopped)
        if stopped:
            lines += ["", f"Stopped at the time limit, and counted as not answered: seeds {str(stopped)[1:-1]}."]
        if self.faults:
            lines += [
                "",
                "Faults, the first of each seed. To reproduce: `python -m benchmarks.campaign --show SEED`.",
                "",
            ]
        for seed, verdicts in self.faults.items():
            lines.append(f"- seed {seed} ({family_of(seed)}), {verdicts[0].fault}, 1 of {len(verdicts)}. {verdicts[0]}")
        lines += ["", "Passed." if self.has_passed else "Failed."]
        return "\n".join(lines)
