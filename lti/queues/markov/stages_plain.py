"""The solvers of `stages` in NumPy and BLAS, by the same elimination."""

import numpy as np
import scipy

from spectra.core.types import ComplexArray, FloatArray


def varying_stages(
    first: int, p: FloatArray, rates: FloatArray, servers: float, capacity: float, W: FloatArray
) -> FloatArray:
    """Return the changes at the nodes, with shape (states, nodes)."""
    n = first + np.arange(p.size, dtype=float)[:, None]
    busy = np.minimum(n, servers)
    up, down = rates[0] * (n < capacity), rates[1] * busy + rates[2] * (n - busy)
    Z, inverses = _derivative(p[:, None], up, down), np.empty((p.size, *W.shape))
    passed = np.eye(len(W))
    for k in range(p.size):
        excess = W + passed * down[k]
        inverses[k] = np.linalg.inv(excess + np.diag(up[k]))
        passed = excess @ inverses[k]
        Z[k] = inverses[k] @ (Z[k] + up[k - 1] * Z[k - 1] if k else Z[k])
    for k in range(p.size - 2, -1, -1):
        Z[k] += inverses[k] @ (down[k + 1] * Z[k + 1])
    return Z


def constant_stages(
    p: FloatArray, up: FloatArray, down: FloatArray, poles: ComplexArray
) -> ComplexArray:
    """Return p Q (pole − Q)⁻¹ for each pole, with shape (states, poles)."""
    return _Resolvent(up, down, poles).solve(p).T.copy()


def equal_steps(
    p: FloatArray,
    up: FloatArray,
    down: FloatArray,
    count: int,
    poles: ComplexArray,
    residues: ComplexArray,
) -> FloatArray:
    """Cross one unit of time in ``count`` steps. Return the end and the average, as two rows."""
    resolvent, total = _Resolvent(up, down, count * poles), np.zeros(p.size)
    for _ in range(count):
        change, average = np.einsum("ji,in->jn", residues, resolvent.solve(p)).real
        p, total = p + change, total + p + average
    return np.stack([p, total / count])


class _Resolvent:
    """The factors of pole − Q for every pole, laid end to end as two bidiagonal matrices."""

    def __init__(self, up: FloatArray, down: FloatArray, poles: ComplexArray) -> None:
        self._up, self._down = up, down
        self._inverses = np.array([_pivots(up, down, pole) for pole in poles.tolist()])
        bands = np.zeros((2, *self._inverses.shape, 2), dtype=complex)
        bands[0, :, :-1, 1] = -self._inverses[:, 1:] * up[:-1]
        bands[1, :, 1:, 0] = -self._inverses[:, :-1] * down[1:]
        self._lower, self._upper = (band.reshape(-1, 2).T for band in bands)

    def solve(self, p: FloatArray) -> ComplexArray:
        """Return p Q (pole − Q)⁻¹, with shape (poles, states)."""
        x = (self._inverses * _derivative(p, self._up, self._down)).ravel()
        x = scipy.linalg.blas.ztbsv(1, self._lower, x, lower=True, diag=True)
        return scipy.linalg.blas.ztbsv(1, self._upper, x, diag=True).reshape(self._inverses.shape)


def _pivots(up: FloatArray, down: FloatArray, pole: complex) -> list[complex]:
    inverses, passed = [], 1 + 0j
    for births, deaths in zip(up.tolist(), down.tolist(), strict=True):
        excess = pole + passed * deaths
        inverses.append(1 / (excess + births))
        passed = excess * inverses[-1]
    return inverses


def _derivative(p: FloatArray, up: FloatArray, down: FloatArray) -> FloatArray:
    """p Q as differences of the net flows between states, so that probability is conserved."""
    rising, falling = up * p, down * p
    return -np.diff(np.concatenate([-falling[:1], rising[:-1] - falling[1:], rising[-1:]]), axis=0)
