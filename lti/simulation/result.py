"""What a simulation saw."""

from datetime import tzinfo
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lti.results.response import Response
from lti.simulation.estimate import Estimate, Share
from lti.simulation.grid import Grid
from spectra.core import checks
from spectra.core.types import FloatArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Simulation(Response):
    """The outcome of `simulate`.

    At each `time` it is a `Response`, whose distribution is that of the replications. For the
    customers who arrive between each pair of `edges`, it gives an `Estimate` of how they fared.

    Attributes:
        edges: The edges of the intervals, shape (intervals + 1,).
        replications: The number of independent runs.
        customers: The arrivals within the intervals, over all runs.
    """

    def __init__(
        self,
        grid: Grid,
        counts: NDArray[np.int32],
        tallies: FloatArray,
        *,
        within: float | None,
        exact: bool,
        timezone: tzinfo | None,
    ) -> None:
        self.edges = checks.read_only(grid.edges)
        self.replications = len(counts)
        self.timezone = timezone
        self._grid, self._within, self._exact = grid, within, exact
        self._steps, self._came, self._finished = counts.swapaxes(0, 1)
        self._arrived, self._delayed, self._prompt, self._lost, self._blocked, self._waited = (
            tallies.swapaxes(0, 1)
        )
        self.customers = int(self._arrived.sum())

    def __repr__(self) -> str:
        return f"<Simulation: {self.customers:,} customers in {self.replications:,} replications>"

    @property
    def time(self) -> FloatArray:
        return checks.read_only(self._grid.times[self._grid.order])

    @cached_property
    def paths(self) -> FloatArray:
        """The number present in each replication, shape (replications, times)."""
        return checks.read_only(self._steps.cumsum(axis=1, dtype=float)[:, self._grid.order])

    @cached_property
    def occupancy(self) -> Estimate:
        """The mean number present at each time, with its error."""
        return Estimate(self.paths, np.broadcast_to(1.0, self.paths.shape), exact=self._exact)

    @property
    def mean(self) -> FloatArray:
        return self.occupancy.value

    @cached_property
    def variance(self) -> FloatArray:
        if self.replications == 1 and not self._exact:
            raise ValueError("replications=1 shows no variance; simulate two or more")
        return checks.read_only(self.paths.var(axis=0, ddof=0 if self._exact else 1))

    @cached_property
    def arrival_rate(self) -> FloatArray:
        """The arrivals per unit of time since the time before, or the start."""
        return self._rate(self._came)

    @cached_property
    def departure_rate(self) -> FloatArray:
        """The completed services per unit of time since the time before, or the start."""
        return self._rate(self._finished)

    @cached_property
    def p_wait(self) -> Estimate:
        """The share of each interval's arrivals who find every server busy."""
        return Share(self._delayed, self._arrived, exact=self._exact)

    @cached_property
    def service_level(self) -> Estimate:
        """The share of each interval's arrivals whose service begins ``within`` the set time.

        Those who give up first, or are turned away, count as not served in time.
        """
        if self._within is None:
            raise ValueError("a service level needs its time limit; pass within= to simulate")
        return Share(self._prompt, self._arrived, exact=self._exact)

    @cached_property
    def p_abandon(self) -> Estimate:
        """The share of each interval's arrivals who give up."""
        return Share(self._lost, self._arrived, exact=self._exact)

    @cached_property
    def p_full(self) -> Estimate:
        """The share of each interval's arrivals who are turned away."""
        return Share(self._blocked, self._arrived, exact=self._exact)

    @cached_property
    def mean_wait(self) -> Estimate:
        """The mean time until an interval's admitted arrivals first reach a server or give up."""
        return Estimate(self._waited, self._arrived - self._blocked, exact=self._exact)

    def plot_intervals(
        self, measure: str = "p_wait", ax: "Axes | None" = None, *, confidence: float = 0.95
    ) -> "Axes":
        """Draw one of the figures for each interval, such as ``"p_wait"``, within its limits."""
        from lti.plots.simulation import plot_intervals

        return plot_intervals(self, measure, ax, confidence=confidence)

    @cached_property
    def _ranked(self) -> FloatArray:
        return np.sort(self.paths, axis=0)

    def _rate(self, events: NDArray[np.int32]) -> FloatArray:
        gaps = np.diff(self._grid.times, prepend=self._grid.start)
        rates = np.divide(events.mean(axis=0), gaps, out=np.zeros_like(gaps), where=gaps > 0)
        return checks.read_only(rates[self._grid.order])

    def _pmf(self, k: FloatArray) -> FloatArray:
        return self._cdf(k) - self._cdf(k - 1)

    def _cdf(self, k: FloatArray) -> FloatArray:
        columns = self._ranked.reshape(self.replications, -1).T
        at_most = np.stack([np.searchsorted(column, k, "right") for column in columns], axis=-1)
        return at_most.reshape(np.shape(k) + np.shape(self.time)) / self.replications

    def _quantile(self, p: FloatArray) -> FloatArray:
        rank = np.ceil(p * self.replications * (1 - 1e-12)).astype(np.int64)
        return self._ranked[np.maximum(rank - 1, 0)]
