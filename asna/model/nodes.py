"""The types of the nodes of an expression, and of the laws that they may hold. `expressions` and `laws` build them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from asna.model.distributions import Distribution
from asna.model.operators import Kind, Number
from asna.runtime.errors import Place

# The bits of `Expression.reads`. They are plain integers, since every node combines them.
STATE = 1
PARAMETERS = 2
ELAPSED = 4
MEASURES = 8
TIME = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Expression:
    """A node. Nodes are compared by identity, and one may be the operand of many."""

    kind: Kind
    value: Number | None = None  # None if it is not constant, or faults
    error: float = field(default=0.0, repr=False)  # of the value, beyond rounding, if more digits could not be had
    place: Place | None = field(default=None, repr=False)
    operands: tuple[Expression, ...] = ()
    reads: int = 0  # STATE, PARAMETERS, ELAPSED, MEASURES and TIME, joined by |
    size: int = field(default=1, repr=False)  # in operations, with every name written out
    arithmetic: int = 1  # the same, where a named condition counts as 1
    depth: int = field(default=1, repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Constant(Expression):
    label: str = ""  # of a named value, whose `value` is its code


@dataclass(frozen=True, eq=False, kw_only=True)
class Named(Expression):
    """A `let` or an indicator used by name; its one operand is the definition."""

    name: str

    @property
    def body(self) -> Expression:
        return self.operands[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Parameter(Expression):
    """A formal parameter. It is a leaf: `definition` is what was declared, or set in its place."""

    name: str
    definition: Expression = field(repr=False)
    description: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Variable(Expression):
    """The component at `index` of the state vector."""

    name: str
    index: int
    labels: Mapping[int, str] | None = None
    is_signed: bool = True  # whether it may be negative
    reads: int = STATE


@dataclass(frozen=True, eq=False, kw_only=True)
class Element(Expression):
    """A component of an array, chosen by its one operand, which counts from 1."""

    name: str
    first: int  # the index of the array's first component in the state vector
    length: int
    labels: Mapping[int, str] | None = None
    is_signed: bool = True  # whether it may be negative

    @property
    def subscript(self) -> Expression:
        return self.operands[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Elapsed(Expression):
    """The time that the clock of an `after` event ran."""

    kind: Kind = Kind.REAL
    reads: int = ELAPSED


@dataclass(frozen=True, eq=False, kw_only=True)
class Time(Expression):
    """The time since the start. What reads it is computed by `model.timed`, and by neither back end."""

    kind: Kind = Kind.REAL
    reads: int = TIME


@dataclass(frozen=True, eq=False, kw_only=True)
class Test(Expression):
    """A condition that a Python function decides from the operands. It gets nan for one that has no value."""

    function: Callable[..., float]
    kind: Kind = Kind.CONDITION


@dataclass(frozen=True, eq=False, kw_only=True)
class Input(Expression):
    """A number that a simulation writes behind the components of the state, in the word at `index`."""

    index: int
    reads: int = STATE


@dataclass(frozen=True, eq=False, kw_only=True)
class Operation(Expression):
    operator: str  # a key of OPERATORS
    in_doubles: bool = False  # its real operands are rounded at every step; see `doubles`


@dataclass(frozen=True, eq=False)
class Law:
    """A law in its canonical form: arguments that stay expressions in the parameters, beside their distribution.

    `family` is a key of `FAMILIES`, which names the arguments; or "mixture", with a probability for each of its parts;
    or "residual", whose one part is the whole life.
    """

    family: str
    arguments: tuple[Expression, ...]
    parts: tuple[Law, ...]
    distribution: Distribution
    written: str = ""  # as the user gave it, if that is not the canonical form
    name: str = ""  # from a `law` declaration

    @property
    def is_phase_type(self) -> bool:
        if self.parts:
            return all(part.is_phase_type for part in self.parts)
        return self.family in ("erlang", "hypoexponential")

    def expressions(self) -> list[Expression]:
        """The arguments, and those of all parts."""
        found = list(self.arguments)
        for part in self.parts:
            found += part.expressions()
        return found


@dataclass(frozen=True, eq=False, kw_only=True)
class LawFunction(Expression):
    """`mean(G)`, `cdf(G, x)` and their kin, where all arguments are given. The operands are those after the law."""

    function: str
    law: Law
