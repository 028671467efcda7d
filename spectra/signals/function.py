"""A signal given by any Python function: the last resort, where no formula applies."""

import math
from collections.abc import Callable
from datetime import tzinfo
from typing import Any

import numpy as np

from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Times
from spectra.core.units import as_duration, as_times
from spectra.numerics.differentiate import differentiate
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve
from spectra.signals.base import Signal, SignalLike

BreakFinder = Callable[[float, float], FloatArray]

_GOLDEN_RATIO = (1 + math.sqrt(5)) / 2


class Function(Signal):
    """The signal ``function(t)``. A plain callable is wrapped in one wherever a signal is taken.

    The function may take arrays or one number at a time. It is sampled adaptively, which finds
    jumps by itself, but may step over a very narrow feature that ``breaks`` does not mark.

    Args:
        period: The length of its cycle, if it repeats.
        breaks: Times of known jumps or narrow features, or a function that lists those between
            two times. Listed times repeat with the period.
        tol: The relative accuracy of integrals and responses.
    """

    def __init__(
        self,
        function: Callable[[Any], Any],
        *,
        period: Duration | None = None,
        breaks: Times | BreakFinder = (),
        tol: float = 1e-10,
        timezone: tzinfo | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function={function!r} must be callable")
        self.function = function
        self.period = None if period is None else as_duration("period", period)
        self.tol = checks.positive("tol", tol)
        self.timezone = timezone
        self._breaks = breaks if callable(breaks) else np.unique(as_times("breaks", breaks))

    @staticmethod
    def of(signal: SignalLike) -> "Function":
        """Forget a signal's formula, keeping its values, period and breaks."""
        if isinstance(signal, Function):
            return signal
        if isinstance(signal, Signal):
            period = signal.period or None
            return Function(signal, period=period, breaks=signal.breaks, timezone=signal.timezone)
        return Function(signal if callable(signal) else lambda t: signal + 0 * t)

    def __repr__(self) -> str:
        return f"Function({getattr(self.function, '__name__', None) or repr(self.function)})"

    def breaks(self, start: float, stop: float) -> FloatArray:
        if callable(self._breaks):
            return self._breaks(start, stop)
        return times_between(self._breaks, self.period, start, stop)

    def resolve(self, start: float, stop: float, *, pieces: int = 64) -> Panels:
        """Return the function as polynomials from ``start`` to ``stop``, within its tolerance."""
        self.require_one_series("numerical integration")
        edges = np.union1d(np.linspace(start, stop, pieces + 1), self.breaks(start, stop))
        panels = resolve(
            self._evaluate,
            edges,
            rtol=self.tol / 100,
            floor=self.tol / 1e5,
            min_width=1e-30 * (stop - start),
            max_panels=200_000,
        )
        if panels.error > self.tol * np.abs(panels.areas).sum():
            checks.warn_inaccurate(
                f"{self!r} is too rough to resolve between t={start:g} and t={stop:g}: its "
                f"integral may be off by {panels.error:.2g}; list its jumps in breaks="
            )
        return panels

    def require_periodic(self, period: float) -> None:
        """Refuse a function that plainly does not repeat, at times unlikely to be its jumps."""
        t = period * (np.arange(1, 13) * _GOLDEN_RATIO % 1)
        before, now = self._evaluate(np.stack([t - period, t]))
        if (wrong := np.abs(now - before) > 1e-4 * np.abs(now).max()).any():
            raise ValueError(
                f"period={period:g} does not fit {self!r}, which is {now[wrong][0]:g} at "
                f"t={t[wrong][0]:g} and {before[wrong][0]:g} one period earlier; to repeat one "
                "cycle, call the function on t % period"
            )

    def unchecked(self, t: FloatArray) -> FloatArray:
        """Return the values, finite or not: from one call on the array, or else one for each."""
        # Some versions of NumPy let an array of one pass for a number, with a warning.
        flat = t.flatten() if t.size != 1 else t.repeat(2)
        with np.errstate(all="ignore"):
            try:
                values = np.asarray(self.function(flat))
            except (TypeError, ValueError, AttributeError, IndexError):
                values = np.empty((0, 0))
            if values.shape != flat.shape:
                values = np.asarray([self.function(time) for time in flat.tolist()])
        if values.shape != flat.shape:
            raise ValueError(f"{self!r} must return one number for each time")
        return checks.float_array(f"the result of {self!r}", values[: t.size]).reshape(t.shape)

    def _evaluate(self, t: FloatArray) -> FloatArray:
        values = self.unchecked(t)
        if not (good := np.isfinite(values)).all():
            raise ValueError(
                f"{self!r} is {values[~good][0]} at t={t[~good][0]:g}, but must be finite; "
                "if it is defined only from some time on, give that as start="
            )
        return values

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        ends = np.stack([start, stop])
        if not ends.size or ends.min() == ends.max():
            return np.zeros(start.shape)
        return np.asarray(self.resolve(ends.min(), ends.max()).between(start, stop))

    def _differentiate(self, order: int) -> Signal:
        def where_defined(t: FloatArray) -> FloatArray:
            try:
                return self.unchecked(t)
            except (ValueError, ArithmeticError):
                return np.full(t.shape, np.nan)

        return Function(
            lambda t: differentiate(where_defined, np.asarray(t), order),
            period=self.period,
            breaks=self.breaks,
            tol=self.tol,
            timezone=self.timezone,
        )

    def _shift(self, delay: float) -> Signal:
        return _Shifted(self, delay)


class _Shifted(Function):
    """A delayed function, whose calculus is done on its own clock, where times may be finer."""

    def __init__(self, source: Function, delay: float) -> None:
        self._source, self._delay = source, delay
        super().__init__(
            lambda t: source.unchecked(np.asarray(t) - delay),
            period=source.period,
            breaks=lambda start, stop: source.breaks(start - delay, stop - delay) + delay,
            tol=source.tol,
            timezone=source.timezone,
        )

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        return self._source._integrate(start - self._delay, stop - self._delay)

    def _differentiate(self, order: int) -> Signal:
        return self._source._differentiate(order)._shift(self._delay)


def times_between(times: FloatArray, period: float | None, start: float, stop: float) -> FloatArray:
    """Return the finite ones of sorted ``times``, repeated each period, from start to stop."""
    if period and times.size:
        if not (count := (stop - start) / period * times.size) <= 1e8:
            raise ValueError(
                f"a signal of period {period:g} changes {count:.2g} times between t={start:g} and "
                f"t={stop:g}, too often to list; use a shorter span"
            )
        first = math.floor((start - times[-1]) / period)
        last = math.ceil((stop - times[0]) / period)
        times = np.unique(period * np.arange(first, last + 1)[:, None] + times)
    times = times[np.searchsorted(times, start) : np.searchsorted(times, stop, side="right")]
    return times[np.isfinite(times)]
