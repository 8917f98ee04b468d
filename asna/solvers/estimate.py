"""What solvers are asked for, and what they answer: values with absolute errors, and their arithmetic."""

from __future__ import annotations

from dataclasses import dataclass, replace
from types import EllipsisType
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from asna.matrices.arrays import Floats, Integers, Mask
from asna.matrices.doubles import ROUNDING, TINY
from asna.solvers.method import ErrorKind, joined, kind_of

if TYPE_CHECKING:
    from scipy.sparse import csc_array, csr_array

_Axis: TypeAlias = int | np.integer | slice | Integers | Mask | np.bool_ | list[int] | EllipsisType | None
Index: TypeAlias = _Axis | tuple[_Axis, ...]

# A value below this is held to the tolerance as if it were this large, since its error would underflow.
SMALLEST = 1e-290
# Solvers are asked for a tolerance this much below the one that counts, which leaves room for the arithmetic after.
TOLERANCE_MARGIN = 16


class NotApplicable(Exception):
    """A method cannot give this quantity. The argument says why."""


class OverBudget(NotApplicable):
    """A method would take more work or memory than it was allowed."""


@dataclass(frozen=True)
class Options:
    """The relative error to aim at. The names force a method from its table, so that tests can reach each one."""

    tolerance: float
    linear: str | None = None  # of `markov.balance.METHODS`
    transient: str | None = None  # of `markov.transient.METHODS`
    renewal: str | None = None  # of `renewal.course.METHODS`
    is_breadth_first: bool = True  # whether the states come in that order, which the forecasts of work assume


@dataclass(frozen=True)
class Estimate:
    """Values with absolute errors, and the method behind them, which is best given as a `Method`.

    `note` says why a value is infinite, undefined or `excused`: too near 0 for a relative tolerance to apply.
    """

    value: Floats
    error: Floats
    method: str = ""
    note: str = ""
    excused: Mask | bool = False

    @classmethod
    def exact(cls, value: ArrayLike, method: str = "", note: str = "") -> Estimate:
        return cls(np.asarray(value) + 0.0, np.zeros(np.shape(value)), method, note)

    @classmethod
    def scalar(cls, value: ArrayLike, error: ArrayLike, method: str = "", note: str = "") -> Estimate:
        return cls(np.asarray(value), np.asarray(error), method, note)

    @classmethod
    def zeros(cls, shape: int | tuple[int, ...], dtype: DTypeLike = float) -> Estimate:
        """Exact zeros, to be filled by `put`."""
        return cls(np.zeros(shape, dtype), np.zeros(shape))

    @classmethod
    def unknown(cls, shape: tuple[int, ...], note: str) -> Estimate:
        """What has a value that was not found."""
        return cls(np.full(shape, np.nan), np.full(shape, np.inf), note=note)

    @property
    def kind(self) -> ErrorKind:
        """What the error means: that of the least sure method behind the value."""
        return kind_of(self.method)

    @property
    def relative_error(self) -> float:
        """The greatest one."""
        if not np.isfinite(self.error).all():
            return np.inf
        return float(np.nanmax(self.error / np.maximum(abs(self.value), SMALLEST), initial=0.0))

    def meets(self, tolerance: float) -> Mask:
        """Whether each error is within the tolerance, relative to the least size that the true value may have."""
        allowed = tolerance / (1 + tolerance) * np.maximum(abs(self.value), SMALLEST)
        is_close = ~(self.error > allowed)  # true for a value that is undefined
        return (np.isfinite(self.error) & is_close) | self.excused

    def __getitem__(self, index: Index) -> Estimate:
        excused = np.asarray(self.excused)[index] if np.ndim(self.excused) else self.excused
        return replace(self, value=self.value[index], error=self.error[index], excused=excused)

    def put(self, index: Index, other: Estimate) -> None:
        """Overwrites some values and errors in place. The method and the note stay as they are."""
        self.value[index] = other.value
        self.error[index] = other.error

    def __add__(self, other: Estimate) -> Estimate:
        return self._combined(other, self.value + other.value, self.error + other.error)

    def __sub__(self, other: Estimate) -> Estimate:
        return self._combined(other, self.value - other.value, self.error + other.error)

    def __mul__(self, other: Estimate) -> Estimate:
        error = self.error * abs(other.value) + other.error * (abs(self.value) + self.error)
        product = self._combined(other, self.value * other.value, error)
        return product.known_positive(self._may_be_nonzero & other._may_be_nonzero)

    def __truediv__(self, other: Estimate) -> Estimate:
        ratio = np.divide(self.value, other.value)
        least_divisor = abs(other.value) - other.error
        error = np.divide(self.error + abs(ratio) * other.error, least_divisor)
        return self._combined(other, ratio, np.where(least_divisor > 0, error, np.inf))

    @property
    def _may_be_nonzero(self) -> Mask:
        return (self.value != 0) | (self.error != 0)

    def _combined(self, other: Estimate, value: Floats, error: Floats) -> Estimate:
        """The result of an operation on two estimates, with its own rounding added."""
        error = np.where(np.isfinite(value), error + ROUNDING * abs(value), 0.0)
        error = np.where(np.isinf(self.error) | np.isinf(other.error), np.inf, error)
        is_near_zero = abs(value) <= 2 * error
        excused = np.broadcast_to(self.excused | other.excused, error.shape) & is_near_zero
        return Estimate(np.asarray(value), error, methods_of(self, other), self.note or other.note, excused)

    def scaled(self, factor: Floats | np.floating | float) -> Estimate:
        """Times an exact factor."""
        return replace(self, value=self.value * factor, error=self.error * np.abs(factor))

    def root(self) -> Estimate:
        """The square root. Near 0, where its slope is unbounded, the error is at most the root of the error."""
        root = np.sqrt(self.value)
        return replace(self, value=root, error=np.minimum(self.error / abs(root + TINY), self.error**0.5))

    def weighted(self, weights: Floats | csr_array | csc_array) -> Estimate:
        """The product of non-negative weights, a vector or a matrix, with these values."""
        if np.isfinite(self.error).all():
            return replace(self, value=weights @ self.value, error=abs(weights @ self.error), excused=False)
        value = weights @ np.nan_to_num(self.value)
        return replace(self, value=value, error=np.full(np.shape(value), np.inf), excused=False)

    def widened(self, relative: float) -> Estimate:
        """With the relative error of a non-negative input added: non-negative linear maps pass it on unchanged."""
        if not relative < np.inf:
            return self.unvouched()
        size = np.where(np.isfinite(self.value), abs(self.value), 0.0)
        return self.with_added_error(relative * size)

    def with_added_error(self, absolute: Floats | np.floating | float) -> Estimate:
        return replace(self, error=self.error + absolute)

    def unvouched(self) -> Estimate:
        """The same values with infinite errors."""
        return self.with_added_error(np.inf)

    def zeroed(self, allowed: Floats | float) -> Estimate:
        """With 0 for each value that is within its error of 0, if that error is at most `allowed`."""
        is_zero = (abs(self.value) <= self.error) & (self.error <= allowed) & (self.error > 0)
        if not is_zero.any():
            return self
        note = self.note or "a value cannot be told from 0, so its error is absolute, not relative"
        error = np.where(is_zero, 2 * self.error, self.error)
        return Estimate(np.where(is_zero, 0, self.value), error, self.method, note, is_zero)

    def known_positive(self, where: Mask | np.bool_ | bool = True) -> Estimate:
        """For values that cannot be 0, so that one which has underflowed does not pass as exact."""
        has_underflowed = where & (abs(self.value) < TINY)
        return self.with_added_error(np.where(has_underflowed, TINY, 0.0))

    def resting_on(self, other: Estimate) -> Estimate:
        """With the methods of an input named too, so that the kind of its error is not forgotten."""
        return replace(self, method=methods_of(other, self))


def methods_of(*estimates: Estimate) -> str:
    """The methods behind them all, with the least sure of their kinds of error."""
    return joined(*(estimate.method for estimate in estimates))


def first_note(*estimates: Estimate) -> str:
    return next((estimate.note for estimate in estimates if estimate.note), "")


def side_by_side(estimates: list[Estimate]) -> Estimate:
    """Estimates joined along their last axis."""
    value = np.concatenate([estimate.value for estimate in estimates], axis=-1)
    error = np.concatenate([estimate.error for estimate in estimates], axis=-1)
    return Estimate(value, error, methods_of(*estimates), first_note(*estimates))


def stacked(estimates: list[Estimate]) -> Estimate:
    """Estimates of one shape, along a new first axis."""
    value = np.array([estimate.value for estimate in estimates])
    error = np.array([estimate.error for estimate in estimates])
    excused = np.array([np.broadcast_to(own.excused, np.shape(own.value)) for own in estimates], dtype=bool)
    return Estimate(value, error, methods_of(*estimates), first_note(*estimates), excused)
