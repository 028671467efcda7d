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

    Signals add, scale and multiply. Each is a weighted sum of `parts`, which a linear system
    answers one at a time.

    To add a kind of signal, subclass this and write ``_evaluate(t)``, which takes and returns float
    arrays of one shape. Set ``period`` if it repeats, and list its jumps in `breaks`. Integrals,
    derivatives and shifts are then numerical. Where there is a formula, override
    ``_integrate(start, stop)``, ``_differentiate(order)`` or ``_shift(delay)``. These four hooks
    receive checked arguments, and are a stable interface.

    Attributes:
        period: The length of one cycle; 0 for a constant, and None if the signal does not repeat.
        stepwise: Whether the signal is constant between its `breaks`.
        approximate: Whether the signal stands in for a true rate, as a polynomial or a truncated
            Fourier series does, and so may dip below zero.
        timezone: None for plain numbers. Otherwise times are seconds since the Unix epoch, and
            are shown in this zone. A date with no offset is read on its clock.

    Examples:
        >>> class Bump(spectra.Signal):
        ...     def _evaluate(self, t):
        ...         return np.exp(-(t**2))
        >>> round(float((2 * Bump()).integral(-9, 9)) ** 2 / np.pi, 9)
        4.0
    """

    period: float | None = None
    stepwise: bool = False
    approximate: bool = False
    timezone: tzinfo | None = None

    __array_ufunc__ = None  # so that a NumPy number times a signal is a signal

    def __call__(self, t: Times) -> FloatArray:
        """Return the value at each time.

        Args:
            t: Times or dates, in an array of any shape.

        Returns:
            The values, with the shape of ``t`` after the axes of `series_shape`.

        Examples:
            >>> spectra.Step(3, at=1)([0, 2])
            array([0., 3.])
        """
        return self._evaluate(as_times("t", t, self.timezone))[()]

    def integral(self, start: Times, stop: Times) -> FloatArray:
        """Return the integral from ``start`` to ``stop``: for a rate, the expected arrivals.

        Args:
            start: Times or dates.
            stop: The same, broadcast with ``start``.

        Returns:
            The integrals, with that shape. One is negative if its ``stop`` comes first.

        Examples:
            >>> spectra.Step(3, at=1).integral(0, [2, 5])
            array([ 3., 12.])
        """
        ends = as_times("start", start, self.timezone), as_times("stop", stop, self.timezone)
        return self._integrate(*np.broadcast_arrays(*ends))[()]

    def derivative(self, order: int = 1) -> "Signal":
        """Return the derivative of an ``order``, as a signal. It holds between any jumps.

        Examples:
            >>> float(spectra.Polynomial([0, 0, 1]).derivative()(3))
            6.0
        """
        order = checks.whole("order", order)
        return self._differentiate(order) if order else self

    def shift(self, delay: Duration) -> "Signal":
        """Return the signal that does at ``t + delay`` what this one does at ``t``.

        A cycle that follows the local clock is delayed on that clock.

        Examples:
            >>> spectra.Step(3).shift(2)([1, 2])
            array([0., 3.])
        """
        return self._shift(as_instant("delay", delay))

    def breaks(self, start: float, stop: float) -> FloatArray:
        """Return the known times from ``start`` to ``stop`` where the signal is not smooth.

        Examples:
            >>> spectra.Spike(3, 1, 4).breaks(0, 10)
            array([1., 4.])
        """
        return np.empty(0)

    @property
    def follows_clock(self) -> bool:
        """Whether a part repeats on a local clock that changes, so that ``period`` is not exact."""
        return any(part is not self and part.follows_clock for _, part in self.parts)

    def fixed_clock(self, start: float | None = None, stop: float | None = None) -> "Signal":
        """Return a signal whose parts have exact periods, for code that folds time by the period.

        Args:
            start: The time from which the result equals this signal. It is then a strict cycle plus
                a correction that does not repeat.
            stop: The time until which it does. Without the two, the result is the cycle as first
                given, repeated as if the clocks never changed.

        Returns:
            A signal that does not follow the clock: this one, if it does not.

        Examples:
            >>> shift = spectra.Piecewise(["0h", "8h", "1d"], [1, 0], periodic=True, timezone="CET")
            >>> shift.follows_clock, shift.fixed_clock().follows_clock
            (True, False)
        """
        if not self.follows_clock:
            return self
        return _algebra().combine(*((w, part.fixed_clock(start, stop)) for w, part in self.parts))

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
        """Refuse a signal that holds several series, naming the ``purpose`` that needs one."""
        if self.series_shape:
            raise ValueError(
                f"{self!r} holds several series, but {purpose} needs one; pass them one at a time"
            )

    @abstractmethod
    def _evaluate(self, t: FloatArray) -> FloatArray:
        """The value at each time."""

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        """The integral between each pair of times."""
        return _algebra().Function.of(self)._integrate(start, stop)

    def _differentiate(self, order: int) -> "Signal":
        """The derivative of an order of one or more."""
        return _algebra().Function.of(self)._differentiate(order)

    def _shift(self, delay: float) -> "Signal":
        """The same signal, later by ``delay``."""
        return _algebra().Function.of(self)._shift(delay)


def _algebra() -> ModuleType:
    """The algebra builds every kind of signal, so it cannot be imported before they are."""
    from spectra.signals import algebra

    return algebra
