"""Daily totals of a trace, and its special days: listed holidays, and days found unusual."""

from collections.abc import Iterable, Mapping
from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from spectra.core import calendar
from spectra.core.calendar import DAY, HOUR
from spectra.core.types import BoolArray, FloatArray
from spectra.signals import Trace

Holidays: TypeAlias = str | date | np.datetime64 | Iterable[str | date | np.datetime64] | None
"""Dates, and codes of countries such as ``"US"`` or ``"GB-SCT"``. A mapping gives dates names."""

_COMPLETE = 0.9
"""The share of its usual arrivals that a day's observed bins must cover for it to have a total."""

_HALF_WINDOW = 14
"""The days on each side that set the level against which a day is judged."""

_SIGNIFICANT, _MATERIAL = 4.0, 0.2
"""An unusual day is this many standard deviations from its expected total, and this share."""

_NEW_LEVEL = 3
"""So many unusual days in a row at the end of a trace may be a new level, and are kept."""

_MAD = 0.6745
"""The median of the absolute value of a standard normal variable."""

_MOST_NAMED = 5


class DailyTotals(NamedTuple):
    """The arrivals on each of a run of local dates; NaN where too much of a day is unknown."""

    dates: NDArray[np.datetime64]
    totals: FloatArray

    @staticmethod
    def of(trace: Trace, seen: BoolArray) -> "DailyTotals":
        """Add up the observed bins of each day. A day with a small gap is scaled up for it."""
        clock = calendar.to_local(middles(trace), trace.timezone)
        day, hour = (clock // DAY).astype(np.int64), (clock % DAY // HOUR).astype(np.int64)
        counts, first = trace.counts * seen, day[0]
        shape = np.bincount(hour, counts) / np.maximum(np.bincount(hour, seen), 1)
        covered = np.bincount(day - first, seen * shape[hour]).astype(float)
        share = covered / np.maximum(by_weekday(covered), 1e-300)
        totals = np.bincount(day - first, counts) / np.where(share >= _COMPLETE, share, np.nan)
        return DailyTotals((first + np.arange(totals.size)).astype("datetime64[D]"), totals)

    def without(self, days: Iterable[date]) -> "DailyTotals":
        """Return the totals with those of some days unknown."""
        return DailyTotals(self.dates, np.where(among(self.dates, days), np.nan, self.totals))


def middles(trace: Trace) -> FloatArray:
    """Return the middle of each bin."""
    return (trace.edges[:-1] + trace.edges[1:]) / 2


def among(dates: NDArray[np.datetime64], days: Iterable[date]) -> BoolArray:
    """Say which of ``dates`` are among ``days``."""
    return np.isin(dates, np.array(list(days), dtype="datetime64[D]"))


def by_weekday(values: FloatArray) -> FloatArray:
    """Return for each of a run of days the median of the known values on its weekday."""
    weeks = np.pad(values, (0, -values.size % 7), constant_values=np.nan).reshape(-1, 7)
    return np.resize(_known_median(weeks.T), values.size)


def listed_days(
    holidays: Holidays, start: float, stop: float, timezone: tzinfo | None
) -> dict[date, str]:
    """Return the names of the holidays from ``start`` to ``stop``, by date."""
    if holidays is None:
        return {}
    single = isinstance(holidays, str) or not isinstance(holidays, Iterable)
    first, last = calendar.local_date([start, stop], timezone).tolist()
    named: dict[date, str] = {}
    for item in [holidays] if single else holidays:  # type: ignore[union-attr]
        if timezone is None:
            raise ValueError(f"holidays holds {item!r}, but the times are not on the calendar")
        if isinstance(item, str) and item[:1].isalpha():
            named |= calendar.public_holidays(item, first, last)
        elif first <= (day := _as_date(item)) <= last:
            named.setdefault(day, holidays[item] if isinstance(holidays, Mapping) else "listed")
    return named


def unusual_days(days: DailyTotals) -> dict[date, str]:
    """Return the days whose totals are far from those of their weekday and season, with why.

    The expected totals and their scatter are both medians, so that unusual days do not hide each
    other. A weekday must have been seen three times for any of its days to be judged.
    """
    totals = days.totals
    weekday = np.arange(totals.size) % 7
    judged = ~np.isnan(totals) & (np.bincount(weekday, ~np.isnan(totals))[weekday] >= 3)
    expected = _expected_totals(totals)
    deviance = 2 * scipy.special.kl_div(totals, np.maximum(expected, 0.5))
    errors = np.sign(totals - expected) * np.sqrt(np.abs(deviance))  # variance 1 if Poisson
    far = judged & (np.abs(errors) > _SIGNIFICANT * _scatter(errors, expected))
    far &= np.abs(totals - expected) > _MATERIAL * expected
    latest = np.flatnonzero(judged & (expected > 0))[::-1]
    run = latest[np.cumprod(far[latest] & (errors[latest] * errors[latest[:1]] > 0)) > 0]
    if run.size >= _NEW_LEVEL:
        far[run] = False
    return {
        days.dates[k].item(): f"{totals[k]:,.0f} arrivals where {expected[k]:,.0f} are usual"
        for k in np.flatnonzero(far)
    }


def name_days(days: dict[date, str], timezone: tzinfo | None) -> str:
    """List the latest few days with their reasons, for a sentence."""

    def name(day: date) -> str:
        midnight = datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp()
        dated = calendar.describe_time(midnight, UTC, resolution=DAY)
        return f"{dated if timezone else f'day {midnight // DAY + 1:.0f}'} ({days[day]})"

    earlier = f"; and {len(days) - _MOST_NAMED:,} earlier" if len(days) > _MOST_NAMED else ""
    return "; ".join(map(name, sorted(days)[-_MOST_NAMED:])) + earlier


def _as_date(item: object) -> date:
    try:
        return date.fromisoformat(str(item)[:10])
    except ValueError:
        raise ValueError(
            f"holidays holds {item!r}; give dates as in '2024-12-25', or a country as in 'US'"
        ) from None


def _expected_totals(totals: FloatArray) -> FloatArray:
    """Median polish into a factor for each weekday and a slowly moving level."""
    level = np.ones(totals.size)
    for _ in range(2):
        factors = by_weekday(totals / np.where(level > 0, level, np.nan))
        adjusted = np.pad(totals / np.where(factors > 0, factors, np.nan), _HALF_WINDOW, "reflect")
        windows = np.lib.stride_tricks.sliding_window_view(adjusted, 2 * _HALF_WINDOW + 1)
        level = _known_median(windows)
    return np.where(factors == 0, 0, factors * level)


def _scatter(errors: FloatArray, expected: FloatArray) -> FloatArray:
    """The standard deviation of each error: that of batches or of a varying rate, if more.

    It comes from differences a week apart, which the fitted medians do not shrink.
    """
    steps = np.abs(errors[7:] - errors[:-7]) / (np.sqrt(2) * _MAD)
    busy = (expected[7:] >= 1) & ~np.isnan(steps)
    if not busy.any():
        return np.full(errors.size, np.inf)
    relative = np.median(steps[busy] / np.sqrt(expected[7:][busy]))
    doubt = 1 + 4 / busy.sum()  # widens the limit as Student's t does
    return doubt * np.maximum(relative * np.sqrt(expected), max(np.median(steps[busy]), 1))


def _known_median(rows: FloatArray) -> FloatArray:
    """The median of the known values in each row, and NaN for a row with none."""
    known, ordered = np.sum(~np.isnan(rows), axis=1, keepdims=True), np.sort(rows, axis=1)
    return np.take_along_axis(ordered, np.c_[(known - 1) // 2, known // 2], axis=1).mean(axis=1)
