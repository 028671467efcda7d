"""Filters fitted to a log's own stays."""

import warnings
from dataclasses import dataclass

import numpy as np

from lti.analysis.log.grid import Grid
from lti.analysis.model.filter import Model
from lti.laws import Empirical, Law, Mixture
from spectra.core.checks import AccuracyWarning
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.core.units import DAY
from spectra.reading import Recording

_MOST = 1_000_000
"""The most stays used for validation and for the laws by hour. More would not change them."""

_PRIOR_STAYS = 10
"""An hour with n stays gets the weight n / (n + this), and the law of all hours the rest."""

_FOLDS = 4
_STRETCHES = 20

_T_95 = 1.73
"""The 95th percentile of Student's t, for that many stretches."""


@dataclass(frozen=True, eq=False)
class Stays:
    """Stays with the time and the bin in which each began."""

    start: FloatArray
    duration: FloatArray
    censored: BoolArray
    bin: IntArray

    @staticmethod
    def of(recording: Recording, grid: Grid) -> "Stays":
        """Return the stays that began within the grid, thinned at random if there are very many."""
        start, duration, trace = recording.starts, recording.durations, grid.arrivals
        assert start is not None
        assert duration is not None
        keep = (start >= trace.start) & (start < trace.stop)
        if start.size > _MOST:
            keep &= _lottery(start, duration) < _MOST / start.size
        flags = np.zeros(start.size, bool) if recording.censored is None else recording.censored
        index = np.searchsorted(trace.edges, start[keep], side="right") - 1
        return Stays(start[keep], duration[keep], flags[keep], index)

    def where(self, keep: BoolArray) -> "Stays":
        """Return some of the stays."""
        return Stays(self.start[keep], self.duration[keep], self.censored[keep], self.bin[keep])

    def known_at(self, time: float) -> "Stays":
        """Return what a log closed at ``time`` would hold: stays that outlast it are censored."""
        begun = self.where(self.start < time)
        seen = time - begun.start
        cut = begun.censored | (begun.duration > seen)
        return Stays(begun.start, np.minimum(begun.duration, seen), cut, begun.bin)

    @property
    def ended(self) -> int:
        """How many are known to have ended, after some time."""
        return int(np.sum(~self.censored & (self.duration > 0)))

    def law(self) -> Law:
        """Return the Kaplan-Meier law. That its last stay is censored is routine for a subset."""
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return Empirical(self.duration, censored=self.censored)

    def by_hour(self, grid: Grid, pooled: Law) -> Model:
        """Return a filter for each hour of arrival, leaning on ``pooled`` where stays are few."""
        hours, laws = grid.hour[self.bin], []
        for hour in range(24):
            own = self.where(hours == hour)
            weight = own.ended / (own.ended + _PRIOR_STAYS)
            laws.append(Mixture([weight, 1 - weight], [own.law(), pooled]) if weight else pooled)
        return Model(pooled, tuple(laws), grid.hour, "by_hour")


def train(known: Stays, grid: Grid) -> tuple[Model, FloatArray]:
    """Fit to the stays known at the split, by hour only if that predicts unseen stays better.

    Also return the chosen model's occupancy over the fitting bins, with each arrival filtered by
    laws fitted without it, so that its errors are as large as those on new data.
    """
    assert grid.counted is not None
    trace, counted, pooled = grid.arrivals, grid.counted[: grid.split], known.law()
    early = Grid(trace.with_rate(trace.rate[: grid.split]), grid.observed[: grid.split])
    try_hours = trace.dt < DAY <= grid.split * trace.dt / 2
    counts = early.arrivals.counts
    fold = (_FOLDS * (counts.cumsum() - counts / 2) / counts.sum()).astype(int)
    single, hourly = np.zeros((2, grid.split))
    for number in np.unique(fold):
        others = known.where(fold[known.bin] != number)
        others = others if others.ended else known
        rate, law = early.arrivals.rate * (fold == number), others.law()
        single += Model(law).mean(early, rate)
        if try_hours:
            hourly += others.by_hour(early, law).mean(early, rate)
    if try_hours and _clearly_less((counted - hourly) ** 2, (counted - single) ** 2):
        return known.by_hour(grid, pooled), hourly
    return Model(pooled), single


def _clearly_less(errors: FloatArray, others: FloatArray) -> bool:
    """A one-sided paired t test at about 5%, on stretches long enough to be independent."""
    gains = np.array([part.sum() for part in np.array_split(others - errors, _STRETCHES)])
    return bool(gains.mean() > _T_95 * gains.std(ddof=1) / np.sqrt(_STRETCHES))


def _lottery(start: FloatArray, duration: FloatArray) -> FloatArray:
    """A number from 0 to 1 for each row that looks random, whatever the order of the rows."""
    odd = np.uint64(0x9E3779B97F4A7C15)
    bits = start.view(np.uint64) * odd + duration.view(np.uint64)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * odd
    return bits / 2.0**64
