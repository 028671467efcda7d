"""What a simulation saw."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from lti.results.response import Response
from lti.simulation import tallies
from lti.simulation.estimate import Estimate, Share
from lti.simulation.grid import Grid
from lti.simulation.tallies import Observer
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

    Examples:
        >>> run = lti.simulate([0, 1, 2], stays=[4, 4, 1], edges=[0, 3], servers=1)
        >>> run
        <Simulation: 3 customers in 1 replication; peak mean occupancy 3, 66.7% wait>
        >>> run.mean_wait.value
        array([3.])
    """

    def __init__(
        self,
        grid: Grid,
        observer: Observer,
        control: FloatArray | None,
        *,
        within: float | None,
        exact: bool,
    ) -> None:
        counts, self._tallies, self._control = observer.counts, observer.tallies, control
        self.edges = checks.read_only(grid.edges)
        self.replications = len(counts)
        self.timezone = grid.timezone
        self._grid, self._within, self._exact = grid, within, exact
        self._steps, self._came, self._finished = counts.swapaxes(0, 1)
        self._arrived = self._tallies[:, tallies.ARRIVED]
        self.customers = int(self._arrived.sum())

    def __repr__(self) -> str:
        runs = f"{self.replications:,} replication{'s' * (self.replications != 1)}"
        delayed = self._tallies[:, tallies.DELAYED].sum() / max(self.customers, 1)
        return (
            f"<Simulation: {self.customers:,} customers in {runs}; "
            f"peak mean occupancy {self.mean.max():.4g}, {100 * delayed:.3g}% wait>"
        )

    @property
    def time(self) -> FloatArray:
        return checks.read_only(self._grid.times[self._grid.order])

    @cached_property
    def paths(self) -> FloatArray:
        """The number present in each replication, shape (replications, times)."""
        return checks.read_only(self._steps.cumsum(axis=1, dtype=float)[:, self._grid.order])

    @cached_property
    def control(self) -> FloatArray:
        """The controller's servers or share admitted in each replication, shaped as `paths`."""
        if self._control is None:
            raise ValueError("this simulation had no controller; pass controller= to simulate")
        return checks.read_only(self._control[:, self._grid.order])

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
        return self._share(tallies.DELAYED)

    @cached_property
    def service_level(self) -> Estimate:
        """The share of each interval's arrivals whose service begins ``within`` the set time.

        Those who give up first, or are turned away, count as not served in time.
        """
        if self._within is None:
            raise ValueError("a service level needs its time limit; pass within= to simulate")
        return self._share(tallies.PROMPT)

    @cached_property
    def p_abandon(self) -> Estimate:
        """The share of each interval's arrivals who give up."""
        return self._share(tallies.LOST)

    @cached_property
    def p_full(self) -> Estimate:
        """The share of each interval's arrivals who find no room, or whom a controller refuses."""
        return self._share(tallies.TURNED_AWAY)

    @cached_property
    def mean_wait(self) -> Estimate:
        """The mean time until an interval's admitted arrivals first reach a server or give up."""
        admitted = self._arrived - self._tallies[:, tallies.TURNED_AWAY]
        return Estimate(self._tallies[:, tallies.WAITED], admitted, exact=self._exact)

    @cached_property
    def utilization(self) -> Estimate:
        """The share of the servers' time on duty in each interval that they spend serving.

        It is NaN where there are no servers, or infinitely many.
        """
        at_work, on_duty = self._tallies[:, tallies.AT_WORK], self._tallies[:, tallies.ON_DUTY]
        on_duty = np.where(np.isinf(on_duty), np.nan, on_duty)
        return Estimate(at_work, on_duty, exact=self._exact)

    @cached_property
    def arrivals(self) -> FloatArray:
        """The mean number who arrive during each interval."""
        return checks.read_only(self._arrived.mean(axis=0))

    @cached_property
    def abandonments(self) -> Estimate:
        """The mean number who give up during each interval, whenever they arrived."""
        gave_up = self._tallies[:, tallies.GAVE_UP]
        return Estimate(gave_up, np.ones_like(gave_up), exact=self._exact)

    def plot_intervals(
        self, measure: str = "p_wait", ax: "Axes | None" = None, *, confidence: float = 0.95
    ) -> "Axes":
        """Draw one of the figures for each interval within its confidence limits.

        Args:
            measure: ``"p_wait"``, ``"service_level"``, ``"p_abandon"``, ``"p_full"``,
                ``"mean_wait"`` or ``"utilization"``.
            ax: The axes to draw on; by default new ones.
            confidence: The coverage of the limits, for one interval at a time.

        Returns:
            The axes.

        Examples:
            >>> run = lti.simulate(5, lti.Exponential(1), [1, 2, 3], servers=4, rng=1)
            >>> run.plot_intervals("p_wait").get_ylabel()
            'probability of waiting'
        """
        from lti.plots.simulation import plot_intervals

        return plot_intervals(self, measure, ax, confidence=confidence)

    @cached_property
    def _ranked(self) -> FloatArray:
        return np.sort(self.paths, axis=0)

    def _columns(self) -> dict[str, FloatArray]:
        spread = ["variance"] if self.replications > 1 or self._exact else []
        names = ["mean", *spread, "arrival_rate", "departure_rate"]
        control = {} if self._control is None else {"control": self.control.mean(axis=0)}
        return {name: getattr(self, name) for name in names} | control

    def _share(self, row: int) -> Estimate:
        return Share(self._tallies[:, row], self._arrived, exact=self._exact)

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
