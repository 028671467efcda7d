"""Measured occupancy, as the inverse problems take it."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals import Trace

Sampled = Literal["end", "start", "average"]
"""Whether a bin's reading is taken at its end, at its start, or is its average."""


def as_readings(
    occupancy: ArrayLike | Trace, sampled: Sampled, grid: tuple[float, float]
) -> FloatArray:
    """Return the readings, NaN where missing. A `Trace` must have the grid's start and bin."""
    checks.one_of("sampled", sampled, get_args(Sampled))
    if isinstance(occupancy, Trace):
        start, dt = grid
        if abs(occupancy.start - start) > 1e-6 * dt or not math.isclose(occupancy.dt, dt):
            raise ValueError(f"occupancy={occupancy!r} must have bins of {dt:g} from {start:.12g}")
        occupancy = occupancy.rate
    readings = checks.vector("occupancy", checks.float_array("occupancy", occupancy))
    good = np.isnan(readings) | ((readings >= 0) & (readings < math.inf))
    checks.require_each("occupancy", readings, good, "must be zero or more, or NaN if missing")
    return readings
