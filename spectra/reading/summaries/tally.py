"""Sorted times that can be counted, merged and made coarser."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spectra.core.types import FloatArray, IntArray
from spectra.reading.summaries.slabs import search

STEPS = (1e-3, 1e-2, 0.1, 1.0, 5.0, 10.0, 30.0, 60.0, 300.0, 900.0, 3600.0, 86400.0)
"""Seconds. Each divides the next, so that rounding in stages is the same as rounding once."""


@dataclass(frozen=True)
class Tally:
    """Times in rising order, each occurring ``counts`` times, or once if there are no counts."""

    times: FloatArray
    counts: IntArray | None = None

    @staticmethod
    def of(times: FloatArray) -> "Tally":
        return Tally(times if (times[1:] >= times[:-1]).all() else np.sort(times))

    @staticmethod
    def merge(tallies: Sequence["Tally"]) -> "Tally":
        if len(tallies) == 1:
            return tallies[0]
        times = np.concatenate([tally.times for tally in tallies])
        counts = np.concatenate([tally.weights() for tally in tallies])
        # A stable sort merges runs that are already sorted in linear time.
        order = np.argsort(times, kind="stable")
        return Tally(times[order], counts[order])._without_repeats()

    def weights(self) -> IntArray:
        return np.ones(self.times.size, dtype=np.int64) if self.counts is None else self.counts

    def first(self, entries: IntArray) -> IntArray:
        """Return the number of occurrences in the first so many entries."""
        return entries if self.counts is None else np.r_[0, np.cumsum(self.counts)][entries]

    def before(self, t: FloatArray) -> IntArray:
        return self.first(search(self.times, t, "left"))

    def until(self, t: FloatArray) -> IntArray:
        """Return the number of occurrences at or before each time."""
        return self.first(search(self.times, t, "right"))

    def rounded(self, step: float) -> "Tally":
        """Move each time that is not a multiple of ``step`` to halfway between two that are.

        `before` and `until` then stay exact at every multiple, which plain rounding would not give.
        """
        steps = np.rint(self.times * 1e6)
        steps /= round(step * 1e6)
        halves = np.floor(steps)
        halves += np.ceil(steps, out=steps)
        halves *= round(step * 5e5)
        halves /= 1e6
        return Tally(halves, self.counts)._without_repeats()

    def _without_repeats(self) -> "Tally":
        if not self.times.size:
            return self
        firsts = np.flatnonzero(np.r_[True, self.times[1:] != self.times[:-1]])
        return Tally(self.times[firsts], np.diff(self.first(np.r_[firsts, self.times.size])))
