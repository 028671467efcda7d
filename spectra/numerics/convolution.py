"""The compiled convolution of two piecewise Legendre series."""

import numpy as np
from numba import njit

from spectra.core.types import FloatArray


@njit(cache=True, nogil=True, fastmath={"contract"})
def _series(
    coefficients: FloatArray, middle: float, half: float, nodes: FloatArray, work: FloatArray
) -> None:
    """Leave a Legendre series' values at ``middle + half * nodes`` in ``work[0]``."""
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
    g_edges: FloatArray,
    g: FloatArray,
    times: FloatArray,
    nodes: FloatArray,
    weights: FloatArray,
) -> FloatArray:
    """Integrate ``f(x) g(t - x)`` by a Gauss rule between each pair of neighbouring edges."""
    out = np.zeros(times.size)
    f_work, g_work = np.empty((2, nodes.size)), np.empty((2, nodes.size))
    for n, t in enumerate(times):
        low = max(f_edges[0], t - g_edges[-1])
        i = np.searchsorted(f_edges, low, side="right") - 1
        j = min(np.searchsorted(g_edges, t - low, side="right"), len(g)) - 1
        while i < len(f) and j >= 0:
            g_end = t - g_edges[j]
            high = min(f_edges[i + 1], g_end)
            if high > low:
                half = (high - low) / 2
                scale = 2 / (f_edges[i + 1] - f_edges[i])
                _series(f[i], (low - f_edges[i] + half) * scale - 1, half * scale, nodes, f_work)
                scale = 2 / (g_edges[j + 1] - g_edges[j])
                _series(g[j], (g_end - low - half) * scale - 1, -half * scale, nodes, g_work)
                for k in range(nodes.size):
                    out[n] += half * weights[k] * f_work[0, k] * g_work[0, k]
                low = high
            if f_edges[i + 1] <= g_end:
                i += 1
            else:
                j -= 1
    return out
