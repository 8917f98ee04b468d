"""The hazard of a passage time, so far in the tail that its survival underflows.

The hazard is the rate of ending, averaged over the distribution given that the duration is still running. That
distribution is followed in stretches, and scaled back to a sum of 1 after each. Once a stretch multiplies every state
by the same factor, it is quasi-stationary and the hazard stays as it is (Darroch and Seneta, 1967).
"""

from __future__ import annotations

import math

import numpy as np

from asna.arrays import Floats
from asna.solvers.estimate import Estimate, Options, stacked
from asna.solvers.markov.chain import Chain
from asna.solvers.markov.transient import transient
from asna.solvers.process import Process

METHOD = "rescaled steps"
_DECAY = 300.0  # the exponent that a stretch aims to lose; twice that is still far from underflow
_MOST_STRETCHES = 4000
_MOST_WORK = 2_000_000  # stretches times states
_SMALL_CHAIN = 100  # states, for which squaring a matrix is quicker than hundreds of single steps
_SMALL_SHARE = 1e-25  # a state that holds less of what is left may have underflowed on the way
_SETTLED = 1e-12  # the spread of the factors' logarithms, beside their size


def far_hazards(chain: Chain, start: Floats, times: Floats, options: Options) -> Estimate:
    """At increasing times, of the time until the chain leaks."""
    tail = _Tail(chain, start, options)
    return stacked([tail.hazard_at(time) for time in times.tolist()])


class _Tail:
    def __init__(self, chain: Chain, start: Floats, options: Options) -> None:
        self._leak = chain.leak
        self._closed = Chain.closed(Process(start, chain.rates).with_sink(chain.leak).renewing)
        method = "squaring" if chain.size <= _SMALL_CHAIN else None
        self._options = Options(options.tolerance / _MOST_STRETCHES, options.linear, method)
        self._vector = start / start.sum()
        self._now = 0.0
        self._stretch = _DECAY / float(chain.leak.max())
        self._stretches_left = min(_MOST_STRETCHES, 100 + _MOST_WORK // chain.size)
        self._doubt = 0.0
        self._is_settled = False

    def hazard_at(self, time: float) -> Estimate:
        while self._now < time and not self._is_settled:
            if not self._stretches_left or not self._doubt < 1:
                return Estimate(np.asarray(self._vector @ self._leak), np.asarray(np.inf), METHOD)
            self._stretches_left -= 1
            self._advance(min(self._now + self._stretch, time))
        return Estimate.exact(self._vector @ self._leak, METHOD).widened(2 * self._doubt)

    def _advance(self, until: float) -> None:
        length = until - self._now
        moved = transient(self._closed, np.append(self._vector, 0), np.array([length]), None, self._options)[0, 0, :-1]
        left = float(moved.value.sum())
        if not left > math.exp(-2 * _DECAY):
            self._stretch = length / 4
            return
        is_held = moved.value > _SMALL_SHARE * left
        self._doubt += moved[is_held].relative_error + moved.error.sum() / left
        if left < math.exp(-_DECAY / 4) and self._has_settled(moved.value):
            self._is_settled = True
            self._doubt += _SETTLED * _DECAY
        self._vector = moved.value / left
        self._now = until
        self._stretch = max(self._stretch, min(1000 * length, length * _DECAY / max(-math.log(left), 1e-3)))

    def _has_settled(self, moved: Floats) -> bool:
        """States that fall faster than the rest do not count once they hold next to nothing."""
        factor = moved.sum()
        is_fading = (moved <= factor * self._vector) & (self._vector < _SMALL_SHARE)
        exponents = np.log(moved[~is_fading] / self._vector[~is_fading])
        return bool(np.ptp(exponents) <= _SETTLED * -math.log(factor))
