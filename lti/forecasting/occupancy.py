"""Occupancy ahead, from the state and the expected arrivals, with its calibrated distribution."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from lti.forecasting.arrivals import ArrivalModel
from lti.forecasting.calibration import ErrorModel
from lti.forecasting.census import Census
from lti.forecasting.customers import Customers
from lti.forecasting.response import averaging_factor, forced_response, free_response
from lti.forecasting.stays import StayModel
from spectra.core.types import FloatArray, IntArray

_UNSETTLED = 5
"""With the prior weight of a bias, this makes the smoothers' disagreement count by half."""


class Parts(NamedTuple):
    """A forecast in parts, each stacked as those present and then those to come.

    Attributes:
        means: The free and the forced response.
        noise: The variance of each that the model predicts, of what the log can show.
        bias: Amounts that may be wrong in proportion: those two, and one for unsettled times.
        hidden: The variance that a log of arrivals alone cannot show.
    """

    means: FloatArray
    noise: FloatArray
    bias: FloatArray
    hidden: FloatArray


class Distribution(NamedTuple):
    """A mean and a variance for each bin, and the errors that give them a shape."""

    errors: ErrorModel
    mean: FloatArray
    variance: FloatArray

    def quantile(self, p: FloatArray) -> FloatArray:
        """Return the quantiles, with the bins on a new last axis."""
        return self.errors.quantile(p[..., None], self.mean, self.variance)

    def score(self, x: FloatArray) -> FloatArray:
        """Return the standard normal quantile of the probability of ``x`` or less in each bin."""
        return self.errors.score(x, self.mean, self.variance)


class OccupancyModel:
    """The filter, run from now on ``ahead``, the arrivals in each step of the horizon."""

    def __init__(
        self,
        record: Customers | Census,
        stays: StayModel,
        arrivals: ArrivalModel,
        ahead: FloatArray,
    ) -> None:
        self.record, self.timeline = record, record.timeline
        self._stays, self._arrivals, self._ahead = stays, arrivals, ahead
        promptness = record.promptness if isinstance(record, Customers) else 0.0
        line = self.timeline
        self._taps = stays.table.cumulative_taps(line.step, int(line.cuts[-1]), promptness)
        self.averaging_factor = averaging_factor(stays.table, stays.row, line.dt)

    @cached_property
    def parts(self) -> Parts:
        """The forecast from now."""
        line = self.timeline
        bins = np.arange(line.cuts.size - 1)
        parts = self._respond(
            np.array([line.past]), bins, self._stays.row, lambda a, b: self._ahead[None, a:b]
        )
        return Parts(*(part[..., 0, :] for part in parts))

    @cached_property
    def average(self) -> Distribution:
        """The distribution of each bin's time average."""
        return self.observable._replace(variance=self.observable.variance + self.parts.hidden)

    @cached_property
    def observable(self) -> Distribution:
        """The distribution of that average as the log will show it."""
        line, trials, now = self.timeline, self._trials, self.parts
        averages = np.where(self._arrivals.ordinary, self.record.averages, np.nan)
        actual = line.later_totals(averages) / np.diff(line.cuts)[line.leads]
        mean = trials.means.sum(axis=0)
        errors = ErrorModel(line, mean, actual, noise=trials.noise, bias=trials.bias)
        variance = errors.variance(now.noise, now.bias)
        variance += (self._arrivals.untested_cv * now.means[1]) ** 2
        return Distribution(errors, now.means.sum(axis=0), variance)

    @cached_property
    def _trials(self) -> Parts:
        line = self.timeline
        arrivals = partial(self._arrivals.expected, line.origins)
        return self._respond(line.origins, line.leads, self._stays.trial_row, arrivals)

    def _respond(
        self,
        origins: IntArray,
        bins: IntArray,
        rows: IntArray,
        arrivals: Callable[[int, int], FloatArray],
    ) -> Parts:
        line, record = self.timeline, self.record
        starts, stops = line.cuts[bins], line.cuts[bins + 1]
        state = record.state(origins, rows)
        free = free_response(self._stays.table, state, *np.multiply([starts, stops], line.step))
        forced = forced_response(self._taps, rows, origins, arrivals, starts, stops)
        forced = forced._replace(mean=forced.mean * self._lengthening(origins, starts, stops))
        means = np.stack([free.mean, forced.mean])
        unsettled = _UNSETTLED * self._arrivals.level.disagreement(origins)[:, None] * forced.mean
        bias = np.r_[means, unsettled[None]]
        poisson = np.maximum(self.averaging_factor * forced.mean, forced.variance)
        if isinstance(record, Census) and record.counted is None:
            hidden = self.averaging_factor * free.mean + poisson - forced.variance
            return Parts(means, np.stack([0 * free.mean, forced.variance]), bias, hidden)
        return Parts(means, np.stack([free.variance, poisson]), bias, 0 * poisson)

    def _lengthening(self, origins: IntArray, starts: IntArray, stops: IntArray) -> FloatArray:
        """The factor on the forced response from the recent length of stays.

        Longer stays add to occupancy only once the usual stays would have ended.
        """
        stays, leads = self._stays, self.timeline.step * (starts + stops) / 2
        if stays.length is None:
            return np.ones(1)
        remaining = stays.table.at(np.unique(stays.row)[:, None], leads)[0].mean(axis=0)
        return stays.length.ahead(origins, 0, stops[-1])[:, starts] ** (1 - remaining)
