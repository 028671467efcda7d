"""A schedule's bins, and what is wanted and who else is present at times within them."""

from typing import NamedTuple

import numpy as np

from lti.decisions.inverse.operators import Convolution, within_bins
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from spectra.core.types import FloatArray
from spectra.signals import Signal, Trace
from spectra.signals.function import landmarks


class ShapingProblem(NamedTuple):
    """Its methods give arrays of shape (fractions, bins), for times that far through each bin."""

    law: Law
    bins: Trace
    periodic: bool
    level: Signal
    background: Signal
    initial: float

    def fractions(self, count: int) -> FloatArray:
        """Even steps, and the corners that a fixed stay puts in the occupancy."""
        breaks = self.law.survival_breaks
        corners = breaks / self.bins.dt % 1 if breaks.size <= 4 else np.empty(0)
        fractions = np.union1d(np.arange(1, count + 1) / count, np.round(corners, 9))
        return fractions[fractions > 0]

    def times(self, fractions: FloatArray) -> FloatArray:
        return self.bins.edges[:-1] + fractions[:, None] * self.bins.widths

    def queue(self, fractions: FloatArray) -> Convolution:
        size = len(self.bins)
        return within_bins(self.law, self.bins.dt, size, fractions, periodic=self.periodic)

    def arrivals(self, counts: FloatArray) -> Trace:
        return self.bins.with_rate(counts / self.bins.widths)

    def occupancy(self, counts: FloatArray, fractions: FloatArray) -> FloatArray:
        """What the admissions give. A change of the clocks makes it more than a convolution."""
        if self.periodic or self.bins.is_uniform:
            return np.maximum(self.queue(fractions)(counts), 0)
        t = self.times(fractions).T.ravel()
        mean = InfiniteServer(self.law).response(self.arrivals(counts), t).mean
        return mean.reshape(-1, fractions.size).T

    def others(self, fractions: FloatArray) -> FloatArray:
        t = self.times(fractions)
        others = self._just_before("background", self.background, t)
        if not self.initial:
            return others
        return others + self.initial * self.law.tail_mean(t - self.bins.start) / self.law.mean

    def target(self, fractions: FloatArray) -> FloatArray:
        return self._just_before("target", self.level, self.times(fractions))

    def ceiling(self, fractions: FloatArray) -> FloatArray:
        """The ceiling, lowered at the times on either side of a jump or a narrow dip."""
        t, start, stop = self.times(fractions).T.ravel(), self.bins.start, self.bins.stop
        lowest = self._just_before("ceiling", self.level, t)
        jumps = landmarks(self.level, start - self._nudge, stop - self._nudge)
        before = np.searchsorted(t, jumps + self._nudge) - 1
        after = np.searchsorted(t, jumps - self._nudge)
        wraps = (before >= 0) | self.periodic
        np.minimum.at(lowest, before[wraps], self.level(jumps[wraps] + self._nudge))
        inner = jumps > start + self._nudge
        np.minimum.at(lowest, after[inner], self.level(jumps[inner] - self._nudge))
        return lowest.reshape(-1, fractions.size).T

    @property
    def _nudge(self) -> float:
        return 1e-9 * self.bins.dt + 8 * float(np.spacing(np.abs(self.bins.edges).max()))

    def _just_before(self, name: str, signal: Signal, t: FloatArray) -> FloatArray:
        values = np.array(signal(t - self._nudge))
        if values.shape != t.shape:
            raise ValueError(f"{name}={signal!r} holds several traces; give one")
        if values.min() < -1e-9 * np.abs(values).max():
            when = t.ravel()[values.argmin()]
            raise ValueError(f"{name} is {values.min():g} at t={when:g}, but must not be negative")
        return np.maximum(values, 0)
