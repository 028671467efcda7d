"""The arguments that all the estimates share."""

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray
from spectra.signals import Trace


def observed_counts(
    trace: Trace, observed: ArrayLike | None, *, min_bins: int = 1
) -> tuple[FloatArray, BoolArray]:
    """Return a single trace's counts, zero in bins that were not observed, and which bins were."""
    if not isinstance(trace, Trace):
        raise ValueError(f"trace={trace!r:.60} must be a Trace; see Trace.from_counts")
    counts = checks.vector("trace", np.asarray(trace.counts), min_size=min_bins)
    if observed is None:
        return counts, np.ones(counts.size, dtype=bool)
    seen = np.asarray(observed)
    if seen.shape != counts.shape or seen.dtype != bool:
        raise ValueError(
            f"observed is {seen.dtype} of shape {seen.shape}, but must hold True or False for each "
            f"of the trace's {counts.size} bins"
        )
    if seen.sum() < min_bins:
        raise ValueError(f"observed marks {seen.sum()} bins, but {min_bins} or more are needed")
    return np.where(seen, counts, 0.0), seen
