"""Piecewise-constant rates that repeat.

They need no Fourier series. Whole cycles within a stay contribute the average rate, so only the
stay modulo the period sees the rate's shape, and only over the last cycle.
"""

import math

import numpy as np

from lti.laws import Law
from lti.laws.derived import folded
from lti.queues.infinite_server.filtering import piecewise, trace
from lti.queues.infinite_server.filtering.piecewise import Weights, leaving, staying, sum_pieces
from spectra.core.types import FloatArray
from spectra.signals import Piecewise, Trace

_CYCLES = 200
"""The cycles that are listed in full for a tabulated law, which is too rough to fold."""

_MANY_PIECES = 32
"""From so many equal pieces on, a cycle is convolved as a trace."""


def occupancy(law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    return answer(staying, law, rate, t, start)


def departure_rate(law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    return answer(leaving, law, rate, t, start)


def answer(weights: Weights, law: Law, rate: Piecewise, t: FloatArray, start: float) -> FloatArray:
    """Return the output that has these ``weights``."""
    assert rate.period
    if law.is_tabulated:
        return _by_unrolling(weights, law, rate, rate.period, t, start)
    out = np.empty(t.size)
    settled = t - start >= law.truncation_point(1e-16)
    if settled.any():
        out[settled] = _by_folding(weights, law, rate, rate.period, t[settled])
    if not settled.all():
        edges = np.r_[start, rate.breaks(start, t[~settled].max()), np.inf]
        out[~settled] = sum_pieces(weights, law, edges, rate(edges[:-1]), t[~settled], start)
    return out


def _by_folding(
    weights: Weights, law: Law, rate: Piecewise, period: float, t: FloatArray
) -> FloatArray:
    remainder, origin = folded(law, period), rate.edges[0]
    values, phase = np.tile(rate.values, 2), (t - origin) % period
    whole_cycles = rate.average * (law.mean - remainder.mean) if weights is staying else 0
    dt = period / rate.values.size
    even = np.allclose(np.diff(rate.edges), dt, rtol=1e-12, atol=0) and values.min() >= 0
    if even and remainder.mean and min(rate.values.size, t.size) >= _MANY_PIECES:
        cycles = Trace(values, dt, start=-period)
        return trace.answer(weights, remainder, cycles, phase, -math.inf) + whole_cycles
    edges = np.r_[rate.edges[:-1] - period, rate.edges]
    return sum_pieces(weights, remainder, edges, values, origin + phase, -math.inf) + whole_cycles


def _by_unrolling(
    weights: Weights, law: Law, rate: Piecewise, period: float, t: FloatArray, start: float
) -> FloatArray:
    """The answer to a rate that has always repeated, less that to its part before ``start``."""

    def until(stop: float, times: FloatArray) -> FloatArray:
        return piecewise.answer(weights, law, _unrolled(rate, period, stop), times, -math.inf)

    origin = rate.edges[0]
    total = until(origin + 2 * period, origin + (t - origin) % period)
    return total if math.isinf(start) else np.where(t >= start, total - until(start, t), 0)


def _unrolled(rate: Piecewise, period: float, stop: float) -> Piecewise:
    """The rate up to ``stop``: many cycles in full, and before them its average.

    They join where the running surplus of arrivals over the average is at its own mean. What the
    remote cycles would have added is then of second order in the period.
    """
    widths = np.diff(rate.edges)
    surplus = np.r_[0, np.cumsum((rate.values - rate.average) * widths)]
    surplus -= (surplus[:-1] + surplus[1:]) @ widths / (2 * period)
    piece = int(np.argmax(surplus[:-1] * surplus[1:] <= 0))
    before, after = abs(surplus[piece : piece + 2])
    join = rate.edges[piece] + widths[piece] * before / (before + after or 1)
    join += period * (math.floor((stop - join) / period) - _CYCLES)
    edges = np.union1d([join, stop], rate.breaks(join, stop))
    return Piecewise(np.r_[-math.inf, edges], np.r_[rate.average, rate(edges[:-1])])
