"""Weighted sums of shifted copies of a function, in bounded memory."""

from collections.abc import Callable

import numpy as np

from spectra.core.chunked import chunks
from spectra.core.types import FloatArray

_BATCH = 1 << 18


def superpose(
    function: Callable[[FloatArray], FloatArray],
    shifts: FloatArray,
    weights: FloatArray,
    t: FloatArray,
) -> FloatArray:
    """Return ``Σ weights[i] function(t - shifts[i])``, with the shape of ``t``."""
    batches = (t.ravel()[part] for part in chunks(t.size, _BATCH, shifts.size))
    sums = [function(batch[:, None] - shifts) @ weights for batch in batches]
    return np.concatenate(sums).reshape(t.shape)
