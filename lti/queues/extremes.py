"""Peaks and troughs, where arrivals and departures cross."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lti.queues import rates
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.bisect import bisect
from spectra.signals import Signal

_ROUNDING = 1e-12


@dataclass(frozen=True)
class Extremes:
    """Peaks or troughs of the mean occupancy. A flat one is listed at its beginning."""

    time: FloatArray
    height: FloatArray


def search_grid(rate: Signal, t: FloatArray, earliest: float = -np.inf) -> FloatArray:
    """Return close times that span those of a response, with room for a peak at either end."""
    if not t.size:
        raise ValueError("t is empty, but peaks are searched for within its range")
    margin = 1e-9 * np.ptp(t)
    grid = rates.survey_points(rate, max(t.min() - margin, earliest), t.max() + margin)
    # The slope may jump at a grid point, so look just before each as well.
    return np.union1d(grid, grid[1:] - 1e-6 * np.diff(grid))


def find_crossings(
    flows: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    grid: FloatArray,
    sign: int,
    noise: float = 0.0,
) -> FloatArray:
    """Return the times at which the flow in falls below the flow out; or rises, if ``sign`` is -1.

    ``flows`` gives both. A gap under ``noise`` of the largest flow is taken for no gap at all.
    """
    inflow, outflow = flows(grid)
    largest = max(np.abs(inflow).max(), np.abs(outflow).max())
    moving = np.flatnonzero(np.abs(inflow - outflow) > (noise + _ROUNDING) * largest)
    climbing = sign * (inflow - outflow)[moving] > 0
    turns = np.flatnonzero(climbing[:-1] & ~climbing[1:])
    if not turns.size:
        return np.empty(0)

    def passed(t: FloatArray) -> BoolArray:
        return sign * np.subtract(*flows(t)) <= _ROUNDING * largest

    return checks.read_only(bisect(passed, grid[moving[turns]], grid[moving[turns + 1]], steps=50))
