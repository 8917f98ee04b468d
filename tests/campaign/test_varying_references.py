"""The references for changing rates, calendars and waits agree with closed forms and with each other."""

import math

import numpy as np
import pytest
from scipy import special
from support import close

from benchmarks.campaign.references.collocation import SmoothChain
from benchmarks.campaign.references.laws import Gamma
from benchmarks.campaign.references.precision import integral, mp
from benchmarks.campaign.references.queues import birth_and_death, single_server
from benchmarks.campaign.references.varying import Arc, StepwiseChain
from benchmarks.campaign.references.varying_units import CyclingUnit, InspectedUnit, ShiftUnit
from benchmarks.campaign.references.waits import Wait, phases_of_work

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
    arcs = [Arc(0, 1, 3e-5), Arc(1, 0, 7.5), Arc(1, 2, 2e-5), Arc(2, 1, 7.5), Arc(2, 3, 1e-5)]
    gains = {0: 0, 1: 0, 2: 0, 3: 1}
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


def test_the_wait_in_a_long_queue_has_an_exponential_tail():
    wait = Wait(birth_and_death([0.25] * 30, [1] * 30), [1] * 30)
    assert float(wait.survival(2)) == close(0.25 * math.exp(-1.5), 1e-14)
    assert float(wait.pdf(2)) == close(0.1875 * math.exp(-1.5), 1e-14)
    assert float(wait.moment(2)) == close(0.5 / 0.75**2, 1e-14)
    assert float(wait.quantile(0.875)) == close(math.log(2) / 0.75, 1e-13)


def test_the_wait_of_customers_who_leave_keeps_the_law_of_little():
    p = birth_and_death([2] * 4, [1, 1.5, 2, 2.5])
    wait = Wait([p[0] + p[4], *p[1:4]], [1, 1.5, 2], leaving=0.5)
    assert float(2 * wait.moment(1)) == close(float(mp.fdot(p[1:], range(4))), 1e-15)


def test_the_phases_of_work_agree_with_the_embedded_chain():
    phases = phases_of_work(0.75, 3, 3, 4)
    customers = [phases[0], *(mp.fsum(phases[3 * k + 1 : 3 * k + 4]) for k in range(4))]
    assert [float(p) for p in customers] == close([float(p) for p in single_server(0.75, Gamma(3, 3), 4)], 1e-15)


def cycling_rates(t):
    failure = 0.125 * (1 + 0.5 * np.sin(2 * np.pi * t / 8))
    return [Arc(0, 1, failure), Arc(1, 0, 0.5 - failure)]


SHIFTS = {0.0: [Arc(0, 1, 0.125), Arc(1, 0, 0.5)], 2.0: [Arc(0, 1, 0.25)]}
TESTS = [(2.0, [Arc(1, 0, 1)])]


@pytest.mark.parametrize(
    ("unit", "chain"),
    [
        (InspectedUnit(0.125, 8, 2), StepwiseChain(gains=DOWN, rates={0.0: [Arc(0, 1, 0.125)]}, dates=TESTS, period=8)),
        (ShiftUnit(0.125, 0.25, 0.5, 2, 8), StepwiseChain(gains=DOWN, rates=SHIFTS, period=8)),
        (CyclingUnit(0.125, 0.5, 0.5, 8), SmoothChain(gains=DOWN, rates=cycling_rates, period=8)),
    ],
)
def test_the_closed_forms_of_a_periodic_unit_agree_with_its_chain(unit, chain):
    times = [1.0, 5.0, 18.0, 19.5]
    assert [float(unit.down(t)) for t in times] == close([float(chain.expectation(t)) for t in times], 1e-12)
    assert float(integral(unit.settled, [0, 2, 8])[0] / 8) == close(float(chain.expectation(math.inf)), 1e-12)
