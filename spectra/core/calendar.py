"""Wall-clock time: zones, daylight saving, local days and weeks, holidays, and times as text.

A *time* is in seconds since the Unix epoch. A *reading* is what the local clock shows, in seconds
since it showed 1970-01-01 00:00, so that each of its days has 86,400 seconds. Plain times have no
zone, and are their own readings.
"""

import math
import re
from bisect import bisect_left
from datetime import UTC, date, datetime, timedelta, tzinfo
from datetime import timezone as FixedOffset
from itertools import pairwise
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectra.core.types import FloatArray

if TYPE_CHECKING:
    import polars as pl

MINUTE, HOUR, DAY, WEEK = 60.0, 3600.0, 86400.0, 604800.0

MONDAY = 4 * DAY
"""The reading at the first Monday's midnight. The epoch fell on a Thursday."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_EARLIEST, _LATEST = -6e10, 2.5e11  # within the years that a datetime can hold
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


def as_timezone(value: str | tzinfo | None) -> tzinfo | None:
    """Return the zone with an IANA name such as ``"Europe/Oslo"``, or a fixed ``"+05:30"``."""
    if value is None or isinstance(value, tzinfo):
        return value
    if match := _OFFSET.fullmatch(name := str(value)):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return FixedOffset(offset if match[1] == "+" else -offset)
    try:
        return UTC if name.upper() in ("UTC", "Z") else ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"timezone={value!r} is unknown; give an IANA name such as 'Europe/Oslo', "
            "or an offset such as '+05:30'"
        ) from None


def has_clock_changes(timezone: tzinfo | None) -> bool:
    """Say whether a zone's offset from UTC has ever changed."""
    return timezone is not None and timezone.utcoffset(None) is None


def utc_offset(t: ArrayLike, timezone: tzinfo | None) -> FloatArray:
    """Return the seconds by which the local clock is ahead of UTC at each time."""
    changes, offsets = _offsets_around(np.asarray(t, dtype=float), timezone)
    return offsets[np.searchsorted(changes, t, side="right")]


def clock_changes(start: float, stop: float, timezone: tzinfo | None) -> FloatArray:
    """Return the times after ``start``, up to ``stop``, at which the clocks are changed."""
    first, last = np.clip([start, stop], _EARLIEST, _LATEST)
    changes, _ = _offsets_around(np.arange(first, last + WEEK, WEEK), timezone)
    return changes[(changes > start) & (changes <= stop)]


def to_local(t: ArrayLike, timezone: tzinfo | None) -> FloatArray:
    """Return the clock's reading at each time. Its remainder by a day is the time of day."""
    return np.asarray(t, dtype=float) + utc_offset(t, timezone)


def from_local(reading: ArrayLike, timezone: tzinfo | None, *, fold: bool = False) -> FloatArray:
    """Return the time at which the clock shows each reading.

    A change of the clocks repeats or skips some readings. These take the offset from before the
    change, or with ``fold`` the one from after it, as in PEP 495. So the result with ``fold`` less
    the result without is positive for a repeated reading, and negative for a skipped one.
    """
    reading = np.asarray(reading, dtype=float)
    changes, offsets = _offsets_around(reading, timezone)
    switches = changes + (np.minimum if fold else np.maximum)(offsets[:-1], offsets[1:])
    return reading - offsets[np.searchsorted(switches, reading, side="right")]


def time_of_week(t: ArrayLike, timezone: tzinfo | None) -> FloatArray:
    """Return the clock's seconds since Monday's midnight. Plain times begin a week at zero."""
    return (to_local(t, timezone) - (MONDAY if timezone else 0)) % WEEK


def local_date(t: ArrayLike, timezone: tzinfo | None) -> NDArray[np.datetime64]:
    """Return the local date of each time, as ``datetime64[D]``."""
    return (to_local(t, timezone) // DAY).astype(np.int64).astype("datetime64[D]")


def floor_time(t: float, dt: float, timezone: tzinfo | None) -> float:
    """Return the last time up to ``t`` that is a multiple of ``dt`` from local midnight.

    Whole weeks begin on a Monday. Plain times are rounded down to a multiple of ``dt``.
    """
    origin = 0.0
    if timezone is not None:
        reading = to_local(t, timezone)
        elapsed = (reading - MONDAY) % (DAY if dt % WEEK else WEEK)
        origin = float(from_local(np.rint(reading - elapsed), timezone))
        if dt % DAY == 0:
            return origin
    return origin + dt * math.floor((t - origin + 2 * math.ulp(t)) / dt)


def advance(start: float, dt: float, steps: ArrayLike, timezone: tzinfo | None) -> FloatArray:
    """Return the times some ``steps`` of ``dt`` after ``start``.

    Whole days and weeks are local ones, which keep the time of day across a change of the clocks.
    Any other ``dt`` is elapsed time.
    """
    elapsed = dt * np.asarray(steps)
    if dt % DAY or not has_clock_changes(timezone):
        return start + elapsed
    reading = to_local(start, timezone)
    if (before := start + utc_offset(start - 1, timezone)) < reading and before % DAY == 0:
        reading = before  # a day whose midnight was skipped
    return np.where(elapsed == 0, start, from_local(reading + elapsed, timezone))[()]


def bin_edges(start: float, stop: float, dt: float, timezone: tzinfo | None) -> FloatArray:
    """Return the edges of the fewest bins from ``start`` that reach ``stop``, as in `advance`."""
    edges = advance(start, dt, np.arange(max(math.ceil((stop - start) / dt), 0) + 2), timezone)
    rounding = 1e-9 * dt + 4 * math.ulp(abs(start) + abs(stop))
    return edges[: max(int(np.searchsorted(edges, stop - rounding)), 1) + 1]


def public_holidays(country: str, first: date, last: date) -> dict[date, str]:
    """Return the names of the public holidays from ``first`` to ``last``, by date.

    ``country`` is an ISO 3166 code, with a region if wanted: ``"NO"``, ``"US-NY"`` or ``"GB-SCT"``.
    """
    import holidays

    code, _, region = country.partition("-")
    regions = holidays.list_supported_countries().get(code.upper())
    if regions is None:
        raise ValueError(f"no holidays are known for {country!r}; give a code such as 'US' or 'GB'")
    subdivision = {name.upper(): name for name in regions}.get(region.upper())
    if region and subdivision is None:
        known = ", ".join(regions) or "none"
        raise ValueError(f"no holidays are known for {country!r}; the regions of {code}: {known}")
    days = holidays.country_holidays(code.upper(), subdivision, range(first.year, last.year + 1))
    return {day: name for day, name in sorted(days.items()) if first <= day <= last}


def to_datetime(t: float, timezone: tzinfo) -> datetime:
    """Return a time as a datetime on the local clock."""
    return (_EPOCH + timedelta(seconds=float(t))).astimezone(timezone)


def format_time(t: float, timezone: tzinfo | None) -> str:
    """Write a time as it would be typed in an option: ``"2024-03-05 08:00"``."""
    if timezone is None or not _EARLIEST < t < _LATEST:
        return f"{t:.10g} s"
    return to_datetime(t, timezone).isoformat(" ", "seconds")[:19].removesuffix(":00")


def describe_time(t: float, timezone: tzinfo | None, *, resolution: float = MINUTE) -> str:
    """Write a time for prose, no finer than ``resolution``: ``"Tue 5 Mar 2024 08:00"``.

    A plain time is what has elapsed since zero: ``"0:58:22"``, or ``"day 3, 14:20"``.
    """
    clock = "" if resolution >= DAY else " %H:%M" if resolution >= MINUTE else " %H:%M:%S"
    if timezone is None:
        if t < 0 or (t < MINUTE and t % 1):
            return f"{t:.3g} s"
        if t < DAY and clock:
            return str(timedelta(seconds=int(t)))
        return to_datetime(t % DAY, UTC).strftime(f"day {t // DAY + 1:,.0f},{clock}").rstrip(",")
    local = to_datetime(t, timezone)
    return local.strftime(f"%a {local.day} %b %Y{clock}")


def iso_time(t: float, timezone: tzinfo | None) -> str | float:
    """Return a time for JSON: ISO 8601 with its offset. A plain time stays a number."""
    return t if timezone is None else to_datetime(t, timezone).isoformat()


def iso_column(t: FloatArray, timezone: tzinfo | None) -> "pl.Series":
    """Return times for a CSV file: ISO 8601, with offsets unless in UTC. Plain times stay."""
    import polars as pl

    if timezone is None:
        return pl.Series(t).round(9)
    offsets = utc_offset(t, timezone)
    local = pl.Series(np.rint((t + offsets) * 1e6).astype(np.int64)).cast(pl.Datetime("us"))
    text = local.dt.to_string("%Y-%m-%dT%H:%M:%S" + ("%.6f" if (t % 1).any() else ""))
    if not has_clock_changes(timezone) and not offsets.any():
        return text
    minutes = pl.Series(offsets // 60).cast(pl.Int64)
    names = {m: f"{'+-'[m < 0]}{abs(m) // 60:02}:{abs(m) % 60:02}" for m in minutes.unique()}
    return text + minutes.replace_strict(names)


def _offsets_around(t: FloatArray, timezone: tzinfo | None) -> tuple[FloatArray, FloatArray]:
    """The changes of the clocks within a day of any time, and the offset before and after each."""

    def offset(time: Any) -> float:
        return (to_datetime(time, timezone or UTC).utcoffset() or timedelta()).total_seconds()

    if not has_clock_changes(timezone) or not t.size:
        return np.empty(0), np.array([offset(0)])
    ends = np.nan_to_num([np.fmin.reduce(t, None), np.fmax.reduce(t, None)])
    first, last = np.clip(ends, _EARLIEST, _LATEST) // WEEK
    weeks = np.arange(first - 1, last + 3)
    if weeks.size > 2000:  # a stray year should not make us search the centuries in between
        used = np.unique(np.clip(np.nan_to_num(t), _EARLIEST, _LATEST) // WEEK)
        weeks = np.unique(np.add.outer(used, np.arange(-1, 3)))
    probes = (weeks * WEEK).astype(np.int64).tolist()
    changes, offsets = [], [offset(probes[0])]
    for before, after in pairwise(probes):
        if (new := offset(after)) != offsets[-1]:
            seconds = range(before, after + 1)
            changes.append(seconds[bisect_left(seconds, True, key=lambda s: offset(s) == new)])
            offsets.append(new)
    return np.array(changes, dtype=float), np.array(offsets)
