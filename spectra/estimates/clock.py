"""Local wall-clock time, for whole arrays of timestamps."""

from datetime import tzinfo

import numpy as np

from spectra.core.types import FloatArray
from spectra.core.units import DAY, WEEK, utc_offset

_FIRST_MONDAY = 4 * DAY
"""The Unix epoch fell on a Thursday."""


def wall_clock(t: FloatArray, timezone: tzinfo | None) -> FloatArray:
    """Return what the local clock reads at each time, in seconds since a Monday's midnight.

    The remainder by a day or a week is then the time of day or of week. Plain times, which have no
    zone, are returned as they are.
    """
    return t if timezone is None else t + utc_offsets(t, timezone) - _FIRST_MONDAY


def utc_offsets(t: FloatArray, timezone: tzinfo) -> FloatArray:
    """Return the seconds by which the local clock is ahead of UTC at each time."""
    if not np.size(t):
        return np.zeros(np.shape(t))
    changes, offsets = _offsets(float(np.min(t)), float(np.max(t)), timezone)
    return offsets[np.searchsorted(changes, t, side="right")]


def plain_monday(t: float, timezone: tzinfo | None) -> float:
    """Return the start of the week of ``t``, or of the next in which the clocks stay put."""
    if timezone is None:
        return t - t % WEEK
    monday = (t + utc_offset(t, timezone) - _FIRST_MONDAY) // WEEK * WEEK + _FIRST_MONDAY
    while utc_offset(monday - DAY, timezone) != utc_offset(monday + WEEK + DAY, timezone):
        monday += WEEK
    return monday - utc_offset(monday, timezone)


def _offsets(start: float, stop: float, timezone: tzinfo) -> tuple[FloatArray, FloatArray]:
    """The times at which the clocks change, and the offset from UTC before and after each."""
    if (fixed := timezone.utcoffset(None)) is not None:
        return np.empty(0), np.array([fixed.total_seconds()])
    changes, offsets = [], [utc_offset(start, timezone)]
    for after in range(int(start), int(stop + WEEK) + 1, int(WEEK))[1:]:
        if (offset := utc_offset(after, timezone)) == offsets[-1]:
            continue
        before = after - int(WEEK)
        while after - before > 1:
            middle = (before + after) // 2
            changed = utc_offset(middle, timezone) == offset
            before, after = (before, middle) if changed else (middle, after)
        changes.append(after)
        offsets.append(offset)
    return np.array(changes, dtype=float), np.array(offsets)
