"""The recording of a table that has a count or a rate for each interval."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from spectra.core.checks import read_only
from spectra.core.types import BoolArray, Duration, FloatArray, Times
from spectra.core.units import DAY, WEEK, as_duration, as_times, utc_offset
from spectra.reading.options import Fill
from spectra.reading.recording import Frame, Recording
from spectra.reading.summaries.rows import Rows
from spectra.signals import Trace


class IntervalCounts(Recording):
    """Rows with a "count" and the "slot" of their interval, which is -1 for strays.

    In a table that ``omits_zeros``, an interval with no row was observed to have no arrivals.
    """

    kind = "counts"
    interval: float

    def __init__(
        self, frame: Frame, rows: Rows, interval: float, fill: Fill, omits_zeros: bool
    ) -> None:
        super().__init__(frame)
        self.interval = interval
        total = float(rows["count"].sum())
        self.total = int(total) if total.is_integer() else total
        self.rows_used = np.unique(rows["line"]).size
        self._all, self._rows, self._fill = rows, rows.take(rows["slot"] >= 0), fill
        self._omits_zeros = omits_zeros
        self._size = round((self.stop - self.start) / interval)

    def arrivals(self, dt: Duration | None = None) -> Trace:
        first, dt, slots = self._bins(dt)
        counts = _between(self._counts, slots)
        return Trace.from_counts(counts, dt, start=first, timezone=self.timezone)

    def observed(self, dt: Duration | None = None) -> BoolArray:
        slots = self._bins(dt)[2]
        inside = (slots[:-1] >= 0) & (slots[1:] <= self._size)
        return inside & (_between((~self._seen).astype(float), slots) == 0)

    def occupancy(self, t: Times) -> FloatArray:
        if "occupancy" not in self._rows:
            raise ValueError("the table has no column of occupancy; read it with occupancy=")
        times = as_times("t", t)
        slots = np.floor(self._slots_at(times))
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
            name: IntervalCounts(self._frame, rows, self.interval, self._fill, self._omits_zeros)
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
        for period in (DAY, WEEK) if self._fill == "typical" else ():
            phase = np.rint(self._clock % period / self.interval).astype(int)
            sums = np.bincount(phase[seen], counts[seen], phase.max() + 1)
            times = np.bincount(phase[seen], minlength=sums.size)
            known = absent[times[phase[absent]] > 0]
            counts[known] = sums[phase[known]] / times[phase[known]]
        return counts

    @cached_property
    def _clock(self) -> FloatArray:
        """What the local clock reads as each interval begins."""
        times = self.start + self.interval * np.arange(self._size)
        if self.timezone is None:
            return times
        hours, which = np.unique(times // 1800 * 1800, return_inverse=True)
        return times + np.array([utc_offset(hour, self.timezone) for hour in hours])[which]

    @cached_property
    def _present(self) -> FloatArray:
        rows = self._rows.take(~np.isnan(self._rows["occupancy"]))
        known = np.bincount(rows["slot"], minlength=self._size) > 0
        return np.where(known, np.bincount(rows["slot"], rows["occupancy"], self._size), np.nan)

    @cached_property
    def _summit(self) -> tuple[float, float] | tuple[None, None]:
        if "occupancy" not in self._rows or np.isnan(self._present).all():
            return None, None
        slot = int(np.nanargmax(self._present))
        return float(self._present[slot]), self.start + slot * self.interval

    def _slots_at(self, times: FloatArray) -> FloatArray:
        """Times in intervals from the start, made whole where they are within rounding of it."""
        slots = (times - self.start) / self.interval
        slack = 4 * np.spacing(max(abs(self.start), abs(self.stop))) / self.interval
        return np.where(abs(slots - np.rint(slots)) <= slack, np.rint(slots), slots)

    def _bins(self, dt: Duration | None) -> tuple[float, float, FloatArray]:
        """The first edge, the width, and every edge in intervals from the start."""
        dt = self.interval if dt is None else as_duration("dt", dt)
        first = self._first_edge(dt)
        # Intervals that do not begin at round times are kept whole in preference.
        lead = self._slots_at(np.array(first)) * max(self.interval / dt, 1)
        if not math.isclose(lead, round(float(lead)), abs_tol=1e-6):
            first = self.start
        bins = math.ceil((self.stop - first) / dt - 1e-6)
        return first, dt, self._slots_at(first + dt * np.arange(bins + 1))


def _between(values: FloatArray, slots: FloatArray) -> FloatArray:
    """Add up values between fractional positions. Running sums would blur small values."""
    slots = np.clip(slots, 0, values.size)
    cuts = np.union1d(slots, np.arange(values.size + 1))
    shares = values[cuts[:-1].astype(int)] * np.diff(cuts)
    bins = np.searchsorted(slots, cuts[:-1], side="right") - 1
    return np.bincount(bins, shares, slots.size - 1).astype(float)
