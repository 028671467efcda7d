"""The response of a queue with no shortage of servers."""

from collections.abc import Callable, Sequence
from datetime import tzinfo
from functools import cached_property, reduce
from operator import add
from typing import Literal

import numpy as np

from lti.queues import rates
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.extremes import Extremes, find_turns, search_grid
from lti.queues.infinite_server.filtering.slope import add_slopes, slope
from lti.queues.infinite_server.initial_customers import QueueCohort
from lti.queues.infinite_server.known_counts import KnownCounts
from lti.results.counts import CountLaw
from lti.results.poisson_response import PoissonResponse
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.signals import Signal, Trace

Given = Literal["rate", "counts"]


class FilterResponse(PoissonResponse):
    """What `InfiniteServer.response` and `FilterBank.response` return.

    The number present is Poisson, plus whoever is left of the initial customers. With
    ``dispersion`` or ``given="counts"``, another law takes the place of the Poisson part.

    Attributes:
        time: The times of the answers.
        mean, variance: Of the number present, with any axes of the series before time.
        arrival_rate, departure_rate: In customers per unit of time.

    Examples:
        >>> trace = spectra.Trace.from_counts([4, 10, 6], dt=1)
        >>> lti.InfiniteServer(lti.Deterministic(2)).response(trace).mean
        array([ 4., 14., 16.])
    """

    def __init__(
        self,
        classes: Sequence[CustomerClass],
        t: Times | None,
        timezone: tzinfo | None,
        *,
        given: Given = "rate",
        cohorts: Sequence[QueueCohort] = (),
    ) -> None:
        checks.one_of("given", given, ("rate", "counts"))
        self._classes, self._given, self.timezone = tuple(classes), given, timezone
        self._cohorts: Sequence[QueueCohort] = cohorts
        self._dispersed = [c for c in classes if c.dispersion != 1]
        if given == "counts" and self._dispersed:
            raise ValueError("dispersion describes random arrivals, but given='counts' fixes them")
        self._traces = _shared_grid(classes) if t is None else None
        self._requested = None if t is None else checks.read_only(as_times("t", t, timezone))
        if self._traces is None and self.time.size:
            self._require_cohorts_known("t", self.time)
            for c in classes:
                first = self.time.min() - min(8 * c.law.mean, c.law.support_end)
                rates.require_non_negative(c.arrivals, first, self.time.max(), c.start)

    @cached_property
    def time(self) -> FloatArray:
        if self._requested is not None:
            return self._requested
        if self._traces:
            return self._traces[0].edges[1:]
        settling = max(c.law.truncation_point(0.01) for c in self._classes)
        settling = min(1.5 * settling, 100 * max(c.law.mean for c in self._classes))
        return rates.answer_times(self._arrivals, settling, self._classes[0].start)

    @cached_property
    def arrival_rate(self) -> FloatArray:
        """The arrival rate; at a trace's default times, the rate in the bin that ends there."""
        if self._traces:
            return reduce(add, (trace.rate for trace in self._traces))
        return checks.read_only(self._arrivals(self.time) * (self.time >= self._classes[0].start))

    @cached_property
    def departure_rate(self) -> FloatArray:
        """The departure rate. Initial customers who all leave at one instant are not in it."""
        rate = rates.floored(self._total(lambda c: c.departure_rate(self.time)), self._arrivals)
        return checks.read_only(self._with_cohorts(rate, lambda held, t: held.departure_rate(t)))

    @property
    def has_distribution(self) -> bool:
        if self._given == "counts":
            return self._known_counts.has_distribution
        return super().has_distribution

    @property
    def method(self) -> str | None:
        """The engine that filters a trace on its own grid; None for any other response."""
        if not self._traces or not (trace := self._traces[0]).is_uniform:
            return None
        return self._classes[0].kernel(trace).method_for(trace.rate.shape)

    def average(self, edges: Times | None = None) -> FloatArray:
        """Return the mean occupancy averaged over windows of time, exactly.

        Args:
            edges: The increasing edges of the windows; by default those of a trace's bins.

        Returns:
            Numbers of customers, with one window after another on the last axis.

        Examples:
            >>> queue = lti.InfiniteServer(lti.Deterministic(2))
            >>> queue.response(5, start=0).average([0, 2, 4])
            array([ 5., 10.])
        """
        if edges is None and (traces := _shared_grid(self._classes)):
            pairs = zip(self._classes, traces, strict=True)
            average = reduce(add, (c.on_grid(trace, average=True) for c, trace in pairs))
            times = traces[0].edges
        elif edges is None:
            raise ValueError("edges is needed, since the arrivals are not one trace")
        else:
            times = checks.increasing("edges", as_times("edges", edges, self.timezone))
            areas = self._total(lambda c: c.area(times))
            average = rates.floored(areas, self._arrivals) / np.diff(times)
        return reduce(add, (held.area(times) / np.diff(times) for held in self._cohorts), average)

    def peaks(self) -> Extremes:
        """Return the local maxima of the mean, within the range of `time`.

        They are where arrivals and departures cross. The drop as initial customers all leave at
        one instant is not such a crossing.

        Returns:
            Their exact times and heights, whatever the spacing of `time`.

        Examples:
            >>> day = spectra.Sinusoid(30, 20, period=24)
            >>> lti.InfiniteServer(lti.Deterministic(4)).response(day).peaks().time.round(6)
            array([8.])

        References:
            Eick, Massey and Whitt (1993), "The physics of the Mt/G/∞ queue", Theorem 6.
        """
        return self._extremes(1)

    def troughs(self) -> Extremes:
        """Return the local minima of the mean, as `peaks` does the maxima."""
        return self._extremes(-1)

    def _extremes(self, sign: int) -> Extremes:
        self._arrivals.require_one_series("a search for peaks")
        earliest = max((held.start for held in self._cohorts), default=-np.inf)
        grid = search_grid(self._arrivals, self.time, self._classes[0].start, earliest)
        slopes = [slope(c.law, c.arrivals, c.start, grid) for c in self._classes]
        slopes += [held.slope(grid) for held in self._cohorts]
        times = find_turns(add_slopes((1.0, term) for term in slopes), grid, sign)
        return Extremes(
            times, FilterResponse(self._classes, times, None, cohorts=self._cohorts).mean
        )

    @cached_property
    def _arrivals(self) -> Signal:
        return reduce(add, (c.arrivals for c in self._classes))

    @cached_property
    def _newcomers(self) -> FloatArray:
        total = self._total(self._mean_of)
        return total if self._traces else rates.floored(total, self._arrivals)

    @cached_property
    def _newcomer_variance(self) -> FloatArray:
        approximate = any(c.arrivals.approximate for c in self._classes)
        variance = self._poisson_mean if approximate else self._newcomers
        if self._given == "counts":
            return np.maximum(variance - self._known_counts.squares(), 0)
        for c in self._dispersed:
            variance = np.maximum(variance + (c.dispersion - 1) * self._mean_of(c.in_pairs), 0)
        return variance

    @property
    def _family(self) -> str | None:
        if self._given == "counts" or any(c.dispersion < 1 for c in self._dispersed):
            return None
        return "negative binomial" if self._dispersed else "poisson"

    def _newcomer_laws(self) -> list[CountLaw]:
        if self._given == "counts":
            return self._known_counts.count_laws()
        return super()._newcomer_laws()

    @cached_property
    def _known_counts(self) -> KnownCounts:
        return KnownCounts(
            self._classes, self.time, bool(self._traces and self._traces[0].is_uniform)
        )

    def _mean_of(self, customers: CustomerClass) -> FloatArray:
        if self._traces and (trace := customers.trace):
            return customers.on_grid(trace)
        return customers.mean(self.time)

    def _total(self, quantity: Callable[[CustomerClass], FloatArray]) -> FloatArray:
        return reduce(add, map(quantity, self._classes))


def _shared_grid(classes: Sequence[CustomerClass]) -> list[Trace] | None:
    """Each class's trace, if all have one and they are on the same grid."""
    traces = [c.trace for c in classes if c.trace is not None]
    grids = {(trace.start, trace.stop, trace.dt, trace.is_uniform) for trace in traces}
    return traces if len(traces) == len(classes) and len(grids) == 1 else None
