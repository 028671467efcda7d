"""The delay between entering a network and arriving at each station, from the unwrapped phase."""

import numpy as np

from lti.queues.network.stations import Stations
from spectra.core import checks
from spectra.core.types import ComplexArray, FloatArray

_NUDGE = 1e-6
"""The relative change of frequency that gives the phase's slope, and the narrowest step."""

_MAX_VALUES = 2_000_000
"""The most frequencies, times the entries of the matrix, at which the phase is followed."""


def inflow_delay(stations: Stations, omega: FloatArray) -> FloatArray:
    """Return −phase / ω of the filter from arrivals at j to arrivals at i, as ``[k, i, j]``.

    The phase is followed up from ω = 0, so it does not depend on the other frequencies asked for.
    Through a zero of the gain it rises by π, as that of a single queue does.
    """
    visits = np.where(stations.reaches, stations.visits, np.nan)
    at_zero = stations.visits @ (stations.flow * stations.means) @ stations.visits / visits
    delays = np.repeat(at_zero[None], omega.size, axis=0)
    slow = 1e-3 / max(np.nanmax(at_zero), stations.means.max())
    if (moving := omega > 1e-90 * slow).any():
        grid, gains, noisy = _follow(stations, omega[moving], slow)
        steps = np.angle(gains[1:] / gains[:-1])
        steps[steps < -2] += 2 * np.pi
        phases = np.cumsum([np.angle(gains[0]), *steps], axis=0)
        wide = np.diff(grid) > 1e-3 * grid[1:]
        lost = np.cumsum([noisy[0], *(noisy[1:] & noisy[:-1] & wide[:, None, None])], axis=0) > 0
        asked = grid.searchsorted(omega[moving])
        if lost[asked].any():
            checks.warn_inaccurate(
                f"from omega={grid[lost.any(axis=(1, 2))][0]:.3g} on, so little of a cycle reaches "
                "some station that its phase is lost in rounding; those lags are NaN"
            )
        delays[moving] = -np.where(lost, np.nan, phases)[asked] / omega[moving, None, None]
    return np.where(stations.reaches, delays, np.nan)


def _follow(
    stations: Stations, omega: FloatArray, slow: float
) -> tuple[FloatArray, ComplexArray, np.ndarray]:
    """Frequencies so close that no gain turns by a radian between two, and `_inflows` at them."""
    top = max(omega.max(), slow)
    grid = np.union1d(omega, np.geomspace(slow, top, 2 + int(16 * np.log(top / slow))))
    gains, speeds, noisy = _inflows(stations, grid)
    while True:
        turns = np.diff(grid) * np.maximum(speeds[:-1], speeds[1:])
        coarse = np.flatnonzero((turns > 1) & (np.diff(grid) > _NUDGE * grid[1:]))
        if not coarse.size:
            return grid, gains, noisy
        if (grid.size + coarse.size) * stations.flow.size > _MAX_VALUES:
            raise ValueError(
                f"omega={top:g} is too high: the phase turns too many times on the way to follow"
            )
        middles = (grid[coarse] + grid[coarse + 1]) / 2
        pairs = zip(
            (grid, gains, speeds, noisy), (middles, *_inflows(stations, middles)), strict=True
        )
        grid, gains, speeds, noisy = (np.insert(old, coarse + 1, new, axis=0) for old, new in pairs)


def _inflows(stations: Stations, omega: FloatArray) -> tuple[ComplexArray, FloatArray, np.ndarray]:
    """The gains, the fastest relative change of any with ω, and which are mostly rounding."""
    s = 1j * np.r_[omega, omega * (1 + _NUDGE)]
    gains, nudged = np.split(stations.inflows(stations.station_gains(s), s), 2)
    rounding = 1e-15 * np.abs(gains) @ stations.flow @ np.abs(gains)
    noisy = (rounding >= 1e-4 * np.abs(gains)) & stations.reaches
    gains = np.where(gains == 0, 1, gains)
    changes = np.where(noisy | ~stations.reaches, 0, np.abs(nudged / gains - 1))
    return gains, changes.max(axis=(1, 2)) / (_NUDGE * omega), noisy
