"""Expressions in PRISM's language, written so that PRISM and Storm read them alike.

Every operation is bracketed, since they differ in how some operators bind.
"""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from asna.model import expressions as ex
from asna.model.automaton import Automaton
from asna.model.names import fresh_name
from asna.model.notation import number_text
from asna.model.operators import COMPARISONS, Kind, Number
from asna.model.tables import is_table
from asna.output.export.prism.keywords import RESERVED
from asna.output.export.prism.spelling import as_written, is_written_as_number
from asna.output.export.rounding import RoundingCheck
from asna.output.markup.text import letter_name, printable

INTEGER_LIMIT = 2**31  # PRISM's integers have 32 bits

_LONGEST_TEXT = 1_000_000  # characters; writing rules into each other can double their length at each step
_MOST_FACTORS = 30  # a binomial coefficient is multiplied out up to this lower index; a rough choice
_SIGNS = {
    "or": "|",
    "and": "&",
    "eq": "=",
    "ne": "!=",
    "lt": "<",
    "le": "<=",
    "gt": ">",
    "ge": ">=",
    "add": "+",
    "sub": "-",
    "mul": "*",
}


class _Form(NamedTuple):
    """A function of operands `a` and `b`. `real` is `a` as a double: Storm may divide integers as integers."""

    pattern: str
    kind: Kind | None = None  # None: that of the operands


_FUNCTIONS = {
    "neg": _Form("(-{a})"),
    "abs": _Form("max({a}, -{a})"),
    "mod": _Form("({a} - {b} * floor({real} / {b}))"),
    "floor": _Form("floor({a})", Kind.INTEGER),
    "ceil": _Form("ceil({a})", Kind.INTEGER),
    "div": _Form("floor({real} / {b})", Kind.INTEGER),
    "divide": _Form("({real} / {b})", Kind.REAL),
    "power": _Form("pow({real}, {b})", Kind.REAL),
    "sqrt": _Form("pow({real}, 0.5)", Kind.REAL),
    "exp": _Form("pow({e}, {a})", Kind.REAL),
    "expm1": _Form("(pow({e}, {a}) - 1)", Kind.REAL),
    "ln": _Form("log({real}, {e})", Kind.REAL),
    "log10": _Form("log({real}, 10.0)", Kind.REAL),
}

# The text of the new value of each component that earlier rules have set, by its index.
Changes = Mapping[int, str]


class Typed(NamedTuple):
    """The text of a value, and its type in PRISM."""

    text: str
    kind: Kind

    @property
    def as_number(self) -> str:
        return f"({self.text} ? 1 : 0)" if self.kind is Kind.CONDITION else self.text


class Inexpressible(Exception):
    """The argument says what PRISM cannot say."""


class PrismNotation:
    """Collects the constants and formulas that it meets, so that they can be declared."""

    def __init__(self, automaton: Automaton) -> None:
        self.automaton = automaton
        self.constants: dict[str, Typed] = {}
        self.formulas: dict[str, str] = {}
        self.rounding = RoundingCheck(automaton, as_written)
        self._names: dict[tuple[str, str], str] = {}
        self._taken = set(RESERVED)
        self._bodies: dict[ex.Expression, Typed] = {}

    def name(self, name: str, space: str = "") -> str:
        """An identifier of its own for each name in each space, since PRISM has only one space."""
        if (name, space) not in self._names:
            identifier = fresh_name(_identifier(name), self._taken)
            self._names[name, space] = identifier
            self._taken.add(identifier)
        return self._names[name, space]

    def component(self, index: int, changed: Changes | None = None) -> str:
        if changed and index in changed:
            return changed[index]
        return self.name(self.automaton.components[index].name)

    def condition(self, node: ex.Expression) -> str:
        return self.write(node, Kind.CONDITION)

    def real(self, node: ex.Expression) -> str:
        return self.write(node, Kind.REAL)

    def write(self, node: ex.Expression, kind: Kind, changed: Changes | None = None) -> str:
        """As a value of this kind."""
        if kind is Kind.INTEGER and node.kind is Kind.REAL:
            node = ex.apply("floor", node, place=node.place)
        value = self._typed(node, changed or {})
        if len(value.text) > _LONGEST_TEXT:
            raise Inexpressible("its rules grow too long when they are made simultaneous")
        if kind is Kind.CONDITION:
            return value.text if value.kind is Kind.CONDITION else f"({value.text} != 0)"
        if kind is Kind.INTEGER and value.kind is Kind.REAL:
            return f"floor({value.text})"
        return value.as_number

    def declare(self, parameter: ex.Parameter) -> Typed:
        """The constant that stands for a parameter."""
        name = self.name(parameter.name)
        if name not in self.constants:
            self.constants[name] = self._definition(parameter)
        return Typed(name, self.constants[name].kind)

    def _definition(self, parameter: ex.Parameter) -> Typed:
        kind = _prism_kind(parameter)
        if parameter.kind is Kind.INTEGER and parameter.name not in self.automaton.structural_parameters:
            kind = Kind.REAL  # a rate that happens to be whole may be set to any number
        if is_written_as_number(parameter):
            assert parameter.value is not None
            return _literal(parameter.value, kind)
        return Typed(self.write(parameter.definition, kind), kind)

    def _typed(self, node: ex.Expression, changed: Changes) -> Typed:
        kind = _prism_kind(node)
        if not is_written_as_number(node):
            node = self.rounding.to_write(node)
        match node:
            case ex.Constant() if node.label:
                name = self.name(node.label, "value")
                self.constants[name] = Typed(str(node.value), kind)
                return Typed(name, kind)
            case ex.Parameter():
                return self.declare(node)
            case ex.Variable():
                return Typed(changed.get(node.index) or self.name(node.name), kind)
            case ex.Element():
                return Typed(self._element(node, changed), kind)
            case ex.Named() if not node.name or changed.keys() & ex.components_read(node):
                return self._typed(node.body, changed)
            case ex.Named():
                return self._formula(node)
            case ex.Time():
                raise Inexpressible("PRISM's rewards cannot read the time")
            case ex.Operation() if not is_written_as_number(node):
                return self._operation(node, changed)
        if node.value is None:
            raise Inexpressible("it uses a function of a law that depends on the state")
        return _literal(node.value, kind)

    def _element(self, node: ex.Element, changed: Changes) -> str:
        """PRISM has no arrays, so the member is chosen by a chain of conditions."""
        members = [self.component(index, changed) for index in ex.indices(node)]
        subscript = self.write(node.subscript, Kind.INTEGER, changed)
        text = members.pop()
        while members:
            number = len(members)
            text = f"({subscript} = {number} ? {members.pop()} : {text})"
        return text

    def _formula(self, node: ex.Named) -> Typed:
        """One name may stand for two things, as a model's own `failed` and the built-in one do: the text tells."""
        if node.body not in self._bodies:
            self._bodies[node.body] = self._typed(node.body, {})
        body = self._bodies[node.body]
        name = self.name(node.name, f"formula {body.text}")
        self.formulas[name] = body.text
        return Typed(name, body.kind)

    def _operation(self, node: ex.Operation, changed: Changes) -> Typed:
        operator = node.operator
        if is_table(node):
            return self._typed(node.operands[1], changed)  # PRISM cannot check that its subject is in range
        if operator == "if":
            return self._choice(node, changed)
        if operator in ("and", "or", "not"):
            texts = [self.write(operand, Kind.CONDITION, changed) for operand in node.operands]
            text = f"(!{texts[0]})" if operator == "not" else _infix(_SIGNS[operator], texts)
            return Typed(text, Kind.CONDITION)
        operands = [self._typed(operand, changed) for operand in node.operands]
        if operator in ("eq", "ne") and _are_conditions(operands):
            sign = "<=>" if operator == "eq" else "!="
            return Typed(_infix(sign, [operand.text for operand in operands]), Kind.CONDITION)
        if operator == "binomial":
            top, _ = operands
            _, lower = node.operands
            return _binomial(top, lower.value)
        return _arithmetic(operator, operands)

    def _choice(self, node: ex.Operation, changed: Changes) -> Typed:
        test, *branches = node.operands
        then, otherwise = (self._typed(branch, changed) for branch in branches)
        condition = self.write(test, Kind.CONDITION, changed)
        if _are_conditions([then, otherwise]):
            return Typed(f"({condition} ? {then.text} : {otherwise.text})", Kind.CONDITION)
        return Typed(f"({condition} ? {then.as_number} : {otherwise.as_number})", _number_kind([then, otherwise]))


def _prism_kind(node: ex.Expression) -> Kind:
    return Kind.INTEGER if node.kind is Kind.NAME else node.kind


def _are_conditions(operands: list[Typed]) -> bool:
    return all(operand.kind is Kind.CONDITION for operand in operands)


def _number_kind(operands: list[Typed]) -> Kind:
    return Kind.REAL if any(operand.kind is Kind.REAL for operand in operands) else Kind.INTEGER


def _infix(sign: str, texts: list[str]) -> str:
    return "(" + f" {sign} ".join(texts) + ")"


def _arithmetic(operator: str, operands: list[Typed]) -> Typed:
    texts = [operand.as_number for operand in operands]
    kind = _number_kind(operands)
    if operator in _SIGNS:
        return Typed(_infix(_SIGNS[operator], texts), Kind.CONDITION if operator in COMPARISONS else kind)
    if operator in ("min", "max"):
        listed = ", ".join(texts)
        return Typed(f"{operator}({listed})" if len(texts) > 1 else listed, kind)
    if operator == "remainder":
        return Typed(f"max(0.0, 1 - {' - '.join(texts)})", Kind.REAL)
    if operator not in _FUNCTIONS:
        raise _no_function(operator)
    form = _FUNCTIONS[operator]
    first = texts[0]
    real = first if kind is Kind.REAL else f"(1.0 * {first})"
    return Typed(form.pattern.format(a=first, b=texts[-1], real=real, e=math.e), form.kind or kind)


def _binomial(top: Typed, lower: Number | None) -> Typed:
    if lower is None or not 0 <= lower <= _MOST_FACTORS:
        raise _no_function("binomial")
    count = int(lower)
    factors = "".join(f" * ({top.as_number} - {k})" for k in range(count))
    return Typed(f"(1.0{factors} / {math.factorial(count)}.0)", Kind.REAL)


def _no_function(name: str) -> Inexpressible:
    return Inexpressible(f"PRISM has no {name} of a value that depends on the state")


def _literal(value: Number, kind: Kind) -> Typed:
    if kind is Kind.CONDITION:
        return Typed(number_text(bool(value)), kind)
    number = float(value)
    if abs(number) >= INTEGER_LIMIT:
        kind = Kind.REAL
    text = repr(number) if kind is Kind.REAL else str(int(number))
    return Typed(f"({text})" if number < 0 else text, kind)


def _identifier(name: str) -> str:
    """In ASCII: a letter loses its accents, and one from another script is spelt by its name."""
    letters = [letter for letter in unicodedata.normalize("NFKD", name) if not unicodedata.combining(letter)]
    spelt = "".join(letter if letter.isascii() else letter_name(letter) for letter in letters)
    return re.sub(r"\W+|^(?=\d|$)", "_", spelt.removesuffix("]"))


def in_ascii(text: str) -> str:
    """For a comment: other characters are given by their codes."""
    return printable(text).encode("ascii", "backslashreplace").decode().replace("\\", "")


def unbracketed(text: str) -> str:
    """Without a pair of brackets around the whole. A conditional keeps them: its colon could be misread."""
    if not text.startswith("(") or "?" in text:
        return text
    depth = 0
    for sign in text[:-1]:
        if sign == "(":
            depth += 1
        elif sign == ")":
            depth -= 1
        if depth == 0:
            return text
    return text[1:-1]
