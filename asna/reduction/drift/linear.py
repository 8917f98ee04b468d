"""The one call of the solver of linear programmes. What it finds is only a candidate, which the provers check."""

from __future__ import annotations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from asna.matrices.arrays import Floats, Sparse

_SECONDS = 20  # a guard against a solver that cycles; the programmes here take a second at most


def cheapest(
    costs: Floats, matrix: Sparse, ceilings: Floats, least: Floats | float = 0.0, most: Floats | float = np.inf
) -> Floats | None:
    """The x between `least` and `most` of the lowest cost, with `matrix @ x <= ceilings`; None if none is found."""
    constraints = LinearConstraint(matrix, -np.inf, ceilings)
    result = milp(costs, constraints=constraints, bounds=Bounds(least, most), options={"time_limit": _SECONDS})
    return np.maximum(result.x, least) if result.success and result.x is not None else None
