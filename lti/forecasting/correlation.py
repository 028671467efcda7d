"""The joint law of a forecast's bins: a Gaussian copula with the correlation of past errors."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from spectra.core.chunked import chunks
from spectra.core.types import FloatArray, IntArray

_MOST_PATHS, _FEWEST_PATHS, _VALUES = 4000, 500, 2_000_000
"""As many paths are drawn as make so many values, within those limits."""


class Correlation(NamedTuple):
    """Normal scores as a sum of first-order autoregressions, each with a ``share`` of variance."""

    rho: FloatArray
    share: FloatArray

    @staticmethod
    def fit(scores: FloatArray, leads: IntArray) -> "Correlation":
        """Match the correlations between the columns of ``scores``, which are NaN if unknown."""
        known, scores = 1.0 * ~np.isnan(scores), np.nan_to_num(scores)
        first, second = np.triu_indices(leads.size, 1)
        power = (scores**2).T @ known
        measured = (scores.T @ scores / np.sqrt(power * power.T + 1e-300))[first, second]
        weight = np.sqrt(known.T @ known / len(known))[first, second]
        rho = np.r_[0, np.exp(-1 / np.geomspace(1, 4 * leads[-1] + 4, 5))]
        design = weight[:, None] * rho ** (leads[second] - leads[first])[:, None]
        total = np.full(rho.size, 1e3)  # a heavy row that makes the shares add up to one
        share = scipy.optimize.nnls(np.vstack([design, total]), np.r_[weight * measured, 1e3])[0]
        return Correlation(rho[share > 0], share[share > 0] / share.sum())

    def p_any_above(self, limits: FloatArray, independent: FloatArray) -> float:
        """Return the probability that some bin's normal score exceeds its limit.

        An ``independent`` share of each bin's variance is its own. The figure comes from a fixed
        set of paths, and is kept within the bounds that the single bins set.
        """
        rng, hits = np.random.default_rng(0), 0
        count = int(np.clip(_VALUES // limits.size, _FEWEST_PATHS, _MOST_PATHS))
        for paths in chunks(count, 1 << 20, limits.size):
            shape = len(range(count)[paths]), limits.size
            scores = np.sqrt(independent) * rng.standard_normal(shape)
            for rho, share in zip(self.rho, self.share, strict=True):
                shocks = rng.standard_normal(shape)
                shocks[:, 1:] *= math.sqrt(1 - rho**2)
                process = scipy.signal.lfilter([1], [1, -rho], shocks)
                scores += np.sqrt(share * (1 - independent)) * process
            hits += int((scores > limits).any(axis=1).sum())
        single = scipy.special.ndtr(-limits)
        return float(np.clip(hits / count, single.max(), min(single.sum(), 1)))
