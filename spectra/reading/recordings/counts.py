"""The recording of a table that has a count or a rate for each interval."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar
from spectra.core.checks import read_only
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.core.units import DAY, WEEK, as_times
from spectra.reading.options import Fill
from spectra.reading.recordings.base import Frame, Recording
from spectra.reading.rows.counts import Counts
from spectra.signals import Trace
from spectra.signals.bins import position


class IntervalCounts(Recording):
    """Counts on an even grid, with absent intervals filled in."""

    kind = "counts"
    interval: float

    def __init__(self, frame: Frame, counts: Counts, fill: Fill = "zero") -> None:
        rows, start, self.interval, self._size, self._omits_zeros = self._grid = counts
        stop = float(calendar.advance(start, self.interval, self._size, frame.timezone))
        super().__init__(replace(frame, start=start, stop=stop))
        total = float(rows["count"].sum())
        self.total = int(total) if total.is_integer() else total
        self.rows_used = np.unique(rows["line"]).size
        self._all, self._rows, self._fill = rows, rows.take(rows["slot"] >= 0), fill

    def arrivals(self, dt: Duration | None = None) -> Trace:
        return self._binned(self._counts, dt)

    def observed(self, dt: Duration | None = None) -> BoolArray:
        absent = self._binned(1.0 - self._seen, dt)
        slots = position(absent.edges, self.start, self.interval, self.timezone)
        return (slots[:-1] > -1e-6) & (slots[1:] < self._size + 1e-6) & (absent.counts == 0)

    def occupancy(self, t: Times) -> FloatArray:
        if "occupancy" not in self._rows:
            raise ValueError("the table has no column of occupancy; read it with occupancy=")
        times = as_times("t", t, self.timezone)
        slots = np.floor(position(times, self.start, self.interval, self.timezone))
        inside = (slots >= 0) & (slots < self._size)
        return np.where(inside, self._present[np.where(inside, slots, 0).astype(int)], np.nan)

    @property
    def resolution(self) -> float:
        return self.interval

    @cached_property
    def handling_times(self) -> FloatArray | None:
        if "handling" not in self._rows:
            return None
        rows = self._rows.take(~np.isnan(self._rows["handling"]))
        # An interval with no arrivals keeps the handling time that it was given.
        weights = np.maximum(rows["count"], 1e-100)
        work = np.bincount(rows["slot"], weights * rows["handling"], self._size)
        with np.errstate(invalid="ignore"):
            return read_only(work / np.bincount(rows["slot"], weights, self._size))

    @cached_property
    def mean_duration(self) -> float | None:
        rows = self._all.take(~np.isnan(self._all.get("handling", np.nan)))
        if not rows["count"].any():
            return None
        return float(np.average(rows["handling"], weights=rows["count"]))

    @cached_property
    def groups(self) -> Mapping[str, Recording]:
        parts = self._all.by_group() if "group" in self._all else ()
        return {
            name: IntervalCounts(self._frame, self._grid._replace(rows=rows), self._fill)
            for name, rows in parts
        }

    @cached_property
    def _seen(self) -> BoolArray:
        return (np.bincount(self._rows["slot"], minlength=self._size) > 0) | self._omits_zeros

    @cached_property
    def _counts(self) -> FloatArray:
        counts = np.bincount(self._rows["slot"], self._rows["count"], self._size).astype(float)
        seen, absent = np.flatnonzero(self._seen), np.flatnonzero(~self._seen)
        if self._fill == "zero" or not absent.size or not seen.size:
            return counts
        counts[absent] = np.interp(absent, seen, counts[seen])
        clock = calendar.to_local(self._begins(np.arange(self._size)), self.timezone)
        for period in (DAY, WEEK) if self._fill == "typical" else ():
            phase = np.rint(clock % period / self.interval).astype(int)
            sums = np.bincount(phase[seen], counts[seen], phase.max() + 1)
            times = np.bincount(phase[seen], minlength=sums.size)
            known = absent[times[phase[absent]] > 0]
            counts[known] = sums[phase[known]] / times[phase[known]]
        return counts

    @cached_property
    def _present(self) -> FloatArray:
        rows = self._rows.take(~np.isnan(self._rows["occupancy"]))
        known = np.bincount(rows["slot"], minlength=self._size) > 0
        return np.where(known, np.bincount(rows["slot"], rows["occupancy"], self._size), np.nan)

    @cached_property
    def _peak(self) -> tuple[float, float] | tuple[None, None]:
        if "occupancy" not in self._rows or np.isnan(self._present).all():
            return None, None
        slot = int(np.nanargmax(self._present))
        return float(self._present[slot]), float(self._begins(slot))

    def _begins(self, slots: ArrayLike) -> FloatArray:
        return calendar.advance(self.start, self.interval, slots, self.timezone)

    def _binned(self, counts: ArrayLike, dt: Duration | None) -> Trace:
        trace = Trace.from_counts(counts, self.interval, start=self.start, timezone=self.timezone)
        return trace if dt is None else trace.resample(dt)
