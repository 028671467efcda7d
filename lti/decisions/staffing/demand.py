"""The intervals of a plan, with the arrivals and the offered load in each."""

import math
from dataclasses import dataclass
from datetime import tzinfo
from functools import cached_property

import numpy as np

from lti.laws import Law
from lti.queues.infinite_server.model import InfiniteServer
from lti.results.initial import InitialLike
from spectra.core import checks
from spectra.core.types import BoolArray, FloatArray
from spectra.numerics.panels import gauss_rule
from spectra.signals import Signal, Trace

_CELLS = 16
"""The parts of an interval within which a smooth rate is taken as level, to place the nodes."""

_MANY_NODES, _MAX_NODES = 20_000, 1_000_000


@dataclass(frozen=True, eq=False)
class Demand:
    """Arrivals from ``start`` on, joining the ``initial`` customers and staying by ``law``.

    ``dispersion`` is the variance of the number of arrivals over its mean.
    """

    arrivals: Signal
    law: Law
    edges: FloatArray
    start: float | None
    initial: InitialLike
    timezone: tzinfo | None
    dispersion: float = 1.0

    @cached_property
    def counts(self) -> FloatArray:
        """The expected arrivals in each interval."""
        counts = self.arrivals.integral(self.edges[:-1], self.edges[1:])
        noise = 1e-11 * np.abs(counts).max()
        if (negative := counts < -noise).any():
            raise ValueError(
                f"arrivals is negative in the interval from t={self.edges[:-1][negative][0]:g}, "
                "but a rate must not be; cut it off with lambda t: np.maximum(arrivals(t), 0)"
            )
        return checks.read_only(np.where(counts > noise, counts, 0))

    @cached_property
    def open(self) -> BoolArray:
        """Whether anyone arrives in each interval."""
        return self.counts > 0

    @cached_property
    def pointwise_load(self) -> FloatArray:
        """Each interval's own rate times the mean stay.

        Where the queue opens or closes within an interval, the rate is that of the open part, up
        to the rate of the interval beside it.
        """
        t, counts = self._cells
        first = t.searchsorted(self.edges[:-1])
        active = np.add.reduceat(np.diff(t) * (counts > 1e-11 * self.counts.max()), first)
        rate = self.counts / np.diff(self.edges)
        beside = np.array([np.r_[0, rate[:-1]], np.r_[rate[1:], 0]])
        while_open = np.divide(self.counts, active, out=rate.copy(), where=active > 0)
        part = np.maximum(np.minimum(while_open, beside.max(axis=0)), rate)
        return np.where(beside.all(axis=0), rate, part) * self.law.mean

    @cached_property
    def met_loads(self) -> tuple[FloatArray, FloatArray]:
        """The offered loads that arrivals meet, and the share of the arrivals that meets each.

        They are a Gauss rule in the cumulative arrivals, with shape (open intervals, nodes).
        """
        nodes, weights = gauss_rule(self._order())
        t, counts = self._cells
        total = np.r_[0, counts.cumsum()]
        reached = total[t.searchsorted(self.edges)]
        wanted = reached[:-1, None] + np.diff(reached)[:, None] * (nodes + 1) / 2
        times = np.clip(np.interp(wanted, total, t), self.edges[:-1, None], self.edges[1:, None])
        return self._at_nodes(times[self.open]), weights / 2

    @cached_property
    def edge_loads(self) -> FloatArray:
        """The offered load at each edge."""
        return self._at_nodes(self.edges)

    @cached_property
    def load(self) -> FloatArray:
        """The offered load averaged over each interval's arrivals, or at its end if none come."""
        load = self.edge_loads[1:].copy()
        load[self.open] = np.matmul(*self.met_loads)
        return checks.read_only(load)

    @cached_property
    def peakedness(self) -> float:
        """The variance of the offered load over its mean: 1 + (c − 1) ∫ P(S > u)² du / E[S]."""
        if self.dispersion == 1:
            return 1.0
        # That integral is the mean of the shorter of two stays, whose quantiles are known.
        shorter = self.law.quantile(1 - np.sqrt((np.arange(1000) + 0.5) / 1000)).mean()
        return float(1 + (self.dispersion - 1) * shorter / self.law.mean)

    @cached_property
    def steps(self) -> int:
        """The number of spans with arrivals, within which the rate has no jump."""
        jumps = np.diff(self._breaks.searchsorted(self.edges, side="right"))
        return int(np.maximum(jumps, 1) @ self.open)

    @cached_property
    def steady(self) -> bool:
        """Whether the rate has always been what it is, and always will be."""
        return self.start is None and self.arrivals.period == 0

    @cached_property
    def cyclic(self) -> bool:
        """Whether the intervals cover whole cycles of a rate that has always repeated."""
        if self.start is not None or not self.arrivals.period:
            return False
        cycles = (self.edges[-1] - self.edges[0]) / self.arrivals.period
        return math.isclose(cycles, round(cycles), rel_tol=1e-9)

    def offered(self, t: FloatArray) -> FloatArray:
        """Return m(t), the mean number who would be present if nobody had to wait."""
        if not t.size:
            return t
        queue = InfiniteServer(self.law)
        response = queue.response(self.arrivals, t.ravel(), start=self.start, initial=self.initial)
        return np.maximum(response.mean, 0).reshape(t.shape)

    def _at_nodes(self, t: FloatArray) -> FloatArray:
        """The load at very many times is interpolated from an even grid, where that is cheaper."""
        grid = self._grid if t.size >= _MANY_NODES else None
        return self.offered(t) if grid is None else np.interp(t, *grid)

    @cached_property
    def _grid(self) -> tuple[FloatArray, FloatArray] | None:
        """Times and loads: within a trace's bins, where it answers fast, or else many to a stay."""
        trace, (first, last), stay = self.arrivals, self.edges[[0, -1]], self.law.mean
        if isinstance(trace, Trace) and trace.is_uniform and self.start in (None, trace.start):
            parts = math.ceil(_CELLS / 2 * trace.dt / stay)
            count = parts * math.ceil((last - trace.start) / trace.dt)
            if parts <= _CELLS and trace.start <= first and 0 < count <= 10 * _MAX_NODES:
                t = trace.start + trace.dt / parts * np.arange(count + 1)
                return t, self.offered(t)
        if (count := math.ceil(4 * _CELLS * (last - first) / stay)) >= 2 * self.counts.size:
            return None
        t = np.linspace(first, last, max(count, _MANY_NODES // 10) + 1)
        return t, self.offered(t)

    @cached_property
    def _cells(self) -> tuple[FloatArray, FloatArray]:
        """Times between which the rate is level or nearly so, and the arrivals between them."""
        level = self.arrivals.stepwise or self.arrivals.period == 0
        parts = np.linspace(self.edges[:-1], self.edges[1:], 2 if level else _CELLS + 1)
        t = np.union1d(parts, self._breaks)
        return t, np.maximum(self.arrivals.integral(t[:-1], t[1:]), 0)

    @cached_property
    def _breaks(self) -> FloatArray:
        return self.arrivals.breaks(self.edges[0], self.edges[-1])

    def _order(self) -> int:
        """Enough nodes to follow the jumps and the cycles within an interval."""
        jumps = np.diff(self._breaks.searchsorted(self.edges)).max()
        cycles = np.diff(self.edges).max() / (self.arrivals.period or math.inf)
        wanted = min(8 + 2 * jumps + 32 * cycles, 128, _MAX_NODES / self.counts.size)
        return max(int(wanted), 4)
