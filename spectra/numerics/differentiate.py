"""Derivatives of any order of a function whose time scale is unknown."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre

from spectra.core.types import FloatArray
from spectra.numerics.resolve import DEGREE, EPS, NODES, TO_COEFFICIENTS

_DOUBLINGS = 112


def differentiate(
    function: Callable[[FloatArray], FloatArray], t: FloatArray, order: int
) -> FloatArray:
    """Differentiate local interpolants at each ``t``, keeping the most accurate.

    Windows double in width from tiny ones, where rounding dominates, until the interpolant no
    longer fits. ``function`` may return NaN where it is undefined.
    """
    if order > DEGREE // 2:
        raise ValueError(
            f"order={order} is beyond numerical differentiation, which stops at {DEGREE // 2}; "
            "describe the rate as a FourierSeries or a Polynomial"
        )
    at_middle = legendre.legval(0.0, legendre.legder(np.eye(DEGREE + 1), order))
    times = t.ravel()
    narrowest = np.maximum(np.abs(times), 1e-9) * 2.0**-36
    half = narrowest.copy()
    best, best_error = np.full(times.size, np.nan), np.full(times.size, np.inf)
    active = np.arange(times.size)
    for _ in range(_DOUBLINGS):
        values = function(times[active, None] + half[active, None] * NODES)
        coefficients = values @ TO_COEFFICIENTS
        size, misfit = np.abs(values).max(axis=1), np.abs(coefficients[:, -3:]).max(axis=1)
        scale = half[active] ** -order
        error = (misfit + EPS * size) * scale
        better = error < best_error[active]
        best[active[better]] = ((coefficients @ at_middle) * scale)[better]
        best_error[active[better]] = error[better]
        active = active[misfit <= 1e-5 * size]
        if not active.size:
            break
        half[active] *= 2

    if (rough := times[half == narrowest]).size:
        raise ValueError(f"the function has no derivative of order {order} at t={rough[0]:g}")
    return best.reshape(t.shape)
