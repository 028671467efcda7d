"""Starts that are stamped more coarsely than the stays last.

A web server logs the second of each request and its latency in milliseconds. Taken as written, a
second's requests all overlap. Appointments look the same, and there the overlap is real.
"""

from typing import NamedTuple

import numpy as np

from spectra.core.types import FloatArray
from spectra.reading import Recording

_COARSE = 0.2
"""A step of this share of the mean stay adds about a tenth to the count at each stamp."""


def has_coarse_starts(recording: Recording) -> bool:
    """Return whether the starts lie on a coarse grid, and the ends do not."""
    grain, stays = recording.resolution, recording.durations
    if stays is None or not recording.exact or not grain:
        return False
    return bool(grain > _COARSE * stays.mean() and (stays % grain).any())


class Jittered(NamedTuple):
    """The starts and the ends, each in order, with every start moved at random within its step."""

    starts: FloatArray
    ends: FloatArray

    @staticmethod
    def of(recording: Recording) -> "Jittered":
        """Spread a log in the same way each time, whatever the order of its rows."""
        starts, stays = recording.starts, recording.durations
        assert starts is not None
        assert stays is not None
        order = np.lexsort((stays, starts))
        starts = starts[order] + recording.resolution * np.random.default_rng(0).random(order.size)
        return Jittered(np.sort(starts), np.sort(starts + stays[order]))

    def occupancy(self, t: FloatArray) -> FloatArray:
        """Return the number present at each time."""
        came, left = (times.searchsorted(t, side="right") for times in self)
        return (came - left).astype(float)

    @property
    def peak(self) -> float:
        """The highest number present at once."""
        return float(self.occupancy(self.starts).max())
