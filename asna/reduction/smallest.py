"""The exact reductions that leave one model, each applied to what the one before has left."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from asna.model.automaton import Automaton
from asna.model.measures import Measure
from asna.reduction.dead_code import without_dead_code
from asna.reduction.goals import stopped_at_goal
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import relevant_part, written_components
from asna.reduction.rewriting import without_unused_components
from asna.reduction.symmetry import counted

# Gives None if it finds nothing to do.
Reduction = Callable[[Automaton, Sequence[Measure]], Reduced | None]


def needed_part(automaton: Automaton, measures: Sequence[Measure]) -> Reduced | None:
    """Without the components that cannot influence the measures."""
    part = relevant_part(automaton, measures)
    before = len(written_components(automaton))
    after = len(written_components(part))
    if part is automaton:
        return None
    narrow = without_unused_components(part, measures)
    steps = (f"only {after:,} of {before:,} components are needed",) if after < before else ()
    return Reduced(narrow.automaton, narrow.measures, steps)


REDUCTIONS: tuple[Reduction, ...] = (without_dead_code, needed_part, counted, stopped_at_goal)


def smallest(automaton: Automaton, measures: Sequence[Measure]) -> Reduced:
    """One model for all these measures. It has no `steps` if its graph is that of the whole."""
    reduced = Reduced.unchanged(automaton, measures)
    for reduction in REDUCTIONS:
        reduced = reduced.then(reduction(reduced.automaton, reduced.own_measures))
    return reduced
