"""Weighted sums of shifted copies of a function, in bounded memory."""

from collections.abc import Callable

import numpy as np

from spectra.core.types import FloatArray

_BATCH = 1 << 18


def superpose(
    function: Callable[[FloatArray], FloatArray],
    shifts: FloatArray,
    weights: FloatArray,
    t: FloatArray,
) -> FloatArray:
    """Return ``Σ weights[i] function(t - shifts[i])``, with the shape of ``t``."""
    batches = np.array_split(t.ravel(), 1 + min(t.size, t.size * shifts.size // _BATCH))
    sums = [function(batch[:, None] - shifts) @ weights for batch in batches]
    return np.concatenate(sums).reshape(t.shape)
