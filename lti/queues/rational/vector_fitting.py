"""Vector fitting (Gustavsen and Semlyen), with the gain at both ends of the axis held exactly.

`scipy.interpolate.AAA` interpolates its data and leaves its poles free. A queue's model must be
real and stable, and must pass through the middle of a measured law's ripple.
"""

from typing import NamedTuple

import numpy as np
import scipy

from spectra.core.types import ComplexArray, FloatArray

_LEAST_DECAY = 1e-12
"""Per sample. A pole any nearer to the unit circle could not be told from one on it."""


class PoleBasis(NamedTuple):
    """Real functions with the given poles, and a gain near 1: one for each real pole, and two
    for each conjugate pair, of which ``pairs`` holds the upper."""

    reals: FloatArray
    pairs: ComplexArray

    @staticmethod
    def stable(poles: ComplexArray, step: float) -> "PoleBasis":
        """Reflect poles into the left half-plane, or so that ``|1 + step pole| < 1``."""
        poles = poles[poles.imag >= 0]
        if step:
            z = 1 + step * poles
            radius = np.maximum(abs(z), 1e-300)
            z *= np.minimum(np.minimum(radius, 1 / radius), 1 - _LEAST_DECAY) / radius
            poles = (z - 1) / step
        else:
            poles = -np.maximum(abs(poles.real), 1e-9 * abs(poles) + 1e-100) + 1j * poles.imag
        poles = poles[np.argsort(-abs(poles))]
        return PoleBasis(poles[poles.imag == 0].real, poles[poles.imag > 0])

    @property
    def poles(self) -> ComplexArray:
        """Every pole, in the order of the functions."""
        return np.r_[self.reals, np.c_[self.pairs, self.pairs.conj()].ravel()]

    @property
    def matrices(self) -> tuple[FloatArray, FloatArray]:
        """A and b, such that the functions are ``(sI − A)⁻¹ b``."""
        blocks = [[[p.real, p.imag], [-p.imag, p.real]] for p in self.pairs]
        b = np.r_[-self.reals, np.outer(abs(self.pairs), [1, 0]).ravel()]
        return scipy.linalg.block_diag(np.diag(self.reals), *blocks), b

    def __call__(self, s: ComplexArray) -> ComplexArray:
        """Return the functions' values, with shape (len(s), order)."""
        s, pairs = s[:, None], self.pairs
        scale = abs(pairs) / ((s - pairs) * (s - pairs.conj()))
        both = np.stack([(s - pairs.real) * scale, -pairs.imag * scale], axis=-1)
        return np.c_[self.reals / (self.reals - s), both.reshape(s.size, -1)]


class FitData(NamedTuple):
    """Weighted values of a function that is 1 at s = 0 and tends to ``initial_value / s``."""

    s: ComplexArray
    values: ComplexArray
    weights: FloatArray
    initial_value: float


def best_coefficients(modes: PoleBasis, data: FitData) -> FloatArray:
    """Return the sum of modes that is nearest to the data in weighted least squares."""
    return _solve(modes(data.s), data, _constraints(modes))


def relocated(modes: PoleBasis, data: FitData, step: float) -> PoleBasis:
    """Return better poles: the zeros of the σ = 1 + Σ modes for which σ H is a sum of modes."""
    basis, ends = modes(data.s), _constraints(modes)
    columns = np.c_[basis, -data.values[:, None] * basis]
    both = _solve(columns, data, np.c_[ends, ends * [[-1], [0]]])
    A, b = modes.matrices
    # LAPACK keeps the small eigenvalues of a graded matrix only if the large entries come first.
    order = np.argsort(-abs(modes.poles), kind="stable")
    closed = (A - np.outer(b, both[b.size :]))[np.ix_(order, order)]
    return PoleBasis.stable(np.linalg.eigvals(closed).astype(complex), step)


def _constraints(modes: PoleBasis) -> FloatArray:
    """Each function's value at s = 0, and its limit times s."""
    return np.array([modes(np.zeros(1, dtype=complex))[0].real, modes.matrices[1]])


def _solve(columns: ComplexArray, data: FitData, ends: FloatArray) -> FloatArray:
    """Least squares in real unknowns x, subject to ``ends x = (1, initial_value)``."""
    columns, values = columns * data.weights[:, None], data.values * data.weights
    matrix, right = np.r_[columns.real, columns.imag], np.r_[values.real, values.imag]
    scale = 1 / np.linalg.norm(matrix, axis=0)
    matrix, ends = matrix * scale, ends * scale
    sizes = np.linalg.norm(ends, axis=1)
    ends, wanted = ends / sizes[:, None], np.array([1, data.initial_value]) / sizes
    inverse, free = np.linalg.pinv(ends), np.linalg.svd(ends)[2][2:].T
    x = inverse @ wanted
    if free.size:
        rest = scipy.linalg.lstsq(matrix @ free, right - matrix @ x, 1e-13, lapack_driver="gelsy")
        x += free @ rest[0]
    return scale * (x + inverse @ (wanted - ends @ x))
