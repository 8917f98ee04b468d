"""Measures the reductions as systems grow tenfold, beside a direct computation, and prints a Markdown table."""

from __future__ import annotations

import json
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measure import ASNA, measure, median, print_header, print_row
from scipy import special

LIMIT = 600  # seconds
REPEATS = 3
SIZES = (10, 100, 1000)
AGREEMENT = 1e-8  # the tolerance

UNITS = """
param n = 10
state up[n] = 1 in 0..1
let out = sum(i in 1..n: 1 - up[i])
"""
DIFFERENT = """
event fail[i in 1..n] rate 0.001 + 1e-6 * i when up[i] = 1 -> up[i] := 0
event mend[i in 1..n] rate 0.02 + 1e-5 * i when up[i] = 0 -> up[i] := 1
"""
ALIKE = """
event fail[i in 1..n] rate 0.2 / n when up[i] = 1 -> up[i] := 0
event mend[i in 1..n] rate 0.1 * min(out, 3) / out when up[i] = 0 -> up[i] := 1
"""


def chances_out(size: int) -> list[float]:
    numbers = np.arange(1, size + 1)
    failures = 0.001 + 1e-6 * numbers
    return list(failures / (failures + 0.02 + 1e-5 * numbers))


def three_neighbours(size: int) -> float:
    """By the length of the run of units out so far."""
    runs = np.array([1.0, 0.0, 0.0, 0.0])
    for chance in chances_out(size):
        runs = np.array([runs[:3].sum() * (1 - chance), *runs[:2] * chance, runs[2] * chance + runs[3]])
    return float(runs[3])


def a_tenth_out(size: int) -> float:
    law = np.ones(1)
    for chance in chances_out(size):
        law = np.convolve(law, [1 - chance, chance])
    return float(law[size // 10 :].sum())


def eight_waiting(size: int) -> float:
    """A birth and death process."""
    out = np.arange(size)
    logarithms = np.cumsum([0, *np.log(0.2 / size * (size - out) / (0.1 * np.minimum(out + 1, 3)))])
    return float(special.softmax(logarithms)[8:].sum())


class System(NamedTuple):
    title: str
    events: str
    condition: str
    reference: Callable[[int], float]


SYSTEMS = (
    System(
        "different units; three neighbours out",
        DIFFERENT,
        "any(i in 3..n: up[i-2] + up[i-1] + up[i] = 0)",
        three_neighbours,
    ),
    System("different units; a tenth of them out", DIFFERENT, "out >= n / 10", a_tenth_out),
    System("like units with three repairers", ALIKE, "out >= 8", eight_waiting),
)


def measure_system(system: System, size: int, folder: Path) -> bool:
    """Whether it agreed with the direct computation."""
    path = folder / "system.sam"
    path.write_text(f"{UNITS}{system.events}indicator x = P({system.condition})\n", "utf-8")
    command = [*ASNA, "solve", str(path), "--set", f"n={size}", "--time", "100,inf", "--format", "json"]
    run = median([measure(command, LIMIT) for _ in range(REPEATS)])
    if run.output is None:
        print_row(system.title, f"{size:,}", run.duration)
        return False
    result = json.loads(run.output)
    difference = abs(result["indicators"]["x"]["values"][1] / system.reference(size) - 1)
    states = result.get("solved_states", result["states"])
    print_row(system.title, f"{size:,}", f"{states:,}", run.duration, f"{run.megabytes:.0f}", f"{difference:.0e}")
    return difference <= AGREEMENT


def main() -> int:
    print_header("system", "units", "states held", "time", "MB", "off the direct value by")
    with tempfile.TemporaryDirectory() as folder:
        agreements = [measure_system(system, size, Path(folder)) for system in SYSTEMS for size in SIZES]
    return 0 if all(agreements) else 1


if __name__ == "__main__":
    sys.exit(main())
