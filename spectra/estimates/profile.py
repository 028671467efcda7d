"""The repeating pattern of an arrival rate, such as its typical week."""

import math
from collections.abc import Iterable, Mapping
from datetime import date, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.threads import serial_blas
from spectra.core.types import BoolArray, Duration, FloatArray, Instant, Times
from spectra.core.units import DAY, WEEK, as_duration, as_instant, as_times
from spectra.estimates.days import (
    DailyTotals,
    Holidays,
    among,
    listed_days,
    middles,
    name_days,
    unusual_days,
)
from spectra.estimates.harmonics import choose_harmonics
from spectra.estimates.inputs import observed_counts
from spectra.estimates.regression import design
from spectra.estimates.trend import Trend, find_trend
from spectra.signals import Piecewise, Trace
from spectra.signals.bins import check_bins

_STEPS = 10_080
"""Steps in the table of one cycle: a minute each, for a week."""


class Profile(checks.Immutable):
    """A periodic rate in local time: the exponential of a Fourier series, so never negative.

    It is zero at times of the cycle that were never observed, such as the nights that a call
    centre's export leaves out. Call it with times to get the rate. Its level is the average of
    the ordinary days; `at` moves it along the trend.

    Attributes:
        period: The length of the whole pattern.
        periods: The period of each harmonic that the data supported, longest first.
        timezone: The zone whose clock the pattern follows, or None for plain times.
        trend: The rise or fall of the level, or None if the data show none.
        special_days: The dates left out of the fit, each with its name or what was unusual.

    Examples:
        >>> counts = np.where(np.arange(28) == 9, 15, 200)
        >>> trace = spectra.Trace.from_counts(counts, "1d", start="2024-03-04")
        >>> spectra.fit_profile(trace).special_days
        {datetime.date(2024, 3, 13): '15 arrivals where 200 are usual'}
    """

    def __init__(
        self,
        cycle: Piecewise,
        periods: FloatArray,
        timezone: tzinfo | None,
        origin: float,
        trend: Trend | None = None,
        special_days: Mapping[date, str] | None = None,
    ) -> None:
        self.period = float(cycle.edges[-1])
        self.periods = checks.read_only(periods)
        self.timezone, self.trend, self.special_days = timezone, trend, dict(special_days or {})
        self._cycle, self._origin = cycle, origin

    def __repr__(self) -> str:
        trend = f", trend {self.trend.weekly_change:+.1%} a week" if self.trend else ""
        days = f", special days: {len(self.special_days)}" if self.special_days else ""
        return f"<Profile: period {self.period:g}, {self.periods.size} harmonics{trend}{days}>"

    @property
    def notes(self) -> tuple[str, ...]:
        """A sentence on the trend and one on the special days, if there are any."""
        notes = [self.trend.describe()] if self.trend else []
        if self.special_days:
            named = name_days(self.special_days, self.timezone)
            notes.append(f"Holidays and unusual days were left out of the pattern: {named}.")
        return tuple(notes)

    def at(self, t: Instant) -> "Profile":
        """Return the same pattern at the level that the trend gives for one time.

        Args:
            t: A time within the fitted trace, or after it.

        Returns:
            A profile with no trend of its own.

        Examples:
            >>> growing = spectra.Trace.from_counts(np.geomspace(100, 200, 56), "1d")
            >>> spectra.fit_profile(growing).at("8w").typical_week("1d").counts[:2].round(-1)
            array([200., 200.])
        """
        if self.trend is None:
            return self
        level = self.trend(as_instant("t", t, self.timezone))
        cycle = Piecewise(self._cycle.edges, level * self._cycle.values, periodic=True)
        return Profile(cycle, self.periods, self.timezone, self._origin, None, self.special_days)

    def is_special(self, t: Times) -> BoolArray:
        """Say which times fall on one of the `special_days`."""
        dates = calendar.local_date(as_times("t", t, self.timezone), self.timezone)
        return among(dates, self.special_days)

    def __call__(self, t: Times) -> FloatArray:
        """Return the rate at each time, in arrivals per unit of time, with the shape of ``t``."""
        return self._cycle(_clock(as_times("t", t, self.timezone), self.timezone))

    def trace(self, dt: Duration, *, start: Instant, stop: Instant) -> Trace:
        """Return the average rate in each bin of a span, past or future.

        Args:
            dt: The width of a bin.
            start: The first edge.
            stop: A time that the last bin reaches.

        Returns:
            A trace in the profile's time zone.
        """
        zone, dt = self.timezone, as_duration("dt", dt)
        first, last = as_instant("start", start, zone), as_instant("stop", stop, zone)
        if last <= first:
            raise ValueError(f"stop={stop} must be later than start={start}")
        check_bins(last - first, dt)
        edges = calendar.bin_edges(first, last, dt, zone)
        local = _clock((edges[:-1] + edges[1:]) / 2, zone) % self.period
        counts = self._cycle.integral(local - dt / 2, local + dt / 2)
        counts[counts < 1e-13 * self._cycle.average * self.period] = 0  # rounding in the integral
        return Trace.from_counts(counts, dt, start=first, timezone=zone)

    def typical_week(self, dt: Duration) -> Trace:
        """Return seven days from a Monday's midnight, dated to the start of the fitted trace.

        Args:
            dt: The width of a bin.

        Returns:
            A trace of the first such week in which the clocks do not change.
        """
        monday = calendar.floor_time(self._origin, WEEK, self.timezone)
        while calendar.clock_changes(monday - DAY, monday + WEEK + DAY, self.timezone).size:
            monday = float(calendar.advance(monday, WEEK, 1, self.timezone))
        return self.trace(dt, start=monday, stop=monday + WEEK)


@serial_blas
def fit_profile(
    trace: Trace,
    *,
    periods: Iterable[Duration] | None = None,
    observed: ArrayLike | None = None,
    holidays: Holidays = None,
) -> Profile:
    """Fit ``rate = exp(Fourier series)`` to a trace's counts by Poisson likelihood.

    The number of harmonics of each period is chosen from the data, allowing for overdispersion.
    A trace with a time zone is fitted in local time, so the pattern follows daylight saving.

    Unusual days are left out, given three weeks of data. A day is unusual if its total is four
    standard deviations and 20% from what its weekday and season suggest. A trend is sought in the
    other days, given two weeks.

    Args:
        trace: The measured arrivals.
        periods: The cycles to fit together; each must divide the longest. By default they are a
            day and a week, in seconds, as far as the trace covers them.
        observed: False for each bin whose count is not known. Those bins are left out.
        holidays: Days to leave out: dates, or codes of countries such as ``"US"`` or ``"GB-SCT"``.

    Returns:
        The periodic rate, with the trend and the special days.

    Examples:
        >>> counts = np.tile(np.repeat([10, 40], 12), 14)
        >>> profile = spectra.fit_profile(spectra.Trace.from_counts(counts, "1h"))
        >>> profile.typical_week("12h").counts[:2].round(-1).tolist()
        [120.0, 480.0]
    """
    counts, seen = observed_counts(trace, observed)
    if not counts.any():
        raise ValueError("the trace has no arrivals in its observed bins, so it has no profile")
    lengths = _default_periods(trace) if periods is None else _given_periods(periods, trace)
    zone, times = trace.timezone, middles(trace)
    special, trend = listed_days(holidays, times[0], times[-1], zone), None
    if special and trace.dt > DAY:
        raise ValueError("holidays cannot be left out of bins that are wider than a day")
    if trace.dt <= DAY and (zone or set(lengths) <= {DAY, WEEK}):
        days = DailyTotals.of(trace, seen)
        special = unusual_days(days.without(special)) | special
        trend = find_trend(days.without(special), zone)
    seen = seen & ~among(calendar.local_date(times, zone), special)
    if not (counts := counts[seen]).any():
        raise ValueError("every arrival is on a holiday, so there is no ordinary day to fit")
    if trend:
        steady = counts / trend(times[seen])
        counts = steady * counts.sum() / steady.sum()
    cycle, harmonics = _fit_cycle(_clock(times[seen], zone), counts, trace.dt, lengths)
    return Profile(cycle, harmonics, zone, trace.start, trend, dict(sorted(special.items())))


def _fit_cycle(
    clock: FloatArray, counts: FloatArray, dt: float, lengths: list[float]
) -> tuple[Piecewise, FloatArray]:
    """One cycle of the rate, and the periods of its harmonics."""
    if not lengths:
        return Piecewise([0, DAY], [counts.mean() / dt], periodic=True), np.empty(0)
    harmonics, coefficients = choose_harmonics(clock, counts, dt, lengths)
    edges = np.linspace(0, lengths[-1], _STEPS + 1)
    exponent = design((edges[:-1] + edges[1:]) / 2, harmonics) @ coefficients
    rates = np.exp(np.where(_ever_seen(clock, dt, lengths[-1]), exponent, -np.inf))
    return Piecewise(edges, rates, periodic=True), np.sort(harmonics)[::-1]


def _default_periods(trace: Trace) -> list[float]:
    """A log of whole days starts with its first arrival, so it spans a little less than they do."""
    span = trace.stop - trace.start
    covered = {DAY: span >= DAY, WEEK: span > WEEK - DAY / 2}
    return [period for period in covered if covered[period] and period > 2 * trace.dt]


def _given_periods(periods: Iterable[Duration], trace: Trace) -> list[float]:
    if isinstance(periods, str) or not isinstance(periods, Iterable):
        raise ValueError(f"periods={periods!r} must be a list, such as [{periods!r}]")
    lengths = sorted({as_duration("periods", period) for period in periods})
    for length in lengths:
        if not 2 * trace.dt < length <= (trace.stop - trace.start) * (1 + 1e-9):
            raise ValueError(
                f"periods holds {length:g}, but a period must be over two bins ({2 * trace.dt:g}) "
                f"and within the trace's span ({trace.stop - trace.start:g})"
            )
        if not math.isclose(lengths[-1] / length, round(lengths[-1] / length)):
            raise ValueError(f"periods holds {length:g}, which must divide {lengths[-1]:g}")
    return lengths


def _ever_seen(clock: FloatArray, dt: float, period: float) -> BoolArray:
    """Which steps of the cycle some observed bin overlaps."""
    step = period / _STEPS
    starts = (clock - dt / 2) % period / step
    first = np.floor(starts + 1e-3).astype(int)
    last = np.maximum(np.ceil(starts + dt / step - 1e-3).astype(int), first + 1)
    opened = np.bincount(first, minlength=2 * _STEPS) - np.bincount(last, minlength=2 * _STEPS)
    return opened.cumsum().reshape(2, _STEPS).sum(axis=0) > 0


def _clock(t: FloatArray, timezone: tzinfo | None) -> FloatArray:
    """The local clock's seconds since a Monday's midnight. Plain times stay as they are."""
    return calendar.to_local(t, timezone) - (calendar.MONDAY if timezone else 0)
