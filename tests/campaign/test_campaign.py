"""A slice of the campaign in benchmarks/campaign: the first seeds of every family."""

import os

import pytest

from benchmarks.campaign.catalogue import FAMILIES, case_of, family_of
from benchmarks.campaign.report import SIGNIFICANCE, Report
from benchmarks.campaign.workers import outcomes_of

SEEDS = range(3 * len(FAMILIES) * int(os.environ.get("ASNA_SEEDS", 1)))
LIMIT = 3  # seconds of processor time for a model; one that is stopped is not answered, which is no fault
PATIENT_LIMIT = 120  # for a family with no answer within that: its kernels may have to be compiled first

pytestmark = pytest.mark.slow


def answered_families(outcomes):
    return {family_of(outcome.seed) for outcome in outcomes if any(own.is_answered for own in outcome.verdicts)}


def test_every_family_is_answered_and_every_error_covers_the_truth_as_it_claims():
    """One test, since a fixture would be computed by each process that runs a test of it."""
    outcomes = list(outcomes_of(SEEDS, jobs=1, limit=LIMIT))
    for family in sorted(set(FAMILIES) - answered_families(outcomes)):
        outcomes = [outcome for outcome in outcomes if family_of(outcome.seed) != family]
        outcomes += outcomes_of([seed for seed in SEEDS if family_of(seed) == family], jobs=1, limit=PATIENT_LIMIT)
    report = Report(outcomes)
    assert not report.faults, str(report)
    assert report.intervals
    assert report.chance_of_misses >= SIGNIFICANCE, str(report)
    assert answered_families(outcomes) == set(FAMILIES)


def test_a_seed_always_gives_the_same_case():
    assert case_of(2) == case_of(2)
