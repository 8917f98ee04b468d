"""What keeps a model from falling into independent parts, in words."""

from __future__ import annotations

from dataclasses import replace

from asna.model import expressions as ex
from asna.model.automaton import Automaton, Event, Memory
from asna.reduction.dead_code import without_dead_code
from asna.reduction.independence import Split
from asna.reduction.support import Support

_MOST_NAMED = 4  # families of events
_FEW_COMPONENTS = 4  # a part of no more is large by its ranges, and not by its ties


def ties_of(automaton: Automaton) -> str:
    """A sentence on the largest part, or on the failure criterion; empty if there is nothing to tell."""
    live = without_dead_code(automaton, ()).automaton
    split = Split(live)
    largest = max(split.parts, key=lambda part: part.components.bit_count(), default=None)
    size = largest.components.bit_count() if largest else 0
    if largest is None or size <= _FEW_COMPONENTS:
        return ""
    if resampled := next((event for event in live.events if event.memory is Memory.RESAMPLE), None):
        return f"{size:,} components are tied together by '{resampled.family}', whose clock every event restarts"
    support = Support()
    widest: dict[str, Event] = {}
    for event in sorted(largest.events, key=lambda own: -support.of_event(own).bit_count()):
        widest.setdefault(event.family, event)
    named: list[str] = []
    for family in list(widest)[:_MOST_NAMED]:
        named.append(family)
        rest = Split(replace(live, events=tuple(event for event in largest.events if event.family not in named)))
        if 2 * max((part.components.bit_count() for part in rest.parts), default=0) <= size:
            break
    else:
        named.append("")
    shown = [_described(widest[family], support) if family else "other events" for family in named]
    return f"{size:,} components are tied together by {', '.join(shown)}"


def _described(event: Event, support: Support) -> str:
    """With the `let` through which it reads the most, if that is most of what it reads."""
    read = [part for own in event.situations for part in (own.guard, own.rate)]
    names = [node for node in ex.walk(*read) if isinstance(node, ex.Named)]
    widest = max(names, key=lambda node: support.of(node).bit_count(), default=None)
    if widest and 2 * support.of(widest).bit_count() > max(support.of_event(event).bit_count(), _FEW_COMPONENTS):
        return f"'{event.family}' (through '{widest.name}')"
    return f"'{event.family}'"
