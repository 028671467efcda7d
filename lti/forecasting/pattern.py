"""The weekly pattern of arrivals: a daily profile, refined as far as the data bear out.

Each refinement is a factor, shrunk toward one. A day's factors come from the other days alone, so
the pattern's errors in the past are as large as they will be in the future.
"""

import itertools
from typing import NamedTuple

import numpy as np
import scipy

from lti.forecasting.shrinkage import average_models, circular_smoother
from lti.forecasting.timeline import Timeline
from spectra.core.calendar import DAY, HOUR, WEEK
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.estimates import Profile, Trend, fit_profile

_SLOT = HOUR / 4
"""The finest part of a day that has a factor of its own."""

_PRIOR_COUNTS, _PRIOR_DAYS = (1, 8, 64), (0, 1, 4)
"""The strengths of shrinkage that are tried: in arrivals, and in days."""

_MEMORIES = (np.inf, 14)
"""The time constants that are tried, in days, for forgetting."""

_MOST_DAYS = 371
"""The latest days from which factors are estimated."""

_GROWTH_WEEKS = 8
"""The past over which trial forecasts assume the latest growth."""

_SHAPE_WIDTHS = (0, HOUR, 3 * HOUR)


class Pattern(NamedTuple):
    """The arrivals expected in each step, past and future, before the recent level is applied.

    Attributes:
        weekday: For each day, its place in the week; for a holiday, that of the day it is like.
        kind: For each of those places, a number that days with a like shape share.
        profile: The daily profile, with the trend and the special days.
        holiday_factor: The arrivals on a listed day over those usual; None if none has been seen.
    """

    expected: FloatArray
    weekday: IntArray
    kind: IntArray
    profile: Profile
    holiday_factor: float | None


def fit_pattern(timeline: Timeline, counts: FloatArray, observed: BoolArray) -> Pattern:
    """Fit the pattern to the counts in the observed steps."""
    past, step, day = timeline.past, timeline.step, timeline.day
    daily = timeline.span >= 2 * DAY and step < DAY / 2
    profile = fit_profile(
        timeline.trace(counts),
        periods=[DAY] if daily else [],
        observed=observed,
        holidays=timeline.holidays,
    )
    base = profile.trace(step, start=timeline.edges[0], stop=timeline.edges[-1]).counts
    smooth, rigid = _trend_curves(timeline, profile.trend)
    weekday = np.arange(day[-1] + 1) % 7
    if timeline.span < 2 * DAY or step > DAY:
        return Pattern(base * rigid, weekday, np.zeros(7, np.int64), profile, None)

    slots = int(DAY // max(step, _SLOT))
    slot = (timeline.clock % DAY * slots // DAY).astype(np.int64)

    def by_day_and_slot(values: FloatArray, keep: BoolArray) -> FloatArray:
        cells = (day * slots + slot)[:past]
        totals = np.bincount(cells, values[:past] * keep, (day[-1] + 1) * slots)
        return totals.astype(float).reshape(-1, slots)

    ordinary = observed & ~profile.is_special(timeline.middles[:past])
    came, usual = by_day_and_slot(counts, ordinary), by_day_and_slot(base * smooth, ordinary)
    kind = _kinds_of_day(came, usual, weekday)
    factors = np.ones(came.shape)
    for group, widths in (
        (0 * weekday, _SHAPE_WIDTHS[:2]),
        (kind[weekday], _SHAPE_WIDTHS),
        (weekday, (np.inf,)),
        (weekday, _SHAPE_WIDTHS),
    ):
        factors = _refine(factors, came, usual, group, widths)

    seen, ratio = observed & timeline.on_holiday[:past], None
    if (usual := by_day_and_slot(base * smooth, seen)).any():
        came, listed = by_day_and_slot(counts, seen), np.unique(day[timeline.on_holiday])
        ratio = float(came.sum() / np.sum(usual * factors))
        like, scale = _holiday_model(came, usual, factors, day[past])
        factors[listed], weekday[listed] = scale * factors[like], like % 7
    return Pattern(base * rigid * factors[day, slot], weekday, kind, profile, ratio)


def _trend_curves(line: Timeline, trend: Trend | None) -> tuple[FloatArray, FloatArray]:
    """The smoothed level in each step, and one that has only the latest growth in its past.

    The smoothed level draws on later days, so trial forecasts that used it would look too good.
    """
    if trend is None:
        return np.ones(1), np.ones(1)
    smooth, weeks = trend(line.middles), (line.middles - trend.time[-1]) / WEEK
    rigid = trend.level[-1] * (1 + trend.weekly_change) ** np.clip(weeks, -_GROWTH_WEEKS, 0)
    return smooth, np.where(weeks < 0, rigid, smooth)


def _refine(
    factors: FloatArray,
    came: FloatArray,
    usual: FloatArray,
    group: IntArray,
    widths: tuple[float, ...],
) -> FloatArray:
    """Correct each day's factors by what came on the other days of its group, at like times."""
    known = np.flatnonzero(usual.any(axis=1))[-_MOST_DAYS:]
    days = np.arange(len(came))
    apart = np.abs(np.minimum(days, known[-1])[:, None] - known)
    peers = (group[:, None] == group[known]) & (days[:, None] != known)
    one_day = factors * usual[known].mean(axis=0)
    candidates = [factors]
    for memory in _MEMORIES:
        weights = peers * np.exp(-apart / memory)
        actual, expected = weights @ came[known], factors * (weights @ usual[known])
        for width in widths:
            a, e, d = np.stack([actual, expected, one_day]) @ circular_smoother(
                came.shape[1], width
            )
            for count, strength in itertools.product(_PRIOR_COUNTS, _PRIOR_DAYS):
                prior = count + strength * d
                candidates.append(factors * (a + prior) / (e + prior))
    stack, seen = np.array(candidates), usual > 0
    deviances = _deviance(came[seen], stack[:, seen] * usual[seen]).sum(axis=1)
    dispersion = max(deviances.min() / seen.sum(), 1)
    return average_models(stack, deviances / (2 * dispersion))


def _kinds_of_day(came: FloatArray, usual: FloatArray, weekday: IntArray) -> IntArray:
    """Number the weekdays, merging the two whose shapes are most alike, while they are alike.

    The closest pairs show what noise alone costs a merger, in deviance. One may cost thrice that.
    """

    def deviance(days: BoolArray) -> float:
        shape = came[days].sum(axis=0) / np.maximum(usual[days].sum(axis=0), 1e-300)
        means = usual[days] * shape
        means *= (came[days].sum(axis=1) / np.maximum(means.sum(axis=1), 1e-300))[:, None]
        return float(_deviance(came[days], means).sum())

    came, usual = (
        np.array([table[weekday == d].sum(axis=0) for d in range(7)]) for table in (came, usual)
    )
    kind, slots = np.arange(7), int(np.count_nonzero(came.sum(axis=0)))
    noise = 0.0
    while np.unique(kind).size > 1:
        own = {k: deviance(kind == k) for k in np.unique(kind)}
        costs = {
            (j, k): deviance((kind == j) | (kind == k)) - own[j] - own[k]
            for j, k in itertools.combinations(own, 2)
        }
        j, k = min(costs, key=costs.__getitem__)
        noise = noise or max(float(np.quantile(list(costs.values()), 0.2)), slots)
        if costs[j, k] > 3 * noise:
            break
        kind[kind == k] = j
    return np.unique(kind, return_inverse=True)[1]


def _holiday_model(
    came: FloatArray, usual: FloatArray, factors: FloatArray, today: int
) -> tuple[int, float]:
    """The recent day whose shape fits the past holidays best, and its multiple that does."""
    days = np.arange(max(today - 7, 0), today)
    means = factors[days] * usual.sum(axis=0)
    scales = (came.sum() + 0.5) / (means.sum(axis=1) + 0.5)
    best = np.argmin(_deviance(came.sum(axis=0), scales[:, None] * means).sum(axis=1))
    return int(days[best]), float(scales[best])


def _deviance(counts: FloatArray, means: FloatArray) -> FloatArray:
    """Twice the log-likelihood that each Poisson count loses beside a perfect fit."""
    perfect = scipy.special.xlogy(counts, counts) - counts
    return 2 * (perfect + means - counts * np.log(means + 1e-300))
