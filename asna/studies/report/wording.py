"""Indicators in plain words, and numbers in few digits. No digit is shown that the error leaves in doubt."""

from __future__ import annotations

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

from asna.model.expressions import TRUE, Expression, bare
from asna.model.measures import Reward, Statistic, Stay, TimeTo, is_probability
from asna.model.notation import TYPESET
from asna.output.tables import short_exponent

_DIGITS = 3
_RANGE_DIGITS = 2
_MOST_DIGITS = 15  # that a double holds
_SURE_SHARE = 0.25  # of the last digit: with such an error and the rounding, a number is off by less than one in it
_WHOLES = (1, 100)  # all of a probability, and of a percentage
_NEAR = 0.1  # of a whole: so near it, the digits that count are those of what is lacking
_WHOLE_ERROR = 1e-9  # relative: a value that may lack more than this of a whole is not written as that whole
_SMALLEST_WRITTEN_OUT = 1e-6
_LARGEST_WRITTEN_OUT = 1e12
_NO_ERROR = 1e-290  # a 0 with a smaller error has only the allowance for underflow
_ODDS_BELOW = 0.1
_ODDS_ERROR = 0.05  # relative: a rougher probability gets no odds


def meaning_text(expression: Expression) -> str:
    """For an indicator that has no description: the commonest in words, and any other as its formula."""
    match bare(expression):
        case Statistic(function="mean", subject=TimeTo(goal, counting)) if counting is TRUE:
            return f"mean time until {TYPESET.expression(goal)}"
        case Statistic(function="mean", subject=Stay(inside)):
            return f"mean length of a stay in which {TYPESET.expression(inside)}"
        case Reward(over="instant") as reward if is_probability(reward):
            return f"probability that {TYPESET.expression(reward.gain)}"
        case Reward(over="average") as reward if is_probability(reward):
            return f"share of the time in which {TYPESET.expression(reward.gain)}"
    return TYPESET.expression(expression)


def value_text(value: float, error: float, is_probability: bool = False) -> str:
    """A few digits if they are sure, and else the range that the error allows."""
    if math.isnan(value):
        return "undefined"
    if not math.isfinite(error):
        return "not known"
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    if value == 0 and error < _NO_ERROR:
        return "0"
    place = _sure_place(value, error)
    if place is not None:
        return _written(value, place)
    low = value - error
    high = value + error
    if is_probability:
        low = max(low, 0.0)
        high = min(high, 1.0)
    return f"below {_bound(high, ROUND_CEILING)}" if low == 0 else range_text(low, high)


def _sure_place(value: float, error: float) -> int | None:
    """The power of ten of the last digit to show; None if too few are sure."""
    may_be_whole = any(abs(whole - value) <= error for whole in _WHOLES)
    if error >= abs(value) or (may_be_whole and error > _WHOLE_ERROR * value):
        return None
    places = range(_last_place(value, _DIGITS, error), _last_place(value, _RANGE_DIGITS, error) + 1)
    return next((place for place in places if error <= _SURE_SHARE * 10.0**place), None)


def range_text(low: float, high: float) -> str:
    """Rounded outwards, so that it holds all that the true range does."""
    if not (math.isfinite(low) and math.isfinite(high)):
        return f"at least {_bound(low, ROUND_FLOOR)}" if math.isfinite(low) else "not known"
    return f"between {_bound(low, ROUND_FLOOR)} and {_bound(high, ROUND_CEILING)}"


def odds_text(probability: float, error: float) -> str:
    """As in "about 1 in 70,000"; empty for a probability that is not small, or not known well enough."""
    is_small = 1 / _LARGEST_WRITTEN_OUT < probability < _ODDS_BELOW
    if not is_small or not error <= _ODDS_ERROR * probability:
        return ""
    odds = 1 / probability
    return f"about 1 in {_written(odds, _exponent(odds) - _RANGE_DIGITS + 1)}"


def time_text(time: float) -> str:
    return short_exponent(f"{time:,.7g}")


def _bound(value: float, rounding: str) -> str:
    if not value:
        return "0"
    place = _last_place(value, _RANGE_DIGITS)
    for whole in _WHOLES:
        if 0 < value - whole < _NEAR * whole:  # 1.00001 must not become 1.1
            place = _exponent(value - whole) - _RANGE_DIGITS + 1
    return _written(value, max(place, _exponent(value) - _MOST_DIGITS + 1), rounding)


def _last_place(value: float, digits: int, error: float = 0.0) -> int:
    """The power of ten of the last digit. An availability of 0.99998 must not become 1."""
    leading = _exponent(value)
    for whole in _WHOLES:
        lack = whole - value
        if error < lack < _NEAR * whole:
            return max(_exponent(lack) - digits + 1, leading - _MOST_DIGITS + 1)
    return leading - digits + 1


def _exponent(value: float) -> int:
    return math.floor(math.log10(abs(value)))


def _written(value: float, place: int, rounding: str = ROUND_HALF_EVEN) -> str:
    rounded = Decimal(repr(value)).quantize(Decimal(1).scaleb(place), rounding).normalize()
    if _SMALLEST_WRITTEN_OUT <= abs(value) < _LARGEST_WRITTEN_OUT:
        return f"{rounded:,f}"
    return short_exponent(f"{rounded:e}")
