"""Piecewise-constant rates: each piece counts with the integral of the survival function over it.

A periodic rate needs no Fourier series. Whole cycles within a stay contribute the average rate, so
only the stay modulo the period sees the rate's shape, and only over the last cycle.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from lti.laws import Law
from lti.laws.derived import folded
from lti.queues.infinite_server.filtering.unrolled import answer_periodic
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
    if not rate.period:
        return sum_pieces(weights, law, rate.edges, rate.values, t, start)
    if law.is_tabulated:
        always_open = partial(answer, weights, law, start=-np.inf)
        return answer_periodic(always_open, rate, rate.period, t, start)
    out = np.empty(t.size)
    settled = t - start >= law.truncation_point(1e-16)
    if settled.any():
        out[settled] = _periodic(weights, law, rate, rate.period, t[settled])
    if not settled.all():
        edges = np.r_[start, rate.breaks(start, t[~settled].max()), np.inf]
        out[~settled] = sum_pieces(weights, law, edges, rate(edges[:-1]), t[~settled], start)
    return out


def _periodic(
    weights: Weights, law: Law, rate: Piecewise, period: float, t: FloatArray
) -> FloatArray:
    remainder = folded(law, period)
    edges, values = np.r_[rate.edges[:-1] - period, rate.edges], np.tile(rate.values, 2)
    phase = rate.edges[0] + (t - rate.edges[0]) % period
    last_cycle = sum_pieces(weights, remainder, edges, values, phase, -np.inf)
    whole_cycles = rate.average * (law.mean - remainder.mean) if weights is staying else 0
    return last_cycle + whole_cycles
