"""Dates, stays and counts so far from the rest that they must be mistakes.

The rules ask for both rarity and isolation, so a sparse log or a season apart is never a stray.
"""

import numpy as np

from spectra.core.types import FloatArray, IntArray
from spectra.core.units import DAY, WEEK
from spectra.reading.notes import Note, counted, quote
from spectra.reading.rows.table import Chunk, Rows
from spectra.reading.rows.tally import Tally
from spectra.reading.skipped import SkippedRows

OVER_A_YEAR = 400 * DAY
_FEWEST, _ROWS_TO_JUDGE, _DOMINANT_ROWS = 10, 100_000, 100
_ISOLATION = 10
"""How many times wider than any gap among the other rows a stray's gap must be."""


def span_without_strays(starts: Tally) -> tuple[float, float]:
    """Return the first and last times that are not strays.

    Strays lie beyond a gap that dwarfs every gap among the other rows. If it is over a year long
    they may be 2% of the rows. If it is only over a week, and over half the span of the others,
    they may be one in a thousand and at most twenty.
    """
    times = starts.times
    total = int(starts.weights().sum()) if starts.counts is not None else times.size
    reach = min(int(_few(total)) + 1, times.size)
    tails = np.diff(times[:reach]), np.diff(times[times.size - reach :])
    if max(tail.max(initial=0) for tail in tails) <= WEEK:
        return float(times[0]), float(times[-1])

    gaps = np.diff(times)
    passed = starts.first(np.arange(times.size + 1))
    lows = [0, *(np.flatnonzero(tails[0] > WEEK) + 1)][:12]
    highs = [times.size - 1, *(np.flatnonzero(tails[1] > WEEK) + times.size - reach)[::-1]][:12]
    # The tightest body that qualifies wins, since one stray may hide behind another.
    bodies = sorted((high - low, low, high) for low in lows for high in highs if high > low)
    for _, low, high in bodies:
        cuts = [(gaps[low - 1], passed[low])] if low else []
        cuts += [(gaps[high], total - passed[high + 1])] if high < gaps.size else []
        widest, span = gaps[low:high].max(), times[high] - times[low]
        if span and all(_is_stray(gap, rows, total, widest, span) for gap, rows in cuts):
            return float(times[low]), float(times[high])
    return float(times[0]), float(times[-1])


def without_endless_stays(chunks: list[Chunk], skipped: SkippedRows) -> list[Chunk]:
    """Set aside a few stays of over a year that dwarf all others: one of their dates is wrong."""
    if not any(chunk.longest > OVER_A_YEAR for chunk in chunks):
        return chunks
    durations = [chunk.rows.durations() for chunk in chunks]
    ended = np.concatenate([values[np.isfinite(values)] for values in durations])
    longest = np.sort(ended)[-int(_few(ended.size)) - 1 :]
    leaps = (longest[1:] > OVER_A_YEAR) & (longest[1:] > _ISOLATION * longest[:-1])
    if not leaps.any():
        return chunks
    limit = longest[leaps.argmax()]
    masks = [np.isfinite(values) & (values > limit) for values in durations]
    for chunk, mask in zip(chunks, masks, strict=True):
        skipped.add("endless_stay", chunk.lines[mask])
    return [chunk.take(~mask).measured() for chunk, mask in zip(chunks, masks, strict=True)]


def flag_dominant(
    amounts: FloatArray, lines: IntArray, skipped: SkippedRows, noun: str, total: float, rows: float
) -> None:
    """Enter rows of 50 times the usual, if ten make a tenth of a total or more make half."""
    top = np.argsort(-amounts)[: min(_DOMINANT_ROWS, int(rows) // 20)]
    running = np.cumsum(amounts[top])
    others = (total - running) / (rows - np.arange(1, top.size + 1))
    enough = np.where(np.arange(top.size) < 10, total / 10, total / 2)
    if (far := np.flatnonzero((amounts[top] > 50 * others) & (running > enough))).size:
        hint = f"{running[far[-1]] / total:.0%} of {noun}; check for a slip such as a wrong year"
        skipped.add("dominant", lines[top[: far[-1] + 1]], hint)


def flag_dominant_stays(
    chunks: list[Chunk], skipped: SkippedRows, total: float, rows: float
) -> None:
    """Look among some rows for those that carry much of the ``total`` time of service."""
    is_weighted = any("weight" in chunk.rows for chunk in chunks)
    if total and (is_weighted or max(chunk.longest for chunk in chunks) > total / 100):
        chunk = Chunk.join(chunks)
        work = np.nan_to_num(chunk.rows.durations(), posinf=0) * chunk.rows.get("weight", 1.0)
        total = total if work.size < rows else work.sum()
        flag_dominant(work, chunk.lines, skipped, "all the time spent", total, rows)


def zero_starts(column: str, rows: Rows, starts: Tally) -> list[Note]:
    """Warn of starts of 0 or −1 that are far before all others, or whose stays dwarf the others."""
    if "+" in column or not -1 <= starts.times[0] <= 0:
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


def _few(total: int) -> float:
    return max(total / 50, min(3, total / 5))


def _is_stray(gap: float, rows: int, total: int, widest: float, span: float) -> bool:
    if gap < _ISOLATION * widest:
        return False
    if gap > OVER_A_YEAR:
        return rows <= _few(total)
    return gap > span / 2 and rows <= min(max(total / 1000, total >= 50), 20)
