"""A measured rate on an even grid of bins."""

import math
from datetime import tzinfo
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks, chunked
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_instant, as_times, as_timezone, timezone_of
from spectra.signals.base import Signal
from spectra.signals.piecewise import Piecewise

MAX_BINS = 200_000_000
"""The most bins that events are counted into: six years at one second."""


def check_bins(span: float, dt: float) -> None:
    """Refuse a grid that is too large to allocate."""
    if not span / dt <= MAX_BINS:
        raise ValueError(
            f"bins of {dt:g} over a span of {span:g} make {span / dt:.3g} bins, above the limit of "
            f"{MAX_BINS:,}; use bins of {span / MAX_BINS:.2g} or more, or a shorter span"
        )


class Trace(Piecewise):
    """A rate that is constant within each bin of width ``dt``, and zero outside the bins.

    ``rate`` has time on its last axis; leading axes hold separate traces, which are filtered in
    one call. A Dask array stays lazy. Bin k runs from ``start + k dt`` up to ``start + (k+1) dt``.
    """

    def __init__(
        self,
        rate: ArrayLike,
        dt: Duration,
        *,
        start: Instant = 0.0,
        timezone: str | tzinfo | None = None,
    ) -> None:
        self.rate = _checked("rate", rate)
        self.dt = as_duration("dt", dt)
        self.start = as_instant("start", start)
        self.stop = self.start + len(self) * self.dt
        self.timezone = as_timezone(timezone) or timezone_of(start)
        self.values = self.rate

    @staticmethod
    def from_counts(
        counts: ArrayLike,
        dt: Duration,
        *,
        start: Instant = 0.0,
        timezone: str | tzinfo | None = None,
    ) -> "Trace":
        """Return the trace with the given number of arrivals in each bin."""
        rate = _checked("counts", counts) / as_duration("dt", dt)
        return Trace(rate, dt, start=start, timezone=timezone)

    @staticmethod
    def from_events(
        times: Times,
        dt: Duration,
        *,
        start: Instant | None = None,
        stop: Instant | None = None,
        timezone: str | tzinfo | None = None,
    ) -> "Trace":
        """Count arrival times, in any order, into bins.

        By default the bins start at the last multiple of ``dt`` that is not after the first
        arrival, and just cover the last. An arrival outside ``start`` or ``stop`` is an error.
        """
        events = checks.vector("times", as_times("times", times), min_size=0)
        dt = as_duration("dt", dt)
        if not events.size and (start is None or stop is None):
            raise ValueError("times is empty; give start= and stop= for a trace of no arrivals")
        first = dt * _bin_of(events.min(), 0.0, dt) if start is None else as_instant("start", start)
        last = events.max() if stop is None else as_instant("stop", stop)
        check_bins(last - first, dt)
        index = _bin_of(events, first, dt)
        inside = (index >= 0) & ((events < last) | (stop is None))
        checks.require_each("times", events, inside, "that is before start or not before stop")
        bins = max(math.ceil((last - first) / dt - 1e-9), 0)
        zone = timezone or timezone_of(start) or timezone_of(_first(times))
        counts = np.bincount(index.astype(np.int64), minlength=bins)
        return Trace.from_counts(counts, dt, start=float(first), timezone=zone)

    def __len__(self) -> int:
        return self.rate.shape[-1]

    def __repr__(self) -> str:
        bins = " × ".join(f"{size:,}" for size in self.rate.shape)
        return f"<Trace: {bins} bins of {self.dt:g} from {self.start:.12g}>"

    @cached_property
    def edges(self) -> FloatArray:  # type: ignore[override]
        """The edges of the bins, one more than there are bins."""
        return checks.read_only(self.start + self.dt * np.arange(len(self) + 1))

    @cached_property
    def counts(self) -> FloatArray:
        """The arrivals in each bin. Whole numbers come back whole."""
        counts = self.rate * self.dt
        nearest = np.rint(counts)
        return checks.read_only(np.where(abs(counts - nearest) <= 1e-15 * counts, nearest, counts))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return 0.0, float(self.rate.max())

    @property
    def average(self) -> float:
        """The average rate over the bins."""
        self.require_one_series("an average")
        return float(self.rate.mean())

    def with_rate(self, rate: ArrayLike) -> "Trace":
        """Return a trace with the same start and bin width, and other rates."""
        return Trace(rate, self.dt, start=self.start, timezone=self.timezone)

    @property
    def series_shape(self) -> tuple[int, ...]:
        return self.rate.shape[:-1]

    def _shift(self, delay: float) -> Signal:
        return Trace(self.rate, self.dt, start=self.start + delay, timezone=self.timezone)


def _checked(name: str, values: Any) -> FloatArray:
    if chunked.is_chunked(values):
        return chunked.non_negative_array(name, values)
    array = checks.non_negative_array(name, values)
    if array.ndim == 1 and array.size:
        return array
    if not array.ndim or not array.size:
        raise ValueError(f"{name} has shape {array.shape}, but must hold one value for each bin")
    if hasattr(values, "columns"):
        raise ValueError(
            f"{name} is a table, but time must be the last axis; pass one column, or "
            f"{name}.to_numpy().T for a series from each"
        )
    return array


def _bin_of(times: Any, start: float, dt: float) -> Any:
    """The bin of each time. One within rounding of an edge, as 0.3 is of 3 × 0.1, is on it."""
    return np.floor((times - start + 2 * np.spacing(np.abs(times) + abs(start))) / dt)


def _first(times: Any) -> object:
    return next(iter(times), None)
