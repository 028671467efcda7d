"""The level of a series beside its pattern, forecast by a mixture of exponential smoothers."""

import math

import numpy as np
import scipy

from lti.forecasting.timeline import Timeline
from spectra.core.types import FloatArray, IntArray

_SCALE_RATIO = 4
"""The ratio between the time constants of one smoother and the next."""

_MOST_ORIGINS = 2000

_RIDGE = 5.0
"""The number of independent errors that the belief in equal weights counts for."""


class Level:
    """The ratio of ``actual`` to ``usual``, which have a value for each past step.

    The mixture is fitted for each lead, so the last hours set the next hour and the last weeks set
    next week, if that is what has worked in this log. A fast smoother falls back on the next slower
    one until it has seen an amount ``prior``.
    """

    def __init__(
        self,
        timeline: Timeline,
        actual: FloatArray,
        usual: FloatArray,
        *,
        prior: float,
        fastest: float = 1,
    ) -> None:
        level, levels = np.ones(1), []
        powers = np.arange(max(math.log(timeline.past / fastest, _SCALE_RATIO), 0) + 1)
        for scale in fastest * _SCALE_RATIO ** powers[::-1]:
            came, due = scipy.signal.lfilter([1], [1, -math.exp(-1 / scale)], [actual, usual])
            level = (came + prior * level) / (due + prior)
            levels.append(np.r_[1, level])
        self._levels = np.column_stack(levels)
        self._weights = self._fit_weights(timeline, actual, usual, math.ceil(fastest))

    def ahead(self, origins: IntArray, first: int, last: int) -> FloatArray:
        """Return the level in steps ``first`` to ``last - 1`` ahead, a row for each origin."""
        return self._levels[origins] @ self._weights[first:last].T

    def disagreement(self, origins: IntArray) -> FloatArray:
        """Return how far the smoothers differ at each origin, which is more in unsettled times."""
        levels = self._levels[origins]
        return levels.std(axis=1) / levels.mean(axis=1)

    def _fit_weights(
        self, line: Timeline, actual: FloatArray, usual: FloatArray, last: int
    ) -> FloatArray:
        """The weights for each step ahead, slowest smoother first: shape (steps, smoothers).

        They are fitted to totals over windows that double in length, from the first ``last`` steps.
        """
        totals = np.pad(np.cumsum([actual, usual], axis=1), ((0, 0), (1, 0)))
        leads, weights, first = [], [], 0
        while first < 2 * line.cuts[-1] and last <= line.past // 4:
            origins = np.arange(line.past // 8, line.past - last + 1)
            origins = origins[:: math.ceil(origins.size / _MOST_ORIGINS) | 1]
            came, due = totals[:, origins + last] - totals[:, origins + first]
            errors = due[:, None] * self._levels[origins] - came[:, None]
            errors /= np.sqrt(due + 0.1 * due.mean() + 1e-9)[:, None]
            weights.append(_best_mixture(errors, _RIDGE * last / line.past))
            leads.append((first + last) / 2)
            first, last = last, 2 * last
        table = np.array([*weights, np.eye(self._levels.shape[1])[0]])
        at, known = np.log(np.arange(line.cuts[-1]) + 0.5), np.log([*leads, line.past])
        return np.column_stack([np.interp(at, known, column) for column in table.T])


def _best_mixture(errors: FloatArray, ridge: float) -> FloatArray:
    """The weights, none negative and one in all, that give the least squared error."""
    size = errors.shape[1]
    gram = errors.T @ errors
    gram /= gram.diagonal().min() + 1e-9 * gram.max() or 1
    root = np.linalg.cholesky(gram + ridge * np.eye(size)).T
    weights = scipy.optimize.nnls(np.vstack([root, np.ones(size)]), np.eye(size + 1)[-1])[0]
    return weights / weights.sum()
