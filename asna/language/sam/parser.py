"""Parses the model language, by grammar/sam.lark, into the syntax tree."""

from __future__ import annotations

from functools import cache
from itertools import pairwise
from typing import NamedTuple

from lark import Lark, Token, UnexpectedInput, v_args

from asna.data.decoding import too_long
from asna.language import syntax
from asna.language.parsing import TreeBuilder, of_type
from asna.language.sam.recovery import syntax_problems
from asna.language.sam.typography import ESCAPED_QUOTE, normalise
from asna.language.syntax import Node
from asna.model.automaton import Memory, Timing
from asna.model.names import normal_name
from asna.runtime import limits
from asna.runtime.errors import ModelError, Place, Source
from asna.runtime.resources import parser_of

_OPERATORS = {
    "OR": "or",
    "AND": "and",
    "NOT": "not",
    "PLUS": "add",
    "MINUS": "sub",
    "TIMES": "mul",
    "SLASH": "divide",
    "DIV": "div",
    "MOD": "mod",
    "POWER": "power",
}
_RELATIONS = {
    "=": "eq",
    "==": "eq",
    "<>": "ne",
    "!=": "ne",
    "≠": "ne",
    "<": "lt",
    "<=": "le",
    "≤": "le",
    ">": "gt",
    ">=": "ge",
    "≥": "ge",
}

_Rule = syntax.Assignment | syntax.Conditional
_Rules = tuple["_Rule | _Group", ...]  # as they are written
_Outcome = tuple[syntax.Alternative, ...]
_Target = syntax.Name | syntax.Index


@cache
def _parser() -> Lark:
    return parser_of("sam", ["model", "formula"])


def parse_model(source: Source) -> syntax.Document:
    items, warnings = _parse(source, "model")
    titles = of_type(syntax.Text, items)
    if len(titles) > 1:
        raise ModelError.at(titles[1].place, "the model has a title already", "keep one model in a file")
    title = titles[0].text if titles else ""
    periods = of_type(syntax.Period, items)
    if len(periods) > 1:
        raise ModelError.at(periods[1].place, "the model has a period already", "declare one, after which all repeats")
    period = periods[0] if periods else None
    declarations = of_type(syntax.Declaration, items)
    return syntax.Document(source, declarations, title, tuple(warnings), period=period, has_time=True)


def parse_expression(source: Source) -> tuple[Node, list[str]]:
    """With any warnings."""
    [expression], warnings = _parse(source, "formula")
    return expression, warnings


def _parse(source: Source, rule: str) -> tuple[tuple[Node, ...], list[str]]:
    """The parts of the grammar's rule, and warnings."""
    if len(source.text) > limits.FILE_BYTES:
        raise too_long(source.name)
    # A text may end in a backslash, as "C:\" does. So \" is a quote only in a model that makes no sense otherwise.
    for has_escapes in dict.fromkeys([False, ESCAPED_QUOTE in source.text]):
        text, warnings = normalise(source, has_escapes)
        try:
            tree = _parser().parse(text, start=rule)
        except UnexpectedInput:
            continue
        parts = _Builder(source).build(tree)
        assert isinstance(parts, tuple)
        return parts, warnings
    raise ModelError(*syntax_problems(_parser(), source, text, rule))


class _Clock(NamedTuple):
    """What the head of an event says about its timing."""

    timing: Timing = Timing.RATE
    pace: Node | None = None
    memory: Memory = Memory.RESTART


class _Condition(NamedTuple):
    place: Place
    guard: Node | None  # None for `otherwise`


class _Group(NamedTuple):
    """Rules in brackets."""

    rules: _Rules


def _flat(rules: _Rules) -> tuple[_Rule, ...]:
    flat: list[_Rule] = []
    for rule in rules:
        flat += _flat(rule.rules) if isinstance(rule, _Group) else [rule]
    return tuple(flat)


class _OwnRate(NamedTuple):
    rate: Node | None = None
    is_weight: bool = False


@v_args(inline=True)
class _Builder(TreeBuilder):
    def _named(self, token: Token) -> tuple[Place, str]:
        return self.at(token), normal_name(token)

    def _unquoted(self, token: Token | None) -> str:
        """From the source, where its escaped quotes still stand."""
        if token is None:
            return ""
        written = self.source.text[token.start_pos : token.end_pos]
        return written[1:-1].replace(ESCAPED_QUOTE, '"') if written.startswith('"') else token[1:-1]

    # Declarations

    def title(self, keyword: Token, text: Token) -> syntax.Text:
        return syntax.Text(self.at(keyword), self._unquoted(text))

    def parameter(self, name: Token, value: Node, law: Node | None, description: Token | None) -> syntax.Parameter:
        return syntax.Parameter(*self._named(name), value, self._unquoted(description), uncertainty=law)

    def component(
        self, name: Token, length: Node | None, initial: Node, domain: syntax.Domain | None, description: Token | None
    ) -> syntax.Component:
        return syntax.Component(*self._named(name), initial, domain, length, self._unquoted(description))

    def definition(self, name: Token, body: Node, description: Token | None) -> syntax.Definition:
        return syntax.Definition(*self._named(name), body)

    def law(self, name: Token, body: Node, description: Token | None) -> syntax.Definition:
        return syntax.Definition(*self._named(name), body, is_law=True)

    def criterion(
        self, keyword: Token, name: Token | None, condition: Node, description: Token | None
    ) -> syntax.Criterion:
        return syntax.Criterion(
            self.at(name or keyword), normal_name(name or ""), condition, self._unquoted(description)
        )

    def indicator(self, name: Token, body: Node, description: Token | None) -> syntax.Indicator:
        return syntax.Indicator(*self._named(name), body, self._unquoted(description))

    def period(self, keyword: Token, length: Node, description: Token | None) -> syntax.Period:
        return syntax.Period(self.at(keyword), length)

    def span(self, low: Node, high: Node) -> syntax.Span:
        return syntax.Span(low.place, low, high)

    def labels(self, *names: Token) -> tuple[syntax.Name, ...]:
        return tuple(map(self.name, names))

    # Events

    def event(
        self,
        name: Token,
        family: tuple[syntax.Binder, ...] | None,
        description: Token | None,
        clock: _Clock | None,
        *situations: syntax.Situation,
    ) -> syntax.Event:
        timing, pace, memory = clock or _Clock()
        return syntax.Event(
            *self._named(name), situations, timing, pace, memory, family or (), self._unquoted(description)
        )

    def binder(self, name: Token, span: syntax.Span) -> syntax.Binder:
        return syntax.Binder(*self._named(name), span)

    def timing(self, keyword: Token, pace: Node | None, memory: Token | None = None) -> _Clock:
        return _Clock(Timing[keyword.type], pace, Memory[memory.type] if memory else Memory.RESTART)

    def recurrence(self, keyword: Token, interval: Node, first: Node | None) -> _Clock:
        return _Clock(Timing.SCHEDULED, syntax.Recurrence(self.at(keyword), interval, first))

    def dates(self, keyword: Token, times: Node) -> _Clock:
        return _Clock(Timing.SCHEDULED, times)

    def situation(
        self,
        condition: _Condition,
        name: Token | None,
        description: Token | None,
        own_rate: _OwnRate | None,
        outcome: _Outcome,
    ) -> syntax.Situation:
        place, guard = condition
        rate, is_weight = own_rate or _OwnRate()
        return syntax.Situation(
            place, guard, outcome, rate, is_weight, normal_name(name or ""), self._unquoted(description)
        )

    def condition(self, keyword: Token, guard: Node | None = None) -> _Condition:
        place = self.at(keyword)
        if keyword.type == "ALWAYS":
            guard = syntax.Literal(place, True)
        return _Condition(place, guard)

    def own_rate(self, keyword: Token, rate: Node) -> _OwnRate:
        return _OwnRate(rate, is_weight=keyword.type != "RATE")

    def certain(self, rules: _Rules) -> _Outcome:
        return (syntax.Alternative(_flat(rules)),)

    def uncertain(self, *alternatives: syntax.Alternative | None) -> _Outcome:
        return of_type(syntax.Alternative, alternatives)

    def alternative(self, probability: Node, rules: _Rules) -> syntax.Alternative:
        return syntax.Alternative(_flat(rules), probability)

    def remainder(self, rules: _Rules) -> syntax.Alternative:
        return syntax.Alternative(_flat(rules))

    def group(self, *rules: _Rule | _Group) -> _Group:
        return _Group(rules)

    def conditional(self, keyword: Token, test: Node, then: _Rules, otherwise: _Rules | None) -> syntax.Conditional:
        """People disagree on where it ends, so that must be shown."""
        last_branch = then if otherwise is None else otherwise
        if len(last_branch) > 1:
            remedy = "write if c then (a; b) if it does, or (if c then a); b if it does not"
            raise ModelError.at(self.at(keyword), "it is not plain whether this 'if' covers the next rule", remedy)
        if otherwise is None and any(isinstance(rule, syntax.Conditional) and rule.otherwise for rule in then):
            remedy = "put the inner 'if' in brackets, with or without the 'else'"
            raise ModelError.at(self.at(keyword), "it is not plain to which 'if' the 'else' belongs", remedy)
        return syntax.Conditional(self.at(keyword), test, _flat(then), _flat(otherwise or ()))

    def step(self, target: _Target, sign: Token, amount: Node) -> syntax.Assignment:
        operator = "add" if sign.type == "INCREASE" else "sub"
        return self.assignment(target, syntax.Operation(self.at(sign), operator, (target, amount)))

    def assignment(self, target: _Target, value: Node) -> syntax.Assignment:
        return syntax.Assignment(target.place, (target,), (value,))

    def simultaneous(self, targets: tuple[_Target, ...], *values: Node) -> syntax.Assignment:
        place = targets[0].place
        if len(targets) != len(values):
            cause = f"{len(targets)} components are given {len(values)} values"
            raise ModelError.at(place, cause, "give one value to each, with a point for decimals")
        return syntax.Assignment(place, targets, values)

    # Expressions

    def name(self, name: Token) -> syntax.Name:
        return syntax.Name(*self._named(name))

    def index(self, name: Token, *subscripts: Node) -> syntax.Index:
        return syntax.Index(*self._named(name), subscripts)

    def member(self, event: _Target, situation: Token) -> syntax.Member:
        return syntax.Member(event.place, event, normal_name(situation))

    def listing(self, bracket: Token, *members: Node) -> syntax.Listing:
        return syntax.Listing(self.at(bracket), members)

    def truth(self, token: Token) -> syntax.Literal:
        return syntax.Literal(self.at(token), token.type == "TRUE")

    def text(self, token: Token) -> syntax.Text:
        return syntax.Text(self.at(token), self._unquoted(token))

    def combined(self, sign: Token, operands: list[Node]) -> Node:
        return syntax.Operation(self.at(sign), _OPERATORS[sign.type], tuple(operands))

    def is_associative(self, sign: Token) -> bool:
        return _OPERATORS[sign.type] in syntax.ASSOCIATIVE

    def relations(self, *parts: Node | Token) -> Node:
        """a < b < c means a < b and b < c."""
        neighbours = pairwise(of_type(Node, parts))
        links = [
            syntax.Operation(self.at(sign), _RELATIONS[sign], pair)
            for sign, pair in zip(of_type(Token, parts), neighbours, strict=True)
        ]
        return syntax.operation(links[0].place, "and", *links)

    def prefix(self, sign: Token, operand: Node) -> Node:
        if sign.type == "PLUS":
            return operand
        operator = "not" if sign.type == "NOT" else "neg"
        return syntax.Operation(self.at(sign), operator, (operand,))

    def choice(self, keyword: Token, test: Node, then: Node, otherwise: Node) -> syntax.Operation:
        return syntax.Operation(self.at(keyword), "if", (test, then, otherwise))

    def call(self, name: Token, *arguments: Node | None) -> syntax.Call:
        return syntax.Call(*self._named(name), of_type(Node, arguments))

    def fold(self, name: Token, *parts: Node) -> syntax.Fold:
        *binders, body = parts
        return syntax.Fold(*self._named(name), of_type(syntax.Binder, binders), body)

    def pair(self, left: Node, joint: Token, right: Node) -> syntax.Pair:
        return syntax.Pair(self.at(joint), joint.lower(), left, right)
