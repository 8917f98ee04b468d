"""The declared names of a model, resolved when first needed, and the problems found on the way."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TypeVar

from asna.language import syntax
from asna.model.expressions import Expression, Variable
from asna.model.laws import Law
from asna.model.measures import Duration
from asna.runtime import limits
from asna.runtime.errors import ModelError, Place, Problem

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_Declared = TypeVar("_Declared", bound=syntax.Declaration)


@dataclass(frozen=True)
class Array:
    name: str
    members: tuple[Variable, ...]


@dataclass(frozen=True)
class Values:
    """A list. Those of a parameter are parameters themselves."""

    members: tuple[Expression, ...]


Meaning = Expression | Law | Duration | Values


@dataclass(frozen=True)
class Context:
    """What the place of an expression adds to the meaning of its names."""

    bound: Mapping[str, int] = field(default_factory=dict)  # the indices of enclosing families and sums
    sees_indicators: bool = False
    prefers_values: bool = False  # over indicators of the same name
    labels: frozenset[int] = frozenset()  # the named values that are expected here

    @property
    def inner(self) -> Context:
        """That of an argument, which keeps only the indices."""
        return Context(self.bound)

    def expecting(self, labels: frozenset[int] = frozenset()) -> Context:
        return self if labels == self.labels else replace(self, labels=labels)


class AlreadyReported(Exception):
    """What was asked for depends on something whose error is already recorded."""


class TooLarge(Exception):
    """A limit was passed, so looking for further problems would only take time."""

    def __init__(self, cause: str, place: Place, remedy: str = "count like units in one component") -> None:
        super().__init__(cause)
        self.problem = Problem(cause, place, remedy)


class Scope:
    """Events, indicators and all other names are three separate spaces."""

    def __init__(self, declarations: Iterable[syntax.Declaration]) -> None:
        self.values: dict[str, syntax.Declaration] = {}
        self.events: dict[str, syntax.Event] = {}
        self.indicators: dict[str, syntax.Indicator] = {}
        self.criteria: list[syntax.Criterion] = []
        self.codes: dict[str, int] = {}  # of named values
        self.used: set[str] = set()
        self.counts: list[Expression] = []  # what had to be an integer: sizes, ranges, orders
        self._problems: dict[str, Problem] = {}
        # Both by the identity of the declaration.
        self._resolved: dict[int, Meaning | None] = {}  # None after an error
        self._resolving: dict[int, str] = {}  # their names, each needed by the one before
        self._operations = 0
        self._operations_without_names = 0
        for declaration in declarations:
            with self.collecting():
                self._declare(declaration)

    def _declare(self, declaration: syntax.Declaration) -> None:
        match declaration:
            case syntax.Event():
                _enter(declaration, self.events)
                return
            case syntax.Indicator():
                _enter(declaration, self.indicators)
                return
            case syntax.Criterion():
                self.criteria.append(declaration)
            case syntax.Component(domain=tuple(labels)):
                for label in labels:
                    self.codes.setdefault(label.name, len(self.codes))
        _enter(declaration, self.values)

    def label_names(self, codes: frozenset[int]) -> str:
        """Those named values, listed for a message."""
        return ", ".join(label for label, code in self.codes.items() if code in codes)

    def resolve(self, declaration: syntax.Declaration, compute: Callable[[], Meaning]) -> Meaning:
        """What a declaration stands for, computed once."""
        key = id(declaration)
        if key in self._resolving:
            raise self._cycle(declaration)
        if key not in self._resolved:
            self._resolving[key] = declaration.name
            self._resolved[key] = None
            try:
                with self.collecting():
                    self._resolved[key] = compute()
            finally:
                del self._resolving[key]
        meaning = self._resolved[key]
        if meaning is None:
            raise AlreadyReported
        return meaning

    def _cycle(self, declaration: syntax.Declaration) -> ModelError:
        start = list(self._resolving).index(id(declaration))
        names = list(self._resolving.values())[start:]
        path = " → ".join(name or "failure" for name in (*names, declaration.name))
        cause = f"these names form a cycle: {path}"
        return ModelError.at(declaration.place, cause, "define one of them without the others")

    def is_resolving(self, declaration: syntax.Declaration) -> bool:
        return id(declaration) in self._resolving

    @contextmanager
    def collecting(self) -> Iterator[None]:
        """Records a model error and carries on after the block."""
        try:
            yield
        except (ModelError, AlreadyReported) as error:
            self._record(error)

    def _record(self, error: ModelError | AlreadyReported) -> None:
        """A place is reported once, even in a family."""
        if isinstance(error, ModelError):
            for problem in error.problems:
                self._problems.setdefault(str(problem.place or problem.cause), problem)

    def each(self, compute: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """`compute` of every item, so that the problems of all are found before any stops the work."""
        results = []
        has_failed = False
        for item in items:
            try:
                results.append(compute(item))
            except (ModelError, AlreadyReported) as error:
                self._record(error)
                has_failed = True
        if has_failed:
            raise AlreadyReported
        return results

    def require_room(self, operations: int, place: Place) -> None:
        """Refuses the model if so many more operations would take it past the limit on its size."""
        if self._operations + operations > limits.MODEL_SIZE:
            cause = f"written out, the model passes the limit of {limits.MODEL_SIZE:,} operations"
            raise TooLarge(cause, place, "count like units in one component instead of listing them")

    def charge(self, operations: int, place: Place) -> None:
        """Counts so many operations towards that limit."""
        self.require_room(operations, place)
        self._operations += operations

    def charge_with_names(self, operations: int, place: Place) -> None:
        """Counts the operations of a situation, with every `let` written out."""
        self._operations_without_names += operations
        if self._operations_without_names > limits.SIZE_WITHOUT_NAMES:
            cause = f"with each let written out, the events pass the limit of {limits.SIZE_WITHOUT_NAMES:,} operations"
            raise TooLarge(cause, place)

    @property
    def problems(self) -> list[Problem]:
        """In the order of the text."""
        return sorted(self._problems.values(), key=_position)


def _enter(declaration: _Declared, space: dict[str, _Declared]) -> None:
    name = declaration.name
    if name in space:
        cause = f"'{name}' is already declared on line {space[name].place.line}"
        raise ModelError.at(declaration.place, cause, "rename one of them")
    if name:  # a failure criterion may have none
        space[name] = declaration


def _position(problem: Problem) -> tuple[str, int, int]:
    place = problem.place
    return (place.source.name, place.line, place.column) if place else ("", 0, 0)
