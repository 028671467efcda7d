"""The compiled convolution of two piecewise Legendre series."""

import numpy as np
from numba import njit

from spectra.core.types import FloatArray

_NEGLIGIBLE = 1e-20
"""A piece this small beside those before it is lost in their rounding, and so is skipped."""


@njit(cache=True, nogil=True, fastmath={"contract"})
def _series(
    coefficients: FloatArray,
    low: float,
    high: float,
    middle: float,
    half: float,
    nodes: FloatArray,
    work: FloatArray,
) -> None:
    """Leave a panel's values at ``middle + half * nodes`` in ``work[0]``."""
    scale = 2 / (high - low)
    middle, half = min(max((middle - low) * scale - 1, -1.0), 1.0), half * scale
    work[:] = 0.0
    for k in range(coefficients.size - 1, -1, -1):
        rise, fall = (2 * k + 1) / (k + 1), (k + 1) / (k + 2)
        for i in range(nodes.size):
            value = coefficients[k] + rise * (middle + half * nodes[i]) * work[0, i]
            work[0, i], work[1, i] = value - fall * work[1, i], work[0, i]


@njit(cache=True, nogil=True)
def convolve_panels(
    f_edges: FloatArray,
    f: FloatArray,
    f_sizes: FloatArray,
    g_edges: FloatArray,
    g: FloatArray,
    g_sizes: FloatArray,
    times: FloatArray,
    nodes: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """Integrate ``f(x) g(t - x)`` by a Gauss rule between each pair of neighbouring edges."""
    out = np.zeros(times.size)
    f_work, g_work = np.empty((2, nodes.size)), np.empty((2, nodes.size))
    for n, t in enumerate(times):
        largest = 0.0
        i = np.searchsorted(f_edges, max(f_edges[0], t - g_edges[-1]), side="right") - 1
        j = min(np.searchsorted(g_edges, t - f_edges[0]), len(g)) - 1
        while i < len(f) and j >= 0:
            f_low, f_high, g_low, g_high = f_edges[i], f_edges[i + 1], g_edges[j], g_edges[j + 1]
            # Measure the overlap along the narrower panel, which rounding t - x could swallow.
            if f_high - f_low <= g_high - g_low:
                low, high = max(f_low, t - g_high), min(f_high, t - g_low)
                f_middle = (low + high) / 2
                g_middle, f_ends_first = t - f_middle, f_high <= t - g_low
            else:
                low, high = max(g_low, t - f_high), min(g_high, t - f_low)
                g_middle = (low + high) / 2
                f_middle, f_ends_first = t - g_middle, t - f_high >= g_low
            size = (high - low) * f_sizes[i] * g_sizes[j]
            if size > _NEGLIGIBLE * largest:
                largest = max(largest, size)
                half = (high - low) / 2
                _series(f[i], f_low, f_high, f_middle, half, nodes, f_work)
                _series(g[j], g_low, g_high, g_middle, -half, nodes, g_work)
                for k in range(nodes.size):
                    out[n] += half * weights[k] * f_work[0, k] * g_work[0, k]
            if f_ends_first:
                i += 1
            else:
                j -= 1
    return out
