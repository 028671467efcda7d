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
    """Return whether the starts lie on a coarse grid, and the ends do not.

    `analyze` then gives the peak both as written and jittered. Bins of that step or more are held
    against the jittered count, and finer ones take the starts as exact.
    """
    grain, stays = recording.resolution, recording.durations
    if stays is None or not recording.exact or not grain:
        return False
    return bool(grain > _COARSE * stays.mean() and (stays % grain).any())


class Jittered(NamedTuple):
    """A log with each start moved at random within its step: the number present after each time."""

    times: FloatArray
    present: FloatArray

    @staticmethod
    def of(recording: Recording) -> "Jittered":
        """Move the starts in the same way each time, whatever the order of the rows."""
        starts, stays = recording.starts, recording.durations
        assert starts is not None
        assert stays is not None
        weights = np.ones(stays.size) if recording.weights is None else recording.weights
        order = np.lexsort((weights, stays, starts))
        starts = starts[order] + recording.resolution * np.random.default_rng(0).random(order.size)
        times, steps = np.r_[starts + stays[order], starts], np.r_[-weights[order], weights[order]]
        order = np.argsort(times, kind="stable")
        return Jittered(times[order], np.maximum(np.r_[0, steps[order].cumsum()], 0))

    def occupancy(self, t: FloatArray) -> FloatArray:
        """Return the number present at each time."""
        return self.present[self.times.searchsorted(t, side="right")]

    @property
    def peak(self) -> float:
        """The highest number present at once."""
        return float(self.present.max())
