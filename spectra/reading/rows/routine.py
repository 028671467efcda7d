"""Tell what a table of counts does every day or week from what went wrong once."""

import numpy as np

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY, WEEK

_HOLIDAYS = 0.05
"""The largest share of the working days that may be missing whole, and pass for holidays."""


def closed_intervals(clock: FloatArray, absent: BoolArray) -> BoolArray:
    """Say which intervals, by their local times, are absent every day or every week.

    A table that leaves out its closed hours leaves out its holidays too.
    """
    closed = np.zeros(absent.size, dtype=bool)
    for period, least in (DAY, 3), (WEEK, 2):
        phase = np.unique(np.rint(clock % period), return_inverse=True)[1]
        closed |= ((np.bincount(phase, ~absent) == 0) & (np.bincount(phase) >= least))[phase]
    day = np.unique(clock // DAY, return_inverse=True)[1]
    # A night and a lunch break are closures. Many more gaps in a day show a wrong interval.
    if not 0 < np.sum(closed[1:] > closed[:-1]) <= 2 * (day[-1] + 1):
        return np.zeros(absent.size, dtype=bool)
    is_working, is_empty = np.bincount(day, ~closed) > 0, np.bincount(day, ~absent) == 0
    has_holidays = np.mean(is_empty[is_working]) <= _HOLIDAYS
    return np.asarray(closed | (is_empty[day] & has_holidays))


def daily_resets(before: FloatArray, after: FloatArray, *, falls: BoolArray) -> BoolArray:
    """Say which falls between two local times are those of a restart each midnight."""
    # A reading at 00:00 may close the old day or open the new one.
    spans_midnight = np.ceil(before / DAY) * DAY <= after
    resets = falls & spans_midnight & (after - before < DAY)
    midnights = np.sum(before // DAY < after // DAY)
    return np.asarray(resets & (resets.sum() >= max(2, 0.8 * midnights)))
