"""Compiled solvers for the stage equations of one collocation step.

The changes Z of the chances p at the step's nodes obey Σⱼ W[i, j] Z[:, j] = (p + Z[:, i]) Qᵢ,
which is block tridiagonal in the state. Each pivot is carried as its excess over the birth rate,
so that no large rates are subtracted however long the step.
"""

import numpy as np
from numba import njit

from spectra.core.types import ComplexArray, FloatArray

STAGES = 8
_PAIRS = STAGES // 2


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def varying_stages(
    first: int, p: FloatArray, rates: FloatArray, servers: float, capacity: float, W: FloatArray
) -> FloatArray:
    """Return Z, of shape (states, `STAGES`), for ``rates`` of shape (3, `STAGES`)."""
    inverses, Z = np.empty((p.size, STAGES, STAGES)), np.zeros((p.size, STAGES))
    excess, passed = np.empty((STAGES, STAGES)), np.eye(STAGES)
    up, down, inflow = np.zeros(STAGES), np.zeros((p.size + 1, STAGES)), np.zeros(STAGES)
    for n in range(p.size + 1):
        busy = min(float(first + n), servers)
        for i in range(STAGES):
            down[n, i] = rates[1, i] * busy + rates[2, i] * (first + n - busy)

    source = np.empty(STAGES)
    for n in range(p.size):
        above = p[n + 1] if n + 1 < p.size else 0.0
        for i in range(STAGES):
            entering = inflow[i] + up[i] * Z[n - 1, i] if n else -down[0, i] * p[0]
            up[i] = rates[0, i] if first + n < capacity else 0.0
            inflow[i] = up[i] * p[n] - down[n + 1, i] * above
            source[i] = entering - inflow[i]
            for j in range(STAGES):
                inverses[n, i, j] = excess[i, j] = W[i, j] + passed[i, j] * down[n, j]
            inverses[n, i, i] += up[i]
        _invert(inverses, n)
        for i in range(STAGES):
            change = 0.0
            for j in range(STAGES):
                total = 0.0
                for k in range(STAGES):
                    total += excess[i, k] * inverses[n, k, j]
                passed[i, j] = total
                change += inverses[n, i, j] * source[j]
            Z[n, i] = change
    _substitute(inverses, down, Z)
    return Z


@njit(cache=True, nogil=True, fastmath={"contract"})
def _substitute(inverses: FloatArray, down: FloatArray, Z: FloatArray) -> None:
    """Add to each state what comes down from the one above, from the top down."""
    for n in range(len(Z) - 2, -1, -1):
        for i in range(STAGES):
            change = 0.0
            for j in range(STAGES):
                change += inverses[n, i, j] * down[n + 1, j] * Z[n + 1, j]
            Z[n, i] += change


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def _invert(blocks: FloatArray, n: int) -> None:
    """Gauss-Jordan elimination in place. The blocks are positive real, so it needs no pivoting."""
    for k in range(STAGES):
        scale = 1 / blocks[n, k, k]
        blocks[n, k, k] = 1.0
        for j in range(STAGES):
            blocks[n, k, j] *= scale
        for i in range(STAGES):
            if i != k:
                factor = blocks[n, i, k]
                blocks[n, i, k] = 0.0
                for j in range(STAGES):
                    blocks[n, i, j] -= factor * blocks[n, k, j]


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"})
def constant_stages(
    p: FloatArray, up: FloatArray, down: FloatArray, poles: ComplexArray
) -> ComplexArray:
    """Return p Q (pole − Q)⁻¹ for each pole, with shape (states, poles).

    With constant rates, the eigenvectors of W part the stages into these tridiagonal systems.
    """
    inverses, X = (
        np.empty((p.size, _PAIRS), np.complex128),
        np.empty((p.size, _PAIRS), np.complex128),
    )
    passed, inflow = np.ones(_PAIRS, np.complex128), -down[0] * p[0]
    for n in range(p.size):
        outflow = up[n] * p[n] - (down[n + 1] * p[n + 1] if n + 1 < p.size else 0.0)
        for i in range(_PAIRS):
            excess = poles[i] + passed[i] * down[n]
            pivot = excess + up[n]
            inverses[n, i] = inverse = pivot.conjugate() * (1 / (pivot.real**2 + pivot.imag**2))
            passed[i] = excess * inverse
            X[n, i] = inverse * (inflow - outflow + (up[n - 1] * X[n - 1, i] if n else 0j))
        inflow = outflow
    for n in range(p.size - 2, -1, -1):
        for i in range(_PAIRS):
            X[n, i] += inverses[n, i] * down[n + 1] * X[n + 1, i]
    return X
