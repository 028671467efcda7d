"""The interface that every signal shares."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from datetime import tzinfo
from types import ModuleType
from typing import Any, TypeAlias

import numpy as np

from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Times
from spectra.core.units import as_instant, as_times

SignalLike: TypeAlias = float | Callable[[Any], Any]
"""A `Signal`, which is callable, a plain function of time, or a number."""


class Signal(checks.Immutable, ABC):
    """A real function of time, right-continuous where it jumps.

    A signal is a weighted sum of `parts`, which a linear system answers one at a time.

    Attributes:
        period: The length of one cycle; 0 for a constant, and None if the signal does not repeat.
        stepwise: Whether the signal is constant between its `breaks`.
        approximate: Whether the signal stands in for a true rate, as a polynomial or a truncated
            Fourier series does, and so may dip below zero.
        timezone: None for plain numbers. Otherwise times are seconds since the Unix epoch, and
            are shown in this zone.
    """

    period: float | None = None
    stepwise: bool = False
    approximate: bool = False
    timezone: tzinfo | None = None

    __array_ufunc__ = None  # so that a NumPy number times a signal is a signal

    def __call__(self, t: Times) -> FloatArray:
        """Return the value at each time."""
        return self._evaluate(as_times("t", t))[()]

    def integral(self, start: Times, stop: Times) -> FloatArray:
        """Return the integral from ``start`` to ``stop``: for a rate, the expected count."""
        start, stop = np.broadcast_arrays(as_times("start", start), as_times("stop", stop))
        return self._integrate(start, stop)[()]

    def derivative(self, order: int = 1) -> "Signal":
        """Return a derivative. Jumps contribute nothing: it holds between them."""
        order = checks.whole("order", order)
        return self._differentiate(order) if order else self

    def shift(self, delay: Duration) -> "Signal":
        """Return the signal that does at ``t + delay`` what this one does at ``t``."""
        return self._shift(as_instant("delay", delay))

    def breaks(self, start: float, stop: float) -> FloatArray:
        """Return the known times from ``start`` to ``stop`` where the signal is not smooth."""
        return np.empty(0)

    @property
    def parts(self) -> tuple[tuple[float, "Signal"], ...]:
        """The weights and the simple signals that this one is the sum of."""
        return ((1.0, self),)

    @property
    def bounds(self) -> tuple[float, float]:
        """Two levels that the signal stays between; not always the closest two."""
        return -math.inf, math.inf

    @property
    def average(self) -> float:
        """The long-run average."""
        if not self.period:
            raise ValueError(f"{self!r} has no long-run average; use a periodic signal or a Trace")
        return float(self.integral(0, self.period)) / self.period

    def __add__(self, other: SignalLike) -> "Signal":
        return _algebra().combine((1.0, self), (1.0, other))

    def __sub__(self, other: SignalLike) -> "Signal":
        return _algebra().combine((1.0, self), (-1.0, other))

    def __rsub__(self, other: SignalLike) -> "Signal":
        return _algebra().combine((-1.0, self), (1.0, other))

    def __mul__(self, other: SignalLike) -> "Signal":
        return _algebra().multiply(self, other)

    def __truediv__(self, divisor: float) -> "Signal":
        if not checks.finite("divisor", divisor):
            raise ValueError(f"divisor={divisor} must not be zero")
        return self * (1 / divisor)

    def __neg__(self) -> "Signal":
        return self * -1.0

    __radd__ = __add__
    __rmul__ = __mul__

    @property
    def series_shape(self) -> tuple[int, ...]:
        """The axes in front of time, if the signal holds several series."""
        return ()

    def require_one_series(self, purpose: str) -> None:
        if self.series_shape:
            raise ValueError(
                f"{self!r} holds several series, but {purpose} needs one; pass them one at a time"
            )

    @abstractmethod
    def _evaluate(self, t: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray: ...

    @abstractmethod
    def _differentiate(self, order: int) -> "Signal": ...

    @abstractmethod
    def _shift(self, delay: float) -> "Signal": ...


def _algebra() -> ModuleType:
    """The algebra builds every kind of signal, so it cannot be imported before they are."""
    from spectra.signals import algebra

    return algebra
