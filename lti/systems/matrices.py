"""State-space matrices, and their connection.

The feedthrough is a polynomial in s, so that an ideal PID controller can be joined to a plant.
python-control's own `StateSpace` cannot hold one.
"""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import scipy
from numpy.polynomial import polynomial

from spectra.core.chunked import chunks
from spectra.core.types import ComplexArray, FloatArray

_ROUNDING = 1e-13
"""A sum this much smaller than its terms is zero."""


@dataclass(frozen=True, eq=False)
class Matrices:
    """The system c (sI − A)⁻¹ b + d[0] + d[1] s + ..., with vectors ``b`` and ``c``."""

    A: FloatArray
    b: FloatArray
    c: FloatArray
    d: FloatArray = field(default_factory=lambda: np.zeros(1))

    @staticmethod
    def from_polynomials(numerator: FloatArray, denominator: FloatArray) -> "Matrices":
        """Return the balanced companion form of a ratio of polynomials, highest power first."""
        parts = polynomial.polydiv(numerator[::-1], denominator[::-1])
        d, rest = (np.asarray(part, dtype=float) for part in parts)
        if not (order := denominator.size - 1):
            return Matrices(np.zeros((0, 0)), np.zeros(0), np.zeros(0), d)
        companion = scipy.linalg.companion(denominator)
        A, _, _, scale, _ = scipy.linalg.lapack.dgebal(companion, scale=1)
        c = np.pad(rest, (0, order - rest.size))[::-1] / denominator[0]
        return Matrices(A, np.eye(1, order)[0] / scale, c * scale, d)

    def __call__(self, s: ComplexArray) -> ComplexArray:
        """Return the transfer function, with the shape of ``s``."""
        points = s.ravel()
        parts = [self._dynamics(points[part]) for part in chunks(s.size, 1 << 20, self.b.size)]
        return np.concatenate(parts).reshape(s.shape) + polynomial.polyval(s, self.d)

    @property
    def poles(self) -> ComplexArray:
        """The eigenvalues of A, exactly as calls see them."""
        return np.diag(self._schur[0])

    def markov_parameters(self, count: int) -> FloatArray:
        """Return c Aᵏ b for k under ``count``, which are the coefficients of 1 / sᵏ⁺¹."""
        parameters, state, size = np.zeros(count), self.b, np.abs(self.b)
        for k in range(count):
            if abs(value := self.c @ state) > _ROUNDING * (np.abs(self.c) @ size):
                parameters[k] = value
            state, size = self.A @ state, np.abs(self.A) @ size
        return parameters

    def __add__(self, other: "Matrices") -> "Matrices":
        A = scipy.linalg.block_diag(self.A, other.A)
        d = _sum(self.d, other.d)
        return Matrices(A, np.r_[self.b, other.b], np.r_[self.c, other.c], d)

    def __mul__(self, other: "Matrices") -> "Matrices":
        """``other`` drives this system. Its states come first, and keep their meaning."""
        A = scipy.linalg.block_diag(other.A, self.A)
        A[other.b.size :, : other.b.size] = np.outer(self.b, other.c)
        b = np.r_[other.b, _applied(other.d, self.A, self.b)]
        c = np.r_[_applied(self.d, other.A.T, other.c), self.c]
        mixed = self._polynomial_part(other.d), other._polynomial_part(self.d)
        return Matrices(A, b, c, _sum(*mixed, np.convolve(self.d, other.d).astype(float)))

    def feedback(self, other: "Matrices") -> "Matrices":
        """Return this system with ``other`` in a negative feedback path."""
        loop = other * self
        if max(self.d.size, loop.d.size) > 1 or abs(1 + loop.d[0]) < _ROUNDING:
            raise ValueError(
                "a loop has no state-space form, since its gain grows without bound at high "
                "frequency or tends to −1; give each derivative a filter, as in s / (τs + 1)"
            )
        share = 1 / (1 + loop.d[0])
        c = np.r_[self.c, np.zeros(other.b.size)] - share * self.d[0] * loop.c
        A = loop.A - share * np.outer(loop.b, loop.c)
        return Matrices(A, share * loop.b, c, share * self.d)

    def _polynomial_part(self, factor: FloatArray) -> FloatArray:
        """The terms of factor(s) c (sI − A)⁻¹ b that do not vanish at high frequency."""
        markov = np.r_[0, self.markov_parameters(factor.size - 1)]
        return np.convolve(factor, markov[::-1])[factor.size - 1 :].astype(float)

    @cached_property
    def _schur(self) -> tuple[ComplexArray, ComplexArray]:
        return scipy.linalg.schur(self.A.astype(complex), output="complex")

    def _dynamics(self, s: ComplexArray) -> ComplexArray:
        triangle, basis = self._schur
        states = np.zeros((self.b.size, s.size), dtype=complex)
        for k, drive in reversed(list(enumerate(basis.conj().T @ self.b))):
            states[k] = (drive + triangle[k, k + 1 :] @ states[k + 1 :]) / (s - triangle[k, k])
        return self.c @ basis @ states


def _sum(*polynomials: FloatArray) -> FloatArray:
    size = max(terms.size for terms in polynomials)
    total = np.sum([np.pad(terms, (0, size - terms.size)) for terms in polynomials], axis=0)
    return np.asarray(polynomial.polytrim(total), dtype=float)


def _applied(coefficients: FloatArray, A: FloatArray, vector: FloatArray) -> FloatArray:
    """A polynomial in A, times a vector."""
    total = np.zeros(vector.size)
    for coefficient in coefficients[::-1]:
        total = A @ total + coefficient * vector
    return total
