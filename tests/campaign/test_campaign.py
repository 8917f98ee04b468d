"""A slice of the campaign in benchmarks/campaign: the first seeds of every family."""

import os

import pytest

from benchmarks.campaign.catalogue import FAMILIES, case_of, family_of
from benchmarks.campaign.report import SIGNIFICANCE, Report
from benchmarks.campaign.workers import outcomes_of

SEEDS = range(3 * len(FAMILIES) * int(os.environ.get("ASNA_SEEDS", 1)))
LIMIT = 3  # seconds of processor time for a model; one that is stopped is not answered, which is no fault

pytestmark = pytest.mark.slow


def test_every_family_is_answered_and_every_error_covers_the_truth_as_it_claims():
    """One test, since a fixture would be computed by each process that runs a test of it."""
    report = Report(list(outcomes_of(SEEDS, jobs=1, limit=LIMIT)))
    assert not report.faults, str(report)
    assert report.intervals
    assert report.chance_of_misses >= SIGNIFICANCE, str(report)
    answered = [outcome.seed for outcome in report.outcomes if any(verdict.is_answered for verdict in outcome.verdicts)]
    assert {family_of(seed) for seed in answered} == set(FAMILIES)


def test_a_seed_always_gives_the_same_case():
    assert case_of(2) == case_of(2)
