"""Expected arrivals from any origin: the weekly pattern, times the recent level."""

import math
from functools import cached_property

import numpy as np
import scipy

from lti.forecasting.calibration import ErrorModel
from lti.forecasting.pattern import fit_pattern
from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY
from spectra.core.types import BoolArray, FloatArray, IntArray

_SCALE_RATIO = 4
"""The ratio between the time constants of one smoother and the next."""

_MOST_ORIGINS = 2000


class ArrivalModel:
    """Arrivals as their pattern, scaled by a mixture of exponential smoothers of their level.

    The level is the ratio of the arrivals that came to the pattern. The mixture is fitted for each
    lead, so the last hours set the next hour and the last weeks set next week, if that is what has
    worked in this log.
    """

    def __init__(self, timeline: Timeline, counts: FloatArray, observed: BoolArray) -> None:
        self.timeline, self.counts, self.observed = timeline, counts * observed, observed
        self.pattern = fit_pattern(timeline, counts, observed)
        self._levels = self._smoothed_levels()
        self._weights = self._mixture_weights()

    def expected(self, origins: IntArray, first: int, last: int) -> FloatArray:
        """Return the arrivals in steps ``first`` to ``last - 1`` ahead, a row for each origin."""
        level = self._levels[origins] @ self._weights[first:last].T
        return level * self.pattern.expected[origins[:, None] + np.arange(first, last)]

    @cached_property
    def ahead(self) -> FloatArray:
        """The arrivals in each step of the horizon."""
        return self.expected(np.array([self.timeline.past]), 0, self.timeline.cuts[-1])[0]

    @cached_property
    def errors(self) -> ErrorModel:
        """The errors of a bin's count, in a part like Poisson noise and a part in proportion."""
        line = self.timeline
        bins = zip(line.cuts[line.leads], line.cuts[line.leads + 1], strict=True)
        mean = np.stack([self.expected(line.origins, *cut).sum(axis=1) for cut in bins], axis=1)
        actual = line.later_totals(np.where(self.observed, self.counts, np.nan))
        return ErrorModel(line, mean, actual, noise=mean[None], bias=mean[None])

    def _smoothed_levels(self) -> FloatArray:
        """Each smoother's level at each origin, from the steps before it: shape (origins, scales).

        A fast smoother falls back on the next slower one when it has seen few arrivals. Smoothers
        slower than a day pass over the special days.
        """
        line, level, levels = self.timeline, np.ones(1), []
        usual = self.pattern.expected[: line.past] * self.observed
        ordinary = ~self.pattern.profile.is_special(line.middles[: line.past])
        prior = max(usual.mean() / 4, 1)
        for scale in _SCALE_RATIO ** np.arange(math.log(line.past, _SCALE_RATIO) + 1)[::-1]:
            pairs = np.stack([self.counts, usual]) * (ordinary | (scale * line.step <= DAY))
            came, due = scipy.signal.lfilter([1], [1, -math.exp(-1 / scale)], pairs)
            level = (came + prior * level) / (due + prior)
            levels.append(np.r_[1, level])
        return np.column_stack(levels)

    def _mixture_weights(self) -> FloatArray:
        """The weights for each step ahead, slowest smoother first: shape (steps, scales)."""
        line = self.timeline
        came = np.r_[0, self.counts.cumsum()]
        due = np.r_[0, (self.pattern.expected[: line.past] * self.observed).cumsum()]
        leads, weights, first, last = [], [], 0, 1
        while first < 2 * line.cuts[-1] and last <= line.past // 4:
            origins = np.arange(line.past // 8, line.past - last + 1)
            origins = origins[:: math.ceil(origins.size / _MOST_ORIGINS) | 1]
            actual, usual = (
                total[origins + last] - total[origins + first] for total in (came, due)
            )
            errors = usual[:, None] * self._levels[origins] - actual[:, None]
            weights.append(
                _best_mixture(errors / np.sqrt(usual + 0.1 * usual.mean() + 1e-9)[:, None])
            )
            leads.append((first + last) / 2)
            first, last = last, 2 * last
        table = np.array([*weights, np.eye(self._levels.shape[1])[0]])
        at, known = np.log(np.arange(line.cuts[-1]) + 0.5), np.log([*leads, line.past])
        return np.column_stack([np.interp(at, known, column) for column in table.T])


def _best_mixture(errors: FloatArray) -> FloatArray:
    """The weights, none negative and one in all, that give the least squared error."""
    size = errors.shape[1]
    gram = errors.T @ errors
    root = np.linalg.cholesky(gram / (gram.trace() or 1) + 1e-9 * np.eye(size)).T
    weights = scipy.optimize.nnls(np.vstack([root, np.ones(size)]), np.eye(size + 1)[-1])[0]
    return weights / weights.sum()
