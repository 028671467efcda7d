"""Every station's answer to one part of the arrivals at one entrance."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import TypeGuard

import numpy as np

from lti.laws import Law
from lti.queues import filtering
from lti.queues.network import formulas
from lti.queues.network.journeys import Journeys
from lti.queues.network.periodic import answer_periodic
from lti.queues.network.stations import Stations
from spectra.core.types import FloatArray
from spectra.signals import FourierSeries, Function, Piecewise, Polynomial, Signal

Operator = Callable[[Law, Signal, FloatArray, float], FloatArray]


@dataclass(frozen=True)
class Solver:
    """A network that opens at ``start``. Each answer has a row for each station."""

    stations: Stations
    journeys: Callable[[int], Journeys]
    start: float

    def occupancy(self, source: int, part: Signal, t: FloatArray) -> FloatArray:
        """Return the mean number present."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=False)
            return np.array([signal(t) for signal in outputs])
        return self._present(filtering.occupancy, source, part, t)

    def departure_rate(self, source: int, part: Signal, t: FloatArray) -> FloatArray:
        """Return the rate at which stays end."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=True)
            return np.array([signal(t) for signal in outputs])
        return self._over_visits(filtering.departure_rate, source, part, t)

    def areas(self, source: int, part: Signal, edges: FloatArray) -> FloatArray:
        """Return the integral of the mean number present between each two edges."""
        if self._has_formula(part):
            outputs = formulas.signals(self.stations, source, part, departures=False)
        elif self._owes_finite_time(source, part):
            # Time spent is the time that arrivals bring, less the growth of that still to be spent.
            times = np.maximum(edges, self.start)
            brought = np.outer(self.stations.gains[:, source], part.integral(times[:-1], times[1:]))
            return brought - np.diff(self._present(_time_owed, source, part, times))
        else:
            outputs = [self._sampled(source, part, row) for row in range(self.stations.count)]
        return np.array([signal.integral(edges[:-1], edges[1:]) for signal in outputs])

    def noise(self, source: int, rate: Signal) -> float:
        """Bound the relative error of departure rates, which are a derivative of the tables."""
        if all(self._has_formula(part) for _, part in rate.parts):
            return 0.0
        return math.sqrt(self.journeys(source).error)

    def _has_formula(self, part: Signal) -> TypeGuard[FourierSeries | Polynomial]:
        return filtering.has_formula(part) and math.isinf(self.start)

    def _owes_finite_time(self, source: int, part: Signal) -> bool:
        """Whether those present have a finite mean time left, as a heavy tail may deny them."""
        begins = isinstance(part, Piecewise) and not part.period and math.isfinite(part.edges[0])
        laws = compress(self.stations.laws, self.stations.reaches[:, source])
        return begins or math.isfinite(self.start) or all(law.variance < math.inf for law in laws)

    def _sampled(self, source: int, part: Signal, station: int) -> Signal:
        """One station's occupancy, to be integrated no more closely than it is known."""
        tol = max(self.journeys(source).error * 10, 1e-10)
        return Function(
            lambda t: self.occupancy(source, part, t)[station], breaks=part.breaks, tol=tol
        )

    def _present(self, operator: Operator, source: int, part: Signal, t: FloatArray) -> FloatArray:
        """Of those who will yet leave a station, the ones who need not first come to it."""
        to_come = self._over_visits(operator, source, part, t)
        return to_come - self.stations.flow @ to_come

    def _over_visits(
        self, operator: Operator, source: int, part: Signal, t: FloatArray
    ) -> FloatArray:
        rows = np.zeros((self.stations.count, t.size))
        journeys = self.journeys(source)
        for station, laws in journeys.laws.items():
            for visits, law in laws:
                # Smooth laws go the same way as the tables, so that errors cancel between rows.
                direct = journeys.exact or law._breaks.size
                answer = operator if direct else partial(_by_pieces, operator)
                rows[station] += visits * answer(law, part, t, self.start)
        return rows


def _time_owed(law: Law, part: Signal, t: FloatArray, start: float) -> FloatArray:
    """The total of the remaining stays of those present."""
    return law.mean * filtering.occupancy(law.stationary_excess(), part, t, start)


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
