"""A model that reads the time, as one that does not and has every arc that is ever possible.

Each rule keeps its position. The rate on its arcs is the weight of `model.timed.factors`: what the rate is apart from
its factor that reads the time. A probability that reads the time counts as 1.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from asna.model import expressions as ex
from asna.model.automaton import Alternative, Automaton, Event, Situation
from asna.model.expressions import ELAPSED, TIME, Expression
from asna.model.timed.factors import factored
from asna.model.timed.possible import is_ever_possible


@lru_cache(maxsize=16)
def skeleton_of(automaton: Automaton) -> Automaton:
    return replace(automaton, events=tuple(map(_event, automaton.events)))


def _event(event: Event) -> Event:
    return replace(event, situations=tuple(own for situation in event.situations for own in _situations(situation)))


def _situations(situation: Situation) -> Iterator[Situation]:
    """Alternatives whose chances change become situations, since their arcs no longer sum to 1."""
    weight, factor = factored(situation.rate)
    rate = _only_where(is_ever_possible(factor), weight)
    if not situation.has_changing_chances:
        yield replace(situation, rate=rate)
        return
    for position, alternative in enumerate(situation.alternatives):
        own_rate = ex.apply("if", ex.apply("eq", rate, ex.ZERO), ex.ZERO, ex.product(rate, _weight(alternative)))
        certain = (replace(alternative, probability=ex.ONE),)
        # Only the first counts where at most one situation may hold.
        yield replace(situation, rate=own_rate, alternatives=certain, completes=situation.completes and not position)


def _weight(alternative: Alternative) -> Expression:
    probability = alternative.probability
    if probability.reads & ELAPSED:
        return ex.ONE
    return is_ever_possible(probability) if probability.reads & TIME else probability


def _only_where(condition: Expression, rate: Expression) -> Expression:
    return rate if condition.value is True else ex.apply("if", condition, rate, ex.ZERO, place=rate.place)
