"""The prior on the law and on the arrivals before the series."""

import numpy as np
import scipy

from lti.fitting.identification.design import Design
from spectra.core.types import FloatArray

_CONCENTRATION = 6.0
"""The weight of the prior on the law, which counts for about as much as this many stays."""

_SMOOTHNESS = 0.5
"""The distance in log(stay) over which the density is expected to keep its level."""

_ROUGHNESS = 0.05
"""The share of the variance that is free from cell to cell, so that data can show a sharp peak."""


class Prior:
    """A Gaussian belief about the weights p and the past rates b.

    The weights vary smoothly about those of a Lomax law, which is nearly exponential but allows a
    long tail. Each past rate varies as the series' own averages over such a stretch do, about a
    common level that may be anything from zero to twice the series' own. ``roughness_factor``
    multiplies the variance of the rough part of the weights.

    Attributes:
        mean: The expected p and b, end to end.
        root: A matrix R such that the penalty on x = (p, b) is |R (x − mean)|².
    """

    def __init__(self, design: Design, roughness_factor: float = 1.0) -> None:
        beyond = (1 + design.knots / (7 * design.scale)) ** -8.0
        self.p = -np.diff(beyond) / (1 - beyond[-1])
        position = np.log(design.middles + design.scale / 4)
        near = np.exp(-(((position[:, None] - position) / _SMOOTHNESS) ** 2) / 2)
        near /= np.sqrt(np.outer(near.sum(axis=0), near.sum(axis=0)))
        free = np.eye(position.size)
        law = np.linalg.cholesky((1 - _ROUGHNESS) * near + _ROUGHNESS * roughness_factor * free)

        counts = design.series.counts
        self.b = np.full(design.stretches.size, counts.mean())
        spreads = [_variance_of_means(counts, length) for length in design.stretches]
        past = np.linalg.cholesky(np.diag(spreads) + counts.mean() ** 2)

        self.mean = np.r_[self.p, self.b]
        sizes = np.sqrt(self.p / _CONCENTRATION)
        self._factor = scipy.linalg.block_diag(sizes[:, None] * law, past)
        self.root = scipy.linalg.block_diag(np.linalg.inv(law) / sizes, np.linalg.inv(past))

    def log_density(self, x: FloatArray) -> float:
        """Return the log of the density at x = (p, b), up to a constant."""
        scores = self.root @ (x - self.mean)
        return -float(scores @ scores / 2 + np.log(np.diag(self._factor)).sum())

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return ``count`` rows of random p and b, end to end."""
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self._factor.T


def _variance_of_means(counts: FloatArray, length: int) -> float:
    """How much the mean of ``length`` counts varies; never less than if they were Poisson."""
    window = int(min(length, max(counts.size // 4, 1)))
    totals = np.r_[0, counts.cumsum()]
    means = (totals[window:] - totals[:-window]) / window
    return max(float(means.var()), min(counts.mean() / length, counts.mean() ** 2))
