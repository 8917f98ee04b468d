"""Which reductions serve which measures. They are found from the rules alone, with no graph."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, replace

from asna.evaluation.indicators import depends_on_time
from asna.model.automaton import Automaton, Indicator
from asna.model.measures import Measure
from asna.reduction.dead_code import without_dead_code
from asna.reduction.fingerprints import Fingerprints
from asna.reduction.goals import end_of
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import relevant_part, written_components
from asna.reduction.smallest import smallest


@dataclass(frozen=True, eq=False)
class Route:
    """A way to some measures. The keys of `reduced.measures` are those of the model."""

    reduced: Reduced

    @property
    def steps(self) -> tuple[str, ...]:
        return self.reduced.steps


# For each measure, its routes in the order in which they are tried. It has none if it needs the whole graph.
Routes = Mapping[Measure, tuple[Route, ...]]


def routes_of(automaton: Automaton, measures: Sequence[Measure]) -> Routes:
    live = without_dead_code(automaton, measures)
    routes: dict[Measure, tuple[Route, ...]] = {}
    for group in _by_cone(live):
        for ending_alike in _by_end(group):
            route = Route(ending_alike.then(smallest(live.automaton, ending_alike.own_measures)))
            routes |= dict.fromkeys(ending_alike.measures, (route,) if route.steps else ())
    return routes


def curve_models(routes: Routes) -> list[Automaton]:
    """The smaller models from which the curves come, with these for their indicators."""
    first_routes = dict.fromkeys(own[0] for measure, own in routes.items() if own and depends_on_time(measure))
    models = []
    for route in first_routes:
        indicators = tuple(Indicator("", measure) for measure in route.reduced.own_measures)
        models.append(replace(route.reduced.automaton, indicators=indicators))
    return models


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
