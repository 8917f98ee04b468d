"""Solves public fault trees beside Storm and SCRAM, as whole processes: trees.py FOLDER. Prints a Markdown table.

The Galileo trees are of the Quantitative Verification Benchmark Set, and the Open-PSA trees of the Aralia set.
"""

from __future__ import annotations

import json
import re
import sys
import tempfile
from pathlib import Path

from measure import ASNA, Run, measure, median, print_header, print_row

LIMIT = 60  # seconds
REPEATS = 3
AIM = 2  # times the peer's time, beside our own start
MISSION_TIMES = {
    "cabinets.3-2-false.dft": "1",
    "ftpp.1-1-false.dft": "1",
    "hecs.false-1-1.dft": "1",
    "hecs.false-4-2.dft": "1",
    "hecs.false-8-1.dft": "1",
    "mcs.1-1-4-false.dft": "0.2",
    "mcs.3-2-4-false.dft": "0.2",
    "sf.9-6.dft": "0.2",
    "sms.9-false.dft": "1",
    "vgs.5.dft": "10000",
    **{f"{name}.xml": "1" for name in ("baobab1", "baobab3", "chinese", "das9209", "das9601", "edf9203", "edfpa14b")},
}
LEAST_TREE = "toplevel T; T or A B; A lambda=1; B lambda=2;"


def repeated(command: list[str]) -> Run:
    return median([measure(command, LIMIT) for _ in range(REPEATS)])


def by_asna(path: Path, time: str) -> tuple[Run, float | None]:
    name = "unreliability" if path.suffix == ".dft" else "probability"
    run = repeated([*ASNA, "solve", str(path), "--time", time, "--only", name, "--format", "json"])
    return run, json.loads(run.output)["indicators"][name]["values"][0] if run.output else None


def by_storm(path: Path, time: str) -> tuple[Run, float | None]:
    run = repeated([sys.executable, "-P", str(Path(__file__).with_name("storm_tree.py")), str(path), time])
    return run, float(run.output.split()[-1]) if run.output else None


def by_scram(path: Path, time: str) -> tuple[Run, float | None]:
    """With cut sets of one event at most, since it cannot be told to find none."""
    run = repeated(["scram", "--bdd", "--probability", "true", "-l", "1", "--mission-time", time, str(path)])
    found = re.search(r'<sum-of-products [^>]*probability="([^"]+)"', run.output or "")
    return run, float(found[1]) if found else None


def own_start() -> Run:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "least.dft")
        path.write_text(LEAST_TREE, "utf-8")
        return by_asna(path, "1")[0]


def main(folder: str) -> None:
    start = own_start()
    print(f"A tree of two events takes asna {start.duration}.\n")
    print_header("tree", "asna", "peer", "its time", "within the aim", "values differ by")
    for name, time in MISSION_TIMES.items():
        peer, solve = ("Storm", by_storm) if name.endswith(".dft") else ("SCRAM", by_scram)
        ours, our_value = by_asna(Path(folder, name), time)
        theirs, their_value = solve(Path(folder, name), time)
        is_within = ours.output and ours.seconds <= AIM * theirs.seconds + start.seconds
        difference = f"{abs(their_value / our_value - 1):.0e}" if our_value and their_value is not None else ""
        print_row(Path(name).stem, ours.duration, peer, theirs.duration, "yes" if is_within else "no", difference)


if __name__ == "__main__":
    main(*sys.argv[1:])
