"""The number present at two times. Those present at both tie the two counts together."""

from dataclasses import replace

import numpy as np

from lti.laws.derived import overshoot
from lti.queues import rates
from lti.queues.channel import Channel
from lti.results.counts import likely_counts
from lti.results.poisson import poisson_pmf
from spectra.core.types import FloatArray


def present_at_both(channel: Channel, t: FloatArray, u: FloatArray) -> FloatArray:
    """Return the mean number present at both ``t`` and ``t + u``, which is the covariance."""
    t, u = np.broadcast_arrays(t, u)
    earlier, gap = np.minimum(t, t + u), np.abs(u)
    out = np.zeros(channel.arrivals._series_shape + t.shape)
    for lag in np.unique(gap):
        law = overshoot(channel.law, lag) if lag else channel.law
        if law.mean > 0:
            same = gap == lag
            out[..., same] = replace(channel, law=law).mean(earlier[same])
    return rates.floored(out, channel.arrivals)


def joint_pmf(first: float, second: float, both: float, j: FloatArray, k: FloatArray) -> FloatArray:
    """Return P(A + C = j, B + C = k) for independent Poisson A, B and C.

    ``first`` and ``second`` are the means of the two sums, and ``both`` is that of C.
    """

    def chance(count: FloatArray, mean: float) -> FloatArray:
        possible = (count >= 0) & (count % 1 == 0)
        return possible * poisson_pmf(count * possible, np.asarray(max(mean, 0)))

    low, high = likely_counts(max(both, 0))
    terms = (
        chance(c, both) * chance(j - c, first - both) * chance(k - c, second - both)
        for c in np.arange(low, high + 1.0)
    )
    return np.asarray(sum(terms))
