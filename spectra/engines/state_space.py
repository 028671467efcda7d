"""Step a discrete state-space system along one stretch of one series.

A recursion is slow because each step waits for the one before. Lifting it, so that one step takes
a block of samples, leaves mostly independent products: matrix products in NumPy, and a shorter
chain of dependence in the compiled loop.
"""

from typing import NamedTuple

import numpy as np

from spectra.core import jit
from spectra.core.types import FloatArray

_TINY = 1e-280
"""A state is cleared once it decays this far, since subnormal arithmetic is slow."""

_SMALL_PRODUCT = 1 << 17
"""BLAS starts no threads of its own for a matrix product with this few terms."""


class Lifted(NamedTuple):
    """The system over a block x of samples: ``y = z C + x D`` and ``z ← z A + x B``.

    Vectors are rows. ``powers[n]`` steps a state through n samples, so the last of them is A. A
    diagonal matrix is kept as a vector.
    """

    powers: FloatArray
    B: FloatArray
    C: FloatArray
    D: FloatArray


def lift(A: FloatArray, b: FloatArray, c: FloatArray, d: float, block: int) -> Lifted:
    """Lift ``y = c z + d x`` and ``z ← A z + b x`` to blocks of ``block`` samples."""
    powers = [np.ones(b.size) if A.ndim == 1 else np.eye(b.size)]
    for _ in range(block):
        powers.append(_times(powers[-1], A.T))
    B = np.array([_times(b, power) for power in powers[-2::-1]])
    C = np.array([_times(c, power.T) for power in powers[:-1]]).T
    impulse_response, lags = np.r_[d, b @ C], np.arange(block)
    return Lifted(np.array(powers), B, C.copy(), np.triu(impulse_response[lags - lags[:, None]]))


def step_blocks(system: Lifted, x: FloatArray, out: FloatArray, state: FloatArray) -> None:
    """Filter ``x`` into ``out`` by matrix products, and move ``state`` on in place."""
    powers, B, C, D = system
    block, order = B.shape
    whole = x.size // block * block
    if whole:
        blocks = x[:whole].reshape(-1, block)
        states = np.empty((len(blocks) + 1, order))
        states[0] = state
        _product(blocks, B, states[1:])
        _scan(states, powers[-1])
        state[:] = states[-1]
        inputs = np.hstack([states[:-1], blocks])
        _product(inputs, np.vstack([C, D]), out[:whole].reshape(-1, block))
    if rest := x.size - whole:
        out[whole : x.size] = state @ C[:, :rest] + x[whole:] @ D[:rest, :rest]
        state[:] = _times(state, powers[rest]) + x[whole:] @ B[-rest:]
    state[state < _TINY] = 0


def _times(rows: FloatArray, matrix: FloatArray) -> FloatArray:
    return rows * matrix if matrix.ndim == 1 else _product(rows, matrix)


def _product(left: FloatArray, right: FloatArray, out: FloatArray | None = None) -> FloatArray:
    """Multiply a tall matrix as a stack of short ones, which keeps BLAS on this thread."""
    height = max(_SMALL_PRODUCT // right.size, 8)
    if left.ndim == 1 or len(left) <= height:
        return np.matmul(left, right, out=out)
    out = np.empty((len(left), right.shape[1])) if out is None else out
    whole = len(left) // height * height
    stack, stacked_out = (a[:whole].reshape(-1, height, a.shape[1]) for a in (left, out))
    np.matmul(stack, right, out=stacked_out)
    out[whole:] = left[whole:] @ right
    return out


def _scan(z: FloatArray, A: FloatArray) -> None:
    """Set ``z[n] += z[n − 1] A`` for each n in turn, by Brent and Kung's parallel prefix sum."""
    if len(z) > 1:
        odd, even = z[1::2], z[2::2]
        odd += _times(z[:-1:2], A)
        square = _times(A, A)
        _scan(odd, np.where(square > _TINY, square, 0))
        even += _times(odd[: len(even)], A)


@jit.compiled(plain=step_blocks, compile_seconds=1, fastmath={"contract"})
def step_two_states(system: Lifted, x: FloatArray, out: FloatArray, state: FloatArray) -> None:
    """`step_blocks` for one or two states and a full matrix, four samples at a time."""
    powers, B, C, D = system
    second = state.size - 1.0  # with one state, the second is a copy that nothing reads
    z0, z1 = state[0], state[-1]
    a00, a01, a10, a11 = _corners(powers[4], second)
    b0, b1 = (B[-4, 0], B[-3, 0], B[-2, 0], B[-1, 0]), (B[-4, -1], B[-3, -1], B[-2, -1], B[-1, -1])
    c0 = C[0, 0], C[0, 1], C[0, 2], C[0, 3]
    c1 = second * C[-1, 0], second * C[-1, 1], second * C[-1, 2], second * C[-1, 3]
    h0, h1, h2, h3 = D[0, 0], D[0, 1], D[0, 2], D[0, 3]
    for first in range(0, x.size - 3, 1024):
        u, y = x[first : first + 1024], out[first : first + 1024]
        for quad in range(u.size // 4):
            n = 4 * quad
            u0, u1, u2, u3 = u[n], u[n + 1], u[n + 2], u[n + 3]
            y[n] = h0 * u0 + c0[0] * z0 + c1[0] * z1
            y[n + 1] = h1 * u0 + h0 * u1 + c0[1] * z0 + c1[1] * z1
            y[n + 2] = h2 * u0 + h1 * u1 + h0 * u2 + c0[2] * z0 + c1[2] * z1
            y[n + 3] = h3 * u0 + h2 * u1 + h1 * u2 + h0 * u3 + c0[3] * z0 + c1[3] * z1
            z0, z1 = (
                b0[0] * u0 + b0[1] * u1 + b0[2] * u2 + b0[3] * u3 + a10 * z1 + a00 * z0,
                b1[0] * u0 + b1[1] * u1 + b1[2] * u2 + b1[3] * u3 + a01 * z0 + a11 * z1,
            )
        z0, z1 = z0 if z0 > _TINY else 0.0, z1 if z1 > _TINY else 0.0
    a00, a01, a10, a11 = _corners(powers[1], second)
    for n in range(x.size // 4 * 4, x.size):
        out[n] = h0 * x[n] + c0[0] * z0 + c1[0] * z1
        z0, z1 = b0[3] * x[n] + a10 * z1 + a00 * z0, b1[3] * x[n] + a01 * z0 + a11 * z1
    state[-1] = z1 if z1 > _TINY else 0.0
    state[0] = z0 if z0 > _TINY else 0.0


@jit.helper()
def _corners(A: FloatArray, second: float) -> tuple[float, float, float, float]:
    return A[0, 0], second * A[0, -1], second * A[-1, 0], A[-1, -1]


@jit.compiled(plain=step_blocks, compile_seconds=1, fastmath=True)
def step_modes(system: Lifted, x: FloatArray, out: FloatArray, state: FloatArray) -> None:
    """`step_blocks` for a diagonal matrix. Four samples go at a time, to spare loads and stores."""
    decay, b, c, d = system.powers[1], system.B[-1], system.C[:, 0].copy(), system.D[0, 0]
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
        out[n] = d * x[n]
        for i in range(state.size):
            out[n] += c[i] * state[i]
            z = decay[i] * state[i] + b[i] * x[n]
            state[i] = z if z > _TINY else 0.0
