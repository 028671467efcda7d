"""A periodic, piecewise-constant rate as one that a tabulated law can answer piece by piece."""

import math
from collections.abc import Callable

import numpy as np

from spectra.core.types import FloatArray
from spectra.signals import Piecewise

_CYCLES = 200


def answer_periodic(
    answer: Callable[[Piecewise, FloatArray], FloatArray],
    rate: Piecewise,
    period: float,
    t: FloatArray,
    start: float,
) -> FloatArray:
    """Apply a linear, time-invariant ``answer`` to a rate that is switched on at ``start``."""
    origin = rate.edges[0]
    total = answer(_unrolled(rate, period, origin + 2 * period), origin + (t - origin) % period)
    if math.isinf(start):
        return total
    return np.where(t >= start, total - answer(_unrolled(rate, period, start), t), 0)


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
