"""A parsed model whose parameters can still be set, any number of times."""

from __future__ import annotations

import math
import numbers
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import islice
from pathlib import Path
from typing import TypeGuard

from asna.data.choices import DataCall
from asna.language import syntax
from asna.language.elaboration import elaborate
from asna.language.sam import parse_expression
from asna.model.automaton import Automaton
from asna.model.laws import Law
from asna.model.names import known_name, known_parameter, normal_name
from asna.runtime import limits
from asna.runtime.errors import ModelError, Place, Source, UsageError

_Single = bool | int | float | Fraction | str  # a text is an expression of the model language
Setting = _Single | Iterable[_Single]
Fitted = tuple[Law, list[str]]  # a law, and warnings about its data

_OPTION = "option "  # begins the name of a source that came with the call, not from a file


@dataclass(frozen=True)
class Template:
    """A document with the settings made so far. `bind` turns it into an automaton."""

    document: syntax.Document
    folder: Path  # where its data files are sought
    fit_file: Callable[[Path, DataCall], Fitted]
    files: list[Path] = field(default_factory=list)  # all that it has read, by their absolute paths
    settings: Mapping[str, syntax.Node] = field(default_factory=dict)
    start: Mapping[str, syntax.Node] = field(default_factory=dict)
    remarks: Mapping[str, list[str]] = field(default_factory=dict)  # on how the text of each option was read
    # Kept, so that a copy sent to another process needs no files.
    fitted: dict[DataCall, Fitted] = field(default_factory=dict)
    columns: dict[DataCall, tuple[list[float], list[str]]] = field(default_factory=dict)  # with their warnings

    @property
    def parameter_names(self) -> list[str]:
        return self._names_of(syntax.Parameter)

    def _names_of(self, kind: type[syntax.Declaration]) -> list[str]:
        return [declaration.name for declaration in self.document.declarations if isinstance(declaration, kind)]

    def with_parameters(self, values: Mapping[str, Setting]) -> Template:
        known = self.parameter_names
        settings = dict(self.settings)
        remarks = dict(self.remarks)
        for key, value in values.items():
            name = known_parameter(key, known)
            settings = {other: node for other, node in settings.items() if not other.startswith(f"{name}[")}
            settings[name], remarks[f"parameter {name}"] = _read(key, value)
        return replace(self, settings=settings, remarks=remarks)

    def with_start(self, values: Mapping[str, Setting]) -> Template:
        """A key names a component, a whole array, or one member of an array."""
        known = self._names_of(syntax.Component)
        start = dict(self.start)
        remarks = dict(self.remarks)
        for key, value in values.items():
            name, bracket, rest = key.replace(" ", "").partition("[")
            member = known_name(name, known, "component") + bracket + rest
            start[member], remarks[f"start {member}"] = _read(key, value)
        return replace(self, start=start, remarks=remarks)

    def with_indicators(self, expressions: Mapping[str, str]) -> Template:
        """An indicator takes the place of one with its name."""
        added = {}
        remarks = dict(self.remarks)
        for name, text in expressions.items():
            if not re.fullmatch(r"[^\W\d]\w*", name):
                raise UsageError(f"'{name}' cannot name an indicator; use letters, digits and _")
            body, remarks[f"indicator {name}"] = _read(name, text)
            added[normal_name(name)] = syntax.Indicator(body.place, normal_name(name), body)
        return replace(self, document=self.document.with_indicators(added.values()), remarks=remarks)

    def without_uncertainty(self) -> Template:
        """For solving many variants, none of which needs the laws of its parameters."""
        return replace(self, document=self.document.without_uncertainty())

    def bind(self) -> Automaton:
        try:
            automaton = elaborate(self.document, self.settings, self.start, self)
        except ModelError as error:
            raise _blamed(error) from None
        names = [component.name for component in automaton.components]
        for name in self.start:
            if "[" in name:  # only now are the sizes of arrays known
                known_name(name, names, "component")
        warnings = list(automaton.warnings)
        for about_option in self.remarks.values():
            warnings += about_option
        for _, about_data in (*self.fitted.values(), *self.columns.values()):
            warnings += about_data
        return replace(automaton, warnings=tuple(warnings))

    def data_path(self, file: str) -> Path:
        return self.folder / file.replace("\\", "/")

    def law(self, call: DataCall, place: Place) -> Law:
        """That of a `data(…)`."""
        if call not in self.fitted:
            with self._reading(call, place) as path:
                self.fitted[call] = self.fit_file(path, call)
        law, _ = self.fitted[call]
        return law

    def column(self, call: DataCall, place: Place) -> list[float]:
        """The numbers of a `column(…)`."""
        if call not in self.columns:
            from asna.data.lists import read_list

            with self._reading(call, place) as path:
                self.columns[call] = read_list(path, call.choices)
        numbers, _ = self.columns[call]
        return numbers

    @contextmanager
    def _reading(self, call: DataCall, place: Place) -> Iterator[Path]:
        """A problem in the file is shown at the call."""
        path = self.data_path(call.file)
        try:
            yield path
        except ModelError as error:
            placed = [replace(problem, place=problem.place or place) for problem in error.problems]
            raise ModelError(*placed) from None
        self.files.append(Path(os.path.realpath(path)))


def is_list(value: object) -> TypeGuard[Iterable]:
    """An array with no dimension is a number."""
    is_sequence = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return is_sequence and getattr(value, "ndim", None) != 0


def _read(name: str, value: Setting) -> tuple[syntax.Node, list[str]]:
    """With any warnings."""
    if is_list(value):
        return _listing(name, value)
    if not isinstance(value, str):
        return _literal(name, value), []
    try:
        return parse_expression(Source(_OPTION + name, value))
    except ModelError as error:
        raise _blamed(error) from None


def _listing(name: str, values: Iterable[_Single]) -> tuple[syntax.Listing, list[str]]:
    members = [_read(name, value) for value in islice(values, limits.LIST_MEMBERS + 1)]
    if not 0 < len(members) <= limits.LIST_MEMBERS:
        raise UsageError(f"{name} must have from 1 to {limits.LIST_MEMBERS:,} members")
    nodes = tuple(node for node, _ in members)
    return syntax.Listing(nodes[0].place, nodes), [warning for _, warnings in members for warning in warnings]


def _literal(name: str, value: Setting) -> syntax.Literal:
    if not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise UsageError(f"{name} must be a finite number or an expression, not {value!r}")
    place = Place(Source(_OPTION + name, str(value)), 1, 1)
    if isinstance(value, bool | Fraction):
        return syntax.Literal(place, value)
    if isinstance(value, numbers.Integral):
        return syntax.Literal(place, int(value))
    return syntax.Literal(place, Fraction(repr(float(value))))  # 0.1 means a tenth, as it does in a model's text


def _blamed(error: ModelError) -> ModelError | UsageError:
    """Problems that lie in the options alone are the fault of the call, not of the model."""
    in_call = all(problem.place and problem.place.source.name.startswith(_OPTION) for problem in error.problems)
    return UsageError(str(error)) if in_call else error
