"""Small random chains that change with time, each as a model and as matrices that scipy follows between its breaks."""

import math
import random as randomness
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

PERIOD = 6
GRID = 0.25  # every break and every scheduled time is a multiple

# Functions with the period, in the language and in Python.
FACTORS = {
    "1": lambda t: 1.0,
    "steps(time mod 6, 0: 0.2, 1.5: 3, 4: 0)": lambda t: 0.2 if t % 6 < 1.5 else 3.0 if t % 6 < 4 else 0.0,
    "(if time mod 3 < 0.25 then 9 else 0.5)": lambda t: 9.0 if t % 3 < 0.25 else 0.5,
    "(1 + sin(pi * time / 3))": lambda t: 1 + math.sin(math.pi * t / 3),
    "max(0, cos(pi * time))": lambda t: max(0.0, math.cos(math.pi * t)),
    "(time mod 2)^2": lambda t: (t % 2) ** 2,
}


@dataclass
class ChangingChain:
    size: int
    arcs: list  # source, target, rate, factor
    jumps: list  # step, first, source, target, chance

    @classmethod
    def draw(cls, seed):
        random = randomness.Random(seed)
        size = random.randint(2, 5)
        factors = list(FACTORS)[: random.choice([1, 3, 6])]
        pairs = [(k, (k + 1) % size) for k in range(size)] + [random.sample(range(size), 2) for _ in range(2)]
        arcs = [(*pair, round(random.uniform(0.2, 2), 2), random.choice(factors)) for pair in pairs]
        jumps = [
            (random.choice([1.5, 2, 3, 6]), random.choice([0, 0.5, 1.5]), *random.sample(range(size), 2), chance)
            for chance in (1, 0.6)[: random.randint(len(factors) == 1, 2)]
        ]
        return cls(size, arcs, jumps)

    @property
    def text(self):
        lines = [f"period {PERIOD}", f"state s = 0 in 0..{self.size - 1}"]
        for k, (source, target, rate, factor) in enumerate(self.arcs):
            lines.append(f"event move{k} rate {rate} * {factor} when s = {source} -> s := {target}")
        for k, (step, first, source, target, chance) in enumerate(self.jumps):
            outcome = f"with {chance}: s := {target} else: skip"
            lines.append(f"event jump{k} every {step} from {first} when s = {source} -> {outcome}")
        return "\n".join([*lines, ""])

    def _slopes(self, time, flat, start):
        """Of the probabilities, the total of s, and the count of move0. A factor is read inside its own piece."""
        time = min(max(time, start + 1e-13), start + GRID - 1e-13)
        generator = np.zeros((self.size + 2, self.size + 2))
        generator[: self.size, -2] = range(self.size)
        for k, (source, target, rate, factor) in enumerate(self.arcs):
            flow = rate * FACTORS[factor](time)
            generator[source, [source, target, -1]] += [-flow, flow, flow * (k == 0)]
        return (flat.reshape(-1, self.size + 2) @ generator).ravel()

    def _jumped(self, rows, time):
        for step, first, source, target, chance in self.jumps:
            if time >= first and (time - first) % step == 0:
                rows[:, target] += chance * rows[:, source]
                rows[:, source] *= 1 - chance
        return rows

    def _followed(self, rows, start, stop):
        for left, right in pairwise(np.arange(start, stop + GRID / 2, GRID)):
            found = solve_ivp(self._slopes, (left, right), rows.ravel(), "DOP853", args=(left,), rtol=1e-12, atol=1e-15)
            rows = self._jumped(found.y[:, -1].reshape(rows.shape), right)
        return rows

    def at(self, time):
        """E(s), total(s) and count(move0)."""
        [row] = self._followed(self._jumped(np.eye(1, self.size + 2), 0.0), 0.0, time)
        return row[: self.size] @ range(self.size), *row[-2:]

    def averages(self):
        """E(s) and throughput(move0) over a period, once settled."""
        passed = self._followed(np.eye(self.size, self.size + 2), PERIOD, 2 * PERIOD)
        settled = np.linalg.matrix_power(passed[:, : self.size], 4096)[0]
        return settled / settled.sum() @ passed[:, -2:] / PERIOD
