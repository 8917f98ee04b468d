"""Reads a dynamic fault tree in the Galileo format, with the repairs and inspections of DFTCalc."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache

from lark import Lark, Token, UnexpectedInput
from lark import Tree as ParseTree

from asna.language import syntax
from asna.language.parsing import Refusal, place_of
from asna.language.syntax import Node
from asna.language.trees.galileo_checks import check
from asna.language.trees.galileo_laws import Setting, law_of, number_in
from asna.language.trees.pen import Pen
from asna.language.trees.structure import Event, Junction, Law, Tree
from asna.language.trees.translation import is_repaired, translated
from asna.model.fault_trees import Gate, GateKind
from asna.model.names import suggestion
from asna.runtime.errors import ModelError, Place, Source
from asna.runtime.resources import shipped

_KINDS = {
    **{
        kind.value: kind for kind in (GateKind.AND, GateKind.OR, GateKind.SEQUENCE, GateKind.MUTEX, GateKind.DEPENDENCY)
    },
    **dict.fromkeys(("csp", "wsp", "hsp", "spare"), GateKind.SPARE),
    **dict.fromkeys(("pand", "pand<=", "pand-incl", "pand<", "pand-excl"), GateKind.PAND),
    **dict.fromkeys(("por", "por<=", "por-incl", "por<", "por-excl"), GateKind.POR),
}
_VOTING = re.compile(r"vot([0-9]{1,6})|([0-9]{1,6})of([0-9]{1,6})")
_INSPECTION = re.compile(r"([0-9]{1,6})insp(.+)")
_CURLY_QUOTES = str.maketrans("“”„", '"""')


@cache
def _parser() -> Lark:
    return Lark((shipped("grammar") / "galileo.lark").read_text("utf-8"), start="tree", parser="lalr")


def read(source: Source) -> syntax.Document:
    text = source.text if '"' in source.text else source.text.translate(_CURLY_QUOTES)
    try:
        statements = _parser().parse(text).children
    except UnexpectedInput as error:
        refusal = Refusal.of(error, text)
        cause = "the last statement does not end" if refusal.is_at_end else "this cannot be read"
        remedy = 'write each as "A" and "B" "C"; or as "B" lambda=0.1; with its quotes and its semicolon'
        raise ModelError.at(place_of(source, refusal.offset), cause, remedy) from None
    reader = _Reader(source)
    for statement in statements:
        assert isinstance(statement, ParseTree)
        reader.add([reader.word(own) for own in statement.children])
    tree = reader.finished()
    return translated(tree, _with_repair if is_repaired(tree) else _without_repair)


def _without_repair(pen: Pen, top: Node) -> list[syntax.Declaration]:
    return [syntax.Criterion(pen.place, "", top)]


def _with_repair(pen: Pen, top: Node) -> list[syntax.Declaration]:
    """No failure criterion, since repairs go on after the top event."""
    first_failure = pen.call("time_to", top)
    indicators = {
        "reliability": (pen.call("survival", first_failure), "probability of no failure so far"),
        "unreliability": (pen.call("cdf", first_failure), "probability of failure by this time"),
        "mttf": (pen.call("mean", first_failure), "mean time to failure"),
        "unavailability": (pen.call("P", top), "probability of being failed at this time"),
    }
    return [syntax.Indicator(pen.place, name, *meaning) for name, meaning in indicators.items()]


class _Reader:
    def __init__(self, source: Source) -> None:
        self._tree = Tree(source)
        self._top_place: Place | None = None
        self._stated_dormancy: set[str] = set()

    def word(self, parsed: Token | ParseTree[Token]) -> Setting:
        """A word with no value, or a setting. A name keeps its quotes."""
        key, *value = (
            [parsed] if isinstance(parsed, Token) else [own for own in parsed.children if isinstance(own, Token)]
        )
        return Setting(str(key), "".join(value), Place(self._tree.source, key.line or 1, key.column or 1))

    def add(self, words: list[Setting]) -> None:
        first, *rest = words
        if first.key.lower() == "toplevel":
            self._set_top(first, rest)
        elif first.key.lower() == "param":
            raise ModelError.at(first.place, "parametric trees are not read", "write its value; --set can change it")
        elif first.value or not rest:
            raise ModelError.at(first.place, "this is neither a gate nor a basic event", 'write "B" lambda=0.1;')
        elif rest[0].value and rest[0].key.lower() != "pdep":
            self._tree.add(Event(name=_name(first), place=first.place, law=law_of(self._tree, _name(first), rest)))
            self._stated_dormancy.update(_name(first) for own in rest if own.key.lower() == "dorm")
        else:
            self._tree.add(self._gate(first, *rest))

    def _set_top(self, keyword: Setting, names: list[Setting]) -> None:
        if self._top_place or len(names) != 1:
            raise ModelError.at(keyword.place, "a tree has one top event", 'name it once, as toplevel "System";')
        self._tree.top = _name(names[0])
        self._top_place = names[0].place

    def _gate(self, head: Setting, word: Setting, *listed: Setting) -> Junction:
        name = _name(head)
        children = tuple(map(_name, listed))
        kind = word.key.lower()
        gate = Gate(name, _KINDS.get(kind, GateKind.DEPENDENCY), children, caption=kind if kind.endswith("sp") else "")
        junction = Junction(name=name, place=head.place, gate=gate, child_places=tuple(own.place for own in listed))
        if kind in _KINDS:
            is_strict = kind.endswith(("<", "excl"))
            return replace(junction, is_strict=is_strict, gate=replace(gate, caption="strict") if is_strict else gate)
        if kind == "pdep" and word.value:
            return self._by_chance(junction, word)
        if voting := _VOTING.fullmatch(kind):
            return replace(
                junction, gate=_voting(gate, word, int(voting[1] or voting[2]), int(voting[3] or len(children)))
            )
        if (inspection := _INSPECTION.fullmatch(kind)) and int(inspection[1]):
            rate = number_in(word._replace(value=inspection[2]))
            timing = Pen(word.place).call("erlang", int(inspection[1]), rate=self._tree.parameter(f"{name}_rate", rate))
            return replace(junction, gate=replace(gate, kind=GateKind.INSPECTION, caption=kind), timing=timing)
        remedy = suggestion(kind, _KINDS) or f"the kinds are {', '.join(_KINDS)}, votK, KofN, pdep=P and NinspR"
        raise ModelError.at(word.place, f"gates of the kind '{word.key}' are not read", remedy)

    def _by_chance(self, dependency: Junction, word: Setting) -> Junction:
        """One draw decides for all its dependents."""
        chance = self._tree.parameter(f"{dependency.name}_probability", number_in(word, most=1))
        caption = f"p = {word.value}"
        acts = Event(name=f"{dependency.name} acts", place=word.place, law=Law(chance=chance, caption=caption))
        self._tree.add(acts)
        return replace(dependency, gate=replace(dependency.gate, caption=caption), chance=acts.name)

    def finished(self) -> Tree:
        tree = self._tree
        if self._top_place is None:
            raise ModelError.at(Place(tree.source, 1, 1), "no top event is named", 'begin with toplevel "System";')
        check(tree, self._top_place, self._stated_dormancy)
        return tree


def _name(word: Setting) -> str:
    name = word.key.strip('"')
    if word.value or not name:
        raise ModelError.at(word.place, "a name is expected here", "is a semicolon missing before it?")
    return name


def _voting(gate: Gate, word: Setting, least: int, count: int) -> Gate:
    if count != len(gate.children) or not 1 <= least <= count:
        cause = f"'{word.key}' does not fit the {len(gate.children)} children of '{gate.name}'"
        raise ModelError.at(word.place, cause, "KofN fails when K of its N children have")
    return replace(gate, kind=GateKind.VOTING, least=least)
