"""The distribution of a forecast's errors, learnt from the same forecast at earlier origins.

The variance is a sum of parts that the queue supplies, weighted by lead and time of day. The
distribution is a shifted gamma law cut off at zero, whose quantiles are then moved to where the
past outcomes fell.
"""

import math
from functools import cached_property

import numpy as np
import scipy

from lti.forecasting.correlation import Correlation
from lti.forecasting.shrinkage import circular_smoother
from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY, HOUR
from spectra.core.types import FloatArray, IntArray

_SKEW = 1.5
"""Skewness over the coefficient of variation: between Poisson's 1 and the gamma law's 2."""

_PRIOR_BIAS = 0.1**2
"""The relative variance of the level that is assumed until errors have been seen."""

_PRIOR_ERRORS = 5
"""The number of independent errors that the assumed weights and shape count for."""

_CORRELATED_BINS = 12
"""So many bins in a row are taken to hold one independent error."""

_OUTLIER = 5.0
"""Errors are counted as no more than this many standard deviations."""

_NODES = np.linspace(-2, 2, 9)
"""The normal scores at which the shape is corrected."""


class ErrorModel:
    """A predictive distribution, fitted to trial forecasts by origin and lead.

    Args:
        timeline: Its `origins` and `leads` are the rows and columns of the other arguments.
        mean: The trial forecasts.
        actual: What happened; NaN where that is unknown.
        noise: Variances that the model predicts, stacked in front.
        bias: Amounts that may be wrong in proportion, stacked in front.
    """

    def __init__(
        self,
        timeline: Timeline,
        mean: FloatArray,
        actual: FloatArray,
        *,
        noise: FloatArray,
        bias: FloatArray,
    ) -> None:
        self._timeline, self._known = timeline, ~np.isnan(actual)
        self._mean, self._actual = mean[self._known], actual[self._known]
        # Errors in a nearly empty bin are large in proportion, but say little about the busy ones.
        self._importance = np.minimum(self._mean / (mean.mean() + 1e-300), 1) + 1e-6
        self._floor = 1e-4 * float(mean.mean()) + 1e-12
        leads = timeline.leads[self._known.any(axis=0)]
        self._knots = np.unique(np.linspace(0, math.log1p(leads.max(initial=0)), 3))
        bins = np.ptp(timeline.origins) / timeline.cuts[1]
        self._independent = max(min(self._mean.size, bins / _CORRELATED_BINS), 1)
        parts = np.r_[noise, bias**2][:, None] * self._basis(timeline.leads)[:, None]
        prior = np.r_[np.ones(len(noise)), np.full(len(bias), _PRIOR_BIAS)]
        columns = parts[..., self._known].reshape(prior.size * self._knots.size, -1)
        weights = self._fit(columns, np.repeat(prior, self._knots.size))
        self._variance = weights @ columns
        self._weights = weights.reshape(prior.size, -1)
        hour = self._hour(timeline.origins[:, None], timeline.leads)[self._known]
        self._by_hour = self._hourly_factors(hour)
        self._variance *= self._by_hour[hour]

    def weights(self, bins: int) -> FloatArray:
        """Return the weight of each part of the variance, for each of the first so many bins."""
        return self._weights @ self._basis(np.arange(bins))

    def variance(self, noise: FloatArray, bias: FloatArray) -> FloatArray:
        """Return the variance in each bin of a forecast with these parts."""
        bins = noise.shape[-1]
        factors = self._by_hour[self._hour(self._timeline.past, np.arange(bins))]
        return factors * np.sum(self.weights(bins) * np.r_[noise, bias**2], axis=0)

    def quantile(self, p: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
        """Return the values that are not exceeded with probability ``p``."""
        shape, scale, least = self._gamma(mean, variance)
        score = _extended(scipy.special.ndtri(p), _NODES, self._corrected_nodes)
        above = np.maximum(scipy.special.ndtr(-score), 1e-300)
        values = least + scale * scipy.special.gammainccinv(shape, above)
        return np.where(values > self._floor, values, 0.0)

    def score(self, x: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
        """Return the standard normal quantile of the probability of ``x`` or less."""
        return _extended(self._raw_score(x, mean, variance), self._corrected_nodes, _NODES)

    @cached_property
    def correlation(self) -> Correlation:
        """How the errors of one forecast's bins go together."""
        scores = np.full(self._known.shape, np.nan)
        scores[self._known] = self._past_scores
        return Correlation.fit(scores, self._timeline.leads)

    def _basis(self, leads: IntArray) -> FloatArray:
        """Hat functions of the logarithm of the lead, which add up to one."""
        hats = np.eye(self._knots.size)
        return np.array([np.interp(np.log1p(leads), self._knots, hat) for hat in hats])

    def _fit(self, columns: FloatArray, prior: FloatArray) -> FloatArray:
        """Maximise the Gaussian likelihood by multiplicative steps, which keep weights positive."""
        squares, weights = (self._actual - self._mean) ** 2, prior.copy()
        if not squares.size:
            return weights
        strength = _PRIOR_ERRORS / prior.size * self._importance.sum() / self._independent / 3
        for _ in range(25):
            variance = weights @ columns + self._floor**2
            ratios = np.minimum(squares / variance, _OUTLIER**2)
            shares = weights[:, None] * columns * (self._importance / variance)
            seen, due = shares @ ratios, shares.sum(axis=1)
            weights *= (seen + strength * np.sqrt(prior / weights)) / (due + strength)
        return weights

    def _hour(self, origins: IntArray | int, leads: IntArray) -> IntArray:
        line = self._timeline
        return (line.clock[origins + line.cuts[leads]] % DAY // HOUR).astype(np.int64)

    def _hourly_factors(self, hour: IntArray) -> FloatArray:
        """How much more the errors vary at each hour of the day, shrunk toward one."""
        ratios = (self._actual - self._mean) ** 2 / (self._variance + self._floor**2)
        weights, ratios = np.sqrt(self._importance), np.minimum(ratios, _OUTLIER**2)
        sums = [np.bincount(hour, x, 24) for x in (weights * ratios, weights)]
        seen, due = sums @ circular_smoother(24, HOUR)
        prior = _PRIOR_ERRORS * weights.sum() / self._independent + 1e-300
        return (seen + prior) / (due + prior)

    def _gamma(self, mean: FloatArray, variance: FloatArray) -> tuple[FloatArray, ...]:
        """The shape, scale and least value of the shifted gamma law."""
        reach = 2 / _SKEW * np.maximum(mean, 1e-3 * self._floor)
        scale = np.maximum(variance, 1e-12 * reach**2) / reach
        return reach / scale, scale, mean - reach

    def _raw_score(self, x: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
        shape, scale, least = self._gamma(mean, variance)
        above = scipy.special.gammaincc(shape, (np.maximum(x, self._floor) - least) / scale)
        return -scipy.special.ndtri(np.clip(above, 1e-300, 1 - 1e-16))

    @cached_property
    def _past_scores(self) -> FloatArray:
        """The normal score of each outcome. Zeros are spread over the scores that give zero."""
        scores = self._raw_score(self._actual, self._mean, self._variance)
        spread = (np.arange(scores.size) + 0.5) * (math.sqrt(5) - 1) / 2 % 1
        at_zero = scipy.special.ndtri(spread * scipy.special.ndtr(scores))
        return np.clip(np.where(self._actual > self._floor, scores, at_zero), -_OUTLIER, _OUTLIER)

    @cached_property
    def _corrected_nodes(self) -> FloatArray:
        """Where the past scores had their quantiles, shrunk toward a law for few errors."""
        n, levels = self._independent, scipy.special.ndtr(_NODES)
        student = scipy.special.stdtrit(n + 2, levels) * math.sqrt(1 + 1 / n)
        if not self._mean.size:
            return student
        trust = n / (n + 4 * _PRIOR_ERRORS)
        order = np.argsort(self._past_scores)
        mass = self._importance[order]
        seen = np.interp(levels, (mass.cumsum() - mass / 2) / mass.sum(), self._past_scores[order])
        shift = seen - _NODES
        # The past cannot show every surprise, so thin tails are believed half as much as thick.
        shift[(np.abs(_NODES) > 1) & (shift * _NODES < 0)] /= 2
        return np.sort(student + trust * shift)


def _extended(x: FloatArray, known_x: FloatArray, known_y: FloatArray) -> FloatArray:
    """Interpolate, and beyond each end go on along the line from the middle through that end."""
    middle = known_x.size // 2
    low, high = (known_y[[0, -1]] - known_y[middle]) / (known_x[[0, -1]] - known_x[middle])
    beyond = low * np.minimum(x - known_x[0], 0) + high * np.maximum(x - known_x[-1], 0)
    return np.interp(x, known_x, known_y) + beyond
