"""The filter that an analysis runs: one law for all, or one for each kind of bin."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lti.analysis.log.stays import Stays
from lti.laws import Exponential, Law, Mixture
from lti.queues.infinite_server.model import InfiniteServer
from lti.queues.infinite_server.response import FilterResponse
from lti.recordings.grid import Grid
from lti.recordings.service import ServiceLaw
from spectra.core.types import FloatArray, IntArray
from spectra.reading import Recording

_CLASSES = 12
"""Intervals with like handling times share a filter. There are at most this many."""


_PRIOR_STAYS = 10
"""An hour with n stays gets the weight n / (n + this), and the law of all hours the rest."""


@dataclass(frozen=True, eq=False)
class Filter:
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
        """Return the variance that the random length of stays alone gives."""
        return self._total(grid, None, lambda out: out.variance)

    def carried_over(self, recording: Recording, grid: Grid, mean: FloatArray) -> FloatArray:
        """Return what remains of those who are in the count but not among the arrivals.

        A window of a log gives their ages. An occupancy column has them in its first reading.
        """
        trace = grid.arrivals
        if grid.counted is None:
            return np.zeros(mean.size)
        if recording.kind == "events":
            return survivors(recording, self.law, trace.edges[1:])
        first = int(np.argmax(~np.isnan(grid.counted)))
        elapsed = (grid.middles if grid.average else trace.edges[1:]) - trace.start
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


def filter_by_hour(stays: Stays, grid: Grid, pooled: Law) -> Filter:
    """Return a filter for each hour of arrival, leaning on ``pooled`` where stays are few."""
    hours, laws = grid.hour[stays.bin], []
    for hour in range(24):
        own = stays.where(hours == hour)
        weight = own.ended / (own.ended + _PRIOR_STAYS)
        laws.append(Mixture([weight, 1 - weight], [own.law(), pooled]) if weight else pooled)
    return Filter(pooled, tuple(laws), grid.hour, "by_hour")


def filter_for(recording: Recording, grid: Grid, service: ServiceLaw) -> Filter:
    """Return one filter, or several that follow the handling times and keep the total work."""
    if service.origin != "handling_time":
        return Filter(service.law)
    overall, counts = service.law.mean, grid.arrivals.counts
    means = np.maximum(_handling_by_bin(recording, grid, overall), 1e-6 * overall)
    slot = np.rint((_CLASSES - 1) * np.log(means / means.min()) / (np.ptp(np.log(means)) + 1e-3))
    slot = np.unique(slot, return_inverse=True)[1]
    weights = counts + 1e-9 * counts.max()
    laws = map(Exponential, np.bincount(slot, weights * means) / np.bincount(slot, weights))
    if not slot.any():
        return Filter(service.law)
    return Filter(service.law, tuple(laws), slot, "by_handling_time")


def _handling_by_bin(recording: Recording, grid: Grid, overall: float) -> FloatArray:
    assert recording.handling_times is not None
    native, edges = recording.arrivals(), grid.arrivals.edges
    work = native.with_rate(native.rate * np.nan_to_num(recording.handling_times, nan=overall))
    counts = grid.arrivals.counts
    means = np.full(counts.size, overall)
    return np.divide(work.integral(edges[:-1], edges[1:]), counts, out=means, where=counts > 0)


def survivors(recording: Recording, law: Law, t: FloatArray) -> FloatArray:
    """Return the mean number left at each time of those present at the start, given their ages."""
    ages, left = recording.initial_ages, np.zeros(t.size)
    if ages is None or not ages.size:
        return left
    weight = 1.0 if recording.weights is None else recording.weights.mean()
    ages = ages[law.survival(ages) > 0]  # one who has outstayed the law is expected to leave now
    soon = t - recording.start <= law.truncation_point(1e-9)
    if ages.size and soon.any():
        queue = InfiniteServer(law)
        left[soon] = weight * queue.response(0, t[soon], start=recording.start, ages=ages).mean
    return left
