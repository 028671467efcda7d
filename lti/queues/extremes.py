"""Peaks and troughs, where arrivals and departures cross."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spectra.core.types import FloatArray
from spectra.numerics.bisect import bisect


@dataclass(frozen=True)
class Extremes:
    """Peaks or troughs of the mean occupancy. A flat one is listed at its beginning."""

    time: FloatArray
    height: FloatArray


def find_summits(slope: Callable[[FloatArray], FloatArray], grid: FloatArray) -> FloatArray:
    """Return the times at which ``slope`` stops being positive and next turns negative."""
    # The slope may jump at a grid point, so look just before each as well.
    grid = np.union1d(grid, grid[1:] - 1e-6 * np.diff(grid))
    values = slope(grid)
    flat = 1e-12 * np.abs(values).max()
    moving = np.flatnonzero(np.abs(values) > max(flat, 1e-300))
    rising = values[moving] > 0
    last_rise = moving[:-1][rising[:-1] & ~rising[1:]]
    if not last_rise.size:
        return np.empty(0)
    return bisect(lambda t: slope(t) <= flat, grid[last_rise], grid[last_rise + 1], steps=44)
