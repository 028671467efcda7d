"""Dates and stays so far from the rest that they must be mistakes.

The rules ask for both rarity and isolation, so a sparse log or a season apart is never a stray.
"""

import numpy as np

from spectra.core.units import DAY, WEEK
from spectra.reading.summaries.ledger import Ledger
from spectra.reading.summaries.rows import Chunk
from spectra.reading.summaries.tally import Tally

OVER_A_YEAR = 400 * DAY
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


def without_endless_stays(chunks: list[Chunk], ledger: Ledger) -> list[Chunk]:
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
        ledger.add("endless_stay", chunk.lines[mask])
    return [chunk.take(~mask) for chunk, mask in zip(chunks, masks, strict=True)]


def _few(total: int) -> float:
    return max(total / 50, min(3, total / 5))


def _is_stray(gap: float, rows: int, total: int, widest: float, span: float) -> bool:
    if gap < _ISOLATION * widest:
        return False
    if gap > OVER_A_YEAR:
        return rows <= _few(total)
    return gap > span / 2 and rows <= min(max(total / 1000, total >= 50), 20)
