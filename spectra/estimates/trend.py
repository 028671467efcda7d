"""The slow rise or fall of an arrival rate, and its damped continuation."""

import math
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np
import scipy

from spectra.core import calendar
from spectra.core.calendar import DAY, WEEK
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.estimates.days import DailyTotals

_FEWEST_DAYS, _RECENT_DAYS = 14, 56

_FALSE_ALARM = 0.002
"""The probability that steady arrivals show a trend in one test."""

_MATERIAL = 0.05
"""The least change, over the days tested, that counts as a trend."""

_SMOOTHING = 14
"""The standard deviation, in days, of the kernel that smooths the past level."""

_DAMPING = 4 * WEEK
"""The time constant with which growth dies away after the end of the data."""


@dataclass(frozen=True, eq=False, repr=False)
class Trend:
    """The level of arrivals over time, as a multiple of their average. Call it with times.

    After the end of the data, growth dies away with a time constant of four weeks.

    Attributes:
        weekly_change: The latest relative change in a week; 0.05 is a rise of 5%.
        time: The noon of each day of the data.
        level: The smoothed level on each of those days.
        timezone: The zone in which dates are read, or None for plain times.

    Examples:
        >>> counts = 1000 * 1.05 ** (np.arange(56) / 7)
        >>> trend = spectra.fit_profile(spectra.Trace.from_counts(counts, "1d")).trend
        >>> round(trend.weekly_change, 3)
        0.05

    References:
        Gardner and McKenzie (1985), "Forecasting trends in time series".
    """

    weekly_change: float
    time: FloatArray
    level: FloatArray
    timezone: tzinfo | None

    def __call__(self, t: Times) -> FloatArray:
        """Return the level at each time, with the shape of ``t``."""
        t = as_times("t", t, self.timezone)
        ahead = -_DAMPING * np.expm1(-np.maximum(t - self.time[-1], 0) / _DAMPING)
        return np.interp(t, self.time, self.level) * (1 + self.weekly_change) ** (ahead / WEEK)

    def __repr__(self) -> str:
        return f"<Trend: {self.weekly_change:+.1%} a week, now {self.level[-1]:.3g} × the average>"

    def describe(self) -> str:
        """Return the trend in a sentence."""
        change, gap = self.weekly_change, self.level[-1] - 1
        return (
            f"Arrivals have a trend: they are {'rising' if change > 0 else 'falling'} by "
            f"{abs(change):.1%} a week, and end {abs(gap):.0%} "
            f"{'above' if gap > 0 else 'below'} their average."
        )


def find_trend(days: DailyTotals, timezone: tzinfo | None) -> Trend | None:
    """Return the trend of the totals, or None if they show none.

    The last eight weeks are tested first, then spans twice as long. Growth found in a longer span
    is carried on only as far as the last eight weeks bear it out.
    """
    totals, span = days.totals, _RECENT_DAYS
    slope, _, significant = recent = _log_slope(totals[-span:])
    while not significant and span < totals.size:
        span *= 2
        slope, _, significant = _log_slope(totals[-span:])
    if not significant:
        return None
    slope = float(np.clip(slope, recent[0] - recent[1], recent[0] + recent[1]))
    noons = calendar.from_local(DAY * (days.dates.astype(np.int64) + 0.5), timezone)
    return Trend(math.expm1(7 * slope), noons, _smooth_level(totals, slope), timezone)


def _log_slope(totals: FloatArray) -> tuple[float, float, bool]:
    """Growth in a day by Poisson regression, its standard error, and whether it is significant.

    Each weekday has its own level. The error allows for overdispersion, and for residuals that
    persist from one day to the next.
    """
    day = np.flatnonzero(~np.isnan(totals))
    day = day[np.bincount(day % 7, totals[day])[day % 7] > 0]
    freedom = day.size - np.unique(day % 7).size - 1
    if totals.size < _FEWEST_DAYS or freedom < 4:
        return 0.0, math.inf, False
    counts, weekday, slope = totals[day], day % 7, 0.0

    def weekday_sums(values: FloatArray) -> FloatArray:
        return np.bincount(weekday, values)[weekday].astype(float)

    for _ in range(30):
        curve = np.exp(slope * (day - day.mean()))
        means = curve * weekday_sums(counts) / weekday_sums(curve)
        centred = day - weekday_sums(means * day) / weekday_sums(means)
        information = float(means @ centred**2) + 1e-9
        step = float(np.clip((counts - means) @ centred / information * totals.size, -1, 1))
        slope += step / totals.size
        if abs(step) < 1e-6:
            break
    residuals = (counts - means) / np.sqrt(means)
    squares = float(residuals @ residuals) + 1e-9
    # Fitting a line biases the correlation of what is left downwards, by about 4 / n.
    rho = float(np.clip(residuals[1:] @ residuals[:-1] / squares + 4 / day.size, 0, 0.9))
    error = math.sqrt(max(squares / freedom * (1 + rho) / (1 - rho), 1) / information)
    limit = scipy.special.stdtrit(freedom, 1 - _FALSE_ALARM / 2) * error
    return slope, error, bool(abs(slope) > max(limit, _MATERIAL / totals.size))


def _smooth_level(totals: FloatArray, slope: float) -> FloatArray:
    """The local ratio of the totals to their weekday's mean, with an average of one.

    Neighbours are first carried along the slope, so that the ends do not lag behind the trend.
    """
    known, weekday = ~np.isnan(totals), np.arange(totals.size) % 7
    counts, level = np.nan_to_num(totals), np.ones(totals.size)
    lags = np.arange(-3 * _SMOOTHING, 3 * _SMOOTHING + 1)
    kernel = np.exp(-((lags / _SMOOTHING) ** 2) / 2)
    for _ in range(2):
        means = np.bincount(weekday, counts) / np.bincount(weekday, known * level + 1e-12)
        came = np.convolve(counts, kernel)
        usual = np.convolve(known * means[weekday], kernel * np.exp(-slope * lags))
        level = ((came + 0.5) / (usual + 0.5))[lags[-1] : -lags[-1]]
    return level / level[known].mean()
