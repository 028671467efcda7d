"""The filter that an analysis runs: one law for all, or one for each kind of bin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.analysis.log.grid import Grid
from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.response import FilterResponse
from spectra.core.types import FloatArray, IntArray


@dataclass(frozen=True, eq=False)
class Model:
    """Arrivals in bin k of a grid stay by ``laws[slot[k]]``, or by ``law`` if there are no slots.

    ``law`` is the law of all the stays together.
    """

    law: Law
    laws: tuple[Law, ...] = ()
    slot: IntArray | None = None
    kind: Literal["single", "by_hour", "by_handling_time"] = "single"

    def mean(self, grid: Grid, rate: FloatArray | None = None) -> FloatArray:
        """Return the mean occupancy that the grid's arrivals, or other rates, leave in each bin."""
        return self._total(grid, rate, lambda out: out.average() if grid.average else out.mean)

    def variance(self, grid: Grid) -> FloatArray:
        """Return the variance that the chance length of stays alone gives."""
        return self._total(grid, None, lambda out: out.variance)

    def carried_over(self, grid: Grid, mean: FloatArray) -> FloatArray:
        """Return what remains of those who are in the first count but not among the arrivals."""
        if grid.counted is None:
            return np.zeros(mean.size)
        first = int(np.argmax(~np.isnan(grid.counted)))
        elapsed = grid.arrivals.dt * (np.arange(mean.size) + (0.5 if grid.average else 1))
        remaining = self.law.tail_mean(np.maximum(elapsed, elapsed[first]))
        if remaining[first] < 0.01 * self.law.mean:
            return np.zeros(mean.size)
        return max(grid.counted[first] - mean[first], 0) * remaining / remaining[first]

    def _total(
        self,
        grid: Grid,
        rate: FloatArray | None,
        quantity: Callable[[FilterResponse], FloatArray],
    ) -> FloatArray:
        rate = grid.arrivals.rate if rate is None else rate
        total = np.zeros(rate.size)
        for index, law in enumerate(self.laws or (self.law,)):
            share = rate if self.slot is None else rate * (self.slot == index)
            if share.any():
                trace = grid.arrivals.with_rate(share)
                total += quantity(InfiniteServer(law).response(trace, given="counts"))
        return total
