"""Starts of 0 that stand for "unknown", on a clock where 0 can also be a true time."""

import numpy as np

from spectra.reading.notes import Note, counted, quote
from spectra.reading.recording import Frame
from spectra.reading.summaries.rows import Rows
from spectra.reading.summaries.tally import Tally

_FEWEST, _ROWS_TO_JUDGE = 10, 100_000


def zero_starts(frame: Frame, rows: Rows, starts: Tally) -> list[Note]:
    """Warn of starts of 0 or −1 that are far before all others, or whose stays dwarf the others."""
    column = frame.columns.get("time", "+")
    if frame.timezone is not None or "+" in column or not -1 <= starts.times[0] <= 0:
        return []
    later = starts.times[np.searchsorted(starts.times, 0, side="right") :][:_ROWS_TO_JUDGE]
    if later.size < _FEWEST or not (widest := np.diff(later).max()):
        return []
    if later[0] > 10 * widest:
        reason = "far before all the others"
    elif _have_long_stays(rows):
        reason = "with stays far longer than the others"
    else:
        return []
    number = int(starts.until(np.zeros(1))[0])
    text = (
        f"{quote(column)} is {'0' if not starts.times[0] else '0 or less'} in "
        f"{counted(number, 'row')}, {reason}; if that means unknown, give "
        f"`where={quote(column + '>0')}`."
    )
    return [Note("warning", "zero_start", text, number)]


def _have_long_stays(rows: Rows) -> bool:
    if not rows.has_stays:
        return False
    some = rows.take(np.arange(min(len(rows), _ROWS_TO_JUDGE)))
    stays, is_zero = some.durations(), some["start"] <= 0
    own, others = (stays[np.isfinite(stays) & mask] for mask in (is_zero, ~is_zero))
    if own.size < 3 or others.size < _FEWEST:
        return False
    return bool(np.median(own) > 2 * np.quantile(others, 0.99))
