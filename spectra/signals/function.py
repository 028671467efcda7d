"""A signal given by any Python function: the last resort, where no formula applies."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import tzinfo
from functools import partial
from typing import Any

import numpy as np

from spectra.core import calendar, checks
from spectra.core.types import Duration, FloatArray, Times
from spectra.core.units import as_duration, as_times
from spectra.numerics.differentiate import differentiate
from spectra.numerics.features import GOLDEN_RATIO, WIDTHS_PER_PIECE, Survey, search
from spectra.numerics.panels import Panels
from spectra.numerics.resolve import resolve
from spectra.signals.base import Signal, SignalLike

BreakFinder = Callable[[float, float], FloatArray]

_SEARCH_PIECES = {True: (1500, 1 << 18), False: (250, 1 << 15)}
"""The pieces of the first search and of the finest, by whether the function takes arrays."""

_MAX_PANELS = 200_000
_TRIAL = np.array([0.4, 0.6])


class Formula(Signal):
    """A smooth signal in closed form, which hides no narrow features."""


class Function(Signal):
    """The signal ``function(t)``. A plain callable is wrapped in one wherever a signal is taken.

    The function is sampled adaptively, which finds its jumps. A finer pass then looks for peaks
    and dips down to about 1/10,000 of the span in use, or 1/2,000 if the function takes only one
    number at a time. Once a narrow one is seen, the whole span is searched at that scale. If that
    would take too long, an `AccuracyWarning` says so. A lone feature that is narrower still may
    go unseen, so mark it in ``breaks``.

    Args:
        function: A function of time, which may take arrays or one number at a time.
        period: The length of its cycle, if it repeats.
        breaks: Times of known jumps or narrow features, or a function that lists those between
            two times. Listed times repeat with the period.
        tol: The relative accuracy of integrals and responses.
        timezone: The local clock, if ``t`` is in seconds since the Unix epoch.

    Examples:
        >>> minute_an_hour = spectra.Function(lambda t: 5.0 * (t % 3600 < 60))
        >>> round(float(minute_an_hour.integral(0, "1d")), 6)
        7200.0
    """

    _needs_search = True

    def __init__(
        self,
        function: Callable[[Any], Any],
        *,
        period: Duration | None = None,
        breaks: Times | BreakFinder = (),
        tol: float = 1e-10,
        timezone: str | tzinfo | None = None,
    ) -> None:
        if not callable(function):
            raise ValueError(f"function={function!r} must be callable")
        self.function = function
        self.period = None if period is None else as_duration("period", period)
        self.tol = checks.positive("tol", tol)
        self.timezone = zone = calendar.as_timezone(timezone)
        self._breaks = breaks if callable(breaks) else np.unique(as_times("breaks", breaks, zone))

    @staticmethod
    def of(signal: SignalLike) -> "Function":
        """Return any signal as a function, keeping its values, period and breaks."""
        if isinstance(signal, Function):
            return signal
        if isinstance(signal, Signal):
            return function_like(signal, signal)
        return Function(signal if callable(signal) else lambda t: signal + 0 * t)

    def __repr__(self) -> str:
        return f"Function({getattr(self.function, '__name__', None) or repr(self.function)})"

    def breaks(self, start: float, stop: float) -> FloatArray:
        if callable(self._breaks):
            return self._breaks(start, stop)
        return times_between(self._breaks, self.period, start, stop)

    def resolve(self, start: float, stop: float, *, pieces: int = 64) -> Panels:
        """Return the function as polynomials from ``start`` to ``stop``, within its tolerance."""
        return self.survey(start, stop, pieces=pieces).panels

    def survey(
        self,
        start: float,
        stop: float,
        *,
        pieces: int = 64,
        width: float = math.inf,
        thorough: bool = True,
    ) -> Survey:
        """Return the polynomials of `resolve`, and the narrow features found on the way.

        Args:
            start: The beginning of the span.
            stop: Its end.
            pieces: How many polynomials to begin with.
            width: The width of a feature seen elsewhere, to search for here too.
            thorough: Whether to make a finer pass even if no feature is seen.
        """
        self.require_one_series("numerical integration")
        span, marks = stop - start, self.breaks(start, stop)
        refine = partial(
            resolve,
            self._evaluate,
            rtol=self.tol / 100,
            floor=self.tol / 1e5,
            min_width=1e-30 * span,
            max_panels=_MAX_PANELS,
        )
        found = Survey(refine(np.union1d(np.linspace(start, stop, pieces + 1), marks)))
        if self._needs_search:
            first, most = _SEARCH_PIECES[self._on_array(start + span * _TRIAL) is not None]
            found = search(
                self._evaluate,
                refine,
                found.panels,
                marks=np.sort(marks),
                piece=min(span / first if thorough else math.inf, WIDTHS_PER_PIECE * width),
                finest=span / most,
                threshold=min(1000 * self.tol, 1e-3),
            )
        where = f"between t={start:g} and t={stop:g}"
        if found.panels.error > self.tol * np.abs(found.panels.areas).sum():
            checks.warn_inaccurate(
                f"{self!r} is too rough to resolve {where}: its integral may be off by "
                f"{found.panels.error:.2g} or more; list its jumps in breaks="
            )
        elif not found.complete:
            checks.warn_inaccurate(
                f"{self!r} has features too narrow to search for everywhere {where}, so some may "
                "be missed; list their edges in breaks=, or use a shorter span"
            )
        return found

    def require_periodic(self, period: float) -> None:
        """Refuse a function that plainly does not repeat, at times unlikely to be its jumps."""
        t = period * (np.arange(1, 13) * GOLDEN_RATIO % 1)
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
        if (values := self._on_array(flat)) is None:
            with np.errstate(all="ignore"):
                values = np.asarray([self.function(time) for time in flat.tolist()])
        if values.shape != flat.shape:
            raise ValueError(f"{self!r} must return one number for each time")
        return checks.float_array(f"the result of {self!r}", values[: t.size]).reshape(t.shape)

    def _on_array(self, t: FloatArray) -> FloatArray | None:
        """The values at a flat array of times, or None if the function does not take arrays."""
        with np.errstate(all="ignore"), suppress(TypeError, ValueError, AttributeError, IndexError):
            if (values := np.asarray(self.function(t))).shape == t.shape:
                return values
        return None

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

        return DerivedFunction(
            lambda t: differentiate(where_defined, np.asarray(t), order),
            period=self.period,
            breaks=partial(landmarks, self),
            tol=self.tol,
            timezone=self.timezone,
        )

    def _shift(self, delay: float) -> Signal:
        return Shifted(self, delay)


class DerivedFunction(Function):
    """A costly function of other signals, not searched since its breaks hold their landmarks."""

    _needs_search = False


class Shifted(Function):
    """A delayed function, whose calculus is done on its own clock, where times may be finer."""

    def __init__(self, source: Function, delay: float) -> None:
        self.source, self.delay, self._needs_search = source, delay, source._needs_search
        super().__init__(
            lambda t: source.unchecked(np.asarray(t) - delay),
            period=source.period,
            breaks=lambda start, stop: source.breaks(start - delay, stop - delay) + delay,
            tol=source.tol,
            timezone=source.timezone,
        )

    def _integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        return self.source._integrate(start - self.delay, stop - self.delay)

    def _differentiate(self, order: int) -> Signal:
        return self.source._differentiate(order)._shift(self.delay)


def function_like(function: Callable[[Any], Any], source: Signal) -> Function:
    """Return a function that has the period, the zone and the features of ``source``."""
    costly = any(isinstance(part, Function) and not part._needs_search for _, part in source.parts)
    known = all(part.stepwise or isinstance(part, Formula) for _, part in source.parts)
    return (DerivedFunction if costly or known else Function)(
        function,
        period=None if source.follows_clock else source.period or None,
        breaks=partial(landmarks, source) if costly else source.breaks,
        timezone=source.timezone,
    )


def landmarks(signal: Signal, start: float, stop: float) -> FloatArray:
    """Return a signal's breaks, and times in and around each of its `narrow_features`."""
    return np.union1d(signal.breaks(start, stop), narrow_features(signal, start, stop))


def narrow_features(signal: Signal, start: float, stop: float) -> FloatArray:
    """Return the ends and the middle of each narrow feature that a search finds in a signal."""
    times = [np.empty(0)]
    for _, part in signal.parts:
        plain = Function.of(part)
        if plain._needs_search and start < stop:
            low, high, _ = plain.survey(start, stop).features
            narrow = high - low < (stop - start) / 100
            times += [low[narrow], (low + high)[narrow] / 2, high[narrow]]
    return np.concatenate(times)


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
