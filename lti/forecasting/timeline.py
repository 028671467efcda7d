"""The grid of steps on which a forecast is made, and the earlier origins at which it is tried."""

import math
from dataclasses import dataclass
from datetime import date, tzinfo
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from spectra.core import calendar
from spectra.core.calendar import DAY, HOUR, WEEK
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.estimates.days import among
from spectra.signals import Trace

_REACH = 26 * WEEK
"""Trial forecasts reach this far back, or further if the bins or the horizon are long."""

_MOST_ORIGINS, _LEAD_RATIO = 300, 1.5


@dataclass(frozen=True, eq=False)
class Timeline:
    """Equal steps that run from the start of the history to the end of the horizon.

    Attributes:
        edges: The edges of all the steps.
        past: The number of steps before now.
        step, dt: The width of a step, and of one of the forecast's bins.
        cuts: The edges of the forecast's bins, in steps from now.
        holidays: The listed days, past and future.
    """

    edges: FloatArray
    past: int
    step: float
    dt: float
    cuts: IntArray
    timezone: tzinfo | None
    holidays: dict[date, str]

    @property
    def now(self) -> float:
        """The time from which the forecast is made."""
        return float(self.edges[self.past])

    @property
    def span(self) -> float:
        """The length of the history."""
        return self.past * self.step

    @cached_property
    def middles(self) -> FloatArray:
        """The middle of each step."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @cached_property
    def clock(self) -> FloatArray:
        """The local clock's reading at the middle of each step."""
        return calendar.to_local(self.middles, self.timezone)

    @cached_property
    def day(self) -> IntArray:
        """The local day of each step, counted from the first."""
        return (self.clock // DAY - self.clock[0] // DAY).astype(np.int64)

    @cached_property
    def dates(self) -> NDArray[np.datetime64]:
        """The date of each of those days."""
        return calendar.local_date(self.middles[0], self.timezone) + np.arange(self.day[-1] + 1)

    @cached_property
    def on_holiday(self) -> BoolArray:
        """Whether each step is on a listed day."""
        return among(self.dates, self.holidays)[self.day]

    @cached_property
    def origins(self) -> IntArray:
        """Earlier steps from which the forecast is tried, to measure its errors.

        They are evenly spaced over the latest part of the history, at every time of day.
        """
        reach = max(_REACH, 200 * self.dt, 10 * self.cuts[-1] * self.step) / self.step
        first = int(max(self.past - reach, self.past // 8, 1))
        unit = int(self.cuts[1]) if self.dt <= HOUR else max(int(HOUR // self.step), 1)
        stride = math.ceil((self.past - first) / unit / _MOST_ORIGINS)
        while math.gcd(stride, 2 * 3 * 5 * 7) > 1:
            stride += 1
        return np.arange(self.past - self.cuts[1], first - 1, -stride * unit)[::-1]

    @cached_property
    def leads(self) -> IntArray:
        """The bins ahead at which those errors are measured: the first few, then ever fewer."""
        bins = self.cuts.size - 1
        count = min(math.ceil(math.log(bins, _LEAD_RATIO)) + 2, 16)
        return np.unique(np.rint(np.geomspace(1, bins, count))).astype(np.int64) - 1

    def step_of(self, t: FloatArray) -> IntArray:
        """Return the step that holds each time; the first for any before it."""
        if self.step % DAY == 0:
            return np.maximum(np.searchsorted(self.edges, t, "right") - 1, 0)
        return np.maximum(np.floor((t - self.now) / self.step) + self.past, 0).astype(np.int64)

    def trace(self, counts: FloatArray) -> Trace:
        """Return a trace of counts in the first so many steps."""
        return Trace.from_counts(counts, self.step, start=self.edges[0], timezone=self.timezone)

    def later_totals(self, values: FloatArray) -> FloatArray:
        """Add up past values in the bins at `leads` from `origins`; NaN unless all are known."""
        totals = np.r_[0, np.nan_to_num(values).cumsum(), np.nan]
        gaps = np.r_[0, np.isnan(values).cumsum(), -1]
        first, last = (
            np.minimum(self.origins[:, None] + self.cuts[self.leads + k], self.past + 1)
            for k in (0, 1)
        )
        return np.where(gaps[first] == gaps[last], totals[last] - totals[first], np.nan)
