"""Common-cause groups. Each member becomes an or gate over the events that strike sets of members.

The event for a set of k out of n has a share of the group's probability Q (NUREG/CR-5485, appendix A):

    beta-factor    1 - β for k = 1, and β for k = n
    MGL            ρ_2 … ρ_k (1 - ρ_(k+1)) / C(n - 1, k - 1)
    alpha-factor   k α_k / (C(n - 1, k - 1) Σ i α_i), as for tests that are not staggered
    phi-factor     φ_k
"""

from __future__ import annotations

from dataclasses import replace
from itertools import combinations
from math import comb

from asna.language.syntax import Node
from asna.language.trees.open_psa.definitions import Definition, Definitions
from asna.language.trees.open_psa.elements import Xml
from asna.language.trees.open_psa.laws import Laws
from asna.language.trees.open_psa.numbers import Numbers
from asna.language.trees.pen import Pen
from asna.language.trees.structure import Event, Junction, Tree
from asna.model.fault_trees import Gate, GateKind

_MOST_EVENTS = 1023  # of one group: all the sets of ten members
_SUM_SLACK = 1e-4  # for factors that were rounded
_FIRST_LEVELS = {"beta-factor": 2, "MGL": 2, "alpha-factor": 1, "phi-factor": 1}


def add_group(tree: Tree, definitions: Definitions, numbers: Numbers, group: Definition) -> None:
    xml = group.xml
    members = [definitions.events.meant_by(own, group.path) for own in _part(xml, "members").some()]
    if len(members) < 2:
        xml.refuse(f"the group '{group.name}' has one member", "give it two or more")
    [distribution] = _part(xml, "distribution").exactly(1)
    law = Laws(numbers, group.name).of(distribution, group.path)
    _check_probability(numbers, distribution, group)
    shares = _shares(xml.pen, xml.required("model"), _factors(numbers, group, len(members)), len(members))
    if sum(comb(len(members), size) for size in shares) > _MOST_EVENTS:
        xml.refuse(f"the group '{group.name}' passes the limit of {_MOST_EVENTS:,} events", "use the beta-factor model")
    striking: dict[str, list[str]] = {member.name: [] for member in members}
    for size, share in shares.items():
        own = replace(law, share=xml.pen.apply("mul", share, *filter(None, [law.share])), caption="")
        for struck in combinations(striking, size):
            name = f"[{' '.join(struck)}]"
            tree.add(Event(name=name, place=xml.place, law=own, description=f"{', '.join(struck)} by {group.name}"))
            for member in struck:
                striking[member].append(name)
    for definition in members:
        gate = Gate(definition.name, GateKind.OR, tuple(striking[definition.name]))
        places = (definition.xml.place,) * len(gate.children)
        tree.add(Junction(name=definition.name, place=definition.xml.place, gate=gate, child_places=places))


def _part(group: Xml, *tags: str) -> Xml:
    found = [part for part in group.parts if part.tag in tags]
    if len(found) != 1:
        group.refuse(f"the group needs one <{tags[0]}>, and has {len(found)}")
    return found[0]


def _factors(numbers: Numbers, group: Definition, size: int) -> dict[int, Node]:
    """By their levels, which must follow each other."""
    model = group.xml.required("model")
    if model not in _FIRST_LEVELS:
        group.xml.refuse(f"the model '{model}' is not known", f"give one of {', '.join(_FIRST_LEVELS)}")
    listed = _part(group.xml, "factors", "factor")
    written = listed.some() if listed.tag == "factors" else [listed]
    found = {}
    for level, factor in enumerate(written, size if model == "beta-factor" else _FIRST_LEVELS[model]):
        if factor.attributes.get("level", str(level)).strip() != str(level) or level > size:
            remedy = f"list them by level, up to the {size} members" if level <= size else "remove it"
            factor.refuse(f"this factor does not fit the {model} model", remedy)
        found[level] = numbers.named(f"{group.name}_factor_{level}", factor.exactly(1)[0], group.path)
        _check_probability(numbers, factor.parts[0], group)
    values = [numbers.written(factor.parts[0], group.path) for factor in written]
    total = sum(filter(None, values))
    if model == "phi-factor" and None not in values and abs(total - 1) > _SUM_SLACK:
        listed.refuse(f"these phi factors add up to {total:g}", "make their sum 1")
    return found


def _check_probability(numbers: Numbers, xml: Xml, group: Definition) -> None:
    """Its share may be a probability though it is none itself, so the rules would not tell."""
    value = numbers.written(xml, group.path)
    if value is not None and not 0 <= value <= 1:
        xml.refuse(f"the group '{group.name}' is given {value:g} here", "give a number from 0 to 1")


def _shares(pen: Pen, model: str, factors: dict[int, Node], size: int) -> dict[int, Node]:
    """By the number of members that one event strikes."""
    if model == "beta-factor":
        return {1: pen.apply("sub", 1, factors[size]), size: factors[size]}
    if model == "phi-factor":
        return factors
    if model == "MGL":
        of_level = {
            k: pen.apply("mul", *(factors[i] for i in range(2, k + 1)), pen.apply("sub", 1, factors.get(k + 1, 0)))
            for k in (1, *factors)
        }
    else:
        weighted = {k: pen.apply("mul", k, factor) for k, factor in factors.items()}
        of_level = {k: pen.apply("divide", own, pen.apply("add", *weighted.values())) for k, own in weighted.items()}
    return {k: pen.apply("divide", own, comb(size - 1, k - 1)) for k, own in of_level.items()}
