"""Argument checks whose errors name the argument and its value, and immutability."""

import math
import warnings
from collections.abc import Collection
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectra.core.types import BoolArray, FloatArray

_Array = TypeVar("_Array", bound=NDArray[Any])


class AccuracyWarning(UserWarning):
    """A result was returned, but is less accurate than was asked for or is documented.

    Examples:
        To make it an error, as in a pipeline:

        >>> import warnings
        >>> with warnings.catch_warnings(action="error", category=spectra.AccuracyWarning):
        ...     float(spectra.Function(np.cos).integral(0, np.pi / 2).round(9))
        1.0
    """


class Immutable:
    """Base for objects whose attributes are set once."""

    _computed: frozenset[str] = frozenset()

    def __init_subclass__(cls) -> None:
        members = (item for kind in cls.__mro__ for item in vars(kind).items())
        cls._computed = frozenset(name for name, m in members if isinstance(m, cached_property))

    def __setattr__(self, name: str, value: object) -> None:
        if name in self.__dict__ or name in self._computed:
            raise AttributeError(f"{type(self).__name__} is immutable; build a new one instead")
        object.__setattr__(self, name, value)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable")


def warn_inaccurate(message: str) -> None:
    """Issue an `AccuracyWarning`."""
    warnings.warn(message, AccuracyWarning, stacklevel=3)


def read_only(array: _Array) -> _Array:
    """Lock an array that the caller owns against writing, and return it."""
    if isinstance(array, np.ndarray):
        array.setflags(write=False)
    return array


def finite(name: str, value: Any) -> float:
    """Return ``value`` as a finite float."""
    try:
        number = float(value)
    except (TypeError, ValueError):
        raise ValueError(f"{name}={value!r} must be a number") from None
    if not math.isfinite(number):
        raise ValueError(f"{name}={value} must be finite")
    return number


def positive(name: str, value: Any) -> float:
    """Return ``value`` as a finite float above zero."""
    if (number := finite(name, value)) <= 0:
        raise ValueError(f"{name}={value} must be positive")
    return number


def non_negative(name: str, value: Any) -> float:
    """Return ``value`` as a finite float of zero or more."""
    if (number := finite(name, value)) < 0:
        raise ValueError(f"{name}={value} must not be negative")
    return number


def probability(name: str, value: Any) -> float:
    """Return ``value`` as a float strictly between 0 and 1."""
    if not 0 < (number := finite(name, value)) < 1:
        raise ValueError(f"{name}={value} must lie between 0 and 1")
    return number


def whole(name: str, value: Any, *, minimum: int = 0) -> int:
    """Return ``value`` as an integer of at least ``minimum``."""
    number = finite(name, value)
    if not number.is_integer() or number < minimum:
        raise ValueError(f"{name}={value} must be a whole number, {minimum} or more")
    return int(number)


def one_of(name: str, value: object, choices: Collection[object]) -> None:
    """Refuse a value that is not among ``choices``."""
    if value not in tuple(choices):
        raise ValueError(f"{name}={value!r} is unknown; choose {', '.join(map(repr, choices))}")


def require_each(name: str, values: NDArray[Any], good: BoolArray, rule: str) -> None:
    """Refuse the first of ``values`` that is not ``good``, giving its position and the rule."""
    if np.all(good):
        return
    index = np.unravel_index(np.argmin(good), np.shape(good))
    position = f"[{', '.join(map(str, index))}]" if index else ""
    raise ValueError(f"{name}{position} is {values[index]}, but {rule}")


def float_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a float copy of ``values``, in which masked entries are NaN."""
    try:
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError(f"got {np.asarray(values).dtype}")
        if np.ma.isMaskedArray(values):
            return np.ma.filled(np.ma.array(values, dtype=float, copy=True), np.nan)
        return np.array(values, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def finite_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a read-only copy of ``values``, all finite."""
    array = float_array(name, values)
    require_each(name, array, np.isfinite(array), "every value must be finite")
    return read_only(array)


def non_negative_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a read-only copy of ``values``, all finite and none negative."""
    array = float_array(name, values)
    if array.size and not (array.min() >= 0 and array.max() < math.inf):
        good = np.isfinite(array) & (array >= 0)
        require_each(name, array, good, "every value must be finite and not negative")
    return read_only(array)


def probability_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a read-only copy of ``values``, all between 0 and 1."""
    array = float_array(name, values)
    require_each(name, array, (array >= 0) & (array <= 1), "a probability lies between 0 and 1")
    return read_only(array)


def distribution_array(name: str, values: ArrayLike) -> FloatArray:
    """Return a read-only list of probabilities that add up to one."""
    array = vector(name, probability_array(name, values))
    if not math.isclose(array.sum(), 1, rel_tol=1e-8):
        raise ValueError(f"{name} adds up to {array.sum():.10g}, but must add up to 1")
    return read_only(array / array.sum())


def vector(name: str, array: _Array, *, min_size: int = 1) -> _Array:
    """Refuse an array that is not one-dimensional with at least ``min_size`` entries."""
    if array.ndim != 1 or array.size < min_size:
        raise ValueError(
            f"{name} has shape {array.shape}, but must be a flat list of {min_size} or more values"
        )
    return array


def increasing(name: str, array: FloatArray) -> FloatArray:
    """Refuse an array that is not a strictly increasing list of two or more values."""
    vector(name, array, min_size=2)
    rising = np.r_[~np.isnan(array[0]), array[1:] > array[:-1]]
    require_each(name, array, rising, "each must be greater than the one before")
    return array
