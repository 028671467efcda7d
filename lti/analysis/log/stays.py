"""A log's stays: what was known of them at any time, and the laws that fit them."""

import warnings
from dataclasses import dataclass, replace

import numpy as np

from lti.fitting import LawFit, fit_laws
from lti.laws import Empirical, Law
from lti.recordings.grid import Grid
from spectra.core.checks import AccuracyWarning
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.reading import Recording

_FEWEST_TO_RANK = 20

_MOST = 1_000_000
"""The most stays used for validation and for the laws by hour. More would not change them."""


@dataclass(frozen=True, eq=False)
class Stays:
    """Stays with their weights, and the time and the bin in which each began."""

    start: FloatArray
    duration: FloatArray
    censored: BoolArray
    bin: IntArray
    weight: FloatArray

    @staticmethod
    def of(recording: Recording, grid: Grid) -> "Stays":
        """Return the stays that began within the grid, thinned at random if there are very many."""
        start, duration, trace = recording.starts, recording.durations, grid.arrivals
        assert start is not None
        assert duration is not None
        keep = (start >= trace.start) & (start < trace.stop)
        if recording.weights is not None:
            keep &= recording.weights > 0
        if start.size > _MOST:
            keep &= _uniform_hash(start, duration) < _MOST / start.size
        flags = np.zeros(start.size, bool) if recording.censored is None else recording.censored
        index = np.searchsorted(trace.edges, start[keep], side="right") - 1
        weight = np.ones(index.size) if recording.weights is None else recording.weights[keep]
        return Stays(start[keep], duration[keep], flags[keep], index, weight)

    def where(self, keep: BoolArray) -> "Stays":
        """Return some of the stays."""
        return Stays(*(column[keep] for column in vars(self).values()))

    def known_at(self, time: float) -> "Stays":
        """Return what a log closed at ``time`` would hold: stays that outlast it are censored."""
        begun = self.where(self.start < time)
        seen = time - begun.start
        cut = begun.censored | (begun.duration > seen)
        return replace(begun, duration=np.minimum(begun.duration, seen), censored=cut)

    @property
    def ended(self) -> int:
        """How many are known to have ended, after some time."""
        return int(np.sum(~self.censored & (self.duration > 0)))

    def law(self) -> Law:
        """Return the Kaplan-Meier law. That its last stay is censored is routine for a subset."""
        with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
            return Empirical(self.duration, censored=self.censored, weights=self.weight)


def batch_size(recording: Recording) -> float:
    """Return E[w²] / E[w] for the rows' weights w, the factor that they put on any variance."""
    weights = recording.weights
    return 1.0 if weights is None or not weights.any() else float(weights @ weights / weights.sum())


def rank_laws(recording: Recording) -> tuple[LawFit, ...]:
    """Return the parametric laws fitted to the stays, best first; none if the stays are too few."""
    stays, censored = recording.durations, recording.censored
    if stays is None or censored is None:
        return ()
    if (weights := recording.weights) is not None:  # as many stays, drawn evenly by weight
        order = np.lexsort((censored, stays))
        marks = (np.arange(stays.size) + 0.5) / stays.size * weights.sum()
        drawn = order[weights[order].cumsum().searchsorted(marks)]
        stays, censored = stays[drawn], censored[drawn]
    ended = stays[~censored]
    if (ended > 0).sum() < _FEWEST_TO_RANK or ended.min() == ended.max():
        return ()
    fits = fit_laws(stays, censored=censored)
    # Stays less variable than exponential turn these two families into the exponential itself.
    plain = next(fit.log_likelihood for fit in fits if fit.family == "exponential")
    limits = ("lomax", "hyperexponential")
    return tuple(fit for fit in fits if fit.family not in limits or fit.log_likelihood > plain + 1)


def _uniform_hash(start: FloatArray, duration: FloatArray) -> FloatArray:
    """A number from 0 to 1 for each row that looks random, whatever the order of the rows."""
    odd = np.uint64(0x9E3779B97F4A7C15)
    bits = start.view(np.uint64) * odd + duration.view(np.uint64)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * odd
    return bits / 2.0**64
