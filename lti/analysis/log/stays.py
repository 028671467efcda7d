"""A log's stays, and what was known of them at any time."""

import warnings
from dataclasses import dataclass

import numpy as np

from lti.laws import Empirical, Law
from lti.recordings.grid import Grid
from spectra.core.checks import AccuracyWarning
from spectra.core.types import BoolArray, FloatArray, IntArray
from spectra.reading import Recording

_MOST = 1_000_000
"""The most stays used for validation and for the laws by hour. More would not change them."""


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
            keep &= _uniform_hash(start, duration) < _MOST / start.size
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


def _uniform_hash(start: FloatArray, duration: FloatArray) -> FloatArray:
    """A number from 0 to 1 for each row that looks random, whatever the order of the rows."""
    odd = np.uint64(0x9E3779B97F4A7C15)
    bits = start.view(np.uint64) * odd + duration.view(np.uint64)
    for _ in range(2):
        bits = (bits ^ (bits >> np.uint64(31))) * odd
    return bits / 2.0**64
