"""The references for changing rates, calendars and waits agree with closed forms and with each other."""

import math

import pytest
from scipy import special
from support import close

from benchmarks.campaign.references.collocation import SmoothChain
from benchmarks.campaign.references.varying import Arc, StepwiseChain

DOWN = {0: 0, 1: 1}
UP = {0: 1, 1: 0}


def test_a_life_under_a_repeated_step_has_the_closed_forms_of_its_exposure():
    chain = StepwiseChain(gains=UP, rates={0.0: [Arc(0, 1, 0.25, is_counted=True)], 2.0: []}, period=5.0)
    assert float(chain.count(51.0)) == close(-math.expm1(-0.25 * 21), 1e-15)
    assert float(chain.throughput(51.0)) == close(0.25 * math.exp(-0.25 * 21), 1e-15)
    assert float(chain.final_total()) == close(4 + 3 / math.expm1(0.5), 1e-15)


@pytest.mark.parametrize("shape", [0.4, 3.5])
def test_collocation_gives_a_weibull_life_from_its_hazard(shape):
    chain = SmoothChain(gains=UP, rates=lambda t: [Arc(0, 1, shape * t ** (shape - 1))], octaves=130)
    assert float(chain.probability(1e-9, [1])) == close(-math.expm1(-(1e-9**shape)), 1e-12)
    assert float(chain.total(2.0)) == close(math.gamma(1 + 1 / shape) * special.gammainc(1 / shape, 2**shape), 1e-12)


def test_collocation_keeps_the_digits_of_a_rare_exit_from_a_stiff_chain():
    arcs = [Arc(0, 1, 1e-3), Arc(1, 0, 1e4), Arc(1, 2, 1e-3)]
    gains = {0: 0, 1: 0, 2: 1}
    exact = StepwiseChain(gains=gains, rates={0.0: arcs})
    chain = SmoothChain(gains=gains, rates=lambda _: arcs, octaves=60)
    assert float(chain.expectation(1e6)) == close(float(exact.expectation(1e6)), 1e-12)


def test_a_scheduled_jump_has_happened_at_its_date_and_is_counted():
    tests = [(10.0, [Arc(1, 0, 1, is_counted=True)])]
    chain = StepwiseChain(gains=DOWN, rates={0.0: [Arc(0, 1, 0.125)]}, dates=tests, period=10.0)
    found = -math.expm1(-1.25)
    assert chain.expectation(30.0) == 0
    assert float(chain.count(30.0)) == close(3 * found, 1e-15)
    assert float(chain.expectation(math.inf)) == close(1 - found / 1.25, 1e-15)
