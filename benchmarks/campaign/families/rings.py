"""A counter that goes round, beside a fast switch. Its curve oscillates for many laps, which implicit steps damp."""

from __future__ import annotations

from random import Random

import numpy as np

from ..cases import ModelCase, constant, curve
from ..draws import between
from ..references.precision import mp

LARGE_SHARE = 0.08  # of the rings: those of over 2,500 states, which take seconds each


def share_below(size: int, forward: float, back: float, bound: int, t: float) -> float:
    """P(k < bound) at t. The generator is circulant, so the Fourier modes evolve apart."""
    angles = 2 * np.pi * np.fft.fftfreq(size)
    decay = 2 * (forward + back) * np.sin(angles / 2) ** 2
    turn = (forward - back) * np.sin(angles)
    return float(np.fft.ifft(np.exp(-(decay + 1j * turn) * t)).real[:bound].sum())


def draw(random: Random) -> ModelCase:
    is_large = random.random() < LARGE_SHARE
    size = random.choice([1300, 2000] if is_large else [6, 20, 60, 120])
    back = random.choice([0, between(random, 1e-6, 1)])
    rules = f"""
        state k = 0 in 0..{size - 1}
        state f = 0 in 0..1
        event tick rate {size} / u  always -> k := (k + 1) mod {size}
        event slip rate {back} / u  always -> k := (k - 1) mod {size}
        event flip rate {between(random, 1e3, 1e8)} * (1 + (k = 0)) / u  always -> f := 1 - f
    """
    bound = size // 2
    laps = random.choice([1, 3, 10])
    times = [laps + random.choice([0.125, 0.25, 0.5, 0.53125])]
    questions = [
        curve(f"P(k < {bound})", times, lambda t: share_below(size, size, back, bound, t), absolute=1e-13),
        curve("count(tick)", times, lambda t: size * t),
        constant(f"P(k < {bound})", mp.mpf(bound) / size),
    ]
    return ModelCase(rules, questions, condition="k = 1", is_large=size > 100)
