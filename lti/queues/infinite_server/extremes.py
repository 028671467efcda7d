"""Peaks and troughs, where arrivals and departures cross."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from lti.queues import rates
from lti.queues.infinite_server.filtering.slope import Slope
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.bisect import bisect
from spectra.signals import Signal
from spectra.signals.function import narrow_features


@dataclass(frozen=True)
class Extremes:
    """Peaks or troughs of the mean occupancy. A flat one is listed at its beginning.

    Attributes:
        time: When each occurs, in order.
        height: The mean number present then.

    Examples:
        >>> lti.InfiniteServer(lti.Deterministic(4)).response(spectra.Spike(5, 0, 1)).peaks().height
        array([5.])
    """

    time: FloatArray
    height: FloatArray


def search_grid(rate: Signal, t: FloatArray, start: float, earliest: float = -np.inf) -> FloatArray:
    """Return close times that span those of a response, with room for a peak at either end."""
    if not t.size:
        raise ValueError("t is empty, but peaks are searched for within its range")
    margin = 1e-9 * np.ptp(t)
    grid = rates.survey_points(rate, max(t.min() - margin, earliest), t.max() + margin)
    opening = np.clip(start, grid[0], grid[-1])
    grid = np.union1d(grid, np.r_[opening, narrow_features(rate, opening, grid[-1])])
    # The slope may jump at a grid point, so look just before each as well.
    return np.union1d(grid, grid[1:] - 1e-6 * np.diff(grid))


def find_turns(slope: Slope, grid: FloatArray, sign: int) -> FloatArray:
    """Return the times at which the mean stops rising; or falling, if ``sign`` is -1."""
    values, noise = slope(grid)
    moving = np.flatnonzero(np.abs(values) > noise)
    climbing = sign * values[moving] > 0
    turns = np.flatnonzero(climbing[:-1] & ~climbing[1:])
    if not turns.size:
        return np.empty(0)

    def under(share: float, t: FloatArray) -> BoolArray:
        values, noise = slope(t)
        return sign * values <= share * noise

    low, high = grid[moving[turns]], grid[moving[turns + 1]]
    times = bisect(partial(under, 1), low, high, steps=50)
    if (early := ~under(0, times + 1e-9 * (high - times))).any():
        faded = times[early]
        zero = bisect(partial(under, 0), faded, high[early], steps=50)
        # Along a flat top the slope's sign is noise, so the top stays where the slope faded.
        times[early] = np.where(under(0.01, (faded + zero) / 2), faded, zero)
    return checks.read_only(times)
