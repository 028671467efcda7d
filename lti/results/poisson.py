"""Poisson probabilities that keep their accuracy for any mean."""

import numpy as np
import scipy

from spectra.core.types import FloatArray


def poisson_pmf(k: FloatArray, mean: FloatArray) -> FloatArray:
    """Return P(N = k) for whole k ≥ 0.

    The textbook logarithm k log(mean) − mean − log(k!) is a small difference of huge terms. Here
    Stirling's formula cancels them before any rounding.
    """
    n = np.maximum(k, 1)
    with np.errstate(divide="ignore", over="ignore"):
        excess = (mean - n) / n
        log_ratio = np.where(np.abs(excess) < 0.5, np.log1p(excess), np.log(mean / n))
    exponent = n * (log_ratio - excess) - _stirling_error(n)
    return np.where(k > 0, np.exp(exponent) / np.sqrt(2 * np.pi * n), np.exp(-mean))


def poisson_cdf(k: FloatArray, mean: FloatArray) -> FloatArray:
    """Return P(N ≤ k) for whole k ≥ 0.

    SciPy's series stops too soon in the upper tail of a large mean, so there Temme's uniform
    expansion of the incomplete gamma function takes over.
    """
    shape, mean = np.broadcast_arrays(k + 1, mean)
    large = (shape > 1e5) & (np.abs(mean - shape) < shape / 10)
    out = np.asarray(scipy.special.gammaincc(np.where(large, 1, shape), mean))
    a = shape[large]
    excess = (mean[large] - a) / a
    eta = excess * np.sqrt(2 * np.polyval(1 / np.arange(18.0, 1, -1), -excess))
    leading = np.polyval([1 / 2835, 1 / 864, -2 / 135, 1 / 12, -1 / 3], eta)
    series = leading - (1 / 540 + eta / 288) / a
    correction = series * np.exp(-a * eta**2 / 2) / np.sqrt(2 * np.pi * a)
    out[large] = scipy.special.ndtr(-eta * np.sqrt(a)) + correction
    return out


def poisson_quantile(p: FloatArray, mean: FloatArray) -> FloatArray:
    """Return the least k with P(N ≤ k) ≥ p, by stepping from the Cornish-Fisher estimate."""
    p, mean = np.broadcast_arrays(p, mean)
    shape, p, mean = p.shape, p.ravel(), mean.ravel()
    score = scipy.special.ndtri(np.clip(p, 1e-300, 1 - 1e-16))
    k = np.maximum(np.rint(mean + score * np.sqrt(mean) + (score**2 - 1) / 6), 0)
    inner = (p > 0) & (p < 1) & (mean < 2.0**52)
    moving = np.flatnonzero(inner)
    while (moving := moving[poisson_cdf(k[moving], mean[moving]) < p[moving]]).size:
        k[moving] += 1
    moving = np.flatnonzero(inner & (k > 0))
    while (moving := moving[poisson_cdf(k[moving] - 1, mean[moving]) >= p[moving]]).size:
        k[moving] -= 1
        moving = moving[k[moving] > 0]
    return np.select([(p == 0) | (mean == 0), p == 1], [0, np.inf], k).reshape(shape)


def _stirling_error(n: FloatArray) -> FloatArray:
    """log(n!) less Stirling's approximation to it."""
    series = np.polyval([1 / 1188, -1 / 1680, 1 / 1260, -1 / 360, 1 / 12], 1 / n**2) / n
    direct = scipy.special.gammaln(n + 1) - (n + 0.5) * np.log(n) + n - np.log(2 * np.pi) / 2
    return np.where(n > 15, series, direct)
