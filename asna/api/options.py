"""The arguments that the solving methods share."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from typing import Any, TypedDict

from asna.evaluation.solution import Request
from asna.runtime import limits
from asna.runtime.errors import UsageError

Times = float | Iterable[float] | None
Names = str | Iterable[str] | None


class Options(TypedDict, total=False):
    """They are described in `Model.solve`. None stands for the default."""

    only: Names
    method: str
    tolerance: float | None
    max_states: int
    phases: int | None
    seed: int
    budget: int
    scheduler: str | None
    whole: bool


def names_of(names: Names) -> tuple[str, ...] | None:
    if names is None:
        return None
    return (names,) if isinstance(names, str) else tuple(names)


def request_of(times: Times, options: Options) -> Request:
    known = list(Options.__annotations__)
    if unknown := options.keys() - known:
        raise TypeError(f"unknown option '{min(unknown)}'; the options are {', '.join(known)}")
    rest = options.copy()
    only = names_of(rest.pop("only", None))
    given: dict[str, Any] = {name: value for name, value in rest.items() if value is not None}
    return Request(times=_times_of(times), only=only, **given)


def _times_of(times: Times) -> tuple[float, ...] | None:
    if times is None:
        return None
    try:
        if isinstance(times, str) or not isinstance(times, Iterable):
            return (float(times),)
        return tuple(map(float, islice(times, limits.TIMES + 1)))  # enough for an endless one to be refused
    except (TypeError, ValueError):
        raise UsageError(f"times are numbers, with math.inf for the long run, and not {times!r}") from None
