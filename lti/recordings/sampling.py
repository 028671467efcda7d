"""Tell when in its interval an occupancy column was read."""

import numpy as np

from lti.fitting.identification.readings import Sampled
from spectra.core.types import FloatArray

_FEWEST = 20
_SIGNIFICANT = 3.0
"""Standard errors by which the data must speak against the usual case, the interval's end."""


def infer_sampling(counts: FloatArray, readings: FloatArray) -> Sampled:
    """See whose arrivals a reading first reflects, given the readings before it.

    One taken at the end reflects this interval's, one taken at the start the last interval's, and
    an average some of each. Fractions can only be averages.
    """
    if (readings[~np.isnan(readings)] % 1).any():
        return "average"
    columns = [counts[2:], counts[1:-1], counts[:-2], readings[1:-1], readings[:-2]]
    table = np.column_stack([readings[2:], *columns])
    table = table[~np.isnan(table).any(axis=1)]
    if len(table) < _FEWEST:
        return "end"
    table = table - table.mean(axis=0)
    y, x = table[:, 0], table[:, 1:]
    inverse = np.linalg.pinv(x.T @ x)
    slopes = inverse @ (x.T @ y)
    errors = np.sqrt(np.sum((y - x @ slopes) ** 2) / (len(y) - 6) * np.diag(inverse))
    now, before = slopes[:2]
    if before <= _SIGNIFICANT * errors[1] or before < now / 2:
        return "end"
    return "average" if now > max(_SIGNIFICANT * errors[0], before / 2) else "start"
