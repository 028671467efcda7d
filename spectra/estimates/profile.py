"""The repeating pattern of an arrival rate, such as its typical week."""

import math
from collections.abc import Iterable
from datetime import tzinfo

import numpy as np
from numpy.typing import ArrayLike

from spectra.core import calendar, checks
from spectra.core.types import BoolArray, Duration, FloatArray, Instant, Times
from spectra.core.units import DAY, WEEK, as_duration, as_instant, as_times
from spectra.estimates.harmonics import choose_harmonics
from spectra.estimates.inputs import observed_counts
from spectra.estimates.regression import design
from spectra.signals import Piecewise, Trace
from spectra.signals.trace import check_bins

_STEPS = 10_080
"""Steps in the table of one cycle: a minute each, for a week."""


class Profile(checks.Immutable):
    """A periodic rate in local time: the exponential of a Fourier series, so never negative.

    It is zero at times of the cycle that were never observed, such as the nights that a call
    centre's export leaves out. Call it with times to get the rate.

    Attributes:
        period: The length of the whole pattern.
        periods: The period of each harmonic that the data supported, longest first.
        timezone: The zone whose clock the pattern follows, or None for plain times.
    """

    def __init__(
        self, cycle: Piecewise, periods: FloatArray, timezone: tzinfo | None, origin: float
    ) -> None:
        self.period = float(cycle.edges[-1])
        self.periods = checks.read_only(periods)
        self.timezone = timezone
        self._cycle, self._origin = cycle, origin

    def __repr__(self) -> str:
        return f"<Profile: period {self.period:g}, {self.periods.size} harmonics>"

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


def fit_profile(
    trace: Trace,
    *,
    periods: Iterable[Duration] | None = None,
    observed: ArrayLike | None = None,
) -> Profile:
    """Fit ``rate = exp(Fourier series)`` to a trace's counts by Poisson likelihood.

    The number of harmonics of each period is chosen from the data, allowing for overdispersion.
    A trace with a time zone is fitted in local time, so the pattern follows daylight saving.

    Args:
        trace: The measured arrivals.
        periods: The cycles to fit together; each must divide the longest. By default they are a
            day and a week, in seconds, as far as the trace covers them.
        observed: False for each bin whose count is not known. Those bins are left out.

    Returns:
        The periodic rate.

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
    if not lengths:
        level = counts.sum() / (seen.sum() * trace.dt)
        cycle = Piecewise([0, DAY], [level], periodic=True)
        return Profile(cycle, np.empty(0), trace.timezone, trace.start)

    middles = _clock(trace.edges[:-1][seen] + trace.dt / 2, trace.timezone)
    harmonics, coefficients = choose_harmonics(middles, counts[seen], trace.dt, lengths)
    edges = np.linspace(0, lengths[-1], _STEPS + 1)
    exponent = design((edges[:-1] + edges[1:]) / 2, harmonics) @ coefficients
    rates = np.exp(np.where(_ever_seen(middles, trace.dt, lengths[-1]), exponent, -np.inf))
    cycle = Piecewise(edges, rates, periodic=True)
    return Profile(cycle, np.sort(harmonics)[::-1], trace.timezone, trace.start)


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


def _ever_seen(middles: FloatArray, dt: float, period: float) -> BoolArray:
    """Which steps of the cycle some observed bin overlaps."""
    step = period / _STEPS
    starts = (middles - dt / 2) % period / step
    first = np.floor(starts + 1e-3).astype(int)
    last = np.maximum(np.ceil(starts + dt / step - 1e-3).astype(int), first + 1)
    opened = np.bincount(first, minlength=2 * _STEPS) - np.bincount(last, minlength=2 * _STEPS)
    return opened.cumsum().reshape(2, _STEPS).sum(axis=0) > 0


def _clock(t: FloatArray, timezone: tzinfo | None) -> FloatArray:
    """The local clock's seconds since a Monday's midnight. Plain times stay as they are."""
    return calendar.to_local(t, timezone) - (calendar.MONDAY if timezone else 0)
