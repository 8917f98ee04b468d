"""Events whose fixed times are whole numbers of ticks, as a Markov chain in discrete time.

Its state is the component and the ticks left on each clock. Of the clocks that run out together, the one declared
first goes first, and the others follow if they are still enabled.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

SQUARINGS = 50  # 2^50 ticks are the long run of any chain of a few hundred states whose chances are not rare

State = tuple[int, tuple[int, ...]]


@dataclass(frozen=True)
class TimedEvent:
    ticks: int
    resumes: bool
    targets: dict[int, tuple[int, int]]  # for each value that enables it: the usual target, and the other one
    chance: float  # of the other target


def settle(events: list[TimedEvent], state: State) -> Iterator[tuple[State, float, int]]:
    """Each way in which the clocks that are due can complete: the state, its chance, and completions of event 0."""
    x, left = state
    due = [number for number, event in enumerate(events) if x in event.targets and left[number] == 0]
    if not due:
        yield state, 1.0, 0
        return
    first = events[due[0]]
    for target, chance in zip(first.targets[x], (1 - first.chance, first.chance), strict=True):
        clocks = []
        for event, ticks in zip(events, left, strict=True):
            keeps_progress = event is not first and (event.resumes or target in event.targets)
            clocks.append(ticks if keeps_progress else event.ticks)
        for end, further_chance, completions in settle(events, (target, tuple(clocks))):
            yield end, chance * further_chance, completions + int(due[0] == 0)


class TickChain:
    def __init__(self, events: list[TimedEvent]) -> None:
        states: list[State] = [(0, tuple(event.ticks for event in events))]
        arcs = []
        for source, (x, left) in enumerate(states):
            later = tuple(ticks - int(x in event.targets) for event, ticks in zip(events, left, strict=True))
            for end, chance, completions in settle(events, (x, later)):
                if end not in states:
                    states.append(end)
                arcs.append((source, states.index(end), chance, completions))

        self.values = np.array([x for x, _ in states])
        self.matrix = np.zeros((len(states), len(states)))
        self.completions = np.zeros(len(states))  # of event 0, expected at the end of a tick
        for source, target, chance, completions in arcs:
            self.matrix[source, target] += chance
            self.completions[source] += chance * completions

    def course(self, ticks: int) -> np.ndarray:
        """A row of probabilities for each of the ticks 0 to `ticks`."""
        rows = [np.eye(len(self.matrix))[0]]
        for _ in range(ticks):
            rows.append(rows[-1] @ self.matrix)
        return np.array(rows)

    def long_run(self) -> np.ndarray:
        """The average over time, which is the limit of a chain that may also stand still."""
        power = (self.matrix + np.eye(len(self.matrix))) / 2
        for _ in range(SQUARINGS):
            power = power @ power
            power /= power.sum(axis=1, keepdims=True)
        return power[0]
