"""The typical week: a series summarised by weekday and hour."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.recordings.grid import Grid
from spectra.core.checks import read_only
from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR, WEEK

PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True, eq=False)
class TypicalWeek:
    """Statistics for each local hour of the week, Monday first; NaN for an hour never seen.

    Attributes:
        quantity: The counted occupancy, or else the modelled one, or else arrivals per hour.
        mean: Shape (7, 24).
        percentiles: The 5th, 25th, 50th, 75th and 95th, in shape (5, 7, 24).
    """

    quantity: Literal["counted", "modelled", "arrivals"]
    mean: FloatArray
    percentiles: FloatArray


def typical_week(grid: Grid, modelled: FloatArray | None, warm_up: int) -> TypicalWeek | None:
    """Summarise two days or more, leaving out the start, where earlier customers are missing."""
    trace = grid.arrivals
    if trace.stop - trace.start < 2 * DAY or trace.dt > DAY:
        return None
    quantity: Literal["counted", "modelled", "arrivals"]
    if grid.counted is not None:
        quantity, values = "counted", grid.counted
    elif modelled is not None:
        quantity, values = "modelled", modelled
    else:
        quantity, values = "arrivals", trace.rate * HOUR
    used = grid.observed & ~np.isnan(values)
    used[: min(warm_up, used.size // 4)] = False
    if not used.any():
        return None
    cells, values = (grid.clock[used] % WEEK // HOUR).astype(np.uint8), values[used]
    table = np.full((1 + len(PERCENTILES), 7 * 24), np.nan)
    parts = np.split(values[np.argsort(cells, kind="stable")], np.bincount(cells).cumsum()[:-1])
    for cell, part in enumerate(parts):
        if part.size:
            table[:, cell] = part.mean(), *np.percentile(part, PERCENTILES)
    days = read_only(table.reshape(-1, 7, 24))
    return TypicalWeek(quantity, days[0], days[1:])
