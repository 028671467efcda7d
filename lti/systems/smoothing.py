"""A smoothing kernel that is compact in both time and frequency, and its error at a jump.

It is a Gaussian of unit width, corrected so that it leaves polynomials of degree 31 as they are.
Its gain is 1 up to a frequency of 2, and 0 beyond `BANDWIDTH`, both to about 1e-10.
"""

import math
from functools import cache

import numpy as np
import scipy
from numpy.polynomial import polynomial

from lti.systems.expansion import TERMS
from spectra.core.types import BoolArray, ComplexArray, FloatArray

BANDWIDTH = 11.2

REACH = 11.0
"""The time beyond which the kernel is negligible."""

_SERIES = [(-0.5) ** j / math.factorial(j) for j in range(16)]
"""The kernel is the sum of these times the Gaussian's derivatives of order 0, 2, 4, ..."""

_KNOTS = 2048


def transfer(s: ComplexArray) -> ComplexArray:
    """Return the kernel's two-sided Laplace transform."""
    return np.exp(s**2 / 2) * polynomial.polyval(s**2, _SERIES)


def error(degree: int, t: FloatArray, after: BoolArray) -> FloatArray:
    """Return tᵏ / k! from t = 0 on, less its smoothed self, at times within `REACH`.

    Degree 0 is a unit step, and −1 an impulse, which itself counts as zero. ``after`` says which
    times count as after the jump.
    """
    sign = np.where(after, (-1.0) ** degree, -1.0)
    return sign * _smoothed_before(degree)(np.abs(t))


@cache
def _smoothed_before(degree: int) -> "scipy.interpolate.CubicSpline":
    """The smoothed power, as a function of the time before its jump."""
    t = -np.linspace(0, REACH, _KNOTS)
    # The n-th integral of the normal distribution function obeys n I[n] = t I[n − 1] + I[n − 2].
    integrals = {-1: np.exp(-(t**2) / 2) / math.sqrt(2 * math.pi), 0: scipy.special.ndtr(t)}
    for n in range(1, TERMS + 1):
        integrals[n] = (t * integrals[n - 1] + integrals[n - 2]) / n
    for n in range(0, -2 * len(_SERIES), -1):
        integrals[n - 2] = n * integrals[n] - t * integrals[n - 1]
    smoothed = sum(weight * integrals[degree - 2 * j] for j, weight in enumerate(_SERIES))
    return scipy.interpolate.CubicSpline(-t, smoothed)
