"""Choose a forecast's origin, bins and steps, and refuse what the log cannot support."""

import math
from datetime import tzinfo

import numpy as np

from lti.forecasting.timeline import Timeline
from lti.recordings.grid import ROUND_BINS
from spectra.core import calendar
from spectra.core.calendar import DAY, HOUR, MINUTE, WEEK
from spectra.core.types import Duration, Instant
from spectra.core.units import as_duration, as_instant, format_duration
from spectra.estimates.days import Holidays, listed_days
from spectra.reading import Note, Recording
from spectra.signals.bins import check_bins

_MAX_BINS = 10_000
"""The most bins in a horizon."""

_FEWEST_BINS = 24
"""The default bin is the widest round one that cuts the horizon into this many."""

_USUAL_STEPS = 2016
"""Bins are cut into no more steps than this in all: a week of five minutes."""

_FEWEST_PAST, _MOST_PAST = 12, 200_000
"""The limits on the number of steps of history."""

_FEW_ARRIVALS = 3
"""So many arrivals may be due in a stretch that is taken as observed and empty."""

_MEMORY = 53 * WEEK
"""The history that is used, unless ten horizons are longer."""

_SHORT_HISTORY = 26 * WEEK
"""A longer history is cut no finer than hours."""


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
    time = _default_now(recording, width, notes) if now is None else as_instant("now", now, zone)
    _require_history(recording, time, length)
    check_bins(length, width, limit=_MAX_BINS, step=grain or None)
    if width > length:
        raise ValueError(
            f"a bin of {format_duration(width)} is longer than the horizon, "
            f"{format_duration(length)}; use narrower bins or a longer horizon"
        )
    step = _step(recording, grain, width, length, time - recording.start)
    if grain:
        time = _last_edge(recording, time, step, notes if now is not None else [])
    past = _past_steps(time - recording.start, length, width, step, notes)
    bins = calendar.bin_edges(time, _end(time, length, zone), width, zone)
    cuts = np.rint((bins - time) / step).astype(np.int64)
    edges = calendar.advance(time, step, np.arange(-past, cuts[-1] + 1), zone)
    listed = listed_days(holidays, edges[0], edges[-1] - step / 2, zone)
    if listed and step > DAY:
        raise ValueError("holidays cannot be told apart in intervals that are longer than a day")
    return Timeline(edges, past, step, width, cuts, zone, listed)


def _past_steps(span: float, horizon: float, dt: float, step: float, notes: list[Note]) -> int:
    """The number of steps of history to use, of a ``span`` that is there."""
    if span < max(_FEWEST_PAST * step, 4 * dt):
        raise ValueError(
            f"too little history: {format_duration(span)} hold too few bins of "
            f"{format_duration(dt)}; use narrower bins or a longer log"
        )
    if (most := _MOST_PAST * step) < min(span, 2 * WEEK):
        text = f"With bins this narrow, only the last {format_duration(most)} of the log are used."
        notes.append(Note("warning", "history", text))
    return math.ceil(min(span, max(_MEMORY, 10 * horizon, 100 * dt), most) / step - 1e-6)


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


def _default_now(recording: Recording, dt: float, notes: list[Note]) -> float:
    """The last round time up to which the arrivals are all in.

    A log of events is taken to go on past its last arrival, for as long as it then usually waits.
    """
    if recording.interval is not None and recording.interval >= min(dt, HOUR):
        return recording.stop
    zone, last = recording.timezone, recording.stop
    if recording.interval is None and recording.resolution >= DAY:
        return calendar.floor_time(last + DAY + HOUR, DAY, zone)
    unit = DAY if dt % DAY == 0 else min(dt, HOUR)
    now = calendar.floor_time(last, unit, zone)
    if now < last and _is_quiet(recording, after := float(calendar.advance(now, unit, 1, zone))):
        return after
    if last - now > HOUR:
        text = (
            f"The log ends within a day, so its last {format_duration(last - now)} are not used; "
            "`now=` or narrower bins change that."
        )
        notes.append(Note("inferred", "now", text))
    return now


def _is_quiet(recording: Recording, until: float) -> bool:
    """Whether few come from the log's end ``until`` then, by the same stretch of earlier weeks."""
    if (times := recording.arrival_times) is None or not recording.exact:
        return False
    span = recording.stop - recording.start
    period = WEEK if span > 2 * WEEK else DAY if span > 2 * DAY else until - recording.stop
    like = (times - recording.stop) % period < until - recording.stop
    return bool(np.sum(like & (times < recording.stop)) <= _FEW_ARRIVALS * (span // period))


def _require_history(recording: Recording, now: float, horizon: float) -> None:
    span, zone = now - recording.start, recording.timezone
    when = calendar.format_time(now, zone)
    if span <= 0 or now - recording.stop > recording.stop - recording.start:
        first, last = (calendar.format_time(t, zone) for t in (recording.start, recording.stop))
        raise ValueError(
            f"there is no recent history before {when}: the log runs from {first} to {last}; "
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
    """Cut wide bins into quarters of an hour, or a table's intervals, as far as that is cheap."""
    most = max(int(_USUAL_STEPS * dt / horizon), 1)
    if not grain:
        finest = max(recording.resolution, HOUR / 4 if span <= _SHORT_HISTORY else HOUR)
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
