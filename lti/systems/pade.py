"""The Padé approximant P(s) of exp(−sτ), with equal degrees, and the moving sum (1 − P(s)) / s.

Neither goes through polynomial coefficients, so both stay accurate at any order.
"""

import numpy as np

from lti.systems.matrices import Matrices
from spectra.core.types import ComplexArray

MAX_STATES = 2000

ORDERS: list[int] = np.unique(np.geomspace(1, MAX_STATES, 55).round()).astype(int).tolist()
"""The orders to try, in turn, on the way to a tolerance."""


def moving_sum(time: float, order: int) -> Matrices:
    """Return the matrices of (1 − P(s)) / s.

    The states are the Legendre coefficients of the recent input, on which integration acts as a
    tridiagonal matrix.
    """
    coupling = 0.5 / np.sqrt(4 * np.arange(1, order) ** 2 - 1)
    first = np.eye(1, order)[0]
    inverse = np.linalg.inv(np.diag(first / 2) + np.diag(coupling, -1) - np.diag(coupling, 1))
    return Matrices(-inverse / time, inverse[:, 0], first)


def delay(time: float, order: int) -> Matrices:
    """Return the matrices of P(s)."""
    window = moving_sum(time, order)
    return Matrices(window.A, window.b, -window.A[0], np.array([(-1.0) ** order]))


def moving_sum_transfer(time: float, order: int, s: ComplexArray) -> ComplexArray:
    """Return (1 − P(s)) / s, by Lambert's continued fraction for tanh(sτ / 2)."""
    half = s * time / 2
    square, fraction = half**2, np.full(s.shape, 2 * order - 1, dtype=complex)
    for odd in range(2 * order - 3, 0, -2):
        fraction = odd + square / fraction
    return time / (fraction + half)


def delay_transfer(time: float, order: int, s: ComplexArray) -> ComplexArray:
    """Return P(s)."""
    return 1 - s * moving_sum_transfer(time, order, s)
