"""Laws of counts as short lists of probabilities, and the laws of their sums."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from lti.results import negative_binomial
from lti.results.poisson import poisson_pmf
from spectra.core.types import ComplexArray, FloatArray

_NEGLIGIBLE = 1e-30
_ROUNDING = 1e-15


class CountLaw(NamedTuple):
    """The probabilities of ``first``, ``first + 1``, ...; all others are negligible."""

    first: int
    probabilities: FloatArray

    def pmf(self, k: FloatArray) -> FloatArray:
        index = np.clip(k - self.first + 1, 0, self.probabilities.size + 1).astype(np.int64)
        return np.r_[0, self.probabilities, 0][index]

    def cdf(self, k: FloatArray) -> FloatArray:
        index = np.clip(k - self.first + 1, 0, self.probabilities.size).astype(np.int64)
        return np.r_[0, np.minimum(self.probabilities[:-1].cumsum(), 1), 1][index]

    def quantile(self, p: FloatArray) -> FloatArray:
        below = np.searchsorted(self.probabilities[:-1].cumsum(), p * (1 - 1e-13))
        return self.first + below.astype(float)


def likely_counts(mean: float) -> tuple[int, int]:
    """Return a range outside which a Poisson or binomial count has a probability below 1e-30."""
    spread = 12 * math.sqrt(mean)
    return max(math.floor(mean - spread), 0), math.ceil(mean + spread + 50)


def poisson(mean: float) -> CountLaw:
    """Return the Poisson law."""
    low, high = likely_counts(mean)
    return _trimmed(low, poisson_pmf(np.arange(low, high + 1.0), np.asarray(mean)))


def with_moments(mean: float, variance: float) -> CountLaw:
    """Return the Poisson, negative binomial or nearly binomial law that has these moments."""
    if math.isclose(variance, mean, rel_tol=1e-9, abs_tol=_NEGLIGIBLE) or not mean:
        return poisson(mean)
    if variance < mean:
        # The trials must be whole, so one more takes up what is left of the mean.
        trials, rest = divmod(mean, probability := 1 - variance / mean)
        return binomial_sum(np.array([trials, 1]), np.array([probability, rest]))
    spread = 12 * math.sqrt(variance)
    k = np.arange(max(math.floor(mean - spread), 0), mean + spread + 70 * variance / mean)
    return _trimmed(k[0], negative_binomial.pmf(k, np.asarray(mean), np.asarray(variance)))


def binomial_sum(trials: FloatArray, probabilities: FloatArray) -> CountLaw:
    """Return the law of Σ Binomial(trials[k], probabilities[k])."""
    return binomial_sums(trials, probabilities[::-1])[0]


def binomial_sums(trials: FloatArray, probabilities: FloatArray) -> list[CountLaw]:
    """Return the law of Σ Binomial(trials[n − k], probabilities[k]) for each n with a full window.

    The logarithm of its characteristic function is a convolution, so all n are done at once.
    """

    def summed(terms: np.ndarray) -> np.ndarray:
        if trials.size == probabilities.size:
            return trials[None, ::-1] @ terms
        return scipy.signal.fftconvolve(trials[:, None], terms, mode="valid", axes=0)

    means, variances = summed(np.c_[probabilities, probabilities * (1 - probabilities)]).T
    reach = math.ceil(8 * math.sqrt(max(variances.max(), 0)) + 16)
    firsts = np.maximum(means.round() - reach, 0)
    return _invert(np.exp(summed(_log_transforms(probabilities, 2 * reach + 1))), firsts)


def thinned(pmf: FloatArray, probability: float) -> CountLaw:
    """Return the law of those left, when each of a random number stays with ``probability``."""
    trials = np.flatnonzero(pmf > _NEGLIGIBLE)
    fewest, most = trials[[0, -1]]
    low = likely_counts(fewest * probability)[0]
    high = min(likely_counts(most * probability)[1], most)
    if fewest == most:
        return _trimmed(low, scipy.stats.binom.pmf(np.arange(low, high + 1), most, probability))
    one_each = _log_transforms(np.array([probability]), (high - low + 1) | 1)[0]
    transform = np.exp(fewest * one_each) * _power_series(pmf[fewest : most + 1], one_each)
    return _invert(transform[None], np.array([low]))[0]


def add(laws: Iterable[CountLaw]) -> CountLaw:
    """Return the law of the sum of independent counts."""
    total, *others = laws
    for law in others:
        probabilities = np.convolve(total.probabilities, law.probabilities)
        total = _trimmed(total.first + law.first, probabilities)
    return total


def _log_transforms(probabilities: FloatArray, size: int) -> ComplexArray:
    """log E[exp(−jθB)] for yes-or-no B, at the frequencies of a real FFT of odd ``size``."""
    turns = np.expm1(-2j * np.pi * np.fft.rfftfreq(size))
    return scipy.special.log1p(probabilities[:, None] * turns)


def _power_series(coefficients: FloatArray, logs: ComplexArray) -> ComplexArray:
    """Σ coefficients[k] exp(k logs). Set out in a square, n terms need only 2√n exponentials."""
    side = math.isqrt(coefficients.size) + 1
    square = np.pad(coefficients, (0, side**2 - coefficients.size)).reshape(side, side)
    steps = np.arange(side)[:, None] * logs
    return np.sum(np.exp(side * steps) * (square @ np.exp(steps)), axis=0)


def _invert(transforms: ComplexArray, firsts: FloatArray) -> list[CountLaw]:
    """An inverse FFT gives probabilities modulo its size; ``firsts`` say where each law begins."""
    size = 2 * transforms.shape[1] - 1
    index = (firsts.astype(np.int64)[:, None] + np.arange(size)) % size
    rows = np.take_along_axis(np.maximum(np.fft.irfft(transforms, size), 0), index, axis=1)
    return [_trimmed(first, row, _ROUNDING) for first, row in zip(firsts, rows, strict=True)]


def _trimmed(first: int, probabilities: FloatArray, floor: float = _NEGLIGIBLE) -> CountLaw:
    kept = np.flatnonzero(probabilities > floor)
    return CountLaw(int(first + kept[0]), probabilities[kept[0] : kept[-1] + 1])
