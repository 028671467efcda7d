"""Customers who are already present when an infinite-server queue opens."""

from typing import NamedTuple

import numpy as np

from lti.laws import Law
from lti.queues.channel import Channel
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
