"""The response of a queue with no shortage of servers."""

from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import add
from typing import Literal

import numpy as np

from lti.queues import rates
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.extremes import Extremes, find_turns, search_grid
from lti.queues.infinite_server.filtering.slope import add_slopes, slope
from lti.queues.infinite_server.initial_customers import InitialCustomers
from lti.results import counts
from lti.results.poisson_response import PoissonResponse
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.signals import Signal, Trace

Given = Literal["rate", "counts"]


class FilterResponse(PoissonResponse):
    """What `InfiniteServer.response` and `FilterBank.response` return.

    The number present is Poisson, plus whoever is left of the initial customers. Given the counts
    that really arrived, a sum of independent yes-or-no stays takes the place of the Poisson part.
    """

    def __init__(
        self,
        classes: Sequence[CustomerClass],
        t: Times | None,
        *,
        given: Given,
        initial_customers: InitialCustomers | None = None,
    ) -> None:
        checks.one_of("given", given, ("rate", "counts"))
        self._classes, self._given, self._initial = tuple(classes), given, initial_customers
        self.timezone = next((c.arrivals.timezone for c in classes if c.arrivals.timezone), None)
        self._traces = _shared_grid(classes) if t is None else None
        self._requested = None if t is None else checks.read_only(as_times("t", t))
        if self._traces is None and self.time.size:
            for c in classes:
                first = self.time.min() - min(8 * c.law.mean, c.law.support_end)
                rates.require_non_negative(c.arrivals, first, self.time.max(), c.start)
        if initial_customers and (self._requested is not None or classes[0].trace is None):
            rule = f"the initial customers are known only from start={initial_customers.start:g} on"
            checks.require_each("t", self.time, self.time >= initial_customers.start, rule)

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
    def mean(self) -> FloatArray:
        if not self._initial:
            return checks.read_only(self._newcomers)
        left = self._initial.mean * self._initial.staying(self.time)
        return checks.read_only(self._newcomers + left)

    @cached_property
    def variance(self) -> FloatArray:
        variance = self._poisson_mean if self._approximate else self._newcomers
        if self._given == "counts":
            certain = self._total(lambda c: c.certainty(self.time, self._traces is not None))
            variance = np.maximum(variance - certain, 0)
        if held := self._initial:
            probability = held.staying(self.time)
            variance = (
                variance
                + held.mean * probability * (1 - probability)
                + held.variance * probability**2
            )
        return checks.read_only(variance)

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
        if held := self._initial:
            rate = rate + held.mean * held.law.continuous_density(self.time - held.start)
        return checks.read_only(rate)

    @property
    def method(self) -> str | None:
        """The engine that filters a trace on its own grid; None for any other response."""
        if not self._traces:
            return None
        trace = self._traces[0]
        return self._classes[0].kernel(trace).method_for(trace.rate.shape)

    def average(self, edges: Times | None = None) -> FloatArray:
        """Return the mean occupancy averaged between each two ``edges``, or over a trace's bins."""
        if edges is None and (traces := _shared_grid(self._classes)):
            pairs = zip(self._classes, traces, strict=True)
            average = reduce(add, (c.on_grid(trace, average=True) for c, trace in pairs))
            if not self._initial:
                return average
            times = traces[0].edges
        elif edges is None:
            raise ValueError("edges is needed, since the arrivals are not one trace")
        else:
            times = checks.increasing("edges", as_times("edges", edges))
            average = rates.floored(self._total(lambda c: c.area(times)), self._arrivals) / np.diff(
                times
            )
        if held := self._initial:
            average = average + held.area(times) / np.diff(times)
        return average

    def peaks(self) -> Extremes:
        """Return the exact times and heights of the mean's local maxima within `time`'s range.

        They are where arrivals and departures cross. The drop as initial customers all leave at
        one instant is not such a crossing.
        """
        return self._extremes(1)

    def troughs(self) -> Extremes:
        """Return the exact times and heights of the mean's local minima within `time`'s range."""
        return self._extremes(-1)

    def _extremes(self, sign: int) -> Extremes:
        self._arrivals.require_one_series("a search for peaks")
        held = self._initial
        earliest = held.start if held else -np.inf
        grid = search_grid(self._arrivals, self.time, self._classes[0].start, earliest)
        slopes = [slope(c.law, c.arrivals, c.start, grid) for c in self._classes]
        slopes += [held.slope] if held else []
        times = find_turns(add_slopes((1.0, term) for term in slopes), grid, sign)
        at_turns = FilterResponse(self._classes, times, given="rate", initial_customers=held)
        return Extremes(times, at_turns.mean)

    @cached_property
    def _arrivals(self) -> Signal:
        return reduce(add, (c.arrivals for c in self._classes))

    @cached_property
    def _newcomers(self) -> FloatArray:
        """The mean number present among those who arrived after the start."""
        if self._traces:
            return reduce(add, map(CustomerClass.on_grid, self._classes, self._traces))
        return rates.floored(self._total(lambda c: c.mean(self.time)), self._arrivals)

    @property
    def _approximate(self) -> bool:
        """Whether the rate, and so the mean, is allowed below zero."""
        return any(c.arrivals.approximate for c in self._classes)

    def _total(self, quantity: Callable[[CustomerClass], FloatArray]) -> FloatArray:
        return reduce(add, map(quantity, self._classes))

    @property
    def has_distribution(self) -> bool:
        if self._given == "rate":
            return super().has_distribution
        traces = [c.arrivals for c in self._classes if isinstance(c.arrivals, Trace)]
        whole = all(not (trace.counts % 1).any() for trace in traces)
        return len(traces) == len(self._classes) and whole

    @property
    def _is_poisson(self) -> bool:
        return self._given == "rate" and not self._initial

    @cached_property
    def _laws(self) -> list[counts.CountLaw]:
        """The law of the number present at each time, where it is not simply Poisson."""
        if self._given == "counts":
            on_grid = self._traces is not None
            columns = [list(c.count_laws(self.time, on_grid)) for c in self._classes]
        else:
            columns = [[counts.poisson(mean) for mean in self._poisson_mean.flat]]
        if held := self._initial:
            probabilities = np.broadcast_to(held.staying(self.time), np.shape(self.mean))
            columns.append(
                [counts.thinned(held.pmf, probability) for probability in probabilities.flat]
            )
        return [counts.add(laws) for laws in zip(*columns, strict=True)]

    def _ask(self, question: Callable[..., FloatArray], x: FloatArray) -> FloatArray:
        """Put a question to each of `_laws`."""
        answers = np.array([question(law, x) for law in self._laws])
        return np.moveaxis(answers, 0, -1).reshape(np.shape(x) + np.shape(self.mean))

    def _pmf(self, k: FloatArray) -> FloatArray:
        return super()._pmf(k) if self._is_poisson else self._ask(counts.CountLaw.pmf, k)

    def _cdf(self, k: FloatArray) -> FloatArray:
        return super()._cdf(k) if self._is_poisson else self._ask(counts.CountLaw.cdf, k)

    def _quantile(self, p: FloatArray) -> FloatArray:
        if self._is_poisson:
            return super()._quantile(p)
        quantiles = self._ask(counts.CountLaw.quantile, p)
        if self._given == "counts" or not (held := self._initial):
            return quantiles
        initial = np.flatnonzero(held.pmf)[-1] * (self.time - held.start < held.law.support_end)
        most = np.where(self._poisson_mean > 0, np.inf, initial)
        return np.where(self._before_time(p) < 1, quantiles, most)


def _shared_grid(classes: Sequence[CustomerClass]) -> list[Trace] | None:
    """Each class's trace, if all have one and they are on the same grid."""
    traces = [c.trace for c in classes if c.trace is not None]
    grids = {(trace.start, trace.dt, len(trace)) for trace in traces}
    return traces if len(traces) == len(classes) and len(grids) == 1 else None
