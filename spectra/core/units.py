"""Lengths of time and instants, from the forms people write to plain numbers and back."""

import re
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from spectra.core import checks
from spectra.core.types import Duration, FloatArray, Instant, Times

MINUTE, HOUR, DAY, WEEK = 60.0, 3600.0, 86400.0, 604800.0

SECONDS_PER_UNIT = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nanosecond nanoseconds",
        1e-6: "us µs microsecond microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        MINUTE: "m min mins minute minutes",
        HOUR: "h hr hrs hour hours",
        DAY: "d day days",
        WEEK: "w wk week weeks",
    }.items()
    for spelling in spellings.split()
}

_DATES = (date, np.datetime64)
_TERM = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-zµ]+)\s*")


def parse_duration(name: str, text: str) -> float:
    """Return the seconds in a text such as ``"5min"``, ``"1.5 h"`` or ``"1h30m"``."""
    body = text.strip().lower().removeprefix("-")
    terms = _TERM.findall(body)
    if not terms or _TERM.sub("", body) or any(unit not in SECONDS_PER_UNIT for _, unit in terms):
        raise ValueError(
            f"{name}={text!r} is not a length of time; "
            "write a number and a unit (ms, s, min, h, d or w), as in '5min'"
        )
    seconds = sum(float(number) * SECONDS_PER_UNIT[unit] for number, unit in terms)
    return -seconds if text.strip().startswith("-") else seconds


def as_duration(name: str, value: Duration, *, allow_zero: bool = False) -> float:
    """Return a positive length of time as a number. Text and timedeltas give seconds."""
    if isinstance(value, _DATES):
        raise ValueError(f"{name}={value} is a date, but must be a length of time")
    number = parse_duration(name, value) if isinstance(value, str) else _as_number(name, value)
    return checks.non_negative(name, number) if allow_zero else checks.positive(name, number)


def as_instant(name: str, value: Instant) -> float:
    """Return one finite time as a number. Dates give seconds since the Unix epoch."""
    return checks.finite(name, _as_number(name, value))


def as_times(name: str, values: Times, *, allow_infinite: bool = False) -> FloatArray:
    """Return times, or lengths of time, as a float array of the same shape."""
    array = np.asarray(values)
    if array.dtype.kind == "M":
        array = array - np.datetime64(0, "s")
    if array.dtype.kind == "m":
        times = np.asarray(array / np.timedelta64(1, "s"))
    elif array.dtype.kind in "OU":
        items = np.asarray(values, dtype=object).flat
        times = checks.float_array(name, [_as_number(name, item) for item in items])
        times = times.reshape(array.shape)
    else:
        times = checks.float_array(name, values)  # type: ignore[arg-type]
    good = ~np.isnan(times) if allow_infinite else np.isfinite(times)
    checks.require_each(name, times, good, "a time must be a finite number")
    return times


def as_timezone(value: str | tzinfo | None) -> tzinfo | None:
    """Return the time zone with an IANA name such as ``"Europe/Oslo"``."""
    if not isinstance(value, str):
        return value
    try:
        return UTC if value.upper() == "UTC" else ZoneInfo(value)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(
            f"timezone={value!r} is unknown; give an IANA name such as 'Europe/Oslo'"
        ) from None


def timezone_of(value: object) -> tzinfo | None:
    """Return the zone of a date (UTC if it has none), or None for anything that is not a date."""
    value = _date_if_iso(value)
    if isinstance(value, _DATES):
        return getattr(value, "tzinfo", None) or UTC
    return None


def utc_offset(t: float, timezone: tzinfo) -> float:
    """Return the seconds by which the local clock is ahead of UTC at time ``t``."""
    moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=t)
    return (moment.astimezone(timezone).utcoffset() or timedelta()).total_seconds()


def format_duration(seconds: float) -> str:
    """Write seconds to three figures in the unit that reads best, such as ``"104 min"``."""
    for unit, size, below in (
        ("µs", 1e-6, 1e-3),
        ("ms", 1e-3, 1.0),
        ("s", 1.0, 2 * MINUTE),
        ("min", MINUTE, 3 * HOUR),
        ("h", HOUR, 3 * DAY),
    ):
        if 0 < abs(seconds) < below:
            return f"{float(f'{seconds / size:.3g}'):g} {unit}"
    return f"{float(f'{seconds / DAY:.3g}'):g} days" if seconds else "0 s"


def _date_if_iso(value: Any) -> Any:
    try:
        return datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        return value


def _as_number(name: str, value: Any) -> Any:
    if isinstance(value, (int, float)):
        return value
    if isinstance(value := _date_if_iso(value), str):
        return parse_duration(name, value)
    if isinstance(value, datetime):
        return (value if value.tzinfo else value.replace(tzinfo=UTC)).timestamp()
    if isinstance(value, date):
        return datetime(value.year, value.month, value.day, tzinfo=UTC).timestamp()
    if isinstance(value, timedelta):
        return value.total_seconds()
    if isinstance(value, np.datetime64 | np.timedelta64):
        return float(as_times(name, value))
    return value
