"""Expected arrivals from any origin: the weekly pattern, times the recent level."""

from functools import cached_property

import numpy as np

from lti.forecasting.calibration import ErrorModel
from lti.forecasting.level import Level
from lti.forecasting.pattern import fit_pattern
from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY
from spectra.core.types import BoolArray, FloatArray, IntArray

_BIAS_SCALE = 0.4
"""This makes the assumed error of the rate 4%, since plans pay for every point of it."""

_WEEKDAY_CV = 0.3
"""The assumed difference between the days of the week, until the log shows it."""


class ArrivalModel:
    """The pattern and the level of the ``counts`` in the ``observed`` steps of the past.

    Special days are left out of both, and of the errors. ``ordinary`` marks the other past steps.
    """

    def __init__(self, timeline: Timeline, counts: FloatArray, observed: BoolArray) -> None:
        self.timeline, self.counts, self.observed = timeline, counts * observed, observed
        self.pattern = fit_pattern(timeline, counts, observed)
        self.ordinary = ~self.pattern.profile.is_special(timeline.middles[: timeline.past])
        came, usual = np.stack([counts, self.pattern.expected[: timeline.past]]) * (
            observed & self.ordinary
        )
        self.level = Level(timeline, came, usual, prior=max(usual.mean() / 4, 1))

    def expected(self, origins: IntArray, first: int, last: int) -> FloatArray:
        """Return the arrivals in steps ``first`` to ``last - 1`` ahead, a row for each origin."""
        level = self.level.ahead(origins, first, last)
        return level * self.pattern.expected[origins[:, None] + np.arange(first, last)]

    @cached_property
    def ahead(self) -> FloatArray:
        """The arrivals in each step of the horizon."""
        return self.expected(np.array([self.timeline.past]), 0, self.timeline.cuts[-1])[0]

    @cached_property
    def untested_cv(self) -> FloatArray:
        """An allowance in each bin for a weekday seen less than twice, which no trial can test."""
        line = self.timeline
        if line.span < 2 * DAY or line.step > DAY:
            return np.zeros(line.cuts.size - 1)
        seen = np.bincount(line.day[: line.past] % 7, minlength=7) * line.step / DAY
        times = np.rint(seen)[line.day[line.past + line.cuts[:-1]] % 7]
        return np.where(times < 2, _WEEKDAY_CV / (1 + times), 0)

    @cached_property
    def scatter(self) -> tuple[float, FloatArray]:
        """The dispersion of a bin's count, and the relative error of the rate in each bin ahead.

        The two are hard to tell apart. The rate's error is what remains of the measured variance,
        in a typical bin, once there is one dispersion of at least Poisson's.
        """
        line = self.timeline
        bins = zip(line.cuts[line.leads], line.cuts[line.leads + 1], strict=True)
        mean = np.stack([self.expected(line.origins, *cut).sum(axis=1) for cut in bins], axis=1)
        actual = line.later_totals(np.where(self.observed & self.ordinary, self.counts, np.nan))
        errors = ErrorModel(line, mean, actual, noise=mean[None], bias=_BIAS_SCALE * mean[None])
        noise, bias = errors.weights(line.cuts.size - 1)
        dispersion, typical = max(float(noise.mean()), 1), np.sum(mean**2) / (mean.sum() + 1e-9)
        relative = np.maximum(
            _BIAS_SCALE**2 * bias + (noise.mean() - dispersion) / max(typical, 1), 0
        )
        return dispersion, np.sqrt(relative + self.untested_cv**2)
