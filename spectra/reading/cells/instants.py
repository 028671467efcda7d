"""Arrays of instants: keeping them exact in floating point, and placing them in a time zone."""

from datetime import tzinfo
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from spectra.core.types import FloatArray
from spectra.core.units import DAY
from spectra.reading.cells.text import floats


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
        local, jump = _zone_offsets(np.where(bare, clock, np.nan), timezone)
        offset = np.where(bare, local, offset)
    if not np.any(offset := np.where(np.isnan(offset), 0, offset)):
        return Placed(clock, jump)
    return Placed(snap(clock - offset, magnitude(clock)), jump)


def _zone_offsets(clock: FloatArray, timezone: tzinfo) -> tuple[FloatArray, FloatArray | None]:
    if (fixed := timezone.utcoffset(None)) is not None:
        return np.full(clock.size, fixed.total_seconds()), None
    first = _offsets(clock, timezone, "earliest")
    jump = np.nan_to_num(first - _offsets(clock, timezone, "latest"))
    if (skipped := np.isnan(first) & ~np.isnan(clock)).any():
        # A clock that reads a skipped time had not been put forward yet.
        first[skipped] = _offsets(clock[skipped] - DAY, timezone, "earliest")
        jump[skipped] = first[skipped] - _offsets(clock[skipped] + DAY, timezone, "earliest")
    return first, jump if jump.any() else None


def _offsets(
    clock: FloatArray, timezone: tzinfo, choice: Literal["earliest", "latest"]
) -> FloatArray:
    whole = np.floor(clock)
    readings = pl.Series(whole * 1e3).cast(pl.Int64, strict=False).cast(pl.Datetime("ms"))
    placed = readings.dt.replace_time_zone(str(timezone), ambiguous=choice, non_existent="null")
    return whole - floats(placed.dt.epoch("s"))
