"""Customers who are already present when an infinite-server queue opens."""

from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.queues.channel import Channel
from lti.queues.filtering.slope import fading
from spectra.core.types import FloatArray


class Holdovers(NamedTuple):
    """The customers present at ``start``: the chances of their number, and their stays' law."""

    pmf: FloatArray
    law: Law
    start: float

    @staticmethod
    def at_opening(channel: Channel, pmf: FloatArray, law: Law) -> "Holdovers | None":
        """Place customers at the queue's opening, or else at the start of its trace."""
        if not pmf[1:].any():
            return None
        if np.isfinite(channel.start):
            return Holdovers(pmf, law, channel.start)
        if channel.trace is None:
            raise ValueError("initial customers need start=, the time at which they are present")
        return Holdovers(pmf, law, channel.trace.start)

    @property
    def mean(self) -> float:
        return float(self.pmf @ np.arange(self.pmf.size))

    @property
    def variance(self) -> float:
        return float(self.pmf @ (np.arange(self.pmf.size) - self.mean) ** 2)

    def staying(self, t: FloatArray) -> FloatArray:
        """Return the chance that one of them is still there."""
        return self.law.survival(t - self.start)

    def area(self, edges: FloatArray) -> FloatArray:
        """Return the integral of their mean number between each two edges."""
        ages = np.maximum(edges - self.start, 0)
        areas = self.law._integrals(ages)
        # That is a difference of running integrals, which cancels over a short window.
        if (short := np.diff(ages) < 1e-5 * ages[1:]).any():
            areas[short] = self.law._curve.between(ages[:-1][short], ages[1:][short])
        return self.mean * areas

    def slope(self, t: FloatArray) -> FloatArray:
        """Return the rate at which their mean number changes, as a `Slope` does."""
        size = self.mean / self.law._scale
        return fading(-self.mean * self.law._density(t - self.start), size)
