"""The operators of the language on values with errors.

The four operations of arithmetic have formulas for their errors. Any other function is evaluated at the corners of the
box that the errors of its operands span. That encloses a function which is monotone in each operand, and the few ways
in which an operator is not are added by name. See Moore, Interval Analysis, 1966.
"""

from __future__ import annotations

import math
import operator
import sys
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np

from asna.matrices.arrays import Mask
from asna.model.operators import COMPARISONS, FOLDED, OPERATORS, Fault
from asna.solvers.estimate import ROUNDING, Estimate, methods_of

_ARITHMETIC = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "divide": operator.truediv}
_CONNECTIVES = ("and", "or", "not")
_JUMPING = (*_CONNECTIVES, *COMPARISONS, "floor", "ceil", "div", "mod")
_UNROUNDED = (*_JUMPING, "neg", "abs", "min", "max")  # any other function rounds its result
_DECISIVE = {"and": 0.0, "or": 1.0}  # a first operand after which the second is not read
_FUNCTION_ERROR = 4 * ROUNDING  # relative: the C library's functions are within a unit or two of the last place
_MOD_ERROR = 2 * ROUNDING  # beside the dividend: one product and one difference
_LEAST_NORMAL = sys.float_info.min  # below this a double has an absolute error, not a relative one
_UNDERFLOW = math.ulp(0.0)  # and this is that error


class _Number(NamedTuple):
    value: float
    error: float
    note: str = ""


def operate(name: str, operands: list[Estimate]) -> Estimate:
    """The operator of this name, on estimates that each have a value for every time."""
    if name == "if":
        return _choose(*operands)
    if len(operands) > 2 and name in (*FOLDED, "and", "or"):
        return reduce(lambda left, right: operate(name, [left, right]), operands)
    if len(operands) == 1 and name in FOLDED:
        return operands[0]
    if name in _ARITHMETIC:
        return _arithmetic(name, *operands)
    return _function(name, operands)


def _arithmetic(name: str, left: Estimate, right: Estimate) -> Estimate:
    result: Estimate = _ARITHMETIC[name](left, right)
    if (np.isnan(result.value) & ~np.isnan(left.value) & ~np.isnan(right.value)).any():
        result = replace(result, note="it combines infinite values")
    overflows = np.isinf(result.value) & np.isfinite(left.value) & np.isfinite(right.value) & (right.value != 0)
    if overflows.any():
        result = replace(result, error=np.where(overflows, np.inf, result.error), note="it overflows")
    if name in ("mul", "divide"):
        result = _with_extreme_products(result, left, right)
    if name == "divide":
        result = _with_division_by_zero(result, left, right)
    return replace(result, excused=result.excused & np.isfinite(result.error))


def _with_extreme_products(result: Estimate, left: Estimate, right: Estimate) -> Estimate:
    """A product may underflow; and one with an infinite factor is unknown if the other factor may be 0."""
    underflows = (abs(result.value) < _LEAST_NORMAL) & (left.value != 0) & (right.value != 0) & np.isfinite(right.value)
    error = result.error + np.where(underflows, _UNDERFLOW, 0.0)
    is_unknown = (np.isinf(left.value) & _may_vanish(right)) | (np.isinf(right.value) & _may_vanish(left))
    return replace(result, error=np.where(is_unknown & ~np.isfinite(result.value), np.inf, error))


def _may_vanish(factor: Estimate) -> Mask:
    return (factor.error > 0) & (factor.error >= abs(factor.value)) & np.logical_not(factor.excused)


def _with_division_by_zero(result: Estimate, dividend: Estimate, divisor: Estimate) -> Estimate:
    """The quotient has no value if the divisor is surely 0, and an unknown one if the divisor only may be."""
    by_zero = (divisor.value == 0) & ~np.isnan(dividend.value)
    if not by_zero.any():
        return result
    doubt = np.where((divisor.error == 0) | divisor.excused, 0, np.inf)
    value = np.where(by_zero, np.nan, result.value)
    error = np.where(by_zero, doubt, result.error)
    return replace(result, value=value, error=error, note="it divides by zero")


def _choose(test: Estimate, then: Estimate, otherwise: Estimate) -> Estimate:
    """Where the test is unsure, the error covers both branches."""
    holds = test.value != 0
    is_sure = test.error == 0
    is_undefined = np.isnan(test.value)
    value = np.where(holds, then.value, otherwise.value)
    own_error = np.where(holds, then.error, otherwise.error)
    gap = np.where(then.value == otherwise.value, 0, abs(then.value - otherwise.value))
    error_of_either = np.where(np.isnan(gap) | is_undefined, np.inf, gap + then.error + otherwise.error)
    error = np.where(is_sure, np.where(is_undefined, 0, own_error), error_of_either)
    excused = np.where(holds, then.excused, otherwise.excused) & is_sure & ~is_undefined
    note = test.note or then.note or otherwise.note
    return Estimate(np.where(is_undefined, np.nan, value), error, methods_of(test, then, otherwise), note, excused)


def _function(name: str, operands: list[Estimate]) -> Estimate:
    count = len(operands[0].value)
    is_excused = np.any([np.broadcast_to(operand.excused, count) for operand in operands], axis=0)
    results = []
    for k in range(count):
        numbers = [_Number(float(operand.value[k]), float(operand.error[k])) for operand in operands]
        results.append(_enclosed(name, numbers, bool(is_excused[k])))
    values = np.array([result.value for result in results])
    errors = np.array([result.error for result in results])
    notes = [result.note for result in results] + [operand.note for operand in operands]
    # A 0 with a small absolute error stays one through a continuous function; a comparison of it is simply unsure.
    excused = is_excused & (values == 0) & np.isfinite(errors) & (name not in _JUMPING)
    return Estimate(values, errors, methods_of(*operands), next(filter(None, notes), ""), excused)


def _enclosed(name: str, operands: list[_Number], is_excused: bool) -> _Number:
    """The value, and how far it moves when each operand moves by its error."""
    centre = [operand.value for operand in operands]
    if name in _DECISIVE and centre[0] == _DECISIVE[name] and operands[0].error == 0:
        return _Number(centre[0], 0.0)
    if any(map(math.isnan, centre)):
        return _Number(math.nan, max(operand.error for operand in operands))
    corners = list(product(*(_ends(name, operand) for operand in operands)))
    at_corners = [_tried(name, corner) for corner in corners]
    try:
        value = float(OPERATORS[name].compute(*centre))
    except (Fault, OverflowError, ValueError) as fault:
        note = f"it meets {fault.args[0]}" if isinstance(fault, Fault) else f"it takes {name} of infinity"
        is_sure = is_excused or all(map(math.isnan, at_corners))
        return _Number(math.nan, 0.0 if is_sure else math.inf, note)
    if math.isinf(value) and all(map(math.isfinite, centre)):
        return _Number(value, math.inf, "it overflows")
    moves = [math.inf if math.isnan(moved) else abs(moved - value) for moved in at_corners if moved != value]
    error = max([_jump_between(name, operands, corners), *moves])
    return _Number(value, error + _own_rounding(name, centre, value))


def _own_rounding(name: str, operands: list[float], value: float) -> float:
    if name == "mod" and not all(operand.is_integer() for operand in operands):
        return _MOD_ERROR * abs(operands[0])
    if name in _UNROUNDED or not math.isfinite(value):
        return 0.0
    underflows = name in ("exp", "power") and abs(value) < _LEAST_NORMAL and 0 < abs(operands[0]) < math.inf
    return _FUNCTION_ERROR * abs(value) + (_UNDERFLOW if underflows else 0.0)


def _ends(name: str, operand: _Number) -> set[float]:
    """The least and greatest that an operand may be. An error below the spacing of doubles still counts."""
    value, error, _ = operand
    if not error:
        return {value}
    if name in _CONNECTIVES:
        return {0.0, 1.0}
    if not math.isfinite(error):
        return {-math.inf, math.inf}
    if math.isinf(value):
        return {value}
    least = min(value - error, math.nextafter(value, -math.inf))
    greatest = max(value + error, math.nextafter(value, math.inf))
    return {least, greatest}


def _tried(name: str, corner: tuple[float, ...]) -> float:
    """The value at a corner, or nan. A root is taken to have an operand that is not negative."""
    if name == "sqrt" or (name == "power" and not corner[1].is_integer()):
        corner = (max(corner[0], 0.0), *corner[1:])
    try:
        return float(OPERATORS[name].compute(*corner))
    except (Fault, OverflowError, ValueError):
        return math.nan


def _jump_between(name: str, operands: list[_Number], corners: list[tuple[float, ...]]) -> float:
    """What the corners do not show: a pole, a wrap of `mod`, or a point of equality that lies between them."""
    first = operands[0]
    last = operands[-1]
    if name in ("eq", "ne"):
        slack = first.error + last.error
        return float(slack > 0 and slack >= abs(first.value - last.value))
    if name in ("sin", "cos"):  # a peak may lie between the corners
        return min(first.error, 2.0)
    if name == "power" and last.value < 0 and first.error >= abs(first.value):
        return math.inf
    if name in ("div", "mod") and last.error >= abs(last.value):
        return math.inf
    if name == "mod" and len({_tried("div", corner) for corner in corners}) > 1:
        return abs(last.value) + last.error
    return 0.0
