"""Logs that were cut by when stays *ended*, which shows as departures that never come.

An export for a period often holds everyone who left during it. It then opens with those who were
already present, under their earlier dates, and lacks those who were still present at its close.
"""

from collections.abc import Iterator
from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from lti.analysis.log.stays import Stays
from lti.laws import Law
from lti.recordings.grid import Grid
from spectra.core.calendar import describe_time
from spectra.reading import Note

_SIGNIFICANT = 10
"""If so many departures were due, none happens about once in 20,000 logs."""

_MATERIAL = 0.01
"""A cut that touches less than this share of the span is not worth a word."""


class Truncation(NamedTuple):
    """When the log seems to have opened and closed; None for an end that was not cut."""

    opened: float | None = None
    closed: float | None = None

    def notes(self, timezone: tzinfo | None) -> Iterator[Note]:
        """Say what was found, and what follows from it."""
        if self.opened is not None:
            text = (
                f"No stay ends before {describe_time(self.opened, timezone)}, so the rows that "
                "start earlier seem to have been present when the log opened, or to lack their "
                "true start. They are counted, but that stretch is left out of the patterns."
            )
            yield Note("inferred", "opening", text)
        if self.closed is not None:
            text = (
                f"No stay ends after {describe_time(self.closed, timezone)}, though many would "
                "be expected to. If the log lacks those still present then, the mean stay and the "
                "last counts are too low; `missing_end='censor'` keeps any rows with no end."
            )
            yield Note("warning", "closing", text)


def find_truncation(stays: Stays, grid: Grid) -> Truncation:
    """Hold the first and the last departure against what the log's own stays would give."""
    size = len(grid.arrivals)
    if grid.counted is None or stays.ended < _SIGNIFICANT:
        return Truncation()
    if not grid.counted[size // 4 : -size // 4].all():
        return Truncation()  # a place that empties may well open and close with everyone at once
    law = stays.law()
    return Truncation(_opening(stays, law), _closing(stays, law))


def _opening(stays: Stays, law: Law) -> float | None:
    first = float((stays.start + stays.duration)[~stays.censored].min())
    ages = first - stays.start[stays.start < first]
    if law.cdf(ages).sum() < _SIGNIFICANT:
        return None
    share = ages.max() / np.ptp(stays.start)
    # Only the survivors of that stretch are in the log, so its arrivals are sparse.
    return first if share > max(_MATERIAL, 2 * ages.size / stays.start.size) else None


def _closing(stays: Stays, law: Law) -> float | None:
    last = float((stays.start + stays.duration).max())
    if stays.censored.any() or law.survival(last - stays.start).sum() < _SIGNIFICANT:
        return None
    return last if law.quantile(0.95) > _MATERIAL * np.ptp(stays.start) else None
