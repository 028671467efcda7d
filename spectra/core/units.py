"""Lengths of time and instants, from the forms people write to plain numbers and back."""

import re
import warnings
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any

import numpy as np

from spectra.core import calendar, checks
from spectra.core.calendar import DAY as DAY
from spectra.core.calendar import HOUR as HOUR
from spectra.core.calendar import MINUTE as MINUTE
from spectra.core.calendar import WEEK as WEEK
from spectra.core.calendar import as_timezone as as_timezone
from spectra.core.types import Duration, FloatArray, Instant, Times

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
    if ambiguous := re.fullmatch(r"[-\d.\s]+(MS?)\s*", text):
        unit, spelling = ("minutes", "min") if ambiguous[1] == "M" else ("milliseconds", "ms")
        warnings.warn(
            f"{name}={text!r} is read as {unit}, not months, which have no one length; "
            f"write '{spelling}' if that is right, or days as in '30d'",
            stacklevel=2,
        )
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


def as_instant(name: str, value: Instant, timezone: tzinfo | None = None) -> float:
    """Return one finite time as a number, as `as_times` does."""
    if _is_naive(_date_if_iso(value)):
        return float(as_times(name, value, timezone))
    return checks.finite(name, _as_number(name, value))


def as_times(
    name: str, values: Times, timezone: tzinfo | None = None, *, allow_infinite: bool = False
) -> FloatArray:
    """Return times, or lengths of time, as a float array of the same shape.

    Dates give seconds since the Unix epoch. Those with no offset are read on the clock of
    ``timezone``, or else as UTC. Numbers stay as they are.
    """
    is_aware = _column_timezone(values) is not None
    array = np.asarray(values, dtype="datetime64[us]" if is_aware else None)
    naive = np.full(array.shape, array.dtype.kind == "M" and not is_aware)
    if array.dtype.kind == "M":
        array = array - np.datetime64(0, "s")
    if array.dtype.kind == "m":
        times = np.asarray(array / np.timedelta64(1, "s"))
    elif array.dtype.kind in "OU":
        items = [_date_if_iso(item) for item in np.asarray(values, dtype=object).flat]
        naive = np.reshape([_is_naive(item) for item in items], array.shape)
        times = checks.float_array(name, [_as_number(name, item) for item in items])
        times = times.reshape(array.shape)
    else:
        times = checks.float_array(name, values)  # type: ignore[arg-type]
    good = ~np.isnan(times) if allow_infinite else np.isfinite(times)
    checks.require_each(name, times, good, "a time must be a finite number")
    if timezone is not None and naive.any():
        times[naive] = _place(name, times[naive], timezone)
    return times


def timezone_of(*values: object) -> tzinfo | None:
    """Return the zone of the first value that is on the calendar, or None if none is.

    A value is a date, several dates, or anything with a ``timezone``, such as a signal. Dates with
    no offset count as UTC, but give way to any later value that has a zone.
    """
    fallback = None
    for value in values:
        if zone := getattr(value, "timezone", None) or _column_timezone(value):
            return zone
        if isinstance(value, list | tuple) or hasattr(value, "shape"):
            value = next(np.asarray(value).flat, None)
        if isinstance(value := _date_if_iso(value), _DATES):
            if zone := getattr(value, "tzinfo", None):
                return zone
            fallback = UTC
    return fallback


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


def _place(name: str, readings: FloatArray, timezone: tzinfo) -> FloatArray:
    """The times of a clock's readings. In a list in order, a step back begins the repeated hour."""
    times, later = (calendar.from_local(readings, timezone, fold=fold) for fold in (False, True))
    unsure = times != later
    repeated = np.flatnonzero(later > times)
    for hour in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
        steps = np.diff(readings[hour])
        back = np.flatnonzero(steps < 0 if (steps < 0).any() else steps == 0)
        if back.size == 1 and np.ptp(readings[hour]) < DAY:
            times[hour[back[0] + 1 :]], unsure[hour] = later[hour[back[0] + 1 :]], False
    if unsure.any():
        warnings.warn(
            f"{name} holds {calendar.format_time(readings[unsure][0], UTC)}, which a clock change "
            f"in {timezone} repeats or skips; it is read with the offset from before the change",
            stacklevel=4,
        )
    return times


def _column_timezone(values: Any) -> tzinfo | None:
    """The zone in the type of a column of pandas, Polars or Arrow."""
    kind = getattr(values, "dtype", None) or getattr(values, "type", None)
    kind = getattr(kind, "pyarrow_dtype", kind)
    return as_timezone(getattr(kind, "tz", None) or getattr(kind, "time_zone", None))


def _is_naive(value: object) -> bool:
    return isinstance(value, _DATES) and getattr(value, "tzinfo", None) is None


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
