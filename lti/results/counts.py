"""Laws of counts as short lists of chances, and the laws of their sums."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import scipy

from lti.results.poisson import poisson_pmf
from spectra.core.types import FloatArray

_NEGLIGIBLE = 1e-30


class CountLaw(NamedTuple):
    """The chances of ``first``, ``first + 1``, ...; all others are negligible."""

    first: int
    chances: FloatArray

    def pmf(self, k: FloatArray) -> FloatArray:
        index = np.clip(k - self.first + 1, 0, self.chances.size + 1).astype(np.int64)
        return np.r_[0, self.chances, 0][index]

    def cdf(self, k: FloatArray) -> FloatArray:
        index = np.clip(k - self.first + 1, 0, self.chances.size).astype(np.int64)
        return np.r_[0, np.minimum(self.chances[:-1].cumsum(), 1), 1][index]

    def quantile(self, p: FloatArray) -> FloatArray:
        return self.first + np.searchsorted(self.chances[:-1].cumsum(), p * (1 - 1e-13)).astype(
            float
        )


def likely_counts(mean: float) -> tuple[int, int]:
    """Return a range outside which a Poisson or binomial count has a chance below 1e-30."""
    spread = 12 * math.sqrt(mean)
    return max(math.floor(mean - spread), 0), math.ceil(mean + spread + 50)


def poisson(mean: float) -> CountLaw:
    """Return the Poisson law."""
    low, high = likely_counts(mean)
    return _trimmed(low, poisson_pmf(np.arange(low, high + 1.0), np.asarray(mean)))


def binomials(trials: FloatArray, chances: FloatArray) -> list[CountLaw]:
    """Return the binomial law for each number of trials and chance of success."""
    if not trials.size:
        return []
    low, high = np.array([likely_counts(mean) for mean in trials * chances]).T
    sizes = (np.minimum(high, trials) - low + 1).astype(np.int64)
    ends = sizes.cumsum()
    k = np.arange(ends[-1]) - np.repeat(ends - sizes - low, sizes)
    pmf = scipy.stats.binom.pmf(k, np.repeat(trials, sizes), np.repeat(chances, sizes))
    return [_trimmed(*law) for law in zip(low, np.split(pmf, ends[:-1]), strict=True)]


def thinned(pmf: FloatArray, chance: float) -> CountLaw:
    """Return the law of those left, when each of a random number stays with ``chance``."""
    trials = np.flatnonzero(pmf > _NEGLIGIBLE)
    out = np.zeros(pmf.size)
    laws = binomials(trials.astype(float), np.full(trials.size, chance))
    for weight, (first, chances) in zip(pmf[trials], laws, strict=True):
        out[first : first + chances.size] += weight * chances
    return _trimmed(0, out)


def add(laws: Iterable[CountLaw]) -> CountLaw:
    """Return the law of the sum of independent counts."""
    total = CountLaw(0, np.ones(1))
    for law in laws:
        total = _trimmed(total.first + law.first, np.convolve(total.chances, law.chances))
    return total


def _trimmed(first: int, chances: FloatArray) -> CountLaw:
    kept = np.flatnonzero(chances > _NEGLIGIBLE)
    return CountLaw(int(first + kept[0]), chances[kept[0] : kept[-1] + 1])
