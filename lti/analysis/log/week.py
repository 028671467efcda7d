"""The typical week: a series summarized by weekday and hour."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

import numpy as np

from lti.recordings.grid import Grid
from lti.text import number
from spectra.core import calendar
from spectra.core.checks import read_only
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY, HOUR
from spectra.reading import Recording

PERCENTILES = (5, 25, 50, 75, 95)

Quantity: TypeAlias = Literal["counted", "modelled", "arrivals"]

_SAMPLES = 500_000
"""About how many instants of a log give the percentiles of its count."""

_GOLDEN = (5**0.5 - 1) / 2


@dataclass(frozen=True, eq=False)
class TypicalWeek:
    """Statistics for each local hour of the week, Monday first; NaN for an hour never seen.

    Attributes:
        quantity: The counted occupancy, or else the modelled one, or else arrivals per hour.
        mean: The time average, in shape (7, 24).
        percentiles: The 5th, 25th, 50th, 75th and 95th, in shape (5, 7, 24). For a count of a
            log's rows they are of the number present at any instant, and otherwise of the bins.
    """

    quantity: Quantity
    mean: FloatArray
    percentiles: FloatArray

    def __repr__(self) -> str:
        low, high = number(np.nanmin(self.mean)), number(np.nanmax(self.mean))
        return f"<TypicalWeek of {self.quantity}: hourly means from {low} to {high}>"

    @property
    def hours_to_draw(self) -> IntArray:
        """All 168 hours, or only the known ones if bins of several hours leave the rest blank."""
        known = ~np.isnan(self.mean)
        sparse = known.any(axis=0).sum() <= 12 and not (known[:, 1:] & known[:, :-1]).any()
        return np.flatnonzero(known.ravel() | (not sparse))


def typical_week(
    recording: Recording,
    grid: Grid,
    modelled: FloatArray | None,
    warm_up: int,
    special_days: Collection[date],
) -> TypicalWeek | None:
    """Summarize two days or more, without outages, special days and the ``warm_up`` bins.

    ``modelled`` is the model's average over each bin, which is used if there is no count.
    """
    trace, quantity = grid.arrivals, _quantity(grid, modelled)
    if trace.stop - trace.start < 2 * DAY or trace.dt > DAY:
        return None
    if recording.kind == "events" and quantity == "counted":
        t, means, samples = _count_by_hour(recording, grid)
    else:
        means = next(x for x in (grid.counted, modelled, trace.rate * HOUR) if x is not None)
        t, samples = grid.middles, means[:, None]
    bins = np.minimum(trace.edges.searchsorted(t, "right"), len(trace)) - 1
    known = grid.observed | _closed_part_of_an_hour(grid)
    used = known[bins] & ~np.isnan(means) & (bins >= min(warm_up, len(trace) // 4))
    used &= ~np.isin(calendar.local_date(t, trace.timezone), np.array([*special_days], "M8[D]"))
    if not used.any():
        return None
    cells = (calendar.time_of_week(t, trace.timezone) // HOUR).astype(np.uint8)[used]
    order = np.flatnonzero(used)[np.argsort(cells, kind="stable")]
    table = np.full((1 + len(PERCENTILES), 7 * 24), np.nan)
    for cell, rows in enumerate(np.split(order, np.bincount(cells).cumsum()[:-1])):
        if rows.size:
            table[:, cell] = means[rows].mean(), *np.percentile(samples[rows], PERCENTILES)
    days = read_only(table.reshape(-1, 7, 24))
    return TypicalWeek(quantity, days[0], days[1:])


def _closed_part_of_an_hour(grid: Grid) -> BoolArray:
    """The bins that are empty and unrecorded in every week, in an hour that is otherwise open."""
    slot, hour = ((grid.clock // each).astype(np.int64) for each in (grid.arrivals.dt, HOUR))
    slot = np.unique(slot, return_inverse=True)[1]
    closed = np.bincount(slot, grid.observed | (grid.arrivals.rate > 0)) == 0
    return closed[slot] & (np.bincount(hour, grid.observed) > 0)[hour]


def _quantity(grid: Grid, modelled: FloatArray | None) -> Quantity:
    if grid.counted is not None:
        return "counted"
    return "arrivals" if modelled is None else "modelled"


def _count_by_hour(recording: Recording, grid: Grid) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The middle of each hour (or day, for dates alone), its average count, and a row of counts.

    The instants of those counts follow the golden ratio, so that no timetable keeps step with them.
    """
    (start, stop), zone = grid.covered(recording), recording.timezone
    step = max(HOUR, recording.resolution)
    edges = calendar.bin_edges(calendar.floor_time(start, step, zone), stop, step, zone)
    edges = np.clip(edges, start, stop)
    lefts, widths = edges[:-1, None], np.diff(edges)[:, None]
    each = int(np.clip(_SAMPLES // widths.size, 1, 120))
    fractions = (np.arange(each) + _GOLDEN * np.arange(1, widths.size + 1)[:, None] % 1) / each
    samples = (grid.jittered or recording).occupancy((lefts + widths * fractions).ravel())
    return (lefts + widths / 2).ravel(), recording.mean_occupancy(edges), samples.reshape(-1, each)
