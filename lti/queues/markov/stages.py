"""Compiled solvers for the stage equations of one collocation step.

The changes Z of the probabilities p at the step's nodes obey Σⱼ W[i, j] Z[:, j] = (p + Z[:, i]) Qᵢ,
which is block tridiagonal in the state. Each pivot is carried as its excess over the birth rate,
so that no large rates are subtracted however long the step.
"""

from typing import Any

import numpy as np
from numpy import uint64

from lti.queues.markov import stages_plain
from lti.queues.markov.radau import STAGES
from spectra.core import jit
from spectra.core.types import ComplexArray, FloatArray

_PAIRS = STAGES // 2

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"contract"}}

_CANCELS = 1e5
"""The arrivals per step beyond which I − λ S⁻¹ is found as (S − λ) S⁻¹, at a third more cost."""


@jit.compiled(plain=stages_plain.varying_stages, compile_seconds=2, **_OPTIONS)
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
                passed[i, j] = (i == j) - up[i] * inverses[n, i, j]
                change += inverses[n, i, j] * source[j]
            Z[n, i] = change
        if up[0] > _CANCELS:
            _multiply(excess, inverses[n], passed)
    _substitute(inverses, down, Z)
    return Z


@jit.helper(**_OPTIONS)
def _multiply(left: FloatArray, right: FloatArray, out: FloatArray) -> None:
    for i in range(STAGES):
        for j in range(STAGES):
            total = 0.0
            for k in range(STAGES):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@jit.helper(**_OPTIONS)
def _substitute(inverses: FloatArray, down: FloatArray, Z: FloatArray) -> None:
    """Add to each state what comes down from the one above, from the top down."""
    for n in range(len(Z) - 2, -1, -1):
        for i in range(STAGES):
            change = 0.0
            for j in range(STAGES):
                change += inverses[n, i, j] * down[n + 1, j] * Z[n + 1, j]
            Z[n, i] += change


@jit.helper(**_OPTIONS)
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


@jit.compiled(plain=stages_plain.constant_stages, compile_seconds=2, **_OPTIONS)
def constant_stages(
    p: FloatArray, up: FloatArray, down: FloatArray, poles: ComplexArray
) -> ComplexArray:
    """Return p Q (pole − Q)⁻¹ for each pole, with shape (states, poles).

    With constant rates, the eigenvectors of W part the stages into these tridiagonal systems.
    """
    X = np.empty((p.size, _PAIRS), np.complex128)
    _sweep(p, up, down, _pivots(up, down, poles), X)
    return X


@jit.compiled(plain=stages_plain.equal_steps, compile_seconds=2, **_OPTIONS)
def equal_steps(
    p: FloatArray,
    up: FloatArray,
    down: FloatArray,
    count: int,
    poles: ComplexArray,
    residues: ComplexArray,
) -> FloatArray:
    """Cross one unit of time in ``count`` steps. Return the end and the average, as two rows."""
    inverses = _pivots(up, down, count * poles)
    X, out = np.empty((p.size, _PAIRS), np.complex128), np.zeros((2, p.size))
    for n in range(p.size):
        out[0, n] = p[n]
    for _ in range(count):
        _sweep(out[0], up, down, inverses, X)
        for n in range(p.size):
            change = average = 0.0
            for i in range(_PAIRS):
                change += (residues[0, i] * X[n, i]).real
                average += (residues[1, i] * X[n, i]).real
            out[1, n] += (out[0, n] + average) * (1 / count)
            out[0, n] += change
    return out


@jit.helper(**_OPTIONS)
def _pivots(up: FloatArray, down: FloatArray, poles: ComplexArray) -> ComplexArray:
    """The inverse pivots of pole − Q, with shape (states, poles)."""
    inverses, passed = np.empty((up.size, _PAIRS), np.complex128), np.ones(_PAIRS, np.complex128)
    for n in range(up.size):
        for i in range(_PAIRS):
            excess = poles[i] + _scaled(passed[i], down[n])
            pivot = excess + up[n]
            inverses[n, i] = _scaled(pivot.conjugate(), 1 / (pivot.real**2 + pivot.imag**2))
            passed[i] = excess * inverses[n, i]
    return inverses


@jit.helper(**_OPTIONS)
def _sweep(
    p: FloatArray, up: FloatArray, down: FloatArray, inverses: ComplexArray, X: ComplexArray
) -> None:
    """Leave p Q (pole − Q)⁻¹ in ``X``, by elimination upward and substitution downward."""
    inflow = -down[0] * p[0]
    for n in range(uint64(p.size)):
        below, above = n - uint64(1), n + uint64(1)
        outflow = up[n] * p[n] - (down[above] * p[above] if above < p.size else 0.0)
        for i in range(_PAIRS):
            carried = _scaled(X[below, i], up[below]) if n else 0j
            X[n, i] = inverses[n, i] * complex(inflow - outflow + carried.real, carried.imag)
        inflow = outflow
    for k in range(p.size - 1, 0, -1):
        here, above = uint64(k - 1), uint64(k)
        for i in range(_PAIRS):
            X[here, i] += _scaled(inverses[here, i], down[above]) * X[above, i]


@jit.helper(**_OPTIONS)
def _scaled(z: complex, factor: float) -> complex:
    """Two products, where ``z * factor`` would take four."""
    return complex(z.real * factor, z.imag * factor)
