"""Fit a stable model of rising order to a law, until its checked error is small enough."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lti.laws.base import Law
from lti.queues.rational.realization import Realization
from lti.queues.rational.target import FrequencySamples, TargetResponse
from lti.queues.rational.vector_fitting import FitData, PoleBasis, best_coefficients, relocated
from spectra.core.chunked import chunks
from spectra.core.threads import serial_blas
from spectra.core.types import ComplexArray, FloatArray, IntArray
from spectra.numerics.resolve import EPS

MAX_ORDER = 64

_ROUNDS = 8
"""Moves of the poles at each order."""

_PATIENCE = 7
"""Give up after this many orders in a row that gain next to nothing."""

_MARGIN = 1.05
"""Allows for a peak of the error that falls between two of the frequencies checked."""

_POINTS = 500
"""Frequencies to fit on, beside the outline and the error's peaks."""

_ADD_PAIRS, _ADD_TWO_PAIRS = 12, 32
"""The orders from which poles are added in pairs, and then two pairs at a time."""


class Fit(NamedTuple):
    """A model, and a bound on its error at any frequency as a share of the mean stay."""

    model: Realization
    error: float


@serial_blas
def fit(law: Law, tol: float, dt: float = 0.0, *, max_order: float = MAX_ORDER) -> Fit:
    """Return the first model found within ``tol``, or failing that the best.

    The models tried do not depend on ``tol``, so the error of the best can always be asked for.
    """
    best, idle = None, 0
    for candidate in _rising_orders(TargetResponse(law, dt), min(max_order, MAX_ORDER)):
        idle = 0 if best is None or candidate.error < 0.97 * best.error else idle + 1
        best = candidate if best is None or candidate.error < best.error else best
        if best.error <= tol or idle >= _PATIENCE:
            break
    assert best is not None
    return best


def _rising_orders(target: TargetResponse, max_order: float) -> Iterator[Fit]:
    modes = PoleBasis.stable(np.array([-target.initial_value + 0j]), target.step)
    coefficients, level, hard = np.ones(1), 1.0, list[FrequencySamples]()
    while True:
        outline, samples, errors = _check(target, modes, coefficients, level)
        bound = _MARGIN * errors.max() + _rounding(modes, coefficients, target.step)
        yield Fit(_realization(target, modes, coefficients), bound)
        level = min(level, errors.max())
        poles = _with_more_poles(target, modes.poles, samples.omega, errors)
        if poles.size > max_order:
            return
        hard = [samples.take(_peaks(errors)), *hard[:4]]
        omega, values, _ = FrequencySamples.joined([outline, samples.take(_spread(errors)), *hard])
        data = FitData(target.variable(omega), values, np.ones(omega.size), target.initial_value)
        modes, coefficients = _lawson_iteration(
            PoleBasis.stable(poles, target.step), data, target.step
        )


def _check(
    target: TargetResponse, modes: PoleBasis, coefficients: FloatArray, level: float
) -> tuple[FrequencySamples, FrequencySamples, FloatArray]:
    """Measure the error, on samples that are fine enough for an error of the size found."""
    while True:
        outline, samples = target.samples(level)
        if (narrow := _resonances(target.in_s(modes.pairs), samples.omega)).size:
            samples = FrequencySamples.joined([samples, target.at(narrow)])
        s = target.variable(samples.omega)
        fitted = np.concatenate([modes(s[part]) @ coefficients for part in chunks(s.size, 1024)])
        errors = abs(fitted - samples.values) + samples.uncertainty
        if errors.max() >= 0.8 * level or level < 1e-13:
            return outline, samples, errors
        level = max(errors.max(), 1e-14)


def _rounding(modes: PoleBasis, coefficients: FloatArray, step: float) -> float:
    """What floating point may add, where large modes cancel or poles lie very near z = 1."""
    sensitivity = 1 + 1 / abs(step * modes.poles) if step else 1
    return float(np.sum(EPS * abs(coefficients) * sensitivity))


def _resonances(poles: ComplexArray, omega: FloatArray) -> FloatArray:
    """Frequencies across each of the model's peaks that is too narrow for the grid."""
    gaps = np.diff(omega)[np.searchsorted(omega[1:-1], poles.imag)]
    narrow = poles[-poles.real < 2 * gaps]
    across = abs(narrow.imag + np.linspace(-2, 2, 9)[:, None] * narrow.real)
    return across[across > 0]


def _peaks(errors: FloatArray) -> IntArray:
    """Index the highest peaks of the error."""
    padded = np.r_[0, errors, 0]
    peaks = np.flatnonzero(errors >= np.maximum(padded[:-2], padded[2:]).clip(errors.max() / 3))
    return peaks[np.argsort(-errors[peaks])[: _POINTS // 5]]


def _spread(errors: FloatArray) -> IntArray:
    """Index the range where the error is large, thinning out as it rises and ripple weakens."""
    large = np.flatnonzero(errors > errors.max() / 10)
    knee = _POINTS / 2
    steps = knee * np.sinh(np.linspace(0, np.arcsinh(np.ptp(large) / knee), _POINTS))
    return large[0] + np.unique(steps.astype(int) // 2 * 2)


def _with_more_poles(
    target: TargetResponse, poles: ComplexArray, omega: FloatArray, errors: FloatArray
) -> ComplexArray:
    """Add poles where the error is greatest: one at a time at first, and then in pairs."""
    if poles.size < _ADD_PAIRS:
        return np.r_[poles, np.real(target.variable(1.1j * omega[errors.argmax()]))]
    for _ in range(1 if poles.size < _ADD_TWO_PAIRS else 2):
        worst = omega[errors.argmax()]
        nearest = abs(target.in_s(poles) - 1j * worst).min()
        width = min(worst / 2, nearest / 2, 1 + worst / 1e3)
        new = target.variable(0.999 * worst + 1j * width)
        poles = np.r_[poles, new, np.conj(new)]
        errors = np.where(abs(omega - worst) < 2 * width, 0, errors)
    return poles


def _lawson_iteration(modes: PoleBasis, data: FitData, step: float) -> tuple[PoleBasis, FloatArray]:
    """Move the poles, weighting the worst points more each time, as in Lawson's iteration."""
    best, least = (modes, best_coefficients(modes, data)), math.inf
    for _ in range(_ROUNDS):
        modes = relocated(modes, data, step)
        coefficients = best_coefficients(modes, data)
        errors = abs(modes(data.s) @ coefficients - data.values) + 1e-300
        if errors.max() < least:
            best, least = (modes, coefficients), errors.max()
        weights = data.weights * np.sqrt(errors / errors.max())
        data = data._replace(weights=np.maximum(weights / weights.max(), 0.02))
    return best


def _realization(target: TargetResponse, modes: PoleBasis, coefficients: FloatArray) -> Realization:
    """Return to the caller's unit of time, with each mode's gain shared evenly by b and c."""
    A, b = modes.matrices
    count = modes.reals.size
    of_pairs = np.hypot(*coefficients[count:].reshape(-1, 2).T)
    sizes = np.r_[abs(coefficients[:count]), of_pairs.repeat(2)]
    scale = np.sqrt(np.maximum(sizes, 1e-300) / abs(modes.poles))
    b, c = b * scale, coefficients / scale
    if target.dt:
        return Realization(np.eye(b.size) + target.step * A, target.dt * b, c, target.dt)
    return Realization(A / target.law.mean, b, c)
