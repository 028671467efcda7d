"""The number at each station of a network over time."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property, partial, reduce
from operator import add
from typing import TYPE_CHECKING

import numpy as np

from lti.laws import Law
from lti.queues import filtering, rates
from lti.queues.network import formulas
from lti.queues.network.journeys import Journeys
from lti.queues.network.periodic import answer_periodic
from lti.queues.network.stations import Stations
from lti.results.poisson import poisson_cdf, poisson_pmf, poisson_quantile
from lti.results.response import Response
from spectra.core import checks
from spectra.core.types import FloatArray, Times
from spectra.core.units import as_times
from spectra.signals import FourierSeries, Function, Piecewise, Polynomial, Signal, Trace

if TYPE_CHECKING:
    from control import TimeResponseData
    from matplotlib.axes import Axes

Operator = Callable[[Law, Signal, FloatArray, float], FloatArray]


class NetworkResponse(Response):
    """What `Network.response` returns. Every array has a row for each station.

    At any one time the numbers at the stations are independent and Poisson, loops or no loops.
    """

    def __init__(
        self,
        stations: Stations,
        journeys: Callable[[int], Journeys],
        arrivals: Mapping[int, Signal],
        t: Times | None,
        start: float,
    ) -> None:
        self._stations, self._journeys = stations, journeys
        self._arrivals, self._start = arrivals, start
        self._requested = None if t is None else checks.read_only(as_times("t", t))
        self.timezone = next((rate.timezone for rate in arrivals.values() if rate.timezone), None)
        if self.time.size:
            first, last = self.time.min() - self._settling, self.time.max()
            for rate in arrivals.values():
                rates.require_non_negative(rate, first, last, start)

    @cached_property
    def time(self) -> FloatArray:
        if self._requested is not None:
            return self._requested
        times = rates.default_times(
            reduce(add, self._arrivals.values()), self._settling, self._start
        )
        return checks.read_only(times[times >= self._start])

    @cached_property
    def mean(self) -> FloatArray:
        return self._output(departures=False)

    @property
    def variance(self) -> FloatArray:
        return self.mean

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
        return self._output(departures=True)

    def plot(self, ax: "Axes | None" = None, *, band: float | None = 0.9) -> "Axes":
        """Draw each station's mean, and the range that holds its number with chance ``band``."""
        from lti.plots.network import plot_stations

        return plot_stations(self, ax, band=band)

    def to_control(self) -> "TimeResponseData":
        """Return the arrival rates and the mean occupancies as a python-control time response."""
        import control

        count, order = self._stations.count, np.argsort(self.time, axis=None, kind="stable")
        return control.TimeResponseData(
            self.time.ravel()[order],
            self.mean.reshape(count, -1)[:, order],
            inputs=self.arrival_rate.reshape(count, -1)[:, order],
            issiso=count == 1,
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

    def _output(self, *, departures: bool) -> FloatArray:
        t = self.time.ravel()
        total = np.zeros((self._stations.count, t.size))
        for source, rate in self._arrivals.items():
            for weight, part in rate.parts:
                total += weight * self._of_part(source, part, t, departures)
        if not any(rate.approximate for rate in self._arrivals.values()):
            total = np.maximum(total, 0)
        return checks.read_only(total.reshape(len(total), *self.time.shape))

    def _of_part(self, source: int, part: Signal, t: FloatArray, departures: bool) -> FloatArray:
        if isinstance(part, FourierSeries | Polynomial) and math.isinf(self._start):
            return formulas.outputs(self._stations, source, part, t)[int(departures)]
        operator: Operator = filtering.departure_rate if departures else filtering.occupancy
        rows = np.zeros((self._stations.count, t.size))
        journeys = self._journeys(source)
        for station, laws in journeys.laws.items():
            for visits, law in laws:
                # Smooth laws go the same way as the tables, so that errors cancel between rows.
                direct = journeys.exact or law._breaks.size
                answer = operator if direct else partial(_by_pieces, operator)
                rows[station] += visits * answer(law, part, t, self._start)
        return rows if departures else rows - self._stations.flow @ rows

    @property
    def _has_distribution(self) -> bool:
        return bool((self.mean >= -1e-12 * np.abs(self.mean).max(initial=0)).all())

    @property
    def _poisson_mean(self) -> FloatArray:
        if not self._has_distribution:
            raise ValueError(
                f"the mean falls to {self.mean.min():g}, because the rate is negative at times, "
                "so there is no distribution"
            )
        return np.maximum(self.mean, 0)

    def _pmf(self, k: FloatArray) -> FloatArray:
        return poisson_pmf(self._before_time(k), self._poisson_mean)

    def _cdf(self, k: FloatArray) -> FloatArray:
        return poisson_cdf(self._before_time(k), self._poisson_mean)

    def _quantile(self, p: FloatArray) -> FloatArray:
        return poisson_quantile(self._before_time(p), self._poisson_mean)


def _by_pieces(
    operator: Operator, law: Law, part: Signal, t: FloatArray, start: float
) -> FloatArray:
    """Filter one part without deriving further laws, which a table is too rough for."""
    if isinstance(part, Piecewise) and part.period:
        return answer_periodic(
            lambda rate, times: operator(law, rate, times, -math.inf), part, part.period, t, start
        )
    if isinstance(part, Function):
        part = Function(part.function, period=part.period, breaks=part.breaks, tol=part.tol)
    return operator(law, part, t, start)
