"""The randomness of an infinite-server queue, as a spectrum and as noise on a model's states."""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from lti.laws import Law
from lti.queues.rational.realization import Realization
from lti.systems.sweep import per_decade
from spectra.core import checks
from spectra.core.threads import serial_blas
from spectra.core.types import FloatArray
from spectra.estimates import Spectrum

RateSpectrum = Spectrum | Callable[[FloatArray], ArrayLike] | ArrayLike


def poisson_spectrum(law: Law, omega: FloatArray) -> FloatArray:
    """Return −2 Im H(jω) / ω, the spectrum of the occupancy under Poisson arrivals of unit rate."""
    slow = omega * law.mean < 1e-100
    power = 2 * np.abs(law.survival_transform(1j * omega).imag) / np.where(slow, 1, omega)
    return np.where(slow, law.moment(2), power) if slow.any() else power


def rate_power(spectrum: RateSpectrum, omega: FloatArray) -> FloatArray:
    """Return the spectrum of a random rate at each frequency, without any Poisson floor."""
    if isinstance(spectrum, Spectrum):
        low, high = spectrum.omega[[0, -1]]
        rule = f"rate_spectrum was measured only from {low:g} to {high:g}"
        inside = (omega >= low * (1 - 1e-9)) & (omega <= high * (1 + 1e-9))
        checks.require_each("omega", omega, inside, rule)
        return np.asarray(np.interp(omega, spectrum.omega, spectrum.power)) - spectrum.noise_floor
    given = spectrum(omega) if callable(spectrum) else spectrum
    power = checks.non_negative_array("rate_spectrum", given)
    if power.shape not in ((), omega.shape):
        raise ValueError(f"rate_spectrum has shape {power.shape}, but omega has {omega.shape}")
    return power


@serial_blas
def state_noise(model: Realization, mean: float) -> FloatArray:
    """Return the intensity of the white noise on a model's states, for a unit arrival rate."""
    A, b, c, _ = model
    if (c == 1).all() and (b >= 0).all() and (A - np.diag(A.diagonal()) >= 0).all():
        # The states count customers in phases, and those counts are independent and Poisson.
        flows = A * np.linalg.solve(A, b)
        return flows + flows.T
    gain = _spectral_factor(model)
    variance = c @ scipy.linalg.solve_continuous_lyapunov(A, -np.outer(gain, gain)) @ c
    if not (error := abs(variance / mean - 1)) < 0.05:
        checks.warn_inaccurate(
            f"the fitted model's noise spectrum is off by {error:.0%}; lower tol"
        )
    return np.outer(gain, gain) * (mean / variance)


def _spectral_factor(model: Realization) -> FloatArray:
    """The g for which |c (jω − A)⁻¹ g|² is the model's own −2 Im H(jω) / ω.

    The states of a fit count nobody, so any noise that gives the right spectrum serves.
    """
    A, b, c, _ = model
    poles = np.linalg.eigvals(A)
    sizes = np.abs(poles)
    omega = np.r_[per_decade(sizes.min() / 30, sizes.max() * 30, 40), sizes]
    rows = np.array([np.linalg.solve(1j * w * np.eye(b.size) - A.T, c) for w in omega])
    response = rows @ b
    wanted = np.maximum(-2 * response.imag / omega, 0)
    weights = 1 / (wanted + 0.1 * np.minimum(abs(response[0]), 1 / omega) ** 2)
    fit = scipy.optimize.least_squares(
        lambda g: weights * (np.abs(rows @ g) ** 2 - wanted),
        b,
        lambda g: 2 * (weights[:, None] * rows * (rows @ g).conj()[:, None]).real,
        method="lm",
        x_scale="jac",
    )
    return np.asarray(fit.x)
