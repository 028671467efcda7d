"""Service laws by weekday and hour of arrival, each shrunk toward broader ones.

They are life tables, that is, Kaplan-Meier estimates on a grid, so open stays count as censored.
The pooled hazard is refined in stages: by the time of day of leaving, and by the hour, the kind of
day and the weekday of arrival. The days are dealt into folds. Laws fitted without a fold choose
the shrinkage by how well they predict it, and serve its customers in the trial forecasts.

Arrays of hazards have the axes (fold, weekday, hour, cell). Their last fold is fitted to all days.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lti.forecasting.customers import Customers
from lti.forecasting.level import Level
from lti.forecasting.pattern import Pattern
from lti.forecasting.shrinkage import circular_smoother
from lti.forecasting.survival import SurvivalTable, stay_knots
from lti.forecasting.timeline import Timeline
from lti.laws import Law
from spectra.core.calendar import DAY, HOUR
from spectra.core.types import BoolArray, FloatArray, IntArray

_FOLDS = 4

_QUANTILES, _KNOT_RATIO = 24, 1.3

_CLOCK_CELLS = 100
"""The most cells of equal width that are added, to resolve the time of day at which stays end."""

_TAIL_STAYS = 10
"""The longest so many stays set the exponent of a Pareto tail, which takes over from the table."""

_PRIOR_STAYS, _WIDTHS = (5, 30, 200), (0, 1.5 * HOUR)
"""The strengths of shrinkage that are tried, and the widths of smoothing across hours."""

_PRIOR_DEPARTURES = 5
"""The departures that the belief in a factor of one for a time of leaving counts for."""


class StayModel(NamedTuple):
    """Laws for those who arrive in each step.

    Attributes:
        row, trial_row: Each step's row of the table: now, and in trial forecasts.
        length: The length of recent stays beside their laws, if it can be followed.
    """

    table: SurvivalTable
    row: IntArray
    trial_row: IntArray
    length: Level | None = None

    @staticmethod
    def of_law(law: Law, timeline: Timeline, longest: float) -> "StayModel":
        """Return the model in which everyone has one law."""
        row = np.zeros(timeline.middles.size, np.int64)
        return StayModel(SurvivalTable.of_law(law, longest), row, row)


def fit_stays(customers: Customers, pattern: Pattern, longest: float) -> StayModel:
    """Fit laws up to ``longest`` to the stays so far."""
    line, (stay, ended, weight, step) = customers.timeline, customers.sample
    cyclic = line.span >= 2 * DAY and line.step <= DAY
    shape = (_FOLDS, 7, int(DAY // max(line.step, HOUR))) if cyclic else (_FOLDS, 1, 1)
    hour = (line.clock % DAY * shape[2] // DAY).astype(np.int64)
    fold = (line.day if cyclic else np.arange(hour.size)) % _FOLDS
    trial_row = np.ravel_multi_index((fold, pattern.weekday[line.day] * cyclic, hour), shape)
    row = trial_row % (shape[1] * shape[2]) + math.prod(shape)

    knots = _knots(stay[ended], longest, DAY / shape[2] if cyclic else math.inf)
    cells, tail = _pareto_tail(stay, ended, knots)
    cell = np.clip(np.searchsorted(knots, stay) - 1, 0, cells)
    index, size = trial_row[step] * (cells + 1) + cell, math.prod(shape) * (cells + 1)
    left, last_seen = (
        np.bincount(index, w, size).astype(float).reshape(*shape, -1)
        for w in (weight * ended, weight)
    )
    at_risk = last_seen[..., ::-1].cumsum(axis=-1)[..., ::-1] - (last_seen - left) / 2
    table = _LifeTable(left[..., :cells], at_risk[..., :cells], knots[: cells + 1])

    hazard = table.pooled()
    if cyclic:
        hazard = table.best(hazard, table.by_time_of_leaving(hazard))
        for group in (np.zeros(7, np.int64), pattern.kind, np.arange(7)):
            hazard = table.best(hazard, table.by_time_of_arrival(hazard, group))
    hazard = np.broadcast_to(hazard, (_FOLDS + 1, *shape[1:], cells)).reshape(-1, cells)
    hazard = np.c_[np.zeros(len(hazard)), hazard, np.tile(tail, (len(hazard), 1))]
    laws = SurvivalTable(knots, _survival(hazard))
    return StayModel(laws, row, trial_row, _recent_length(customers, laws, trial_row))


def _recent_length(customers: Customers, laws: SurvivalTable, rows: IntArray) -> Level | None:
    """How long the stays that ended lately were, beside their laws, the longest being cut short.

    Stays that end together are a fair sample only over a day, and over several stays.
    """
    line, (stay, ended, weight, step) = customers.timeline, customers.sample
    cap = np.quantile(stay[ended], 0.98)
    fastest = max(DAY, 5 * cap) / line.step
    if not cap or 8 * fastest > line.past:
        return None
    every = np.arange(len(laws.survival))
    means = laws.at(every, np.zeros(1))[1] - laws.at(every, np.array([cap]))[1]
    known = ended | (stay >= cap)
    stay, weight, step = np.minimum(stay, cap)[known], weight[known], step[known]
    when = np.minimum(step + (stay / line.step + 0.5).astype(np.int64), line.past - 1)
    actual, usual = (
        np.bincount(when, weight * x, line.past).astype(float) for x in (stay, means[rows[step]])
    )
    return Level(line, actual, usual, prior=_PRIOR_STAYS[1] * stay.mean(), fastest=fastest)


class _LifeTable:
    """The departures in each cell between ``knots``, and the numbers at risk, in each fold."""

    def __init__(self, left: FloatArray, at_risk: FloatArray, knots: FloatArray) -> None:
        self._knots = knots
        self._held_out = _survival(left / np.maximum(at_risk, 1e-300))
        followed = (at_risk > 0) | (self._held_out == 0)
        self._weights = at_risk[..., :1] * np.diff(knots) * followed
        self._left, self._at_risk = (
            np.r_[counts.sum(axis=0) - counts, counts.sum(axis=0, keepdims=True)]
            for counts in (left, at_risk)
        )

    def pooled(self) -> FloatArray:
        """Return the hazard of all stays. A fold with nobody at risk takes that of the whole."""
        left, at_risk = (x.sum(axis=(1, 2), keepdims=True) for x in (self._left, self._at_risk))
        whole = left[-1] / np.maximum(at_risk[-1], 1e-300)
        return (left + 1e-6 * whole) / (at_risk + 1e-6)

    def by_time_of_leaving(self, parent: FloatArray) -> Iterator[FloatArray]:
        """Yield hazards with a factor for the hour of the day, then of the week, in each cell.

        Stays too short to leave their hour of arrival behind, and wide cells, are left alone.
        """
        folds, days, hours, _ = self._left.shape
        slot, middles = DAY / hours, (self._knots[:-1] + self._knots[1:]) / 2
        arrival = np.arange(days * hours).reshape(days, hours, 1) + 0.5
        leaving = (arrival + middles / slot).astype(np.int64)
        narrow = (np.diff(self._knots) < 4 * slot) & (middles > 2 * slot)
        for period in (hours, days * hours):
            index = np.arange(folds).reshape(-1, 1, 1, 1) * period + leaving % period
            left, due = (
                np.bincount(index.ravel(), (counts * narrow).ravel()) + _PRIOR_DEPARTURES
                for counts in (self._left, self._at_risk * parent)
            )
            parent = np.minimum(parent * np.where(narrow, (left / due)[index], 1), 1)
            yield parent

    def by_time_of_arrival(self, parent: FloatArray, group: IntArray) -> Iterator[FloatArray]:
        """Yield hazards corrected by the departures at like hours, on weekdays of one group.

        Each is shrunk by some imagined stays that follow the parent.
        """
        counts = np.stack([self._left, self._at_risk * parent])
        same = np.equal.outer(group, group).astype(float)
        counts = (same @ counts.reshape(*counts.shape[:3], -1)).reshape(counts.shape)
        imagined = parent * np.sqrt(_survival(np.insert(parent, 0, 0, -1))[..., :-1]) + 1e-12
        for width in _WIDTHS:
            left, due = circular_smoother(counts.shape[3], width) @ counts
            for stays in _PRIOR_STAYS:
                prior = stays * imagined
                yield np.minimum(parent * (left + prior) / (due + prior), 1)

    def best(self, parent: FloatArray, candidates: Iterator[FloatArray]) -> FloatArray:
        """Return the hazards with the least ranked probability score on the held-out stays.

        The parent competes too, so that classes which differ only by chance are not told apart.
        """

        def score(hazard: FloatArray) -> float:
            return float(np.vdot(self._weights, (_survival(hazard[:-1]) - self._held_out) ** 2))

        return min([parent, *candidates], key=score)


def _survival(hazard: FloatArray) -> FloatArray:
    return np.cumprod(1.0 - hazard, axis=-1, dtype=np.float64)


def _knots(stays: FloatArray, longest: float, slot: float) -> FloatArray:
    """Quantiles of the stays, with whole slots of the clock over the range of most of them."""
    quantiles = np.quantile(stays, np.linspace(0, 1, _QUANTILES + 1), method="nearest")
    slots = int(quantiles[-2] // slot)
    clock = slot * np.arange(1, slots + 1, min(slots // _CLOCK_CELLS + 1, 3))[:_CLOCK_CELLS]
    return np.union1d(stay_knots(quantiles, longest, ratio=_KNOT_RATIO), clock)


def _pareto_tail(stay: FloatArray, ended: BoolArray, knots: FloatArray) -> tuple[int, FloatArray]:
    """The number of cells before the tail, and the hazards from there on, by Hill's estimator."""
    count = min(_TAIL_STAYS, int(np.count_nonzero(stay[ended])) // 2)
    threshold = np.partition(stay[ended], -count - 1)[-count - 1]
    start = int(np.clip(np.searchsorted(knots, threshold), 1, knots.size - 2))
    beyond = stay > knots[start]
    exponent = (np.sum(ended & beyond) + 1) / (np.log(stay[beyond] / knots[start]).sum() + 0.1)
    return start, 1 - (knots[start:-1] / knots[start + 1 :]) ** exponent
