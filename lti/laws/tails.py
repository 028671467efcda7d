"""Find how far a decaying function reaches, and whether it ends as a power law."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from spectra.core.types import FloatArray

NEGLIGIBLE = 1e-150
"""Tails are followed this far down, since high moments and lags live in them."""

_OCTAVES = np.arange(-4, 252).reshape(-1, 8)


class Tail(NamedTuple):
    """``octaves`` double up to where the function is negligible. Beyond the last of them it falls
    as ``x ** -power``; ``power`` is infinite if it falls faster than any power."""

    octaves: FloatArray
    power: float


def scan_tail(
    function: Callable[[FloatArray], FloatArray], scale: float, upper: float = math.inf
) -> Tail:
    """Follow ``function`` outward from about ``scale``, and never past ``upper``."""
    points, values = np.empty(0), np.empty(0)
    for octaves in _OCTAVES:
        x = np.minimum(scale * 2.0**octaves, upper)
        points, values = np.r_[points, x], np.r_[values, function(x)]
        ended = ~(values > NEGLIGIBLE) | (points == upper)
        if ended.any():
            break
    count = int(ended.argmax()) if ended.any() else points.size
    slopes = -np.diff(np.log2(values[:count][-3:]))
    if math.isinf(upper) and slopes.size == 2 and 0 < slopes[1] < slopes[0] + 1e-3:
        return Tail(points[:count], float(slopes[1]))
    return Tail(points[: count + 1], math.inf)
