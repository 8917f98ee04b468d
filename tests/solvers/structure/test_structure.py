"""Weighted decision diagrams and the quadrature of their curves."""

import numpy as np
import pytest
from support import close

from asna.solvers.estimate import Estimate
from asna.solvers.structure.circuit import ONE, ZERO, Circuit, Layer
from asna.solvers.structure.quadrature import integrate

# Both of two parts are in their second class.
BOTH = Circuit(
    4, (Layer(1, np.array([2]), np.array([[ZERO, ONE]])), Layer(0, np.array([3]), np.array([[ZERO, 2]]))), np.array([3])
)


def both(chance, error):
    weights = Estimate(np.array([[1 - chance, chance]]), np.full((1, 2), error))
    return BOTH.evaluate({0: weights, 1: weights}, 1)[0, 0]


def test_the_error_covers_the_ends_of_the_weights():
    found = both(0.1, 0.01)
    assert (found.value, found.error) == close((0.01, 0.11**2 - 0.01))


def test_a_product_that_underflows_is_not_exact():
    assert both(1e-200, 0.0).error > 0
    assert both(0.0, 0.0).error == 0


@pytest.mark.parametrize(
    ("curve", "integral"),
    [
        (lambda t: np.exp(-t), lambda t: -np.expm1(-t)),
        (lambda t: t**20, lambda t: t**21 / 21),
        (lambda t: t**-0.5, lambda t: 2 * t**0.5),
        (lambda t: 1.0 * (t < np.pi), lambda t: np.minimum(t, np.pi)),
        (lambda t: 1 + np.cos(t), lambda t: t + np.sin(t)),
    ],
    ids=["decay", "flat start", "singular start", "step", "waves"],
)
def test_integrals_meet_their_tolerance_at_every_time(curve, integral):
    times = np.array([1e-3, 0.7, 30, 500])
    with np.errstate(all="ignore"):
        found = integrate(lambda t: Estimate.exact(curve(t)[:, None]), [0, 500], times, 1e-8)[:, 0]
    assert (abs(found.value - integral(times)) <= found.error).all()
    assert found.meets(1e-7).all()
