"""Polynomials: m(t) = Σ (−1)^j λ⁽ʲ⁾(t) E[S^(j+1)] / (j+1)!, a Taylor series that ends."""

import math

import numpy as np

from lti.laws import Law
from spectra.core.types import FloatArray
from spectra.signals import Polynomial


def occupancy_signal(law: Law, rate: Polynomial) -> Polynomial:
    """Return the occupancy of a queue that has always been open."""
    return _moment_series(law, rate, 1)


def departure_signal(law: Law, rate: Polynomial) -> Polynomial:
    """Return the departure rate of a queue that has always been open."""
    return _moment_series(law, rate, 0)


def occupancy(law: Law, rate: Polynomial, t: FloatArray, start: float) -> FloatArray:
    if math.isinf(start):
        return occupancy_signal(law, rate)(t)
    total = rate(t) * law.limited_mean(t - start)
    for j in range(1, rate.degree + 1):
        partial_moment = law.survival_panels.integrate(np.polynomial.Polynomial.basis(j), t - start)
        total += (-1) ** j * rate.derivative(j)(t) * partial_moment / math.factorial(j)
    return total


def departure_rate(law: Law, rate: Polynomial, t: FloatArray, start: float) -> FloatArray:
    if math.isinf(start):
        return departure_signal(law, rate)(t)
    slope = rate.sum_of_derivatives([0, 1])
    return rate(t) - occupancy(law, slope, t, start) - rate(start) * law.survival(t - start)


def _moment_series(law: Law, rate: Polynomial, offset: int) -> Polynomial:
    """Σ (−1)^j λ⁽ʲ⁾ E[S^(j+offset)] / (j+offset)!"""
    purpose = f"without start=, a rate of degree {rate.degree}"
    return rate.sum_of_derivatives(
        (-1) ** j * law.finite_moment(j + offset, purpose) / math.factorial(j + offset)
        for j in range(rate.degree + 1)
    )
