"""The state of a queue from counts: the filter's estimate, corrected by any occupancy column."""

from functools import cached_property

import numpy as np

from lti.forecasting.customers import State
from lti.forecasting.timeline import Timeline
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from spectra.core.types import FloatArray, IntArray

_AGES = 200
"""The number of groups by age, which are of equal ratio from a hundredth of a step or stay."""


class Census:
    """Arrivals in each past step, and the number ``counted`` at its end or on ``average`` in it.

    Before the history, arrivals are taken to have come at their average rate.
    """

    def __init__(
        self,
        timeline: Timeline,
        law: Law,
        counts: FloatArray,
        counted: FloatArray | None,
        *,
        average: bool,
    ) -> None:
        self.timeline, self.law, self.counts, self.counted = timeline, law, counts, counted
        self._average, self._rate = average, counts.mean() / timeline.step
        self._response = InfiniteServer(law).response(timeline.trace(counts))
        self._earlier = self._rate * law.tail_mean(timeline.step * np.arange(counts.size + 1))

    @property
    def longest(self) -> float:
        """The greatest age that is followed."""
        return min(self.law.truncation_point(1e-6), 1e4 * self.law.mean)

    @property
    def present(self) -> float:
        """The number present now."""
        return float(self._present[-1])

    @cached_property
    def averages(self) -> FloatArray:
        """The time-average number present in each past step; NaN where a reading is missing."""
        before = self._excess if self._average else np.r_[np.nan, self._excess[:-1]]
        excess = np.where(np.isnan(before), self._excess, (before + self._excess) / 2)
        return np.maximum(self._filtered_averages + excess, 0)

    def state(self, origins: IntArray, row_of_step: IntArray) -> State:
        """Return the expected survivors of earlier arrivals, scaled to the latest reading."""
        line, least = self.timeline, min(self.timeline.step, self.law.mean) / 100
        ages = np.r_[0, np.geomspace(least, self.longest, _AGES)]
        times, edges = line.edges[origins, None] - ages, line.edges[: line.past + 1]
        came = np.interp(times, edges, np.r_[0, self.counts.cumsum()])
        came += self._rate * np.minimum(times - edges[0], 0)
        # The small steady rate gives ages to any who are counted when none are expected.
        rates = -np.diff(came) / np.diff(ages) + 1e-6 * self._rate
        number = rates * self.law.survival_integrals(ages)
        number *= (self._present[origins - 1] / number.sum(axis=1))[:, None]
        return State(number, np.zeros(_AGES, np.int64), (ages[:-1] + ages[1:]) / 2)

    @cached_property
    def _filtered_averages(self) -> FloatArray:
        return self._response.average() + (self._earlier[:-1] + self._earlier[1:]) / 2

    @cached_property
    def _excess(self) -> FloatArray:
        """By how much each reading exceeds the filter's estimate."""
        if self.counted is None:
            return np.zeros(self.counts.size)
        at_ends = self._response.mean + self._earlier[1:]
        return self.counted - (self._filtered_averages if self._average else at_ends)

    @cached_property
    def _present(self) -> FloatArray:
        """The number at the end of each step. The latest excess fades as stays come to an end."""
        steps = np.arange(self.counts.size)
        latest = np.maximum.accumulate(np.where(np.isnan(self._excess), 0, steps))
        remaining = self.law.tail_mean(self.timeline.step * (steps - latest)) / self.law.mean
        excess = np.nan_to_num(self._excess[latest]) * remaining
        return np.maximum(self._response.mean + self._earlier[1:] + excess, 0)
