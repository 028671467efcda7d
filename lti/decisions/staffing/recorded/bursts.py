"""How much burstier than Poisson the arrivals in a recording are."""

import math

import numpy as np

from spectra.core.calendar import bin_edges, floor_time
from spectra.core.types import FloatArray, IntArray
from spectra.core.units import HOUR
from spectra.reading import Recording

_WINDOWS, _MOST_WINDOWS = 6, 2_000_000
"""The windows wanted in each block, and the most in all."""

_SIGNIFICANT, _MATERIAL = 4, 1.2
"""The standard errors by which a dispersion must pass 1, and the least worth planning for."""

_BUSY = 30
"""A block with this many arrivals, beside one with none, may hold an opening or a closing time."""


def measure_dispersion(recording: Recording, level_for: float, stay: float) -> float:
    """Return the variance-to-mean ratio of the counts in windows of about a mean ``stay``.

    The plan's rate is level for a block of time, so only the scatter within blocks counts. It is
    taken around a line in each block, so that a rising or falling rate is not read as bursts.

    Longer stays than a block can measure give 1. They smooth out any bunching within a block, and
    the scatter between blocks is already in the recorded rate, or in its ``rate_cv``.
    """
    block, step, zone = min(level_for, HOUR), recording.resolution, recording.timezone
    windows = max(math.ceil(block / stay), min(_WINDOWS, int(2 * block / stay)))
    windows = min(
        windows, int(_MOST_WINDOWS * block / max(recording.stop - recording.start, block))
    )
    dt = block / max(windows, 1)
    dt = step * math.ceil(dt / step - 1e-9) if step else dt
    if 3 * dt > block * (1 + 1e-9):
        return 1.0
    trace = recording.arrivals(dt)
    edges = bin_edges(floor_time(trace.start, block, zone), trace.stop, block, zone)
    owner = edges.searchsorted(trace.edges[:-1] + dt / 2) - 1
    totals, sizes = np.bincount(owner, trace.counts), np.bincount(owner)
    beside_closed = (np.minimum(np.r_[0, totals[:-1]], np.r_[totals[1:], 0]) == 0) & (
        totals > _BUSY
    )
    used = (np.bincount(owner, ~recording.observed(dt)) == 0) & ~beside_closed & (sizes > 2)
    means, freedom = (totals / sizes.clip(1))[used], sizes[used] - 2
    if not (expected := means @ freedom):
        return 1.0
    index = _residual_squares(trace.counts, owner)[used].sum() / expected
    error = math.sqrt(2 * means**2 @ freedom + expected) / expected
    # In windows far longer than a stay, the excess is mostly a slow drift that a queue follows.
    dispersion = float(1 + (index - 1) * min(2 * stay / dt, 1))
    return dispersion if index - 1 > _SIGNIFICANT * error and dispersion >= _MATERIAL else 1.0


def _residual_squares(counts: FloatArray, block: IntArray) -> FloatArray:
    """The sum of squares around the least-squares line, in each block."""
    sizes = np.bincount(block).clip(1)
    x, y = (v - (np.bincount(block, v) / sizes)[block] for v in (np.arange(counts.size), counts))
    xx, xy, yy = (np.bincount(block, product) for product in (x * x, x * y, y * y))
    return yy - xy**2 / xx.clip(1e-9)
