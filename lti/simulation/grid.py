"""When a simulation opens, when it is observed, and how its arrivals are grouped."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np

from lti.simulation.source import Log
from spectra.core import calendar, checks
from spectra.core.types import FloatArray, Instant, IntArray, Times
from spectra.core.units import as_instant, as_times
from spectra.signals import Signal
from spectra.signals.algebra import default_start, records

_LOG_INTERVALS = 200


class Grid(NamedTuple):
    """``times`` are sorted and distinct; ``times[order]`` is what the caller asked for."""

    start: float
    stop: float
    times: FloatArray
    order: IntArray
    edges: FloatArray
    timezone: tzinfo | None


def make_grid(
    arrivals: Signal | Log,
    t: Times | None,
    edges: Times | None,
    start: Instant | None,
    timezone: tzinfo | None,
) -> Grid:
    """Fill in whichever of ``t``, ``edges`` and ``start`` were left out."""
    opening = None if start is None else as_instant("start", start, timezone)
    cuts = None if edges is None else checks.increasing("edges", as_times("edges", edges, timezone))
    if t is not None:
        asked = as_times("t", t, timezone)
        checks.vector("t", asked.ravel())
    else:
        cuts = _own_edges(arrivals, opening) if cuts is None else cuts
        asked = cuts[1:]
    times, order = np.unique(asked, return_inverse=True)
    known = times if cuts is None else np.r_[times, cuts]
    first, stop = float(known.min()), float(known.max())
    opening = _opening(arrivals, first, dated=timezone is not None) if opening is None else opening
    if first < opening or stop == opening:
        low, high, opens = (
            calendar.format_time(time, timezone) if timezone else f"{time:.12g}"
            for time in (first, stop, opening)
        )
        raise ValueError(
            f"t and edges run from {low} to {high}, but must come after the queue opens at "
            f"{opens}; give an earlier start="
        )
    cuts = np.union1d([opening], times) if cuts is None else cuts
    return Grid(opening, stop, times, order.reshape(asked.shape), cuts, timezone)


def _opening(arrivals: Signal | Log, first: float, *, dated: bool) -> float:
    """Where recorded data begin. A formula opens at time zero, or at the first date asked for."""
    if not isinstance(arrivals, Signal):
        return float(arrivals.usual.min(initial=first))
    return default_start(arrivals, first, dated=dated)


def _own_edges(arrivals: Signal | Log, start: float | None) -> FloatArray:
    if isinstance(arrivals, Signal):
        steps = [part.edges for part in records(arrivals)]
        edges = np.unique(np.concatenate([np.empty(0), *steps]))
        edges = edges[np.isfinite(edges)]
    elif (times := arrivals.usual).size and times[-1] > times[0]:
        past_last = times[-1] + max(1e-9 * np.ptp(times), np.spacing(abs(times[-1])))
        edges = np.unique(np.linspace(times[0], past_last, _LOG_INTERVALS + 1))
    else:
        edges = np.empty(0)
    if start is not None and edges.size and start > edges[0]:
        edges = np.r_[start, edges[edges > start]]
    if edges.size < 2:
        raise ValueError("t or edges is needed: these arrivals have no natural range of times")
    return edges
