"""Transforms of laws as a sampled system sees them, and of many atoms at many frequencies."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.polynomial import legendre

from lti.laws.base import Law
from lti.laws.derived import overshoot
from lti.laws.discrete import Discrete
from spectra.core.types import ComplexArray, FloatArray
from spectra.numerics.resolve import NODES, TO_COEFFICIENTS

_SIDE = 128
"""The square root of the number of taps that are summed one by one."""

_TERMS = 11
"""Of the Taylor series for a move of half a cell, which turns the phase by π / 8 at most."""


def zero_order_hold_response(law: Law, dt: float) -> Callable[[FloatArray], ComplexArray]:
    """Return ω ↦ Σ taps[k] exp(−jω (k + 1) dt), the gain for a rate held between samples."""
    taps = law.survival_integrals(dt * np.arange(_SIDE**2 + 1.0)).reshape(_SIDE, _SIDE)
    rest = overshoot(law, dt * taps.size)

    def response(omega: FloatArray) -> ComplexArray:
        s = 1j * omega
        turns = -dt * np.outer(s, np.arange(_SIDE))
        near = np.sum((np.exp(_SIDE * turns) @ taps) * np.exp(turns), axis=1) * np.exp(-s * dt)
        if not rest.mean:
            return near
        # So many samples on, the survival function is as good as flat from one to the next.
        hold = s * dt / scipy.special.expm1(s * dt)
        return near + rest.survival_transform(s) * hold * np.exp(-s * dt * taps.size)

    return response


def rounded(law: Discrete, dt: float) -> Discrete:
    """Share each stay between the multiples of ``dt`` on either side, which keeps the taps."""
    whole, fraction = np.divmod(law.values / dt, 1)
    weights = np.r_[law.probs * (1 - fraction), law.probs * fraction]
    return Discrete.merging(dt * np.r_[whole, whole + 1], weights)


def transform_along_line(law: Law, s: ComplexArray) -> ComplexArray | None:
    """Return H(s) at many evenly spaced points of a vertical line, or None if no shortcut applies.

    Many atoms are summed by an FFT, and a smooth transform is interpolated.
    """
    if s.size < 100 or not np.allclose(np.diff(s), 1j * (s[1] - s[0]).imag, rtol=1e-9, atol=0):
        return None
    if isinstance(law, Discrete):
        if law.values.size < 100 or s[0].imag * law.mean < 1:  # where rounding would show
            return None
        damped = Discrete(law.values, law.probs * np.exp(-s[0].real * law.values))
        return (1 - transform_on_even_grid(damped, s.imag)) / s
    series = law.survival_transform(s[0] + (s[-1] - s[0]) * (NODES + 1) / 2) @ TO_COEFFICIENTS
    rounding = 1e-14 * (10 + abs(s[-1]) * law.mean)
    if np.abs(series[-2:]).max() > rounding * abs(series[0]):
        return None
    return np.asarray(legendre.legval(np.linspace(-1, 1, s.size), series))


def transform_on_even_grid(law: Discrete, omega: FloatArray) -> ComplexArray:
    """Return E[exp(−jωS)] at evenly spaced frequencies, to about 1e-12.

    Each stay moves to the nearest cell of an FFT, and a Taylor series makes up for the move.
    """
    size, middle = 4 * omega.size, omega.size // 2
    k = np.arange(omega.size) - middle
    position = law.values * (np.ptp(omega) / (omega.size - 1) * size / (2 * np.pi))
    cell, move = (np.rint(position) % size).astype(int), position - np.rint(position)
    weights, factor = law.probs * np.exp(-1j * omega[middle] * law.values), np.ones(k.size) + 0j
    total = np.zeros_like(factor)
    for term in range(1, _TERMS + 1):
        binned = np.bincount(cell, weights.real, size) + 1j * np.bincount(cell, weights.imag, size)
        total += factor * scipy.fft.fft(binned)[k]
        weights, factor = weights * move, factor * (-2j * np.pi * k / size / term)
    return total
