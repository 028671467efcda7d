"""Expected arrivals from any origin: the weekly pattern, times the recent level."""

from functools import cached_property

import numpy as np

from lti.forecasting.calibration import ErrorModel
from lti.forecasting.level import Level
from lti.forecasting.pattern import fit_pattern
from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY
from spectra.core.types import BoolArray, FloatArray, IntArray

_WEEKDAY_CV = 0.3
"""The assumed difference between the days of the week, until the log shows it."""


class ArrivalModel:
    """The pattern and the level of the ``counts`` in the ``observed`` steps of the past."""

    def __init__(self, timeline: Timeline, counts: FloatArray, observed: BoolArray) -> None:
        self.timeline, self.counts, self.observed = timeline, counts * observed, observed
        self.pattern = fit_pattern(timeline, counts, observed)
        usual = self.pattern.expected[: timeline.past] * observed
        ordinary = ~self.pattern.profile.is_special(timeline.middles[: timeline.past])
        self.level = Level(timeline, self.counts, usual, ordinary, prior=max(usual.mean() / 4, 1))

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
    def errors(self) -> ErrorModel:
        """The errors of a bin's count, in a part like Poisson noise and a part in proportion."""
        line = self.timeline
        bins = zip(line.cuts[line.leads], line.cuts[line.leads + 1], strict=True)
        mean = np.stack([self.expected(line.origins, *cut).sum(axis=1) for cut in bins], axis=1)
        actual = line.later_totals(np.where(self.observed, self.counts, np.nan))
        return ErrorModel(line, mean, actual, noise=mean[None], bias=mean[None])
