"""The highest number present within a bin, which a capacity must hold, from the bin's average.

Past bins show by how much the peak exceeds the average. Part of that is the rise or fall across
the bin. The rest is taken from the past bins that were about as busy.
"""

import numpy as np
import scipy

from lti.forecasting.customers import Customers
from lti.forecasting.occupancy import Distribution
from spectra.core.types import FloatArray

_SCORES = np.linspace(-4, 4, 33)
"""The normal scores of the average over which the probability is integrated."""

_STRATA, _FEWEST = 12, 40
"""Past bins are sorted by their average into at most so many groups, of at least so many."""


def peak_scores(
    customers: Customers, average: Distribution, capacity: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the normal score of the probability that each bin's peak is within ``capacity``.

    Also return the share of each peak's variance that the average does not explain.
    """
    line, steps = customers.timeline, int(customers.timeline.cuts[1])
    first = line.past % steps
    means = customers.averages[first:].reshape(-1, steps).mean(axis=1)
    peaks = customers.peaks[first:].reshape(-1, steps).max(axis=1)
    excess = (peaks - means - _half_change(means)) / np.sqrt(means + 1)
    order = np.argsort(means)[np.sum(peaks == 0) :]
    strata = np.array_split(order, np.clip(order.size // _FEWEST, 1, _STRATA))

    levels = average.quantile(scipy.special.ndtr(_SCORES))
    # A count exceeds a capacity of 7 by reaching 8, so the smooth model is asked about 7.5.
    limit = np.floor(capacity) + 0.5 if (peaks % 1 == 0).all() else capacity
    room = (limit - levels - _half_change(np.r_[means[-1], average.mean])[1:]) / np.sqrt(levels + 1)
    stratum = np.searchsorted([means[members[-1]] for members in strata[:-1]], levels)
    above, spread = np.zeros((2, *levels.shape))
    for k, members in enumerate(strata):
        seen, here = np.sort(excess[members]), (stratum == k) & (levels > 0)
        above[here] = 1 - np.searchsorted(seen, room[here], "right") / seen.size
        spread[here] = seen.var() * (levels[here] + 1)
    weights = scipy.special.softmax(-(_SCORES**2) / 2)
    p = np.maximum(weights @ above, scipy.special.ndtr(-average.score(limit)))
    if customers.present > capacity.flat[0]:
        p[0] = 1
    noise = weights @ spread
    return -scipy.special.ndtri(np.minimum(p, 1)), noise / (noise + average.variance + 1e-300)


def _half_change(means: FloatArray) -> FloatArray:
    return np.abs(np.gradient(means)) / 2 if means.size > 1 else 0 * means
