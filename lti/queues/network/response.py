"""The number at each station of a network over time."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from lti.queues import rates
from lti.queues.infinite_server.extremes import Extremes, find_turns, search_grid
from lti.queues.infinite_server.filtering.slope import add_slopes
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
    """

    def __init__(self, solver: Solver, arrivals: Mapping[int, Signal], t: Times | None) -> None:
        self._solver, self._arrivals = solver, arrivals
        self._stations, self._start = solver.stations, solver.start
        self._requested = None if t is None else checks.read_only(as_times("t", t))
        self.timezone = next((rate.timezone for rate in arrivals.values() if rate.timezone), None)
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
    def mean(self) -> FloatArray:
        return self._at_each_time(self._solver.occupancy)

    @property
    def variance(self) -> FloatArray:
        return checks.read_only(self._poisson_mean)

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
        return self._at_each_time(self._solver.departure_rate)

    def average(self, edges: Times | None = None) -> FloatArray:
        """Return the mean occupancy averaged between each two ``edges``, or over a trace's bins."""
        if edges is None:
            if not isinstance(trace := self._from_outside, Trace):
                raise ValueError("edges is needed, since the arrivals are not one trace")
            edges = trace.edges
        times = checks.increasing("edges", as_times("edges", edges))
        return self._total(partial(self._solver.areas, edges=times)) / np.diff(times)

    def peaks(self, station: int) -> Extremes:
        """Return the times and heights of a station's local maxima within `time`'s range."""
        return self._extremes(station, 1)

    def troughs(self, station: int) -> Extremes:
        """Return the times and heights of a station's local minima within `time`'s range."""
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
        return 6 * float(self._stations.gains[:, list(self._arrivals)].sum(axis=0).max())

    @property
    def _from_outside(self) -> Signal:
        return reduce(add, self._arrivals.values())

    @property
    def _newcomers(self) -> FloatArray:
        return self.mean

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

        solver, grid = self._solver, search_grid(self._from_outside, self.time, self._start)
        parts = [(w, k, part) for k, rate in self._arrivals.items() for w, part in rate.parts]
        grid = reduce(np.union1d, [solver.echoes(k, p, station, grid) for _, k, p in parts], grid)
        slope = add_slopes((w, solver.slope(k, part, station, grid)) for w, k, part in parts)
        times = find_turns(slope, grid, sign)
        return Extremes(times, NetworkResponse(solver, self._arrivals, times).mean[station])
