"""The grid of steps on which a forecast is made, and the limits on its size."""

import math
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from lti.recordings.grid import ROUND_BINS
from spectra.core import calendar
from spectra.core.calendar import DAY, HOUR, MINUTE, WEEK
from spectra.core.types import BoolArray, Duration, FloatArray, Instant, IntArray
from spectra.core.units import as_duration, as_instant, format_duration
from spectra.estimates.days import Holidays, among, listed_days
from spectra.reading import Note, Recording
from spectra.signals import Trace
from spectra.signals.bins import check_bins

MAX_BINS = 10_000
"""The most bins in a horizon."""

_FEWEST_BINS = 24
"""The default bin is the widest round one that cuts the horizon into this many."""

_USUAL_STEPS = 2016
"""Bins are cut into no more steps than this in all: a week of five minutes."""

_FEWEST_PAST, _MOST_PAST = 12, 100_000
"""The limits on the number of steps of history."""

_MEMORY = 53 * WEEK
"""The history that is used, unless ten horizons are longer."""

_HALF_YEAR = 26 * WEEK
"""Trial forecasts reach this far back, and a longer history is cut no finer than hours."""

_MOST_ORIGINS, _LEAD_RATIO = 300, 1.5


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal steps that run from the start of the history to the end of the horizon.

    Attributes:
        edges: The edges of all the steps.
        past: The number of steps before now.
        step, dt: The width of a step, and of one of the forecast's bins.
        cuts: The edges of the forecast's bins, in steps from now.
        holidays: The listed days, past and future.
    """

    edges: FloatArray
    past: int
    step: float
    dt: float
    cuts: IntArray
    timezone: tzinfo | None
    holidays: dict[date, str]

    @property
    def now(self) -> float:
        """The time from which the forecast is made."""
        return float(self.edges[self.past])

    @property
    def span(self) -> float:
        """The length of the history."""
        return self.past * self.step

    @cached_property
    def middles(self) -> FloatArray:
        """The middle of each step."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def clock(self) -> FloatArray:
        """The local clock's reading at the middle of each step."""
        return calendar.to_local(self.middles, self.timezone)

    @cached_property
    def day(self) -> IntArray:
        """The local day of each step, counted from the first."""
        return (self.clock // DAY - self.clock[0] // DAY).astype(np.int64)

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        """The date of each of those days."""
        return calendar.local_date(self.middles[0], self.timezone) + np.arange(self.day[-1] + 1)

    @cached_property
    def on_holiday(self) -> BoolArray:
        """Whether each step is on a listed day."""
        return among(self.dates, self.holidays)[self.day]

    @cached_property
    def origins(self) -> IntArray:
        """Earlier steps from which the forecast is tried, to measure its errors.

        They are evenly spaced over the latest part of the history, at every time of day.
        """
        reach = max(_HALF_YEAR, 200 * self.dt, 10 * self.cuts[-1] * self.step) / self.step
        first = int(max(self.past - reach, self.past // 8, 1))
        unit = int(self.cuts[1]) if self.dt <= HOUR else max(int(HOUR // self.step), 1)
        stride = math.ceil((self.past - first) / unit / _MOST_ORIGINS)
        while math.gcd(stride, 2 * 3 * 5 * 7) > 1:
            stride += 1
        return np.arange(self.past - self.cuts[1], first - 1, -stride * unit)[::-1]

    @cached_property
    def leads(self) -> IntArray:
        """The bins ahead at which those errors are measured: the first few, then ever fewer."""
        bins = self.cuts.size - 1
        count = min(math.ceil(math.log(bins, _LEAD_RATIO)) + 2, 16)
        return np.unique(np.rint(np.geomspace(1, bins, count))).astype(np.int64) - 1

    def step_of(self, t: FloatArray) -> IntArray:
        """Return the step that holds each time; the first for any before it."""
        if self.step % DAY == 0:
            return np.maximum(np.searchsorted(self.edges, t, "right") - 1, 0)
        return np.maximum(np.floor((t - self.now) / self.step) + self.past, 0).astype(np.int64)

    def trace(self, counts: FloatArray) -> Trace:
        """Return a trace of counts in the first so many steps."""
        return Trace.from_counts(counts, self.step, start=self.edges[0], timezone=self.timezone)

    def later_totals(self, values: FloatArray) -> FloatArray:
        """Add up past values in the bins at `leads` from `origins`; NaN unless all are known."""
        totals = np.r_[0, np.nan_to_num(values).cumsum(), np.nan]
        gaps = np.r_[0, np.isnan(values).cumsum(), -1]
        first, last = (
            np.minimum(self.origins[:, None] + self.cuts[self.leads + k], self.past + 1)
            for k in (0, 1)
        )
        return np.where(gaps[first] == gaps[last], totals[last] - totals[first], np.nan)


def make_timeline(
    recording: Recording,
    horizon: Duration,
    now: Instant | None,
    dt: Duration | None,
    holidays: Holidays,
    notes: list[Note],
) -> Timeline:
    """Choose what was not given, and refuse what the recording cannot support."""
    if not isinstance(recording, Recording):
        raise ValueError(f"recording={recording!r:.60} must be a Recording; see spectra.read")
    zone, length = recording.timezone, as_duration("horizon", horizon)
    grain = recording.interval or (0.0 if recording.exact else recording.resolution)
    width = _default_bin(recording, length) if dt is None else as_duration("dt", dt)
    time = _default_now(recording, width) if now is None else as_instant("now", now, zone)
    _require_history(recording, time, length)
    check_bins(length, width, limit=MAX_BINS)
    step = _step(recording, grain, width, length, time - recording.start)
    if grain:
        time = _last_edge(recording, time, step, notes if now is not None else [])
    if (past := math.ceil((time - recording.start) / step - 1e-6)) < _FEWEST_PAST:
        raise ValueError(
            f"too little history: {past} bins of {format_duration(step)} come before "
            f"{calendar.format_time(time, zone)}, and a forecast needs {_FEWEST_PAST}; "
            "use narrower bins or a longer log"
        )
    past = min(past, math.ceil(max(_MEMORY, 10 * length, 100 * width) / step), _MOST_PAST)
    bins = calendar.bin_edges(time, _end(time, length, zone), width, zone)
    cuts = np.rint((bins - time) / step).astype(np.int64)
    edges = calendar.advance(time, step, np.arange(-past, cuts[-1] + 1), zone)
    listed = listed_days(holidays, edges[0], edges[-1] - step / 2, zone)
    if listed and step > DAY:
        raise ValueError("holidays cannot be told apart in intervals that are longer than a day")
    return Timeline(edges, past, step, width, cuts, zone, listed)


def _end(now: float, horizon: float, timezone: tzinfo | None) -> float:
    """Whole days ahead are local days."""
    return float(calendar.advance(now, horizon, 1, timezone)) if horizon > DAY else now + horizon


def _default_bin(recording: Recording, horizon: float) -> float:
    widest = horizon / _FEWEST_BINS
    if HOUR < widest < DAY:
        widest = HOUR  # wider bins would blur the daily peak
    width = float(ROUND_BINS[min(widest, DAY) >= ROUND_BINS].max(initial=ROUND_BINS[0]))
    grain = recording.interval or recording.resolution
    return grain * math.ceil(width / grain - 1e-9) if grain else width


def _default_now(recording: Recording, dt: float) -> float:
    """The last round time up to which the arrivals are all in."""
    if recording.interval is not None and recording.interval >= min(dt, HOUR):
        return recording.stop
    dated = recording.interval is None and recording.resolution >= DAY
    unit = DAY if dated or dt % DAY == 0 else min(dt, HOUR)
    last = recording.stop + (DAY + HOUR if dated else 0)
    return calendar.floor_time(last, unit, recording.timezone)


def _require_history(recording: Recording, now: float, horizon: float) -> None:
    span, zone = now - recording.start, recording.timezone
    when = calendar.format_time(now, zone)
    if span <= 0 or now - recording.stop > recording.stop - recording.start:
        first, last = (calendar.format_time(t, zone) for t in (recording.start, recording.stop))
        raise ValueError(
            f"too little history before {when}: the log runs from {first} to {last}; "
            "give a time within it as `now=`"
        )
    if horizon > span:
        units = {"d": DAY, "h": HOUR, "min": MINUTE, "s": 1.0, "ms": 1e-3, "us": 1e-6}
        unit = next((name for name, size in units.items() if 2 * size <= span), "us")
        raise ValueError(
            f"too little history: a horizon of {format_duration(horizon)} is longer than the "
            f"{format_duration(span)} of log before {when}; "
            f"use `horizon='{span // 2 // units[unit] or 1:.0f}{unit}'`, or a longer log"
        )


def _step(recording: Recording, grain: float, dt: float, horizon: float, span: float) -> float:
    """Cut wide bins into quarters of an hour or hours, or into a table's own intervals, as far as that is cheap."""
    most = max(int(_USUAL_STEPS * dt / horizon), 1)
    if not grain:
        finest = max(recording.resolution, HOUR / 4 if span <= _HALF_YEAR else HOUR)
        return dt / min(math.ceil(dt / finest - 1e-9), most)
    parts = round(dt / grain)
    if not math.isclose(parts * grain, dt):
        raise ValueError(
            f"bins of {format_duration(dt)} must be a whole number of the log's intervals; "
            f"use {format_duration(grain * math.ceil(dt / grain))}"
        )
    most = min(most, max(int(dt / MINUTE), 1))
    return dt / max(k for k in range(1, min(parts, most) + 1) if parts % k == 0)


def _last_edge(recording: Recording, now: float, step: float, notes: list[Note]) -> float:
    """An interval that is under way holds arrivals from after now, so it cannot be used."""
    start, zone = recording.arrivals(step).start, recording.timezone
    edges = calendar.advance(start, step, (now - start) // step + np.arange(-1, 2), zone)
    edge = float(edges[edges <= now + 1e-6 * step][-1])
    if now - edge > 1e-6 * step:
        text = f"The forecast begins where an interval does, at {calendar.format_time(edge, zone)}."
        notes.append(Note("inferred", "now", text))
    return edge
