"""Log densities and log survival functions of the parametric laws, for maximum likelihood.

Stays are in units of their mean. Each family's parameters ``theta`` are logarithms or logits, which
range over all numbers; `build` turns them into a law in the caller's unit of time.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy

from lti.laws import Exponential, Gamma, Hyperexponential, Law, Lognormal, Lomax, Weibull
from spectra.core.types import FloatArray


class Family(NamedTuple):
    """``start`` guesses theta from the stays' scv, and the mean and deviation of their logs."""

    start: Callable[[float, float, float], list[float]]
    log_density: Callable[[FloatArray, FloatArray], FloatArray]
    log_survival: Callable[[FloatArray, FloatArray], FloatArray]
    build: Callable[[FloatArray, float], Law]


def _gamma_density(theta: FloatArray, x: FloatArray) -> FloatArray:
    mean, shape = np.exp(theta)
    z = shape * x / mean
    return shape * np.log(z) - z - np.log(x) - scipy.special.gammaln(shape)


def _gamma_survival(theta: FloatArray, x: FloatArray) -> FloatArray:
    mean, shape = np.exp(theta)
    return np.log(scipy.special.gammaincc(shape, shape * x / mean))


def _lognormal_density(theta: FloatArray, x: FloatArray) -> FloatArray:
    z = (np.log(x) - theta[0]) / np.exp(theta[1])
    return -(z**2) / 2 - np.log(x) - theta[1] - math.log(2 * math.pi) / 2


def _lognormal(theta: FloatArray, unit: float) -> Law:
    variance = math.exp(2 * theta[1])
    return Lognormal(unit * math.exp(theta[0] + variance / 2), math.expm1(variance))


def _weibull_survival(theta: FloatArray, x: FloatArray) -> FloatArray:
    return -np.exp(np.exp(theta[1]) * (np.log(x) - theta[0]))


def _weibull_density(theta: FloatArray, x: FloatArray) -> FloatArray:
    exponent = np.exp(theta[1]) * (np.log(x) - theta[0])
    return theta[1] - np.log(x) + exponent - np.exp(exponent)


def _weibull(theta: FloatArray, unit: float) -> Law:
    scale, shape = np.exp(theta)
    return Weibull(unit * scale * math.gamma(1 + 1 / shape), shape)


def _lomax_survival(theta: FloatArray, x: FloatArray) -> FloatArray:
    mean, excess = np.exp(theta)
    return -(1 + excess) * np.log1p(x / (mean * excess))


def _lomax_density(theta: FloatArray, x: FloatArray) -> FloatArray:
    mean, excess = np.exp(theta)
    return _lomax_survival(theta, x) + np.log((1 + excess) / (mean * excess + x))


def _two_phases(theta: FloatArray, x: FloatArray, *, density: bool) -> FloatArray:
    weights = scipy.special.log_expit([theta[2], -theta[2]]) - density * theta[:2]
    return np.logaddexp(weights[0] - x * np.exp(-theta[0]), weights[1] - x * np.exp(-theta[1]))


def _hyperexponential(theta: FloatArray, unit: float) -> Law:
    order = np.argsort(theta[:2])
    probs = scipy.special.expit([theta[2], -theta[2]])
    return Hyperexponential(probs[order], unit * np.exp(theta[order]))


FAMILIES = {
    "exponential": Family(
        lambda scv, mu, sigma: [0.0],
        lambda theta, x: -theta[0] - x * np.exp(-theta[0]),
        lambda theta, x: -x * np.exp(-theta[0]),
        lambda theta, unit: Exponential(unit * math.exp(theta[0])),
    ),
    "gamma": Family(
        lambda scv, mu, sigma: [0.0, -math.log(scv)],
        _gamma_density,
        _gamma_survival,
        lambda theta, unit: Gamma(unit * math.exp(theta[0]), math.exp(-theta[1])),
    ),
    "lognormal": Family(
        lambda scv, mu, sigma: [mu, math.log(sigma)],
        _lognormal_density,
        lambda theta, x: scipy.special.log_ndtr((theta[0] - np.log(x)) / np.exp(theta[1])),
        _lognormal,
    ),
    "weibull": Family(
        lambda scv, mu, sigma: [mu + 0.45 * sigma, math.log(1.28 / sigma)],
        _weibull_density,
        _weibull_survival,
        _weibull,
    ),
    "lomax": Family(
        lambda scv, mu, sigma: [0.0, 1.0],
        _lomax_density,
        _lomax_survival,
        lambda theta, unit: Lomax(unit * math.exp(theta[0]), 1 + math.exp(theta[1])),
    ),
    "hyperexponential": Family(
        lambda scv, mu, sigma: [mu, math.log1p(scv), 1.0],
        lambda theta, x: _two_phases(theta, x, density=True),
        lambda theta, x: _two_phases(theta, x, density=False),
        _hyperexponential,
    ),
}
