"""The joint law of a forecast's bins: a Gaussian copula with the correlation of past errors."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from spectra.core.types import FloatArray, IntArray

_MOST_PATHS, _FEWEST_PATHS, _VALUES = 4000, 500, 2_000_000
"""As many paths are drawn as make so many values, within those limits."""


class Correlation(NamedTuple):
    """Normal scores as a sum of Markov processes, each with a ``share`` of the variance.

    In each, two bins have the correlation exp(−d), where d is their distance on that process's own
    ``clock``. Most clocks run evenly. Some run as the logarithm of the lead, as that of a random
    walk does, since the errors of long stays pile up from the origin.
    """

    clock: FloatArray
    share: FloatArray

    @staticmethod
    def fit(scores: FloatArray, leads: IntArray) -> "Correlation":
        """Match the correlations between the columns of ``scores``, which are NaN if unknown."""
        known, scores = 1.0 * ~np.isnan(scores), np.nan_to_num(scores)
        first, second = np.triu_indices(leads.size, 1)
        power = (scores**2).T @ known
        measured = (scores.T @ scores / np.sqrt(power * power.T + 1e-300))[first, second]
        weight = np.sqrt(known.T @ known / len(known))[first, second]
        ahead = np.arange(leads[-1] + 1) + 0.5
        memories = np.r_[0.01, np.geomspace(1, 4 * ahead.size, 5)]
        clock = np.r_[ahead / memories[:, None], np.outer([0.25, 0.5, 1], np.log(ahead))]
        design = weight * np.exp(clock[:, leads[first]] - clock[:, leads[second]])
        total = np.full(len(clock), 1e3)  # a heavy row that makes the shares add up to one
        share = scipy.optimize.nnls(np.vstack([design.T, total]), np.r_[weight * measured, 1e3])[0]
        return Correlation(clock[share > 0], share[share > 0] / share.sum())

    def p_any_above(self, limits: FloatArray, independent: FloatArray) -> float:
        """Return the probability that some bin's normal score exceeds its limit.

        An ``independent`` share of each bin's variance is its own. The figure comes from a fixed
        set of paths, and is kept within the bounds that the single bins set.
        """
        paths = int(np.clip(_VALUES // limits.size, _FEWEST_PATHS, _MOST_PATHS))
        rng, hit = np.random.default_rng(0), np.zeros(paths, bool)
        state = np.zeros((paths, self.share.size))
        correlations = np.exp(-np.diff(self.clock, prepend=-np.inf)).T
        for rho, limit, own in zip(correlations, limits, independent, strict=True):
            state = rho * state + np.sqrt(1 - rho**2) * rng.standard_normal(state.shape)
            shared = state @ np.sqrt(self.share * (1 - own))
            hit |= shared + math.sqrt(own) * rng.standard_normal(paths) > limit
        single = scipy.special.ndtr(-limits)
        return float(np.clip(hit.mean(), single.max(), min(single.sum(), 1)))
