"""What changes over time, as tables that the event loop can read."""

import math
from typing import NamedTuple

import numpy as np

from spectra.core import checks
from spectra.core.types import FloatArray
from spectra.signals import Function, Signal, SignalLike, as_signal

_CELLS = 1 << 16
"""The steps that stand in for a smoothly varying rate of abandonment."""


class Shifts(NamedTuple):
    """``servers[i]`` are on duty until ``ends[i]``. The last shift never ends."""

    ends: FloatArray
    servers: FloatArray


class CumulativeHazard(NamedTuple):
    """The integral of the abandonment rate, which is ``values[i]`` at ``times[i]``.

    It then grows at ``rates[i]``, the last of which holds for ever. Patience is measured on it.
    """

    times: FloatArray
    values: FloatArray
    rates: FloatArray


def shifts(servers: SignalLike, start: float, stop: float) -> Shifts:
    """Tabulate a number of servers, far enough past ``stop`` to serve those still waiting.

    Where the schedule closes for good at or after ``stop``, its last shift stays on.
    """
    if not callable(servers) and np.ndim(servers) == 0 and servers == math.inf:
        return Shifts(np.array([math.inf]), np.array([math.inf]))
    signal = as_signal(servers, "servers")
    horizon = _horizon(signal, start, stop)
    edges = _smooth_pieces(signal, start, horizon)
    levels = _levels("servers", signal, edges)
    if (broken := np.abs(levels - np.rint(levels)) > 1e-9 * (1 + levels)).any():
        raise ValueError(
            f"servers is {levels[broken][0]:g} at t={edges[:-1][broken][0]:g}, but must be a whole "
            "number; round it, or give a Piecewise schedule"
        )
    levels = np.rint(levels)
    first = np.r_[True, np.diff(levels) != 0]
    begins, levels = edges[:-1][first], levels[first]
    if levels[-1] == 0 and begins[-1] >= stop - 1e-9 * (stop - start):
        begins, levels = begins[:-1], levels[:-1]
    return Shifts(np.r_[begins[1:], math.inf], levels)


def cumulative_hazard(rate: SignalLike, start: float, stop: float) -> CumulativeHazard:
    """Tabulate the integral of a rate of abandonment, on which patience is a unit exponential."""
    signal = as_signal(rate, "abandon_rate")
    horizon = _horizon(signal, start, stop)
    grid = np.linspace(start, horizon, 2 if signal.stepwise else _CELLS + 1)
    edges = np.union1d(grid, _smooth_pieces(signal, start, horizon))
    rates = _levels("abandon_rate", signal, edges)
    return CumulativeHazard(edges[:-1], np.r_[0, np.cumsum(rates * np.diff(edges))[:-1]], rates)


def _smooth_pieces(signal: Signal, start: float, stop: float) -> FloatArray:
    """Edges that include every jump. Those of a plain function have to be searched for."""
    if signal.stepwise:
        return np.union1d([start, stop], signal.breaks(start, stop))
    return Function.of(signal).resolve(start, stop, pieces=4096).edges


def _horizon(signal: Signal, start: float, stop: float) -> float:
    """A time by which the schedule has shown all that those waiting at ``stop`` can meet."""
    ends = [getattr(part, "edges", np.empty(0)) for _, part in signal.parts if not part.period]
    known = np.concatenate([[stop], *ends])
    return float(known[np.isfinite(known)].max() + max(stop - start, 2 * (signal.period or 0)))


def _levels(name: str, signal: Signal, edges: FloatArray) -> FloatArray:
    middles = edges[:-1] + np.diff(edges) / 2
    levels = signal(np.where(middles < edges[1:], middles, edges[:-1]))
    checks.vector(name, levels)
    if (negative := levels < -1e-12 * np.abs(levels).max()).any():
        raise ValueError(
            f"{name} is {levels[negative][0]:g} at t={edges[:-1][negative][0]:g}, "
            "but must not be negative"
        )
    return np.maximum(levels, 0)
