"""Piecewise-constant rates: each piece counts with the survival function's integral over it."""

import math
from collections.abc import Callable

import numpy as np

from lti.laws import Law
from spectra.core.chunked import chunks
from spectra.core.types import FloatArray
from spectra.signals import Piecewise

Weights = Callable[[Law, FloatArray], FloatArray]
"""What a unit rate contributes between each two neighbours among increasing ages."""

NEGLIGIBLE_SHARE = 1e-30
"""Arrivals are forgotten at the age beyond which lies this share of the mean stay."""

BATCH = 1 << 17
"""Pairs of a time and a piece handled at once."""


def staying(law: Law, ages: FloatArray) -> FloatArray:
    """The `Weights` of occupancy."""
    return law.survival_integrals(np.maximum(ages, 0))


def leaving(law: Law, ages: FloatArray) -> FloatArray:
    """The `Weights` of the departure rate."""
    return np.maximum(-np.diff(law.survival(ages)), 0)


def growing(law: Law, ages: FloatArray) -> FloatArray:
    """The `Weights` of the occupancy's slope."""
    return np.diff(law.survival(ages) * (ages >= 0))


def occupancy(law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    return answer(staying, law, rate, t, start)


def departure_rate(law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    return answer(leaving, law, rate, t, start)


def sum_pieces(
    weights: Weights, law: Law, edges: FloatArray, values: FloatArray, t: FloatArray, start: float
) -> FloatArray:
    """Add up, for each time, the pieces recent enough to matter."""
    edges = np.maximum(edges, start)
    newest = np.minimum(np.searchsorted(edges, t, side="right"), edges.size - 1)
    oldest = np.searchsorted(edges, t - law.truncation_point(NEGLIGIBLE_SHARE), side="left") - 1
    depth = int((newest - np.maximum(oldest, 0)).max(initial=1))
    out = np.empty((*values.shape[:-1], t.size))
    for batch in chunks(t.size, BATCH, depth * math.prod(values.shape[:-1])):
        index = np.maximum(newest[batch, None] - np.arange(depth + 1), 0)
        shares = weights(law, t[batch, None] - edges[index])
        out[..., batch] = (values[..., index[:, 1:]] * shares).sum(axis=-1)
    return out


def answer(weights: Weights, law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    """Return the output that has these ``weights``."""
    return sum_pieces(weights, law, rate.edges, rate.values, t, start)
