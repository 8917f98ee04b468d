"""The references for changing rates, calendars and waits agree with closed forms and with each other."""

import math

from support import close

from benchmarks.campaign.references.varying import Arc, StepwiseChain

DOWN = {0: 0, 1: 1}
UP = {0: 1, 1: 0}


def test_a_life_under_a_repeated_step_has_the_closed_forms_of_its_exposure():
    chain = StepwiseChain(gains=UP, rates={0.0: [Arc(0, 1, 0.25, is_counted=True)], 2.0: []}, period=5.0)
    assert float(chain.count(51.0)) == close(-math.expm1(-0.25 * 21), 1e-15)
    assert float(chain.throughput(51.0)) == close(0.25 * math.exp(-0.25 * 21), 1e-15)
    assert float(chain.final_total()) == close(4 + 3 / math.expm1(0.5), 1e-15)
