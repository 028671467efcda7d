"""The number present at two times. Those present at both tie the two counts together."""

from dataclasses import replace

import numpy as np

from lti.laws.derived import overshoot
from lti.queues import rates
from lti.queues.infinite_server.customer_class import CustomerClass
from lti.queues.infinite_server.filtering.slope import Slope, add_slopes, slope
from lti.queues.infinite_server.initial_customers import QueueCohort
from lti.results.counts import likely_counts
from lti.results.poisson import poisson_pmf
from spectra.core.types import FloatArray


def present_at_both(customer_class: CustomerClass, t: FloatArray, u: FloatArray) -> FloatArray:
    """Return the mean number present at both ``t`` and ``t + u``, which is the covariance."""
    t, u = np.broadcast_arrays(t, u)
    earlier, gap = np.minimum(t, t + u), np.abs(u)
    out = np.zeros(customer_class.arrivals.series_shape + t.shape)
    for lag in np.unique(gap):
        law = overshoot(customer_class.law, lag) if lag else customer_class.law
        if law.mean > 0:
            same = gap == lag
            out[..., same] = replace(customer_class, law=law).mean(earlier[same])
    return rates.floored(out, customer_class.arrivals)


class FoundPresent(QueueCohort):
    """Those counted at time ``start`` in a queue that was already open, whose ages are unknown.

    Their ages are independent, with a density in proportion to λ(start − x) P(S > x). Their mean
    number follows that of all customers less that of the ``later`` arrivals.
    """

    def __init__(self, customers: CustomerClass, start: float, pmf: FloatArray) -> None:
        super().__init__(start, pmf)
        self._all, self._later = customers, replace(customers, start=max(start, customers.start))
        self._expected = float(customers.mean(np.asarray(start)))
        if not self._expected > 0:
            raise ValueError(
                f"nobody can be present at t={start:.12g}, since these arrivals leave a mean of 0 "
                "there; to place customers in the queue, use response(start=, initial=)"
            )

    def staying(self, t: FloatArray) -> FloatArray:
        later = self._later.mean(t)
        both = self._all.mean(t) - later
        if (cancels := later > 100 * self._expected).any():
            gaps = t[cancels] - self.start
            both[cancels] = present_at_both(self._all, np.asarray(self.start), gaps)
        return np.clip(both / self._expected, 0, 1)[None]

    def area(self, edges: FloatArray) -> FloatArray:
        times = np.maximum(edges, self.start)
        return self._scaled(self._all.area(times) - self._later.area(times))

    def departure_rate(self, t: FloatArray) -> FloatArray:
        return self._scaled(self._all.departure_rate(t) - self._later.departure_rate(t))

    def slope(self, grid: FloatArray) -> Slope:
        share = self.size / self._expected
        terms = (share, self._all), (-share, self._later)
        return add_slopes((w, slope(c.law, c.arrivals, c.start, grid)) for w, c in terms)

    def _scaled(self, difference: FloatArray) -> FloatArray:
        return np.maximum(difference, 0) * self.size / self._expected


def joint_pmf(first: float, second: float, both: float, j: FloatArray, k: FloatArray) -> FloatArray:
    """Return P(A + C = j, B + C = k) for independent Poisson A, B and C.

    ``first`` and ``second`` are the means of the two sums, and ``both`` is that of C.
    """

    def probability(count: FloatArray, mean: float) -> FloatArray:
        possible = (count >= 0) & (count % 1 == 0)
        return possible * poisson_pmf(count * possible, np.asarray(max(mean, 0)))

    low, high = likely_counts(max(both, 0))
    terms = (
        probability(c, both) * probability(j - c, first - both) * probability(k - c, second - both)
        for c in np.arange(low, high + 1.0)
    )
    return np.asarray(sum(terms))
