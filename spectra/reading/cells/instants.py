"""Arrays of instants: keeping them exact in floating point, and placing them in a time zone."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from spectra.core import calendar
from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY

YEAR = 365.25 * DAY
_NEVER = 129 * YEAR - DAY  # the last day of 2098


class Stamps(NamedTuple):
    """What the clock read, in seconds since its 1970, and its offset from UTC: NaN if not given."""

    clock: FloatArray
    offset: FloatArray | float = np.nan


class Placed(NamedTuple):
    """Seconds since the epoch, and the jump of the clock where it makes a reading unsure.

    The jump is positive for a reading that came twice, which is placed at the first, and negative
    for one that was skipped. It is None if there are neither.
    """

    time: FloatArray
    jump: FloatArray | None = None


def snap(seconds: FloatArray, size: float) -> FloatArray:
    """Undo the rounding in a sum of times as large as ``size`` that should be whole microseconds.

    0.1 + 0.2 then equals 0.3, so a departure and an arrival at the same instant stay a tie.
    """
    nearest = seconds * 1e6
    np.rint(nearest, out=nearest)
    nearest /= 1e6
    slack = 4 * np.spacing(size)
    if slack > 5e-7:
        return nearest
    with np.errstate(invalid="ignore"):
        return np.where(abs(nearest - seconds) <= slack, nearest, seconds)


def magnitude(seconds: FloatArray) -> float:
    """Return the largest finite size in an array."""
    if seconds.size and np.isfinite(size := max(-seconds.min(), seconds.max())):
        return float(size)
    return float(abs(seconds[np.isfinite(seconds)]).max(initial=0))


def in_seconds(numbers: FloatArray, unit: float) -> FloatArray:
    """Convert from a unit of ``unit`` seconds, without leaving rounding behind."""
    if unit <= 1:
        return numbers / round(1 / unit)
    return snap(numbers * unit, magnitude(numbers) * unit)


def place(stamps: Stamps, timezone: tzinfo | None) -> Placed:
    """Apply each stamp's offset. Those without one are in ``timezone``, or else in UTC."""
    clock, offset = stamps
    bare, jump = np.isnan(offset), None
    if timezone is not None and np.any(bare):
        whole = np.floor(clock)
        first = calendar.from_local(whole, timezone)
        offset = np.where(bare, whole - first, offset)
        if calendar.has_clock_changes(timezone):
            jump = np.nan_to_num(calendar.from_local(whole, timezone, fold=True) - first) * bare
            jump = jump if jump.any() else None
    if not np.any(offset := np.where(np.isnan(offset), 0, offset)):
        return Placed(clock, jump)
    return Placed(snap(clock - offset, magnitude(clock)), jump)


def is_placeholder(times: FloatArray, start: FloatArray) -> BoolArray:
    """Say which later times stand for "never", as 1970-01-01 and 9999-12-31 do."""
    if DAY < times.min() <= times.max() < _NEVER:
        return np.zeros(times.size, dtype=bool)
    return ((times <= DAY) | (times >= _NEVER)) & (abs(times - start) > 10 * YEAR)


def swap_day_and_month(clock: FloatArray) -> FloatArray:
    """Exchange the day and the month of each reading whose day is 12 or less."""
    days = (np.nan_to_num(clock) // DAY).astype(np.int64).astype("M8[D]")
    years, months = days.astype("M8[Y]"), days.astype("M8[M]")
    month, day = (months - years).astype(int), (days - months).astype(int)
    swapped = (years.astype("M8[M]") + day).astype("M8[D]") + month
    return np.where(day < 12, clock + (swapped - days).astype(int) * DAY, clock)
