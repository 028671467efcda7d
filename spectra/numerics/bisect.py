"""Bisection on many intervals at once.

It needs no continuity, so it also finds jumps and the starts of flat stretches.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectra.core.types import BoolArray, FloatArray


def bisect(
    reached: Callable[[Any], BoolArray], low: NDArray[Any], high: NDArray[Any], steps: int = 56
) -> NDArray[Any]:
    """Return where ``reached`` turns true, above each ``low`` and up to ``high``.

    Floats are halved ``steps`` times. Integers give the least whole number that is reached.
    """
    whole = high.dtype.kind == "i"
    for _ in range(int((high - low).max(initial=1) - 1).bit_length() if whole else steps):
        middle = high - (high - low) // 2 if whole else (low + high) / 2
        done = reached(np.asarray(middle))
        low, high = np.where(done, low, middle), np.where(done, middle, high)
    return high


def bisect_floats(reached: Callable[[FloatArray], BoolArray], high: FloatArray) -> FloatArray:
    """Return the least float from 0 to ``high`` that is reached. Their bits are in their order."""
    low = np.full(high.shape, -1)
    return bisect(lambda bits: reached(bits.view(float)), low, high.view(np.int64)).view(float)
