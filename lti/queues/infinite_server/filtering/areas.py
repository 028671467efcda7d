"""Integrals over windows of time, by conservation: what came in, less the growth of what is held.

Over a window far shorter than a stay that difference cancels, and quadrature takes its place.
"""

from collections.abc import Callable

import numpy as np

from spectra.core.types import FloatArray
from spectra.numerics.panels import gauss_rule, sum_between
from spectra.numerics.resolve import DEGREE, resolve
from spectra.signals import Function

_MOST_LOSS = 1e5
"""The most by which the terms of a difference may exceed it."""


def conserved(
    flow: Function, low: FloatArray, high: FloatArray, brought: FloatArray, held: FloatArray
) -> FloatArray:
    """Integrate ``flow`` from each ``low`` to ``high``. ``held`` has both ends on its last axis."""
    areas = np.array(brought - (held[..., 1] - held[..., 0]))
    widths, series = np.abs(high - low), tuple(range(areas.ndim - low.ndim))
    terms = (np.abs(brought) + np.abs(held).sum(axis=-1)).sum(axis=series)
    lossy = (terms * widths.sum() > _MOST_LOSS * widths * np.abs(areas).sum()) & (widths > 0)
    if lossy.any():
        areas[..., lossy] = _by_quadrature(flow, low[lossy], high[lossy])
    return areas


def _by_quadrature(flow: Function, low: FloatArray, high: FloatArray) -> FloatArray:
    first, last = np.sort(np.minimum(low, high)), np.sort(np.maximum(low, high))

    def inside(t: FloatArray) -> FloatArray:
        wanted = first.searchsorted(t, "right") > last.searchsorted(t, "right")
        values = np.zeros(flow.series_shape + t.shape)
        values[..., wanted] = flow(t[wanted])
        return values

    breaks = flow.breaks(first[0], last[-1])
    breaks = breaks[first.searchsorted(breaks) > last.searchsorted(breaks)]
    edges = resolve(_summed(inside), np.unique(np.r_[first, last, breaks]), rtol=flow.tol).edges
    (nodes, weights), half = gauss_rule(DEGREE // 2 + 1), np.diff(edges) / 2
    pieces = inside(edges[:-1, None] + half[:, None] * (nodes + 1)) @ weights * half
    return sum_between(pieces, edges.searchsorted(low), edges.searchsorted(high))


def _summed(series: Callable[[FloatArray], FloatArray]) -> Callable[[FloatArray], FloatArray]:
    return lambda t: series(t).reshape(-1, t.size).sum(axis=0)
