"""The syntax tree. Every reader yields one; `elaboration` checks it and turns it into an automaton."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace

from asna.model.automaton import Memory, Timing
from asna.model.fault_trees import FaultTree
from asna.model.operators import Number
from asna.runtime.errors import Place, Source

ASSOCIATIVE = ("or", "and", "add", "mul")


@dataclass(frozen=True)
class Node:
    place: Place


@dataclass(frozen=True)
class Literal(Node):
    value: Number  # a Fraction is computed with exactly, a float as a double


@dataclass(frozen=True)
class Text(Node):
    text: str


@dataclass(frozen=True)
class Name(Node):
    name: str


@dataclass(frozen=True)
class ValueName(Name):
    """A name that means the declared value, if there is one, even where an indicator has that name too."""


@dataclass(frozen=True)
class IndicatorName(Name):
    """A name that can only mean an indicator."""


@dataclass(frozen=True)
class LongRun(Node):
    """The time `inf`, in a form that no declared name can capture."""


@dataclass(frozen=True)
class Index(Node):
    """A member of an array, or of a family of events."""

    name: str
    subscripts: tuple[Node, ...]


@dataclass(frozen=True)
class Member(Node):
    """`event.situation`."""

    event: Name | Index
    situation: str


@dataclass(frozen=True)
class Operation(Node):
    operator: str  # a key of OPERATORS
    operands: tuple[Node, ...]


@dataclass(frozen=True)
class StrictOperation(Operation):
    """As PRISM has it: a condition is no number, and reals are compared and rounded to integers in doubles."""


@dataclass(frozen=True)
class JointRate(Node):
    """The product of the rates of commands that synchronise, none of which may be negative."""

    factors: tuple[Node, ...]


@dataclass(frozen=True)
class Selection(Node):
    """The option of this number, which counts from 1 and may read parameters."""

    number: Node
    options: tuple[Node, ...]
    noun: str  # what an option stands for, for a message


def operation(place: Place, operator: str, *operands: Node) -> Node:
    """An associative operation on one operand is that operand."""
    if len(operands) == 1 and operator in ASSOCIATIVE:
        return operands[0]
    return Operation(place, operator, operands)


@dataclass(frozen=True)
class Call(Node):
    function: str
    arguments: tuple[Node, ...]  # a named argument is an `eq` operation on a Name


@dataclass(frozen=True)
class Pair(Node):
    """An argument in two parts, joined by `:`, `while`, `before` or `until`."""

    joint: str
    left: Node
    right: Node


@dataclass(frozen=True)
class Listing(Node):
    """`[a, b, c]`."""

    members: tuple[Node, ...]


@dataclass(frozen=True)
class Recurrence(Node):
    """`every interval from first`."""

    interval: Node
    first: Node | None


@dataclass(frozen=True)
class Period(Node):
    length: Node


@dataclass(frozen=True)
class Span(Node):
    """`low..high`."""

    low: Node
    high: Node


Domain = Span | tuple[Name, ...]  # a range, or named values


@dataclass(frozen=True)
class Binder(Node):
    """`i in 1..n`."""

    name: str
    span: Span


@dataclass(frozen=True)
class Fold(Node):
    """`sum(i in 1..n: body)`, and its kin."""

    function: str
    binders: tuple[Binder, ...]
    body: Node


@dataclass(frozen=True)
class Assignment(Node):
    targets: tuple[Name | Index, ...]
    values: tuple[Node, ...]


@dataclass(frozen=True)
class Conditional(Node):
    """`if test then RULES else RULES`."""

    test: Node
    then: tuple[Assignment | Conditional, ...]
    otherwise: tuple[Assignment | Conditional, ...]


@dataclass(frozen=True)
class Alternative:
    assignments: tuple[Assignment | Conditional, ...]
    probability: Node | None = None  # None for the only outcome, and for `else`


@dataclass(frozen=True)
class Situation(Node):
    guard: Node | None  # None for `otherwise`
    alternatives: tuple[Alternative, ...]
    rate: Node | None = None
    is_weight: bool = False  # `rate` was written as a weight
    name: str = ""
    description: str = ""


@dataclass(frozen=True)
class Declaration(Node):
    name: str


@dataclass(frozen=True)
class Parameter(Declaration):
    value: Node | None  # None: it must be set from outside
    description: str = ""
    is_integer: bool = False  # refuses other values
    uncertainty: Node | None = None  # the law after its ~


@dataclass(frozen=True)
class Component(Declaration):
    initial: Node
    domain: Domain | None = None
    length: Node | None = None
    description: str = ""
    is_condition: bool = False  # implied by an initial value of true or false


@dataclass(frozen=True)
class Definition(Declaration):
    """A `let`, or a `law`."""

    body: Node
    is_law: bool = False


@dataclass(frozen=True)
class Event(Declaration):
    situations: tuple[Situation, ...]
    timing: Timing = Timing.RATE
    pace: Node | None = None  # the rate, the law, the weight, a `Recurrence`, or the times after `at`
    memory: Memory = Memory.RESTART
    binders: tuple[Binder, ...] = ()
    description: str = ""


@dataclass(frozen=True)
class Criterion(Declaration):
    condition: Node
    description: str = ""


@dataclass(frozen=True)
class Indicator(Declaration):
    body: Node
    description: str = ""


@dataclass(frozen=True)
class Initial(Node):
    """A condition that holds in the initial state alone. It takes the place of the components' initial values."""

    condition: Node


@dataclass(frozen=True)
class Document:
    source: Source
    declarations: tuple[Declaration, ...]
    title: str = ""
    warnings: tuple[str, ...] = ()
    initial: Initial | None = None
    period: Period | None = None
    has_time: bool = False  # whether its language knows `time` and `pi`
    tree: FaultTree | None = None  # that its declarations stand for

    def extended(self, *declarations: Declaration) -> Document:
        return replace(self, declarations=(*self.declarations, *declarations))

    def without_uncertainty(self) -> Document:
        certain = [replace(old, uncertainty=None) if isinstance(old, Parameter) else old for old in self.declarations]
        return replace(self, declarations=tuple(certain))

    def with_indicators(self, indicators: Collection[Indicator]) -> Document:
        """They come last, and any older indicators of the same names are dropped."""
        names = {indicator.name for indicator in indicators}
        kept = [old for old in self.declarations if not (isinstance(old, Indicator) and old.name in names)]
        return replace(self, declarations=(*kept, *indicators))
