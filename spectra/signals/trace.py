"""A measured rate on a regular grid of bins."""

import math
from datetime import UTC, tzinfo
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.tables import data_frame
from spectra.core.types import Duration, FloatArray, Instant, Times
from spectra.core.units import as_duration, as_instant, as_times, format_duration, timezone_of
from spectra.signals.base import Signal
from spectra.signals.bins import (
    MAX_EVENT_BINS,
    bin_values,
    check_bins,
    in_bins,
    local_edges,
    position,
    rebin,
)
from spectra.signals.piecewise import Piecewise

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Trace(Piecewise):
    """A rate that is constant within each bin, and zero outside the bins.

    Bin k begins at ``start + k dt``. In a time zone, bins of whole days or weeks are local ones,
    so a change of the clocks makes one of them an hour shorter or longer.

    Args:
        rate: Arrivals per unit of time, with time on the last axis. Leading axes hold separate
            traces, which are filtered in one call. A Dask array stays lazy. A pandas series keeps
            its index, as in `from_counts`.
        dt: The width of a bin.
        start: The first edge; by default 0.
        timezone: The local clock, on which a date with no offset is read.

    Attributes:
        start, stop: The first and the last edge.
        is_uniform: Whether every bin is ``dt`` wide, as it is unless the clocks change.

    Examples:
        >>> spectra.Trace([2, 6, 4], 0.5).counts
        array([1., 3., 2.])
    """

    rate: FloatArray
    dt: float
    start: float
    stop: float
    is_uniform: bool

    def __init__(
        self,
        rate: ArrayLike,
        dt: Duration,
        *,
        start: Instant | None = None,
        timezone: str | tzinfo | None = None,
    ) -> None:
        self._set(*in_bins("rate", rate, dt, start, timezone))

    @staticmethod
    def from_counts(
        counts: ArrayLike,
        dt: Duration,
        *,
        start: Instant | None = None,
        timezone: str | tzinfo | None = None,
    ) -> "Trace":
        """Return the trace with the given number of arrivals in each bin.

        Args:
            counts: The arrivals, with time on the last axis. In a pandas series with an index of
                times, each label begins a bin, and a bin with no label has no arrivals.
            dt: The width of a bin.
            start: The first edge; by default the first label, or else 0.
            timezone: The local clock, on which a date with no offset is read.

        Returns:
            A trace whose rate is each count divided by the width of its bin.

        Examples:
            >>> spectra.Trace.from_counts([5, 9], "1h", start="2024-07-01 08:00", timezone="CET")
            <Trace: 2 bins of 60 min from 2024-07-01 08:00 CET>
        """
        return _of_counts(*in_bins("counts", counts, dt, start, timezone))

    @staticmethod
    def from_events(
        times: Times,
        dt: Duration,
        *,
        start: Instant | None = None,
        stop: Instant | None = None,
        timezone: str | tzinfo | None = None,
    ) -> "Trace":
        """Count arrival times into bins.

        Args:
            times: The arrivals, in any order. One outside ``start`` or ``stop`` is an error.
            dt: The width of a bin.
            start: The first edge; by default the last multiple of ``dt`` up to the first arrival.
                In a zone other than UTC it is counted from local midnight. Weeks begin on Monday.
            stop: A time that the bins must reach; by default they just cover the last arrival.
            timezone: The local clock, on which a date with no offset is read.

        Returns:
            A trace whose counts add up to the number of times.

        Examples:
            >>> spectra.Trace.from_events([0.2, 2.5, 0.7], 1).counts
            array([2., 0., 1.])
        """
        zone = calendar.as_timezone(timezone) or timezone_of(start, times, stop)
        events = checks.vector("times", as_times("times", times, zone), min_size=0)
        width = as_duration("dt", dt)
        if not events.size and (start is None or stop is None):
            raise ValueError("times is empty; give start= and stop= for a trace of no arrivals")
        if start is None:
            is_local = zone is not UTC or width % calendar.WEEK == 0
            start = calendar.floor_time(float(events.min()), width, zone if is_local else None)
        first = as_instant("start", start, zone)
        last = events.max() if stop is None else as_instant("stop", stop, zone)
        check_bins(last - first, width, limit=MAX_EVENT_BINS, seconds=bool(zone) or dt != width)
        index = np.floor(position(events, first, width, zone))
        inside = (index >= 0) & ((events < last) | (stop is None))
        checks.require_each("times", events, inside, "that is before start or not before stop")
        bins = max(math.ceil(position(last, first, width, zone) - 1e-9), 0)
        counts = np.bincount(index.astype(np.int64), minlength=bins)
        return Trace.from_counts(counts, width, start=first, timezone=zone)

    def __len__(self) -> int:
        return self.rate.shape[-1]

    def __repr__(self) -> str:
        bins = " × ".join(f"{size:,}" for size in self.rate.shape)
        if self.timezone is None:
            return f"<Trace: {bins} bins of {self.dt:g} from {self.start:.12g}>"
        start = f"{calendar.format_time(self.start, self.timezone)} {self.timezone}"
        return f"<Trace: {bins} bins of {format_duration(self.dt)} from {start}>"

    @cached_property
    def edges(self) -> FloatArray:  # type: ignore[override]
        """The edges of the bins, one more than there are bins."""
        return checks.read_only(self.start + self.dt * np.arange(len(self) + 1))

    @property
    def widths(self) -> FloatArray:
        """The length of each bin."""
        return np.broadcast_to(self.dt, len(self)) if self.is_uniform else np.diff(self.edges)

    @cached_property
    def counts(self) -> FloatArray:
        """The arrivals in each bin. Whole numbers come back whole."""
        counts = self.rate * (self.dt if self.is_uniform else self.widths)
        nearest = np.rint(counts)
        return checks.read_only(np.where(abs(counts - nearest) <= 1e-15 * counts, nearest, counts))

    @cached_property
    def bounds(self) -> tuple[float, float]:
        return 0.0, float(self.rate.max())

    @property
    def average(self) -> float:
        """The average rate over the bins."""
        self.require_one_series("an average")
        return float(self.rate.mean()) if self.is_uniform else super().average

    @property
    def series_shape(self) -> tuple[int, ...]:
        return self.rate.shape[:-1]

    def with_rate(self, rate: ArrayLike) -> "Trace":
        """Return a trace with the same start and bin width, and other rates.

        Examples:
            >>> spectra.Trace([1, 2], 10, start=5).with_rate([3, 4]).counts
            array([30., 40.])
        """
        rate = bin_values("rate", rate)
        edges = self._local_edges if rate.shape[-1] == len(self) else None
        return _new(rate, self.dt, self.start, self.timezone, edges)

    def between(self, start: Instant | None = None, stop: Instant | None = None) -> "Trace":
        """Return the bins that begin at ``start`` or later, and before ``stop``.

        Args:
            start: A time, or a date on the trace's own clock. By default, its first edge.
            stop: The same. By default, its last edge.

        Returns:
            A trace of whole bins. Slices that meet at one time share no arrival and lose none.

        Examples:
            >>> days = spectra.Trace.from_counts([4, 7, 5, 6], "1d", start="2024-03-01")
            >>> days.between("2024-03-02", "2024-03-04").counts
            array([7., 5.])
        """
        first = 0 if start is None else self._bins_before("start", start)
        last = len(self) if stop is None else self._bins_before("stop", stop)
        if last <= first:
            span = [calendar.describe_time(t, self.timezone) for t in (self.start, self.stop)]
            raise ValueError(
                f"no bin begins between start={start} and stop={stop}; the trace runs from "
                f"{span[0]} to {span[1]}" + (", so give dates" if self.timezone else "")
            )
        if self._local_edges is None:
            return _new(self.rate[..., first:last], self.dt, self._edge(first), self.timezone)
        edges = self.edges[first : last + 1]
        return _new(self.rate[..., first:last], self.dt, float(edges[0]), self.timezone, edges)

    def resample(self, dt: Duration) -> "Trace":
        """Return the same arrivals in bins of another width.

        Args:
            dt: The new width. A bin that is cut shares its arrivals in proportion.

        Returns:
            A trace with the same total. Its bins begin at round local times, unless that would cut
            bins needlessly. The first and the last may reach beyond this trace, and hold only the
            arrivals within it.

        Examples:
            >>> spectra.Trace.from_counts([1, 2, 3, 4, 5], "30min").resample("1h").counts
            array([3., 7., 5.])
        """
        width, zone = as_duration("dt", dt), self.timezone
        check_bins(self.stop - self.start, width, seconds=bool(zone) or dt != width)
        first = calendar.floor_time(self.start, width, zone)
        lead = position(first, self.start, self.dt, zone) * max(self.dt / width, 1)
        if not math.isclose(lead, round(float(lead)), abs_tol=1e-6):
            first = self.start
        edges = calendar.bin_edges(first, self.stop, width, zone)
        edges = np.r_[0, self._position(edges[1:-1]), len(self)]
        return _of_counts(rebin(np.asarray(self.counts), edges), width, first, zone)

    def to_pandas(self) -> Any:
        """Return a pandas frame of each bin's ``count`` and ``rate``, indexed by its start.

        The index holds dates if the trace has a time zone. Several series give ``count_0``,
        ``count_1`` and so on.

        Examples:
            >>> spectra.Trace.from_counts([36], "1h", start="2024-03-01").to_pandas().index[0]
            Timestamp('2024-03-01 00:00:00+0000', tz='UTC')
        """
        columns = {"count": np.asarray(self.counts), "rate": np.asarray(self.rate)}
        return data_frame(columns, self.edges[:-1], self.timezone, index="start")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the arrivals in each bin against time, on ``ax`` or new axes, and return the axes.

        Examples:
            >>> spectra.Trace.from_counts([5, 9, 4], "1h", start="2024-03-01").plot().get_ylabel()
            'arrivals per 60 min'
        """
        from spectra.plots import plot_counts

        return plot_counts(self.edges, np.asarray(self.counts), self.dt, self.timezone, ax)

    def _set(
        self,
        rate: FloatArray,
        dt: float,
        start: float,
        timezone: tzinfo | None,
        edges: FloatArray | None = None,
    ) -> None:
        self.rate = self.values = rate
        self.dt, self.start, self.timezone = dt, start, timezone
        edges = local_edges(start, dt, len(self), timezone) if edges is None else edges
        self._local_edges = edges
        self.is_uniform = edges is None or bool((np.diff(edges) == dt).all())
        if edges is not None:
            self.__dict__["edges"] = checks.read_only(edges)
        self.stop = self._edge(len(self))

    def _edge(self, index: int) -> float:
        return self.start + index * self.dt if self.is_uniform else float(self.edges[index])

    def _position(self, t: FloatArray | float) -> Any:
        if self.is_uniform:
            return position(t, self.start, self.dt, None)
        return np.interp(t, self.edges, np.arange(len(self) + 1))

    def _bins_before(self, name: str, t: Instant) -> int:
        return int(
            np.clip(np.ceil(self._position(as_instant(name, t, self.timezone))), 0, len(self))
        )

    def _shift(self, delay: float) -> Signal:
        edges = None if self._local_edges is None else self.edges + delay
        return _new(self.rate, self.dt, self.start + delay, self.timezone, edges)


def _new(*fields: Any) -> Trace:
    """A trace from the arguments of ``_set``, which need no checking and no copying."""
    trace = object.__new__(Trace)
    trace._set(*fields)
    return trace


def _of_counts(counts: FloatArray, dt: float, start: float, timezone: tzinfo | None) -> Trace:
    """A trace from counts that are ours to overwrite, which spares a copy."""
    edges = local_edges(start, dt, counts.shape[-1], timezone)
    if isinstance(counts, np.ndarray):
        counts.setflags(write=True)
    counts /= dt if edges is None else np.diff(edges)
    return _new(checks.read_only(counts), dt, start, timezone, edges)
