"""The number at each station of a network over time."""

from collections.abc import Callable, Mapping, Sequence
from datetime import tzinfo
from functools import cached_property, partial, reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from lti.queues import rates
from lti.queues.infinite_server.extremes import Extremes, find_turns, search_grid
from lti.queues.infinite_server.filtering.slope import add_slopes
from lti.queues.network.initial_customers import StationCohort
from lti.queues.network.solver import Solver
from lti.results.poisson_response import PoissonResponse
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.signals import Signal, Trace

if TYPE_CHECKING:
    from control import TimeResponseData
    from matplotlib.axes import Axes


class NetworkResponse(PoissonResponse):
    """What `Network.response` returns. Every array has a row for each station.

    At any one time the numbers at the stations are independent and Poisson, loops or no loops.
    Initial customers add to each station's law exactly, but make the stations dependent.

    Attributes:
        time: The times of the answers.
        mean, variance: Of the number present, with shape (stations, times).
        arrival_rate: The rate from outside.
        departure_rate: The rate at which stays end, wherever the customers go next.

    Examples:
        >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
        >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
        >>> tandem.response(3, [0]).quantile(0.95).tolist()
        [[73.0], [10.0]]
    """

    def __init__(
        self,
        solver: Solver,
        arrivals: Mapping[int, Signal],
        t: Times | None,
        timezone: tzinfo | None,
        cohorts: Sequence[StationCohort],
    ) -> None:
        self._solver, self._arrivals, self.timezone = solver, arrivals, timezone
        self._cohorts: Sequence[StationCohort] = cohorts
        self._stations, self._start = solver.stations, solver.start
        self._requested = None if t is None else checks.read_only(as_times("t", t, timezone))
        self._require_cohorts_known("t", self.time)
        if self.time.size:
            first, last = self.time.min() - self._settling, self.time.max()
            for rate in arrivals.values():
                rates.require_non_negative(rate, first, last, self._start)

    @cached_property
    def time(self) -> FloatArray:
        if self._requested is not None:
            return self._requested
        return rates.answer_times(self._from_outside, self._settling, self._start)

    @cached_property
    def arrival_rate(self) -> FloatArray:
        """The rate from outside; at a trace's default times, that in the bin which ends there."""
        rows = np.zeros((self._stations.count, *self.time.shape))
        for station, rate in self._arrivals.items():
            ending = self._requested is None and isinstance(rate, Trace)
            times = np.nextafter(self.time, -np.inf) if ending else self.time
            rows[station] = rate(times) * (times >= self._start)
        return checks.read_only(rows)

    @cached_property
    def departure_rate(self) -> FloatArray:
        """The rate at which stays end at each station, wherever the customers go next."""
        rate = self._at_each_time(self._solver.departure_rate)
        return checks.read_only(self._with_cohorts(rate, lambda held, t: held.departure_rate(t)))

    def average(self, edges: Times | None = None) -> FloatArray:
        """Return the mean occupancy averaged over windows of time.

        Args:
            edges: The increasing edges of the windows; by default those of a trace's bins.

        Returns:
            Numbers of customers, with shape (stations, windows).

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem.response(3, start=0).average([0, 20]).round(6).tolist()
            [[30.0], [0.0]]
        """
        if edges is None:
            if not isinstance(trace := self._from_outside, Trace):
                raise ValueError("edges is needed, since the arrivals are not one trace")
            edges = trace.edges
        times = checks.increasing("edges", as_times("edges", edges, self.timezone))
        areas = self._total(partial(self._solver.areas, edges=times))
        return sum((held.area(times) for held in self._cohorts), areas) / np.diff(times)

    def peaks(self, station: int) -> Extremes:
        """Return the local maxima of one station's mean, within the range of `time`.

        Args:
            station: The station's number, from 0.

        Returns:
            Their times and heights, whatever the spacing of `time`.

        Examples:
            >>> laws = [lti.Deterministic(20), lti.Deterministic(2)]
            >>> tandem = lti.Network(laws, [[0, 1], [0, 0]])
            >>> tandem.response(spectra.Sinusoid(3, 1, period=48)).peaks(1).time.round(6)
            array([33.])
        """
        return self._extremes(station, 1)

    def troughs(self, station: int) -> Extremes:
        """Return the local minima of one station's mean, as `peaks` does the maxima."""
        return self._extremes(station, -1)

    def plot(self, ax: "Axes | None" = None, *, band: float | None = 0.9) -> "Axes":
        """Draw each station's mean, and the range that holds it with probability ``band``."""
        from lti.plots.response import plot_response

        labels = [f"station {station}" for station in range(self._stations.count)]
        return plot_response(self, ax, band=band, labels=labels)

    def to_control(self) -> "TimeResponseData":
        """Return the arrival rates and the mean occupancies as a python-control time response."""
        import control

        time, inputs, outputs = self.in_time_order(self.arrival_rate, self.mean)
        return control.TimeResponseData(
            time,
            outputs,
            inputs=inputs,
            issiso=self._stations.count == 1,
            input_labels=self._stations.labels("arrival_rate"),
            output_labels=self._stations.labels("occupancy"),
            sysname="network",
            title="Mean occupancy",
            plot_inputs=False,
        )

    @property
    def _settling(self) -> float:
        """Several times the longest mean journey through the network."""
        entrances = [*self._arrivals, *(held.station for held in self._cohorts)]
        return 6 * float(self._stations.gains[:, entrances].sum(axis=0).max())

    @property
    def _from_outside(self) -> Signal:
        return reduce(add, self._arrivals.values())

    @cached_property
    def _newcomers(self) -> FloatArray:
        return self._at_each_time(self._solver.occupancy)

    def _at_each_time(self, output: Callable[..., FloatArray]) -> FloatArray:
        rows = self._total(partial(output, t=self.time.ravel()))
        return checks.read_only(rows.reshape(len(rows), *self.time.shape))

    def _total(self, output: Callable[[int, Signal], FloatArray]) -> FloatArray:
        """Add up the answers to each part of the arrivals at each entrance."""
        terms = (
            weight * output(source, part)
            for source, rate in self._arrivals.items()
            for weight, part in rate.parts
        )
        return rates.floored(reduce(add, terms), *self._arrivals.values())

    def _extremes(self, station: int, sign: int) -> Extremes:
        if (station := checks.whole("station", station)) >= self._stations.count:
            raise ValueError(f"station={station}, but they are 0 to {self._stations.count - 1}")

        solver, earliest = self._solver, max((c.start for c in self._cohorts), default=-np.inf)
        grid = search_grid(self._from_outside, self.time, self._start, earliest)
        parts = [(w, k, part) for k, rate in self._arrivals.items() for w, part in rate.parts]
        grid = reduce(np.union1d, [solver.echoes(k, p, station, grid) for _, k, p in parts], grid)
        slopes = [(w, solver.slope(k, part, station, grid)) for w, k, part in parts]
        slopes += [(1.0, held.slope(station, grid)) for held in self._cohorts]
        times = find_turns(add_slopes(slopes), grid, sign)
        at_turns = NetworkResponse(solver, self._arrivals, times, None, self._cohorts)
        return Extremes(times, at_turns.mean[station])
