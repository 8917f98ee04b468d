"""Small Markov chains by plain linear algebra, with so many digits that cancellation does no harm."""

from __future__ import annotations

from dataclasses import dataclass

from .precision import Real, mp

DIGITS = 120  # rates differ by up to 1e14, and a path of five rare steps multiplies that


@dataclass(frozen=True)
class Chain:
    """It starts in state 0. Rates are keyed by source and target."""

    size: int
    rates: dict[tuple[int, int], float]

    def generator(self, absorbing: int | None = None) -> mp.matrix:
        matrix = mp.zeros(self.size)
        for (source, target), rate in self.rates.items():
            if source != absorbing:
                matrix[source, target] += rate
                matrix[source, source] -= rate
        return matrix

    def course(self, t: float, watched: int) -> tuple[list[Real], Real]:
        """The probabilities at t, and the time spent in one state until then: exp(Qt), with a column that sums."""
        with mp.workdps(DIGITS):
            matrix = mp.zeros(self.size + 1)
            matrix[: self.size, : self.size] = self.generator()
            matrix[watched, self.size] = 1
            *probabilities, spent = mp.expm(matrix * t)[0, :]
        return probabilities, spent

    def long_run(self) -> list[Real]:
        """The limit of s (sI - Q)^-1 as s falls to 0, which needs no search for closed classes."""
        with mp.workdps(4 * DIGITS):
            s = mp.mpf(10) ** (-2 * DIGITS)
            limit = s * mp.inverse(s * mp.eye(self.size) - self.generator())
            return [mp.chop(p, mp.mpf(10) ** -DIGITS) for p in limit[0, :]]

    def passage_moments(self, goal: int) -> tuple[Real, Real]:
        """The first two moments of the time to a goal that every state leads to."""
        with mp.workdps(DIGITS):
            matrix = -self.generator(absorbing=goal)
            matrix[goal, goal] = 1
            away = mp.matrix([int(state != goal) for state in range(self.size)])
            first = mp.lu_solve(matrix, away)
            second = mp.lu_solve(matrix, 2 * first)
        return first[0], second[0]
