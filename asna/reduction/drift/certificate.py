"""What a proof of drift gives.

Let Q V(x) be the sum, over the rules that hold in x, of the rate times the change of V. If V >= 0, and Q V <= -g
outside a core of states, then the integral of g until the core is reached has a mean of at most V of the start (the
comparison theorem: Meyn and Tweedie, Stability of Markovian processes III, 1993).

Instant events are given rates, their weights times a `pace`. That only adds to the time, changes no probability, and
lets their completions be bounded like any other reward.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Timing, Vector
from asna.model.boxes import Box
from asna.model.expressions import Expression

TOO_MANY_CASES = "the rules tell too many cases apart"


class NoProof(Exception):
    """The argument says what stood in the way."""


@dataclass(frozen=True)
class Claim:
    """That from every state a small core, or else the `goal`, is reached soon."""

    automaton: Automaton  # with rates and instant events only
    goal: Expression
    pace: float
    most_core: int  # states

    @property
    def is_done(self) -> Expression:
        """A goal counts only in a state that lasts."""
        instant = [event.enabled for event in self.automaton.events if event.timing is Timing.INSTANT]
        lasts = ex.apply("or", self.automaton.failed, ex.apply("not", ex.any_of(instant)))
        return ex.apply("and", lasts, self.goal)


@dataclass(frozen=True, eq=False)
class Certificate:
    """Here g is at least (1 + d)^order, where d adds up how far the components with no end in `box` have gone."""

    function: Expression  # the V above
    order: int
    core: Sequence[Vector]  # some may be unreachable
    box: Box  # holds every reachable state
