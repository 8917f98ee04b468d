"""Expressions for a model file, with names that the language accepts and that keep their meaning."""

from __future__ import annotations

import re
from dataclasses import replace

from asna.language.elaboration.kinds import labels_of
from asna.language.sam.typography import ESCAPED_QUOTE
from asna.language.vocabulary import KEYWORDS
from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.laws import Law
from asna.model.names import fresh_name
from asna.model.notation import PLAIN, Notation
from asna.model.operators import Kind, Precedence
from asna.model.traversal import all_nodes
from asna.output.export.rounding import RoundingCheck
from asna.output.markup import printable

# Before the subscript of `e[2]`, or the situation of `e.lost`, or else at the end.
_END_OF_NAME = re.compile(r"(?=[\[.])|$")


def quoted(text: str) -> str:
    """A description to put after a declaration, with its space; nothing for none."""
    if not text:
        return ""
    return ' "' + printable(text).replace('"', ESCAPED_QUOTE) + '"'


def without_subscript(name: str) -> str:
    return name.partition("[")[0]


class SamNotation(Notation):
    """Collects the `let` names that it meets, so that they can be declared."""

    def __init__(self, automaton: Automaton) -> None:
        super().__init__(rename=self._rename)
        self.automaton = automaton
        self.definitions: dict[str, str] = {}
        self.rounding = RoundingCheck(automaton)
        self._indicator_names = {indicator.expression: indicator.name for indicator in automaton.indicators}
        nodes = all_nodes(automaton)
        named = [node for node in nodes if isinstance(node, ex.Named)]
        self._built_in = {PLAIN.expression(node) for node in nodes if _is_built_in_name(node)}
        self._taken = _declared_names(automaton) | {node.name for node in named}
        self._lets = {node.name for node in named if self._is_let(node)}
        self._names: dict[str, str] = {}
        self._is_in_indicator = False
        self._aliases: dict[str, str] = {}
        self._let_names: dict[str, str] = {}
        self._flattened = {component.name for component in automaton.components if component.phase_of}

    def flatten(self, name: str) -> None:
        """From now on the subscript in this name is part of it: `e[2]` is written `e_2`."""
        self._flattened.add(name)

    def unused_name(self, wanted: str) -> str:
        return fresh_name(wanted, self._taken)

    def expression(self, node: ex.Expression, above: int = Precedence.IF) -> str:
        if self._is_in_indicator and isinstance(node, ex.Parameter | ex.Named) and self._is_hidden(node):
            return self._alias(node)
        if isinstance(node, ex.Named):
            if self._is_let(node):
                return self._defined(node)
            if not self._keeps_its_name(node):
                return self.expression(node.body, above)
        if _compares_strangers(node):
            return "true" if ex.is_operation(node, "ne") else "false"
        return super().expression(self.rounding.to_write(node), above)

    def indicator(self, node: ex.Expression) -> str:
        """The body of an indicator, where the names of indicators are known too."""
        self._is_in_indicator = True
        text = self.expression(node)
        self._is_in_indicator = False
        return text

    def _is_hidden(self, node: ex.Parameter | ex.Named) -> bool:
        """Whether it is a constant that shares its name with an indicator."""
        is_declared = isinstance(node, ex.Parameter) or self._is_let(node)
        has_namesake = any(indicator.name == node.name for indicator in self.automaton.indicators)
        return is_declared and has_namesake and not node.reads & ex.STATE

    def _alias(self, node: ex.Parameter | ex.Named) -> str:
        """A `let` of another name, since in a `let` the constant goes before the indicator."""
        if node.name not in self._aliases:
            alias = self.unused_name(node.name)
            self._taken.add(alias)
            self._aliases[node.name] = alias
            self.definitions[alias] = self._defined(node) if isinstance(node, ex.Named) else self.rename(node.name)
        return self._aliases[node.name]

    def law(self, law: Law) -> str:
        """Always in full: laws are not declared, and data files are not needed."""
        return super().law(replace(law, name="", written=""))

    def _defined(self, let: ex.Named) -> str:
        name = self._let_name(let.name)
        if name not in self.definitions:
            self.definitions[name] = self.expression(let.body)
        return name

    def _keeps_its_name(self, node: ex.Named) -> bool:
        """A failure criterion does, and the built-in `failed`, unless a `let` has the name too."""
        is_condition_of_state = node.reads & ex.STATE and not node.reads & ex.MEASURES
        return bool(node.name and is_condition_of_state and node.name not in self._lets)

    def _is_let(self, node: ex.Named) -> bool:
        """Not an indicator, a failure criterion or the built-in `failed`, whose names a `let` may share."""
        if not node.name or node.reads & ex.MEASURES:
            return False
        is_indicator = self._indicator_names.get(node.body) == node.name
        is_criterion = any(node.body is criterion.condition for criterion in self.automaton.criteria)
        return not (is_indicator or is_criterion or self._is_built_in_failed(node))

    def _is_built_in_failed(self, node: ex.Named) -> bool:
        if node.name != "failed" or not self.automaton.criteria:
            return False
        parts = node.body.operands if ex.is_operation(node.body, "or") else [node.body]
        conditions = [part.body for part in parts if isinstance(part, ex.Named)]
        return conditions == [criterion.condition for criterion in self.automaton.criteria]

    def _let_name(self, name: str) -> str:
        """A phase counter is named without regard to the `let`s, so one of them may have to give way."""
        if name not in self._let_names:
            is_taken = any(component.name == name for component in self.automaton.components)
            self._let_names[name] = self.unused_name(name) if is_taken else self._rename(name)
            self._taken.add(self._let_names[name])
        return self._let_names[name]

    def _rename(self, name: str) -> str:
        if name in self._flattened:
            return self._identifier(name)
        head, rest = _END_OF_NAME.split(name, maxsplit=1)
        return self._identifier(head) + rest

    def _identifier(self, name: str) -> str:
        if name not in self._names:
            self._names[name] = self._acceptable(name)
            self._taken.add(self._names[name])
        return self._names[name]

    def _acceptable(self, name: str) -> str:
        spelt = name.replace("-", "m").removesuffix("]")  # m for the minus of an index
        plain = re.sub(r"\W+|^(?=\d)", "_", spelt)
        if plain != name:
            return self.unused_name(plain)
        return self.unused_name(name + "_") if name.lower() in KEYWORDS or name in self._built_in else name


def _is_built_in_name(node: ex.Expression) -> bool:
    """A name of the model's own would hide it."""
    return isinstance(node, ex.Time) or ex.is_operation(node, "pi")


def _compares_strangers(node: ex.Expression) -> bool:
    """Named values that cannot be equal, which the language refuses to compare. The rules of an `if` may lead to it."""
    if not (ex.is_operation(node, "eq") or ex.is_operation(node, "ne")):
        return False
    left, right = node.operands
    return left.kind is Kind.NAME and labels_of(left).isdisjoint(labels_of(right))


def _declared_names(automaton: Automaton) -> set[str]:
    names = [parameter.name for parameter in automaton.parameters]
    names += [event.name for event in automaton.events]
    names += [indicator.name for indicator in automaton.indicators]
    names += [criterion.name for criterion in automaton.criteria]
    for component in automaton.components:
        names.append(component.name)
        if component.labels:
            names += component.labels.values()
    return set(map(without_subscript, names))
