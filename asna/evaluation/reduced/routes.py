"""Which reductions serve which measures. They are found from the rules alone, with no graph."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from asna.evaluation.indicators import depends_on_time
from asna.model.automaton import Automaton, Indicator
from asna.model.measures import Measure, Reward
from asna.reduction.dead_code import without_dead_code
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.goals import end_of
from asna.reduction.independence import Split
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import relevant_part, written_components
from asna.reduction.sizes import most_states_of
from asna.reduction.smallest import needed_part, smallest

# Up to this, one graph gives an integral over time sooner than a quadrature of the parts does, and with a bound.
_MODEST_STATES = 100_000


@dataclass(frozen=True, eq=False)
class Route:
    """A way to some measures: the independent parts of the model that they need, or else its further reductions."""

    needed: Reduced
    split: Split | None = None

    @cached_property
    def reduced(self) -> Reduced:
        """It is not looked for until a route before this one has failed."""
        needed = self.needed
        return needed if self.split else needed.then(smallest(needed.automaton, needed.own_measures))

    @property
    def steps(self) -> tuple[str, ...]:
        if self.split is None:
            return self.reduced.steps
        return (*self.reduced.steps, f"{len(self.split.parts):,} independent parts are solved apart")

    def models(self) -> Iterator[Automaton]:
        """Those that it solves. One that is solved as it stands has the measures for its indicators."""
        if self.split is None:
            indicators = tuple(Indicator("", measure) for measure in self.reduced.own_measures)
            yield replace(self.reduced.automaton, indicators=indicators)
        else:
            for number in range(len(self.split.parts)):
                yield self.split.model_of(number, ()).automaton


# For each measure, its routes in the order in which they are tried. It has none if it is left to the whole graph.
Routes = Mapping[Measure, tuple[Route, ...]]


def routes_of(automaton: Automaton, measures: Sequence[Measure]) -> Routes:
    routes: dict[Measure, tuple[Route, ...]] = {}
    for group in _by_cone(without_dead_code(automaton, measures)):
        needed = group.then(needed_part(group.automaton, group.own_measures))
        split = Split(needed.automaton)
        by_parts = Route(needed, split) if len(split.parts) > 1 else None
        for ending_alike in _by_end(needed):
            direct = Route(ending_alike)
            for given, own in ending_alike.measures.items():
                routes[given] = _in_order(own, by_parts, direct)
    return routes


def _in_order(measure: Measure, by_parts: Route | None, direct: Route) -> tuple[Route, ...]:
    if by_parts is None:
        return (direct,) if direct.steps else ()
    is_at_a_time = measure.over == "instant" if isinstance(measure, Reward) else end_of(measure) is None
    if direct.needed.automaton.tree or (is_at_a_time and not direct.needed.automaton.criteria):
        return by_parts, direct
    model = direct.reduced.automaton
    is_modest = most_states_of(model) <= _MODEST_STATES and not any(event.is_general for event in model.events)
    return (direct, by_parts) if is_modest and direct.steps else (by_parts, direct)


def reductions_in(routes: Routes) -> tuple[str, ...]:
    """Those that are tried first, in words."""
    return tuple(dict.fromkeys(words for own in routes.values() if own for words in own[0].steps))


def has_whole_curve(routes: Routes) -> bool:
    """Whether some curve, or a mean life that sets its times, is left to the whole graph."""
    return any(not own and (depends_on_time(measure) or end_of(measure)) for measure, own in routes.items())


def curve_models(routes: Routes) -> list[Automaton]:
    """The smaller models from which the curves come."""
    first_routes = dict.fromkeys(own[0] for measure, own in routes.items() if own and depends_on_time(measure))
    return [model for route in first_routes for model in route.models()]


def _by_cone(live: Reduced) -> list[Reduced]:
    """The measures that need the same events and components go together."""
    keys: dict[Measure, Hashable] = {}
    for given, own in live.measures.items():
        part = relevant_part(live.automaton, [own])
        keys[given] = (tuple(event.name for event in part.events), tuple(written_components(part)))
    return _grouped(live, keys)


def _by_end(live: Reduced) -> list[Reduced]:
    prints = Fingerprints()
    failure = prints.of(live.automaton.failed)  # where every measure ends
    keys = {given: prints.of(end) if (end := end_of(own)) else failure for given, own in live.measures.items()}
    return _grouped(live, keys)


def _grouped(live: Reduced, keys: Mapping[Measure, Hashable]) -> list[Reduced]:
    groups: dict[Hashable, dict[Measure, Measure]] = {}
    for given, own in live.measures.items():
        groups.setdefault(keys[given], {})[given] = own
    return [Reduced(live.automaton, measures, live.steps) for measures in groups.values()]
