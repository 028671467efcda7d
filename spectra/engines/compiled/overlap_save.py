"""Overlap-save convolution: pairs of cache-sized blocks go through one cyclic convolution."""

import numpy as np

from spectra.core import jit
from spectra.core.types import ComplexArray, FloatArray
from spectra.engines.compiled.cyclic import LINE, multiply
from spectra.engines.compiled.lanes import WIDTH, load, store


def filter_pairs(
    x: FloatArray,
    out: FloatArray,
    pairs: tuple[int, int],
    overlap: int,
    by: FloatArray,
    powers: ComplexArray,
    noise: float,
) -> float:
    """Fill ``out`` for a range of block pairs, and return the largest input among them."""
    size = by.size // 4
    step = size - overlap
    pairs_per_row = -(-x.shape[1] // (2 * step))
    work, spare = _aligned(2 * size), _aligned(2 * size)
    peak = 0.0
    for pair in range(*pairs):
        row, first = pair // pairs_per_row, pair % pairs_per_row * 2 * step
        source = _window(x[row], first - overlap, spare[: size + step])
        peak = max(peak, _largest(source))
        for i in range(0, size, WIDTH):
            store(work, 2 * i, 2 * i + WIDTH, load(source, i, i + step))
        multiply(work, by, powers)
        for i in range(0, step, WIDTH):
            at = LINE * ((overlap + i) // WIDTH)
            store(spare, i, i + step, load(work, at, at + WIDTH))
        _copy_above(noise * _largest(work), spare, out[row, first : first + 2 * step])
    return peak


@jit.helper()
def _aligned(size: int) -> FloatArray:
    """An array that starts on a cache line."""
    padded = np.empty(size + LINE)
    skip = -np.intp(padded.ctypes.data) // 8 % LINE
    return padded[skip : skip + size]


@jit.helper()
def _window(x: FloatArray, first: int, spare: FloatArray) -> FloatArray:
    """The stretch of ``x`` from ``first``, as long as ``spare`` and padded with zeros there."""
    if first >= 0 and first + spare.size <= x.size:
        return x[first : first + spare.size]
    spare.fill(0.0)
    _copy_above(0.0, x[max(first, 0) :], spare[max(-first, 0) :])
    return spare


@jit.helper()
def _largest(values: FloatArray) -> float:
    """Positive floats are ordered as their bits are, and the maximum of integers vectorises."""
    bits, largest = values.view(np.int64), 0
    for i in range(bits.size):
        largest = max(largest, bits[i])
    return np.int64(largest).view(np.float64)


@jit.helper()
def _copy_above(floor: float, source: FloatArray, target: FloatArray) -> None:
    for i in range(min(source.size, target.size)):
        target[i] = source[i] if source[i] > floor else 0.0
