"""The coefficients of a model's transfer function, and how faithful they are to it."""

import numpy as np
import scipy

from lti.queues.rational.realization import Realization
from spectra.core.types import FloatArray


def coefficients(model: Realization) -> tuple[FloatArray, FloatArray]:
    """Return the numerator and the monic denominator, highest power first.

    Parts that do not interact are expanded apart and then added as fractions, so that a slow pole
    is never lost in the rounding of a fast one.
    """
    count, labels = scipy.sparse.csgraph.connected_components(model.A != 0, directed=False)
    numerator, denominator = np.zeros(1), np.ones(1)
    for part in (labels == label for label in range(count)):
        block = Realization(model.A[np.ix_(part, part)], model.b[part], model.c[part], model.dt)
        top, bottom = _expand(block)
        numerator = np.convolve(numerator, bottom) + np.convolve(np.r_[0, top], denominator)
        denominator = np.convolve(denominator, bottom)
    return numerator[1:], denominator


def departure_numerator(numerator: FloatArray, denominator: FloatArray, dt: float) -> FloatArray:
    """Return the numerator of 1 − s H(s), or of 1 − (z − 1) H(z) / dt."""
    growth = np.convolve(numerator, np.array([1, -1]) / dt if dt else [1, 0])
    difference = denominator - growth
    # What cancels to rounding is zero. Left in, it would add zeros at absurd frequencies.
    return np.where(abs(difference) <= 1e-12 * abs(denominator), 0, difference)


def deviation(model: Realization, numerator: FloatArray, denominator: FloatArray) -> float:
    """Return the most that the fraction differs from the model, at any frequency."""
    poles = np.linalg.eigvals(model.A).astype(complex)
    if model.dt:
        angles = np.geomspace(abs(poles - 1).min() / 1e3, np.pi, 1000)
        points = np.exp(1j * np.r_[0, angles, np.angle(poles)])
    else:
        omega = np.geomspace(abs(poles).min() / 100, abs(poles).max() * 100, 1000)
        points = 1j * np.r_[0, omega, poles.imag]
    errors = abs(np.polyval(numerator, points) / np.polyval(denominator, points) - model(points))
    return float(errors.max()) if np.isfinite(errors).all() else np.inf


def has_stable_roots(denominator: FloatArray, dt: float) -> bool:
    """Say whether the poles come out stable when found as python-control finds them."""
    roots = np.roots(denominator)
    return bool((abs(roots) < 1).all() if dt else (roots.real < 0).all())


def _expand(model: Realization) -> tuple[FloatArray, FloatArray]:
    A, b, c, dt = model
    denominator = np.poly(A).real.astype(float)
    if not dt and b.size > 2:
        # det(sI − A + g b c) = det(sI − A) (1 + g H), and a g of 1 / H(0) loses the fewest digits.
        gain = abs(c @ np.linalg.solve(A, b)) or 1 / abs(A).max()
        return gain * (np.poly(A - np.outer(b, c) / gain).real - denominator)[1:], denominator
    impulse = np.empty(b.size)
    for k in range(b.size):
        impulse[k], b = c @ b, A @ b
    return np.convolve(denominator, impulse)[: b.size], denominator
