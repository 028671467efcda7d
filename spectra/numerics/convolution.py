"""The convolution of two piecewise Legendre series."""

import numpy as np
from numpy.polynomial.legendre import legval

from spectra.core import jit
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray

_NEGLIGIBLE = 1e-20
"""A piece this small beside those before it is lost in their rounding, and so is skipped."""


_PAIRS_AT_ONCE = 1 << 14

_Series = tuple[FloatArray, FloatArray, FloatArray]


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
    reach = np.searchsorted(f_edges, [times - g_edges[-1], times - g_edges[0]])
    pairs = int(np.ptp(reach, axis=0).max(initial=0)) + g_edges.size
    parts = chunks(times.size, _PAIRS_AT_ONCE, each=pairs)
    first, second = (f_edges, f, f_sizes), (g_edges, g, g_sizes)
    return np.concatenate([_walk(first, second, times[part], nodes, weights) for part in parts])


def _meeting(edges: FloatArray, low: FloatArray, high: FloatArray) -> tuple[IntArray, IntArray]:
    """Pair each range with the panels that it meets, and one more on each side for rounding."""
    first = np.maximum(np.searchsorted(edges, low) - 2, 0)
    counts = np.minimum(np.searchsorted(edges, high, side="right") + 1, edges.size - 1) - first
    ranges = np.repeat(np.arange(low.size), counts)
    return ranges, np.arange(ranges.size) + (first - counts.cumsum() + counts)[ranges]


def _all_pairs(
    first: _Series, second: _Series, times: FloatArray, nodes: FloatArray, weights: FloatArray
) -> FloatArray:
    """`_walk` in whole-array operations."""
    (f_edges, f, _), (g_edges, g, _) = first, second
    n, i = _meeting(f_edges, times - g_edges[-1], times - g_edges[0])
    pair, j = _meeting(g_edges, times[n] - f_edges[i + 1], times[n] - f_edges[i])
    n, i = n[pair], i[pair]
    t, f_ends, g_ends = times[n], f_edges[[i, i + 1]], g_edges[[j, j + 1]]
    along_f = f_ends[1] - f_ends[0] <= g_ends[1] - g_ends[0]
    own, other = np.where(along_f, f_ends, g_ends), t - np.where(along_f, g_ends, f_ends)
    low, high = np.maximum(own[0], other[1]), np.minimum(own[1], other[0])
    kept = high > low
    middle, half = (low + high) / 2, (high - low)[kept] / 2

    def values(series: FloatArray, ends: FloatArray, at: FloatArray, sign: int) -> FloatArray:
        scale = 2 / (ends[1] - ends[0])[kept]
        x = np.clip((at - ends[0])[kept] * scale - 1, -1, 1) + sign * half * scale * nodes[:, None]
        return legval(x, series.T, tensor=False)

    products = values(f[i[kept]], f_ends, np.where(along_f, middle, t - middle), 1)
    products *= values(g[j[kept]], g_ends, np.where(along_f, t - middle, middle), -1)
    areas = half * (weights[:, None] * products).sum(axis=0)
    return np.bincount(n[kept], areas, times.size).astype(float)


@jit.helper(fastmath={"contract"})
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


@jit.compiled(plain=_all_pairs, compile_seconds=2)
def _walk(
    first: _Series, second: _Series, times: FloatArray, nodes: FloatArray, weights: FloatArray
) -> FloatArray:
    """Go up the panels of f and down those of g, for one time after another."""
    (f_edges, f, f_sizes), (g_edges, g, g_sizes) = first, second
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
