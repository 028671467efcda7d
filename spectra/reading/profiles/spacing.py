"""The spacing of times that lie on a grid."""

import numpy as np

from spectra.core.types import FloatArray
from spectra.core.units import DAY, HOUR

_ROUND = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1800, HOUR, DAY])


def usual_spacing(times: FloatArray) -> float | None:
    """Return the smallest gap that is common between distinct times, or None if there is no gap.

    Where a sampler's stamps wander a little around a round interval, return that interval.
    """
    gaps = np.round(np.diff(np.unique(times)), 6)
    if not (gaps := gaps[gaps > 0]).size:
        return None
    low = np.quantile(gaps, 0.1, method="lower")
    alike = gaps[(gaps > 0.75 * low) & (gaps < 1.5 * low)]
    values, counts = np.unique(alike, return_counts=True)
    if counts.max() > 0.9 * alike.size:
        return float(values[counts.argmax()])
    nearest = _ROUND[abs(_ROUND - alike.mean()).argmin()]
    return float(nearest if abs(alike.mean() / nearest - 1) < 0.02 else np.median(alike))


def is_dense(times: FloatArray) -> bool:
    """Say whether distinct times mostly follow each other at one spacing."""
    if (spacing := usual_spacing(times)) is None:
        return True
    return bool(np.mean(abs(np.diff(np.unique(times)) / spacing - 1) < 0.1) >= 0.5)


def is_on_grid(times: FloatArray) -> bool:
    """Say whether times are dense, or are all multiples of five minutes apart."""
    return is_dense(times) or bool(np.mean(np.diff(np.unique(times)) % 300 == 0) > 0.9)
