"""Symmetry: units that are alike are counted, in place of being named.

`colours` and `candidates` guess which units are alike. `forms` and `events` prove it, by writing the model without
their names. `local_states`, `population` and `counting` then write the model that counts them. Like groups of counted
units are units in their turn. See Emerson and Trefler, From asymmetry to full symmetry, CHARME 1999.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from asna.model.automaton import Automaton
from asna.model.expressions import is_vast
from asna.model.measures import Measure
from asna.reduction.phases import expand_phases
from asna.reduction.reduced import Reduced
from asna.reduction.relevance import expressions_of, written_components
from asna.reduction.rewriting import without_unused_components
from asna.reduction.support import Support
from asna.reduction.symmetry.candidates import Units, candidates_of
from asna.reduction.symmetry.counting import counted_units
from asna.reduction.symmetry.forms import Asymmetric
from asna.runtime import limits
from asna.runtime.errors import AsnaError

_MOST_GROUPS = 64  # each rewrites the model, and more would leave too many counters for any graph
_MOST_NAMES_SHOWN = 3


def counted(automaton: Automaton, measures: Sequence[Measure]) -> Reduced | None:
    """With phases for the phase-type laws. None if no units are alike."""
    if is_vast(automaton.failed, *(own for measure in measures for own in expressions_of(measure))):
        return None
    try:
        reduced = Reduced.unchanged(expand_phases(automaton), measures)
        while further := _counted_once(reduced, is_nested=bool(reduced.steps)):
            reduced = further
    except AsnaError:  # past a limit; the model as written may not be
        return None
    return reduced if reduced.steps and len(reduced.automaton.rules) <= limits.RULES else None


def _counted_once(start: Reduced, is_nested: bool) -> Reduced | None:
    support = Support()
    reduced = start
    found: list[Units] = []
    written = set(written_components(start.automaton))
    changing = [own for own in candidates_of(start.automaton, start.own_measures) if written & set(own.units[0])]
    for candidate in changing[:_MOST_GROUPS]:
        for groups in ([candidate.units], candidate.groups[:_MOST_GROUPS]):
            before = len(found)
            for units in groups:
                try:
                    reduced = reduced.then(counted_units(reduced.automaton, reduced.own_measures, units, support))
                except Asymmetric:
                    continue
                found.append(units)
            if len(found) > before:
                break
    if not found:
        return None
    narrow = without_unused_components(reduced.automaton, reduced.own_measures)
    return reduced.then(replace(narrow, steps=(_in_words(start.automaton, found, is_nested),)))


def _in_words(automaton: Automaton, found: list[Units], is_nested: bool) -> str:
    count = sum(map(len, found))
    if is_nested:
        return f"{count:,} like groups are counted"
    own = (automaton.components[index] for units in found for index in units[0])
    names = list(dict.fromkeys(component.name.partition("[")[0] for component in own if not component.phase_of))
    shown = ", ".join(names[:_MOST_NAMES_SHOWN]) + (", …" if len(names) > _MOST_NAMES_SHOWN else "")
    groups = f" in {len(found)} groups" if len(found) > 1 else ""
    return f"{count:,} like units ({shown}) are counted{groups}"
