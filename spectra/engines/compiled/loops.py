"""Recursions and running sums over one stretch of one series."""

import numpy as np
from numba import njit

from spectra.core.types import FloatArray

_FLUSH_EVERY = 1024
_TINY = 1e-280
"""A state is cleared once it decays this far, since subnormal arithmetic is slow."""


@njit(cache=True, nogil=True, fastmath={"contract"})
def recur(
    x: FloatArray,
    out: FloatArray,
    A: FloatArray,
    b: FloatArray,
    c: FloatArray,
    d: float,
    state: FloatArray,
) -> None:
    """Run ``out = c z + d x;  z = A z + b x`` from ``state``, and leave the last z there."""
    new = np.empty(state.size)
    for n in range(x.size):
        y = d * x[n]
        for i in range(state.size):
            y += c[i] * state[i]
            total = b[i] * x[n]
            for j in range(state.size):
                total += A[i, j] * state[j]
            new[i] = total if total > _TINY else 0.0
        for i in range(state.size):
            state[i] = new[i]
        out[n] = y


@njit(cache=True, nogil=True, fastmath={"contract"})
def recur_small(
    x: FloatArray,
    out: FloatArray,
    A: FloatArray,
    b: FloatArray,
    c: FloatArray,
    d: float,
    state: FloatArray,
) -> None:
    """`recur` for one or two states, which stay in registers."""
    second = state.size - 1.0
    a00, a01, a10, a11 = A[0, 0], second * A[0, -1], second * A[-1, 0], second * A[-1, -1]
    b0, b1, c0, c1 = b[0], second * b[-1], c[0], second * c[-1]
    z0, z1 = state[0], second * state[-1]
    for first in range(0, x.size, _FLUSH_EVERY):
        xs, ys = x[first : first + _FLUSH_EVERY], out[first : first + _FLUSH_EVERY]
        for n in range(xs.size):
            u = xs[n]
            ys[n] = d * u + c0 * z0 + c1 * z1
            z0, z1 = (b0 * u + a01 * z1) + a00 * z0, (b1 * u + a10 * z0) + a11 * z1
        z0, z1 = z0 if z0 > _TINY else 0.0, z1 if z1 > _TINY else 0.0
    state[-1] = z1
    state[0] = z0


@njit(cache=True, nogil=True, fastmath=True)
def recur_modes(
    x: FloatArray,
    out: FloatArray,
    decay: FloatArray,
    b: FloatArray,
    c: FloatArray,
    d: float,
    state: FloatArray,
) -> None:
    """`recur` for a diagonal ``A``. Four samples go at a time, to spare loads and stores."""
    whole = x.size // 4 * 4
    for n in range(0, whole, 4):
        x0, x1, x2, x3 = x[n], x[n + 1], x[n + 2], x[n + 3]
        y0, y1, y2, y3 = d * x0, d * x1, d * x2, d * x3
        for i in range(state.size):
            z0 = state[i]
            z1 = decay[i] * z0 + b[i] * x0
            z2 = decay[i] * z1 + b[i] * x1
            z3 = decay[i] * z2 + b[i] * x2
            z4 = decay[i] * z3 + b[i] * x3
            state[i] = z4 if z4 > _TINY else 0.0
            y0, y1, y2, y3 = y0 + c[i] * z0, y1 + c[i] * z1, y2 + c[i] * z2, y3 + c[i] * z3
        out[n], out[n + 1], out[n + 2], out[n + 3] = y0, y1, y2, y3
    for n in range(whole, x.size):
        out[n] = d * x[n] + (c * state).sum()
        state[:] = decay * state + b * x[n]


@njit(cache=True, nogil=True)
def add_clipped(out: FloatArray, extra: FloatArray) -> None:
    """Add ``extra`` to ``out``, leaving out any part of it that is negative."""
    for n in range(out.size):
        out[n] += max(extra[n], 0.0)


@njit(cache=True, nogil=True, fastmath={"contract"})
def running_sum(
    x: FloatArray, out: FloatArray, first: int, last: int, length: int, level: float, extra: float
) -> None:
    """Set ``out[n] = level (x[n] + ... + x[n - length + 1]) + extra x[n - length]``.

    A window is the start of one block of ``length`` values plus the end of the block before.
    Nothing is subtracted, so no error builds up and an empty window gives exactly zero.
    """
    ends = np.zeros(length)
    for start in range(first, last, length):
        total = 0.0
        for n in range(start - 1, max(start - length, 0) - 1, -1):
            value = x[np.uintp(n)]  # an unsigned index spares the check for wrapping round
            ends[np.uintp(n - start + length)] = level * total + extra * value
            total += value
        for i in range(length - start):  # windows that reach back before the series began
            ends[i] = level * total
        total = 0.0
        for n in range(start, min(start + length, last)):
            total += x[np.uintp(n)]
            out[np.uintp(n)] = level * total + ends[np.uintp(n - start)]
