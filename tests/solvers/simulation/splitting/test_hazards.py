"""The tables of cumulative hazards, against scipy's laws."""

import math

import numpy as np
import pytest
from scipy import stats

from asna.model.distributions import Deterministic, Gamma, Lognormal, Mixture, Uniform, Weibull
from asna.solvers.simulation.splitting.ages import age_at, hazard_at, is_atom
from asna.solvers.simulation.splitting.hazards import TABLE_ERROR, hazards_of

LAWS = [
    (Weibull(0.4, 3e5), stats.weibull_min(0.4, scale=3e5)),
    (Weibull(8.0, 2.0), stats.weibull_min(8, scale=2)),
    (Gamma(3.5, 2.0), stats.gamma(3.5, scale=0.5)),
    (Lognormal(1.0, 1.5), stats.lognorm(1.5, scale=math.e)),
]


@pytest.mark.parametrize(("law", "reference"), LAWS)
@pytest.mark.parametrize("level", [1e-60, 1e-12, 1e-3, 0.7, 30, 400])
def test_the_hazard_keeps_its_digits_in_the_head_and_in_the_tail(law, reference, level):
    hazards = hazards_of((law,))
    age = reference.ppf(-math.expm1(-level)) if level < 1 else reference.isf(math.exp(-level))
    step = 1e-6 * age
    rise = hazard_at(hazards, 0, age + step) - hazard_at(hazards, 0, age)
    rate = math.exp(reference.logpdf(age) + level)
    assert rise == pytest.approx(rate * step, rel=TABLE_ERROR, abs=0)
    assert age_at(hazards, 0, level) == pytest.approx(age, rel=TABLE_ERROR, abs=0)


def test_a_bounded_law_begins_and_ends_where_it_should():
    hazards = hazards_of((Deterministic(7.0), Uniform(2.0, 3.0)))
    assert hazard_at(hazards, 1, 1.99) == 0
    assert hazard_at(hazards, 1, 2.75) == pytest.approx(math.log(4), rel=1e-6)
    assert 2.999 < age_at(hazards, 1, 50.0) <= 3
    assert age_at(hazards, 0, 1e-9) == age_at(hazards, 0, 50.0) == 7


def test_an_atom_is_drawn_exactly_and_with_its_own_probability():
    hazards = hazards_of((Mixture((0.4, 0.6), (Deterministic(0.3), Gamma(1.0, 2.0))),))
    levels = -np.log((np.arange(1000) + 0.5) / 1000)
    durations = np.array([age_at(hazards, 0, level) for level in levels])
    assert (durations == 0.3).sum() == 400
    assert [is_atom(hazards, 0, duration) for duration in durations] == list(durations == 0.3)
