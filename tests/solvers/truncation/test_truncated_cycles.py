"""The bounds from cycles, on the first states of a birth and death chain whose whole is known."""

import numpy as np
import pytest
from scipy import sparse

from asna.solvers.estimate import Options
from asna.solvers.markov.chain import Chain
from asna.solvers.truncation.cycles import Cycles, Earning
from asna.solvers.truncation.enclosure import Sojourns

SIZE = 30
UP = 0.5  # against 1 down, so the time to fall from y is at most 2 y
LEVELS = np.arange(SIZE)
EXITS = UP * (LEVELS == SIZE - 1)


def rates():
    return sparse.diags_array([np.full(SIZE - 1, UP), np.ones(SIZE - 1)], offsets=[1, -1], format="csr")


def earning(gains):
    """Gains of at most 1."""
    return Earning(gains.astype(float), EXITS * 2 * SIZE, core=np.array([0]))


@pytest.mark.parametrize("home", [0, 3])
def test_the_long_run_lies_between_narrow_bounds(home):
    cycles = Cycles(rates(), EXITS, np.zeros(SIZE, dtype=bool), home, Options(1e-10), np.zeros(SIZE))
    low, high = cycles.long_run(earning(LEVELS >= 5), earning(LEVELS >= 0))
    assert low <= UP**5 <= high <= low * (1 + 1e-5)


@pytest.mark.parametrize("home", [0, 3])
def test_the_time_until_an_end_lies_between_narrow_bounds(home):
    """Every state ends at the rate 0.01, by way of one more state."""
    ending = sparse.csr_array(np.full((SIZE, 1), 0.01))
    whole = sparse.block_array([[rates(), ending], [None, sparse.csr_array((1, 1))]], format="csr")
    is_end = np.arange(SIZE + 1) == SIZE
    cycles = Cycles(whole, np.append(EXITS, 0), is_end, home, Options(1e-10), np.zeros(SIZE + 1))
    low, high = cycles.total(Earning(1.0 * ~is_end, np.append(EXITS * 2 * SIZE, 0), core=np.array([0])))
    assert low <= 100 <= high <= low * (1 + 1e-5)


@pytest.mark.slow
def test_a_residual_turns_the_estimate_of_an_iteration_into_a_bound():
    chain = Chain(rates(), EXITS + 0.1)
    inflow = 1.0 * (LEVELS == 0)
    truth = np.linalg.solve((np.diag(chain.outflow) - chain.rates.toarray()).T, inflow)
    sojourns = Sojourns(chain, Options(1e-6, linear="iterative"))
    enclosure = sojourns.enclosure(inflow, sojourns.estimate(inflow))
    assert enclosure.method.kind == "bound"
    assert (enclosure.low <= truth).all() and (truth <= enclosure.high).all()
    assert (enclosure.high <= enclosure.low * (1 + 1e-4)).all()
