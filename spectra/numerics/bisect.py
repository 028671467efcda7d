"""Bisection on many intervals at once."""

from collections.abc import Callable

import numpy as np

from spectra.core.types import BoolArray, FloatArray


def bisect(
    reached: Callable[[FloatArray], BoolArray], low: FloatArray, high: FloatArray, steps: int = 56
) -> FloatArray:
    """Close in on where ``reached`` turns true, between each ``low`` and ``high``.

    It needs no continuity, so it also finds jumps and the starts of flat stretches.
    """
    for _ in range(steps):
        middle = (low + high) / 2
        done = reached(middle)
        low, high = np.where(done, low, middle), np.where(done, middle, high)
    return high
