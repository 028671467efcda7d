"""The priors on the law and on the arrivals before the series."""

import itertools
from typing import NamedTuple

import numpy as np
import scipy

from lti.fitting.identification.design import Design
from spectra.core.types import FloatArray

_CONCENTRATION = 6.0
"""The weight of a prior on the law, which counts for about as much as this many stays."""

_SMOOTHNESS = 0.5
"""The distance in log(stay) over which the density is expected to keep its level."""

_ROUGHNESS = 0.05
"""The share of the variance that is free from cell to cell, so that data can show a sharp peak."""

_ROUGHNESS_FACTORS, _ROUGH_LOG_WEIGHT = (20, 400), -3.0
"""The multiples of that share in the priors that expect sharp peaks, and the weight of each."""

_GAMMA_SHAPES = (2, 5, 15)

_LONG_STAYS, _LONG_SHARES = (3, 10, 30), (0.25, 0.5, 0.75)
"""A minority's stay, in mean stays, and the share of the occupancy that they hold."""


class Prior(NamedTuple):
    """A Gaussian belief about x = (p, b), the weights of the cells and the past rates.

    Attributes:
        mean: The expected x.
        root: A lower triangular R such that the penalty on x is |R (x − mean)|².
        log_weight: The log of this prior's weight in its family, up to a constant.
    """

    mean: FloatArray
    root: FloatArray
    log_weight: float

    def log_density(self, x: FloatArray) -> float:
        """Return the log of the density at x, times the weight, up to a constant."""
        scores = self.root @ (x - self.mean)
        return float(self.log_weight + np.log(np.diag(self.root)).sum() - scores @ scores / 2)

    def draw(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Return ``count`` rows of random x."""
        scores = rng.standard_normal((self.mean.size, count))
        return self.mean + scipy.linalg.solve_triangular(self.root, scores, lower=True).T


def prior_family(design: Design) -> list[Prior]:
    """Return priors about laws of many shapes and one mean, the nearly exponential one first.

    Counts often cannot tell a few very long stays from none, and the limits must then hold both.
    So a nearly exponential law, narrower ones, and ones with a long-staying minority each have a
    third of the weight. About each law the weights vary smoothly.

    Each past rate varies as the series' own averages over such a stretch do, about a common level
    that may be anything from zero to twice the series' own.
    """
    counts, stay = design.series.counts, design.middles / design.scale
    spreads = [_variance_of_means(counts, length) for length in design.stretches]
    past = _inverse_root(np.diag(spreads) + counts.mean() ** 2)
    position = np.log(stay + 1 / 4)
    near = np.exp(-(((position[:, None] - position) / _SMOOTHNESS) ** 2) / 2)
    near *= (1 - _ROUGHNESS) / np.sqrt(np.outer(near.sum(axis=0), near.sum(axis=0)))
    smooth, *rough = (
        _inverse_root(near + _ROUGHNESS * factor * np.eye(stay.size))
        for factor in (1, *_ROUGHNESS_FACTORS)
    )

    def prior(survival: FloatArray, root: FloatArray, log_weight: float) -> Prior:
        p = -np.diff(survival) / (1 - survival[-1])
        # Long stays are few but fill many places, so it is their share of those that varies.
        sizes = np.sqrt(p / _CONCENTRATION / np.maximum(stay / 2, 1))
        mean = np.r_[p, np.full(len(past), counts.mean())]
        return Prior(mean, scipy.linalg.block_diag(root / sizes, past), log_weight)

    groups = _survival_functions(design.knots / design.scale)
    family = [prior(law, smooth, -np.log(len(laws))) for laws in groups for law in laws]
    return family + [prior(groups[0][0], root, _ROUGH_LOG_WEIGHT) for root in rough]


def _survival_functions(x: FloatArray) -> list[list[FloatArray]]:
    """The three groups of laws, of mean one. A trace of the first keeps every cell possible."""

    def gamma(shape: float, mean: float) -> FloatArray:
        return scipy.special.gammaincc(shape, shape * x / mean)

    def with_minority(stay: float, share: float, shape: float) -> FloatArray:
        few = share / stay
        return (1 - few) * gamma(shape, (1 - share) / (1 - few)) + few * gamma(2, stay)

    lomax = (1 + x / 7) ** -8.0
    stays = np.unique(np.minimum(_LONG_STAYS, max(0.6 * x[-1], 2)))
    narrow = [gamma(shape, 1) for shape in _GAMMA_SHAPES]
    long = [with_minority(*case) for case in itertools.product(stays, _LONG_SHARES, (1, 3))]
    return [[law + 0.001 * (lomax - law) for law in laws] for laws in ([lomax], narrow, long)]


def _inverse_root(covariance: FloatArray) -> FloatArray:
    return np.tril(np.linalg.inv(np.linalg.cholesky(covariance)))


def _variance_of_means(counts: FloatArray, length: int) -> float:
    """How much the mean of ``length`` counts varies; never less than if they were Poisson."""
    window = int(min(length, max(counts.size // 4, 1)))
    totals = np.r_[0, counts.cumsum()]
    means = (totals[window:] - totals[:-window]) / window
    return max(float(means.var()), min(counts.mean() / length, counts.mean() ** 2))
