"""The recording of a log of customers, held row by row."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from spectra.core import calendar
from spectra.core.checks import read_only
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.core.units import DAY, HOUR, as_duration, as_times
from spectra.reading.cells.instants import magnitude, snap
from spectra.reading.recordings.base import Frame, Recording
from spectra.reading.rows.table import Rows
from spectra.reading.rows.tally import Tally
from spectra.signals import Trace
from spectra.signals.bins import check_bins

_RESOLUTIONS = DAY, HOUR, 1800.0, 900.0, 600.0, 300.0, 60.0, 1.0


class EventLog(Recording):
    """Customers, their ``arrivals`` in order, and those served who came ``earlier`` than the span.

    A group, or the customers who were served, is part of a ``whole`` log.
    """

    kind = "events"

    def __init__(
        self,
        frame: Frame,
        rows: Rows,
        arrivals: Tally | None = None,
        earlier: Rows | None = None,
        whole: "EventLog | None" = None,
    ) -> None:
        super().__init__(frame)
        weights = rows.fields.get("weight")
        self._arrivals = Tally.of(rows["start"], weights) if arrivals is None else arrivals
        self._rows, self._whole = rows, whole
        self._earlier = rows.take(np.arange(0)) if earlier is None else earlier
        total = float(self._arrivals.first(np.array(len(self._arrivals))))
        self.total = int(total) if total.is_integer() else total
        self.rows_used = self._count_rows()

    def arrivals(self, dt: Duration | None = None) -> Trace:
        edges, dt = self._edges(dt)
        # The first and last bins reach past the span, but must not take in strays.
        reach = np.clip(edges, self.start, np.nextafter(self._last, math.inf))
        counts = np.diff(self._arrivals.before(reach))
        return Trace.from_counts(counts, dt, start=float(edges[0]), timezone=self.timezone)

    def observed(self, dt: Duration | None = None) -> BoolArray:
        return np.ones(self._edges(dt)[0].size - 1, dtype=bool)

    def occupancy(self, t: Times) -> FloatArray:
        times = as_times("t", t, self.timezone)
        # A time that rounding left just short of an event is taken to have reached it.
        times = np.maximum(times, snap(times.ravel(), magnitude(times)).reshape(times.shape))
        present = sum(starts.until(times) - ends.until(times) for starts, ends in self._service)
        return np.round(np.asarray(present, dtype=float), 9) + 0.0

    def mean_occupancy(self, edges: Times) -> FloatArray:
        times = as_times("edges", edges, self.timezone)
        if times.ndim != 1 or times.size < 2 or (np.diff(times) <= 0).any():
            raise ValueError("edges must be two or more times in rising order")
        busy = sum(starts.integral(times) - ends.integral(times) for starts, ends in self._service)
        return np.maximum(busy, 0) / np.diff(times)

    @cached_property
    def resolution(self) -> float:
        times = self._arrivals.times
        for step in _RESOLUTIONS:
            parts = times[:100], times
            if not any((calendar.to_local(part, self.timezone) % step).any() for part in parts):
                return step
        return 0.0

    @property
    def arrival_times(self) -> FloatArray:
        return read_only(self._rows["start"])

    @cached_property
    def waits(self) -> FloatArray | None:
        if "dequeue" not in self._rows or np.isnan(left := self._rows["dequeue"]).all():
            return None
        return read_only(snap(left - self._rows["start"], magnitude(left)))

    @cached_property
    def abandoned(self) -> BoolArray | None:
        return read_only(self._rows["abandoned"] == 1) if "abandoned" in self._rows else None

    @cached_property
    def mean_patience(self) -> float | None:
        if self.waits is None or self.abandoned is None or not self.abandoned.any():
            return None
        weights, waiting = self._rows.get("weight", 1.0), 0.0
        for kind in filter(np.any, (self.abandoned, ~self.abandoned)):
            known = kind & ~np.isnan(self.waits)
            if weights[known].sum() <= weights[kind].sum() / 2:
                return None
            waiting += np.average(self.waits[known], weights=weights[known]) * weights[kind].sum()
        return float(waiting / weights[self.abandoned].sum()) or None

    @property
    def served(self) -> "EventLog":
        # Caching self would make a cycle, and keep a long log in memory until it is collected.
        return self._served if "abandoned" in self._rows else self

    @property
    def starts(self) -> FloatArray:
        return self.served.arrival_times

    @cached_property
    def durations(self) -> FloatArray | None:
        if not self._rows.has_stays:
            return None
        durations = self.served._rows.durations()
        if durations.max(initial=0) == math.inf:
            so_far = snap(np.maximum(self._horizon - self.starts, 0), abs(self._horizon))
            durations = np.where(np.isinf(durations), so_far, durations)
        return read_only(durations)

    @cached_property
    def censored(self) -> BoolArray | None:
        rows = self.served._rows
        if not rows.has_stays:
            return None
        return read_only(np.isinf(rows["end" if "end" in rows else "duration"]))

    @property
    def weights(self) -> FloatArray | None:
        return read_only(self.served._rows["weight"]) if "weight" in self._rows else None

    @property
    def initial_ages(self) -> FloatArray:
        ages = self.start - self._earlier["start"]
        return ages[ages > 0]

    @cached_property
    def mean_duration(self) -> float | None:
        if self.durations is None or not self.served.total:
            return None
        return float(np.average(self.durations, weights=self.weights))

    @cached_property
    def groups(self) -> Mapping[str, Recording]:
        if "group" not in self._rows:
            return {}
        earlier = dict(self._earlier.by_group())
        return {
            name: EventLog(self._frame, rows, None, earlier.get(name), self)
            for name, rows in self._rows.by_group()
        }

    def _count_rows(self) -> int:
        return len(self._rows)

    @cached_property
    def _served(self) -> "EventLog":
        return EventLog(self._frame, self._rows.served(), None, self._earlier, self)

    @cached_property
    def _ends(self) -> Tally:
        return Tally.of(self._rows.ends(), self._rows.fields.get("weight"))

    @cached_property
    def _service(self) -> list[tuple[Tally, Tally]]:
        """The starts and the ends of service, of those who came in the span and of any before."""
        if not self._rows.has_stays:
            raise ValueError(
                "the log has no stays, so its occupancy cannot be counted; "
                "read it with end= or duration="
            )
        logs = [self.served, *([EventLog(self._frame, self._earlier)] * bool(len(self._earlier)))]
        return [(log._arrivals, log._ends) for log in logs]

    @cached_property
    def _horizon(self) -> float:
        """When the log stops: its last start or end, not counting those of strays."""
        if self._whole is not None:
            return self._whole._horizon
        arrivals, ends = self._arrivals.times, self.served._ends.times
        first_stray = arrivals[arrivals > self.stop].min(initial=math.inf)
        return float(ends[ends < first_stray].max(initial=self.stop))

    @cached_property
    def _peak(self) -> tuple[float, float] | tuple[None, None]:
        if not self._rows.has_stays:
            return None, None
        (starts, ends), *earlier = self._service
        times = starts.times
        if earlier or self._frame.ends_at_until or starts.counts is not None or not len(starts):
            times = np.r_[self.start, times, *(early.times for early, _ in earlier)]
            times = np.sort(times[(times >= self.start) & (times <= self._last)])
            present = self.occupancy(times)
        else:
            present = np.arange(1.0, times.size + 1) - ends.until(times)
        peak = float(present.max())
        return int(peak) if peak.is_integer() else peak, float(times[present.argmax()])

    @property
    def _last(self) -> float:
        """The last instant of the span. A window does not include its own end."""
        return self.stop - 2e-6 if self._frame.ends_at_until else self.stop

    def _edges(self, dt: Duration | None) -> tuple[FloatArray, float]:
        if dt is None:
            raise ValueError("dt is needed to count events into bins; give a width such as '5min'")
        dt = as_duration("dt", dt)
        check_bins(self.stop - self.start, dt)
        first = calendar.floor_time(self.start, dt, self.timezone)
        steps = np.arange(math.floor((self.stop - first) / dt) + 3)
        edges = calendar.advance(first, dt, steps, self.timezone)
        edges = snap(edges, max(abs(first), abs(self.stop)))
        return edges[: np.searchsorted(edges, self._last, side="right") + 1], dt
