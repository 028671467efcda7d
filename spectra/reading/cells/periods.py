"""Intervals of the day that are known by number, as hours 1 to 24 or half hours 1 to 48 are."""

from typing import NamedTuple

import numpy as np

from spectra.core.types import BoolArray, FloatArray
from spectra.core.units import DAY

INTERVALS_IN_A_DAY = 24, 48, 72, 96, 144, 288, 1440


class Periods(NamedTuple):
    """A day cut into ``size`` equal intervals, numbered from ``first``."""

    first: int
    size: int

    @property
    def last(self) -> int:
        return self.first + self.size - 1

    def holds(self, numbers: FloatArray) -> BoolArray:
        return (numbers >= self.first) & (numbers <= self.last) & (numbers % 1 == 0)

    def starts(self, numbers: FloatArray) -> FloatArray:
        """Return the time of day at which each interval begins, or NaN."""
        return np.where(self.holds(numbers), (numbers - self.first) * (DAY / self.size), np.nan)


def find_periods(numbers: FloatArray) -> Periods | None:
    """Return the numbering that some numbers fill from end to end, if there is one."""
    for periods in (Periods(first, size) for size in INTERVALS_IN_A_DAY for first in (0, 1)):
        inside = numbers[periods.holds(numbers)]
        seen = np.unique(inside)
        is_filled = seen.size >= 0.75 * periods.size and np.ptp(seen) == periods.size - 1
        # Days on which the clocks go back have a few more.
        if is_filled and inside.size >= 0.98 * numbers.size and numbers.min() == periods.first:
            return periods
    return None
