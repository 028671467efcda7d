"""A periodic signal that keeps to the local clock, as a timetable does."""

from datetime import tzinfo
from itertools import pairwise

import numpy as np

from spectra.core import calendar
from spectra.core.types import FloatArray
from spectra.signals.base import Signal


class LocalCycle:
    """The value of ``cycle`` at the reading of the clock in ``timezone``.

    When the clocks go forward an hour of the cycle is skipped, and when they go back one repeats.
    """

    def __init__(self, cycle: Signal, timezone: tzinfo) -> None:
        self.cycle, self.timezone = cycle, timezone

    def evaluate(self, t: FloatArray) -> FloatArray:
        return self.cycle(calendar.to_local(t, self.timezone))

    def integrate(self, start: FloatArray, stop: FloatArray) -> FloatArray:
        """The integral between the two readings, less what the clock jumped over on the way."""
        ends = np.stack([start, stop])
        area = self.cycle.integral(*calendar.to_local(ends, self.timezone))
        if not ends.size:
            return area
        changes = calendar.clock_changes(ends.min(), ends.max(), self.timezone)
        before = calendar.to_local(changes - 1, self.timezone) + 1
        jumped = self.cycle.integral(before, calendar.to_local(changes, self.timezone))
        first, last = np.r_[0, jumped.cumsum()][np.searchsorted(changes, ends, side="right")]
        return area - (last - first)

    def breaks(self, start: float, stop: float) -> FloatArray:
        changes = calendar.clock_changes(start, stop, self.timezone)
        found = [changes]
        for low, high in pairwise([start, *changes, stop]):
            offset = float(calendar.utc_offset(low, self.timezone))
            found.append(self.cycle.breaks(low + offset, high + offset) - offset)
        return np.unique(np.concatenate(found))
