"""The small syntaxes inside options: times, lists of settings, and ranges."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from asna import UsageError
from asna.api.frontend import MOST_TIMES

_DIGITS = 14  # of a point in a range: rounding to these turns 0.30000000000000004 into 0.3
_LARGEST_INTEGER = 1e15  # doubles hold every integer below this

_NUMERAL = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")
_INTEGER_RANGE = re.compile(r"\s*(-?\d{1,15})\s*\.\.\s*(-?\d{1,15})\s*")
_PARTED_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}(,\d{3})*?,0\d\d(,\d{3})*(?![\d.])")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^(\[]*[)\]])")
# A comma parts two settings only where a name and = follow it, so that 0,5 and max(a, b) stay whole.
_BETWEEN_SETTINGS = re.compile(
    r"""[,;] (?=
        \s* [^\W\d]\w* (?:\[\d+\])?  # a name, or a member of an array
        \s* = (?![^(]*\))            # but not an argument of a call
    )""",
    re.VERBOSE,
)


def times_of(texts: Iterable[str]) -> list[float] | None:
    times: list[float] = []
    for part in _parts(_without_thousands(text, "--time") for text in texts):
        if ":" in part:
            times += _span(part, "--time")
        else:
            times.append(_number(part, "--time"))
    return times or None


def names_of(texts: Iterable[str]) -> list[str] | None:
    return [part.strip() for part in _parts(texts) if part.strip()] or None


def named(text: str, option: str, example: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, _, value = text.partition("=")
    if not (name.strip() and value.strip()):
        raise UsageError(f"{option} takes NAME=VALUE, as in {example}, and not '{text}'")
    return name.strip(), value.strip()


def settings_of(texts: Iterable[str], option: str) -> dict[str, str]:
    parts = [part for text in texts for part in _BETWEEN_SETTINGS.split(text)]
    return dict(named(part, option, "a=1,b=2") for part in parts)


def levels_of(texts: Iterable[str]) -> dict[str, list[float | str]]:
    """The values of each parameter of --vary."""
    levels: dict[str, list[float | str]] = {}
    for text in texts:
        name, listed = named(text, "--vary", "m=1,2,3")
        if name in levels:
            raise UsageError("--vary names a parameter twice; list all its values at once, as in m=1,2,3")
        levels[name] = []
        for part in _COMMA_OUTSIDE_BRACKETS.split(_without_thousands(listed, "--vary")):
            levels[name] += _levels_in(part)
    return levels


def ranges_of(texts: Iterable[str]) -> dict[str, range | tuple[float, float]]:
    """The bounds of each parameter of --over."""
    ranges: dict[str, range | tuple[float, float]] = {}
    for text in texts:
        for part in _BETWEEN_SETTINGS.split(text):
            name, bounds = named(part, "--over", "m=1..10")
            if name in ranges:
                raise UsageError(f"--over names {name} twice; give it one range")
            ranges[name] = bounds_of(bounds)
    return ranges


def bounds_of(text: str) -> range | tuple[float, float]:
    """Those of one parameter of --over."""
    integers = _integer_range(text)
    if integers is not None:
        return integers
    if text.count(":") != 1:
        raise UsageError(f"--over takes LOW..HIGH for an integer, or LOW:HIGH for a real, and not '{text}'")
    low, high = text.split(":")
    return _number(low, "--over"), _number(high, "--over")


def _without_thousands(text: str, option: str) -> str:
    """In a list, 8,760 is two values, and the result shows both. But nobody writes 0 as 000."""
    if parted := _PARTED_THOUSANDS.search(text):
        remedy = f"write {parted[0].replace(',', '')} if it parts thousands"
        raise UsageError(f"{option}: the comma in {parted[0]} would separate two values; {remedy}")
    return text


def _parts(texts: Iterable[str]) -> list[str]:
    return [part for text in texts for part in text.split(",")]


def _levels_in(part: str) -> Iterable[float | str]:
    """What is no range and no number is an expression of the model language."""
    integers = _integer_range(part)
    if integers is not None:
        if not 0 < len(integers) <= MOST_TIMES:
            raise UsageError(f"--vary: a range of integers has from 1 to {MOST_TIMES:,} values, the lower bound first")
        return integers
    if ":" in part and "(" not in part:
        return map(_integer_if_whole, _span(part, "--vary"))
    if _NUMERAL.fullmatch(part):
        return [_integer_if_whole(float(part))]
    return [part.strip()] if part.strip() else []


def _integer_if_whole(value: float) -> float:
    return int(value) if value % 1 == 0 and abs(value) < _LARGEST_INTEGER else value


def _integer_range(text: str) -> range | None:
    """LOW..HIGH, with both ends."""
    match = _INTEGER_RANGE.fullmatch(text)
    return range(int(match[1]), int(match[2]) + 1) if match else None


def _number(text: str, option: str) -> float:
    try:
        value = float(text.replace("−", "-").replace("∞", "inf"))
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise UsageError(f"{option}: '{text.strip()}' is not a number; write decimals with a point, and no units")
    return value


def _span(text: str, option: str) -> list[float]:
    """FROM:TO:COUNT, with :log for even steps on a logarithmic scale."""
    parts = [part.strip() for part in text.split(":")]
    numbers = [_number(part, option) for part in parts if part != "log"]
    if not _is_span(numbers):
        raise UsageError(
            f"{option}: a range is FROM:TO:COUNT or FROM:TO:COUNT:log, "
            f"with at most {MOST_TIMES:,} points, as in 0:100:11"
        )
    first, last, count = numbers
    shares = [k / max(count - 1, 1) for k in range(int(count))]
    if "log" not in (parts[0], parts[-1]):
        points = [first * (1 - share) + last * share for share in shares]
    elif min(first, last) > 0:
        points = [first ** (1 - share) * last**share for share in shares]
    else:
        raise UsageError(f"{option}: a logarithmic range has positive ends")
    return [float(f"{point:.{_DIGITS}g}") for point in points]


def _is_span(numbers: list[float]) -> bool:
    if len(numbers) != 3:
        return False
    first, last, count = numbers
    return math.isfinite(first - last) and 1 <= count <= MOST_TIMES and count % 1 == 0
