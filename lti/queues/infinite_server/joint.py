"""The number present at two times. Those present at both tie the two counts together."""

from dataclasses import replace

import numpy as np

from lti.laws.derived import overshoot
from lti.queues import rates
from lti.queues.infinite_server.customer_class import CustomerClass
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
