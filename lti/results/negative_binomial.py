"""The negative binomial law with a given mean and a greater variance."""

import numpy as np
import scipy

from spectra.core.types import FloatArray
from spectra.numerics.bisect import bisect


def pmf(k: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Return P(N = k) for whole k ≥ 0."""
    return np.asarray(scipy.stats.nbinom.pmf(k, *_parameters(mean, variance)))


def cdf(k: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Return P(N ≤ k) for whole k ≥ 0."""
    shape, probability = _parameters(mean, variance)
    return np.asarray(scipy.special.betainc(shape, k + 1, probability))


def quantile(p: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    """Return the least k with P(N ≤ k) ≥ p, between the bounds of Cantelli's inequality."""
    inner = np.where((p > 0) & (p < 1), p, 0.5)
    odds = inner / (1 - inner)
    low = np.maximum(mean - np.sqrt(variance) / np.sqrt(odds), 0).astype(np.int64) - 1
    high = (mean + np.sqrt(variance * odds)).astype(np.int64) + 1
    k = bisect(lambda k: cdf(k, mean, variance) >= inner, low, high)
    return np.select([(p == 0) | (mean == 0), p == 1], [0, np.inf], k)


def _parameters(mean: FloatArray, variance: FloatArray) -> tuple[FloatArray, FloatArray]:
    """SciPy's n and p. The law is Poisson in the limit p = 1, which they cannot reach."""
    probability = np.clip(mean / np.maximum(variance, 1e-300), 1e-300, 1 - 1e-9)
    probability = np.where(mean > 0, probability, 0.5)
    return np.maximum(mean * probability / (1 - probability), 1e-300), probability
