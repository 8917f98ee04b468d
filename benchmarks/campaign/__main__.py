"""Run the campaign and print its report. The exit status is 1 if there is a fault."""

from __future__ import annotations

import argparse
import itertools
import os
import sys
import time

from .cases import ModelCase
from .catalogue import FAMILIES, case_of, family_of
from .report import Report
from .runs import runs_of
from .workers import outcomes_of

LIMIT = 3.0  # seconds of processor time for one model: several times the mean


def show(seed: int) -> bool:
    """Print a seed's model, each command and each verdict, with no time limit. True if there is no fault."""
    case = case_of(seed)
    identities = case.identities if isinstance(case, ModelCase) else ()
    print(f"# seed {seed}: {', '.join([family_of(seed), *identities])}\n{case.text}")
    has_passed = True
    for run in runs_of(case, seed):
        print(run.description, flush=True)
        start = time.process_time()
        for verdict in run.verdicts():
            print(f"  {(verdict.fault or 'ok').upper()}  {verdict}")
            has_passed = has_passed and verdict.fault is None
        print(f"  {time.process_time() - start:.2f} s")
    return has_passed


def main() -> bool:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.campaign", description=__doc__)
    parser.add_argument("--models", type=int, default=2000, help="how many seeds to run")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--family", choices=FAMILIES, help="run only the seeds of this family")
    parser.add_argument("--jobs", type=int, default=os.cpu_count() or 1, help="worker processes")
    parser.add_argument("--limit", type=float, default=LIMIT, help="seconds of processor time for each model")
    parser.add_argument("--show", type=int, metavar="SEED", help="print one model and all that is said of it")
    arguments = parser.parse_args()
    if min(arguments.models, arguments.jobs, arguments.limit) <= 0:
        parser.error("--models, --jobs and --limit must be positive")
    if arguments.show is not None:
        return show(arguments.show)

    # The workers already fill the cores, and idle threads would spend their time limit.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    seeds = (seed for seed in itertools.count(arguments.first_seed) if arguments.family in (None, family_of(seed)))
    outcomes = []
    for outcome in outcomes_of(itertools.islice(seeds, arguments.models), arguments.jobs, arguments.limit):
        outcomes.append(outcome)
        if sys.stderr.isatty():
            print(f"{len(outcomes)} of {arguments.models}", end="\r", file=sys.stderr)
    report = Report(outcomes)
    print(f"{len(outcomes):,} models in {sum(outcome.seconds for outcome in outcomes):,.0f} s of processor time.\n")
    print(report)
    return report.has_passed


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
