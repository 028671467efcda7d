"""One stream of customers with one service law: the unit that responses are added up from."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from lti.laws import Law
from lti.laws.derived import shorter_of_two
from lti.queues.infinite_server import filtering
from lti.queues.infinite_server.discretize import Method, discretize, taps
from lti.queues.infinite_server.filtering.piecewise import staying
from lti.results import counts
from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.engines import Kernel, convolve
from spectra.signals import Signal, Trace


@dataclass(frozen=True)
class CustomerClass:
    """Arrivals from ``start`` on, each staying by ``law``."""

    law: Law
    arrivals: Signal
    start: float = -math.inf
    method: Method = "auto"
    workers: int | None = None

    @property
    def trace(self) -> Trace | None:
        """The arrivals, if they are one trace and the queue is open for all of it."""
        whole = isinstance(self.arrivals, Trace) and self.start <= self.arrivals.start
        return self.arrivals if whole else None  # type: ignore[return-value]

    def kernel(self, trace: Trace, *, average: bool = False) -> Kernel:
        """Return the tuned filter for a trace's own grid."""
        return discretize(self.law, trace.dt, trace.rate.shape, average, self.method)

    def on_grid(self, trace: Trace, *, average: bool = False) -> FloatArray:
        """Return the mean occupancy at each bin's right edge, or its average over each bin."""
        return self.kernel(trace, average=average).apply(trace.rate, self.workers)

    def mean(self, t: FloatArray) -> FloatArray:
        """Return the mean occupancy at any times."""
        return filtering.occupancy(self.law, self.arrivals, t, self.start)

    def departure_rate(self, t: FloatArray) -> FloatArray:
        """Return the departure rate at any times."""
        return filtering.departure_rate(self.law, self.arrivals, t, self.start)

    def area(self, edges: FloatArray) -> FloatArray:
        """Return the integral of the mean occupancy between each two edges."""
        excess = self.law.stationary_excess()
        finite_past = math.isfinite(self.start) or self.trace is not None
        if self.arrivals.stepwise and (finite_past or math.isfinite(excess.mean)):
            return filtering.area(self.law, self.arrivals, edges, self.start)
        mean = filtering.occupancy_signal(self.law, self.arrivals, self.start)
        return mean.integral(edges[:-1], edges[1:])

    def certainty(self, t: FloatArray, on_grid: bool) -> FloatArray:
        """Return Σ p² over known arrivals, each present with probability p.

        The variance, Σ p (1 − p), is the mean less this. For a trace only the bin of an arrival
        is known, so its p is the survival function averaged over the bin.
        """
        if not isinstance(trace := self.arrivals, Trace):
            return filtering.occupancy(shorter_of_two(self.law), self.arrivals, t, self.start)
        if on_grid:
            squares = self._probabilities(trace) ** 2
            return convolve(np.asarray(trace.counts), squares, workers=self.workers)
        sums = [trials @ probabilities**2 for trials, probabilities in self._trials(trace, t)]
        return np.moveaxis(np.array(sums), 0, -1).reshape(trace.series_shape + t.shape)

    def count_laws(self, t: FloatArray, on_grid: bool) -> Iterator[counts.CountLaw]:
        """Yield the exact law of the number present at each time, given the counts in each bin."""
        trace = self.arrivals
        if not isinstance(trace, Trace) or trace.rate.ndim > 1:
            raise ValueError(
                "with given='counts', the distribution needs the arrivals as one Trace of whole "
                f"counts, not {trace!r}; the mean and the variance do not"
            )
        arrived = np.asarray(trace.counts)
        whole = np.isclose(arrived, np.rint(arrived), rtol=1e-12, atol=0)
        checks.require_each("counts", arrived, whole, "given='counts' needs whole numbers here")
        if not on_grid:
            for trials, probabilities in self._trials(trace, t):
                yield from counts.binomial_sums(np.rint(trials), probabilities[::-1])
            return
        probabilities = self._probabilities(trace)
        padded, step = (
            np.r_[np.zeros(probabilities.size - 1), np.rint(arrived)],
            max(probabilities.size, 2048),
        )
        for first in range(0, len(trace), step):
            yield from counts.binomial_sums(
                padded[first : first + step + probabilities.size - 1], probabilities
            )

    def _probabilities(self, trace: Trace) -> FloatArray:
        """The probability of being present at the end of one's own bin, the next, and so on."""
        lags = math.ceil(min(len(trace), self.law.truncation_point(1e-16) / trace.dt + 1))
        return np.minimum(taps(self.law, trace.dt, lags) / trace.dt, 1)

    def _trials(self, trace: Trace, t: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each time, the counts in recent bins and their probabilities of being present."""
        edges, arrived = np.maximum(trace.edges, self.start), np.asarray(trace.counts)
        oldest = np.maximum(
            np.searchsorted(edges, t.ravel() - self.law.truncation_point(1e-16)) - 1, 0
        )
        newest = np.searchsorted(edges[:-1], t.ravel())
        for time, first, last in zip(t.flat, oldest, np.maximum(newest, oldest), strict=True):
            shares = staying(self.law, time - edges[first : last + 1][::-1])[::-1]
            yield arrived[..., first:last], np.minimum(shares / trace.dt, 1)
