"""Sorted times that can be counted, merged and made coarser."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spectra.core.chunked import chunks
from spectra.core.threads import run_all
from spectra.core.types import FloatArray, IntArray
from spectra.reading.rows.parallel import CHUNK, search

STEPS = (1e-3, 1e-2, 0.1, 1.0, 5.0, 10.0, 30.0, 60.0, 300.0, 900.0, 3600.0, 86400.0)
"""Seconds. Each divides the next, so that rounding in stages is the same as rounding once."""


@dataclass(frozen=True)
class Tally:
    """Times in rising order, each with its weight in ``counts``, or with 1 if there are none."""

    times: FloatArray
    counts: FloatArray | None = None

    @staticmethod
    def of(times: FloatArray, weights: FloatArray | None = None) -> "Tally":
        if (times[1:] >= times[:-1]).all():
            return Tally(times, weights)
        if weights is None:
            return Tally(np.sort(times))
        return Tally(times[order := np.argsort(times)], weights[order])

    @staticmethod
    def merge(tallies: Sequence["Tally"]) -> "Tally":
        """Merge tallies that have no repeats, in pairs so that no time is copied often."""
        if len(tallies) == 1:
            return tallies[0]
        half = len(tallies) // 2
        small, large = sorted(map(Tally.merge, (tallies[:half], tallies[half:])), key=len)
        if not len(small):
            return large
        at = search(large.times, small.times, "left")
        is_new = large.times[np.minimum(at, len(large) - 1)] != small.times
        counts = large.weights().copy()
        counts[at[~is_new]] += small.weights()[~is_new]
        if not is_new.any():
            return Tally(large.times, counts)
        times = np.insert(large.times, at[is_new], small.times[is_new])
        return Tally(times, np.insert(counts, at[is_new], small.weights()[is_new]))

    def __len__(self) -> int:
        return self.times.size

    def weights(self) -> FloatArray:
        return np.ones(self.times.size) if self.counts is None else self.counts

    def first(self, entries: IntArray) -> NDArray[Any]:
        """Return the number of occurrences in the first so many entries."""
        return entries if self.counts is None else np.r_[0, np.cumsum(self.counts)][entries]

    def before(self, t: FloatArray) -> NDArray[Any]:
        return self.first(search(self.times, t, "left"))

    def until(self, t: FloatArray) -> NDArray[Any]:
        """Return the number of occurrences at or before each time."""
        return self.first(search(self.times, t, "right"))

    def integral(self, edges: FloatArray) -> FloatArray:
        """Return the integral of `until` between each edge and the next."""
        at = search(self.times, edges, "right")
        inside = slice(at[0], at[-1])
        bins = np.repeat(np.arange(edges.size - 1), np.diff(at))
        left = (edges[1:][bins] - self.times[inside]) * self.weights()[inside]
        return self.first(at[:-1]) * np.diff(edges) + np.bincount(bins, left, edges.size - 1)

    def rounded(self, step: float) -> "Tally":
        """Move each time that is not a multiple of ``step`` to halfway between two that are.

        `before` and `until` then stay exact at every multiple, which plain rounding would not give.
        """

        def halfway(part: slice) -> Tally:
            steps = np.rint(self.times[part] * 1e6) / round(step * 1e6)
            times = (np.floor(steps) + np.ceil(steps)) * round(step * 5e5) / 1e6
            return Tally(
                times, None if self.counts is None else self.counts[part]
            )._without_repeats()

        if not len(self):
            return self
        parts = run_all(halfway, chunks(len(self), CHUNK))
        times = np.concatenate([part.times for part in parts])
        return Tally(times, np.concatenate([part.weights() for part in parts]))._without_repeats()

    def _without_repeats(self) -> "Tally":
        firsts = np.flatnonzero(np.r_[True, self.times[1:] != self.times[:-1]])
        if self.counts is None:
            return Tally(self.times[firsts], np.diff(firsts, append=float(len(self))))
        return Tally(self.times[firsts], np.add.reduceat(self.counts, firsts))
